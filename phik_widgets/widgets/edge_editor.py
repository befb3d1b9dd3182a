"""Keeps one edge editor in the browser and one column's entry in `model.bins` in step."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from phik_widgets.analysis.questions.histogram import Axis, Histogram
from phik_widgets.analysis.questions.trend import Trend
from phik_widgets.analysis.settings.checks import Binning
from phik_widgets.analysis.settings.declarations import Drops
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import quantile_edges, uniform_edges
from phik_widgets.data.scale import Number, Scale
from phik_widgets.diagnostic import Remedy
from phik_widgets.display.text import abbreviated
from phik_widgets.display.trend import TrendChart
from phik_widgets.errors import counted, display_name, quoted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets import edge_edits
from phik_widgets.widgets.binning import suggest, with_binnings
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source
from phik_widgets.widgets.typed_edges import readings

_FEWEST_EDGES = 3


@dataclass
class _Drag:
    """The browser names the edge as it was when the drag began. From then on it is known by its index."""

    name: object
    #: Held, or moving an outer edge would move the axis under the pointer.
    axis: Axis
    index: int
    #: Whether a step has changed the bins. The later ones join it, to be undone as one.
    has_moved: bool = False


def _index_of(command: dict[str, Any], texts: list[str]) -> int:
    """Find an edge, by value if possible. An edit that the browser had not seen may have shifted indices."""
    if texts.count(command.get("exact", "")) == 1:
        return texts.index(command["exact"])
    return min(int(command.get("index", 0)), len(texts) - 1)


class _Bars(NamedTuple):
    """The histogram's bars, kept from edit to edit, since positions are worked out exactly and so slowly."""

    histogram: Histogram
    axis: Axis
    #: The start, end and height of each.
    placed: list[list[float]]

    @staticmethod
    def of(histogram: Histogram, axis: Axis) -> _Bars:
        cuts = pairwise(round(axis.position(edge), 5) for edge in histogram.edges)
        bars = zip(cuts, histogram.heights, strict=True)
        return _Bars(histogram, axis, [[*ends, round(height, 2)] for ends, height in bars if height])


def _bin_ticks(bins: Bins, positions: list[float]) -> list[dict[str, Any]]:
    """The ticks under the bins.

    On a short scale the bins are named by their values, which say more than edges such as 2.5.
    """
    labelled = zip(pairwise(positions), bins.labels[bins.bin_codes], strict=True)
    return [{"position": (left + right) / 2, "text": label} for (left, right), label in labelled]


def _outside_text(bins: Bins, totals: list[int], drops: Drops) -> str:
    """What becomes of the rows beyond the outer edges, if there are any."""
    sides = [
        (totals[bins.underflow_code], "below the first edge", drops.underflow),
        (totals[bins.overflow_code], "above the last edge", drops.overflow),
    ]
    return " ".join(
        f"{'Left out' if is_dropped else 'In a bin of their own'}: {counted(count, 'row')} {place}."
        for count, place, is_dropped in sides
        if count
    )


def _choice(scale: Scale, values: list[Number]) -> dict[str, str]:
    """The label of a button for one reading, and a text that can be read in no other way."""
    texts = [edge_edits.exact_text(scale, value) for value in values]
    label = f"One edge at {texts[0]}" if len(texts) == 1 else f"Edges at {' | '.join(texts)}"
    return {"label": label, "text": ";".join(texts)}


