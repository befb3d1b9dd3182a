"""Draws a `Grid`: its cells, numbers, marks, totals and legend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from phik_widgets.display import text
from phik_widgets.display.grids import Grid, name_tooltip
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
from phik_widgets.stats.checks import Bools, Ints

DOT = "•"
_MOST_NUMBERED_CELLS = 1600
#: In a smaller cell, a mark that could be seen would hide the colour.
_SMALLEST_MARKED_CELL, _SMALLEST_SIGNED_CELL, _LOWEST_DOTTED_CELL = 3.0, 5.0, 20.0
#: The greatest share of the cells that get a dot.
_MOST_DOTTED = 1 / 3
_NAME_MARK = 8.0
#: A cell of this height, or of this width, holds both a number and a sign.
_TALL_CELL, _WIDE_CELL = 24.0, 42.0
_TOTALS_HEIGHT = 16.0
_TALLEST_MATRIX = 640.0


def write_numbers(picture: Picture, grids: Sequence[Grid], layout: GridLayout) -> float:
    """Fill each panel, all in one format. Returns their font, or 0 if there was no room for any."""
    if grids[0].values.size > _MOST_NUMBERED_CELLS:
        return 0
    values, colours = np.stack([grid.values for grid in grids]), [grid.colours().tolist() for grid in grids]
    inks, filled = colour_table(picture.theme, grids[0].ramp).inks, ~np.isnan(values)
    texts, font = cell_texts(values[filled].tolist(), grids[0].formats, layout)
    for content, (panel, row, column) in zip(texts, np.argwhere(filled).tolist(), strict=False):
        area, ink = layout.areas[panel], inks[colours[panel][row][column]]
        x, y = area.left + (column + 0.5) * layout.cell_width, area.top + (row + 0.5) * layout.cell_height
        picture.texts.append(Text(content, x, y, font, ink))
    return font if texts else 0


def _by_ink(inks: NDArray[np.str_], wanted: Bools) -> Iterator[tuple[str, Ints, Ints]]:
    """Each ink of the wanted cells, with the rows and columns of those that have it."""
    for ink in np.unique(inks[wanted]).tolist():
        rows, columns = np.nonzero(wanted & (inks == ink))
        yield ink, rows, columns


def dot_outliers(picture: Picture, grids: Sequence[Grid], layout: GridLayout) -> bool:
    """Put a dot in the corner of each outlier cell, where that tells something. Returns whether it did.

    Where the colours are Z they set the outliers apart already, and dots on most cells would mark nothing.
    """
    outliers = [(g.outliers & ~np.isnan(g.values)) for g in grids if g.outliers is not None]
    width, height = layout.cell_width, layout.cell_height
    if grids[0].ramp == "diverging" or not outliers or width < 8 or height < _LOWEST_DOTTED_CELL:
        return False
    if not 0 < np.mean(outliers) <= _MOST_DOTTED:
        return False
    for grid, wanted, area in zip(grids, outliers, layout.areas, strict=True):
        inks = np.array(colour_table(picture.theme, grid.ramp).inks)[grid.colours()]
        for ink, rows, columns in _by_ink(inks, wanted):
            picture.circles(area.left + (columns + 1) * width - 4.5, area.top + rows * height + 4.5, 1.8, ink)
    return True


def _write_numbers_and_signs(picture: Picture, grid: Grid, layout: GridLayout) -> bool:
    """Write a grid's numbers and signs.

    A sign is a stroke beside the number, or across a cell without one. Returns whether there is any. Where a
    cell cannot hold both, the numbers stand below the diagonal and the signs above it.
    """
    area, width, height, signs = layout.areas[0], layout.cell_width, layout.cell_height, grid.signs
    if signs is None or not signs.any() or min(width, height) < _SMALLEST_SIGNED_CELL:
        write_numbers(picture, [grid], layout)
        return False
    is_tight = height < _TALL_CELL and width < _WIDE_CELL and grid.rows == grid.columns
    is_above = np.triu(np.full(signs.shape, is_tight), 1)
    font = write_numbers(picture, [replace(grid, values=np.where(is_above, np.nan, grid.values))], layout)
    reach, x, y = min(4.0, 0.28 * min(width, height)), width / 2, height / 2
    if font and is_above.any():
        signs = signs * is_above
    elif font:
        reach = 3.0 if width >= _WIDE_CELL else min(3.0, (height - font) / 4 - 0.5)
        x, y = width - reach - 3, height - reach - 2.2
    # Unsigned numbers are read as rising, so it is the falls that must catch the eye.
    table, colours = colour_table(picture.theme, grid.ramp), grid.colours()
    inks = np.where(signs < 0, np.array(table.inks)[colours], np.array(table.soft_inks)[colours])
    for ink, rows, columns in _by_ink(inks, signs != 0):
        across, down = area.left + columns * width + x, area.top + rows * height + y
        picture.slopes(across, down, signs[rows, columns], reach, ink)
    return True


def _legend(grid: Grid, width: float, dotted: bool, signed: bool) -> Legend:
    key = grid.key_with(DOT if dotted else None)
    return Legend(
        [
            grid.shading.scale,
            Key(key) if key else None,
            *([Key("rises", "rises"), Key("falls", "falls")] if signed else []),
            Key("warning", "doubt") if grid.has_doubts else None,
            Key("family", "frame") if grid.families else None,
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
    """Lay out a grid.

    Totals, and the labels under a matrix, get room unless a row would then go without its label.
    """
    free = height - _legend(grid, width, dotted=True, signed=bool(np.any(grid.signs))).height
    before = _NAME_MARK + 2 if grid.doubtful_names else 0
    room = Room(width, free, grid.row_title, grid.column_title, square=grid.is_matrix, before=before)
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
    """The height of a matrix, with two lines of legend."""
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
    """A grid's cells, with their marks of doubt."""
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
    texts = text.shortened_apart(
        list(named.values()), [(layout.areas[0].left - layout.room.before - GAP - 4) / font] * len(named)
    )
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


