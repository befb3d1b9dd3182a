"""The static matrix that a saved notebook shows when there is no kernel.

JupyterLab prefers a widget to the HTML in the same output even when that widget is dead. So the matrix
is an output of its own, which the live explorer's stylesheet hides.
"""

from __future__ import annotations

import contextlib
import threading
from typing import Any

from IPython.display import display

from phik_widgets.model.model import PhikModel
from phik_widgets.sharing.static import static_matrix

#: How long displaying waits for first results, so that a notebook run without a browser saves them.
_FIRST_WAIT = 2.0
#: The matrix is rewritten once the settings have been left alone for this long.
_QUIET_SECONDS = 1.0
#: In place of a dead widget JupyterLab leaves a line of bare text, which the matrix below makes pointless.
_HIDE_DEAD_WIDGET = (
    "<style>.jp-OutputArea:not(.phik-live) > :has(+ * .phik-stand-in) > .jp-OutputArea-output"
    " { font-size: 0; > * { font-size: initial; } }</style>"
)


def _bundle(markup: str) -> dict[str, str]:
    return {"text/html": _HIDE_DEAD_WIDGET + markup}


class StaticOutput:
    def __init__(self, model: PhikModel) -> None:
        self._model = model
        self._handle: Any = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        self._written = ""

    def markup(self) -> str:
        if self._model._state.results is None:
            with contextlib.suppress(Exception):  # the live widget shows any failure
                self._model.wait(_FIRST_WAIT)
        return static_matrix(self._model._state.results)

    def display_beside(self, widget_bundle: dict[str, Any]) -> None:
        display(widget_bundle, raw=True)  # type: ignore[no-untyped-call]
        self._written = self.markup()
        bundle = _bundle(self._written)
        if self._handle is not None:
            self._handle.display(bundle, raw=True)
            return
        self._handle = display(bundle, raw=True, display_id=True)  # type: ignore[no-untyped-call]
        if self._handle is not None:
            self._model._listeners.append(self._schedule)

    def _schedule(self) -> None:
        state = self._model._state
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if not state.busy and not state.closed and self._schedule in self._model._listeners:
                self._timer = threading.Timer(_QUIET_SECONDS, self._rewrite)
                self._timer.daemon = True
                self._timer.start()

    def _rewrite(self) -> None:
        if (markup := static_matrix(self._model._state.results)) != self._written:
            self._written = markup
            self._handle.update(_bundle(markup), raw=True)

    def close(self) -> None:
        if self._schedule in self._model._listeners:
            self._model._listeners.remove(self._schedule)
        self._schedule()
