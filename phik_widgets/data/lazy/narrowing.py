"""Exact quantiles and extremes without a sort: count in coarse buckets, then split those that matter.

A scan serves every column and returns a bounded number of buckets. The engines' own quantiles are either
approximate or hold a whole column in memory, and none takes weights.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.values import Line
from phik_widgets.data.scale import Number
from phik_widgets.data.source import Extremes, Profile, table_changed

Key = TypeVar("Key")
Indices = NDArray[np.intp]

_BUCKETS_PER_COLUMN, _BUCKETS_PER_SCAN, _FEWEST_PARTS = 1 << 17, 1 << 20, 64
_FLOAT_BITS, _INTEGER_BITS, _LEAST_BITS_GAINED = 52, 62, 4


class Grid(NamedTuple):
    """How buckets hold places: as floats, or as integers n that stand for `origin + tick × n`."""

    dtype: type[np.float64 | np.int64 | np.uint64]
    origin: int = 0
    tick: int = 1

    def stored(self, place: Number) -> Number:
        return float(place) if self.dtype is np.float64 else (int(place) - self.origin) // self.tick

    def place(self, stored: Any) -> Number:
        return float(stored) if self.dtype is np.float64 else self.origin + self.tick * int(stored)


class Buckets(NamedTuple):
    """Ranges of values that do not overlap, in rising order. Both ends of each are values that occur."""

    low: NDArray[Any]
    high: NDArray[Any]
    records: NDArray[np.int64]

    def take(self, indices: Indices) -> Buckets:
        return Buckets(*(field[indices] for field in self))


class Split(NamedTuple):
    """Asks for the values in these buckets, with those that differ only in their last bits as one."""

    grid: Grid
    buckets: Buckets
    bits: int


Scan = Callable[[Mapping[Key, Split]], Mapping[Key, Buckets]]


def _ordinals(stored: NDArray[Any]) -> NDArray[Any]:
    """Neighbouring values, whether integers or floats, differ by one in these."""
    if stored.dtype.kind != "f":
        return stored
    magnitudes = np.abs(stored).view(np.int64)
    return np.asarray(np.where(stored < 0, -magnitudes, magnitudes))


def _in_order(parts: Sequence[Buckets]) -> Buckets:
    joined = Buckets(*map(np.concatenate, zip(*parts, strict=True)))
    return joined.take(np.argsort(joined.low, kind="stable"))


def _coarsened(rising: Buckets, bits: int) -> Buckets:
    if not len(rising.low):
        return rising
    keys = _ordinals(rising.low) >> bits
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    return Buckets(
        rising.low[starts], np.maximum.reduceat(rising.high, starts), np.add.reduceat(rising.records, starts)
    )


def merge_buckets(parts: Sequence[Buckets], split: Split) -> Buckets:
    return _coarsened(_in_order(parts), split.bits)


def split_line(line: Line, weights: Weights, split: Split) -> Buckets:
    """The answer to a split, from one batch."""
    grid, finite = split.grid, line.finite()
    values = line.stored[finite]
    if weights is None:
        values.sort()
        records = np.ones(len(values), np.int64)
    else:
        order = np.argsort(values)
        values, records = values[order], weights[finite][order].astype(np.int64)
    if grid.dtype is np.float64:
        values = values.astype(np.float64) + line.offset
    elif len(values):
        # From the batch's own origin and tick to the column's. Wrapping around keeps it exact.
        steps = (values.astype(np.uint64) - values[0].astype(np.uint64)) * np.uint64(line.tick // grid.tick)
        values = steps + np.uint64(grid.stored(line.place(values[0])) % 2**64)
    values = values.astype(grid.dtype, copy=False)
    spans = zip(
        values.searchsorted(split.buckets.low), values.searchsorted(split.buckets.high, "right"), strict=True
    )
    inside = np.concatenate([np.arange(start, end) for start, end in spans])
    return _coarsened(Buckets(values, values, records).take(inside), split.bits)


class Narrowing:
    """All the finite values of one column, in buckets that get finer where it is asked for."""

    def __init__(self, profile: Profile, grid: Grid) -> None:
        assert profile.low is not None and profile.high is not None
        self.grid = grid
        low, high = (np.array([grid.stored(end)], grid.dtype) for end in (profile.low, profile.high))
        self.buckets = Buckets(low, high, np.array([profile.n_rows - profile.n_missing - profile.n_infinite]))
        self._most_bits = _FLOAT_BITS if grid.dtype is np.float64 else _INTEGER_BITS

    def split(self, indices: Indices, budget: int) -> Split:
        """With as few bits dropped as will keep the answer within the budget."""
        chosen = self.buckets.take(indices)
        widths = _ordinals(chosen.high).view(np.uint64) - _ordinals(chosen.low).view(np.uint64)
        budget, bits = max(budget, _FEWEST_PARTS * len(indices)), 0
        while bits < self._most_bits and np.minimum((widths >> bits) + 1.0, chosen.records).sum() > budget:
            bits += 1
        self._most_bits = max(0, bits - _LEAST_BITS_GAINED)
        return Split(self.grid, chosen, bits)

    def refine(self, indices: Indices, finer: Buckets) -> None:
        if finer.records.sum() != self.buckets.records[indices].sum():
            raise table_changed()
        others = np.delete(np.arange(len(self.buckets.low)), indices)
        self.buckets = _in_order([self.buckets.take(others), finer])


def _narrow(
    scan: Scan[Key], columns: Mapping[Key, Narrowing], needed: Callable[[Key, Buckets], Indices]
) -> None:
    """Scans until each bucket that is `needed` holds a single value."""
    while True:
        unsettled = {}
        for key, column in columns.items():
            indices = np.unique(needed(key, column.buckets))
            if len(indices := indices[column.buckets.low[indices] != column.buckets.high[indices]]):
                unsettled[key] = indices
        if not unsettled:
            return
        budget = min(_BUCKETS_PER_COLUMN, _BUCKETS_PER_SCAN // len(unsettled))
        found = scan({key: columns[key].split(indices, budget) for key, indices in unsettled.items()})
        for key, indices in unsettled.items():
            columns[key].refine(indices, found[key])


def find_quantiles(
    scan: Scan[Key], columns: Mapping[Key, Narrowing], shares: Mapping[Key, Sequence[Fraction]]
) -> dict[Key, list[Number]]:
    def holding(key: Key, buckets: Buckets) -> Indices:
        ends = np.cumsum(buckets.records)
        ranks = [share.numerator * (int(ends[-1]) - 1) // share.denominator for share in shares[key]]
        return ends.searchsorted(np.array(ranks, np.int64), "right")

    _narrow(scan, columns, holding)
    return {
        key: [column.grid.place(low) for low in column.buckets.low[holding(key, column.buckets)]]
        for key, column in columns.items()
    }


def find_extremes(scan: Scan[Key], columns: Mapping[Key, Narrowing], count: int) -> dict[Key, Extremes]:
    def sides(buckets: Buckets) -> tuple[Indices, Indices]:
        every = np.arange(len(buckets.low))
        return every[:count], every[::-1][:count]

    def listed(column: Narrowing, side: Indices) -> list[tuple[Number, int]]:
        return [(column.grid.place(column.buckets.low[i]), int(column.buckets.records[i])) for i in side]

    _narrow(scan, columns, lambda _, buckets: np.concatenate(sides(buckets)))
    return {
        key: Extremes(*(listed(column, side) for side in sides(column.buckets)))
        for key, column in columns.items()
    }
