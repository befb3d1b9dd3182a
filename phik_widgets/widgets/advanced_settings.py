"""The settings that most analyses never need, and the choice of columns."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import ipywidgets as w

from phik_widgets.analysis.settings import explanation
from phik_widgets.data.coding import Bins
from phik_widgets.display.text import escaped
from phik_widgets.errors import display_name
from phik_widgets.limits import MAX_LEVELS
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.stats.g_test import METHODS
from phik_widgets.widgets.boxes import box, caption, styled
from phik_widgets.widgets.frontend import CodeBox, ColumnList
from phik_widgets.widgets.view import View

#: A box for each flag: its label, and whether ticking it makes the setting False.
_FLAGS = {
    "quantile": ("Quantile bins", False),
    "noise_correction": ("Noise correction", False),
    "dropna": ("Keep missing values", True),
    "drop_underflow": ("Keep underflow", True),
    "drop_overflow": ("Keep overflow", True),
}
_EXPLANATIONS = {
    "dropna": "They become a level of their own.",
    "drop_underflow": "Values below the first edge get a bin.",
    "drop_overflow": "Values above the last edge get a bin.",
    "order": "Clustering puts related columns together.",
    "max_categories": "Rarer levels are merged; 0 merges none.",
}


def _chosen(state: State) -> list[Hashable]:
    wanted = state.request.settings.columns
    return list(state.selection.source.columns) if wanted is None else wanted


def _binned(state: State) -> list[Hashable]:
    named = state.request.settings.interval_cols
    if named is not None or state.results is None:
        return named or []
    plan = state.results.plan
    in_use = [coding.column for coding in plan.codings if isinstance(coding, Bins)]
    return in_use + [
        name
        for name, profile in state.results.profiles.items()
        if profile.scale and name not in plan.profiles
    ]


class AdvancedSettings(View):
    def __init__(self, model: PhikModel) -> None:
        super().__init__(model)
        self._inputs = {
            "order": w.Dropdown(
                options=[("as in the data", "data"), ("by clustering", "cluster")], description="Order"
            ),
            "method": w.Dropdown(options=METHODS, description="Method"),
            "max_categories": w.BoundedIntText(min=0, max=MAX_LEVELS, description="Max levels"),
            **{name: w.Checkbox(description=label, indent=False) for name, (label, _) in _FLAGS.items()},
        }
        controls = []
        for name, control in self._inputs.items():
            control.tooltip = _EXPLANATIONS.get(name) or explanation(name)
            self._on_input(control, partial(self._set, name))
            controls.append(box([control, caption(control.tooltip)], "phik-control", f"phik-{name}"))
        self._columns = ColumnList(self._change_column)
        self._code = CodeBox()
        self._refusal = styled(w.HTML(), "phik-refusal")
        self._revision = 0
        options = box([box(controls, "phik-options"), self._refusal, self._code], "phik-more-side")
        self._start([box([self._columns, options], "phik-more")])

    def _apply(self, **settings: Any) -> None:
        refusal = self._try(**settings)
        self._refusal.value = escaped(refusal)
        # The browser already shows the refused value, so it has to be sent the old one again.
        self._revision += bool(refusal)
        self._refresh()

    def _set(self, name: str, value: Any) -> None:
        if name in _FLAGS:
            value = value != _FLAGS[name][1]
        self._apply(**{name: value or None if name == "max_categories" else value})

    def _change_column(self, message: dict[str, Any]) -> None:
        state = self.model._state
        every = list(state.selection.source.columns)
        if message["type"] == "all":
            self._apply(columns=None if message["value"] else list(self.model.pair or every[:2]))
            return
        setting, present = (
            ("columns", _chosen(state)) if message["type"] == "include" else ("interval_cols", _binned(state))
        )
        wanted = set(present) - {every[message["index"]]} | (
            {every[message["index"]]} if message["value"] else set()
        )
        everything = setting == "columns" and len(wanted) == len(every)
        self._apply(**{setting: None if everything else [column for column in every if column in wanted]})

    def _follow(self, state: State) -> None:
        settings, results = state.request.settings, state.results
        self._inputs["order"].value = state.request.order
        self._inputs["method"].value = settings.method
        self._inputs["max_categories"].value = settings.max_categories or 0
        for name, (_, inverted) in _FLAGS.items():
            self._inputs[name].value = getattr(settings, name) != inverted
        chosen, binned = set(_chosen(state)), set(_binned(state))
        set_aside, profiles = (results.plan.set_aside, results.profiles) if results else ({}, {})
        rows = [
            {
                "name": display_name(column),
                "included": column in chosen,
                "interval": column in binned,
                "canBin": column in profiles and profiles[column].scale is not None,
                "remark": "the weights" if column == settings.weights else set_aside.get(column, ""),
            }
            for column in state.selection.source.columns
        ]
        self._columns.state = {"rows": rows, "revision": self._revision}
        self._code.state = {"code": self.model.to_code()}
