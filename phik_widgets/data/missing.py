"""Which values a user's `missing_values` stand for. The rule is the same on every engine.

Text matches text, a number matches an equal number, and True and False match only themselves. A date may
be given as ISO text, and one without a zone is read in the column's zone.
"""

from __future__ import annotations

import datetime as dt
import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.data.scale import Edge, Number, Scale

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _as_edge(value: Any) -> Edge | None:
    if isinstance(value, bool | np.bool_):
        return None
    if isinstance(value, dt.timedelta | np.timedelta64):
        return pd.Timedelta(value)
    if isinstance(value, dt.date | np.datetime64) or (isinstance(value, str) and _ISO_DATE.match(value)):
        return pd.Timestamp(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if isinstance(value, numbers.Real | Decimal) else None


def places_of(values: Iterable[Hashable], scale: Scale) -> list[Number]:
    """The places of those values that have one on this scale."""
    places = []
    for value in values:
        with suppress(ValueError, OverflowError):
            if (edge := _as_edge(value)) is not None:
                places.append(scale.to_number(edge))
    return [place for place in places if place == place]


def as_ticks(places: Iterable[Number], tick: int, offset: int) -> list[int]:
    """Those places that are `offset + tick × n` for a whole n, as that n."""
    finite = (place for place in places if abs(place) != math.inf)
    exact = ((Fraction(place) - offset) / tick for place in finite)
    return [int(ticks) for ticks in exact if ticks.denominator == 1]


def as_floats(places: Iterable[Number], dtype: type[np.floating[Any]]) -> list[float]:
    """The places rounded to this type of float, but for those too large for it."""
    largest = float(np.finfo(dtype).max)
    storable = [place for place in places if abs(place) <= largest or abs(place) == math.inf]
    return [float(dtype(place)) for place in storable]


def is_among(values: Sequence[Hashable]) -> Callable[[Hashable], bool]:
    """A test of whether a column's level is one of these values."""
    as_given = {(isinstance(value, bool | np.bool_), value) for value in values}

    @cache
    def places(scale: Scale) -> set[Number]:
        found = places_of(values, scale)
        return {*found, *(as_floats([p for p in found if isinstance(p, float)], np.float32))}

    def test(level: Hashable) -> bool:
        if (isinstance(level, bool), level) in as_given:
            return True
        edge = None if isinstance(level, str | int) else _as_edge(level)
        if edge is None:
            return False
        if isinstance(edge, pd.Timestamp):
            scale = Scale("datetime", zone=edge.tz)
        else:
            scale = Scale("duration" if isinstance(edge, pd.Timedelta) else "number")
        return scale.to_number(edge) in places(scale)

    return test