def _mark_names(picture: Picture, grid: Grid, layout: GridLayout) -> None:
    """Put a mark before each doubtful name or, in a row without its name, on the diagonal."""
    area, labels = layout.areas[0], dict(zip(layout.rows.cells, layout.rows.texts, strict=True))
    size = min(_NAME_MARK, max(layout.cell_height - 1, 4))
    for row, name in enumerate(grid.rows):
        if name not in grid.doubtful_names:
            continue
        top = area.top + row * layout.cell_height
        if row not in labels or (layout.rows.skips and grid.families):
            picture.doubt_marks(area.left + row * layout.cell_width, top, size)
            continue
        left = area.left - GAP - widest([labels[row]]) * layout.rows.font - size - 1
        picture.doubt_marks(left, top + (layout.cell_height - size) / 2, size)
        tooltip = name_tooltip(name, grid.doubtful_names[name])
        label = Area(left, top, area.left - left, layout.cell_height)
        picture.panels.append(Panel(label, 1, 1, lambda *_, t=tooltip: t))


def cell_panel(grid: Grid, area: Area, selected: tuple[int, int] | None) -> Panel:
    return Panel(area, len(grid.rows), len(grid.columns), grid.describe, lambda *cell: cell, selected)


def laid_out_picture(
    grid: Grid, layout: GridLayout, theme: Theme, selected: tuple[int, int] | None
) -> Picture:
    picture = Picture(grid.name, theme, layout.room.width)
    picture.cells = _cells(picture, grid, layout)
    signed = _write_numbers_and_signs(picture, grid, layout)
    dotted = dot_outliers(picture, [grid], layout)
    _write_totals(picture, grid, layout)
    picture.panels.append(cell_panel(grid, layout.areas[0], selected))
    layout = _with_family_names(grid, layout)
    _mark_names(picture, grid, layout)
    layout.write_labels(picture, _outline_families(picture, grid, layout))
    return _legend(grid, picture.width, dotted, signed).finish(picture, math.ceil(layout.bottom))


def grid_picture(
    grid: Grid, width: float, height: float, theme: Theme, selected: tuple[int, int] | None = None
) -> Picture:
    """A grid's picture, at most this tall.

    Cells that are too small lose their numbers first, then some of their labels.
    """
    return laid_out_picture(grid, layout_of(grid, width, height), theme, selected)
