"""What every widget shares: following a model, showing its status, and cleaning up."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import ipywidgets as w

from phik_widgets.analysis.results import Results
from phik_widgets.errors import SettingError
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.widgets.boxes import close_parts, styled
from phik_widgets.widgets.drawing import ViewGroup, afterwards
from phik_widgets.widgets.frontend import Frame
from phik_widgets.widgets.status import Notes, Status

_building = threading.local()


@contextmanager
def as_parts() -> Iterator[None]:
    """Views made inside this block belong to another, which shows the status and the notes for them."""
    before = getattr(_building, "parts", False)
    _building.parts = True
    try:
        yield
    finally:
        _building.parts = before


class View(w.VBox):  # type: ignore[misc]
    """A subclass builds its widgets, calls `_start` with them, and draws in `_draw` or `_follow`."""

    _shows_notes = False
    _dims_when_stale = True
    _has_stand_in = False
    #: The attributes that hold widgets which are not always among the children, to be closed with the rest.
    unsynced: tuple[str, ...] = ()

    def __init__(self, data: Any, **settings: Any) -> None:
        owns_model = not isinstance(data, PhikModel)
        if not owns_model and settings:
            data.update(**settings)
        self.model: PhikModel = PhikModel(data, **settings) if owns_model else data
        self._owns_model = owns_model
        self._group = ViewGroup.of(self.model)
        self._drawing = False
        self._drawn: Results | None = None
        self._paused = False
        self._frame: Frame | None = None
        self._status: Status | None = None
        self._notes: Notes | None = None
        super().__init__()

    def _start(self, children: Sequence[Any], *classes: str) -> None:
        if not getattr(_building, "parts", False):
            self._frame = Frame()
            classes = (*classes, "phik-whole")
            self._status = Status(self.model)
            self._notes = Notes() if self._shows_notes else None
            children = [self._frame, *self._around(children)]
        self.children = children
        styled(self, "phik", *classes)
        self._group.views.append(self._refresh)
        self._refresh()

    def _around(self, children: Sequence[Any]) -> list[Any]:
        return (
            [part.widget for part in (self._status,) if part]
            + [*children]
            + [n.widget for n in (self._notes,) if n]
        )

    def _follow(self, state: State) -> None:
        """Called on every change of the model."""

    def _draw(self, results: Results) -> None:
        """Called when there are new results, or on `_redraw`."""

    def _refresh(self) -> None:
        with self._group.burst():
            if self.comm is None or self._paused or self._drawing:
                return
            self._drawing = True
            try:
                # Read under the stage's lock: whichever thread comes last then draws the newest state.
                self._show(self.model._state)
            finally:
                self._drawing = False

    def _show(self, state: State) -> None:
        self._follow(state)
        if state.results is not None and state.results is not self._drawn:
            self._draw(state.results)
            self._drawn = state.results
        for part in (self._status, self._notes):
            if part is not None:
                part.show(state)
        if self._frame is not None:
            flags = {"stale": self._dims_when_stale and state.stale, "hasStandIn": self._has_stand_in}
            afterwards(partial(setattr, self._frame, "state", flags))

    def _redraw(self, *_: object) -> None:
        with self._group.lock:
            self._drawn = None
            self._refresh()

    def _pause(self, paused: bool) -> None:
        """A view on a hidden tab draws nothing until it is shown again."""
        self._paused = paused
        self._refresh()

    def _on_input(self, widget: Any, action: Callable[[Any], None]) -> None:
        """Act on the widget's new value, unless a view is setting it from the model."""

        def changed(change: Any) -> None:
            if not ViewGroup.is_drawing():
                action(change.new)

        widget.observe(changed, "value")

    def _try(self, **settings: Any) -> str:
        """Change the model, and return why not if it refuses."""
        try:
            self.model.update(**settings)
        except SettingError as error:
            return str(error)
        return ""

    def close(self) -> None:
        """Free this widget's parts, and its model too if the widget made it."""
        if getattr(self, "comm", None) is None:
            return
        if self._refresh in self._group.views:
            self._group.views.remove(self._refresh)
        if self._owns_model:
            self.model.close()
        with self._group.lock:
            super().close()
            close_parts(self)
