"""The layer over a figure that is pointed at, focused and read aloud."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as w
import traitlets as t

from phik_widgets.display.picture import Panel, Picture, Tooltip
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source


class Spot(NamedTuple):
    panel: int
    row: int
    column: int


class EdgeDrag(NamedTuple):
    """One step of dragging an edge of a panel."""

    #: The same for all the steps of one drag.
    name: float
    #: 0 for an edge between rows, and 1 for one between columns. The rest is as in `Panel.edges`.
    side: int
    edge: int
    position: float


def _geometry(panel: Panel) -> dict[str, Any]:
    return {
        **{name: round(pixels, 2) for name, pixels in panel.area._asdict().items()},
        "rows": panel.rows,
        "columns": panel.columns,
        "opens": panel.cell_of is not None,
        "selected": panel.selected,
        "edges": [[round(edge, 4) for edge in side] for side in panel.edges] if any(panel.edges) else None,
    }


class Surface(Module):
    """Reports the space and theme that a figure has, outlines its selection, and shows its tooltips."""

    _esm = browser_source("surface.js")

    figure = t.Instance(w.Widget).tag(sync=True, **w.widget_serialization)
    width = t.Int(560).tag(sync=True, echo_update=False)
    #: The tallest figure that is in view together with the controls.
    room = t.Int(1000).tag(sync=True, echo_update=False)
    dark = t.Bool(False).tag(sync=True, echo_update=False)

    def __init__(self, figure: Any, pick: Callable[[int, int], None] | None) -> None:
        super().__init__(
            self.hear,
            figure=figure,
            _dom_classes=("phik-surface",),
            state={"name": "", "width": 1, "panels": []},
        )
        self.picture: Picture | None = None
        self._pick = pick
        self._pointed: Spot | None = None
        self._sent_tooltip: Tooltip | None = None
        self.on_drag: Callable[[EdgeDrag], None] | None = None

    def show(self, picture: Picture) -> None:
        self.picture = picture
        held(self)
        self.state = {
            "name": picture.name,
            "width": picture.width,
            "panels": [*map(_geometry, picture.panels)],
        }
        self._send_tooltip()

    def _panel_at(self, spot: Spot | None) -> Panel | None:
        """The panel at a spot.

        None if the picture has changed since the browser named the spot, and no longer has it.
        """
        panels = self.picture.panels if self.picture else []
        if spot is None or spot.panel >= len(panels):
            return None
        panel = panels[spot.panel]
        return panel if spot.row < panel.rows and spot.column < panel.columns else None

    def hear(self, message: dict[str, Any]) -> None:
        """A message from the browser: "point" at a spot, "open" it, "leave", or "drag" an edge."""
        if message["type"] == "drag":
            if self.on_drag is not None:
                self.on_drag(EdgeDrag(*(message[name] for name in EdgeDrag._fields)))
            return
        spot = None if message["type"] == "leave" else Spot(*(int(message[name]) for name in Spot._fields))
        if message["type"] != "open":
            self._pointed, self._sent_tooltip = spot, None
            self._send_tooltip()
        elif spot and self._pick and (panel := self._panel_at(spot)) and panel.cell_of:
            self._pick(*panel.cell_of(spot.row, spot.column))

    def _send_tooltip(self) -> None:
        """Send the tooltip of the spot last pointed at, unless the browser has it already."""
        spot = self._pointed
        if spot is None or (panel := self._panel_at(spot)) is None:
            return
        tooltip = panel.describe(spot.row, spot.column)
        if tooltip != self._sent_tooltip:
            self._sent_tooltip = tooltip
            self.send({**spot._asdict(), **tooltip._asdict()})
