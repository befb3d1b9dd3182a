"""A view of one grid, with a zoom for grids that have too many cells to label."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from phik_widgets.analysis.settings.keywords import given
from phik_widgets.display.grid_picture import grid_picture, laid_out_picture, layout_of
from phik_widgets.display.grids import Grid
from phik_widgets.display.picture import Picture
from phik_widgets.widgets.bar import Bar, Button, Item, Text
from phik_widgets.widgets.boxes import box, show
from phik_widgets.widgets.plot import Plot, Saveable
from phik_widgets.widgets.view import View

#: Room for one zoomed cell with its number, and for the labels around the cells.
_ZOOMED_WIDTH, _ZOOMED_HEIGHT = 34, 22
_LABEL_ROOM = 160
_FEWEST_ZOOMED = 4


class GridView(Saveable, View):
    #: Takes what `cell_of` gives for the place that was clicked.
    _pick: Callable[..., None]

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **given(**settings))
        self._plot = Plot(self._redraw, self._pick)
        self._footer = Bar("phik-footer")
        #: For the first row and the first column in view. They are made when first needed.
        self._sliders: list[Any] = []
        self._wants_zoom = self._is_crowded = False
        self._centred_on: tuple[int, int] | None = None

    def _switch_zoom(self) -> None:
        if not self._sliders:
            self._add_sliders()
        self._wants_zoom = not self._wants_zoom
        self._redraw()

    def _add_sliders(self) -> None:
        for name in ("Rows", "Columns"):
            slider = w.IntSlider(description=name, readout=False, tooltip=f"Move through the {name.lower()}")
            self._on_input(slider, self._redraw)
            self._sliders.append(slider)
        children = list(self.children)
        children.insert(children.index(self._footer), box(self._sliders, "phik-zoom"))
        self.children = children

    @staticmethod
    def _window(slider: Any, size: int, fitting: float, wanted: int | None) -> range:
        length = min(size, max(_FEWEST_ZOOMED, int(fitting)))
        # Not held: the browser must have the range before the value.
        slider.max = size - length
        if wanted is not None and not slider.value <= wanted < slider.value + length:
            slider.value = max(0, wanted - length // 2)
        return range(slider.value, slider.value + length)

    def _zoomed_picture(self, grid: Grid, height: float, selected: tuple[int, int] | None) -> Picture:
        # A new selection brings the window to it; the sliders then move freely.
        row, column = selected if selected and selected != self._centred_on else (None, None)
        self._centred_on, width = selected, self._plot.width
        down = (height - _LABEL_ROOM) / _ZOOMED_HEIGHT
        across = (width - _LABEL_ROOM) / _ZOOMED_WIDTH
        rows = self._window(
            self._sliders[0], len(grid.rows), min(down, across) if grid.is_matrix else down, row
        )
        columns = self._window(self._sliders[1], len(grid.columns), across, column)
        inside = None
        if selected is not None and selected[0] in rows and selected[1] in columns:
            inside = rows.index(selected[0]), columns.index(selected[1])
        picture = grid_picture(grid.part(rows, columns), width, height, self._plot.theme, inside)
        picture.panels[0] = picture.panels[0]._replace(cell_of=lambda i, j: (rows[i], columns[j]))
        return picture

    def _grid_picture(self, grid: Grid, height: float, selected: tuple[int, int] | None) -> Picture:
        layout = layout_of(grid, self._plot.width, height)
        self._is_crowded = layout.is_crowded
        if self._is_crowded and self._wants_zoom:
            return self._zoomed_picture(grid, height, selected)
        self._centred_on = None
        return laid_out_picture(grid, layout, self._plot.theme, selected)

    def _show_footer(self, *items: Item | None, caption: str = "") -> None:
        zoomed = self._is_crowded and self._wants_zoom
        for slider in self._sliders:
            show(slider, zoomed and slider.max > 0)
        tip = "Show a part of the grid with every label and number"
        self._footer.show(
            Text(caption, style="phik-in-words") if caption else None,
            Button("Zoom", self._switch_zoom, zoomed, tip=tip) if self._is_crowded else None,
            Text("Hover for names and numbers.", style="phik-caption")
            if self._is_crowded and not zoomed and not any(items)
            else None,
            *items,
            self._save_buttons(),
        )
