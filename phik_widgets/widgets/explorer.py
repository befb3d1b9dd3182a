"""The dashboard that composes the other widgets."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack, cast

import traitlets as t

from phik_widgets.analysis.pairs.statistics import MEASURES
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.model.model import ModelKeywords, PhikModel
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Bar, Option, Tabs
from phik_widgets.widgets.bin_editor import BinEditor
from phik_widgets.widgets.boxes import box
from phik_widgets.widgets.controls import Controls
from phik_widgets.widgets.destinations import named_destination
from phik_widgets.widgets.drawing import ViewGroup
from phik_widgets.widgets.findings import Findings
from phik_widgets.widgets.frontend import CodeBox
from phik_widgets.widgets.global_bars import GlobalCorrelations
from phik_widgets.widgets.heatmaps import CorrelationHeatmap, SignificanceHeatmap
from phik_widgets.widgets.keeping import Keeper
from phik_widgets.widgets.ranking import TargetRanking
from phik_widgets.widgets.static_output import StaticOutput
from phik_widgets.widgets.table import ContingencyTable
from phik_widgets.widgets.view import View

#: A wider matrix shows its structure only when it is clustered.
_MOST_COLUMNS_IN_DATA_ORDER = 19


class Tab(NamedTuple):
    label: str
    tip: str
    #: None for the page that is always there.
    build: Callable[[PhikModel], View] | None
    needs_whole_matrix: bool


_TABS = {
    "target": Tab("Target", "Every other column against the target", TargetRanking, False),
    "phik": Tab("φK", "How strongly each pair of columns is related", CorrelationHeatmap, True),
    "significance": Tab("Significance", "How sure each relation is", SignificanceHeatmap, True),
    "global": Tab("Global", "Which columns the others account for, or duplicate", GlobalCorrelations, True),
    "findings": Tab(
        "Findings", "The families, their links and what the groups change, in words", Findings, False
    ),
    "bins": Tab(
        "Tune bins", "Move the edges of the open pair's columns, or have them suggested", None, False
    ),
}


@takes_settings
class Explorer(View):
    """The controls, the matrices, the findings, the open pair and its bins, all on one model.

    Parameters
    ----------
    data : frame, path or PhikModel
        The table, or a model to share with other widgets.

    Attributes
    ----------
    model : PhikModel
        The settings and the results. The screen follows whatever is assigned there.
    tab : {"phik", "significance", "global", "findings", "target", "bins"}
        The open tab.
    controls, contingency_table, bin_editor : widget
        The parts that are always on show.
    correlation_heatmap, significance_heatmap, global_correlations, findings : widget
        The pages of the tabs. Each is built when it is first used.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> explorer = pw.Explorer(pw.datasets.car_insurance())
    >>> explorer.tab = "findings"
    >>> explorer.contingency_table.mode = "observed"
    >>> explorer.close()
    """

    tab = t.Enum(list(_TABS), "phik", help="The open tab.")
    _shows_notes = True

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)
        if self._owns_model:
            is_wide = len(self._live.opened.source.columns) > _MOST_COLUMNS_IN_DATA_ORDER
            self._live.take_first_look(settings.get("order", "cluster" if is_wide else "data"))
        self._live.look(wants_story=True)
        self._keeper = Keeper(self._live, self._refresh)
        show_still = partial(setattr, self._keeper.storage, "still")
        self._static_output = StaticOutput(self._live, self.model.to_code, show_still)
        self._still_class = self._static_output.css_class
        #: Shown once the kernel has stopped.
        self._last_code = CodeBox(_dom_classes=("phik-last-code",), state={"code": ""})
        with self._making_parts():
            self.controls = Controls(self.model)
            self.contingency_table = ContingencyTable(self.model)
            self.bin_editor = BinEditor(self.model)
        self._pages: dict[str, View] = {}
        self._open_page = ""
        self._target: Hashable | None = None
        self._by: Hashable | None = None
        self._tab_row = Bar("phik-header")
        self._left = box([self._tab_row], "phik-half")
        halves = box([self._left, box([self.contingency_table], "phik-half")], "phik-halves")
        self._beneath = box([self.bin_editor], "phik-beneath")
        self._start([halves, self._beneath], "phik-explorer")
        self.observe(self._turn_page, "tab")
        self._keeper.begin_after_cell()

    @property
    def correlation_heatmap(self) -> CorrelationHeatmap:
        """The matrix of φK, or of matched φ if that is the measure."""
        return cast(CorrelationHeatmap, self._page("phik"))

    @property
    def significance_heatmap(self) -> SignificanceHeatmap:
        """The matrix of Z."""
        return cast(SignificanceHeatmap, self._page("significance"))

    @property
    def global_correlations(self) -> GlobalCorrelations:
        """Global φK as bars, and the columns that duplicate others."""
        return cast(GlobalCorrelations, self._page("global"))

    @property
    def findings(self) -> Findings:
        """The significant pairs, in sentences."""
        return cast(Findings, self._page("findings"))

    def _page(self, name: str) -> View:
        with self._group.lock:
            if name not in self._pages:
                build = _TABS[name].build
                assert build is not None
                with self._making_parts():
                    page = self._pages[name] = build(self.model)
                self._set_hidden(page, name != self.tab)
                if self.comm is None:
                    page.close()
                else:
                    self._left.children += (page,)
            return self._pages[name]

    def _around(self, children: Sequence[Any]) -> list[Any]:
        above = [self._last_code, self._keeper.offer, self.controls]
        return [*above, *super()._around(children), self._keeper.storage]

    def _turn_page(self, _: object) -> None:
        if ViewGroup.is_drawing():
            return
        self._refresh()
        state = self._live.state
        if _TABS[self.tab].needs_whole_matrix and state.request.target is not None and not state.closed:
            self._try(whole_matrix=True)

    def _answer_new_question(self, target: Hashable | None, by: Hashable | None) -> None:
        """Open the tab that has the answer."""
        if target != self._target and (target is not None or self.tab == "target"):
            self.tab = "phik" if target is None else "target"
        if by is not None and by != self._by and self.tab != "target":
            self.tab = "findings"
        self._target, self._by = target, by

    def _place_bin_editor(self) -> None:
        """Put the bin editor beside the pair on its own tab, and otherwise under the figures."""
        beside, beneath = ([self.bin_editor], []) if self.tab == "bins" else ([], [self.bin_editor])
        self._left.children = [self._tab_row, *self._pages.values(), *beside]
        self._beneath.children = beneath

    def _follow(self, state: State) -> None:
        request = state.request
        self._keeper.follow(state)
        if self._notes is not None:
            self._notes.footer = self._keeper.footer
        # A drag would send the script with every step.
        if not state.busy:
            self._last_code.state = {"code": self.model.to_code()}
        self._answer_new_question(request.target, request.by)
        labels = {name: tab.label for name, tab in _TABS.items()}
        if request.target is None and self.tab != "target":
            del labels["target"]
        labels["phik"] = MEASURES[request.settings.measure].title
        options = [Option(label, name, _TABS[name].tip) for name, label in labels.items()]
        self._tab_row.show(Tabs("View", self.tab, partial(setattr, self, "tab"), options))
        if self.tab != self._open_page:
            self._open_page = self.tab
            self._place_bin_editor()
            if self.tab != "bins":
                self._page(self.tab)
            for name, page in self._pages.items():
                self._set_hidden(page, name != self.tab)

    def _bundle(self) -> dict[str, Any]:
        return self._static_output.bundle(super()._bundle())

    def _ipython_display_(self) -> None:
        if named_destination() is not None:
            # That takes one output. IPython understands this error, and asks for the bundle instead.
            raise NotImplementedError
        if not self._closed:
            self._static_output.display_beside(super()._bundle(), self._host_metadata())

    def __repr__(self) -> str:
        return "<φK explorer: live in JupyterLab, Notebook 7 and Voila>"

    def sleep(self) -> bool:
        if sleeps := super().sleep():
            self._static_output.close()
        return sleeps

    def close(self) -> None:
        if hasattr(self, "_static_output"):
            self._static_output.close()
        super().close()


def keeper_of(explorer: Explorer) -> Keeper:
    """What keeps the explorer's edits, for the app's page."""
    return explorer._keeper


@takes_settings
def explore(data: Any, **settings: Unpack[ModelKeywords]) -> Explorer:
    """See which columns of a table depend on each other, how strongly, and in which cells.

    With `target` or `by`, `bins` starts as "auto" and `measure` as "matched_phi", unless they are given.

    Parameters
    ----------
    data : frame, path or PhikModel
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, a file, or a model. It is never changed.

    Returns
    -------
    Explorer
        A widget for JupyterLab, Notebook 7 and Voila. Its `model` holds the settings and the results,
        and its `tab` is the open tab.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> explorer = pw.explore(pw.datasets.car_insurance(), target="car_size")
    >>> explorer.tab, explorer.model.wait().pair
    ('target', ('mileage', 'car_size'))
    >>> explorer.close()
    """
    return Explorer(data, **settings)
