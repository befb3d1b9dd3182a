"""The static matrix that a saved notebook shows when there is no kernel.

JupyterLab prefers a widget to the HTML in the same output even when that widget is dead. So the matrix
is an output of its own, which that explorer hides while it is live.
"""

from __future__ import annotations

import contextlib
import threading
import uuid
from collections.abc import Callable
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from phik_widgets.display.text import escaped
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.undo import replaced_values
from phik_widgets.sharing.static import static_matrix
from phik_widgets.threads import try_start
from phik_widgets.widgets.status import error_text

#: How long displaying waits for first results, so that a notebook run without a browser saves them.
_FIRST_WAIT = 2.0
#: The matrix is rewritten once the settings have been left alone for this long.
_QUIET_SECONDS = 1.0
#: In place of a dead widget JupyterLab leaves a line of bare text, which the matrix below makes pointless.
_HIDE_DEAD_WIDGET = (
    "<style>.jp-OutputArea > :has(+ * .phik-stand-in) > .jp-OutputArea-output"
    " { font-size: 0; > * { font-size: initial; } }</style>"
)


def _widgets_can_run() -> bool:
    return hasattr(get_ipython(), "kernel")


class StaticOutput:
    """The still picture that a saved notebook keeps.

    `rewritten` is given the markup each time that the picture changes.
    """

    def __init__(
        self, live: LiveAnalysis, to_code: Callable[[], str], rewritten: Callable[[str], None]
    ) -> None:
        #: Of this picture alone, since a page may hold those of explorers that are no longer live.
        self.css_class = f"phik-still-{uuid.uuid4().hex[:12]}"
        self._live, self._to_code, self._rewritten = live, to_code, rewritten
        self._first_request = live.state.request
        self._handle: Any = None
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()
        self._written = ""

    def _markup(self) -> str:
        state = self._live.state
        failure = "" if state.error is None else error_text(state.error)
        still = static_matrix(state.results, self._first_request, failure, is_final=not _widgets_can_run())
        if not replaced_values(state.request, self._first_request):
            return still
        code = f'<pre style="user-select:all">{escaped(self._to_code())}</pre>'
        return f"{still}<details><summary>The code for these settings</summary>{code}</details>"

    def _beside_widget(self, markup: str) -> dict[str, str]:
        return {"text/html": f'{_HIDE_DEAD_WIDGET}<div class="{self.css_class}">{markup}</div>'}

    def _first_markup(self) -> str:
        with contextlib.suppress(Exception):  # a failure is shown, not raised
            if not _widgets_can_run():
                # Nothing can follow this picture.
                self._live.wait()
            elif self._live.state.results is None:
                self._live.wait(_FIRST_WAIT)
        return self._markup()

    def bundle(self, widget_bundle: dict[str, Any]) -> dict[str, Any]:
        """The output for a place that takes only one, or a program that does not display as IPython does."""
        live = widget_bundle if _widgets_can_run() else {"text/plain": widget_bundle["text/plain"]}
        return {**live, "text/html": self._first_markup()}

    def display_beside(self, widget_bundle: dict[str, Any], metadata: dict[str, Any]) -> None:
        display(widget_bundle, raw=True, metadata=metadata)  # type: ignore[no-untyped-call]
        if not _widgets_can_run():
            return
        self._written = self._first_markup()
        bundle = self._beside_widget(self._written)
        if self._handle is not None:
            self._handle.display(bundle, raw=True)
            return
        self._handle = display(bundle, raw=True, display_id=True)  # type: ignore[no-untyped-call]
        self._live.add_listener(self._schedule)
        self._schedule()

    def _schedule(self) -> None:
        state = self._live.state
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            if not state.busy and not state.closed and self._handle is not None:
                self._timer = threading.Timer(_QUIET_SECONDS, self._rewrite, [self._handle])
                self._timer.daemon = True
                if not try_start(self._timer):
                    self._rewrite(self._handle)

    def _rewrite(self, handle: Any) -> None:
        if (markup := self._markup()) != self._written:
            self._written = markup
            bundle = self._beside_widget(markup)
            handle.update(bundle, raw=True)
            self._rewritten(bundle["text/html"])

    def close(self) -> None:
        """Stop rewriting. The next display starts afresh."""
        self._live.remove_listener(self._schedule)
        self._handle = None
        self._schedule()
