"""What the pictures of a target share: a row for each bin or level of the other column."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from phik_widgets.analysis.pairs.tables import has_order
from phik_widgets.analysis.questions.answers import TargetView
from phik_widgets.data.coding import Levels
from phik_widgets.data.scale import Scale
from phik_widgets.display.layout import FONT, GAP, SMALL_FONT, GridLayout, Room, widest
from phik_widgets.display.picture import Area, Picture
from phik_widgets.display.tables import rows_from_top
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

HEADING_HEIGHT, AXIS_HEIGHT = 18.0, 20.0
LOWEST_ROW, _TALLEST_ROW = 13.0, 52.0


def _height_of_target(view: TargetView) -> Floats:
    """The target's height in each row: its median, its mean place on a scale, or its first level's share."""
    if view.spread is not None:
        return view.spread.median
    on_scale = view.shares[:, view.target_codes != view.target.missing_code]
    if not has_order(view.target) or on_scale.shape[1] <= 2:
        return view.shares[:, view.outcome]
    return np.asarray(on_scale @ np.arange(on_scale.shape[1]) / np.maximum(on_scale.sum(axis=1), 1e-12))


def row_order(view: TargetView) -> Ints:
    """The order of the rows.

    Levels that have no order of their own are ranked by the target, highest first.
    """
    if not isinstance(view.column, Levels) or view.column.ordered:
        return rows_from_top(view.column, view.codes)
    return np.lexsort((-_height_of_target(view), view.codes >= view.column.other_code))


def row_labels(view: TargetView) -> list[str]:
    labels = view.labels
    return [labels[row] for row in row_order(view)]


def row_middles(area: Area, count: int) -> Floats:
    return area.top + (np.arange(count) + 0.5) * area.height / count


def number_font(layout: GridLayout) -> float:
    return min(FONT - 1 if layout.room.panels > 1 else FONT, math.floor(layout.cell_height - 2))


def write_column(
    picture: Picture, texts: Sequence[str], x: float, area: Area, font: float, faint: bool
) -> None:
    for content, y in zip(texts, row_middles(area, len(texts)), strict=True):
        picture.write(content, x, y, font, "end", faint)


def room_for(column: Hashable, sizes: Ints, width: float, height: float) -> Room:
    """The room for the rows, with space for the size of each bin on the right."""
    right = widest([f"{sizes.max():,}"]) * SMALL_FONT + 2 * GAP
    title = display_name(column)
    return Room(
        width,
        height,
        title,
        right=right,
        heading=HEADING_HEIGHT,
        lowest_cell=LOWEST_ROW,
        tallest_cell=_TALLEST_ROW,
    )


def write_sizes(picture: Picture, sizes: Ints, area: Area) -> None:
    texts = [f"{size:,}" for size in sizes.tolist()]
    write_column(picture, texts, picture.width - 3, area, SMALL_FONT, faint=True)
    picture.write("n", picture.width - 3, area.top - HEADING_HEIGHT / 2, SMALL_FONT, "end", faint=True)


def _ticks(scale: Scale, low: float, high: float, most: int) -> list[float]:
    if scale.kind != "number":
        return [low, high]
    step = next(
        step
        for factor in (1, 2, 5, 10)
        if (step := factor * 10.0 ** math.floor(math.log10((high - low) / most))) >= (high - low) / most
    )
    step = max(step, scale.step or 0)
    return [
        float(f"{step * count:.15g}") for count in range(math.ceil(low / step), math.floor(high / step) + 1)
    ]


def draw_axis(
    picture: Picture, area: Area, scale: Scale, ends: tuple[float, float], write: Callable[[float], str]
) -> Callable[[Floats | float], Floats]:
    """Rule the area, write the ticks under it, and return what places a value across it."""
    low, high = ends

    def x_of(values: Floats | float) -> Floats:
        return np.asarray(area.left + area.width * (np.asarray(values) - low) / (high - low))

    longest, taken = widest([write(low), write(high)]) * SMALL_FONT, -math.inf
    for tick in _ticks(scale, low, high, max(2, min(6, int(area.width / (longest + 12))))):
        x, half_width = float(x_of(tick)), widest([write(tick)]) * SMALL_FONT / 2
        picture.boxes(x - 0.5, area.top, x + 0.5, area.bottom + 3, picture.theme.rule)
        if (middle := min(x, picture.width - half_width)) - half_width > taken:
            picture.write(write(tick), middle, area.bottom + 11, SMALL_FONT, "middle", faint=True)
            taken = middle + half_width + 4
    return x_of


def bin_name(view: TargetView, row: int) -> str:
    return f"{display_name(view.column.column)} = {view.labels[row]}"
