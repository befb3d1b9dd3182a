"""The Python ends of the browser modules that belong to the figures."""

from __future__ import annotations

import traitlets as t

from phik_widgets.widgets.frontend import Module, browser_source


class Surface(Module):
    """Reports the width and theme of its parent box, and the grid cell under the pointer there."""

    _esm = browser_source("surface.js")

    width = t.Int(560).tag(sync=True)
    dark = t.Bool(False).tag(sync=True)

    def tell(self, row: int, column: int, title: str, lines: list[tuple[str, str]]) -> None:
        """Show a tooltip, if the pointer is still over that cell."""
        self.send({"row": row, "column": column, "title": title, "lines": lines})


class EdgeEditor(Module):
    _esm = browser_source("edge_editor.js")
