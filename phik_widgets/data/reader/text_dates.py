"""Read dates that a frame holds as text, in the forms that a file may have."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from .cells import clean
from .date_columns import read_uniform_dates
from .date_evidence import in_their_century
from .date_syntax import Order, WrittenDate, split_date, split_period

_ORDERS = {"day_first": Order.DAY_FIRST, "month_first": Order.MONTH_FIRST}


def _without_zone(moments: pd.Series[Any]) -> NDArray[Any]:
    return (moments.dt.tz_convert(None) if moments.dt.tz else moments).to_numpy("M8[us]")


def _in_order(name: str, written: Sequence[WrittenDate], order: Order) -> NDArray[Any]:
    fitting = {at: one for at, one in enumerate(written) if order in one.readings}
    moments: list[datetime] = in_their_century(
        name,
        [one.readings[order] for one in fitting.values()],
        [one.has_short_year for one in fitting.values()],
    )
    plain = [each.astimezone(UTC).replace(tzinfo=None) if each.tzinfo else each for each in moments]
    return pd.Series(plain, list(fitting), "M8[us]").reindex(range(len(written))).to_numpy()


def date_readings(name: str, texts: Sequence[str], layout: str) -> dict[str, NDArray[Any]]:
    """The texts as times, by the layout that gives them. Zoned times are in UTC, and other text is NaT.

    For "auto" there are two entries if the texts leave the order of day and month open, or show both.
    """
    cells = pd.Series(texts, dtype=object)
    if "%" in layout:
        return {
            layout: _without_zone(pd.to_datetime(cells.str.strip(), format=layout, errors="coerce", utc=True))
        }
    uniform = read_uniform_dates(cells)
    if uniform is not None:
        return {layout: _without_zone(uniform)}
    written = [split_date(text) or split_period(text) or WrittenDate({}) for text in map(clean, texts)]
    if layout in _ORDERS:
        return {layout: _in_order(name, written, _ORDERS[layout])}
    readings = {key: _in_order(name, written, order) for key, order in _ORDERS.items()}
    day_first, month_first = readings.values()
    if day_first.tolist() == month_first.tolist():
        return {layout: day_first}
    neither = pd.isna(day_first) & pd.isna(month_first)
    complete = {key: times for key, times in readings.items() if (pd.isna(times) == neither).all()}
    return complete or readings
