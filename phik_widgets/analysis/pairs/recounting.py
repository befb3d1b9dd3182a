"""The one way to count what the matrix does not hold: a pair in other bins, or in each group.

One request for quantiles serves the histogram, the ranks, the curve and the bin editor.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.pairs.run import PlannedRun
from phik_widgets.analysis.pairs.tables import Pair, has_order, side_of
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import quantile_edges, quantile_shares
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts, Profile
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.groups import midranks

FINE_BINS = 200
#: Counts of bins that divide this are exact, and so are all up to `_MOST_EXACT`.
QUANTILE_PARTS = 600
_MOST_EXACT = 20


@cache
def _shares() -> list[Fraction]:
    counts = (QUANTILE_PARTS, *range(2, _MOST_EXACT + 1))
    return sorted({share for count in counts for share in quantile_shares(count)})


@cache
def _position_of_share() -> dict[Fraction, int]:
    return {share: position for position, share in enumerate(_shares())}


@cache
def _positions(count: int) -> list[int]:
    def nearest(share: Fraction) -> Fraction:
        return Fraction(min(max(round(share * QUANTILE_PARTS), 1), QUANTILE_PARTS - 1), QUANTILE_PARTS)

    position = _position_of_share()
    return [position.get(share, position[nearest(share)]) for share in quantile_shares(count)]


@dataclass(frozen=True, eq=False)
class FineQuantiles:
    values: list[Number]

    def inner(self, count: int) -> list[Number]:
        """The quantiles between `count` bins of equal population, or the nearest that are known."""
        return [self.values[position] for position in _positions(count)]


class _QuantilesKey(NamedTuple):
    profile: Profile
    parts: int = QUANTILE_PARTS


def fine_quantiles(run: PlannedRun, columns: Iterable[Hashable]) -> dict[Hashable, FineQuantiles]:
    cache, profiles = run.caches.open_pairs, run.plan.profiles
    known = {column: cache.get(_QuantilesKey(profiles[column])) for column in columns}
    if new := [column for column, found in known.items() if found is None]:
        missing = {column: profiles[column].missing_values for column in new}
        for column, values in run.caches.source.quantiles(dict.fromkeys(new, _shares()), missing).items():
            known[column] = cache.put(_QuantilesKey(profiles[column]), FineQuantiles(values))
    return cast(dict[Hashable, FineQuantiles], known)


def fine_edges(
    run: PlannedRun, codings: Iterable[Coding], most: int = FINE_BINS
) -> dict[Bins, tuple[Number, ...]]:
    """For those that are binned, the edges of at most so many equally full bins."""
    binned = [coding for coding in codings if isinstance(coding, Bins)]
    quantiles, count = fine_quantiles(run, [bins.column for bins in binned]), min(max(most, 2), FINE_BINS)
    return {
        bins: quantile_edges(bins.scale, bins.low, bins.high, quantiles[bins.column].inner(count))
        for bins in binned
    }


def recut(run: PlannedRun, bins: Bins, edges: Iterable[Number]) -> Bins:
    """The same column under other edges, in any order."""
    profile, rising = run.plan.profiles[bins.column], tuple(sorted(set(edges)))
    return run.caches.recut_bins.obtain((profile, rising), lambda: replace(bins, edges=rising))


def counts_of(
    run: PlannedRun, purpose: str, pairs: Sequence[tuple[Coding, Coding]], by: Coding | None = None
) -> Iterator[tuple[int, PairCounts]]:
    """Each pair's position and counts, in any order. One scan serves all that are not remembered.

    The latest counts of the same columns are remembered for each `purpose`, which is any short name.
    """
    cache, unknown = run.caches.recounts, []
    slots = [(purpose, x.column, y.column, by and by.column) for x, y in pairs]
    for position, pair in enumerate(pairs):
        if (counts := cache.get(slots[position], (pair, by))) is None:
            unknown.append(position)
        else:
            yield position, counts
    if unknown:
        wanted = [pairs[position] for position in unknown]
        for place, counts in run.caches.source.count_pairs(wanted, run.checkpoint, within=by):
            yield unknown[place], cache.put(slots[unknown[place]], (wanted[place], by), counts)


def rows_in_groups(run: PlannedRun, x: Coding, y: Coding, by: Coding) -> PairCounts:
    """The rows in each cell, whatever their survey weights."""
    if not run.design.is_weighted:
        return dict(counts_of(run, "groups", [(x, y)], by))[0]
    count = partial(run.design.unweighted.count_pairs, [(x, y)], run.checkpoint, by)
    found: PairCounts = run.caches.open_pairs.obtain(("rows", x, y, by), lambda: dict(count())[0])
    return found


def counted_pairs(run: PlannedRun, purpose: str, pairs: Sequence[tuple[Coding, Coding]]) -> list[Pair]:
    found = dict(counts_of(run, purpose, pairs))
    return [Pair(x, y, found[position]) for position, (x, y) in enumerate(pairs)]


def design_effects(run: PlannedRun, x: Hashable, y: Hashable) -> tuple[float, float]:
    """The mean design effect of two columns, and that of a trend, in automatic bins whatever the present."""
    if run.design.is_independent:  # Automatic bins could cost a scan.
        return 1.0, 1.0
    settings = run.settings.updated({"bins": "auto"})
    sides = [side_of(run.caches.planner.coding_of(column, settings), settings) for column in (x, y)]
    run.design.study_sides(sides, run.checkpoint)
    pair = run.design.pair(sides[0], sides[1])
    return pair.mean_effect(), pair.of_ranks()


def spearman(run: PlannedRun, x: Coding, y: Coding, by: Coding | None = None) -> Floats:
    """For each code of `by`, or once for all rows. Ranks come from fine bins, whatever the present ones."""
    found = np.full(by.size if by else 1, np.nan)
    if not (has_order(x) and has_order(y)):
        return found
    edges = fine_edges(run, (x, y))
    x, y = (recut(run, c, edges[c]) if isinstance(c, Bins) else c for c in (x, y))
    [(_, counts)] = counts_of(run, "ranks", [(x, y)], by)
    group, row, column = np.unravel_index(counts.cells, (len(found), x.size, y.size))
    present = (row != x.missing_code) & (column != y.missing_code)
    for code in np.unique(group[present]).tolist():
        own = present & (group == code)
        found[code] = rank_correlation(row[own], column[own], counts.counts[own].astype(np.float64))
    return found


def rank_correlation(row: NDArray[Any], column: NDArray[Any], count: Floats) -> float:
    """Spearman's correlation of a table's occupied cells."""
    a, b = (midranks(np.bincount(codes, count).astype(np.float64))[codes] for codes in (row, column))
    spread = math.sqrt((count * a * a).sum() * (count * b * b).sum())
    return float(np.clip((count * a * b).sum() / spread, -1, 1)) if spread else math.nan
