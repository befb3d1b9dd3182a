"""R gives the first column, which numbers or names the rows, no field in the header."""

from __future__ import annotations

from typing import Literal

from .cells import Row
from .guesses import GuessLog
from .header import COMMENT_MARKS
from .likeness import Records, is_value


def with_row_names(
    head: list[Row], delimiter: str, header_row: int | Literal[False] | None, log: GuessLog
) -> list[Row]:
    """The same rows, with a blank first name put into a header that lacks it."""
    filled = [at for at, row in enumerate(head) if any(row)]
    if header_row is False or not filled:
        return head
    width = len(head[filled[-1]])
    at = next((at for at in reversed(filled) if len(head[at]) != width), filled[-1])
    names, rows = head[at], [row for row in head[at + 1 :] if any(row)]
    if len(names) < 2 or len(names) != width - 1 or len(rows) < 2 or not any(row[-1] for row in rows):
        return head
    is_header = header_row == at + 1 if header_row else _is_header(names, head[:at], rows)
    if not is_header or not _are_row_names([row[0] for row in rows], delimiter):
        return head
    log.note("Every row has one field more than the header; the first was taken for a row name.", risky=True)
    return [*head[:at], ["", *names], *head[at + 1 :]]


def _is_header(names: Row, above: list[Row], below: list[Row]) -> bool:
    """Whether this row is the header.

    A title can have that number of fields too, but then the names come after it.
    """
    if names[0].startswith(COMMENT_MARKS) or not all(names):
        return False
    if any(len(row) >= len(names) and not row[0].startswith(COMMENT_MARKS) for row in above):
        return False
    first = Records(below[1:]).likeness(below[0])
    return bool(first.fitting) or not (first.mistyped or first.novel)


def _are_row_names(cells: Row, delimiter: str) -> bool:
    if len(set(cells)) < len(cells):
        return False
    if not all(map(str.isdecimal, cells)):
        return not any(map(is_value, cells))
    # Between commas, the extra field may as well come from a decimal comma, so only 1, 2, 3… will do.
    return delimiter != "," or cells == [str(number + 1) for number in range(len(cells))]
