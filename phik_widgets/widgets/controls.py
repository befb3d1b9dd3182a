"""The four main controls, and the panel behind "More"."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from phik_widgets.analysis.notes import counted
from phik_widgets.analysis.settings import explanation
from phik_widgets.model.state import State
from phik_widgets.stats.g_test import SAMPLINGS
from phik_widgets.widgets import binning
from phik_widgets.widgets.advanced_settings import AdvancedSettings
from phik_widgets.widgets.boxes import box, caption, show, styled, toggle
from phik_widgets.widgets.view import View, as_parts

_IN_TENTHS = ("noise_c", "z_threshold")


def _slide_to(slider: Any, value: float) -> None:
    """A value set from code may lie beyond the slider's usual range."""
    # In two messages. Given both at once, the browser may cut the value to the old range and send that back.
    slider.max = max(slider.max, value)
    if round(slider.value, 1) != value:
        slider.value = value


class Controls(View):
    """Bins, the noise constant c, the sampling scheme and the Z threshold of a model or a frame."""

    _dims_when_stale = False

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._inputs = {
            "bins": w.IntSlider(10, min=2, max=50, description="Bins"),
            "noise_c": w.FloatSlider(min=0, max=5, step=0.1, readout_format=".1f", description="Noise c"),
            "sampling": w.Dropdown(options=SAMPLINGS, description="Sampling"),
            "z_threshold": w.FloatSlider(min=0, max=10, step=0.1, readout_format=".1f", description="Z ≥"),
        }
        self._captions = {name: caption(explanation(name)) for name in self._inputs}
        for name, control in self._inputs.items():
            control.tooltip = explanation(name)
            self._on_input(control, lambda value, name=name: self._set(name, value))  # type: ignore[misc]
        self._size = styled(w.HTML(), "phik-size")
        self._more_button = toggle("More", "Columns, missing values, order, method and code")
        self._more: AdvancedSettings | None = None
        self._more_box = box([], "phik-more-box")
        self._on_input(self._more_button, self._open_more)
        self._shown: object = None
        main = [box([self._inputs[n], self._captions[n]], "phik-control", f"phik-{n}") for n in self._inputs]
        self._start(
            [
                box([self._size, box(main, "phik-main-controls"), self._more_button], "phik-bar"),
                self._more_box,
            ],
            "phik-controls",
        )

    def _set(self, name: str, value: Any) -> None:
        if name == "bins":
            self.model._remember_bin_count(value)
            value = binning.with_count(self.model._state, value)
        elif name in _IN_TENTHS:
            # The browser may answer 6.6 with 6.600000000000001, which is no move of the user's.
            value = round(value, 1)
            if value == round(getattr(self.model, name), 1):
                return
        self._try(**{name: value})

    def _open_more(self, opened: bool) -> None:
        if self._more is None:
            with as_parts():
                self._more = AdvancedSettings(self.model)
            self._more_box.children = [self._more]
        show(self._more_box, opened)
        self._more._pause(not opened)

    def _follow(self, state: State) -> None:
        if state.results is not None:
            rows, columns = (
                counted(state.results.plan.n_rows, "row"),
                counted(len(state.results.order), "column"),
            )
            self._size.value = f"<span>{rows}</span> <span>{columns}</span>"
        settings = state.request.settings
        # Only a change of settings may move a control: the user's hand may be on it.
        if (settings, state.results is None) == self._shown:
            return
        self._shown = settings, state.results is None
        _slide_to(self._inputs["bins"], binning.common_count(state))
        for name in _IN_TENTHS:
            # The browser would move a value between two steps to the nearer, and send that back as a change.
            exact = getattr(settings, name)
            _slide_to(self._inputs[name], round(exact, 1))
            is_shown = round(exact, 1) == exact
            self._captions[name].value = explanation(name) if is_shown else f"Set to {exact:.10g} exactly."
        self._inputs["sampling"].value = settings.sampling
        tuned = len(binning.hand_tuned(state))
        self._captions["bins"].value = (
            f"Keeps the edges set for {counted(tuned, 'column')}." if tuned else explanation("bins")
        )
