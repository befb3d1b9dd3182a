"""What stands beside the open pair: Pearson, Spearman, and φK against the number of bins."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from phik_widgets.analysis.pairs import Pair, summarise
from phik_widgets.analysis.planner import extent
from phik_widgets.analysis.run import SettingsRun
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import quantile_edges, quantile_shares, uniform_edges
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts, ProductSums
from phik_widgets.stats.checks import Floats, Ints

CURVE_BINS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40)
#: Ranks are taken over this many quantile bins. It is a multiple of every count in `CURVE_BINS`, so
#: one request for quantiles serves the curve too.
QUANTILE_PARTS = 600
_RANK_STRIDE = 3


@dataclass(frozen=True)
class CrossChecks:
    #: NaN where they do not apply.
    pearson: float
    spearman: float
    #: φK with the pair's interval columns cut into each of `CURVE_BINS`; empty for two categoricals.
    curve: tuple[float, ...]


def fine_quantiles(run: SettingsRun, column: Hashable, count: int) -> list[Number]:
    """The inner quantiles for `count` bins, which must divide `QUANTILE_PARTS`."""
    caches = run.caches
    found: list[Number] = caches.open_pairs.obtain(
        ("quantiles", column),
        lambda: caches.source.quantiles({column: quantile_shares(QUANTILE_PARTS)})[column],
    )
    stride = QUANTILE_PARTS // count
    return found[stride - 1 :: stride]


def with_edges(bins: Bins, edges: Sequence[Number]) -> Bins:
    return Bins(bins.column, bins.scale, tuple(edges), bins.low, bins.high)


def count_aside(run: SettingsRun, x: Coding, y: Coding) -> Pair:
    [(_, counts)] = run.caches.source.count_pairs([(x, y)], run.checkpoint)
    return Pair(x, y, counts)


def _correlation(sums: ProductSums) -> float:
    x_spread, y_spread = sums.n * sums.xx - sums.x**2, sums.n * sums.yy - sums.y**2
    if min(x_spread, y_spread) <= 0:
        return math.nan
    return max(-1.0, min(1.0, (sums.n * sums.xy - sums.x * sums.y) / math.sqrt(x_spread * y_spread)))


def _pearson(run: SettingsRun, x: Coding, y: Coding) -> float:
    if not (isinstance(x, Bins) and isinstance(y, Bins)):
        return math.nan
    profiles = run.plan.profiles
    return _correlation(run.caches.source.product_sums(profiles[x.column], profiles[y.column]))


def _cut(run: SettingsRun, bins: Bins, count: int, quantile: bool) -> Bins:
    span = extent(run.plan.profiles[bins.column])
    if quantile:
        return with_edges(bins, quantile_edges(*span, fine_quantiles(run, bins.column, count)))
    return with_edges(bins, uniform_edges(*span, count))


def _spearman(run: SettingsRun, x: Coding, y: Coding) -> float:
    if not all(isinstance(coding, Bins) or (coding.ordered and not coding.merged) for coding in (x, y)):
        return math.nan
    x, y = (_cut(run, c, QUANTILE_PARTS // _RANK_STRIDE, True) if isinstance(c, Bins) else c for c in (x, y))
    row, column, count = count_aside(run, x, y).cells()
    present = (row < x.size - 1) & (column < y.size - 1)
    weight = count[present].astype(np.float64)

    def midranks(codes: Ints) -> Floats:
        totals = np.bincount(codes, weight).astype(np.float64)
        return np.asarray((np.cumsum(totals) - totals / 2 - weight.sum() / 2)[codes])

    a, b = midranks(row[present]), midranks(column[present])
    products = (float((weight * product).sum()) for product in (a * a, b * b, a * b))
    return _correlation(ProductSums(weight.sum(), 0, 0, *products))


def _coarser_codes(fine: Coding, coarse: Coding) -> Ints:
    """For each code of `fine`, the code of `coarse`, whose edges are among the fine ones."""
    if not (isinstance(fine, Bins) and isinstance(coarse, Bins)):
        return np.arange(fine.size)
    inside = [1 + sum(right > edge for edge in coarse.edges[1:]) for right in fine.edges[1:]]
    return np.array([0, *inside, coarse.size - 2, coarse.size - 1])


def _curve_pairs(run: SettingsRun, x: Coding, y: Coding) -> list[Pair]:
    """One count on the union of all the edges, added up again for each number of bins."""
    if not (isinstance(x, Bins) or isinstance(y, Bins)):
        return []

    def cuts(coding: Coding) -> tuple[Coding, Sequence[Coding]]:
        if not isinstance(coding, Bins):
            return coding, [coding] * len(CURVE_BINS)
        each = [_cut(run, coding, count, run.settings.quantile) for count in CURVE_BINS]
        return with_edges(coding, sorted({edge for bins in each for edge in bins.edges})), each

    (fine_x, each_x), (fine_y, each_y) = cuts(x), cuts(y)
    row, column, count = count_aside(run, fine_x, fine_y).cells()
    pairs = []
    for down, across in zip(each_x, each_y, strict=True):
        joined = _coarser_codes(fine_x, down)[row] * across.size + _coarser_codes(fine_y, across)[column]
        cells, cell_of = np.unique(joined, return_inverse=True)
        pairs.append(Pair(down, across, PairCounts(cells, np.bincount(cell_of, count).astype(np.int64))))
    return pairs


def _cache_keys(run: SettingsRun, x: Coding, y: Coding) -> list[Hashable]:
    # None of these depends on the present edges, so dragging one asks the source for nothing more.
    pair = tuple((coding.column,) if isinstance(coding, Bins) else coding for coding in (x, y))
    return [("pearson", pair), ("spearman", pair), ("curve", pair, run.settings.quantile)]


def cross_checks_are_cached(run: SettingsRun, x_name: Hashable, y_name: Hashable) -> bool:
    pair = run.pairs[run.index_of(x_name, y_name)]
    keys = _cache_keys(run, pair.x, pair.y)
    return all(run.caches.open_pairs.get(key) is not None for key in keys)


def cross_checks(run: SettingsRun, x_name: Hashable, y_name: Hashable) -> CrossChecks:
    pair = run.pairs[run.index_of(x_name, y_name)]
    found = []
    for key, work in zip(_cache_keys(run, pair.x, pair.y), (_pearson, _spearman, _curve_pairs), strict=True):
        run.checkpoint()
        found.append(run.caches.open_pairs.obtain(key, partial(work, run, pair.x, pair.y)))
    pearson, spearman, cuts = found
    settings = run.settings
    curve = summarise(cuts, settings.drops, run.checkpoint).phik(settings).tolist() if cuts else ()
    return CrossChecks(pearson, spearman, tuple(curve))
