"""A numeric target's distribution in each bin of another column."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from phik_widgets.analysis.pairs.recounting import FINE_BINS, counted_pairs, fine_edges, recut
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.answers import Spread
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import uniform_edges
from phik_widgets.data.scale import Number
from phik_widgets.stats.checks import Floats, Ints

Z_95 = 1.959964
#: A numeric target of at most this many values is shown in shares.
_FEW_VALUES = 5


def _places_at(counts: Floats, share: float | Floats) -> Ints:
    sizes = counts.sum(axis=1)
    rank = np.clip(share * sizes, 1e-12 * sizes, (1 - 1e-14) * sizes)
    return np.asarray((counts.cumsum(axis=1) >= rank[:, None]).argmax(axis=1))


@dataclass(frozen=True, eq=False)
class Distribution:
    """Counts in bins of the target so fine, by rank and by width, that a plot cannot show the difference."""

    column: Axis
    target: Bins
    #: A row for each of the column's codes, and a column for each edge: the rows of the bin that it ends.
    counts: Floats
    #: The design effects of the target's ranks: of their mean in each of the column's codes, and of a trend.
    effects: Floats
    trend_effect: float
    is_weighted: bool

    def _value(self, place: int) -> Number:
        """The greatest value that a bin can hold, which is exact wherever values are common."""
        edge, step = self.target.edges[place], self.target.scale.step
        return int(edge // step * step) if step else edge

    def spread(self, codes: Ints) -> Spread:
        counts = self.counts[self.column.places[codes]]

        def at(share: float | Floats, table: Floats = counts) -> Floats:
            values = np.array([self._value(place) for place in _places_at(table, share).tolist()], np.float64)
            return np.where(table.any(axis=1), values, np.nan)

        sizes = np.maximum(counts.sum(axis=1) / self.effects[codes], 1)
        margin = Z_95 / (2 * np.sqrt(sizes))
        return Spread(
            p10=at(0.1),
            p25=at(0.25),
            median=at(0.5),
            p75=at(0.75),
            p90=at(0.9),
            median_low=at(0.5 - margin),
            median_high=at(0.5 + margin + 1 / sizes),
            overall_median=at(0.5, counts.sum(axis=0, keepdims=True)).item(),
        )

    def medians_of(self, counts: Floats) -> list[Number]:
        """The median in each row of a table that has the columns of `counts`."""
        return [self._value(place) for place in _places_at(counts, 0.5).tolist()]

    def lengths(self, values: Sequence[Number]) -> list[float]:
        """The lengths of bars: from 0 for amounts, and otherwise from the least value."""
        is_amount = self.target.scale.kind != "datetime" and self.target.low >= 0
        start = 0 if is_amount else self.target.low
        return [(value - start) / (max(values) - start or 1) for value in values]


def _design_effects(run: SettingsRun, column: Axis, target: Axis, total: float) -> tuple[Floats, float]:
    pair = run.design.pair(column.side, target.side, total)
    return pair.of_shares(np.arange(float(target.coding.size))[:, None])[:, 0], pair.of_ranks()


def distributions(
    run: SettingsRun, target: Hashable, columns: Sequence[Axis]
) -> dict[Hashable, Distribution]:
    """The target's distribution along each column, from one scan.

    Empty unless it has many numbers or dates.
    """
    bins = run.coding_of(target)
    if not (isinstance(bins, Bins) and columns):
        return {}
    by_rank = fine_edges(run, [bins])[bins]
    # A common value takes two edges.
    may_be_few = len(by_rank) <= 2 * _FEW_VALUES + 2
    fine = recut(run, bins, by_rank + uniform_edges(bins.scale, bins.low, bins.high, FINE_BINS))
    drops = run.settings.drops_of(target)
    below, above = np.array([(edge < bins.edges[0], edge > bins.edges[-1]) for edge in fine.edges]).T
    found = {}
    for column, pair in zip(
        columns, counted_pairs(run, "distribution", [(axis.coding, fine) for axis in columns]), strict=True
    ):
        row, code, count = pair.cells()
        kept = (column.places[row] >= 0) & (code > fine.underflow_code) & (code < fine.overflow_code)
        counts = np.zeros((len(column.codes), len(fine.edges)))
        counts[column.places[row[kept]], code[kept]] = count[kept]
        counts[:, (below & drops.underflow) | (above & drops.overflow)] = 0
        if np.count_nonzero(counts.any(axis=0)) > (_FEW_VALUES if may_be_few else 1):
            found[column.coding.column] = Distribution(
                column,
                fine,
                counts,
                *_design_effects(run, column, run.axis_of(target), counts.sum()),
                run.settings.survey_weights is not None,
            )
    return found
