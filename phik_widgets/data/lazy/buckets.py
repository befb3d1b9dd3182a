"""A batch's values counted in coarse buckets, which add up over batches. narrowing.py refines them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.values import Line
from phik_widgets.data.scale import Number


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

    def take(self, indices: NDArray[np.intp]) -> Buckets:
        return Buckets(*(field[indices] for field in self))


class Split(NamedTuple):
    """Asks for the values in these buckets, with those that differ only in their last bits as one."""

    grid: Grid
    buckets: Buckets
    bits: int


def ordinals(stored: NDArray[Any]) -> NDArray[Any]:
    """Values as whole numbers in the same order.

    Neighbouring values, whether integers or floats, differ by one in these.
    """
    if stored.dtype.kind != "f":
        return stored
    magnitudes = np.abs(stored).view(np.int64)
    return np.asarray(np.where(stored < 0, -magnitudes, magnitudes))


def in_order(parts: Sequence[Buckets]) -> Buckets:
    joined = Buckets(*map(np.concatenate, zip(*parts, strict=True)))
    return joined.take(np.argsort(joined.low, kind="stable"))


def _coarsened(rising: Buckets, bits: int) -> Buckets:
    if not len(rising.low):
        return rising
    keys = ordinals(rising.low) >> bits
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    return Buckets(
        rising.low[starts], np.maximum.reduceat(rising.high, starts), np.add.reduceat(rising.records, starts)
    )


def merge_buckets(parts: Sequence[Buckets], split: Split) -> Buckets:
    return _coarsened(in_order(parts), split.bits)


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
