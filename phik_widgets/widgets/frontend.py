"""The Python ends of the browser modules in `js/src`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets as t

_PACKAGED = Path(__file__).with_name("js")
# A wheel carries the modules inside the package; a checkout has them beside it.
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "js" / "src"


def browser_source(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


class Module(anywidget.AnyWidget):
    """Draws `state`, and passes the messages from the browser to one handler."""

    state: t.Dict[str, Any] = t.Dict().tag(sync=True)
    #: The stylesheet lays it out, which spares a Layout widget.
    layout = None

    def __init__(self, handle: Callable[[dict[str, Any]], None] | None = None, **traits: Any) -> None:
        super().__init__(**traits)
        if handle is not None:
            self.on_msg(lambda _, content, buffers: handle({**content, "buffers": buffers}))


class Frame(Module):
    """Brings the stylesheets, and dims its parent box when that stays stale."""

    _esm = browser_source("frame.js")
    _dom_classes = t.Tuple(("phik-frame",)).tag(sync=True)
    _css = "".join(map(browser_source, ("style.css", "figures.css", "app.css")))


class FindingList(Module):
    _esm = browser_source("finding_list.js")


class ColumnList(Module):
    _esm = browser_source("column_list.js")


class CodeBox(Module):
    _esm = browser_source("code_box.js")


class FileBar(Module):
    _esm = browser_source("file_bar.js")
