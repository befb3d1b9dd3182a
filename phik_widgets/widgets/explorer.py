"""The dashboard that composes the other widgets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as w
import traitlets as t

from phik_widgets.widgets.bin_editor import BinEditor
from phik_widgets.widgets.boxes import box, tabs
from phik_widgets.widgets.controls import Controls
from phik_widgets.widgets.findings import Findings
from phik_widgets.widgets.global_bars import GlobalCorrelations
from phik_widgets.widgets.heatmaps import CorrelationHeatmap, SignificanceHeatmap
from phik_widgets.widgets.static_output import StaticOutput
from phik_widgets.widgets.table import ContingencyTable
from phik_widgets.widgets.view import View, as_parts

_TABS = {
    "φK": ("phik", "How strongly each pair of columns is related"),
    "Significance": ("significance", "How sure each relation is, in standard deviations"),
    "Global": ("global", "How well the other columns together account for each one"),
    "Findings": ("findings", "The significant pairs and their outlier cells, in words"),
}
_TAB_NAMES = [name for name, _ in _TABS.values()]


class Explorer(View):
    """Controls, matrices, findings, the open pair and its bins, all on one `model`."""

    tab = t.Enum(_TAB_NAMES, "phik", help='The open tab: "phik", "significance", "global" or "findings".')
    _shows_notes = _has_stand_in = True

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._stand_in = StaticOutput(self.model)
        with as_parts():
            self.controls = Controls(self.model)
            self.correlation_heatmap = CorrelationHeatmap(self.model)
            self.contingency_table = ContingencyTable(self.model)
            self.bin_editor = BinEditor(self.model)
            self.significance_heatmap = SignificanceHeatmap(self.model)
            self.global_correlations = GlobalCorrelations(self.model)
            self.findings = Findings(self.model)
        pages = [self.correlation_heatmap, self.significance_heatmap, self.global_correlations, self.findings]
        self._pages = w.Stack(pages, selected_index=0)
        tab_row = tabs(_TABS)
        t.link((self, "tab"), (tab_row, "value"))
        self.observe(self._turn_page, "tab")
        self._turn_page()
        left = box([box([tab_row], "phik-header"), self._pages], "phik-half")
        halves = box([left, box([self.contingency_table], "phik-half")], "phik-halves")
        self._start([box([halves, self.bin_editor], "phik-body")], "phik-explorer")

    def _around(self, children: Sequence[Any]) -> list[Any]:
        return [self.controls, *super()._around(children)]

    def _turn_page(self, *_: object) -> None:
        index = _TAB_NAMES.index(self.tab)
        for position, page in enumerate(self._pages.children):
            page._pause(position != index)
        self._pages.selected_index = index

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {
            **super()._repr_mimebundle_(**options),
            "text/plain": repr(self),
            "text/html": self._stand_in.markup(),
        }

    def _ipython_display_(self) -> None:
        self._stand_in.display_beside({**super()._repr_mimebundle_(), "text/plain": repr(self)})

    def __repr__(self) -> str:
        return "<φK explorer: run the cell for the live view>"

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            self._stand_in.close()
        super().close()


def explore(data: Any, **settings: Any) -> Explorer:
    """The whole dashboard, for a frame, the path of a file, or a `PhikModel`.

    Every setting of the plain functions is a keyword here, as are `pair` and `order`. The explorer's
    `model` holds the settings and the results.
    """
    return Explorer(data, **settings)
