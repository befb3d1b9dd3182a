"""The rows of a table in memory that a subset holds."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.memory.values import Factors, Line, NewColumn, Table, UnsupportedColumn
from phik_widgets.data.missing import is_among, places_of
from phik_widgets.data.subset import Condition, Subset, cannot_filter, scale_of

Mask = NDArray[np.bool_]


def _in_ranges(line: Line, ranges: Sequence[tuple[Any, Any]]) -> Mask:
    found = np.zeros(len(line.stored), bool)
    as_end = np.float64 if line.is_float else line.stored.dtype.type
    for first, last in ranges:
        found |= (line.stored >= as_end(first)) & (line.stored <= as_end(last))
    return found


def _is_missing(line: Line) -> Mask:
    return np.asarray(np.isnan(line.stored)) if line.is_float else ~line.finite()


def _on_line(line: Line, condition: Condition) -> Mask:
    if line.is_float:
        stored = condition.in_floats(line.scale, line.stored.dtype.type)
    else:
        limits = np.iinfo(line.stored.dtype)
        stored = condition.in_ticks(line.scale, line.tick, line.offset, range(limits.min, limits.max + 1))
    missing = _is_missing(line.without(condition.missing_values))
    found = _in_ranges(line, stored.ranges) & ~missing
    if stored.values:
        found |= np.isin(line.stored, np.array(stored.values, line.stored.dtype)) & ~_is_missing(line)
    return found | missing if condition.takes_missing else found


def _among_levels(factors: Factors, condition: Condition) -> Mask:
    named = set(condition.choices)
    is_named, is_missing = is_among(condition.values), is_among(condition.missing_values)
    has_ranges = bool(condition.intervals)
    can_be_in_range = (scale_of(level) or isinstance(level, pd.Interval) for level in factors.values)
    if has_ranges and factors.values and not any(can_be_in_range):
        raise condition.misfit()

    def meets(level: Hashable) -> bool:
        if level in named:
            return True
        scale = None if isinstance(level, str) else scale_of(level)
        if is_named(level) if scale else not isinstance(level, bool) and str(level) in named:
            return True
        if is_missing(level):
            return condition.takes_missing
        if not (scale and has_ranges):
            return False
        places = places_of([level], scale)
        return any(span.holds(place) for span in condition.spans(scale) for place in places)

    return np.array([*map(meets, factors.values), condition.takes_missing]).take(factors.codes)


def meeting(table: Table, condition: Condition) -> Mask:
    column = condition.column
    try:
        line = table.line(column)
    except UnsupportedColumn as refusal:
        raise cannot_filter(column, refusal) from None
    if line is None:
        return _among_levels(table.factors(column), condition)
    found = _on_line(line, condition)
    as_levels = condition.values if line.scale.period else condition.long_integers if line.is_float else []
    if as_levels:
        found |= _among_levels(table.factors(column), Condition(column, tuple(as_levels)))
    return found


def rows_in(table: Table, subset: Subset) -> Mask:
    return subset.test(partial(meeting, table))


class SomeRows(Table):
    """As `whole.filter(mask)`, but a column is copied only when it is read, and text is not hashed again."""

    def __init__(self, whole: Table, mask: Mask) -> None:
        self.names, self._whole, self._mask = whole.names, whole, mask
        self._positions = np.flatnonzero(mask)
        self._pieces: dict[Hashable, list[tuple[slice, Line]]] = {}
        self._factors: dict[Hashable, Factors] = {}

    @cached_property
    def _copy(self) -> Table:
        return self._whole.filter(self._mask)

    def __len__(self) -> int:
        return len(self._positions)

    def _taken(self, rows: slice, line: Line) -> tuple[slice, Line]:
        """Of these rows of the whole table, the kept ones and where they stand here."""
        first = rows.start or 0
        start, end = self._positions.searchsorted([first, first + len(line.stored)]).tolist()
        positions = self._positions[start:end] - first if first else self._positions[:end]
        missing = None if line.missing is None else line.missing.take(positions)
        missing = missing if missing is not None and missing.any() else None
        return slice(start, end), replace(line, stored=line.stored[positions], missing=missing)

    def pieces(self, column: Hashable) -> Iterator[tuple[slice, Line]]:
        if not self._whole.has_one_type(column):
            return self._copy.pieces(column)
        if column not in self._pieces:
            self._pieces[column] = [self._taken(*piece) for piece in self._whole.pieces(column)]
        return iter(self._pieces[column])

    def line(self, column: Hashable) -> Line | None:
        lines = [line for _, line in self.pieces(column)]
        if len(lines) < 2:
            return next(iter(lines), None)
        missing = None
        if any(line.missing is not None for line in lines):
            missing = ~np.concatenate([line.finite() for line in lines])
        return replace(lines[0], stored=np.concatenate([line.stored for line in lines]), missing=missing)

    def factors(self, column: Hashable, among: Sequence[Hashable] = ()) -> Factors:
        if not self._whole.has_one_type(column):
            return self._copy.factors(column)
        if column not in self._factors:
            whole = self._whole.factors(column)
            self._factors[column] = replace(whole, codes=whole.codes.take(self._positions))
        return self._factors[column]

    def has_one_type(self, column: Hashable) -> bool:
        return self._whole.has_one_type(column)

    def filter(self, mask: Mask) -> Table:
        kept = np.zeros(len(self._mask), bool)
        kept[self._positions[mask]] = True
        return SomeRows(self._whole, kept)

    def native(self, columns: Mapping[Hashable, NewColumn]) -> Any:
        return self._copy.native(columns)

    def to_pandas(self) -> pd.DataFrame:
        return self._copy.to_pandas()
