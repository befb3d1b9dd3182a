"""The four main controls, and the panel behind "More"."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from phik_widgets.analysis.notes import counted
from phik_widgets.analysis.settings import explanation
from phik_widgets.model.state import State
from phik_widgets.stats._significance import SAMPLINGS
from phik_widgets.widgets import binning
from phik_widgets.widgets.more import MoreSettings
from phik_widgets.widgets.parts import box, caption, styled, toggle
from phik_widgets.widgets.view import View, as_parts


def _slide_to(slider: Any, value: float) -> None:
    """A value set from code may lie beyond the slider's usual range."""
    with slider.hold_sync():
        slider.max = max(slider.max, value)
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
        self._more: MoreSettings | None = None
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
        self._try(**{name: value})

    def _open_more(self, opened: bool) -> None:
        if self._more is None:
            with as_parts():
                self._more = MoreSettings(self.model)
            self._more_box.children = [self._more]
        self._more_box.layout.display = None if opened else "none"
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
        _slide_to(self._inputs["noise_c"], settings.noise_c)
        _slide_to(self._inputs["z_threshold"], settings.z_threshold)
        self._inputs["sampling"].value = settings.sampling
        tuned = len(binning.hand_tuned(state))
        self._captions["bins"].value = (
            f"Keeps the edges set for {counted(tuned, 'column')}." if tuned else explanation("bins")
        )
