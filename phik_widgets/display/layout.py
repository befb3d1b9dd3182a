"""Where a grid's cells and labels go in a figure. Several grids side by side share their labels."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from phik_widgets.display.picture import Align, Area, Picture, Text
from phik_widgets.display.text import Format, shortened, shortened_apart, width_in_ems

FONT, SMALL_FONT, SMALLEST_FONT = 12.0, 10.0, 9.0
GAP = 6.0
_TOP, _TITLE_HEIGHT, _BETWEEN_PANELS = 2.0, 16.0, 10.0
_LONGEST_LABEL = 170.0
_LONGEST_SLANTED_LABEL, _LONGEST_UPRIGHT_LABEL = 145.0, 110.0
_SLANT, _UPRIGHT = -45, -90
#: The cells of a matrix grow taller than wide, up to this, if every row can then have its name.
_NAMED_ROW = 12.0
_WIDEST_SQUARE, _TALLEST_CELL = 124.0, 90.0


@dataclass(frozen=True)
class Room:
    """The space for the cells with their labels, and what else must fit into it."""

    width: float
    height: float
    row_title: str = ""
    column_title: str = ""
    #: Whether cells are at most as tall as they are wide.
    square: bool = False
    tallest_cell: float = _TALLEST_CELL
    #: Rows make the figure taller than `height` rather than shrink below this.
    lowest_cell: float = 0.0
    #: Kept free before the row labels, right of the last panel, under the bottom panels and above each.
    before: float = 0.0
    right: float = 0.0
    under: float = 0.0
    heading: float = 0.0
    #: A matrix can do without the labels of its columns, which run in the order of its rows.
    labels_columns: bool = True
    panels: int = 1
    panels_across: int = 1


@dataclass(frozen=True)
class AxisLabels:
    #: The cells that have a label. Some are skipped when the cells are too small for one each.
    cells: Sequence[int]
    texts: list[str]
    font: float
    angle: int = 0

    @property
    def skips(self) -> bool:
        return not isinstance(self.cells, range) or self.cells.step > 1


@dataclass(frozen=True)
class GridLayout:
    room: Room
    #: The cells of each panel, in reading order.
    areas: list[Area]
    cell_width: float
    cell_height: float
    rows: AxisLabels
    columns: AxisLabels
    #: Where the column labels and their title end.
    bottom: float

    @property
    def skips_labels(self) -> bool:
        return self.rows.skips or self.columns.skips

    @property
    def is_crowded(self) -> bool:
        return self.skips_labels or self.cell_width < 20 or self.cell_height < 12

    @property
    def bottom_areas(self) -> list[Area]:
        """The panels that have no other beneath them, nor beside that where labels would slant into it."""
        across = self.room.panels_across
        return self.areas[
            -((len(self.areas) % across or across) if self.columns.angle == _SLANT else across) :
        ]

    def write_labels(self, picture: Picture, stressed: Collection[int] = ()) -> None:
        """Write the labels of rows and columns. The labels of the `stressed` rows stand out."""
        rows, columns, ink = self.rows, self.columns, picture.theme.ink
        for area in self.areas[:: self.room.panels_across]:
            for cell, label in zip(rows.cells, rows.texts, strict=True):
                y = area.top + (cell + 0.5) * self.cell_height
                colour = picture.theme.contrast if cell in stressed else ink
                picture.texts.append(Text(label, area.left - GAP, y, rows.font, colour, "end"))
        align: Align = "end" if columns.angle else "middle"
        for area in self.bottom_areas:
            y = area.bottom + self.room.under + 4 + (1 if columns.angle else columns.font / 2)
            for cell, label in zip(columns.cells, columns.texts, strict=True):
                x = area.left + (cell + 0.5) * self.cell_width
                picture.texts.append(Text(label, x, y, columns.font, ink, align, columns.angle))
        left, top = self.areas[0].left, self.areas[0].top
        right, bottom = max(area.right for area in self.areas), self.areas[-1].bottom
        if title := self.room.row_title:
            middle = (top + bottom) / 2
            length = 2 * min(middle, self.bottom - middle)
            faint = picture.theme.faint_ink
            picture.texts.append(Text(shortened(title, length / FONT), 8, middle, FONT, faint, angle=-90))
        middle = (left + right) / 2
        title = shortened(self.room.column_title, 2 * min(middle, self.room.width - middle) / FONT)
        picture.write(title, middle, self.bottom - _TITLE_HEIGHT / 2, FONT, "middle", faint=True)


def widest(labels: Sequence[str]) -> float:
    """The width of the widest text, in ems."""
    return max((width_in_ems(" ".join(label.split())) for label in set(labels)), default=0.0)


def _spacing(count: int, pitch: float) -> tuple[range, float]:
    """Which of the labels fit when they stand `pitch` apart, and in what font."""
    step = 1 if pitch >= SMALLEST_FONT + 0.5 else math.ceil((SMALLEST_FONT + 4) / pitch)
    font = min(FONT if step == 1 else FONT - 1, math.floor(pitch * step / 1.15))
    # A label is wider than a very narrow cell, so the last of those have none.
    first, unlabelled = min(step, count) // 2, int(font / 2 / pitch)
    return range(first, max(first + 1, count - unlabelled), step), max(SMALLEST_FONT, font)


def _column_labels(labels: Sequence[str], left: float, pitch: float, room: Room) -> tuple[AxisLabels, float]:
    """The columns' labels: level if they fit, else slanted, else upright. Also the height that they take."""
    if not (labels and room.labels_columns):
        return AxisLabels(range(0), [], FONT), 0.0
    ems = widest(labels)
    for font in (FONT, FONT - 1, SMALL_FONT):
        if ems * font <= pitch - 4 or (pitch > _LONGEST_SLANTED_LABEL and font < FONT):
            texts = shortened_apart(labels, [(pitch - 4) / font] * len(labels))
            return AxisLabels(range(len(labels)), texts, font), font + 8
    slanted = pitch >= 15
    lean = math.sqrt(0.5) if slanted else 1.0
    cells, font = _spacing(len(labels), pitch * lean)
    # In a low figure the labels give way, or little would be left for the cells.
    most = min(_LONGEST_SLANTED_LABEL if slanted else _LONGEST_UPRIGHT_LABEL, 0.24 * room.height / lean)
    if ems * font > most:
        font = min(font, SMALL_FONT)
    longest = min(ems * font, most)

    def length(cell: int) -> float:
        return min(longest, (left + (cell + 0.5) * pitch - GAP) / lean) if slanted else longest

    texts = shortened_apart([labels[cell] for cell in cells], [length(cell) / font for cell in cells])
    height = longest * lean + 8 + (font / 2 if slanted else 0)
    return AxisLabels(cells, texts, font, _SLANT if slanted else _UPRIGHT), height


