"""The Python ends of the browser modules in `js/src`."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import anywidget
import traitlets as t

from phik_widgets.widgets.drawing import ViewGroup, held

_PACKAGED = Path(__file__).with_name("js")
# A wheel carries the modules inside the package; a checkout has them beside it.
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "js" / "src"
_IMPORT = re.compile(r'^import \{.*\} from "\./(?P<name>.+)";$', re.MULTILINE)


def browser_source(name: str) -> str:
    """The file with those that it imports put in place, since anywidget loads a module from one string."""
    source = (_FOLDER / name).read_text(encoding="utf-8")
    return _IMPORT.sub(lambda found: browser_source(found["name"]), source)


def _nothing(*_: object) -> None:
    pass


class Module(anywidget.AnyWidget):
    """Draws `state`, and passes the messages from the browser to one handler."""

    state: t.Dict[str, Any] = t.Dict().tag(sync=True)
    #: The stylesheet lays it out, which spares a Layout widget.
    layout = None
    #: For late_start.js, since anywidget does not tell a module its own id.
    comm_id = t.Unicode().tag(sync=True)

    def __init__(self, handle: Callable[[dict[str, Any]], None] | None = None, **traits: Any) -> None:
        super().__init__(**traits)
        if handle is not None:
            self.on_msg(lambda _, content, buffers: handle({**content, "buffers": buffers}))

    def open(self) -> None:
        if self.comm is None:
            self.comm_id = self._model_id = uuid.uuid4().hex
        super().open()


class Frame(Module):
    """Brings the stylesheets, carries the bursts, keeps keys from the notebook, and dims what stays stale.

    `undo` is called for Ctrl+Z. `resend` is called when the page has missed messages, with True if it has
    heard none before, as when it was loaded from the kernel's list of widgets.
    """

    _esm = browser_source("frame.js")
    _dom_classes = t.Tuple(("phik-frame",)).tag(sync=True)
    _css = "".join(
        map(
            browser_source,
            (
                "style.css",
                "controls.css",
                "lists.css",
                "figures.css",
                "filters.css",
                "editors.css",
                "app.css",
            ),
        )
    )

    def __init__(
        self,
        undo: Callable[[], None] = _nothing,
        group: ViewGroup | None = None,
        resend: Callable[[bool], None] = _nothing,
    ) -> None:
        self._undo, self._group, self.resend = undo, group, resend
        super().__init__(self._hear)

    def open(self) -> None:
        #: Whether a browser has said that it can take a burst's messages as one.
        self.delivers = False
        self.reported_busy: bool | None = None
        self._n_posted = 0
        self._has_late_page = False
        super().open()

    def show(self, state: dict[str, Any]) -> None:
        held(self)
        self.state = state

    def post(self, busy: bool, updates: Sequence[Any] = (), buffers: Sequence[Any] = ()) -> None:
        self._n_posted += 1
        self.reported_busy = busy
        self.send({"number": self._n_posted, "busy": busy, "updates": updates}, list(buffers))

    def _hear(self, message: dict[str, Any]) -> None:
        if self._group is None:
            return
        match message["type"]:
            case "undo":
                self._undo()
            case "shown":
                self.delivers = message["delivers"]
                # A page may hear this widget before it has built the others, whose changes it drops.
                if self._has_late_page:
                    self.resend(True)
                self._group.answer(self)
            case "waiting":
                self._group.answer(self)
            case "missed" if message["all"]:
                self._has_late_page = True
                self.resend(True)
            case "missed":
                self._group.resend()


class CodeBox(Module):
    _esm = browser_source("code_box.js")
