"""The open pair once for all rows and once for each group, on shared bins and one colour scale."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from phik_widgets.analysis.questions.answers import Group
from phik_widgets.data.coding import Bins
from phik_widgets.display import text
from phik_widgets.display.grid_picture import DOT, cell_panel, dot_outliers, write_numbers
from phik_widgets.display.grids import Grid
from phik_widgets.display.layout import FONT, SMALL_FONT, GridLayout, Room, grid_layout, widest
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import BLANK, Theme, colour_table
from phik_widgets.display.picture import Area, Panel, Picture, Tooltip
from phik_widgets.display.tables import table_grids

_HEADING_HEIGHT = 32.0
_NARROWEST_PANEL = 76.0
#: Cells gain nothing from being larger than this.
_AMPLE_WIDTH, _AMPLE_HEIGHT = 44.0, 26.0
#: Bins can do with a label for every other one, but levels cannot. The figure grows to give them this.
_LOWEST_BIN, _LOWEST_LEVEL = 7.0, 10.5
_TALLEST_CELL, _TALLEST_PANEL = 36.0, 200.0


def group_layout(rows: Sequence[str], columns: Sequence[str], room: Room) -> GridLayout:
    """The arrangement of `room.panels` panels that has the largest cells, preferring one that fits."""
    # A grid can be read without every label, but a bar needs its number.
    lowest = min(room.lowest_cell, _TALLEST_PANEL / len(rows)) if columns else room.lowest_cell
    room = replace(room, heading=_HEADING_HEIGHT, lowest_cell=lowest, tallest_cell=_TALLEST_CELL)
    most = max(1, min(room.panels, int(room.width // _NARROWEST_PANEL)))
    layouts = [grid_layout(rows, columns, replace(room, panels_across=n)) for n in range(1, most + 1)]

    def merit(layout: GridLayout) -> tuple[float, ...]:
        width, height = layout.cell_width / _AMPLE_WIDTH, layout.cell_height / _AMPLE_HEIGHT
        is_wide_enough = layout.areas[0].width >= _NARROWEST_PANEL and layout.cell_width >= lowest
        overflow = round(max(0.0, layout.bottom - room.height))
        reads_easily = not layout.columns.angle and height > 0.5
        empty_places = -room.panels % layout.room.panels_across
        fit = -overflow if is_wide_enough else width
        return is_wide_enough, fit, reads_easily, min(width, height, 1.0), -empty_places, width * height

    return max(layouts, key=merit)


def _direction(spearman: float) -> str:
    if math.isnan(spearman):
        return ""
    return f"{'↗' if spearman >= 0 else '↘'} {spearman:+z.2f}"


def _group_tooltip(title: str, group: Group) -> Tooltip:
    matched = group.statistics.matched
    lines = [
        ("n", text.fixed(group.statistics.n_rows, 0)),
        ("matched φ", text.interval_text(matched.value, matched.low, matched.high)),
        ("φK", text.phik_text(group.statistics.phik)),
        ("Z", text.z_text(group.statistics.z)),
    ]
    return Tooltip(
        title, lines if math.isnan(group.spearman) else [*lines, ("Spearman", f"{group.spearman:z.2f}")]
    )


def group_panel(area: Area, title: str, group: Group) -> Panel:
    heading = Panel(area, 1, 1, lambda *_: _group_tooltip(title, group))
    return heading if group.code < 0 else heading._replace(cell_of=lambda *_: (None, None), group=group.label)


def _write_name(picture: Picture, area: Area, name: str, font: float, n: int) -> None:
    """Write a group's name, with the group's size, if there is room after it."""
    picture.write(name, area.left, area.top - 20, font, "start")
    size = f"n {n:,}" if n < 100_000 else f"n {text.abbreviated(n)}"
    after = area.left + text.width_in_ems(name) * font + 6
    if after + text.width_in_ems(size) * SMALL_FONT <= area.right:
        picture.write(size, after, area.top - 19.5, SMALL_FONT, "start", faint=True)


def _write_figures(picture: Picture, area: Area, group: Group, threshold: float) -> None:
    strength, z = (
        f"φ {text.phik_text(group.statistics.matched.value)}",
        f"Z {text.z_text(group.statistics.z)}",
    )
    direction = _direction(group.spearman)
    for parts in ([strength, z, direction], [strength, direction or z], [strength]):
        figures = "\u2002".join(filter(None, parts))
        if text.width_in_ems(figures) * SMALL_FONT <= area.width:
            break
    picture.write(
        figures, area.left, area.top - 7, SMALL_FONT, "start", faint=not group.statistics.z >= threshold
    )


def write_headings(
    picture: Picture, areas: Sequence[Area], by: str, groups: Sequence[Group], threshold: float
) -> list[Panel]:
    """Each group's name and figures, which are faint where the pair is not significant in it."""
    labels, width = titles_of(by, groups), areas[0].width + 2
    if widest(labels) * SMALL_FONT > width:
        # The first heading then names the column for all.
        labels = [f"Any {by}", *(group.label for group in groups[1:])]
    font = FONT if widest(labels[1:]) * FONT <= width else SMALL_FONT
    names, panels = text.shortened_apart(labels, [width / font] * len(labels)), []
    for area, name, title, group in zip(areas, names, titles_of(by, groups), groups, strict=True):
        _write_name(picture, area, name, font, group.statistics.n_rows)
        _write_figures(picture, area, group, threshold)
        heading = area._replace(top=area.top - _HEADING_HEIGHT + 2, height=_HEADING_HEIGHT - 2)
        panels.append(group_panel(heading, title, group))
    return panels


