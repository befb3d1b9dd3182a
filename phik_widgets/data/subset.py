"""Which rows a subset holds. The rule is the same on every engine.

A value matches as one of `missing_values` does (data/missing.py), except that True and False equal 1 and 0.
A level of any other type is known by its text too. None matches whatever counts as missing, and a range
never does, so a condition and its opposite share out all the rows between them.
"""

from __future__ import annotations

import datetime as dt
import math
import numbers
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import and_
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from phik_widgets.data.missing import as_floats, as_ticks, places_of
from phik_widgets.data.scale import Number, Scale, nanoseconds
from phik_widgets.errors import SettingError, quoted

#: A mask or an expression: anything that has `&` and `~`, and is never null.
Test = TypeVar("Test", bound=Any)
#: Past this, neighbouring whole numbers may share their nearest float.
_LARGEST_EXACT = 2**53


def is_endless(end: Any) -> bool:
    """Whether an end stands for infinity.

    Dates and durations have no infinity, so pandas' least and greatest stand for it.
    """
    if isinstance(end, pd.Timestamp | pd.Timedelta):
        return abs(nanoseconds(end)) == pd.Timedelta.max.value
    return bool(abs(end) == math.inf)


class Span(NamedTuple):
    """A range as places on a column's line."""

    low: Number
    high: Number
    has_low: bool
    has_high: bool

    @classmethod
    def of(cls, interval: pd.Interval[Any], scale: Scale) -> Span:
        """An interval as a span on this scale. A ValueError says why the interval has no place there."""

        def place(end: Any, endless: float) -> Number:
            return endless if is_endless(end) and scale.kind != "number" else scale.to_number(end)

        ends = (end.item() if isinstance(end, np.number) else end for end in (interval.left, interval.right))
        low, high = map(place, ends, (-math.inf, math.inf))
        return cls(low, high, interval.closed_left, interval.closed_right)

    def holds(self, place: Number) -> bool:
        above = place >= self.low if self.has_low else place > self.low
        return above and (place <= self.high if self.has_high else place < self.high)

    def floats(self, dtype: type[np.floating[Any]]) -> tuple[float, float]:
        """The least and the greatest float inside, with the ends rounded as values of this type are."""
        low, high = ((as_floats([end], dtype) or [float(end)])[0] for end in (self.low, self.high))
        return (
            low if self.has_low else math.nextafter(low, math.inf),
            high if self.has_high else math.nextafter(high, -math.inf),
        )

    def ticks(self, tick: int, offset: int, limits: range) -> tuple[int, int]:
        """The least and the greatest n within `limits` whose place `offset + tick × n` is inside."""
        below, above = (offset + tick * n for n in (limits.start - 1, limits.stop))
        low, high = (Fraction(min(max(end, below), above)) for end in (self.low, self.high))
        low, high = (low - offset) / tick, (high - offset) / tick
        first = math.ceil(low) if self.has_low else math.floor(low) + 1
        last = math.floor(high) if self.has_high else math.ceil(high) - 1
        return max(first, limits.start), min(last, limits.stop - 1)


class Stored(NamedTuple):
    """A condition in the numbers that a column is stored as. Each range includes both of its ends."""

    values: list[Any]
    ranges: list[tuple[Any, Any]]


@dataclass(frozen=True)
class Condition:
    """A row meets it if its value in the column is any of `choices`: values, intervals, or None."""

    column: Hashable
    choices: tuple[Hashable, ...]
    missing_values: tuple[Hashable, ...] = ()

    @property
    def takes_missing(self) -> bool:
        return any(choice is None for choice in self.choices)

    @property
    def intervals(self) -> list[pd.Interval[Any]]:
        return [choice for choice in self.choices if isinstance(choice, pd.Interval)]

    @property
    def values(self) -> list[Hashable]:
        single = (each for each in self.choices if each is not None and not isinstance(each, pd.Interval))
        return [int(value) if isinstance(value, bool) else value for value in single]

    @property
    def long_integers(self) -> list[int]:
        """Where a column's places are floats, these have to be looked for among its levels instead."""
        return [value for value in self.values if isinstance(value, int) and abs(value) > _LARGEST_EXACT]

    def misfit(self, reason: object = "its values are not numbers, dates or durations") -> SettingError:
        return SettingError(
            f"A range does not fit {quoted(self.column)}: {reason}. Give another range, or a list of values."
        )

    def spans(self, scale: Scale) -> list[Span]:
        try:
            return [Span.of(interval, scale) for interval in self.intervals]
        except ValueError as error:
            raise self.misfit(error) from error

    def in_floats(self, scale: Scale, dtype: type[np.floating[Any]]) -> Stored:
        """The condition for a column of floats, rounded as the column's own values were."""
        long = self.long_integers
        places = places_of((value for value in self.values if value not in long), scale)
        return Stored(as_floats(places, dtype), [span.floats(dtype) for span in self.spans(scale)])

    def in_ticks(self, scale: Scale, tick: int, offset: int, limits: range) -> Stored:
        values = [n for n in as_ticks(places_of(self.values, scale), tick, offset) if n in limits]
        ranges = (span.ticks(tick, offset, limits) for span in self.spans(scale))
        return Stored(values, [(first, last) for first, last in ranges if first <= last])


def scale_of(level: Hashable) -> Scale | None:
    """The scale for a level of a categorical column, which may yet be a number, a date or a duration."""
    if isinstance(level, dt.date):
        return Scale("datetime", zone=getattr(level, "tzinfo", None))
    if isinstance(level, dt.timedelta):
        return Scale("duration")
    return Scale("number") if isinstance(level, numbers.Number) and not isinstance(level, bool) else None


@dataclass(frozen=True)
class Subset:
    """The rows that meet all of `kept`, less those that meet all the conditions of one of `dropped`."""

    kept: tuple[Condition, ...] = ()
    dropped: tuple[tuple[Condition, ...], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.kept or self.dropped)

    @property
    def conditions(self) -> list[Condition]:
        return [*self.kept, *(condition for together in self.dropped for condition in together)]

    @property
    def columns(self) -> list[Hashable]:
        return list(dict.fromkeys(condition.column for condition in self.conditions))

    def test(self, meets: Callable[[Condition], Test]) -> Test:
        """Whether a row is in the subset, from whether it meets each condition."""
        outside = (~reduce(and_, map(meets, together)) for together in self.dropped)
        whole: Test = reduce(and_, [*map(meets, self.kept), *outside])
        return whole


def cannot_filter(column: Hashable, reason: object) -> SettingError:
    return SettingError(f"Rows cannot be chosen by {quoted(column)}: {reason}.")
