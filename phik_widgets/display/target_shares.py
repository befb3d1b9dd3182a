"""The share of a target's levels in each bin or level of another column, as bars with intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phik_widgets.analysis.questions.answers import Group, TargetView
from phik_widgets.display import text
from phik_widgets.display.groups import group_layout, heading_key, in_group, titles_of, write_heading
from phik_widgets.display.layout import FONT, GridLayout, Room, grid_layout, widest
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Area, Panel, Picture, Tooltip
from phik_widgets.display.target_rows import (
    HEADING_HEIGHT,
    LOWEST_ROW,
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


def _level_name(view: TargetView, level: int) -> str:
    return f"{display_name(view.target.column)} = {view.target_labels[level]}"


def _share_tooltip(view: TargetView, level: int, row: int) -> Tooltip:
    if not view.sizes[row]:
        return Tooltip(bin_name(view, row), [("n", "0")])
    share, low, high = (each[row, level] for each in (view.shares, view.low, view.high))
    lines = [
        (_level_name(view, level), text.fine_share_text(share)),
        ("95% interval", f"{text.fine_share_text(low)}–{text.fine_share_text(high)}"),
        ("records", f"{share * view.sizes[row]:,.0f} of {view.sizes[row]:,}"),
        ("overall", text.fine_share_text(view.overall[level])),
    ]
    return Tooltip(bin_name(view, row), lines)


def _draw_shares(
    picture: Picture, layout: GridLayout, shown: Sequence[tuple[TargetView, int]]
) -> list[Panel]:
    """A panel of bars for each view and level of the target, on one scale and in the first one's order."""
    theme, font, order = picture.theme, number_font(layout), row_order(shown[0][0])
    share, low, high = (
        np.array(
            [np.where(view.sizes > 0, getattr(view, name)[:, level], np.nan)[order] for view, level in shown]
        )
        for name in ("shares", "low", "high")
    )
    overall = np.array([[view.overall[level]] for view, level in shown])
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
    panels = []
    for (view, level), area, written in zip(shown, layout.areas, texts, strict=True):
        write_column(picture, written, area.left + gutter - 4, area, font, faint=False)
        panels.append(_share_panel(view, level, order, area))
    layout.write_labels(picture)
    return panels


def _share_panel(view: TargetView, level: int, order: Ints, area: Area) -> Panel:
    """A click picks the cell in the table that has the other column down and the target across."""
    return Panel(
        area,
        len(order),
        1,
        lambda row, _: _share_tooltip(view, level, order[row]),
        lambda row, _: (row, level),
    )


def _with_selection(panel: Panel, selected: tuple[int, int] | None) -> Panel:
    is_here = selected is not None and panel.cell_of is not None and panel.cell_of(selected[0], 0) == selected
    return panel._replace(selected=(selected[0], 0)) if selected and is_here else panel


def _levels_to_show(view: TargetView, width: float) -> list[int]:
    """Of two levels one says it all. Of many, the commonest that fit."""
    count = len(view.target_codes)
    if count <= 2:
        return [view.outcome]
    spare = grid_layout(row_labels(view), [], room_for(view, width, 0)).areas[0].width
    fitting = max(1, int(spare // _NARROWEST_PANEL))
    return sorted(np.argsort(-view.overall, kind="stable")[:fitting].tolist())


def _headings(view: TargetView, levels: Sequence[int], width: float) -> tuple[list[list[str]], float]:
    """The lines above each panel, and their font. On one line, both ends of a scale read "Very …fied"."""
    if len(levels) == 1:
        whole, font = [f"Share with {_level_name(view, levels[0])}"], FONT
    else:
        whole, font = [view.target_labels[level] for level in levels], FONT - 1
    if widest(whole) * font <= width:
        return [[heading] for heading in whole], font
    font -= 1
    broken = [text.in_two_lines(each) if widest([each]) * font > width else ("", each) for each in whole]
    distinct = sorted({line for lines in broken for line in lines})
    short = dict(zip(distinct, text.shortened_apart(distinct, [width / font] * len(distinct)), strict=True))
    return [[short[line] for line in lines if line] for lines in broken], font


def shares_picture(
    view: TargetView, width: float, height: float, theme: Theme, selected: tuple[int, int] | None = None
) -> Picture:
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
        room_for(view, width, height - legend.height),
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
    panels = _draw_shares(picture, layout, [(view, level) for level in levels])
    picture.panels = [_with_selection(panel, selected) for panel in panels]
    for lines, area in zip(headings, layout.areas, strict=True):
        for above, line in enumerate(reversed(lines)):
            picture.write(line, area.left, area.top - HEADING_HEIGHT / 2 - above * _LINE, font, "start")
    write_sizes(picture, view, layout.areas[0])
    return legend.finish(picture, math.ceil(layout.bottom))


def shares_by_group_picture(
    by: str,
    groups: Sequence[Group],
    views: Sequence[TargetView],
    threshold: float,
    width: float,
    height: float,
    theme: Theme,
    selected: tuple[int, int] | None = None,
) -> Picture:
    """One level's share in each group. The first of `groups` and `views` stands for all records."""
    first, level = views[0], views[0].outcome
    keys = [
        Key("95% interval", "interval"),
        Key("the whole group", "rule", theme.contrast),
        heading_key(groups),
    ]
    legend = Legend(keys, width)
    titles = display_name(first.column.column), f"share with {_level_name(first, level)}"
    room = Room(width, height - legend.height, *titles, under=4, lowest_cell=LOWEST_ROW, panels=len(groups))
    layout = group_layout(row_labels(first), [], room)
    picture = Picture(f"{room.column_title} by {room.row_title} and {by}", theme, width)
    panels = _draw_shares(picture, layout, [(view, level) for view in views])

    def titled(title: str, describe: Callable[[int, int], Tooltip], row: int, column: int) -> Tooltip:
        return in_group(title, describe(row, column))

    for title, group, panel in zip(titles_of(by, groups), groups, panels, strict=True):
        bars = _with_selection(panel, selected)._replace(describe=partial(titled, title, panel.describe))
        picture.panels += [write_heading(picture, panel.area, title, group, threshold), bars]
    return legend.finish(picture, math.ceil(layout.bottom))
