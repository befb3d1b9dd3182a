"""Find the row with the column names among titles, comments and units."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from phik_widgets.errors import counted

from .date_syntax import split_date
from .errors import ReadError
from .guesses import GuessLog, listed, shown
from .missing import could_be_missing
from .number_syntax import split_number

Row = list[str]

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


def find_header(head: list[Row], header_row: int | Literal[False] | None, log: GuessLog) -> Header:
    if not any(map(any, head)):
        raise ReadError(
            "The file holds no table: its first rows are empty. Save it again, or set header_row."
        )
    if header_row is False:
        return Header([], 0)
    if header_row is not None:
        if header_row > len(head) or not any(head[header_row - 1]):
            raise ReadError(
                f"header_row is {header_row}, but that row is empty or beyond the end of the file."
            )
        at = header_row - 1
    else:
        at = _first_table_row(head)
        _note_preamble(head[:at], log)
        if _continues_as_data(head[at], _rows_below(head, at)):
            log.note(
                f"Row {at + 1} looks like data, so the columns were numbered. "
                f"If it holds their names, set header_row={at + 1}.",
                risky=True,
            )
            if not any(map(any, head[:at])):
                log.settle("header_row", False)
            return Header([], at)
        log.settle("header_row", at + 1)

    names = _with_group_names(head[at], head[at - 1], log) if at else head[at]
    if at + 1 < len(head) and _is_units_row(head[at + 1], _rows_below(head, at + 1)):
        log.note(
            f"Row {at + 2} was left out as a row of units: {listed(filter(None, head[at + 1]))}.", risky=True
        )
        return Header(names, at + 2)
    return Header(names, at + 1)


def distinct_names(written: Row, positions: list[int], log: GuessLog) -> list[str]:
    """A name for each of the columns at these positions."""
    given = [" ".join(written[at].split()) if at < len(written) else "" for at in positions]
    reserved = set(given)
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for number, name in enumerate(given, start=1):
        stem = candidate = name or f"column {number}"
        while candidate in names or (candidate != name and candidate in reserved):
            repeats[stem] += 1
            candidate = f"{stem} ({repeats[stem] + 1})"
        names[candidate] = None
        if candidate != name and written:
            reason = "its name was taken" if name else "it had no name"
            log.note_column(candidate, f"named so because {reason}.")
    return list(names)


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date, and so unlikely to be a name."""
    return split_number(cell) is not None or split_date(cell) is not None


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
    cells = [cell for cell in _column(rows, column) if not could_be_missing(cell)]
    return bool(cells) and all(map(is_value, cells))


def _continues_as_data(row: Row, below: list[Row]) -> bool:
    value_columns = [at for at, cell in enumerate(row) if cell and _holds_values(below, at)]
    values = [row[at] for at in value_columns if not could_be_missing(row[at])]
    if not values or not all(map(is_value, values)) or not row[0]:
        return False
    labels = {at: cell for at, cell in enumerate(row) if cell and not is_value(cell)}
    if any(cell in _column(below, at) for at, cell in labels.items()):
        return True
    # Years, months and question numbers are common names.
    if all(value.isdigit() and len(value) < 5 for value in values):
        numbers = list(map(int, values))
        are_years = all(1900 <= number <= 2100 for number in numbers)
        is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        if are_years or (is_count and numbers != [1]):
            return False
    return all(_fits_column(cell, _column(below, at)) for at, cell in enumerate(row) if cell)


def _fits_column(cell: str, column: Row) -> bool:
    if split_date(cell):
        return not column or any(map(split_date, column))
    if cell.isdigit():
        return len(column) < 3 or not all("." in other or "," in other for other in column)
    # A new label above a column of a few categories is its name.
    return is_value(cell) or could_be_missing(cell) or 4 * len(set(column)) >= len(column)


def _column(rows: list[Row], at: int) -> Row:
    return [row[at] for row in rows if at < len(row) and row[at]]


def _note_preamble(rows: list[Row], log: GuessLog) -> None:
    if content := [row for row in rows if any(row)]:
        texts = [" ".join(filter(None, row)) for row in content]
        log.note(
            f"The table starts in row {len(rows) + 1}; left out {counted(len(content), 'row')} above it: "
            f"{listed(texts, most=3)}. Set header_row to change it.",
            risky=any(_filled(row) > 1 and not row[0].startswith(COMMENT_MARKS) for row in content),
        )


def _with_group_names(names: Row, above: Row, log: GuessLog) -> Row:
    """Tell repeated names apart by the row above, where a group's name stands over its first column."""
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    if not repeated or _filled(above) < 2:
        return names
    joined, group = [], ""
    for at, name in enumerate(names):
        group = (above[at] if at < len(above) else "") or group
        joined.append(f"{group} {name}".strip() if name in repeated else name)
    log.note(f"Repeated names such as {shown(min(repeated))} got the group name from the row above them.")
    return joined


def _is_units_row(row: Row, below: list[Row]) -> bool:
    units = {at: cell for at, cell in enumerate(row) if cell and not could_be_missing(cell)}
    over_values = [at for at in units if _holds_values(below, at)]
    if len(row) < 2 or not over_values or any(map(is_value, units.values())):
        return False
    return all(at in over_values or cell[0] + cell[-1] in ("()", "[]") for at, cell in units.items())
