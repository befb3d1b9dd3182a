"""Where a grid's cells and labels go in a figure, in pixels from its top left corner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phik_widgets.display.text import Format, shortened_apart, width_in_ems

FONT, SMALLEST_FONT = 12.0, 9.0
GAP = 6.0
LEGEND_HEIGHT, TITLE_HEIGHT = 30.0, 20.0
_LONGEST_LABEL = 170.0
_LONGEST_SLANTED_LABEL, _LONGEST_UPRIGHT_LABEL = 145.0, 110.0
_LARGEST_SQUARE, _TALLEST_CELL = 88.0, 90.0
_TALLEST_MATRIX = 640.0


@dataclass(frozen=True)
class AxisLabels:
    #: The cells that have a label. Some are skipped when the cells are too small for one each.
    cells: range
    texts: list[str]
    font: float
    angle: int = 0


@dataclass(frozen=True)
class GridLayout:
    left: float
    top: float
    cell_width: float
    cell_height: float
    rows: AxisLabels
    columns: AxisLabels
    #: Where the column labels end.
    bottom: float

    @property
    def is_crowded(self) -> bool:
        return (
            self.rows.cells.step > 1
            or self.columns.cells.step > 1
            or self.cell_width < 20
            or self.cell_height < 12
        )


def _widest(labels: Sequence[str]) -> float:
    return max(width_in_ems(" ".join(label.split())) for label in labels)


def _spacing(count: int, pitch: float) -> tuple[range, float]:
    """Which of the labels fit when they stand `pitch` apart, and in what font."""
    step = 1 if pitch >= SMALLEST_FONT + 0.5 else math.ceil((SMALLEST_FONT + 4) / pitch)
    return range(step // 2, count, step), max(
        SMALLEST_FONT, min(FONT - (step > 1), math.floor(pitch * step / 1.15))
    )


def _column_labels(labels: Sequence[str], left: float, cell_width: float) -> tuple[AxisLabels, float]:
    """Level if they fit, else slanted, else upright. Also the height that they take."""
    widest = _widest(labels)
    for font in (FONT, FONT - 1):
        if widest * font <= cell_width - GAP or (cell_width > _LONGEST_SLANTED_LABEL and font < FONT):
            texts = shortened_apart(labels, [(cell_width - GAP) / font] * len(labels))
            return AxisLabels(range(len(labels)), texts, font), font + 2 * GAP
    slanted = cell_width >= 19
    lean = math.sqrt(0.5) if slanted else 1.0
    cells, font = _spacing(len(labels), cell_width * lean)
    longest = min(widest * font, _LONGEST_SLANTED_LABEL if slanted else _LONGEST_UPRIGHT_LABEL)

    def room(cell: int) -> float:
        return min(longest, (left + (cell + 0.5) * cell_width - GAP) / lean) if slanted else longest

    texts = shortened_apart([labels[cell] for cell in cells], [room(cell) / font for cell in cells])
    return AxisLabels(
        cells, texts, font, -45 if slanted else -90
    ), longest * lean + 2 * GAP + font / 2 * slanted


def grid_layout(
    rows: Sequence[str], columns: Sequence[str], width: float, height: float, *, titled: bool, square: bool
) -> GridLayout:
    title, top = TITLE_HEIGHT * titled, GAP
    font = FONT
    # The font of the row labels and the room left for the cells depend on each other.
    for _ in range(2):
        label_width = min(_widest(rows) * font, _LONGEST_LABEL, (0.28 if len(columns) < 25 else 0.2) * width)
        left = title + label_width + 2 * GAP
        cell_width = (width - left - GAP) / len(columns)
        if square:
            cell_width = min(cell_width, _LARGEST_SQUARE * 1.4, 1.4 * _TALLEST_MATRIX / len(rows))
        column_labels, below = _column_labels(columns, left, cell_width)
        cell_height = min(_TALLEST_CELL, (height - top - below - title - LEGEND_HEIGHT) / len(rows))
        if square:
            cell_height = min(cell_height, cell_width)
        cells, fitting_font = _spacing(len(rows), cell_height)
        font = min(font, fitting_font)
    texts = shortened_apart([rows[cell] for cell in cells], [label_width / font] * len(cells))
    row_labels = AxisLabels(cells, texts, font)
    bottom = top + cell_height * len(rows) + below
    return GridLayout(left, top, cell_width, cell_height, row_labels, column_labels, bottom)


def matrix_height(names: Sequence[str], width: float) -> int:
    """The height that suits a matrix: its cells are square unless that would waste the page."""
    layout = grid_layout(names, names, width, math.inf, titled=False, square=True)
    count = len(names)
    side = min(count * min(layout.cell_width, _LARGEST_SQUARE), _TALLEST_MATRIX, max(400, 30 * count))
    return math.ceil((layout.bottom - len(names) * layout.cell_height + side + LEGEND_HEIGHT) / 10) * 10


def cell_texts(
    values: Sequence[float], formats: Sequence[Format], layout: GridLayout
) -> tuple[list[str], float]:
    """The fullest text that fits the cells and its font, or no text where none would be readable."""
    tallest = min(FONT + (layout.cell_height > 40), layout.cell_height - 2)
    if tallest >= SMALLEST_FONT and layout.cell_width >= 1.5 * SMALLEST_FONT:
        for write in formats:
            texts = [write(value) for value in values]
            font = min(tallest, (layout.cell_width - 4) / max(map(width_in_ems, texts), default=1))
            if font >= SMALLEST_FONT:
                return texts, math.floor(font)
    return [], FONT
