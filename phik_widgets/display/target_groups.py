"""One outcome of the target in each group: as panels of bars or, where those do not fit, as one grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.answers import Group, Outcome, TargetView
from phik_widgets.analysis.questions.sentences import Cuts
from phik_widgets.analysis.questions.target import shares_of
from phik_widgets.display import text
from phik_widgets.display.grid_picture import write_numbers
from phik_widgets.display.grids import Grid, Shading
from phik_widgets.display.group_tables import (
    group_layout,
    group_panel,
    heading_key,
    in_group,
    titles_of,
    write_headings,
)
from phik_widgets.display.layout import GAP, SMALL_FONT, GridLayout, Room, cell_texts, grid_layout
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Area, CellFills, Panel, Picture, Tooltip
from phik_widgets.display.target_rows import HEADING_HEIGHT, LOWEST_ROW, row_labels, row_order
from phik_widgets.display.target_shares import Share, draw_bars, with_intervals
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Ints

_TALLEST_CELL = 30.0
#: A grid has no room for intervals, so a share of fewer rows is faded.
_FEW_ROWS = 20


def _levels_to_draw(view: TargetView, outcome: Outcome | None) -> tuple[Ints, str]:
    """The target's levels that the words speak of, and their name, so that the picture bears the words out.

    If they speak of none, a number's upper half or the usual level.
    """
    if outcome is None and view.spread is not None:
        cuts = Cuts(Axis(view.target, view.target_codes), view.overall)
        outcome = cuts.outcome(int(np.abs(cuts.sums(view.overall, 0) - 0.5).argmin()))
    if outcome is None:
        return np.array([view.outcome]), Share.of(view, view.outcome).name
    return np.flatnonzero(np.isin(view.target_codes, outcome.codes)), outcome.clause


def _share_in(table: CellTable, view: TargetView, levels: Ints, name: str) -> Share:
    """The share of some levels. These levels are counted as the first of them."""
    merging = np.eye(len(view.target_codes))
    merging[levels] = merging[levels[0]]
    return Share(
        shares_of(table, view.target.column, merging=merging), int(levels[0]), name, len(levels) == 1
    )


@dataclass(frozen=True, eq=False)
class TargetByGroup:
    by: str
    #: The first stands for all records, and `view` is the target in those.
    groups: Sequence[Group]
    view: TargetView
    outcome: Outcome | None
    threshold: float

    def picture(self, width: float, height: float, theme: Theme) -> Picture:
        levels, name = _levels_to_draw(self.view, self.outcome)
        shown = [_share_in(group.table, self.view, levels, name) for group in self.groups]
        titles = display_name(self.view.column.column), f"share where {name}"
        picture = Picture(f"{titles[1]}, by {titles[0]} and {self.by}", theme, width)
        keys = [Key("95% interval", "interval"), Key("the whole group", "rule", theme.contrast)]
        legend = Legend([*keys, heading_key(self.groups)], width)
        room = Room(
            width, height - legend.height, *titles, under=4, lowest_cell=LOWEST_ROW, panels=len(shown)
        )
        layout = group_layout(row_labels(self.view), [], room)
        if layout.bottom > room.height + 1 and layout.room.panels_across < len(shown):
            return self._grid(picture, shown, height)
        draw_bars(picture, layout, shown, row_order(self.view))
        headings = write_headings(picture, layout.areas, self.by, self.groups, self.threshold)
        self._add_panels(picture, shown, layout.areas, headings)
        return legend.finish(picture, math.ceil(layout.bottom))

    def _add_panels(
        self, picture: Picture, shown: Sequence[Share], areas: Sequence[Area], headings: Sequence[Panel]
    ) -> None:
        def titled(title: str, panel: Panel) -> Panel:
            return panel._replace(describe=lambda *cell: in_group(title, panel.describe(*cell)))

        order, titles = row_order(self.view), titles_of(self.by, self.groups)
        for title, share, area, heading in zip(titles, shown, areas, headings, strict=True):
            picture.panels += [heading, titled(title, share.panel(order, area)._replace(group=heading.group))]

    def _grid(self, picture: Picture, shown: Sequence[Share], height: float) -> Picture:
        """A column for each group, under its matched φ."""
        order = row_order(self.view)
        share = with_intervals(shown, order)[0].T
        vague = np.array([each.view.sizes[order] < _FEW_ROWS for each in shown]).T
        end = text.round_up(np.where(vague, 0, share).max() or 1)
        shading = Shading(f"share where {shown[0].name}", "sequential", 0, end, text.share_text)
        grid = Grid(
            name=picture.name,
            rows=row_labels(self.view),
            columns=[group.label for group in self.groups],
            values=share,
            formats=text.SHARE_FORMATS,
            shading=shading,
            shades=share,
            muted=vague,
            threshold=self.threshold,
            describe=lambda *_: Tooltip(""),
        )
        faded = Key(f"faded: under {_FEW_ROWS} rows") if vague.any() else None
        legend = Legend([shading.scale, faded], picture.width)
        room = Room(
            picture.width,
            height - legend.height,
            display_name(self.view.column.column),
            self.by,
            tallest_cell=_TALLEST_CELL,
            lowest_cell=LOWEST_ROW,
            heading=HEADING_HEIGHT,
        )
        layout = grid_layout(grid.rows, grid.columns, room)
        [area], pitch = layout.areas, layout.cell_width
        picture.cells = CellFills(area, grid.colours(), grid.ramp)
        write_numbers(picture, [grid], layout)
        layout.write_labels(picture)
        columns = [area._replace(left=area.left + place * pitch, width=pitch) for place in range(len(shown))]
        self._add_panels(picture, shown, columns, self._write_strengths(picture, layout, columns))
        return legend.finish(picture, math.ceil(layout.bottom))

    def _write_strengths(self, picture: Picture, layout: GridLayout, columns: Sequence[Area]) -> list[Panel]:
        y = columns[0].top - HEADING_HEIGHT / 2
        texts, font = cell_texts(
            [group.statistics.matched.value for group in self.groups], text.PHIK_FORMATS, layout
        )
        for content, group, area in zip(texts, self.groups, columns, strict=False):
            is_faint = not group.statistics.z >= self.threshold
            picture.write(content, area.left + area.width / 2, y, min(font, SMALL_FONT), "middle", is_faint)
        picture.write("φ" if texts else "", columns[0].left - GAP, y, SMALL_FONT, "end", faint=True)
        return [
            group_panel(area._replace(top=area.top - HEADING_HEIGHT, height=HEADING_HEIGHT), title, group)
            for title, group, area in zip(titles_of(self.by, self.groups), self.groups, columns, strict=True)
        ]
