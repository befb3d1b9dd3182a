"""Draws a `Grid`: as SVG cells while there are few, and as one bitmap when there are many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bqplot as bq
import numpy as np
from numpy.typing import NDArray

from phik_widgets.display.grids import Grid, Tooltip
from phik_widgets.display.layout import (
    FONT,
    GAP,
    LEGEND_HEIGHT,
    TITLE_HEIGHT,
    GridLayout,
    cell_texts,
    grid_layout,
)
from phik_widgets.display.palette import BLANK, STEPS, colour_table
from phik_widgets.display.text import shortened, width_in_ems
from phik_widgets.widgets.boxes import close_parts
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.plot import Plot, assign

#: bqplot repaints this many SVG cells in about 100 ms.
_MOST_SVG_CELLS = 700
_LEGEND_FONT, _LEGEND_BAR = 11.0, 110.0


def _at_least_two(colours: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """bqplot flattens a grid of one row or column, so such a grid is drawn as two equal halves."""
    return np.tile(colours, [2 if size == 1 else 1 for size in colours.shape])


class GridPlot(Plot):
    def __init__(self, redraw: Callable[[object], None], pick: Callable[[int, int], None]) -> None:
        super().__init__(redraw, self._handle)
        self._pick = pick
        self._hovered: tuple[int, int] | None = None
        self._told: Tooltip | None = None
        self._shown: tuple[Grid, range, range] | None = None
        self._colour = bq.ColorScale(min=0, max=BLANK, colors=["#fff", "#fff"])
        blank = np.zeros((2, 2), np.uint8)
        scales = {"column": self.x, "row": self.y, "color": self._colour}
        self._cells = bq.GridHeatMap(color=blank, row=[0, 0, 0], column=[0, 0, 0], scales=scales)
        self._cells.on_element_click(
            lambda _, event: self._click(event["data"]["rowNum"], event["data"]["columnNum"])
        )
        self._bitmap, self._ramp = (
            bq.HeatMap(
                color=blank,
                x=[0, 0.01],
                y=[0, 0.01],
                scales={"x": self.x, "y": self.y, "color": self._colour},
            )
            for _ in range(2)
        )
        self._numbers = self.label("middle")
        self._row_labels, self._column_labels = self.label("end"), self.label("middle")
        self._row_title, self._column_title = self.label("middle", "bold"), self.label("middle", "bold")
        self._legend = self.label("start")
        self._outline = self.lines(stroke_width=2)

    def close(self) -> None:
        """Of the two marks for cells, at least one is outside the figure, where closing that misses it."""
        for mark in (self._cells, self._bitmap, *self._overlays()):
            close_parts(mark)
            mark.close()

    def _overlays(self) -> list[Any]:
        titles = [self._row_labels, self._column_labels, self._row_title, self._column_title]
        return [self._numbers, self._outline, *titles, self._ramp, self._legend]

    def _cell_at(self, row: int, column: int) -> tuple[int, int]:
        assert self._shown is not None
        _, rows, columns = self._shown
        return rows[min(row, len(rows) - 1)], columns[min(column, len(columns) - 1)]

    def _click(self, row: int, column: int) -> None:
        if self._shown is not None:
            self._pick(*self._cell_at(row, column))

    def _handle(self, message: dict[str, Any]) -> None:
        cell = int(message["row"]), int(message["column"])
        if message["type"] == "click":
            self._click(*cell)
        else:
            self._hovered, self._told = cell, None
            self._tell()

    def _tell(self) -> None:
        """Send the tooltip of the cell last hovered, unless the browser has it already."""
        if self._shown is None or self._hovered is None:
            return
        if (tooltip := self._shown[0].describe(*self._cell_at(*self._hovered))) != self._told:
            self._told = tooltip
            self.surface.tell(*self._hovered, *tooltip)

    def layout_of(self, grid: Grid, rows: range, columns: range, height: float) -> GridLayout:
        labels = grid.rows[rows.start : rows.stop], grid.columns[columns.start : columns.stop]
        titled = grid.marked is not None
        return grid_layout(*labels, self.available_width(), height, titled=titled, square=not titled)

    def draw(
        self, grid: Grid, rows: range, columns: range, height: float, selected: tuple[int, int] | None
    ) -> None:
        """Draw these rows and columns of the grid."""
        self.resize(height)
        self._shown = grid, rows, columns
        layout = self.layout_of(grid, rows, columns, height)
        window = np.s_[rows.start : rows.stop, columns.start : columns.stop]
        colours = grid.colours()[window]
        fills, inks = colour_table(self.theme, grid.ramp)
        assign(self._colour, colors=fills)
        mark = self._draw_cells(colours, layout)
        dotted = self._draw_numbers(grid, window, np.array(inks)[colours], layout)
        self._draw_labels(grid, layout, colours.shape)
        self._draw_legend(grid, layout, grid.key_with("•" if dotted else None))
        inside = selected is not None and selected[0] in rows and selected[1] in columns
        self._draw_outline(
            (selected[0] - rows.start, selected[1] - columns.start) if selected and inside else None, layout
        )
        self.figure.marks = [mark, *self._overlays()]
        held(self.surface)
        self.surface.state = {
            "left": layout.left / self.width,
            "top": layout.top / self.height,
            "width": layout.cell_width * len(columns) / self.width,
            "height": layout.cell_height * len(rows) / self.height,
            "rows": len(rows),
            "columns": len(columns),
            "reportClicks": mark is self._bitmap,
        }
        self._tell()

    def _draw_cells(self, colours: NDArray[np.uint8], layout: GridLayout) -> Any:
        n_rows, n_columns = colours.shape
        colours = _at_least_two(colours)
        x = self.across(layout.left + layout.cell_width * np.linspace(0, n_columns, colours.shape[1] + 1))
        y = self.down(layout.top + layout.cell_height * np.linspace(0, n_rows, colours.shape[0] + 1))
        if colours.size <= _MOST_SVG_CELLS:
            assign(self._cells, color=colours, row=y, column=x, stroke=self.theme.paper)
            return self._cells
        assign(self._bitmap, color=colours[::-1], x=(x[1:] + x[:-1]) / 2, y=(y[1:] + y[:-1])[::-1] / 2)
        return self._bitmap

    def _draw_numbers(self, grid: Grid, window: Any, inks: NDArray[np.str_], layout: GridLayout) -> bool:
        """Returns whether there was room to mark the outliers."""
        values = grid.values[window]
        few = values.size <= _MOST_SVG_CELLS
        row, column = np.nonzero(~np.isnan(values) & few)
        texts, font = cell_texts(values[row, column].tolist(), grid.formats, layout)
        row, column = row[: len(texts)], column[: len(texts)]
        x, y = layout.left + (column + 0.5) * layout.cell_width, layout.top + (row + 0.5) * layout.cell_height

        # A dot goes in the corner of an outlier cell, where that leaves the number clear.
        spare_width = layout.cell_width - font * max(map(width_in_ems, texts), default=0)
        clear = spare_width >= 14 or layout.cell_height >= font + 10
        dotted = few and clear and min(layout.cell_width, layout.cell_height) >= 8
        down, across = np.nonzero(grid.marked[window] & dotted if grid.marked is not None else [[]])
        x = np.concatenate([x, layout.left + (across + 1) * layout.cell_width - 4.5])
        y = np.concatenate([y, layout.top + down * layout.cell_height + 4.5])
        both_inks = [*inks[row, column].tolist(), *inks[down, across].tolist()]
        self.write(self._numbers, texts + ["•"] * len(down), x, y, font, both_inks)
        return dotted

    def _draw_labels(self, grid: Grid, layout: GridLayout, shape: tuple[int, ...]) -> None:
        ink, rows, columns = [self.theme.ink], layout.rows, layout.columns
        width, height = layout.cell_width * shape[1], layout.cell_height * shape[0]
        y = layout.top + (np.array(rows.cells) + 0.5) * layout.cell_height
        self.write(self._row_labels, rows.texts, layout.left - GAP, y, rows.font, ink)
        x = layout.left + (np.array(columns.cells) + 0.5) * layout.cell_width
        below = layout.top + height + GAP + (columns.font / 2 if columns.angle == 0 else 1)
        turn = {"rotate_angle": columns.angle, "align": "end" if columns.angle else "middle"}
        self.write(self._column_labels, columns.texts, x, below, columns.font, ink, **turn)
        down = [shortened(grid.row_title, height / FONT / 1.1)] if grid.row_title else []
        self.write(
            self._row_title, down, TITLE_HEIGHT / 2, layout.top + height / 2, FONT, ink, rotate_angle=-90
        )
        across = [shortened(grid.column_title, width / FONT / 1.1)] if grid.column_title else []
        self.write(self._column_title, across, layout.left + width / 2, layout.bottom + GAP, FONT, ink)

    def _draw_legend(self, grid: Grid, layout: GridLayout, key: str) -> None:
        low, high = grid.legend_ends()
        before, after = f"{grid.quantity}  {low}".replace(" ", "\u00a0"), high
        widths = [width_in_ems(part.replace("\u00a0", " ")) * _LEGEND_FONT for part in (before, after, key)]
        bar = max(30.0, min(_LEGEND_BAR, self.width - sum(widths) - 6 * GAP))
        spare = max(0.0, self.width - sum(widths) - bar - 6 * GAP)
        # A table's legend ignores its labels, and so need not be redrawn with them.
        start = min(layout.left, spare) if grid.marked is None else spare / 2
        middle = layout.bottom + TITLE_HEIGHT * bool(grid.column_title) + LEGEND_HEIGHT / 2
        bar_start = start + widths[0] + GAP
        x = [start, bar_start + bar + GAP, bar_start + bar + widths[1] + 4 * GAP]
        self.write(self._legend, [before, after, key], x, middle, _LEGEND_FONT, [self.theme.faint_ink])
        assign(
            self._ramp,
            color=np.tile(np.arange(STEPS, dtype=np.uint8), (2, 1)),
            x=self.across(np.linspace(bar_start, bar_start + bar, STEPS)),
            y=self.down([middle + 2.5, middle - 2.5]),
        )

    def _draw_outline(self, cell: tuple[int, int] | None, layout: GridLayout) -> None:
        if cell is None:
            assign(self._outline, visible=False)
            return
        # A very small cell gets a ring around it, since an outline would hide it.
        grow = 4.0 if min(layout.cell_width, layout.cell_height) < 14 else 0.0
        left, top = (
            layout.left + cell[1] * layout.cell_width - grow,
            layout.top + cell[0] * layout.cell_height - grow,
        )
        right, bottom = left + layout.cell_width + 2 * grow, top + layout.cell_height + 2 * grow
        # Ink with paper inside it, so that one of the two shows on any colour.
        inset = np.array([[2.0], [0.0]])
        x = np.array([left, right, right, left, left, right]) + inset * [1, -1, -1, 1, 1, -1]
        y = np.array([top, top, bottom, bottom, top, top]) + inset * [1, 1, -1, -1, 1, 1]
        colours = [self.theme.paper, self.theme.ink]
        assign(self._outline, x=self.across(x), y=self.down(y), colors=colours, visible=True)
