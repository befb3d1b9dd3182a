"""Summaries of one batch or partition, and how those of several add up to that of the whole table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.profiles import merge_profiles
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.summaries import count_levels
from phik_widgets.data.memory.values import Factors
from phik_widgets.data.scale import Number
from phik_widgets.data.source import ColumnValues, CountBlock, Extremes, LevelCounts, Profile

_PAIRS_PER_BLOCK = 4096


class PartProfile(NamedTuple):
    profile: Profile
    #: The unit in which integers are stored.
    tick: int
    #: False where there is no value to show the type, which a Dask partition may then have got wrong.
    typed: bool


def part_profile(rows: MemorySource, reading: ColumnValues) -> PartProfile:
    profile = rows.profile(*reading)
    if profile.scale is None:
        return PartProfile(profile, 1, rows.table.has_values(reading.column))
    _, line = next(rows.table.pieces(reading.column))
    return PartProfile(profile, line.tick, profile.n_missing < profile.n_rows)


def merge_part_profiles(parts: Sequence[PartProfile]) -> PartProfile:
    typed = [part for part in parts if part.typed] or parts[:1]
    profile = merge_profiles([part.profile for part in typed])
    n_blank = sum(part.profile.n_rows for part in parts) - profile.n_rows
    n_missing = profile.n_missing + n_blank if profile.scale else 0
    profile = replace(profile, n_rows=profile.n_rows + n_blank, n_missing=n_missing)
    return PartProfile(profile, min(part.tick for part in typed), typed[0].typed)


def merge_extremes(parts: Sequence[Extremes], count: int) -> Extremes:
    def outermost(sides: Iterable[list[tuple[Number, int]]], falling: bool) -> list[tuple[Number, int]]:
        counts: Counter[Number] = Counter()
        for place, records in chain.from_iterable(sides):
            counts[place] += records
        return sorted(counts.items(), reverse=falling)[:count]

    return Extremes(outermost((p.lowest for p in parts), False), outermost((p.highest for p in parts), True))


class Tally(NamedTuple):
    """Every distinct value of a column with its weighted count, in the declared order if it has one."""

    values: pd.Series[Any]
    counts: NDArray[np.float64]
    ordered: bool


def tally(rows: MemorySource, reading: ColumnValues) -> Tally:
    factors = rows.factors(*reading)
    counts = np.bincount(factors.codes, rows.weights, len(factors.values) + 1)[: len(factors.values)]
    # Text and numbers are far smaller in arrays of their own type.
    is_plain = set(map(type, factors.values)) in ({str}, {int}, {float})
    values = pd.Series(factors.values, dtype=None if is_plain else object)
    return Tally(values, counts.astype(np.float64), factors.ordered)


def merge_tallies(parts: Sequence[Tally]) -> Tally:
    parts = [part for part in parts if len(part.values)] or parts[:1]
    series = [part.values for part in parts]
    if {"i", "u"} <= {each.dtype.kind for each in series}:  # which pandas would join as floats
        series = [each.astype(object) for each in series]
    codes, values = pd.factorize(pd.concat(series, ignore_index=True))
    counts = np.bincount(codes, np.concatenate([part.counts for part in parts]), len(values))
    return Tally(pd.Series(values), counts.astype(np.float64), all(part.ordered for part in parts))


def most_frequent(whole: Tally, limit: int) -> LevelCounts:
    values, counts = whole.values, whole.counts
    if len(values) > limit and values.dtype != object and not whole.ordered:
        # Only the winners become Python objects.
        ranked = pd.DataFrame({"rarity": -counts, "value": values}).nsmallest(limit, "rarity", keep="all")
        winners = ranked.sort_values(["rarity", "value"]).index[:limit].to_numpy()
        values, counts = values.take(winners), counts[winners]
    found = count_levels(Factors(np.arange(len(values)), values.tolist(), whole.ordered), limit, counts)
    return found._replace(n_distinct=int(np.count_nonzero(whole.counts)), n_present=int(whole.counts.sum()))


class OccupiedCells(NamedTuple):
    """The occupied cells of many pairs, numbered straight through in rising order."""

    numbers: NDArray[np.int64]
    counts: NDArray[np.int64]


def first_cells(pairs: Sequence[tuple[Coding, Coding]], within: Coding | None) -> NDArray[np.int64]:
    """The number of each pair's first cell, and then the number of all cells."""
    sizes = np.fromiter((x.size * y.size for x, y in pairs), np.int64, len(pairs))
    return np.append(0, np.cumsum(sizes * (1 if within is None else within.size)))


def merge_cells(parts: Sequence[OccupiedCells]) -> OccupiedCells:
    numbers, counts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    return OccupiedCells(numbers[starts], np.add.reduceat(counts[order], starts) if len(starts) else counts)


NO_CELLS = OccupiedCells(np.zeros(0, np.int64), np.zeros(0, np.int64))


def cells_of(blocks: Iterable[CountBlock], firsts: NDArray[np.int64]) -> OccupiedCells:
    parts = (
        OccupiedCells(
            np.repeat(firsts[block.positions], block.lengths) + block.cells.astype(np.int64),
            block.counts.astype(np.int64),
        )
        for block in blocks
    )
    return merge_cells([NO_CELLS, *parts])


def blocks_of(cells: OccupiedCells, firsts: NDArray[np.int64]) -> Iterator[CountBlock]:
    bounds = cells.numbers.searchsorted(firsts)
    for start in range(0, len(firsts) - 1, _PAIRS_PER_BLOCK):
        positions = np.arange(start, min(start + _PAIRS_PER_BLOCK, len(firsts) - 1))
        lengths, own = (
            bounds[positions + 1] - bounds[positions],
            slice(bounds[start], bounds[positions[-1] + 1]),
        )
        yield CountBlock(
            positions, lengths, cells.numbers[own] - np.repeat(firsts[positions], lengths), cells.counts[own]
        )
