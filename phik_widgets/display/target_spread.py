"""A numeric target's distribution in each bin or level of another column, as box plots."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from phik_widgets.analysis.questions.answers import Spread, TargetView
from phik_widgets.data.coding import Bins
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Scale
from phik_widgets.display import text
from phik_widgets.display.layout import GAP, SMALL_FONT, grid_layout, widest
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Panel, Picture, Tooltip
from phik_widgets.display.target_rows import (
    AXIS_HEIGHT,
    HEADING_HEIGHT,
    bin_name,
    draw_axis,
    number_font,
    room_for,
    row_labels,
    row_middles,
    row_order,
    write_column,
    write_sizes,
)
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats


def _value_text(scale: Scale, low: float, high: float, value: float) -> str:
    """A value in text, as precise as an axis from `low` to `high` needs."""
    span = high - low
    if math.isnan(value):
        return "–"
    if scale.kind == "number" and 1e-4 < span < 1e12:
        # Without a thousands mark up to 9999, which may be a year.
        mark, decimals = "," if max(-low, high) >= 1e4 else "", max(0, 2 - math.floor(math.log10(span)))
        written = f"{value:z{mark}.{decimals}f}"
        return written.rstrip("0").rstrip(".") if decimals else written
    places = [value, value + span / 10]
    return edge_texts(scale, places if scale.kind == "number" else [*map(round, places)])[0]


def _spread_tooltip(view: TargetView, spread: Spread, write: text.Format, row: int) -> Tooltip:
    def between(low: Floats, high: Floats) -> str:
        return f"{write(low[row])} to {write(high[row])}"

    lines = [
        (f"median {display_name(view.target.column)}", write(spread.median[row])),
        ("its 95% interval", between(spread.median_low, spread.median_high)),
        ("middle half", between(spread.p25, spread.p75)),
        ("middle 80%", between(spread.p10, spread.p90)),
        ("overall median", write(spread.overall_median)),
        ("n", f"{view.sizes[row]:,}"),
    ]
    return Tooltip(bin_name(view, row), lines)


def spread_picture(view: TargetView, width: float, height: float, theme: Theme) -> Picture:
    """The target's quantiles, for a view that has a `spread`. Taller than `height` where the rows need it."""
    spread, order, name = view.spread, row_order(view), display_name(view.target.column)
    assert spread is not None and isinstance(view.target, Bins)
    low, high = float(np.nanmin(spread.p10)), float(np.nanmax(spread.p90))
    if high == low:
        low, high = low - max(1.0, abs(low) / 1e6), high + max(1.0, abs(low) / 1e6)
    write = partial(_value_text, view.target.scale, low, high)
    keys = [
        Key("middle half", "box", theme.bar),
        Key("middle 80%", "interval"),
        Key(f"overall median: {write(spread.overall_median)}", "rule", theme.contrast),
    ]
    legend = Legend(keys, width)
    room = replace(
        room_for(view.column.column, view.sizes, width, height - legend.height),
        column_title=name,
        under=AXIS_HEIGHT,
    )
    layout = grid_layout(row_labels(view), [], room)
    area, font = layout.areas[0], number_font(layout)
    picture = Picture(f"{name} by {room.row_title}", theme, width)
    medians = [write(median) for median in spread.median[order].tolist()]
    gutter = widest([*medians, "median"]) * font + GAP
    start = area.left + gutter + GAP
    plot = area._replace(left=start, width=area.right - start - 2)
    x_of = draw_axis(picture, plot, view.target.scale, (low, high), write)
    y, half = row_middles(area, len(order)), min(0.34 * layout.cell_height, 10.0)
    overall, median = x_of(spread.overall_median), x_of(spread.median[order])
    picture.boxes(overall - 0.75, area.top, overall + 0.75, area.bottom, theme.contrast)
    picture.intervals(x_of(spread.p10[order]), x_of(spread.p90[order]), y, half / 2.5)
    picture.boxes(x_of(spread.p25[order]), y - half, x_of(spread.p75[order]), y + half, theme.bar)
    picture.boxes(median - 1, y - half, median + 1, y + half, theme.ink)
    layout.write_labels(picture)
    write_column(picture, medians, start - 2 * GAP, area, font, faint=False)
    picture.write("median", start - 2 * GAP, area.top - HEADING_HEIGHT / 2, SMALL_FONT, "end", faint=True)
    write_sizes(picture, view.sizes[order], area)
    picture.panels = [
        Panel(
            area,
            len(order),
            1,
            lambda row, _: _spread_tooltip(view, spread, write, order[row]),
            lambda row, _: (row, None),
        )
    ]
    return legend.finish(picture, math.ceil(layout.bottom))
