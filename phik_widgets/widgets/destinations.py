"""Where a view that is being displayed will appear, if that is not the running cell's own output."""

from __future__ import annotations

import traceback
from typing import Any

import ipywidgets as w
from IPython.display import display

from phik_widgets.widgets.boxes import open_widgets

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def named_destination() -> Any:
    """The `Output` of an `append_display_data`, the id of a `DisplayHandle`, or None.

    IPython does not tell an object why it is formatted, so this looks at the calls under way.
    """
    for frame, _ in traceback.walk_stack(None):
        if frame.f_code is w.Output.append_display_data.__code__:
            return frame.f_locals["self"]
        if frame.f_code is display.__code__:
            return frame.f_locals["display_id"]
    return None


def destinations() -> list[Any]:
    """The named destination, or else each `Output` whose `with` block is running."""
    if (named := named_destination()) is not None:
        return [named]
    return [widget for widget in open_widgets() if isinstance(widget, w.Output) and widget.msg_id]


class PlaceInOutput:
    """A widget's place in an `Output`. The browser may report it late or never, so only a removal counts."""

    def __init__(self, output: Any, model_id: str) -> None:
        self._output, self._model_id = output, model_id
        output.observe(self._follow, "outputs")

    def _is_among(self, outputs: Any) -> bool:
        views = (each.get("data", {}).get(_WIDGET_VIEW, {}) for each in outputs)
        return any(view.get("model_id") == self._model_id for view in views)

    def _follow(self, change: Any) -> None:
        if self._is_among(change.old) and not self._is_among(change.new):
            self._output.unobserve(self._follow, "outputs")
            self._output = None

    @property
    def lasts(self) -> bool:
        return self._output is not None and self._output.comm is not None
