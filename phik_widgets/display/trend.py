"""A trend as the edge editor draws it, in a unit square over the histogram."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from phik_widgets.analysis.questions.trend import Trend
from phik_widgets.data.scale import Number
from phik_widgets.display.text import fine_share_text, share_text
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats

#: The points keep this far from the top and the bottom, which leaves room for a bin that lies beyond them.
_MARGIN = 0.1
#: A bin of fewer rows gets no line.
_FEWEST_ROWS = 5


class TrendChart:
    """The trend as the bin editor draws it.

    The points and the scale are worked out once, so that they hold still while an edge moves.
    """

    def __init__(self, trend: Trend, position: Callable[[Number], float]) -> None:
        self.trend = trend
        values, table = trend.points
        heights = trend.heights(table)
        self._low, self._high = ends = [float(heights.min()), float(heights.max())]
        across = [round(position(value), 4) for value in values]
        self._points = [[*zip(across, line, strict=True)] for line in self._placed(heights).tolist()]
        self._is_median = trend.lines[0].levels is None
        write = fine_share_text if self._high - self._low < 0.05 else share_text
        texts = trend.value_texts(ends) if self._is_median else [*map(write, ends)]
        self._quantity = (
            f"{'median' if self._is_median else 'share of'} {display_name(trend.other.coding.column)}"
        )
        if trend.events is not None:
            self._quantity, texts = trend.events.name, [f"{end * trend.events.trials:.3g}" for end in ends]
        self._ticks = [*dict(zip(self._placed(np.array(ends)).tolist(), texts, strict=True)).items()]

    def _placed(self, heights: Floats) -> Floats:
        span = self._high / 2 - self._low / 2
        shares = (heights / 2 - self._low / 2) / span if span else np.full_like(heights, 0.5)
        return np.clip(_MARGIN + (1 - 2 * _MARGIN) * shares, 0.01, 0.99).round(4)

    def _kept(self, table: Floats) -> str:
        if (share := self.trend.share_kept(table)) is None:
            return "Too faint a relation to say what is kept."
        return f"Keeps about {share:.0%} of the relation."

    def for_edges(self, edges: Sequence[Number]) -> dict[str, Any]:
        table = self.trend.table(edges)
        levels = self._placed(self.trend.heights(table)).astype(object)
        levels[:, table.sum(axis=1) < _FEWEST_ROWS] = None
        return {
            "quantity": self._quantity,
            "lines": [
                {"name": line.name, "points": points, "levels": own}
                for line, points, own in zip(self.trend.lines, self._points, levels.tolist(), strict=True)
            ],
            "ticks": self._ticks,
            "kept": self._kept(table),
        }
