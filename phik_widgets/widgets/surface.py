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


def _geometry(panel: Panel) -> dict[str, Any]:
    return {
        **{name: round(pixels, 2) for name, pixels in panel.area._asdict().items()},
        "rows": panel.rows,
        "columns": panel.columns,
        "opens": panel.cell_of is not None,
        "selected": panel.selected,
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
        self._told: Tooltip | None = None

    def show(self, picture: Picture) -> None:
        self.picture = picture
        held(self)
        self.state = {
            "name": picture.name,
            "width": picture.width,
            "panels": [*map(_geometry, picture.panels)],
        }
        self._tell()

    def _panel_at(self, spot: Spot | None) -> Panel | None:
        """None if the picture has changed since the browser named the spot, and no longer has it."""
        panels = self.picture.panels if self.picture else []
        if spot is None or spot.panel >= len(panels):
            return None
        panel = panels[spot.panel]
        return panel if spot.row < panel.rows and spot.column < panel.columns else None

    def hear(self, message: dict[str, Any]) -> None:
        """A message from the browser: "point" at a spot, "open" it, or "leave"."""
        spot = None if message["type"] == "leave" else Spot(*(int(message[name]) for name in Spot._fields))
        if message["type"] != "open":
            self._pointed, self._told = spot, None
            self._tell()
        elif spot and self._pick and (panel := self._panel_at(spot)) and panel.cell_of:
            self._pick(*panel.cell_of(spot.row, spot.column))

    def _tell(self) -> None:
        """Send the tooltip of the spot last pointed at, unless the browser has it already."""
        spot = self._pointed
        if spot is None or (panel := self._panel_at(spot)) is None:
            return
        if (tooltip := panel.describe(spot.row, spot.column)) != self._told:
            self._told = tooltip
            self.send({**spot._asdict(), **tooltip._asdict()})
