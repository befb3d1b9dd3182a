"""Tuning the bins and the order of levels by hand."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Unpack

from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.checks import column_name, require_columns
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.data.coding import Bins, Levels
from phik_widgets.display.curve import curve_picture
from phik_widgets.errors import SettingError, quoted
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Bar, Button, Item, Text
from phik_widgets.widgets.binning import suggest
from phik_widgets.widgets.boxes import box, set_class, show, styled
from phik_widgets.widgets.edge_editor import EdgeEditor
from phik_widgets.widgets.level_editor import LevelEditor
from phik_widgets.widgets.plot import Plot
from phik_widgets.widgets.view import View


@takes_settings
class BinEditor(View):
    """Edits an interval column's bins on its histogram, and a categorical column's order of levels.

    Every edit is written to the model's `bins` or `level_order`, and Ctrl+Z takes it back. Beside the
    editors, a curve shows how much the open pair's strength depends on the number of bins.

    Parameters
    ----------
    data : PhikModel, frame or path
        A model to share with other widgets, or a table for which the widget makes its own.
    column : column name, optional
        The column to edit. By default the editor follows both columns of the open pair.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> editor = pw.BinEditor(pw.datasets.car_insurance(), "mileage", bins={"mileage": [0, 50_000, 200_000]})
    >>> editor.model.wait().contingency.observed.shape
    (2, 6)
    >>> editor.close()
    """

    def __init__(self, data: Any, column: Hashable | None = None, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)
        self._column, live = column, self._live
        if column is not None:
            try:
                require_columns(
                    "column", [column_name("column", column)], live.state.selection.source.columns
                )
            except SettingError:
                self.close()
                raise
            live.watch(column)
        #: For each column an editor of either kind. The one that does not apply hides itself.
        self._editors = [
            (EdgeEditor(live, self._refresh), LevelEditor(live, self._refresh))
            for _ in range(2 if column is None else 1)
        ]
        self._curved: Results | None = None
        self._curve = Plot(self._redraw)
        self._head = Bar("phik-wrap")
        #: The target of the last suggestion for all columns, and what it left uncut.
        self._uncut: tuple[Hashable, str] = None, ""
        editors = [editor for both in self._editors for editor in both]
        parts = [*editors, styled(self._curve.widget, "phik-curve")]
        self._start([self._head, box(parts, "phik-editors")], "phik-bin-editor")

    def _follow(self, state: State) -> None:
        if (results := state.results) is None:
            return
        # A new pair's histograms come a moment after its table. Emptying the editors meanwhile would flicker.
        awaited = state.busy and results.cross_checks is None
        set_class(self, "phik-outdated", awaited and bool(state.activity))
        if awaited and self._drawn is not None:
            return
        codings = [*map(results.coding_of, results.pair if self._column is None else [self._column])]
        for coding, (edges, levels) in zip(codings, self._editors, strict=True):
            edges.show(state, coding if isinstance(coding, Bins) else None)
            levels.show(state, coding if isinstance(coding, Levels) else None)
        has_curve = any(isinstance(coding, Bins) and coding.column in results.pair for coding in codings)
        show(self._curve.widget, has_curve)
        if has_curve and (self._drawn is None or results is not self._curved):
            self._curved = results
            self._curve.show(curve_picture(results, self._curve.width, self._curve.theme))
        if self._column is None:
            self._head.show(*self._for_target(results))
        else:
            unused = f"{quoted(self._column)} is not analysed, so there is nothing to tune."
            self._head.show(Text(unused, style="phik-empty") if codings[0] is None else None)

    def _for_target(self, results: Results) -> list[Item | None]:
        target = results.target
        columns = [
            each.column for each in results.plan.codings if isinstance(each, Bins) and each.column != target
        ]
        if target is None or not columns:
            return []

        def tell(uncut: str) -> None:
            self._uncut = target, uncut

        def suggest_all() -> None:
            tell("")
            suggest(self._live, columns, target, tell)

        tip = (
            f"For every interval column, the fewest round edges that keep its relation with {quoted(target)}"
        )
        uncut = self._uncut[1] if self._uncut[0] == target else ""
        remark = Text(uncut, role="status", style="phik-caption") if uncut else None
        return [Button("Suggest bins for all columns", suggest_all, tip=tip), remark]
