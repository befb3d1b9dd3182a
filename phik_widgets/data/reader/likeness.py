"""Judge whether a row looks like the records below it, cell by cell."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from .cells import MOSTLY, Row
from .date_syntax import split_date
from .missing import could_be_missing
from .number_syntax import is_number, without_marks

YEARS = range(1800, 2101)
ROWS_COMPARED = 20
_FEWEST_CODES = 5
#: A column has a closed set of labels if a record brings a new one less often than this.
_CLOSED = 0.2
_PLAIN_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?")
_CODE_SIGN = re.compile(r"\d|\w@\w")


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date, and so unlikely to be a name."""
    return is_number(cell) or split_date(cell) is not None


def is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and int(cell) in YEARS


def cells_of(rows: list[Row], at: int) -> Row:
    return [row[at] for row in rows if at < len(row) and row[at]]


def _kind(cell: str) -> str:
    return (
        "number"
        if is_number(cell) or is_number(without_marks(cell))
        else "date"
        if split_date(cell)
        else "text"
    )


def shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", cell))


@dataclass
class Likeness:
    """The positions of a row's cells, by what they say about the row. Free text says nothing."""

    fitting: list[int] = field(default_factory=list)
    """Cells such as the records have: a number among numbers, or a label that recurs."""
    mistyped: list[int] = field(default_factory=list)
    """Text above numbers or dates, or a word above codes such as "G07"."""
    novel: list[int] = field(default_factory=list)
    """New labels above a closed set of labels."""
    chance: float = 1.0
    """How often a record would have labels as new as these."""


@dataclass
class Column:
    """The filled cells of one column of records."""

    cells: Row
    last: Row
    """Those of the last rows, which are records however many rows at the top are not."""

    @cached_property
    def labels(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def kind(self) -> str:
        """One of "number", "date", "code" for labels that all have digits or an @, and "text"."""
        cells = [cell for cell in self.last if not could_be_missing(cell)]
        kinds = Counter(map(_kind, cells))
        if cells and kinds["text"] <= (1 - MOSTLY) * len(cells):
            return max(("number", "date"), key=kinds.__getitem__)
        has_codes = len(set(cells)) >= _FEWEST_CODES and all(map(_CODE_SIGN.search, cells))
        return "code" if has_codes else "text"

    @property
    def holds_values(self) -> bool:
        return self.kind in ("number", "date")

    @property
    def is_free_text(self) -> bool:
        return self.kind == "text" and self.chance_of_new_label > _CLOSED

    @property
    def chance_of_new_label(self) -> float:
        """Good and Turing's estimate: the share of the cells whose label occurs once."""
        singles = sum(count == 1 for count in self.labels.values())
        return (singles + 1) / (len(self.cells) + 1)


class Records:
    """Rows of which at least the last third are records."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        width = max(map(len, rows), default=0)
        # Remarks under the table are shorter than its records, or fill one cell.
        full = [row for row in rows if len(row) == width and any(row[1:])]
        full = full if 2 * len(full) > len(rows) else rows
        last = full[-min(ROWS_COMPARED, max(2, len(full) // 3)) :]
        self._last = [cells_of(last, at) for at in range(width)]
        self._columns: dict[int, Column] = {}

    def column(self, at: int) -> Column:
        if at not in self._columns:
            cells = cells_of(self.rows, at)
            last = self._last[at] if at < len(self._last) else []
            self._columns[at] = Column(cells, last or cells[-ROWS_COMPARED:])
        return self._columns[at]

    def likeness(self, row: Row) -> Likeness:
        found = Likeness()
        for at, cell in enumerate(row):
            column = self.column(at)
            # A tick box holds one label, which is also what its header says.
            if not cell or could_be_missing(cell) or set(column.labels) <= {cell}:
                continue
            if column.holds_values:
                kind = _kind(cell)
                # Where no number has a flag, "14n" may as well be the column's format.
                if kind == "number" and not is_number(cell) and all(map(is_number, column.last)):
                    continue
                fits = kind == column.kind or (is_year(cell) and column.kind == "date")
                (found.fitting if fits or column.labels[cell] > 1 else found.mistyped).append(at)
            elif cell in column.labels or (column.kind == "code" and shape(cell) in map(shape, column.last)):
                found.fitting.append(at)
            elif column.kind == "code" and not _CODE_SIGN.search(cell):
                found.mistyped.append(at)
            elif column.chance_of_new_label <= _CLOSED:
                found.novel.append(at)
                found.chance *= column.chance_of_new_label
        return found


def is_odd_label(cell: str, column: Column) -> bool:
    """Whether the cell differs from all of its column in kind or in case, as the name of a column does."""
    if not cell or is_value(cell) or cell in column.labels or could_be_missing(cell):
        return False
    if column.kind != "text":
        return column.holds_values or not _CODE_SIGN.search(cell)
    cases = {other[0].islower() for other in column.last}
    return len(column.cells) >= _FEWEST_CODES and cell[0].islower() not in cases


def plain_numbers(cells: Row) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if _PLAIN_NUMBER.fullmatch(cell)]


def rows_below(head: list[Row], at: int) -> list[Row]:
    return [row for row in head[at + 1 :] if any(row)][:ROWS_COMPARED]


def holds_values(rows: list[Row], column: int) -> bool:
    cells = [cell for cell in cells_of(rows, column) if not could_be_missing(cell)]
    return bool(cells) and all(map(is_value, cells))
