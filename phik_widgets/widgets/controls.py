"""The four main controls, the pickers for a question, and the way to "More" and the guide."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, Unpack

import ipywidgets as w

from phik_widgets.analysis.settings.declarations import MEASURE_NAMES, explanation
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.errors import counted, display_name
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.stats.g_test import SAMPLINGS
from phik_widgets.widgets import binning
from phik_widgets.widgets.advanced_settings import AdvancedSettings
from phik_widgets.widgets.bar import Bar, Button, Group, Option, Picker, Text
from phik_widgets.widgets.boxes import box, set_class, styled
from phik_widgets.widgets.filters import FilterPanel, chips
from phik_widgets.widgets.guide import guide_page
from phik_widgets.widgets.sliders import Tenths, slide_to
from phik_widgets.widgets.view import View

_MEASURES = [Option(name, measure) for measure, name in MEASURE_NAMES.items()]
_PANELS = {"Filter": FilterPanel, "More": AdvancedSettings}
_TIPS = {
    "target": "Rank every other column by how much it tells about this one",
    "adjust_for": "Compare rows that are alike in these columns. Pick one after another",
    "by": "Show the open pair in each group, and find the relations that the groups change",
    "measure": "What the matrix and Findings go by. Matched φ means the same on every table shape",
    "auto": "Equally full bins, as many as the rows support. Extreme values cannot squeeze them",
    "Filter": "Keep only some rows, by a column’s values or a range",
    "More": "Columns, missing values, order, method and code",
}


def _column_options(state: State, chosen: Hashable | None, taken: Hashable | None) -> list[Option]:
    results = state.results
    named = dict(zip(results.columns, results.names, strict=True)) if results else {}
    named.pop(taken, None)
    if chosen is not None:
        named.setdefault(chosen, display_name(chosen))
    return [Option("(none)", None), *(Option(name, column) for column, name in named.items())]


def _adjusting_options(state: State) -> list[Option]:
    """The choices of `adjust_for`. That of a column adds it to those chosen, or takes it out again."""
    adjust_for = state.request.adjust_for
    chosen = adjust_for if isinstance(adjust_for, list) else []
    columns = {each.value: each.label for each in _column_options(state, None, state.request.target)[1:]}
    columns |= {column: display_name(column) for column in chosen if column not in columns}
    return [
        *([Option(", ".join(columns[column] for column in chosen), chosen)] if chosen else []),
        Option("(nothing)", None),
        Option("all other columns", ...),
        *(Option(f"drop {columns[c]}", [other for other in chosen if other != c] or None) for c in chosen),
        *(Option(name, [*chosen, column]) for column, name in columns.items() if column not in chosen),
    ]


def _auto_tip(state: State) -> str:
    tuned = len(binning.hand_tuned(state))
    return _TIPS["auto"] + (f". Edges set by hand stay, in {counted(tuned, 'column')}" if tuned else "")


@takes_settings
class Controls(View):
    """The question, which is a target, groups or a filter, and under it the tuning.

    That is the bins, the noise constant c, the sampling scheme, the Z threshold and the measure. "More" has
    the rest.

    Parameters
    ----------
    data : frame, path or PhikModel
        The table, or a model to share with other widgets.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.

    Examples
    --------
    >>> import ipywidgets, phik_widgets as pw
    >>> model = pw.PhikModel(pw.datasets.car_insurance(), bins=5)
    >>> panel = ipywidgets.VBox([pw.Controls(model), pw.CorrelationHeatmap(model)])
    >>> panel.children[0].model.bins
    5
    """

    _dims_when_stale = False

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)
        plain = {"layout": w.Layout()}
        slider = {**plain, "style": w.SliderStyle()}
        tenths = {**slider, "min": 0, "step": 0.1, "readout_format": ".1f"}
        self._inputs = {
            "bins": w.IntSlider(10, min=2, max=50, description="Bins", **slider),
            "noise_c": w.FloatSlider(max=5, description="Noise c", **tenths),
            "sampling": w.Dropdown(options=SAMPLINGS, description="Sampling", **plain),
            "z_threshold": w.FloatSlider(max=10, description="Z ≥", **tenths),
        }
        self._tenths = {name: Tenths(self._inputs[name]) for name in ("noise_c", "z_threshold")}
        for name, control in self._inputs.items():
            styled(control, f"phik-{name}").tooltip = explanation(name)
            self._on_input(control, partial(self._set, name))
        self._auto, self._measure = Bar("phik-auto-switch"), Bar("phik-last")
        bins, *others = self._inputs.values()
        self._tuning = box([bins, self._auto, *others, self._measure], "phik-tuning")
        self._questions = Bar("phik-questions")
        self._panels: dict[str, View] = {}
        self._open_panel = ""
        self._refusal = ""
        self._followed: object = None
        self._start([self._questions, self._tuning], "phik-controls")

    def _set(self, name: str, value: Any) -> None:
        if name == "bins":
            self._live.remember_bin_count(value)
            value = binning.with_count(self._live.state, value)
        elif name in self._tenths:
            with self._group.burst():
                value = self._tenths[name].users_move(value, getattr(self.model, name))
            if value is None:
                return
        self._try(**{name: value})

    def _toggle_auto(self) -> None:
        state = self._live.state
        self._try(bins=binning.with_count(state, state.bin_count if binning.is_auto(state) else "auto"))

    def _choose(self, name: str, value: Any) -> None:
        if name in ("target", "by"):
            self._refusal = self._attempt(partial(self._live.ask, name, value))
        else:
            self._refusal = self._try(**{name: value})
        self._refresh()

    def _toggle_panel(self, name: str) -> None:
        self._open_panel = "" if name == self._open_panel else name
        if name not in self._panels:
            with self._making_parts():
                self._panels[name] = _PANELS[name](self.model)
            below = self.children.index(self._tuning) + 1
            self.children = (*self.children[:below], self._panels[name], *self.children[below:])
        for other, panel in self._panels.items():
            self._set_hidden(panel, other != self._open_panel)
        self._refresh()

    def _follow(self, state: State) -> None:
        self._show_questions(state)
        # Only a change of settings may move a control: the user's hand may be on it.
        if (followed := (state.request.settings, state.results is None)) != self._followed:
            self._followed = followed
            self._show_settings(state)

    def _show_settings(self, state: State) -> None:
        settings, is_auto = state.request.settings, binning.is_auto(state)
        slide_to(self._inputs["bins"], binning.common_count(state))
        set_class(self._inputs["bins"], "phik-auto", is_auto)
        self._inputs["sampling"].value = settings.sampling
        remarks = []
        for name, slider in self._tenths.items():
            slider.show(exact := getattr(settings, name))
            if round(exact, 1) != exact:
                remarks.append(f"{name} is {exact:.10g} exactly.")
        self._auto.show(Button("auto", self._toggle_auto, is_auto, tip=_auto_tip(state)))
        self._measure.show(
            self._picker("Measure", "measure", settings.measure, _MEASURES),
            Text(" ".join(remarks), style="phik-caption phik-whole-line") if remarks else None,
        )

    def _picker(self, label: str, name: str, value: Any, options: list[Option]) -> Picker:
        return Picker(
            label, value, partial(self._choose, name), options, tip=_TIPS[name], style=f"phik-{name}"
        )

    def _show_questions(self, state: State) -> None:
        request, results, size = state.request, state.results, ""
        if results is not None:
            size = f"{results.rows_text}, {counted(len(results.order), 'column')}"

        panels = [
            Button(name, partial(self._toggle_panel, name), name == self._open_panel, tip=_TIPS[name])
            for name in _PANELS
        ]
        rows, conditions = Text(size, style="phik-size phik-caption"), chips(self._live, state)
        self._questions.show(
            self._picker(
                "Target", "target", request.target, _column_options(state, request.target, request.by)
            ),
            self._picker("Adjust for", "adjust_for", request.adjust_for, _adjusting_options(state))
            if request.target is not None
            else None,
            self._picker("Split by", "by", request.by, _column_options(state, request.by, request.target)),
            Group(
                [None if conditions else rows, *panels, Button("How to read this", guide_page)],
                style="phik-push",
            ),
            Group([rows, *conditions], key="chips", style="phik-chips phik-whole-line")
            if conditions
            else None,
            Text(self._refusal, role="alert", style="phik-refusal phik-whole-line")
            if self._refusal
            else None,
        )
