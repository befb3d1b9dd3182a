"""A bar from 0 to 1 for each name, such as each column's global φK."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.display.layout import FONT, GAP, SMALL_FONT, Room, grid_layout
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Panel, Picture, Tooltip
from phik_widgets.display.text import phik_text, shortened

_TICKS = np.linspace(0, 1, 5)
_AXIS_HEIGHT, _VALUE_ROOM = 22.0, 36.0


def bar_picture(
    name: str,
    labels: Sequence[str],
    values: NDArray[np.floating[Any]],
    width: float,
    height: float,
    theme: Theme,
    describe: Callable[[int], Tooltip],
    remarks: Sequence[str] = (),
) -> Picture:
    """Horizontal bars.

    Taller than `height` where the labels need it. The last bars are pale, and hold the `remarks`.
    """
    room = Room(width, height - GAP, tallest_cell=44, lowest_cell=18, right=_VALUE_ROOM, heading=_AXIS_HEIGHT)
    layout = grid_layout(labels, [], room)
    area, pitch = layout.areas[0], layout.cell_height
    picture = Picture(name, theme, width, area.bottom + GAP)
    y, ends = (
        area.top + pitch * (np.arange(len(labels)) + 0.5),
        area.left + area.width * np.nan_to_num(values),
    )
    ticks = area.left + area.width * _TICKS
    # Ticks stop short of the bars, so that no line runs through a number.
    picture.boxes(
        ticks - 0.5, area.top - GAP, ticks + 0.5, np.where(_TICKS == 0, area.bottom, area.top), theme.rule
    )
    n_plain = len(labels) - len(remarks)
    for part, colour in ((slice(n_plain), theme.accent), (slice(n_plain, None), theme.rule)):
        picture.boxes(area.left, y[part] - 0.35 * pitch, ends[part], y[part] + 0.35 * pitch, colour)
    for remark, middle in zip(remarks, y[n_plain:], strict=True):
        words = shortened(remark, (area.width - 2 * GAP) / SMALL_FONT)
        picture.write(words, area.left + GAP, middle, SMALL_FONT, "start")
    for tick, x in zip(_TICKS, ticks, strict=True):
        picture.write(f"{tick:g}", x, _AXIS_HEIGHT / 2 - 2, FONT - 1, "middle", faint=True)
    for value, end, middle in zip(values, ends, y, strict=True):
        picture.write(phik_text(value), end + GAP, middle, FONT, "start")
    layout.write_labels(picture)
    rows = area._replace(left=0, width=width)
    picture.panels.append(Panel(rows, len(labels), 1, lambda row, _: describe(row)))
    return picture
