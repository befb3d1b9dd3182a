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
    SMALLEST_FONT,
    AxisLabels,
    GridLayout,
    Room,
    cell_texts,
    grid_layout,
    widest,
)
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme, colour_table
from phik_widgets.display.picture import Area, CellFills, Panel, Picture, Text, Tooltip
from phik_widgets.errors import display_name, some_of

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
    family = Key("family", "frame") if grid.families else None
    return Legend(
        [
            grid.shading.scale,
            Key(key) if key else None,
            Key("warning", "doubt") if doubtful else None,
            family,
        ],
        width,
    )


def _row_totals(grid: Grid) -> list[str]:
    """Each row's, then the whole table's, then their name."""
    if (margin := grid.row_totals) is None:
        return []
    count = text.COUNT_FORMATS[0] if grid.total < 1e6 else text.abbreviated
    write = count if margin.formats is text.COUNT_FORMATS else margin.formats[1]
    return [*map(write, margin.values.tolist()), count(grid.total), margin.name]


def layout_of(grid: Grid, width: float, height: float) -> GridLayout:
    """Totals, and the labels under a matrix, get room unless a row would then go without its label."""
    free = height - _legend(grid, width, dotted=True).height
    room = Room(width, free, grid.row_title, grid.column_title, square=grid.is_matrix)
    if totals := _row_totals(grid):
        wider = replace(room, right=widest(totals) * SMALL_FONT + GAP, under=_TOTALS_HEIGHT)
        if not (layout := grid_layout(grid.rows, grid.columns, wider)).skips_labels:
            return layout
    layout = grid_layout(grid.rows, grid.columns, room)
    if grid.rows == grid.columns and grid.is_matrix and layout.skips_labels:
        layout = grid_layout(grid.rows, grid.columns, replace(room, labels_columns=False))
    if layout.rows.skips and (names := [block.family.name for block in grid.families]):
        # The families are named in place of the rows, and need the room.
        return grid_layout([*names, *grid.rows[len(names) :]], grid.columns, layout.room)
    return layout


def height_naming_every_row(count: int) -> float:
    """Of a matrix, with two lines of legend."""
    return (SMALLEST_FONT + 0.6) * count + 42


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


def _with_family_names(grid: Grid, layout: GridLayout) -> GridLayout:
    """Where only some rows can have a label, those are the families, the largest first."""
    if not (layout.rows.skips and grid.families):
        return layout
    font = SMALL_FONT
    named: dict[int, str] = {}
    middles = {(block.rows.start + block.rows.stop - 1) // 2: block.family.name for block in grid.families}
    alone = (row for row in range(len(grid.rows)) if not any(row in block.rows for block in grid.families))
    for row in (*middles, *alone):
        is_inside = (min(row, len(grid.rows) - 1 - row) + 0.5) * layout.cell_height >= font / 2 - 2
        if is_inside and all(abs(row - other) * layout.cell_height > font + 0.5 for other in named):
            named[row] = middles.get(row, grid.rows[row])
    texts = text.shortened_apart(list(named.values()), [(layout.areas[0].left - GAP - 4) / font] * len(named))
    return replace(layout, rows=AxisLabels(list(named), texts, font))


def _outline_families(picture: Picture, grid: Grid, layout: GridLayout) -> list[int]:
    """A click on a family's labels picks its first cell on the diagonal. Returns the rows that name them."""
    area = layout.areas[0]
    naming: list[int] = []
    for block in grid.families:
        ends = np.array([block.rows.start, block.rows.stop])
        (left, right), (top, bottom) = (
            area.left + ends * layout.cell_width,
            area.top + ends * layout.cell_height,
        )
        picture.polygons(
            [left, right, right, left, left], [top, top, bottom, bottom, top], picture.theme.contrast, False
        )
        picture.boxes(area.left - 3.5, top + 1, area.left - 2, bottom - 1, picture.theme.contrast)
        naming += block.rows if layout.rows.skips else [block.central_row]
        names = [display_name(column) for column in block.family.columns]
        tooltip = Tooltip(
            f"Family of {names[0]}", (), f"{some_of(len(names), names.__getitem__, 12)}. Click to see them."
        )
        labels, first = (
            Area(0, float(top), area.left, float(bottom - top)),
            (block.rows.start, block.rows.start),
        )
        picture.panels.append(Panel(labels, 1, 1, lambda *_, t=tooltip: t, lambda *_, cell=first: cell))
    return naming


def cell_panel(grid: Grid, area: Area, selected: tuple[int, int] | None) -> Panel:
    return Panel(area, len(grid.rows), len(grid.columns), grid.describe, lambda *cell: cell, selected)


def grid_picture(
    grid: Grid, width: float, height: float, theme: Theme, selected: tuple[int, int] | None = None
) -> Picture:
    """At most this tall. Cells that are too small lose their numbers first, then some of their labels."""
    layout, picture = layout_of(grid, width, height), Picture(grid.name, theme, width)
    picture.cells = _cells(picture, grid, layout)
    dotted = write_numbers(picture, [grid], layout)
    _write_totals(picture, grid, layout)
    picture.panels.append(cell_panel(grid, layout.areas[0], selected))
    layout = _with_family_names(grid, layout)
    layout.write_labels(picture, _outline_families(picture, grid, layout))
    return _legend(grid, width, dotted).finish(picture, math.ceil(layout.bottom))
