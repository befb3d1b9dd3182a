"""The target in each level of a column, raw and adjusted, as dots with their intervals."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from phik_widgets.analysis.questions.level_rates import LevelRates, difference_text, value_texts
from phik_widgets.data.coding import Levels
from phik_widgets.display.layout import GAP, SMALL_FONT, grid_layout, widest
from phik_widgets.display.legend import Key, Legend
from phik_widgets.display.palette import Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Panel, Picture, Tooltip
from phik_widgets.display.tables import rows_from_top
from phik_widgets.display.target_rows import (
    AXIS_HEIGHT,
    HEADING_HEIGHT,
    draw_axis,
    number_font,
    room_for,
    row_middles,
    write_column,
    write_sizes,
)
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.margins import Intervals

#: An interval this many times the usual width may run off the scale, rather than crush all the others.
_VAGUE = 3.0
_SMALL_ROW, _SMALL_FRAME, _WIDEST_SMALL = 22, 80, 520


def _order(rates: LevelRates) -> Ints:
    """The order of the rows.

    Levels that have no order of their own are ranked by the adjusted figure, highest first.
    """
    coding, codes = rates.axis.coding, rates.axis.codes
    if not isinstance(coding, Levels) or coding.ordered:
        return rows_from_top(coding, codes)
    return np.lexsort((-rates.adjusted.levels.value, codes >= coding.other_code))


def rates_axes(rates: LevelRates, is_transposed: bool) -> Axes:
    return Axes([rates.axis.label(place) for place in _order(rates).tolist()], [], is_transposed)


def _tooltip(rates: LevelRates, place: int) -> Tooltip:
    def figure(name: str, *ends: Floats) -> tuple[str, str]:
        value, low, high = value_texts(rates.quantity, [each[place] for each in ends])
        return name, f"{value} ({low} to {high})"

    lines = [figure("raw" if rates.adjusted_for else rates.quantity.name, *rates.raw.levels)]
    if rates.adjusted_for:
        lines.append(figure("adjusted", *rates.adjusted.levels))
    if place != rates.reference:
        difference = difference_text(rates.quantity, *(each[place] for each in rates.adjusted.differences))
        lines.append((f"against {rates.axis.label(rates.reference)}", difference))
    title = f"{display_name(rates.axis.coding.column)} = {rates.axis.label(place)}"
    return Tooltip(title, [*lines, ("n", f"{rates.sizes[place]:,}")])


def _extent(rates: LevelRates) -> tuple[float, float]:
    """Return the ends of the scale. A share or a rate starts at 0."""
    value, low, high = np.hstack([rates.raw.levels, rates.adjusted.levels])
    shown = high - low <= _VAGUE * np.median(high - low)
    least = min(value.min(), low[shown].min()) if rates.quantity.kind == "median" else 0.0
    most = max(value.max(), high[shown].max())
    margin = 0.03 * (most - least) or max(1.0, abs(most) / 1e6)
    return float(least - margin * (rates.quantity.kind == "median")), float(most + margin)


def _tick_text(rates: LevelRates, value: float) -> str:
    if rates.quantity.scale.kind != "number":
        return value_texts(rates.quantity, [value])[0]
    return f"{100 * value:.3g}%" if rates.quantity.kind == "share" else f"{float(f'{value:.5g}'):z,.12g}"


def rates_picture(rates: LevelRates, width: float, height: float, theme: Theme) -> Picture:
    """The rates as dots with intervals. Taller than `height` where the rows need it."""
    order, quantity, column = _order(rates), rates.quantity, rates.axis.coding.column
    series: dict[str, tuple[Intervals, str]] = {quantity.kind: (rates.adjusted.levels, theme.accent)}
    if rates.adjusted_for:
        series = {"raw": (rates.raw.levels, theme.faint_ink), "adjusted": series[quantity.kind]}
    keys = [Key(name, "line", colour) for name, (_, colour) in series.items()] if rates.adjusted_for else []
    legend = Legend([*keys, Key("lines are 95% intervals")], width)
    room = room_for(column, rates.sizes, width, height - legend.height)
    room = replace(room, column_title=quantity.name, under=AXIS_HEIGHT, lowest_cell=7 + 6 * len(series))
    layout = grid_layout(rates_axes(rates, False).rows, [], room)
    area, font = layout.areas[0], number_font(layout)
    picture = Picture(f"{quantity.name} by {room.row_title}", theme, width)

    texts = value_texts(
        quantity, np.concatenate([found.value[order] for found, _ in series.values()]).tolist()
    )
    start = area.left
    for name, own in zip(series, np.reshape(texts, (len(series), -1)).tolist(), strict=True):
        start += max(widest(own) * font, widest([name]) * SMALL_FONT) + GAP + 2
        write_column(picture, own, start, area, font, faint=name == "raw")
        picture.write(name, start, area.top - HEADING_HEIGHT / 2, SMALL_FONT, "end", faint=True)
    plot = area._replace(left=start + 2 * GAP, width=area.right - start - 2 * GAP - 4)
    x_of = draw_axis(picture, plot, quantity.scale, _extent(rates), partial(_tick_text, rates))

    radius, gap = min(4.0, layout.cell_height / 6), min(5.0, layout.cell_height / 5)
    for index, (found, colour) in enumerate(series.values()):
        value, low, high = (x_of(each[order]).clip(plot.left, plot.right) for each in found)
        y = row_middles(area, len(order)) + gap * (2 * index + 1 - len(series))
        is_last = index == len(series) - 1
        picture.boxes(low, y - 0.5 - is_last / 2, high, y + 0.5 + is_last / 2, colour)
        picture.circles(value, y, np.full(len(y), radius - (not is_last)), colour)
    layout.write_labels(picture)
    write_sizes(picture, rates.sizes[order], area)
    picture.panels = [
        Panel(area, len(order), 1, lambda row, _: _tooltip(rates, order[row]), lambda row, _: (row, None))
    ]
    return legend.finish(picture, math.ceil(layout.bottom))


def small_rates_picture(rates: LevelRates, width: float, theme: Theme) -> Picture:
    return rates_picture(
        rates, min(width, _WIDEST_SMALL), _SMALL_FRAME + _SMALL_ROW * len(rates.sizes), theme
    )
