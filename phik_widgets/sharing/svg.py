"""A grid as inline SVG, laid out as on screen but large enough that every row and column has its label."""

from __future__ import annotations

import html

import numpy as np

from phik_widgets.display.grids import Grid
from phik_widgets.display.layout import (
    FONT,
    GAP,
    LEGEND_HEIGHT,
    TITLE_HEIGHT,
    GridLayout,
    cell_texts,
    grid_layout,
)
from phik_widgets.display.palette import LIGHT, STEPS, colour_table
from phik_widgets.display.text import shortened

_SMALLEST_CELL = 11
_LABEL_ROOM = 210
_MOST_NUMBERED_CELLS = 1600


def _text(content: str, x: float, y: float, font: float, anchor: str, angle: int = 0, more: str = "") -> str:
    place = f'transform="translate({x:.1f} {y:.1f}) rotate({angle})"' if angle else f'x="{x:.1f}" y="{y:.1f}"'
    return f'<text {place} font-size="{font:g}" text-anchor="{anchor}"{more}>{html.escape(content)}</text>'


def _cells(grid: Grid, layout: GridLayout) -> list[str]:
    fills, colours = colour_table(LIGHT, grid.ramp)[0], grid.colours()
    scale = f"scale({layout.cell_width:.3f} {layout.cell_height:.3f})"
    parts = [f'<g class="cells" transform="translate({layout.left:.1f} {layout.top:.1f}) {scale}">']
    for colour in np.unique(colours).tolist():
        squares = "".join(
            f"M{column} {row}h1v1h-1z" for row, column in np.argwhere(colours == colour).tolist()
        )
        parts.append(f'<path fill="{fills[colour]}" d="{squares}"/>')
    return [*parts, "</g>"]


def _numbers(grid: Grid, layout: GridLayout) -> list[str]:
    inks, colours, parts = colour_table(LIGHT, grid.ramp)[1], grid.colours(), []
    numbered = np.argwhere(~np.isnan(grid.values) & (colours.size <= _MOST_NUMBERED_CELLS)).tolist()
    texts, font = cell_texts([grid.values[row, column] for row, column in numbered], grid.formats, layout)
    for (row, column), text in zip(numbered, texts, strict=False):
        weight = ' font-weight="bold"' if grid.marked is not None and grid.marked[row, column] else ""
        x, y = layout.left + (column + 0.5) * layout.cell_width, layout.top + (row + 0.5) * layout.cell_height
        parts.append(_text(text, x, y, font, "middle", more=f' fill="{inks[colours[row, column]]}"{weight}'))
    return parts


def _labels(grid: Grid, layout: GridLayout) -> list[str]:
    rows, columns = layout.rows, layout.columns
    width, height = layout.cell_width * len(grid.columns), layout.cell_height * len(grid.rows)
    below = layout.top + height + GAP + (1 if columns.angle else columns.font / 2)
    anchor = "end" if columns.angle else "middle"
    parts = [
        _text(text, layout.left - GAP, layout.top + (cell + 0.5) * layout.cell_height, rows.font, "end")
        for cell, text in zip(rows.cells, rows.texts, strict=True)
    ]
    parts += [
        _text(
            text, layout.left + (cell + 0.5) * layout.cell_width, below, columns.font, anchor, columns.angle
        )
        for cell, text in zip(columns.cells, columns.texts, strict=True)
    ]
    if grid.marked is not None:
        down, across = shortened(grid.row_title, height / FONT), shortened(grid.column_title, width / FONT)
        parts.append(_text(down, TITLE_HEIGHT / 2, layout.top + height / 2, FONT, "middle", -90))
        parts.append(_text(across, layout.left + width / 2, layout.bottom + GAP, FONT, "middle"))
    return parts


def grid_figure(grid: Grid, width: float, height: float) -> str:
    """A <figure> of at least this size, with the legend as its caption."""
    drawn_width = max(width, _LABEL_ROOM + _SMALLEST_CELL * len(grid.columns))
    height = max(height, _LABEL_ROOM + _SMALLEST_CELL * len(grid.rows)) + LEGEND_HEIGHT
    titled = grid.marked is not None
    layout = grid_layout(grid.rows, grid.columns, drawn_width, height, titled=titled, square=False)
    size = f"{drawn_width:.0f}", f"{layout.bottom + TITLE_HEIGHT * titled:.0f}"
    numbers = _numbers(grid, layout)
    body = "".join([*_cells(grid, layout), *numbers, *_labels(grid, layout)])
    ramp = ",".join(colour_table(LIGHT, grid.ramp)[0][:STEPS:8])
    low, high = grid.legend_ends()
    return (
        f'<figure><div><svg role="img" aria-label="{grid.quantity}" width="{size[0]}" height="{size[1]}" '
        f'viewBox="0 0 {size[0]} {size[1]}">{body}</svg></div><figcaption>{grid.quantity} &nbsp;{low} '
        f'<i style="background:linear-gradient(90deg,{ramp})"></i> {high} &nbsp; '
        f"{html.escape(grid.key_with('bold' if numbers else None))}</figcaption></figure>"
    )
