"""The share of a target's levels in each bin or level of another column, as bars with intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.questions.answers import TargetView
from phik_widgets.display import text
from phik_widgets.display.layout import FONT, GridLayout, grid_layout, widest
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Area, Panel, Picture, Tooltip
from phik_widgets.display.target_rows import (
    HEADING_HEIGHT,
    bin_name,
    number_font,
    room_for,
    row_labels,
    row_middles,
    row_order,
    write_column,
    write_sizes,
)
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

_NARROWEST_PANEL, _LINE = 58.0, 12.0
#: A share whose interval is wider than this may run off the scale, rather than crush all the others.
_VAGUE = 0.3


class Share(NamedTuple):
    """The share of one of the target's levels, in each row of a view."""

    view: TargetView
    level: int
    #: Such as "Status = bad".
    name: str
    #: False where several levels are counted as this one, so that no one cell holds their records.
    is_one_level: bool = True

    @classmethod
    def of(cls, view: TargetView, level: int) -> Share:
        return cls(view, level, f"{display_name(view.target.column)} = {view.target_labels[level]}")

    def tooltip(self, row: int) -> Tooltip:
        view, level = self.view, self.level
        if not view.sizes[row]:
            return Tooltip(bin_name(view, row), [("n", "0")])
        share, low, high = (each[row, level] for each in (view.shares, view.low, view.high))
        lines = [
            (self.name, text.fine_share_text(share)),
            ("95% interval", f"{text.fine_share_text(low)}–{text.fine_share_text(high)}"),
            ("rows", f"{view.sizes[row]:,}, weighted")
            if view.is_weighted
            else ("rows", f"{share * view.sizes[row]:,.0f} of {view.sizes[row]:,}"),
            ("overall", text.fine_share_text(view.overall[level])),
        ]
        return Tooltip(bin_name(view, row), lines)

    def panel(self, order: Ints, area: Area) -> Panel:
        """A click picks the cell in the table that has the other column down and the target across."""
        level = self.level if self.is_one_level else None
        return Panel(
            area, len(order), 1, lambda row, _: self.tooltip(order[row]), lambda row, _: (row, level)
        )


def with_intervals(shown: Sequence[Share], order: Ints) -> list[Floats]:
    """The shares, then their lower and upper ends, by panel and row. NaN where a row is empty."""
    return [
        np.array(
            [
                np.where(view.sizes > 0, getattr(view, name)[:, level], np.nan)[order]
                for view, level, *_ in shown
            ]
        )
        for name in ("shares", "low", "high")
    ]


def draw_bars(picture: Picture, layout: GridLayout, shown: Sequence[Share], order: Ints) -> None:
    """A panel of bars for each share, on one scale."""
    theme, font = picture.theme, number_font(layout)
    share, low, high = with_intervals(shown, order)
    overall = np.array([[each.view.overall[each.level]] for each in shown])
    end = min(1.0, 1.03 * max(np.nanmax(overall), np.nanmedian(high), *high[high - low <= _VAGUE])) or 1.0
    write = text.fine_share_text if end < 0.1 else text.SHARE_FORMATS[1]
    texts = [["" if math.isnan(each) else write(each) for each in row] for row in share.tolist()]
    gutter = max(map(widest, texts)) * font + (4 if len(shown) > 1 else 14)
    left = np.array([[area.left + gutter] for area in layout.areas])
    y = np.array([row_middles(area, share.shape[1]) for area in layout.areas])
    half = min(0.36 * layout.cell_height, 11.0)

    def x_of(shares: Floats) -> Floats:
        return np.asarray(left + (layout.areas[0].width - gutter - 1) * np.minimum(shares / end, 1)).ravel()

    picture.boxes(x_of(share * 0), y.ravel() - half, x_of(share), y.ravel() + half, theme.bar)
    tops, bottoms = y[:, 0] - layout.cell_height / 2, y[:, -1] + layout.cell_height / 2
    picture.boxes(left.ravel() - 1, tops, left.ravel(), bottoms, theme.rule)
    picture.boxes(x_of(overall) - 0.75, tops, x_of(overall) + 0.75, bottoms, theme.contrast)
    picture.intervals(x_of(low), x_of(high), y.ravel(), min(3.0, half / 1.5))
    for area, written in zip(layout.areas, texts, strict=True):
        write_column(picture, written, area.left + gutter - 4, area, font, faint=False)
    layout.write_labels(picture)


def _levels_to_show(view: TargetView, width: float) -> list[int]:
    """The target's levels to draw. Of two levels one says it all. Of many, the commonest that fit."""
    count = len(view.target_codes)
    if count <= 2:
        return [view.outcome]
    spare = (
        grid_layout(row_labels(view), [], room_for(view.column.column, view.sizes, width, 0)).areas[0].width
    )
    fitting = max(1, int(spare // _NARROWEST_PANEL))
    return sorted(np.argsort(-view.overall, kind="stable")[:fitting].tolist())


def _headings(view: TargetView, levels: Sequence[int], width: float) -> tuple[list[list[str]], float]:
    """The lines above each panel, and their font. On one line, both ends of a scale read "Very …fied"."""
    if len(levels) == 1:
        whole, font = [f"Share with {Share.of(view, levels[0]).name}"], FONT
    else:
        whole, font = [view.target_labels[level] for level in levels], FONT - 1
    if widest(whole) * font <= width:
        return [[heading] for heading in whole], font
    font -= 1
    broken = [text.in_two_lines(each) if widest([each]) * font > width else ("", each) for each in whole]
    distinct = sorted({line for lines in broken for line in lines})
    short = dict(zip(distinct, text.shortened_apart(distinct, [width / font] * len(distinct)), strict=True))
    return [[short[line] for line in lines if line] for lines in broken], font


def shares_picture(view: TargetView, width: float, height: float, theme: Theme) -> Picture:
    levels, name = _levels_to_show(view, width), display_name(view.target.column)
    n_levels = len(view.target_codes)
    overall = f"overall: {text.share_text(view.overall[levels[0]])}" if len(levels) == 1 else "overall"
    rest = f"the {len(levels)} commonest of {n_levels} levels"
    legend = Legend(
        [
            Key("95% interval", "interval"),
            Key(overall, "rule", theme.contrast),
            Key(rest) if 2 < n_levels > len(levels) else None,
        ],
        width,
    )
    room = replace(
        room_for(view.column.column, view.sizes, width, height - legend.height),
        column_title=f"share of each {name}" if len(levels) > 1 else "",
        under=4,
        panels=len(levels),
        panels_across=len(levels),
    )
    layout = grid_layout(row_labels(view), [], room)
    headings, font = _headings(view, levels, layout.areas[0].width + 6)
    if max(map(len, headings)) > 1:
        layout = grid_layout(row_labels(view), [], replace(room, heading=room.heading + _LINE))
        headings, font = _headings(view, levels, layout.areas[0].width + 6)
    picture = Picture(f"{name} by {room.row_title}", theme, width)
    shown, order = [Share.of(view, level) for level in levels], row_order(view)
    draw_bars(picture, layout, shown, order)
    picture.panels = [each.panel(order, area) for each, area in zip(shown, layout.areas, strict=True)]
    for lines, area in zip(headings, layout.areas, strict=True):
        for above, line in enumerate(reversed(lines)):
            picture.write(line, area.left, area.top - HEADING_HEIGHT / 2 - above * _LINE, font, "start")
    write_sizes(picture, view.sizes[order], layout.areas[0])
    return legend.finish(picture, math.ceil(layout.bottom))
