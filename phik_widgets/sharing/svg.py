"""A `Picture` as inline SVG."""

from __future__ import annotations

import html

import numpy as np

from phik_widgets.display.grid_picture import grid_picture
from phik_widgets.display.grids import Grid
from phik_widgets.display.palette import LIGHT, Theme, colour_table
from phik_widgets.display.picture import STROKE, Cells, Picture, Shapes, Text

_SMALLEST_CELL = 11
_LABEL_ROOM = 240


def _text(text: Text) -> str:
    place = f'x="{text.x:.1f}" y="{text.y:.1f}"'
    if text.angle:
        place = f'transform="translate({text.x:.1f} {text.y:.1f}) rotate({text.angle})"'
    style = f'font-size="{text.font:g}" text-anchor="{text.align}" fill="{text.ink}"'
    return f"<text {place} {style}>{html.escape(text.content)}</text>"


def _shapes(shapes: Shapes) -> str:
    path = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shape) for shape in shapes.points.tolist())
    if shapes.filled:
        return f'<path fill="{shapes.colour}" d="{path}"/>'
    return f'<path fill="none" stroke="{shapes.colour}" stroke-width="{STROKE}" d="{path}"/>'


def _cells(cells: Cells, theme: Theme) -> str:
    fills, area, (n_rows, n_columns) = colour_table(theme, cells.ramp).fills, cells.area, cells.colours.shape
    scale = f"scale({area.width / n_columns:.3f} {area.height / n_rows:.3f})"
    parts = [f'<g class="cells" transform="translate({area.left:.1f} {area.top:.1f}) {scale}">']
    for colour in np.unique(cells.colours).tolist():
        places = np.argwhere(cells.colours == colour).tolist()
        squares = "".join(f"M{column} {row}h1v1h-1z" for row, column in places)
        parts.append(f'<path fill="{fills[colour]}" d="{squares}"/>')
    return "".join([*parts, "</g>"])


def picture_figure(picture: Picture) -> str:
    """A <figure>, in which all of the users' text is escaped."""
    cells = "" if picture.cells is None else _cells(picture.cells, picture.theme)
    body = "".join([cells, *map(_shapes, picture.shapes), *map(_text, picture.texts)])
    width, height = f"{picture.width:.0f}", f"{picture.height:.0f}"
    return (
        f'<figure><div><svg role="img" aria-label="{html.escape(picture.name)}" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}">{body}</svg></div></figure>'
    )


def grid_figure(grid: Grid, width: float, height: float) -> str:
    """A <figure> of about this size, or large enough that every row and column has its label."""
    width = max(width, _LABEL_ROOM + _SMALLEST_CELL * len(grid.columns))
    height = max(height, _LABEL_ROOM + _SMALLEST_CELL * len(grid.rows))
    return picture_figure(grid_picture(grid, width, height, LIGHT))
