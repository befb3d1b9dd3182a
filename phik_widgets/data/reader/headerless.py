"""Tell a table without a header by its first row, which looks like the others."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from phik_widgets.diagnostic import Keyword

from .cells import Row
from .date_syntax import split_date
from .guesses import GuessLog, shown
from .likeness import (
    Likeness,
    Records,
    cells_of,
    holds_values,
    is_odd_label,
    is_value,
    is_year,
    plain_numbers,
    rows_below,
)
from .missing import could_be_missing
from .number_syntax import is_number

_WORDS_OF_SENTENCE = 4
_FEWEST_RECORDS = 10


def is_record(head: list[Row], at: int, log: GuessLog) -> bool:
    """Whether the first row of the table is data. A row of labels is, if they recur in their own columns."""
    row, below = head[at], [other for other in head[at + 1 :] if any(other)]
    if _continues_as_data(row, rows_below(head, at)):
        if not _numbers_are_names(row, Records(below)):
            return True
        _note_doubt(at, "it holds numbers", log)
        return False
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
    if is_named or likeness.mistyped:
        return False
    if _has_unlikely_names(row, rows_below(head, at)):
        return True
    if recurring and len(likeness.novel) < len(likeness.fitting):
        if len(likeness.fitting) >= min(2, len(row)):
            return True
        doubt = f"{shown(row[recurring[0]])} is also a value in its column"
    elif not likeness.novel and (alike := _like_its_column(row, records, likeness)):
        doubt = f"{shown(alike)} looks like the values in its column"
    elif row in below and all(map(is_value, row)):
        doubt = "the same numbers come again further down"
    else:
        return False
    _note_doubt(at, doubt, log)
    return False


def _note_doubt(at: int, doubt: str, log: GuessLog) -> None:
    remark = f"Row {at + 1} was taken for the names, though {doubt}. If the table has no names, set "
    log.note(remark, Keyword("header_row", False), ".", risky=True, header_row=False)


def _numbers_are_names(row: Row, records: Records) -> bool:
    """Such as the minutes in "subject,0,30,60": after new labels, a series unlike any record's numbers."""
    start = next((at for at, cell in enumerate(row) if is_value(cell)), 0)
    series = plain_numbers(row[start:])
    if not start or len(series) < max(2, len(row) - start) or not _is_in_order(series):
        return False
    if records.likeness(row[:start]).fitting or any(map(str.isdigit, row[0])):
        return False
    columns = [plain_numbers(records.column(at).cells) for at in range(start, len(row))]
    n_apart = sum(
        len(own) >= _FEWEST_RECORDS and abs(2 * number - min(own) - max(own)) > 2 * (max(own) - min(own))
        for number, own in zip(series, columns, strict=True)
    )
    n_planned = sum(_is_planned(plain_numbers(other[start:])) for other in records.rows)
    return (
        any(is_odd_label(cell, records.column(at)) for at, cell in enumerate(row[:start]))
        or (_is_planned(series) and n_planned <= len(records.rows) // 50)
        or (2 * n_apart > len(series) and series[0] < min(series[1], *columns[0], np.inf))
    )


def _is_in_order(numbers: list[float]) -> bool:
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _is_planned(series: list[float]) -> bool:
    """Whether numbers are in order, and round or in equal steps or doublings, like times and doses."""
    if len(series) < 3 or not _is_in_order(series):
        return False
    are_round = all(number % 5 == 0 for number in series)
    doubles = all(later == 2 * earlier for earlier, later in pairwise(series) if earlier)
    return are_round or doubles or bool(np.allclose(np.diff(series, 2), 0))


def _like_its_column(row: Row, records: Records, likeness: Likeness) -> str | None:
    """A code above codes of its form; or, in a table of free text, a sentence that asks nothing."""
    columns = [records.column(at) for at in range(len(row))]
    if not all(column.kind == "code" or column.is_free_text for column in columns):
        return None
    codes = [row[at] for at in likeness.fitting if columns[at].kind == "code"]
    sentences = [cell for cell in row if len(cell.split()) >= _WORDS_OF_SENTENCE]
    asks = any("?" in cell or cell.endswith(":") for cell in row)
    return next(iter(codes if asks or len(row) == 1 else codes + sentences), None)


def _continues_as_data(row: Row, below: list[Row]) -> bool:
    value_columns = [at for at, cell in enumerate(row) if cell and holds_values(below, at)]
    values = [row[at] for at in value_columns if not could_be_missing(row[at])]
    if not values or not all(map(is_value, values)) or _heads_row_names(row, below):
        return False
    labels = {at: cell for at, cell in enumerate(row) if cell and not is_value(cell)}
    if any(cell in cells_of(below, at) for at, cell in labels.items()):
        return True
    # Years, months and question numbers are common names.
    if all(value.isdigit() and len(value) < 5 for value in values):
        numbers = list(map(int, values))
        are_years = all(map(is_year, values))
        is_count = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        if are_years or (is_count and numbers != [1]):
            return False
    return all(_fits_column(cell, cells_of(below, at)) for at, cell in enumerate(row) if cell)


def _heads_row_names(row: Row, below: list[Row]) -> bool:
    return not row[0] and all(other[0] for other in below)


def _fits_column(cell: str, column: Row) -> bool:
    if split_date(cell):
        return not column or any(map(split_date, column))
    if cell.isdigit():
        return len(column) < 3 or not all("." in other or "," in other for other in column)
    # A new label above a column of a few categories is its name.
    return is_value(cell) or could_be_missing(cell) or 4 * len(set(column)) >= len(column)


def _has_unlikely_names(row: Row, below: list[Row]) -> bool:
    """Whether the first row is unlikely to hold names.

    Numbers that name columns come in order and after a name, so others are a record's.
    """
    cells = [cell for cell in row if is_number(cell) and not is_year(cell)]
    if not all(_fits_column(cell, cells_of(below, at)) for at, cell in enumerate(row) if cell in cells):
        return False
    plain = [float(cell) for cell in cells if cell.replace(".", "", 1).isdecimal()]
    return not _is_in_order(plain) or (row[0] in cells and not row[0].isdecimal())


def first_record(head: list[Row], at: int) -> int:
    """The row of the first record.

    The records may begin above row `at`, with rows too empty to be taken for a header.
    """
    records = Records([row for row in head[at:] if any(row)])
    while at and len(head[at - 1]) == len(head[at]):
        likeness = records.likeness(head[at - 1])
        if likeness.mistyped or len(likeness.fitting) <= len(likeness.novel):
            break
        at -= 1
    return at
