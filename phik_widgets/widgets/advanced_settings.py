"""The panel behind "More": the columns, and the settings that most analyses never need."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

from phik_widgets.analysis.settings.declarations import DECLARATIONS, DESIGN, Settings, explanation
from phik_widgets.errors import display_name
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.stats.g_test import METHODS
from phik_widgets.widgets.bar import Bar, Checkbox, Group, Input, Number, Option, Picker, Text
from phik_widgets.widgets.boxes import box
from phik_widgets.widgets.column_list import ColumnList
from phik_widgets.widgets.frontend import CodeBox
from phik_widgets.widgets.view import View


class Flag(NamedTuple):
    label: str
    #: The value of the setting that a tick stands for.
    ticked: bool
    caption: str


_FLAGS = {
    "quantile": Flag("Quantile bins", True, explanation("quantile")),
    "noise_correction": Flag("Noise correction", True, explanation("noise_correction")),
    "dropna": Flag("Keep missing values", False, "In every column, as a level of their own."),
    "drop_underflow": Flag("Keep underflow", False, "Values below the first edge get a bin."),
    "drop_overflow": Flag("Keep overflow", False, "Values above the last edge get a bin."),
}
_ORDERS = [Option("as in the data", "data"), Option("by clustering", "cluster")]
_METHODS = [Option(method, method) for method in METHODS]


def _explained(control: Input, caption: str) -> Group:
    return Group([control, Text(caption, style="phik-caption")], style="phik-option")


class AdvancedSettings(View):
    def __init__(self, model: PhikModel) -> None:
        super().__init__(model)
        self._columns = ColumnList(self._live, self._apply)
        self._options = Bar("phik-option-grid")
        self._code = CodeBox()
        self._refusal = ""
        self._start([self._columns, box([self._options, self._code], "phik-more-side")], "phik-more")

    def _apply(self, **settings: Any) -> None:
        self._refusal = self._try(**settings)
        self._refresh()

    def _set(self, name: str, value: Any) -> None:
        self._apply(**{name: value})

    def _flag(self, name: str, settings: Settings) -> Group:
        flag = _FLAGS[name]
        is_ticked = settings.value_for(name, ...) == flag.ticked
        checkbox = Checkbox(flag.label, is_ticked, lambda ticked: self._set(name, ticked == flag.ticked))
        return _explained(checkbox, flag.caption)

    def _design_pickers(self, name: str, state: State) -> Group:
        """A picker for a setting's column and, for nested units, one more for each unit within it."""
        chosen = state.request.settings.columns_named_in(name)
        is_nested = DECLARATIONS[name].names == "nested"

        def choose(place: int, column: Hashable | None) -> None:
            units = [each for each in (*chosen[:place], column, *chosen[place + 1 :]) if each is not None]
            excluded = {"weights": None} if name == "survey_weights" and column is not None else {}
            self._apply(**{name: units if is_nested else column}, **excluded)

        def picker(place: int, column: Hashable | None) -> Picker:
            free = (each for each in state.selection.source.columns if each == column or each not in chosen)
            options = [Option("(none)", None), *(Option(display_name(each), each) for each in free)]
            label = (
                f"Within {display_name(chosen[place - 1])}" if place else name.replace("_", " ").capitalize()
            )
            return Picker(label, column, partial(choose, place), options)

        shown = [*chosen, None] if is_nested or not chosen else chosen
        first, *finer = (picker(place, column) for place, column in enumerate(shown))
        return Group([_explained(first, explanation(name)), *finer], style="phik-option")

    def _follow(self, state: State) -> None:
        settings = state.request.settings
        order = Picker("Order", state.request.order, partial(self._set, "order"), _ORDERS)
        method = Picker("Method", settings.method, partial(self._set, "method"), _METHODS)
        levels = Number(
            "Max levels", settings.max_categories, lambda n: self._set("max_categories", n or None)
        )
        self._options.show(
            *(self._design_pickers(name, state) for name in (*DESIGN, "exposure")),
            _explained(order, "Clustering puts related columns together."),
            _explained(method, explanation("method")),
            _explained(levels, "Rarer levels are merged; 0 merges none."),
            *(self._flag(name, settings) for name in _FLAGS),
            Text(self._refusal, role="alert", style="phik-refusal") if self._refusal else None,
        )
        self._columns.follow(state)
        self._code.state = {"code": self.model.to_code()}
