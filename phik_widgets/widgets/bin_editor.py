"""Tuning the bins by hand."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from phik_widgets.analysis.results import Results
from phik_widgets.analysis.settings import column_name, require_columns
from phik_widgets.data.coding import Bins
from phik_widgets.display.text import escaped
from phik_widgets.errors import SettingError, quoted
from phik_widgets.model.state import State
from phik_widgets.widgets.boxes import box, caption, set_class, show, styled
from phik_widgets.widgets.column_editor import ColumnEditor
from phik_widgets.widgets.curve import BinCurve
from phik_widgets.widgets.view import View


class BinEditor(View):
    """Histograms whose bin edges can be dragged, added, deleted and typed, in step with `model.bins`.

    Args:
        data: A model or a frame.
        column: The column to edit. None follows the interval columns of the open pair.
    """

    def __init__(self, data: Any, column: Hashable | None = None, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._column = column
        if column is not None:
            try:
                require_columns(
                    "column", [column_name("column", column)], self.model._state.selection.source.columns
                )
            except SettingError:
                self.close()
                raise
            self.model._watch(column)
        self._editors = [ColumnEditor(self.model, self._refresh) for _ in range(2 if column is None else 1)]
        self._curved: Results | None = None
        self._curve = BinCurve(self._redraw)
        heading = styled(caption("φK against the number of bins"), "phik-heading")
        hint = caption("The flatter, the less the bins matter.")
        self._curve_box = box([heading, self._curve.widget, hint], "phik-curve")
        self._nothing = styled(caption(), "phik-empty")
        editors = box([*(editor.widget for editor in self._editors), self._curve_box], "phik-editors")
        self._start([editors, self._nothing], "phik-bin-editor")

    def _subjects(self, results: Results | None) -> list[Bins]:
        if results is None:
            return []
        codings = map(results.coding_of, results.pair if self._column is None else [self._column])
        return [coding for coding in codings if isinstance(coding, Bins)]

    def _follow(self, state: State) -> None:
        # A new pair's histograms come a moment after its table. Emptying the editors meanwhile would flicker.
        awaited = state.busy and state.results is not None and state.results.cross_checks is None
        set_class(self, "phik-outdated", awaited and bool(state.activity))
        if awaited and self._drawn is not None:
            return
        if state.results is not None and (self._drawn is None or state.results is not self._curved):
            self._curved = state.results
            self._curve.draw(state.results)
        subjects = self._subjects(state.results)
        for index, editor in enumerate(self._editors):
            editor.show(state, subjects[index] if index < len(subjects) else None)
        in_pair = state.results is not None and any(bins.column in state.results.pair for bins in subjects)
        show(self._curve_box, in_pair)
        show(self._nothing, state.results is not None and not subjects)
        which = "Neither column of this pair is" if self._column is None else f"{quoted(self._column)} is not"
        self._nothing.value = escaped(f"{which} an interval column, so there are no bins to tune.")
