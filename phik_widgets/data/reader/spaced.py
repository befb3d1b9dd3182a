"""Tables whose fields are set apart by spaces, or lined up in columns as R and pandas print them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

import numpy as np

from .cells import MOSTLY, Row, lines_of
from .guesses import GuessLog
from .header import COMMENT_MARKS, HEAD_ROWS
from .likeness import is_value

_FIELD = re.compile(r'"(?:[^"\\]|\\.|"")*"(?!\S)|\'[^\']*\'(?!\S)|[^ \t\n]+')
_EDGE_SPACES = re.compile(r"^ +|(?<! ) +$", re.MULTILINE)
_LONGEST_ALIGNED_LINE = 2000


def is_spaced_table(text: str, is_only_reading: bool) -> bool:
    """`is_only_reading` says that no other delimiter splits the text, so that less evidence will do."""
    lines = _first_lines(text)
    if len(lines) < 2 or all(is_value(line.strip()) for line in lines[1:]):
        return False
    rows = _even_rows(lines)
    if rows is None or (len(rows) < len(lines) - 1 and not is_only_reading):
        return _aligned_columns(lines) is not None
    if not is_only_reading:
        return not set(",;|") & set(lines[0]) and all(any(map(is_value, row)) for row in rows[1:])
    if all(any(map(is_value, row)) for row in rows[1:]) or (len(rows[0]) > 2 and len(rows) > 3):
        return True
    # Two words a line may be one name. They are two columns if they are lined up or quoted, or combine freely.
    most_labels = max(len(set(column)) for column in zip(*rows[1:], strict=True))
    combine = most_labels < len({tuple(row) for row in rows[1:]}) < len(rows) / 2
    return combine or rows[0][-1].startswith('"') or _aligned_columns(lines) is not None


def with_plain_spacing(text: str, log: GuessLog) -> str:
    """The same lines, with a space between fields, and quotes around those that are empty or hold a space."""
    lines = _first_lines(text)
    rows = _even_rows(lines)
    has_loose_rows = rows is None or len(rows) < len(lines) - 1
    # "1 Jan 2024" splits evenly too, but not into as many fields as there are names.
    if (has_loose_rows or len(rows or ()) < len(lines)) and (starts := _aligned_columns(lines)):
        # Later rows may have longer values than the first.
        every = [line for line in text.split("\n") if _is_content(line)]
        starts = _aligned_columns(every) or starts
        if has_loose_rows:
            log.note(
                "Fields split where the columns line up, because some hold spaces or nothing.", risky=True
            )
        if has_loose_rows or _aligned_columns(every):
            return "\n".join(_cut(line, starts) if _is_content(line) else line for line in text.split("\n"))
    return _EDGE_SPACES.sub("", text.replace("\t", " "))


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(COMMENT_MARKS)


def _first_lines(text: str) -> list[str]:
    return [line.rstrip() for line in islice(lines_of(text), HEAD_ROWS) if _is_content(line)]


def _even_rows(lines: list[str]) -> list[Row] | None:
    """The rows with the usual number of fields, if they follow a header and are all but titles and remarks."""
    rows = [_FIELD.findall(line) for line in lines]
    if len(rows) < 2:
        return None
    [(width, _)] = Counter(map(len, reversed(rows))).most_common(1)
    even = [at for at, row in enumerate(rows) if len(row) == width]
    # R leaves the column of row names without a name.
    has_row_names = even[0] > 0 and len(rows[even[0] - 1]) == width - 1 > 1
    is_unbroken = even[-1] - even[0] + 1 == len(even)
    has_header = even[0] == 0 or has_row_names or not any(map(is_value, rows[even[0]]))
    if width < 2 or not is_unbroken or not has_header or len(even) + has_row_names < MOSTLY * len(rows):
        return None
    return [rows[at] for at in even]


def _aligned_columns(lines: list[str]) -> list[int] | None:
    """Where each column starts, if the header and the rows leave the same gaps."""
    length = max(map(len, lines), default=0)
    if len(lines) < 3 or length > _LONGEST_ALIGNED_LINE or any("\t" in line for line in lines):
        return None
    # Without padding, gaps that coincide are chance.
    if sum("  " in line.strip() or line.startswith(" ") for line in lines) < len(lines) / 2:
        return None
    header, body = np.zeros(length + 1, dtype=bool), np.zeros(length + 1, dtype=bool)
    for number, line in enumerate(lines):
        inked = np.frombuffer(line.encode("utf-32-le", "replace"), dtype=np.uint32) != ord(" ")
        (body if number else header)[: len(inked)] |= inked
    edges = np.flatnonzero(np.diff(header | body, prepend=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    # A run without a name or without values is a further word of the column before it.
    starts = [start for start, end in runs[1:] if header[start:end].any() and body[start:end].any()]
    return [0, *starts] if starts else None


def _cut(line: str, starts: list[int]) -> str:
    cells = (line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True))
    return " ".join(
        cell if cell and _FIELD.fullmatch(cell) else '"' + cell.replace('"', '""') + '"' for cell in cells
    )
