"""The counts that the matrix does not hold: a pair in each group, or in finer bins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from phik_widgets.analysis.pairs.caches import CountsKey, FineKey, Purpose
from phik_widgets.analysis.pairs.fine_quantiles import fine_quantiles_of
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Pair
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import quantile_edges
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts

FINE_BINS = 200


def counts_of(
    run: SettingsRun, purpose: Purpose, pairs: Sequence[tuple[Coding, Coding]], by: Coding | None = None
) -> Iterator[tuple[int, PairCounts]]:
    """Each pair's position and counts, in any order. One scan serves all that are not remembered."""
    cache, unknown = run.caches.questions.counts, []
    for position, (x, y) in enumerate(pairs):
        if (counts := cache.get(CountsKey(purpose, x, y, by))) is None:
            unknown.append(position)
        else:
            yield position, counts
    if unknown:
        wanted = [pairs[position] for position in unknown]
        for place, counts in run.caches.source.count_pairs(wanted, run.checkpoint, within=by):
            x, y = wanted[place]
            yield unknown[place], cache.put(CountsKey(purpose, x, y, by), counts)


def counted_pairs(run: SettingsRun, purpose: Purpose, pairs: Sequence[tuple[Coding, Coding]]) -> list[Pair]:
    found = dict(counts_of(run, purpose, pairs))
    return [Pair(x, y, found[position]) for position, (x, y) in enumerate(pairs)]


def fine_edges(
    run: SettingsRun, codings: Iterable[Coding], most: int = FINE_BINS
) -> dict[Bins, tuple[Number, ...]]:
    """For those that are binned, the edges of at most so many equally full bins."""
    binned = [coding for coding in codings if isinstance(coding, Bins)]
    quantiles, count = fine_quantiles_of(run, [bins.column for bins in binned]), min(max(most, 2), FINE_BINS)
    return {
        bins: quantile_edges(bins.scale, bins.low, bins.high, quantiles[bins.column].inner(count))
        for bins in binned
    }


def recut(run: SettingsRun, purpose: Purpose, bins: Bins, edges: Iterable[Number]) -> Bins:
    cache = run.caches.questions.fine_bins
    key = FineKey(purpose, run.plan.profiles[bins.column], tuple(sorted(set(edges))))
    return cache.get(key) or cache.put(key, replace(bins, edges=key.edges))
