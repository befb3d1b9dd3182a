"""Moves a bin's edge as it is dragged in the shape of the open pair."""

from __future__ import annotations

from phik_widgets.analysis.questions.shape import Shape
from phik_widgets.diagnostic import Remedy
from phik_widgets.display.pair_views import SHAPE
from phik_widgets.errors import quoted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.widgets import edge_edits
from phik_widgets.widgets.binning import with_binnings
from phik_widgets.widgets.surface import EdgeDrag


class EdgeDragging:
    def __init__(self, live: LiveAnalysis) -> None:
        self._live = live
        #: The drag that last changed the bins. Its later steps join the first, to be undone as one.
        self._moving: float | None = None

    def step(self, drag: EdgeDrag) -> None:
        state = self._live.state
        shape = SHAPE.content(state.results) if state.results else None
        side = (shape.across if drag.side else shape.down) if isinstance(shape, Shape) else None
        if side is None:
            return
        bins, axis = side.bins, side.histogram.axis
        # Edges in the settings may be newer than the results.
        explicit = state.request.settings.binning_of(bins.column)
        edges = [*map(bins.scale.to_number, explicit)] if isinstance(explicit, list) else [*bins.edges]
        if not 0 <= drag.edge < len(edges):
            return
        # A panel counts its rows from the top.
        index = drag.edge if drag.side else len(edges) - 1 - drag.edge
        value = edge_edits.snapped(axis, drag.position if drag.side else 1 - drag.position)
        moved = edge_edits.moved(axis, edges, index, value)
        if moved != edges:
            binning = [*map(bins.scale.to_edge, edge_edits.without_sliver(moved, edges, bins))]
            changes = {"bins": with_binnings(state, {bins.column: binning})}
            remedy = Remedy(f"Edit the bins of {quoted(bins.column)}", changes)
            self._live.apply(remedy, keep_pair=True, continues=self._moving == drag.name)
            self._moving = drag.name
