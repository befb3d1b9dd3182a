"""Draws a `Grid`: its cells, numbers, marks, totals and legend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phik_widgets.display import text
from phik_widgets.display.grids import Grid
from phik_widgets.display.layout import (
    FONT,
    GAP,
    SMALL_FONT,
    GridLayout,
    Room,
    cell_texts,
    grid_layout,
    widest,
)
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme, colour_table
from phik_widgets.display.picture import Area, CellFills, Panel, Picture, Text

DOT = "•"
_MOST_NUMBERED_CELLS = 1600
#: In a smaller cell, a mark that could be seen would hide the colour.
_SMALLEST_MARKED_CELL = 3.0
_TOTALS_HEIGHT = 16.0
_TALLEST_MATRIX = 640.0


def write_numbers(picture: Picture, grids: Sequence[Grid], layout: GridLayout) -> bool:
    """Fill each panel, all in one format. Returns whether there was room to dot the outliers."""
    if grids[0].values.size > _MOST_NUMBERED_CELLS:
        return False
    values, colours = np.stack([grid.values for grid in grids]), [grid.colours().tolist() for grid in grids]
    inks = colour_table(picture.theme, grids[0].ramp).inks
    width, height = layout.cell_width, layout.cell_height

    def put(content: str, cell: list[int], x: float, y: float, font: float) -> None:
        panel, row, column = cell
        area, ink = layout.areas[panel], inks[colours[panel][row][column]]
        picture.texts.append(
            Text(content, area.left + column * width + x, area.top + row * height + y, font, ink)
        )

    filled = ~np.isnan(values)
    texts, font = cell_texts(values[filled].tolist(), grids[0].formats, layout)
    for content, cell in zip(texts, np.argwhere(filled).tolist(), strict=False):
        put(content, cell, width / 2, height / 2, font)
    # A dot goes in the corner of an outlier cell, where that leaves the number clear.
    clear = width - font * widest(texts) >= 14 or height >= font + 10
    if not (clear and min(width, height) >= 8):
        return False
    for panel, grid in enumerate(grids):
        for cell in [] if grid.outliers is None else np.argwhere(grid.outliers & filled[panel]).tolist():
            put(DOT, [panel, *cell], width - 4.5, 4.5, font)
    return True


def _legend(grid: Grid, width: float, dotted: bool) -> Legend:
    key, doubtful = grid.key_with(DOT if dotted else None), grid.doubtful is not None and grid.doubtful.any()
    return Legend(
        [grid.shading.scale, Key(key) if key else None, Key("warning", "doubt") if doubtful else None], width
    )


def _row_totals(grid: Grid) -> list[str]:
    """Each row's, then the whole table's, then their name."""
    if (margin := grid.row_totals) is None:
        return []
    count = text.COUNT_FORMATS[0] if grid.total < 1e6 else text.abbreviated
    write = count if margin.formats is text.COUNT_FORMATS else margin.formats[1]
    return [*map(write, margin.values.tolist()), count(grid.total), margin.name]


def layout_of(grid: Grid, width: float, height: float) -> GridLayout:
    """Totals get room unless a row or column would then go without its label."""
    free = height - _legend(grid, width, dotted=True).height
    room = Room(width, free, grid.row_title, grid.column_title, square=grid.is_matrix)
    if totals := _row_totals(grid):
        wider = replace(room, right=widest(totals) * SMALL_FONT + GAP, under=_TOTALS_HEIGHT)
        if not (layout := grid_layout(grid.rows, grid.columns, wider)).skips_labels:
            return layout
    return grid_layout(grid.rows, grid.columns, room)


def matrix_height(count: int) -> float:
    """The most height that suits a matrix of so many columns, with its labels and legend."""
    return min(_TALLEST_MATRIX, max(400, 30 * count)) + 110


def _write_totals(picture: Picture, grid: Grid, layout: GridLayout) -> None:
    if not layout.room.under or grid.column_totals is None:
        return
    area, margin = layout.areas[0], grid.column_totals
    right, under = area.right + layout.room.right, area.bottom + _TOTALS_HEIGHT / 2 + 1
    places = [*area.top + (np.arange(len(grid.rows)) + 0.5) * layout.cell_height, under, under + FONT + 4]
    for content, y in zip(_row_totals(grid), places, strict=True):
        picture.write(content, right, y, SMALL_FONT, "end", faint=True)
    texts, font = cell_texts(margin.values.tolist(), margin.formats, layout)
    for column, content in enumerate(texts):
        x = area.left + (column + 0.5) * layout.cell_width
        picture.write(content, x, under, min(font, SMALL_FONT), "middle", faint=True)
    if texts and area.left >= widest([margin.name]) * SMALL_FONT + GAP:
        picture.write(margin.name, area.left - GAP, under, SMALL_FONT, "end", faint=True)


def _cells(picture: Picture, grid: Grid, layout: GridLayout) -> CellFills:
    """With their marks of doubt."""
    area, colours, side = layout.areas[0], grid.colours(), min(layout.cell_width, layout.cell_height)
    if grid.doubtful is not None and side >= _SMALLEST_MARKED_CELL:
        row, column = np.nonzero(grid.doubtful)
        inset, size = min(0.75, side / 10), min(11.0, max(min(4.5, 0.6 * side), 0.34 * side))
        picture.doubt_marks(
            area.left + column * layout.cell_width + inset, area.top + row * layout.cell_height + inset, size
        )
    return CellFills(area, colours, grid.ramp)


def cell_panel(grid: Grid, area: Area, selected: tuple[int, int] | None) -> Panel:
    return Panel(area, len(grid.rows), len(grid.columns), grid.describe, lambda *cell: cell, selected)


def grid_picture(
    grid: Grid, width: float, height: float, theme: Theme, selected: tuple[int, int] | None = None
) -> Picture:
    """At most this tall. Cells that are too small lose their numbers first, then some of their labels."""
    layout, picture = layout_of(grid, width, height), Picture(grid.name, theme, width)
    picture.cells = _cells(picture, grid, layout)
    dotted = write_numbers(picture, [grid], layout)
    layout.write_labels(picture)
    _write_totals(picture, grid, layout)
    picture.panels.append(cell_panel(grid, layout.areas[0], selected))
    return _legend(grid, width, dotted).finish(picture, math.ceil(layout.bottom))
