"""What the pictures of a target share: a row for each bin or level of the other column."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from phik_widgets.analysis.pairs.tables import has_order
from phik_widgets.analysis.questions.answers import TargetView
from phik_widgets.data.coding import Levels
from phik_widgets.display.layout import FONT, GAP, SMALL_FONT, GridLayout, Room, widest
from phik_widgets.display.picture import Area, Picture
from phik_widgets.display.tables import rows_from_top
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

HEADING_HEIGHT = 18.0
LOWEST_ROW, _TALLEST_ROW = 13.0, 52.0


def _height_of_target(view: TargetView) -> Floats:
    """In each row: the median, the mean place on a scale, or else the share of the level shown first."""
    if view.spread is not None:
        return view.spread.median
    on_scale = view.shares[:, view.target_codes != view.target.missing_code]
    if not has_order(view.target) or on_scale.shape[1] <= 2:
        return view.shares[:, view.outcome]
    return np.asarray(on_scale @ np.arange(on_scale.shape[1]) / np.maximum(on_scale.sum(axis=1), 1e-12))


def row_order(view: TargetView) -> Ints:
    """Levels that have no order of their own are ranked by the target, highest first."""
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


def room_for(view: TargetView, width: float, height: float) -> Room:
    """With space for the size of each bin on the right."""
    right = widest([f"{view.sizes.max():,}"]) * SMALL_FONT + 2 * GAP
    title = display_name(view.column.column)
    return Room(
        width,
        height,
        title,
        right=right,
        heading=HEADING_HEIGHT,
        lowest_cell=LOWEST_ROW,
        tallest_cell=_TALLEST_ROW,
    )


def write_sizes(picture: Picture, view: TargetView, area: Area) -> None:
    sizes = [f"{size:,}" for size in view.sizes[row_order(view)].tolist()]
    write_column(picture, sizes, picture.width - 3, area, SMALL_FONT, faint=True)
    picture.write("n", picture.width - 3, area.top - HEADING_HEIGHT / 2, SMALL_FONT, "end", faint=True)


def bin_name(view: TargetView, row: int) -> str:
    return f"{display_name(view.column.column)} = {view.labels[row]}"