def grid_layout(rows: Sequence[str], columns: Sequence[str], room: Room) -> GridLayout:
    """Lay out cells and labels in the room. Without `columns`, each panel is one column with no label."""
    across, down = room.panels_across, math.ceil(room.panels / room.panels_across)
    n_columns, ems = max(1, len(columns)), widest(rows)
    beside, beneath = (_TITLE_HEIGHT if title else 0.0 for title in (room.row_title, room.column_title))
    # The fewer columns there are beside them, the more of the width the row labels may take.
    share = 0.4 if across * n_columns <= 2 else 0.28 if across * n_columns < 25 else 0.2
    if room.square:
        # Where the height limits the cells, the width that they cannot use goes to the labels.
        share = max(share, 0.3, 1 - room.height / room.width)
    most = min(_LONGEST_LABEL, share * room.width)
    font = FONT if ems * FONT <= most and room.panels == 1 else FONT - 1
    # The font of the row labels and the room left for the cells depend on each other.
    for _ in range(2):
        label_width = min(ems * font, most)
        left = beside + room.before + label_width + GAP + 4
        panel_width = (room.width - left - room.right - 3 - _BETWEEN_PANELS * (across - 1)) / across
        cell_width = min(panel_width / n_columns, _WIDEST_SQUARE if room.square else math.inf)
        column_labels, below = _column_labels(columns, left, cell_width, room)
        free = room.height - _TOP - down * room.heading - room.under - below - beneath
        tallest = max(cell_width, 0 if room.labels_columns else min(_NAMED_ROW, 1.5 * cell_width))
        cell_height = min(free / down / len(rows), room.tallest_cell, tallest if room.square else math.inf)
        cell_height = max(cell_height, room.lowest_cell, 0.01)
        cells, fitting_font = _spacing(len(rows), cell_height)
        font = min(font, fitting_font)
    texts = shortened_apart([rows[cell] for cell in cells], [label_width / font] * len(cells))
    width, height = cell_width * n_columns, cell_height * len(rows)
    # The first label of a crowded grid is taller than its row.
    top = max(_TOP + room.heading, font / 2 + 1 - (cells.start + 0.5) * cell_height)
    areas = [
        Area(left + column * (width + _BETWEEN_PANELS), top + row * (height + room.heading), width, height)
        for row, column in (divmod(panel, across) for panel in range(room.panels))
    ]
    bottom = areas[-1].bottom + room.under + below + beneath
    return GridLayout(
        room, areas, cell_width, cell_height, AxisLabels(cells, texts, font), column_labels, bottom
    )


def cell_texts(
    values: Sequence[float], formats: Sequence[Format], layout: GridLayout
) -> tuple[list[str], float]:
    """The fullest text that fits the cells and its font, or no text where none would be readable."""
    tallest = min(FONT + 1 if layout.cell_height > 40 else FONT, layout.cell_height - 2)
    if tallest >= SMALLEST_FONT and layout.cell_width >= 1.5 * SMALLEST_FONT:
        for write in formats:
            texts = [write(value) for value in values]
            font = min(tallest, (layout.cell_width - 4) / (widest(texts) or 1))
            if font >= SMALLEST_FONT:
                return texts, math.floor(font)
    return [], FONT
