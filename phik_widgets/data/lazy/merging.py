"""Summaries of one batch or partition, and how those of several add up to that of the whole table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.source import Reading
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.summaries import count_levels
from phik_widgets.data.memory.values import Factors
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import CountBlock, Extremes, LevelCounts, Profile

#: The first scan finds this many extremes of each column on its way.
SURVEYED_EXTREMES = 16
_PAIRS_PER_BLOCK = 4096


class Glance(NamedTuple):
    profile: Profile
    extremes: Extremes
    #: The unit in which integers are stored.
    tick: int
    #: False where there is no value to show the type, which a Dask partition may then have got wrong.
    typed: bool


def glance(rows: MemorySource, reading: Reading) -> Glance:
    profile = rows.profile(*reading)
    if profile.scale is None:
        typed = profile.unsupported is not None or rows.table.has_values(reading.column)
        return Glance(profile, Extremes([], []), 1, typed)
    [extremes] = rows.extremes([profile], SURVEYED_EXTREMES)
    typed = profile.n_missing < profile.n_rows
    return Glance(profile, extremes, rows.line(reading.column).tick, typed)


def _common_scale(profiles: Sequence[Profile]) -> Scale | None:
    scales = [profile.scale for profile in profiles if profile.scale is not None]
    if len(scales) < len(profiles) or len({(scale.kind, scale.zone is None) for scale in scales}) > 1:
        return None
    steps = {profile.scale.step for profile in profiles if profile.scale and profile.low is not None}
    zone = scales[0].zone if len({str(scale.zone) for scale in scales}) == 1 else "UTC"
    return replace(scales[0], step=steps.pop() if len(steps) == 1 else None, zone=zone)


def merge_glances(parts: Sequence[Glance]) -> Glance:
    n_rows = sum(part.profile.n_rows for part in parts)
    typed = [part for part in parts if part.typed] or parts[:1]
    profiles = [part.profile for part in typed]
    first, scale = profiles[0], _common_scale(profiles)
    if scale is None:
        reason = next((profile.unsupported for profile in profiles if profile.unsupported), None)
        plain = Profile(first.column, n_rows, unsupported=reason, missing_values=first.missing_values)
        return Glance(plain, Extremes([], []), 1, typed[0].typed)
    # Integers beside floats become floats, as they do when the partitions are joined.
    any_float = any(isinstance(profile.low, float) for profile in profiles)

    def outermost(sides: Iterable[list[tuple[Number, int]]], falling: bool) -> list[tuple[Number, int]]:
        counts: Counter[Number] = Counter()
        for side in sides:
            for place, count in side:
                counts[float(place) if any_float else place] += count
        return sorted(counts.items(), reverse=falling)[:SURVEYED_EXTREMES]

    lowest = outermost((part.extremes.lowest for part in typed), falling=False)
    highest = outermost((part.extremes.highest for part in typed), falling=True)
    merged = replace(
        first,
        n_rows=n_rows,
        scale=scale,
        low=min((place for place, _ in lowest), default=None),
        high=max((place for place, _ in highest), default=None),
        n_missing=n_rows - sum(profile.n_rows - profile.n_missing for profile in profiles),
        n_infinite=sum(profile.n_infinite for profile in profiles),
    )
    return Glance(merged, Extremes(lowest, highest), min(part.tick for part in typed), typed[0].typed)


class Tally(NamedTuple):
    """Every distinct value of a column with its weighted count, in the declared order if it has one."""

    values: pd.Series[Any]
    counts: NDArray[np.float64]
    ordered: bool


def tally(rows: MemorySource, reading: Reading) -> Tally:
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


class Cells(NamedTuple):
    """The occupied cells of many pairs, numbered straight through in rising order."""

    numbers: NDArray[np.int64]
    counts: NDArray[np.int64]


def first_cells(pairs: Sequence[tuple[Coding, Coding]], within: Coding | None) -> NDArray[np.int64]:
    """The number of each pair's first cell, and then the number of all cells."""
    sizes = np.fromiter((x.size * y.size for x, y in pairs), np.int64, len(pairs))
    return np.append(0, np.cumsum(sizes * (1 if within is None else within.size)))


def merge_cells(parts: Sequence[Cells]) -> Cells:
    numbers, counts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    return Cells(numbers[starts], np.add.reduceat(counts[order], starts) if len(starts) else counts)


NO_CELLS = Cells(np.zeros(0, np.int64), np.zeros(0, np.int64))


def cells_of(blocks: Iterable[CountBlock], firsts: NDArray[np.int64]) -> Cells:
    parts = (
        Cells(
            np.repeat(firsts[block.positions], block.lengths) + block.cells.astype(np.int64),
            block.counts.astype(np.int64),
        )
        for block in blocks
    )
    return merge_cells([NO_CELLS, *parts])


def blocks_of(cells: Cells, firsts: NDArray[np.int64]) -> Iterator[CountBlock]:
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
