"""What a query can read from one column. Narwhals has no exact form of these, so each engine spells them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.lazy.columns import INT64_MAX, INT64_MIN, Column
from phik_widgets.data.scale import Number


@dataclass(frozen=True)
class Value:
    """The stored value, for telling levels apart."""

    column: Column


@dataclass(frozen=True)
class Place:
    """The stored value as int64 or float64. A decimal becomes the nearest float."""

    column: Column


@dataclass(frozen=True)
class Distance:
    """The place less `origin`, subtracted exactly and then made a float."""

    column: Column
    origin: Number


@dataclass(frozen=True)
class Search:
    """`start` plus the number of the ascending thresholds that lie below the place."""

    column: Column
    thresholds: tuple[Number, ...]
    start: int
    missing: int


@dataclass(frozen=True)
class Match:
    """The code that goes with the stored value."""

    column: Column
    values: tuple[Any, ...]
    codes: tuple[int, ...]
    other: int
    missing: int


Code = Search | Match
Term = Value | Place | Distance | Code
#: The rows in which the term has this code.
Condition = tuple[Code, int]


def above_each(column: Column, thresholds: list[Number], missing: int, start: int = 0) -> Search:
    """A search from which integer thresholds outside int64 are left out."""
    if column.is_integer:
        start += sum(threshold < INT64_MIN for threshold in thresholds)
        thresholds = [threshold for threshold in thresholds if INT64_MIN <= threshold < INT64_MAX]
    return Search(column, tuple(thresholds), start, missing)


def code_term(column: Column, coding: Coding) -> Code:
    missing = coding.size - 1
    if not isinstance(coding, Bins):
        stored = {column.stored(level): code for code, level in enumerate(coding.values)}
        stored.pop(None, None)
        return Match(column, tuple(stored), tuple(stored.values()), missing - 1, missing)
    if column.is_integer:
        return above_each(
            column, [t - column.offset for t in coding.integer_thresholds(column.tick)], missing
        )
    first, *rest = map(float, coding.edges)
    if first == -math.inf:
        return above_each(column, [*rest], missing, start=1)
    return above_each(column, [math.nextafter(first, -math.inf), *rest], missing)


def has_code(term: Code, code: int) -> Condition:
    """The condition, with the term cut down to the thresholds or the level that decide it."""
    if isinstance(term, Search):
        first = max(0, min(code - term.start - 1, len(term.thresholds)))
        return replace(term, thresholds=term.thresholds[first : first + 2], start=term.start + first), code
    if code == term.other:
        return term, code
    values = tuple(value for value, own in zip(term.values, term.codes, strict=True) if own == code)
    return replace(term, values=values, codes=(code,) * len(values)), code


def is_positive(column: Column) -> Condition:
    return above_each(column, [-column.offset if column.is_integer else 0.0], missing=0), 1
