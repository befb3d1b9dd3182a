"""Tell a header of several rows over columns of numbers, as pandas writes a MultiIndex."""

from __future__ import annotations

from .cells import Row
from .likeness import Column, Records, is_odd_label, is_value
from .missing import could_be_missing
from .number_syntax import without_marks

_MOST_LEVELS = 6


def top_level(head: list[Row], at: int) -> int | None:
    """Where a header of several rows begins, if row `at`, which looks most like names, is part of one."""
    stands_alone = len(set(head[at])) == len(head[at]) and all(head[at]) and not any(map(is_value, head[at]))
    for top in range(at if stands_alone else max(0, at - _MOST_LEVELS), at + 1):
        if len(head[top]) == len(head[at]):
            levels = count_levels(head[top], [row for row in head[top + 1 :] if any(row)])
            if levels and top + levels >= at:
                return top
    return None


def count_levels(names: Row, rows: list[Row]) -> int:
    """How many of the rows under the names belong to the header. It takes two signs for each."""
    records = Records(rows[_MOST_LEVELS:] if len(rows) > 2 * _MOST_LEVELS else rows[-2:])
    start = next((at for at in range(1, len(names)) if names[at]), len(names))
    index, columns = records.column(0), [records.column(at) for at in range(start, len(names))]
    if len(columns) < 2 or any(column.kind != "number" for column in columns):
        return 0

    def signs(row: Row) -> int:
        is_corner = is_odd_label(row[0], index) if row[0] else len(index.cells) == len(records.rows)
        cells = [(cell, column) for cell, column in zip(row[start:], columns, strict=False) if cell]
        return is_corner + all(_is_label(*each) for each in cells)

    def n_distinct(levels: list[Row]) -> int:
        return len(set(zip(*(spread(row[start:]) for row in levels), strict=False)))

    if not signs(names):
        return 0
    found = 0
    for at, row in enumerate(rows[: min(_MOST_LEVELS, len(rows) - 2)]):
        above = [names, *rows[:at]]
        if not any(row[start:]):
            # The name of the index has a row of its own.
            is_last = at and row[0] and row[0] not in index.labels
            divides = n_distinct(above[:-1]) < n_distinct(above) == len(columns)
            return at + 1 if is_last and (divides or all(map(signs, above))) else found
        is_grouped = n_distinct(above) < len(columns) or n_distinct([names]) < len(columns) > n_distinct(
            [row]
        )
        if found == at and signs(row) + is_grouped >= 2:
            found += 1
    return found if n_distinct([names, *rows[:found]]) == len(columns) else 0


def spread(cells: Row) -> Row:
    """Repeat each merged cell across its columns. A merged cell is blank after its first column."""
    filled: Row = []
    for cell in cells:
        filled.append(cell or "".join(filled[-1:]))
    return filled


def _is_label(cell: str, column: Column) -> bool:
    """A word, or a whole number above fractions."""
    if not is_value(without_marks(cell)):
        return not could_be_missing(cell) and cell not in column.labels
    n_whole = sum(other.lstrip("-").isdecimal() for other in column.cells)
    return cell.isdecimal() and n_whole <= len(column.cells) // 10
