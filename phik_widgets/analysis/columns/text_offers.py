"""Offers to read a column of text as dates, or to split it into its answers."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.answers import evident_separator
from phik_widgets.data.source import LevelCounts
from phik_widgets.diagnostic import Keyword, Message, Remedy
from phik_widgets.errors import quoted

TEXTS_SEEN = 100
#: Fewer different dates serve well enough as levels.
_MANY_DATES = 13
_SHARE_OF_DATES = 0.8


class Offer(NamedTuple):
    #: The rest of a sentence that starts with the column's name, and then the keyword.
    text: Message
    remedies: tuple[Remedy, ...]


@lru_cache(1024)
def _date_layouts(texts: tuple[str, ...]) -> list[str]:
    if 2 * sum(any(map(str.isdigit, text)) for text in texts) < len(texts):
        return []
    from phik_widgets.data.reader.text_dates import date_readings

    readings = date_readings("", texts, "auto")
    return [*readings] if (~np.isnat([*readings.values()])).any(axis=0).mean() >= _SHARE_OF_DATES else []


_separator = lru_cache(1024)(evident_separator)


def date_remedies(column: Hashable, layouts: Iterable[str], settings: Settings) -> tuple[Remedy, ...]:
    binned = {} if settings.interval_cols is None else {"interval_cols": [*settings.interval_cols, column]}
    return tuple(
        Remedy(
            f"Read {quoted(column)} as dates" + ("" if layout == "auto" else f", {layout.replace('_', ' ')}"),
            {"date_cols": settings.with_column("date_cols", column, layout), **binned},
        )
        for layout in layouts
    )


def _offer(column: Hashable, counts: LevelCounts, settings: Settings, is_set_aside: bool) -> Offer | None:
    texts = tuple(value for value in counts.values[:TEXTS_SEEN] if isinstance(value, str))
    if len(texts) < 3:
        return None
    layouts = _date_layouts(texts)
    if layouts and (is_set_aside or counts.n_distinct >= _MANY_DATES):
        # The dates that were not seen may yet settle the order of day and month.
        layouts = ["auto"] if counts.n_distinct > len(texts) else layouts
        keyword = Keyword("date_cols", {column: layouts[0]}), ' or "month_first"' * (len(layouts) > 1)
        text = Message("holds dates as text. ", *keyword, " reads them as dates.")
        return Offer(text, date_remedies(column, layouts, settings))
    separator = None if layouts else _separator(texts)
    if separator is None:
        return None
    cause = "seems to list several answers in a cell, so each combination is a level. "
    text = Message(
        cause, Keyword("select_many", {column: separator}), " makes a yes/no column of each answer."
    )
    changes = {"select_many": settings.with_column("select_many", column, separator)}
    return Offer(text, (Remedy(f"Split {quoted(column)} into its answers", changes),))


def text_offers(
    levels: Mapping[Hashable, LevelCounts], set_aside: Collection[Hashable], settings: Settings
) -> dict[Hashable, Offer]:
    """The offers by column, going by its commonest levels."""
    offers = {column: _offer(column, levels[column], settings, column in set_aside) for column in levels}
    return {column: offer for column, offer in offers.items() if offer is not None}
