"""The report's pictures, sized for a printed page."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.sentences import outcome_is_across
from phik_widgets.analysis.questions.shape import Shape
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.grid_picture import grid_picture, layout_of
from phik_widgets.display.grids import Grid, matrix_grid
from phik_widgets.display.layout import FONT, GridLayout, cell_texts
from phik_widgets.display.pair import TARGET_MODE, default_mode, question_picture
from phik_widgets.display.palette import LIGHT
from phik_widgets.display.picture import Area, Picture
from phik_widgets.display.shape import shape_picture
from phik_widgets.display.tables import table_grid
from phik_widgets.display.text import COUNT_FORMATS, width_in_ems
from phik_widgets.errors import pair_name
from phik_widgets.sections.section import Drawing
from phik_widgets.sharing.static import strongest_columns

#: In pixels: an A4 page within the stylesheet's margins, and one of its two columns.
FULL_WIDTH, HALF_WIDTH = 686, 333
MOST_MATRIX_COLUMNS = 200
_MOST_COLUMNS_SIDE_BY_SIDE, _MOST_LEVELS_IN_HALF, _MOST_PANELS_IN_HALF = 7, 12, 2
_MOST_HINTS, _SHAPE_HEIGHT = 2_000, 240
_SMALLEST_CELL, _LABEL_ROOM = 11, 200
_ROW_HEIGHT, _LONGEST_TITLE_IN_EMS = 12, 8
#: The height that a table's labels, totals and legend may take.
_LEAST_FRAME, _MOST_FRAME = 60, 170


class Hint(NamedTuple):
    """Text that shows when the pointer is over an area."""

    area: Area
    text: str


class Figure(NamedTuple):
    picture: Picture
    hints: tuple[Hint, ...] = ()

    @property
    def is_wide(self) -> bool:
        return self.picture.width > HALF_WIDTH


def drawn(drawing: Drawing, width: float) -> Figure:
    return Figure(drawing(width, LIGHT))


def _lacks_labels(layout: GridLayout) -> bool:
    return layout.rows.skips or not layout.room.labels_columns


def _labelled(grid: Grid, width: float, height: float) -> Picture:
    """A grid's picture of about this size, or large enough that every row and column has its label."""
    if len(grid.columns) > _MOST_LEVELS_IN_HALF:
        width = max(width, _LABEL_ROOM + _SMALLEST_CELL * len(grid.columns))
    while _lacks_labels(layout_of(grid, width, height)) and height < 4 * _SMALLEST_CELL * len(grid.rows):
        height *= 1.1
    return grid_picture(grid, width, height, LIGHT)


def _doubt_hints(results: Results, positions: list[int], picture: Picture) -> tuple[Hint, ...]:
    area, hints = picture.panels[0].area, []
    width, height = area.width / len(positions), area.height / len(positions)
    for row, column in np.argwhere(results.doubts.marked[np.ix_(positions, positions)])[
        :_MOST_HINTS
    ].tolist():
        i, j = positions[row], positions[column]
        name = pair_name((results.plan.codings[i].column, results.plan.codings[j].column))
        cell = Area(area.left + column * width, area.top + row * height, width, height)
        hints.append(Hint(cell, "\n".join([name, *(doubt.text for doubt in results.doubts.of(i, j))])))
    for panel in picture.panels[1:]:
        hints += [Hint(panel.area, doubt) for doubt in panel.describe(0, 0).doubts]
    return tuple(hints)


def matrix_figures(results: Results) -> list[Figure]:
    """The measure in use, then Z."""
    if not results.whole_matrix:
        return []
    positions = strongest_columns(results, MOST_MATRIX_COLUMNS)
    count = len(positions)
    width = HALF_WIDTH if count <= _MOST_COLUMNS_SIDE_BY_SIDE else FULL_WIDTH
    pictures = [
        _labelled(matrix_grid(results, show_z, positions), width, 130 + max(count * 14, min(count * 24, 220)))
        for show_z in (False, True)
    ]
    return [Figure(picture, _doubt_hints(results, positions, picture)) for picture in pictures]


def _upright(table: CellTable, target: Hashable | None) -> CellTable:
    """The table, turned so that the sentence's outcome runs across, unless that has too many levels."""
    down, across = table.observed.shape
    keep = outcome_is_across(table, target) if max(down, across) <= _MOST_LEVELS_IN_HALF else across <= down
    return table if keep else table.transposed


def _lowest_height(grid: Grid, width: float) -> float:
    """The least at which the rows hold their numbers, and the totals, labels and title have their room."""
    rows = _ROW_HEIGHT * len(grid.rows)
    ample = layout_of(grid, width, rows + _MOST_FRAME)
    title = min(width_in_ems(grid.row_title), _LONGEST_TITLE_IN_EMS) * FONT
    for height in range(rows + _LEAST_FRAME, rows + _MOST_FRAME, _ROW_HEIGHT):
        layout = layout_of(grid, width, height)
        is_whole = layout.columns.texts == ample.columns.texts and layout.room.under == ample.room.under
        if is_whole and layout.cell_height >= _ROW_HEIGHT and layout.areas[0].height >= title:
            return height
    return rows + _MOST_FRAME


def _fits_in_half(grid: Grid) -> bool:
    if len(grid.columns) > _MOST_LEVELS_IN_HALF:
        return False
    layout = layout_of(grid, HALF_WIDTH, _ROW_HEIGHT * len(grid.rows) + _MOST_FRAME)
    numbers, _ = cell_texts(grid.values.ravel().tolist(), grid.formats, layout)
    return bool(numbers)


def table_figure(results: Results, found: Finding) -> Figure | None:
    """The rows in each cell, coloured by its Z. None if the table is too large to lay out."""
    if found.table is None:
        return None
    table = _upright(found.table, results.target)
    by_z, counts = (table_grid(table, mode, results.settings.z_threshold) for mode in ("z", "observed"))
    grid = replace(by_z, values=counts.values, formats=COUNT_FORMATS)
    width = HALF_WIDTH if _fits_in_half(grid) else FULL_WIDTH
    return Figure(_labelled(grid, width, _lowest_height(grid, width)))


def shape_figure(shape: Shape) -> Figure:
    return Figure(shape_picture(shape, HALF_WIDTH, _SHAPE_HEIGHT, LIGHT))


def question_figure(results: Results) -> Figure | None:
    """The open pair as the explorer shows it: in each group, or as the target in each bin."""
    if results.table is None:
        return None
    rows, columns = results.table.observed.shape
    if results.groups is None:
        view = results.target_view
        has_many_panels = view is not None and view.spread is None and columns > _MOST_PANELS_IN_HALF
        width, height = FULL_WIDTH if has_many_panels else HALF_WIDTH, max(110, 60 + 15 * rows)
    else:
        tiers = math.ceil((len(results.groups.groups) + 1) * max(columns, 3) / 24)
        width, height = FULL_WIDTH, 90 + tiers * (32 + 16 * rows)
    # A group in which a column has one value has counts, but no Z.
    mode = TARGET_MODE if default_mode(results) == TARGET_MODE else "observed"
    picture = question_picture(results, mode, width, height, LIGHT)
    return None if picture is None else Figure(picture)
