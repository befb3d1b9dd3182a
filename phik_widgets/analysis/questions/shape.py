"""The shape of a pair under its bins: its rows in the bars of each interval column's histogram.

It is read from the fine table of the pair's `Trend`, so it costs no count of its own, and nor does a drag.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.questions.histogram import Histogram
from phik_widgets.analysis.questions.trend import Trend
from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Number
from phik_widgets.stats.checks import Floats

#: A median whose interval, or whose step to the next, spans more of the axis is crossing between clusters.
WIDEST_JUMP = 0.4


class Side(NamedTuple):
    """An interval column: its present bins, and the histogram on whose axis it is drawn."""

    bins: Bins
    histogram: Histogram

    @property
    def edge_positions(self) -> list[float]:
        return [*map(float, self.positions(self.histogram.axis.as_drawn(self.bins.edges)))]

    def positions(self, values: Iterable[Number]) -> Floats:
        """Where these values lie along the axis, from 0 to 1."""
        return np.array([self.histogram.axis.position(value) for value in values])

    def in_bars(self, counts: Floats, ends: Sequence[Number]) -> Floats:
        """The rows of `counts`, which are fine bins with these upper edges, added up within each bar."""
        edges = self.histogram.edges
        totals = np.zeros((len(edges) - 1, counts.shape[1]))
        np.add.at(totals, np.clip([bisect_left(edges, end) - 1 for end in ends], 0, len(totals) - 1), counts)
        return totals


class Shape(NamedTuple):
    table: CellTable
    across: Side
    #: None for a categorical column, which runs down whichever of the pair it is.
    down: Side | None
    #: What the column that runs down does along the other.
    trend: Trend

    @property
    def is_transposed(self) -> bool:
        return self.table.x.column == self.across.bins.column

    def counts(self) -> Floats:
        """A row for each rising bar or each level of `trend.other`, and a column for each bar across."""
        trend = self.trend
        counts = self.across.in_bars(trend.counts, trend.fine.edges[1:]).T
        if self.down is None:
            return counts
        fine = trend.other.coding
        assert isinstance(fine, Bins)
        return self.down.in_bars(counts, [fine.edges[code] for code in trend.other.codes.tolist()])

    def median_line(self) -> tuple[Floats, Floats]:
        """The positions of the median of `down` in equally full runs across. NaN where it is too vague."""
        assert self.down is not None
        middles, runs = self.trend.points_of(self.trend.counts.sum() ** (1 / 3))
        low, high = (self.down.positions(end.tolist()) for end in self.trend.median_ranges(runs))
        medians = self.down.positions(self.trend.medians(runs).tolist())
        return self.across.positions(middles), np.where(high - low > WIDEST_JUMP, np.nan, medians)


def has_shape(table: CellTable, most_levels: int) -> bool:
    """Whether the pair has rows, and an interval column beside another or beside at most so many levels."""
    sides = zip((table.x, table.y), table.observed.shape, strict=True)
    n_levels = [size for coding, size in sides if not isinstance(coding, Bins)]
    return table.observed.size > 0 and len(n_levels) < 2 and all(1 < size <= most_levels for size in n_levels)


def shape_of(
    table: CellTable,
    target: Hashable | None,
    histograms: Mapping[Hashable, Histogram],
    trends: Mapping[Hashable, Trend | None],
) -> Shape | None:
    """The shape of a pair.

    None until its parts are known. As in a scatter plot, the first column runs across, and a target up.
    """
    binned = [coding for coding in (table.x, table.y) if isinstance(coding, Bins)]
    if not binned or any(bins.column not in histograms for bins in binned):
        return None
    binned.sort(key=lambda bins: bins.column == target)
    across, *down = (Side(bins, histograms[bins.column]) for bins in binned)
    trend = trends.get(across.bins.column)
    return None if trend is None else Shape(table, across, down[0] if down else None, trend)
