"""Find the row with the column names among titles, comments and units."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.errors import counted

from .cells import Row
from .date_syntax import split_date
from .errors import ReadError
from .guesses import GuessLog, listed, shown
from .likeness import Records, cells_of, is_value
from .missing import could_be_missing
from .names import with_group_names
from .subheaders import below_subheaders, spans

HEAD_ROWS = 200
"""How many rows the layout is judged by."""

COMMENT_MARKS = ("#", "//", "```")
_ROWS_COMPARED = 20


@dataclass(frozen=True)
class Header:
    names: Row
    """As written: possibly blank or repeated, and empty if the table has no header."""
    first_data_row: int
    """Counted from 0."""


def rows_needed(options: ReadOptions) -> int:
    return HEAD_ROWS + (options.header_row or 0) + (options.subheader_rows or 0)


def find_header(head: list[Row], options: ReadOptions, log: GuessLog) -> Header:
    if not any(map(any, head)):
        raise ReadError(
            "The file holds no table: its first rows are empty. Save it again, or set header_row."
        )
    if options.header_row is False:
        if options.subheader_rows:
            raise ReadError("subheader_rows counts rows under the header, and there is none. Leave it out.")
        return Header([], 0)
    if options.header_row is not None:
        at = options.header_row - 1
        if at >= len(head) or not any(head[at]):
            raise ReadError(f"header_row is {at + 1}, but that row is empty or beyond the end of the file.")
    else:
        at = _first_table_row(head)
        is_record = not options.subheader_rows and _is_record(head, at, log)
        if at and not is_record and spans(head[at - 1], head[at]):
            at -= 1
        _note_preamble(head[:at], log)
        if is_record:
            log.note(
                f"Row {at + 1} looks like data, so the columns were numbered. "
                f"If it holds their names, set header_row={at + 1}.",
                risky=True,
                header_row=at + 1,
            )
            if not any(map(any, head[:at])):
                log.settle("header_row", False)
            return Header([], at)
        log.settle("header_row", at + 1)

    names = with_group_names(head[at], head[at - 1], log) if at else head[at]
    return Header(*below_subheaders(head, at, names, options.subheader_rows, log))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _rows_below(head: list[Row], at: int) -> list[Row]:
    return [row for row in head[at + 1 :] if any(row)][:_ROWS_COMPARED]


def _first_table_row(head: list[Row]) -> int:
    rows = {at: row for at, row in enumerate(head) if any(row)}
    # Ties go to the longer row: a short table can have as many title lines as rows.
    lengths = Counter(len(row) for row in rows.values() if len(row) > 1)
    usual_length = max(lengths, key=lambda length: (lengths[length], length), default=1)
    width = min(max(map(_filled, rows.values())), usual_length)

    def could_be_header(row: Row) -> bool:
        if row[0].startswith(COMMENT_MARKS) and (len(row) != usual_length or _filled(row) < width):
            return False
        # A saved index has no name.
        return 2 * _filled(row) > width or (not row[0] and _filled(row) == width - 1)

    first = next((at for at, row in rows.items() if could_be_header(row)), min(rows))
    if width == 1:
        is_title = (
            first + 2 < len(head) and not any(head[first + 1]) and _names_values(head, first + 2, width)
        )
        return first + 2 if is_title else first

    # Export details can be as wide as a narrow table. A full row of names above numbers outranks them.
    seen_full_row = False
    for at in range(first, min(len(head), first + _ROWS_COMPARED)):
        row = head[at]
        if not any(row):
            seen_full_row = False
        elif not seen_full_row and _names_values(head, at, width):
            return at
        elif not row[0].endswith(":") and len(set(row[1:]) - {""}) >= width - 1 and len(row) <= usual_length:
            if at == first and not any(map(is_value, row)) and _names_values(head, at, width - 1):
                return at
            seen_full_row = True
    return first


def _names_values(head: list[Row], at: int, width: int) -> bool:
    """Whether the row is a full set of names, with a column of numbers or dates below one of them."""
    names = [cell for cell in head[at] if cell]
    if len(set(names)) < width or any(is_value(name) or could_be_missing(name) for name in names):
        return False
    return any(_holds_values(_rows_below(head, at), column) for column in range(len(head[at])))


def _holds_values(rows: list[Row], column: int) -> bool:
    cells = [cell for cell in cells_of(rows, column) if not could_be_missing(cell)]
    return bool(cells) and all(map(is_value, cells))


def _is_record(head: list[Row], at: int, log: GuessLog) -> bool:
    """Whether the first row of the table is data. A row of labels is, if they recur in their own columns."""
    row = head[at]
    if _continues_as_data(row, _rows_below(head, at)):
        return True
    below = [other for other in head[at + 1 :] if any(other)]
    # Joined files repeat their header whole, and seldom.
    others = [other for other in below if other != row]
    has_many_twins = len(below) - len(others) > max(2, len(below) / 5)
    records = Records(below if has_many_twins or len(row) == 1 else others)
    likeness = records.likeness(row)
    recurring = [
        at for at in likeness.fitting if not is_value(row[at]) and row[at] in records.column(at).labels
    ]
    is_named = any(
        cell and not (is_value(cell) or could_be_missing(cell)) and records.column(at).holds_values
        for at, cell in enumerate(row)
    )
    if not recurring or is_named or likeness.mistyped or len(likeness.novel) >= len(likeness.fitting):
        return False
    if len(likeness.fitting) >= min(2, len(row)):
        return True
    log.note(
        f"Row {at + 1} was taken for the names, though {shown(row[recurring[0]])} is also a value in its "
        "column. If the table has no names, set header_row=False.",
        risky=True,
        header_row=False,
    )
    return False


def _continues_as_data(row: Row, below: list[Row]) -> bool:
    value_columns = [at for at, cell in enumerate(row) if cell and _holds_values(below, at)]
    values = [row[at] for at in value_columns if not could_be_missing(row[at])]
    if not values or not all(map(is_value, values)) or not row[0]:
        return False
    labels = {at: cell for at, cell in enumerate(row) if cell and not is_value(cell)}
    if any(cell in cells_of(below, at) for at, cell in labels.items()):
        return True
    # Years, months and question numbers are common names.
    if all(value.isdigit() and len(value) < 5 for value in values):
        numbers = list(map(int, values))
        are_years = all(1900 <= number <= 2100 for number in numbers)
        is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        if are_years or (is_count and numbers != [1]):
            return False
    return all(_fits_column(cell, cells_of(below, at)) for at, cell in enumerate(row) if cell)


def _fits_column(cell: str, column: Row) -> bool:
    if split_date(cell):
        return not column or any(map(split_date, column))
    if cell.isdigit():
        return len(column) < 3 or not all("." in other or "," in other for other in column)
    # A new label above a column of a few categories is its name.
    return is_value(cell) or could_be_missing(cell) or 4 * len(set(column)) >= len(column)


def _note_preamble(rows: list[Row], log: GuessLog) -> None:
    if content := [row for row in rows if any(row)]:
        texts = [" ".join(filter(None, row)) for row in content]
        log.note(
            f"The table starts in row {len(rows) + 1}; left out {counted(len(content), 'row')} above it: "
            f"{listed(texts, most=3)}. Set header_row to change it.",
            risky=any(_filled(row) > 1 and not row[0].startswith(COMMENT_MARKS) for row in content),
        )
