"""A view of one grid, with a zoom for grids that have too many cells to label."""

from __future__ import annotations

from typing import Any

import ipywidgets as w

from phik_widgets.display.grids import Grid
from phik_widgets.widgets.boxes import box, caption, show, toggle
from phik_widgets.widgets.grid_plot import GridPlot
from phik_widgets.widgets.plot import Saveable
from phik_widgets.widgets.view import View

#: Room for one zoomed cell with its number, and for the labels around the cells.
_ZOOMED_WIDTH, _ZOOMED_HEIGHT = 34, 22
_LABEL_ROOM = 180


class GridView(Saveable, View):
    _plot: GridPlot

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._plot = GridPlot(self._redraw, self._pick)
        self._zoom = toggle("Zoom", "Show a part of the grid with every label and number")
        self._first_row, self._first_column = (
            w.IntSlider(description=name, readout=False, tooltip=f"Move through the {name.lower()}")
            for name in ("Rows", "Columns")
        )
        self._zoom_hint = caption("Hover for names and numbers.")
        self._zoom_bar = box([self._zoom, self._zoom_hint, self._first_row, self._first_column], "phik-zoom")
        self._footer = box([self._zoom_bar, self._save_buttons()], "phik-footer")
        self._centred_on: object = None
        show(self._zoom_bar, False)
        for control in (self._zoom, self._first_row, self._first_column):
            self._on_input(control, self._redraw)

    def _pick(self, row: int, column: int) -> None:
        raise NotImplementedError

    def _window(self, slider: Any, size: int, fitting: int, wanted: int | None) -> range:
        length = min(size, max(4, fitting))
        # Not held: the browser must have the range before the value.
        slider.max = size - length
        if wanted is not None and not slider.value <= wanted < slider.value + length:
            slider.value = max(0, wanted - length // 2)
        show(slider, length < size)
        return range(slider.value, slider.value + length)

    def _draw_grid(self, grid: Grid, height: float, selected: tuple[int, int] | None) -> None:
        rows, columns = range(len(grid.rows)), range(len(grid.columns))
        crowded = self._plot.layout_of(grid, rows, columns, height).is_crowded
        zoomed = crowded and self._zoom.value
        show(self._zoom_bar, crowded)
        show(self._zoom_hint, not zoomed)
        if zoomed:
            # A new selection brings the window to it; the sliders then move freely.
            row, column = selected if selected and selected != self._centred_on else (None, None)
            across = int(self._plot.available_width() - _LABEL_ROOM) // _ZOOMED_WIDTH
            down = int(height - _LABEL_ROOM) // (_ZOOMED_WIDTH if grid.marked is None else _ZOOMED_HEIGHT)
            rows = self._window(self._first_row, len(rows), down, row)
            columns = self._window(self._first_column, len(columns), across, column)
        else:
            show(self._first_row, False)
            show(self._first_column, False)
        self._centred_on = selected if zoomed else None
        self._plot.draw(grid, rows, columns, height, selected)

    def close(self) -> None:
        is_open = getattr(self, "comm", None) is not None
        super().close()
        if is_open:
            self._plot.close()
