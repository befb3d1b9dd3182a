"""What every widget shares: following a model, showing its status, sleeping and closing."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Unpack

import ipywidgets as w

from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.diagnostic import spelt, text_of
from phik_widgets.display.controls import as_control
from phik_widgets.errors import SettingError
from phik_widgets.model.live import live_of
from phik_widgets.model.model import ModelKeywords, PhikModel
from phik_widgets.model.state import State
from phik_widgets.widgets.boxes import close_parts, is_used_outside, resume, styled, suspend, widgets_under
from phik_widgets.widgets.drawing import ViewGroup, afterwards
from phik_widgets.widgets.frontend import Frame
from phik_widgets.widgets.reruns import note_use
from phik_widgets.widgets.resending import Resender
from phik_widgets.widgets.status import Notes, Status

_building = threading.local()


class View(w.VBox):  # type: ignore[misc]
    """A subclass builds its widgets, calls `_start` with them, and draws in `_draw` or `_follow`."""

    _shows_notes = False
    _dims_when_stale = True
    #: The class of the still picture that this view hides while it is live.
    _still_class = ""
    #: The attributes that hold widgets which are not always among the children, to be closed with the rest.
    unsynced: tuple[str, ...] = ()

    @takes_settings
    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        owns_model = not isinstance(data, PhikModel)
        if not owns_model and settings:
            data.update(**settings)
        self.model: PhikModel = PhikModel(data, **settings) if owns_model else data
        self._owns_model = owns_model
        self._live = live_of(self.model)
        self._group = ViewGroup.of(self._live)
        #: The outermost view, which shows the status and the notes for its parts.
        self._whole: View = getattr(_building, "whole", None) or self
        self._drawn: Results | None = None
        self._drawing = self._paused = self._shown_alone = self._closed = False
        #: While this view sleeps, the widgets that it has to open again.
        self._suspended: list[Any] = []
        self._frame: Frame | None = None
        self._resender = Resender()
        self._status: Status | None = None
        self._notes: Notes | None = None
        super().__init__()

    @contextmanager
    def _making_parts(self) -> Iterator[None]:
        """Make views inside this block parts of this one."""
        self._wake()
        before, _building.whole = getattr(_building, "whole", None), self._whole
        try:
            yield
        finally:
            _building.whole = before

    def _start(self, children: Sequence[Any], *classes: str) -> None:
        if self._whole is self:
            self._frame = Frame(self._live.undo, self._group, self._resend)
            with self._group.lock:
                self._group.senders.add(self._frame)
            classes = (*classes, "phik-whole")
            self._status = Status(self._live, with_advice=self._shows_notes)
            self._notes = Notes(self._live) if self._shows_notes else None
            children = [self._frame, *self._around(children)]
            note_use(self)
        with self.hold_sync():
            self.children = children
            styled(self, "phik", *classes)
        self._group.add(self._refresh)
        self._refresh()

    def _around(self, children: Sequence[Any]) -> list[Any]:
        return [part for part in (self._status, *children, self._notes) if part is not None]

    def _follow(self, state: State) -> None:
        """Follow any change of the model."""

    def _draw(self, results: Results) -> None:
        """Draw new results, or the same ones on `_redraw`."""

    def _refresh(self) -> None:
        with self._group.burst():
            if self.comm is None or self._drawing or (self._paused and not self._shown_alone):
                return
            self._drawing = True
            try:
                # Read under the group's lock: whichever thread comes last then draws the newest state.
                self._show(self._live.state)
            finally:
                self._drawing = False

    def _show(self, state: State) -> None:
        self._follow(state)
        if state.results is not None and state.results is not self._drawn:
            self._draw(state.results)
            self._drawn = state.results
        for part in (self._status, self._notes):
            if part is not None:
                part.follow(state)
        if self._frame is not None:
            flags = {"stale": self._dims_when_stale and state.stale, "still": self._still_class}
            afterwards(partial(self._frame.show, flags))

    def _resend(self, everything: bool) -> None:
        with self._group.lock:
            self._resender.resend([*widgets_under(self), self], everything=everything)

    def _redraw(self, *_: object) -> None:
        with self._group.lock:
            self._drawn = None
            self._refresh()

    @staticmethod
    def _set_hidden(part: View, hidden: bool) -> None:
        """Hide or show a part. A hidden part draws nothing until it is shown again."""
        (part.add_class if hidden else part.remove_class)("phik-hidden")
        was_hidden, part._paused = part._paused, hidden
        if was_hidden:
            part._refresh()

    def _on_input(self, widget: Any, action: Callable[[Any], None]) -> None:
        """Act on the widget's new value, unless a view is setting it from the model."""

        def changed(change: Any) -> None:
            if not ViewGroup.is_drawing():
                action(change.new)

        widget.observe(changed, "value")

    def _try(self, **settings: Any) -> str:
        """Change the model, and return why not if it refuses."""
        return self._attempt(partial(self._live.update, settings, on_screen=True))

    @staticmethod
    def _attempt(change: Callable[[], None]) -> str:
        """Make a change, and return why not if the model refuses."""
        try:
            change()
        except SettingError as error:
            return spelt(text_of(error), as_control)
        return ""

    def sleep(self) -> bool:
        """Free the widgets until this one is next displayed, unless a widget of the user's holds any.

        Returns whether it sleeps or is closed. The model goes on working.
        """
        with self._group.lock:
            widgets = [widget for widget in (*widgets_under(self), self) if widget.comm is not None]
            if is_used_outside(widgets):
                return False
            for widget in reversed(widgets):
                if isinstance(widget, View):
                    self._group.remove(widget._refresh)
                suspend(widget)
            self._suspended += widgets
        return True

    def _wake(self) -> None:
        whole = self._whole
        if not whole._suspended:
            return
        with self._group.lock:
            widgets, whole._suspended = whole._suspended, []
            for widget in widgets:
                resume(widget)
                if isinstance(widget, View):
                    self._group.add(widget._refresh)
            self._group.refresh()
        note_use(whole)

    @property
    def model_id(self) -> Any:
        """The id of the widget's channel to the browser."""
        # A box asks for it when it is given this widget as a child.
        self._wake()
        return super().model_id

    def _bundle(self) -> dict[str, Any]:
        note_use(self._whole, displayed_as=self.model_id)
        self._shown_alone = True
        self._refresh()
        return dict(super()._repr_mimebundle_())

    def _host_metadata(self) -> dict[str, Any]:
        """The output's metadata.

        Colab draws no third-party widget unless its output says how. anywidget knows what to say.
        """
        frame = self._whole._frame
        shown = None if frame is None else frame._repr_mimebundle_()
        return {} if shown is None else shown[1]

    def _repr_mimebundle_(self, **options: Any) -> Any:
        bundle, metadata = self._bundle(), self._host_metadata()
        return (bundle, metadata) if metadata else bundle

    def close(self) -> None:
        """Free this widget's parts, and its model too if the widget made it."""
        if getattr(self, "_closed", True):
            return
        self._closed, self._suspended = True, []
        self._group.remove(self._refresh)
        if self._owns_model:
            self.model.close()
        with self._group.lock:
            super().close()
            close_parts(self)

    def __del__(self) -> None:
        """Do nothing.

        Only a closed or sleeping view is ever collected, and the user may have kept its model.
        """
