"""What a click on the open pair's picture selects: a cell, a bin or level by its label, or a group."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from functools import partial
from statistics import median
from typing import NamedTuple

from phik_widgets.display.picture import Area, Panel, Picture, Tooltip
from phik_widgets.display.text import width_in_ems
from phik_widgets.errors import display_name

#: A label of each column of the pair, and perhaps of a group. None stands for all.
Labels = tuple[str | None, ...]
#: The room of an axis' title, and how far below a grid its totals and level labels reach.
_TITLE, _LABELS_BELOW = 16.0, 40.0
_HINT = "Click to see these rows, or to filter by them."


class Axes(NamedTuple):
    """The levels down and across a picture, to tell its cells by the labels of the pair's table."""

    rows: list[str]
    columns: list[str]
    is_transposed: bool = False

    def levels_at(self, row: int | None, column: int | None, group: str | None = None) -> Labels:
        down, across = (
            None if row is None else self.rows[row],
            None if column is None else self.columns[column],
        )
        levels = (across, down) if self.is_transposed else (down, across)
        return levels if group is None else (*levels, group)

    def cell_of(self, levels: Labels | None) -> tuple[int, int] | None:
        if levels is None:
            return None
        down, across = reversed(levels[:2]) if self.is_transposed else levels[:2]
        if down is None or across is None or down not in self.rows or across not in self.columns:
            return None
        return self.rows.index(down), self.columns.index(across)


def _under(picture: Picture, panel: Panel) -> Area:
    """The clickable area under the cells.

    Slanted labels run under the cells to their left, so only a band through their middles is safe.
    """
    area = panel.area
    slanted = [each for each in picture.texts if each.angle % 90 and each.y > area.bottom]
    if not slanted:
        return area._replace(top=area.bottom, height=_LABELS_BELOW)
    half = median(width_in_ems(each.content) * each.font for each in slanted) * math.sqrt(0.5) / 2
    reach = min(half, area.width / panel.columns / 2)
    return Area(area.left - half, slanted[0].y + half - reach, area.width, 2 * reach)


def _label_panels(picture: Picture, axes: Axes, pair: tuple[Hashable, Hashable]) -> Iterator[Panel]:
    """Clickable panels over the labels to the left of the cells, and those under them."""
    cells = [panel for panel in picture.panels if panel.cell_of and panel.cell_of(0, 0)[0] is not None]
    left = min((panel.area.left for panel in cells), default=0)

    def labelled(area: Area, rows: int, columns: int, cells: Panel, side: int) -> Panel:
        def cell_of(row: int, column: int) -> tuple[int | None, int | None]:
            down, across = cells.cell_of(row, column) if cells.cell_of else (None, None)
            return (None, across) if side else (down, None)

        def describe(row: int, column: int) -> Tooltip:
            named = zip(pair, axes.levels_at(*cell_of(row, column)), strict=True)
            [title] = (f"{display_name(name)} = {label}" for name, label in named if label is not None)
            return Tooltip(title, sentence=_HINT)

        return Panel(area, rows, columns, describe, cell_of)

    for panel in cells:
        area = panel.area
        # Along edges stand values, and not the labels of bins.
        row_edges, column_edges = panel.edges
        if area.left == left and not row_edges:
            yield labelled(area._replace(left=_TITLE, width=left - _TITLE), panel.rows, 1, panel, 0)
        is_lowest = area.bottom == max(other.area.bottom for other in cells)
        if panel.columns > 1 and is_lowest and not column_edges:
            yield labelled(_under(picture, panel), 1, panel.columns, panel, 1)


def _picking(panel: Panel, axes: Axes, selected: Labels | None) -> Panel:
    if (cell_of := panel.cell_of) is None:
        return panel

    def labels_at(row: int, column: int) -> Labels:
        down, across = cell_of(row, column)
        return axes.levels_at(down, across, panel.group)

    rows = [
        row
        for row in range(panel.rows)
        if selected and labels_at(row, 0)[axes.is_transposed] == selected[axes.is_transposed]
    ]
    found = (
        (row, column) for row in rows for column in range(panel.columns) if labels_at(row, column) == selected
    )
    return panel._replace(cell_of=labels_at, selected=next(found, None))


def make_selectable(
    picture: Picture, axes: Axes, pair: tuple[Hashable, Hashable], selected: Labels | None
) -> None:
    """Let a picture's cells and labels be selected.

    Afterwards each panel's `cell_of` gives labels, as `selected_cell` takes them.
    """
    panels = [*picture.panels, *_label_panels(picture, axes, pair)]
    picture.panels = [*map(partial(_picking, axes=axes, selected=selected), panels)]
