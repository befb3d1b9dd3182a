"""Keeps one edge editor in the browser and one column's entry in `model.bins` in step."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import pairwise
from typing import Any

from phik_widgets.analysis.histogram import Axis, Histogram
from phik_widgets.analysis.settings import Binning
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import quantile_edges, uniform_edges
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Number
from phik_widgets.display.text import abbreviated
from phik_widgets.errors import display_name
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.widgets import edge_edits
from phik_widgets.widgets.binning import with_binning
from phik_widgets.widgets.boxes import show, styled
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.surface import EdgeEditor

_FEWEST_EDGES = 3


class ColumnEditor:
    def __init__(self, model: PhikModel, refresh: Callable[[], None]) -> None:
        self.widget = styled(EdgeEditor(self._handle), "phik-edge-editor")
        self._model, self._refresh = model, refresh
        self._subject: tuple[Bins, Histogram] | None = None
        #: The axis is held during a drag, or moving an outer edge would move the axis under the pointer.
        self._held_axis: Axis | None = None
        self._refusal = ""
        self._answered = 0
        #: The index of the edge that the last command added or typed.
        self._placed: int | None = None
        self._sent: object = None

    def show(self, state: State, bins: Bins | None) -> None:
        """The browser sends its next drag step only once the last is answered here, so none pile up."""
        show(self.widget, bins is not None)
        results = state.results
        if bins is None or results is None or (state.stale and state.busy):
            return
        held(self.widget)
        histogram = results.histograms.get(bins.column)
        if self._subject is None or self._subject[0].column != bins.column:
            self._refusal, self._held_axis = "", None
        if histogram is None:
            self._subject, self._sent = None, None
            self.widget.state = {"title": display_name(bins.column)}
            return
        self._subject = bins, histogram
        if (wanted := (bins, id(histogram), self._held_axis, self._refusal, self._answered)) != self._sent:
            self._sent = wanted
            totals = results.totals[results.plan.codings.index(bins)].tolist()
            self.widget.state = self._picture(bins, histogram, totals)

    def _picture(self, bins: Bins, histogram: Histogram, totals: list[int]) -> dict[str, Any]:
        axis = self._held_axis or histogram.axis.covering(bins.edges)
        cuts = [round(axis.position(edge), 5) for edge in histogram.edges]
        outside = [
            f"{count:,} {side}" for count, side in ((totals[0], "below"), (totals[-2], "above")) if count
        ]
        remarks = [f"{len(bins.edges) - 1} bins", *outside, *["tails compressed"] * axis.compressed]
        return {
            "title": display_name(bins.column),
            "remark": " · ".join(remarks),
            "bars": [
                [*ends, count] for ends, count in zip(pairwise(cuts), histogram.counts, strict=True) if count
            ],
            "edges": [
                {
                    "position": axis.position(edge),
                    "text": text,
                    "exact": edge_edits.exact_text(bins.scale, edge),
                }
                for edge, text in zip(bins.edges, edge_texts(bins.scale, bins.edges), strict=True)
            ],
            "counts": [[f"{count:,}", abbreviated(count)] for count in totals[1:-2]],
            "refusal": self._refusal,
            "answered": self._answered,
            "placed": self._placed,
        }

    def _handle(self, command: dict[str, Any]) -> None:
        if self._subject is None:
            return
        bins, histogram = self._subject
        state = self._model._state
        try:
            self._refusal, self._placed = "", None
            # Explicit edges in the settings may be newer than the results, as when keys are pressed quickly.
            explicit = state.request.settings.binning_of(bins.column)
            edges = [*map(bins.scale.to_number, explicit)] if isinstance(explicit, list) else [*bins.edges]
            axis = self._held_axis or histogram.axis.covering(tuple(edges))
            self._held_axis = axis if command.get("dragging") else None
            if command["type"] == "reset":
                self._store(state, bins.column, None)
            elif (edited := self._edited(command, edges, axis, bins, histogram)) != edges:
                self._placed = next((index for index, edge in enumerate(edited) if edge not in edges), None)
                self._store(state, bins.column, [bins.scale.to_edge(edge) for edge in edited])
        except ValueError as error:
            self._refusal = str(error)
        finally:
            self._answered += 1
            self._refresh()

    def _store(self, state: State, column: Hashable, binning: Binning | None) -> None:
        self._model.bins = with_binning(state, column, binning)

    @staticmethod
    def _edited(
        command: dict[str, Any], edges: list[Number], axis: Axis, bins: Bins, histogram: Histogram
    ) -> list[Number]:
        index, count = min(command.get("index", 0), len(edges) - 1), max(2, len(edges) - 1)
        texts = [edge_edits.exact_text(bins.scale, edge) for edge in edges]
        if texts.count(command.get("exact", "")) == 1:
            index = texts.index(command["exact"])
        others = edges[:index] + edges[index + 1 :]
        match command["type"]:
            case "move":
                return edge_edits.moved(edges, index, edge_edits.snapped(axis, command["position"]))
            case "nudge":
                return edge_edits.nudged(axis, edges, index, command["steps"])
            case "add":
                return sorted({*edges, edge_edits.snapped(axis, command["position"])})
            case "remove" if len(edges) <= _FEWEST_EDGES:
                raise ValueError("A column needs at least two bins.")
            case "remove":
                return others
            case "type":
                value = edge_edits.parsed(bins.scale, command["text"])
                return sorted({*(others if "index" in command else edges), value})
            case "uniform":
                return [*uniform_edges(bins.scale, bins.low, bins.high, count)]
            case "quantile":
                return [*quantile_edges(bins.scale, bins.low, bins.high, histogram.quantiles_for(count))]
        return edges
