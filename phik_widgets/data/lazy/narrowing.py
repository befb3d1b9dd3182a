"""Exact quantiles and extremes without a sort: count in coarse buckets, then split those that matter.

A scan serves every column and returns a bounded number of buckets. The engines' own quantiles are either
approximate or hold a whole column in memory, and none takes weights.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.lazy.buckets import Buckets, Grid, Split, in_order, ordinals
from phik_widgets.data.scale import Number
from phik_widgets.data.source import Extremes, Profile, table_changed

Key = TypeVar("Key")
Indices = NDArray[np.intp]

_BUCKETS_PER_COLUMN, _BUCKETS_PER_SCAN, _FEWEST_PARTS = 1 << 17, 1 << 20, 64
_FLOAT_BITS, _INTEGER_BITS, _LEAST_BITS_GAINED = 52, 62, 4


Scan = Callable[[Mapping[Key, Split]], Mapping[Key, Buckets]]


class Narrowing:
    """All the finite values of one column, in buckets that get finer where it is asked for."""

    def __init__(self, profile: Profile, grid: Grid) -> None:
        assert profile.low is not None and profile.high is not None
        self.grid = grid
        low, high = (np.array([grid.stored(end)], grid.dtype) for end in (profile.low, profile.high))
        self.buckets = Buckets(low, high, np.array([profile.n_rows - profile.n_missing - profile.n_infinite]))
        self._most_bits = _FLOAT_BITS if grid.dtype is np.float64 else _INTEGER_BITS

    def split(self, indices: Indices, budget: int) -> Split:
        """The split with as few bits dropped as will keep the answer within the budget."""
        chosen = self.buckets.take(indices)
        widths = ordinals(chosen.high).view(np.uint64) - ordinals(chosen.low).view(np.uint64)
        budget, bits = max(budget, _FEWEST_PARTS * len(indices)), 0
        while bits < self._most_bits and np.minimum((widths >> bits) + 1.0, chosen.records).sum() > budget:
            bits += 1
        self._most_bits = max(0, bits - _LEAST_BITS_GAINED)
        return Split(self.grid, chosen, bits)

    def refine(self, indices: Indices, finer: Buckets) -> None:
        if finer.records.sum() != self.buckets.records[indices].sum():
            raise table_changed()
        others = np.delete(np.arange(len(self.buckets.low)), indices)
        self.buckets = in_order([self.buckets.take(others), finer])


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