class EdgeEditor(Module):
    _esm = browser_source("edge_editor.js")

    def __init__(self, live: LiveAnalysis, refresh: Callable[[], None]) -> None:
        super().__init__(self.hear, _dom_classes=("phik-edge-editor",))
        self._live, self._refresh = live, refresh
        self._subject: tuple[Bins, Histogram] | None = None
        self._bars: _Bars | None = None
        self._partner: Hashable | None = None
        self._chart: tuple[Axis, TrendChart] | None = None
        self._drag: _Drag | None = None
        self._refusal = ""
        #: Offered with a refusal, when what was typed can be read in several ways.
        self._choices: list[dict[str, str]] = []
        self._answered = 0
        #: The index of the edge that the last command added or typed.
        self._placed: int | None = None
        self._sent: object = None

    def show(self, state: State, bins: Bins | None) -> None:
        """Show the column's bins.

        The browser sends its next drag step only once the last is answered here, so none pile up.
        """
        results = state.results
        if results is None or (state.stale and state.busy):
            return
        held(self)
        histogram = None if bins is None else results.histograms.get(bins.column)
        if bins is None or self._subject is None or self._subject[0].column != bins.column:
            self._refusal, self._drag = "", None
        if (partner := bins and results.partner(bins.column)) != self._partner:
            self._refusal, self._partner = "", partner
        if bins is None or histogram is None:
            self._subject, self._sent = None, None
            self.state = {} if bins is None else {"title": display_name(bins.column)}
            return
        self._subject = bins, histogram
        trend = results.trends.get(bins.column)
        totals = results.totals[results.plan.codings.index(bins)].tolist()
        outside = _outside_text(bins, totals, results.settings.drops_of(bins.column))
        wanted = bins, id(histogram), trend, partner, outside, self._refusal, self._answered
        if wanted != self._sent:
            self._sent = wanted
            self.state = {**self._picture(bins, histogram, trend, totals), "outside": outside}

    def _chart_of(self, trend: Trend, axis: Axis) -> TrendChart:
        if self._chart is None or self._chart[0] != axis or self._chart[1].trend is not trend:
            self._chart = axis, TrendChart(trend, axis.position)
        return self._chart[1]

    def _picture(
        self, bins: Bins, histogram: Histogram, trend: Trend | None, totals: list[int]
    ) -> dict[str, Any]:
        drawn = histogram.axis.as_drawn(bins.edges)
        axis = self._drag.axis if self._drag else histogram.axis.covering(drawn)
        positions, texts = [*map(axis.position, drawn)], [cut.text for cut in bins.cuts]
        if edge_edits.is_least_value_alone(bins.edges, bins):
            texts[0] = texts[1]
        if self._bars is None or self._bars.histogram is not histogram or self._bars.axis != axis:
            self._bars = _Bars.of(histogram, axis)
        remarks = [counted(len(bins.edges) - 1, "bin")]
        if axis.compressed:
            remarks.append("tails compressed")
        return {
            "title": display_name(bins.column),
            "remark": " · ".join(remarks),
            "bars": self._bars.placed,
            "edges": [
                {"position": position, "text": text, "exact": edge_edits.exact_text(bins.scale, edge)}
                for edge, position, text in zip(bins.edges, positions, texts, strict=True)
            ],
            "ticks": _bin_ticks(bins, positions) if axis.is_short_scale else None,
            "counts": [[f"{count:,}", abbreviated(count)] for count in totals[bins.bin_codes]],
            "trend": trend and self._chart_of(trend, axis).for_edges(bins.edges),
            "partner": None if self._partner is None else display_name(self._partner),
            "refusal": self._refusal,
            "choices": self._choices if self._refusal else [],
            "answered": self._answered,
            "placed": self._placed,
            "dragged": self._drag.index if self._drag else None,
        }

    def hear(self, command: dict[str, Any]) -> None:
        """An edit from the browser. It is always answered, by new results or by a refusal."""
        try:
            self._refusal, self._choices, self._placed = "", [], None
            if self._subject is not None:
                self._edit(command, *self._subject)
        except ValueError as error:
            self._refusal = str(error)
        finally:
            if not command.get("dragging"):
                self._drag = None
            self._answered += 1
            self._refresh()

    def _edit(self, command: dict[str, Any], bins: Bins, histogram: Histogram) -> None:
        if command["type"] == "suggest":
            suggest(self._live, [bins.column], self._partner, partial(setattr, self, "_refusal"))
            return
        if command["type"] == "reset":
            self._store(bins.column, None)
            return
        # Explicit edges in the settings may be newer than the results, as when keys are pressed quickly.
        explicit = self._live.state.request.settings.binning_of(bins.column)
        edges = [*map(bins.scale.to_number, explicit)] if isinstance(explicit, list) else [*bins.edges]
        exact = [edge_edits.exact_text(bins.scale, edge) for edge in edges]
        if command["type"] == "remove" and command.get("exact", exact[0]) not in exact:
            # It was asked for twice, and its neighbour must not go in its place.
            return
        drag = self._drag
        if drag is None or drag.name != command.get("drag"):
            axis = histogram.axis.covering(histogram.axis.as_drawn(edges))
            drag = self._drag = _Drag(command.get("drag", object()), axis, _index_of(command, exact))
        edited = self._edited(command, edges, min(drag.index, len(edges) - 1), drag.axis, bins, histogram)
        if len(edited) < min(_FEWEST_EDGES, len(edges)):
            raise ValueError("A column needs at least two bins.")
        if edited != edges:
            edited = edge_edits.without_sliver(edited, edges, bins)
            self._placed = next((index for index, edge in enumerate(edited) if edge not in edges), None)
            is_afresh = command["type"] in ("uniform", "quantile") or len({*edited[1:]} - {*edges}) > 1
            self._store(bins.column, [*map(bins.scale.to_edge, edited)], drag.has_moved, is_afresh)
            drag.has_moved = True

    def _store(
        self, column: Hashable, binning: Binning | None, continues: bool = False, is_afresh: bool = False
    ) -> None:
        """Put the edges in the settings.

        Suggested edges that are only adjusted still count as chosen on their pair.
        """
        state = self._live.state
        changes = {"bins": with_binnings(state, {column: binning})}
        if is_afresh:
            changes["bins_chosen_on"] = state.request.settings.with_column("bins_chosen_on", column, None)
        self._live.apply(
            Remedy(f"Edit the bins of {quoted(column)}", changes), keep_pair=True, continues=continues
        )

    def _edited(
        self,
        command: dict[str, Any],
        edges: list[Number],
        index: int,
        axis: Axis,
        bins: Bins,
        histogram: Histogram,
    ) -> list[Number]:
        count = max(2, len(edges) - 1)
        others = edges[:index] + edges[index + 1 :]
        match command["type"]:
            case "move":
                return edge_edits.moved(axis, edges, index, edge_edits.snapped(axis, command["position"]))
            case "nudge":
                return edge_edits.nudged(axis, edges, index, command["steps"])
            case "add":
                return edge_edits.added(axis, edges, edge_edits.snapped(axis, command["position"]))
            case "remove":
                return others
            case "type":
                values, *other_readings = meanings = readings(bins, command["text"])
                if other_readings:
                    self._choices = [_choice(bins.scale, meaning) for meaning in meanings]
                    raise ValueError(f"What does {command['text'].strip()!r} mean?")
                if len(set(values)) > 1:
                    return edge_edits.typed_edges(values, bins)
                return sorted({*(others if "index" in command else edges), *values})
            case "uniform":
                return [*uniform_edges(bins.scale, bins.low, bins.high, count)]
            case "quantile":
                return [*quantile_edges(bins.scale, bins.low, bins.high, histogram.quantiles_for(count))]
        return edges