def heading_key(groups: Sequence[Group]) -> Key:
    is_ordered = any(not math.isnan(group.spearman) for group in groups)
    return Key("φ: matched φ, ↗↘: Spearman" if is_ordered else "φ: matched φ")


def titles_of(by: str, groups: Sequence[Group]) -> list[str]:
    """The groups' titles. The first stands for all rows."""
    return [groups[0].label, *(f"{by} = {group.label}" for group in groups[1:])]


def in_group(title: str, tooltip: Tooltip) -> Tooltip:
    return tooltip._replace(title=f"{title}\n{tooltip.title}")


def _titled(grid: Grid, title: str) -> Grid:
    return replace(grid, describe=lambda row, column: in_group(title, grid.describe(row, column)))


def _fill_cells(picture: Picture, grids: Sequence[Grid], layout: GridLayout) -> None:
    colours, fills = (
        np.stack([grid.colours() for grid in grids]),
        colour_table(picture.theme, grids[0].ramp).fills,
    )
    left, top, width, height = np.array(layout.areas).T
    picture.boxes(left - 0.5, top - 0.5, left + width + 0.5, top + height + 0.5, picture.theme.rule)
    picture.boxes(left, top, left + width, top + height, picture.theme.paper)
    inset = 0.5 if min(layout.cell_width, layout.cell_height) >= 6 else 0.0
    for colour in np.unique(colours[colours != BLANK]).tolist():
        panel, row, column = np.nonzero(colours == colour)
        x, y = left[panel] + column * layout.cell_width, top[panel] + row * layout.cell_height
        right, bottom = x + layout.cell_width - inset, y + layout.cell_height - inset
        picture.boxes(x + inset, y + inset, right, bottom, fills[colour])


def groups_picture(
    by: str,
    groups: Sequence[Group],
    mode: str,
    threshold: float,
    width: float,
    height: float,
    theme: Theme,
    outcome: Hashable | None = None,
) -> Picture:
    """The pair's table in each group.

    The first of `groups` stands for all rows. Taller than `height` where the panels need it.
    """
    titles = titles_of(by, groups)
    grids = [*map(_titled, table_grids([group.table for group in groups], mode, threshold, outcome), titles)]
    first = grids[0]

    def legend(dotted: bool) -> Legend:
        key = first.key_with(DOT if dotted else None)
        return Legend([first.shading.scale, Key(key) if key else None, heading_key(groups)], width)

    lowest = _LOWEST_BIN if isinstance(groups[0].table.x, Bins) else _LOWEST_LEVEL
    free = height - legend(dotted=True).height
    room = Room(width, free, first.row_title, first.column_title, lowest_cell=lowest, panels=len(grids))
    layout = group_layout(first.rows, first.columns, room)
    picture = Picture(f"{first.name}, by {by}", theme, width)
    _fill_cells(picture, grids, layout)
    write_numbers(picture, grids, layout)
    dotted = dot_outliers(picture, grids, layout)
    layout.write_labels(picture)
    headings = write_headings(picture, layout.areas, by, groups, threshold)
    for heading, grid, area in zip(headings, grids, layout.areas, strict=True):
        picture.panels += [heading, cell_panel(grid, area, None)._replace(group=heading.group)]
    return legend(dotted).finish(picture, math.ceil(layout.bottom))
