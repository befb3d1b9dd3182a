"""What stands beside the open pair: Pearson, Spearman, and both measures against the number of bins."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from phik_widgets.analysis.columns.facts import extent, n_finite
from phik_widgets.analysis.pairs.recounting import counted_pairs, fine_quantiles, recut, spearman
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import Summary
from phik_widgets.analysis.pairs.tables import Pair, batch_of
from phik_widgets.analysis.settings.declarations import Drops
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.edges import auto_edges, auto_parts, quantile_edges, uniform_edges
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts, Profile
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.matched import matched_phi_of_batch

CURVE_BINS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40)


@dataclass(frozen=True)
class CrossChecks:
    #: NaN where they do not apply.
    pearson: float
    spearman: float
    #: φK with the pair's interval columns cut into each of `CURVE_BINS`; empty for two categoricals.
    curve: tuple[float, ...]
    matched_curve: tuple[float, ...]


_Rule = Literal["equal widths", "quantiles", "auto"]


class _Cutting(NamedTuple):
    """How the curve cuts a column."""

    rule: _Rule
    #: If the column has a bin for each value. Tied quantiles would merge values that have room to be apart.
    value_edges: tuple[Number, ...]


class _CheckKey(NamedTuple):
    """The cache key of the cross-checks.

    None of the checks depends on the present edges, so dragging one asks the source for nothing more.
    """

    check: Literal["pearson", "spearman", "cuts", "curves"]
    x: Profile | Coding
    y: Profile | Coding
    cuttings: tuple[_Cutting, _Cutting] | None = None
    drops: tuple[Drops, Drops] | None = None


def _pearson(run: SettingsRun, x: Coding, y: Coding) -> float:
    if not (isinstance(x, Bins) and isinstance(y, Bins)):
        return math.nan
    sums = run.caches.source.product_sums(run.plan.profiles[x.column], run.plan.profiles[y.column])
    x_spread, y_spread = sums.n * sums.xx - sums.x**2, sums.n * sums.yy - sums.y**2
    if min(x_spread, y_spread) <= 0:
        return math.nan
    return max(-1.0, min(1.0, (sums.n * sums.xy - sums.x * sums.y) / math.sqrt(x_spread * y_spread)))


def _cut(run: SettingsRun, bins: Bins, count: int, rule: _Rule) -> Bins:
    profile = run.plan.profiles[bins.column]
    span = extent(profile)
    if rule == "equal widths":
        return recut(run, bins, uniform_edges(*span, count))
    inner = fine_quantiles(run, [bins.column])[bins.column].inner
    if rule == "auto":
        return recut(run, bins, auto_edges(*span, n_finite(profile), count, inner(auto_parts(count))))
    return recut(run, bins, quantile_edges(*span, inner(count)))


def _coarser_codes(fine: Coding, coarse: Coding) -> Ints:
    """For each code of `fine`, the code of `coarse`, whose edges are among the fine ones."""
    if not (isinstance(fine, Bins) and isinstance(coarse, Bins)):
        return np.arange(fine.size)
    inside = [1 + sum(right > edge for edge in coarse.edges[1:]) for right in fine.edges[1:]]
    return np.array([coarse.underflow_code, *inside, coarse.overflow_code, coarse.missing_code])


def _cutting_of(run: SettingsRun, coding: Coding) -> _Cutting:
    plain: _Rule = "quantiles" if run.settings.quantile else "equal widths"
    own = run.settings.binning_of(coding.column)
    # Given edges have no rule of their own, and go by that of the other columns.
    rule: _Rule = (
        "auto" if (run.settings.binning_of(...) if isinstance(own, list) else own) == "auto" else plain
    )
    return _Cutting(rule, coding.edges if isinstance(coding, Bins) and coding.values else ())


def _curve_pairs(run: SettingsRun, x: Coding, y: Coding) -> list[Pair]:
    """The pair's table at each number of bins.

    One count on the union of all the edges, added up again for each number of bins.
    """
    if not (isinstance(x, Bins) or isinstance(y, Bins)):
        return []

    def cuts(coding: Coding) -> tuple[Coding, Sequence[Coding]]:
        if not isinstance(coding, Bins):
            return coding, [coding] * len(CURVE_BINS)
        cutting = _cutting_of(run, coding)
        each = [
            coding if 0 < len(cutting.value_edges) - 1 <= count else _cut(run, coding, count, cutting.rule)
            for count in CURVE_BINS
        ]
        return recut(run, coding, (edge for bins in each for edge in bins.edges)), each

    (fine_x, each_x), (fine_y, each_y) = cuts(x), cuts(y)
    row, column, count = counted_pairs(run, "curve", [(fine_x, fine_y)])[0].cells()
    pairs = []
    for down, across in zip(each_x, each_y, strict=True):
        joined = _coarser_codes(fine_x, down)[row] * across.size + _coarser_codes(fine_y, across)[column]
        cells, cell_of = np.unique(joined, return_inverse=True)
        pairs.append(Pair(down, across, PairCounts(cells, np.bincount(cell_of, count).astype(count.dtype))))
    return pairs


def _keys(run: SettingsRun, x: Coding, y: Coding) -> dict[str, _CheckKey]:
    down, across = (run.plan.profiles[c.column] if isinstance(c, Bins) else c for c in (x, y))
    cuttings = _cutting_of(run, x), _cutting_of(run, y)
    drops = run.settings.drops_of(x.column), run.settings.drops_of(y.column)
    keys = (
        _CheckKey("pearson", down, across),
        _CheckKey("spearman", down, across),
        _CheckKey("cuts", down, across, cuttings),
        _CheckKey("curves", down, across, cuttings, drops),
    )
    return {key.check: key for key in keys}


def _in_table_order(run: SettingsRun, *columns: Hashable) -> list[Coding]:
    return [run.coding_of(column) for column in sorted(columns, key=run.position_of)]


def cross_checks_are_cached(run: SettingsRun, x_name: Hashable, y_name: Hashable) -> bool:
    keys = _keys(run, *_in_table_order(run, x_name, y_name))
    return all(run.caches.open_pairs.get(key) is not None for key in keys.values())


def cross_checks(run: SettingsRun, x_name: Hashable, y_name: Hashable) -> CrossChecks:
    x, y = _in_table_order(run, x_name, y_name)
    keys, obtain = _keys(run, x, y), run.caches.open_pairs.obtain
    pearson = obtain(keys["pearson"], lambda: _pearson(run, x, y))
    ranks = obtain(keys["spearman"], lambda: spearman(run, x, y).item())
    cuts = obtain(keys["cuts"], lambda: _curve_pairs(run, x, y))

    def curves() -> tuple[Summary, Floats] | tuple[()]:
        if not cuts:
            return ()
        batch = batch_of(cuts, run.settings, run.design, run.checkpoint)
        return Summary.of(batch), matched_phi_of_batch(batch, run.checkpoint).value

    if not (found := obtain(keys["curves"], curves)):
        return CrossChecks(pearson, ranks, (), ())
    summary, matched = found
    return CrossChecks(pearson, ranks, tuple(summary.phik(run.settings).tolist()), tuple(matched.tolist()))
