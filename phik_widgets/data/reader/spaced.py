"""Tables whose fields are set apart by spaces, or lined up in columns as R and pandas print them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice

import numpy as np

from . import limits
from .cells import MOSTLY, Row, lines_of
from .guesses import GuessLog, shown
from .header import COMMENT_MARKS, HEAD_ROWS
from .likeness import is_value

_FIELD = re.compile(r'"(?:[^"\\]|\\.|"")*"(?!\S)|\'[^\']*\'(?!\S)|[^ \t\n]+')
_EDGE_SPACES = re.compile(r"^ +|(?<! ) +$", re.MULTILINE)
_PADDED_NUMBERS = re.compile(r"\d {2,}-?\d")
_DATE_THEN_TIME = re.compile(r"^\d[\d/.-]{7,9} \d\d?:\d\d\S*", re.MULTILINE)
_ROW_COUNT = re.compile(r"^[(\[]\d+ rows?\b.*[)\]] *$", re.MULTILINE)
_QUOTED_OR_EMPTY = re.compile(r'("[^"\n]*")|^(?= )|(?<= )(?= |$)', re.MULTILINE)
_COMMENTED_NAMES = re.compile(r"(?:#.*\n)*?(?P<mark>#+[ \t]+)(?P<names>.*)\n(?P<record>[^#\n].*)")
_LONGEST_ALIGNED_LINE = 2000


def is_spaced_table(text: str, is_only_reading: bool) -> bool:
    """Whether the text is a table aligned by spaces.

    `is_only_reading` says that no other delimiter splits the text, so that less evidence will do.
    """
    lines = _first_lines(_with_empty_fields_quoted("".join(islice(lines_of(text), HEAD_ROWS))))
    if len(lines) < 2 or all(is_value(line.strip()) for line in lines[1:]):
        return False
    # A quoted text of several lines may be laid out in any way.
    if any(line.startswith('"') and line.count('"') == 1 for line in lines):
        return False
    rows = _even_rows(lines)
    if rows is None or (len(rows) < len(lines) - 1 and not is_only_reading):
        return _aligned_columns(lines) is not None
    if not is_only_reading:
        return not set(",;|") & set(lines[0]) and all(any(map(is_value, row)) for row in rows[1:])
    if all(any(map(is_value, row)) for row in rows[1:]) or (len(rows[0]) > 2 and len(rows) > 3):
        return True
    # Two words a line may be one name. They are two columns if lined up or quoted, or if they mix freely.
    most_labels = max(len(set(column)) for column in zip(*rows[1:], strict=True))
    combine = most_labels < len({tuple(row) for row in rows[1:]}) < len(rows) / 2
    return combine or rows[0][-1].startswith('"') or _aligned_columns(lines) is not None


def pads_between_tabs(text: str) -> bool:
    """Whether tabs are only some of the white space, in lines that all split alike at any of it."""
    lines = _first_lines(text)
    return all(map(_PADDED_NUMBERS.search, lines[1:])) and len(_even_rows(lines) or ()) == len(lines)


def with_plain_spacing(text: str, log: GuessLog) -> str:
    """The same lines, with spaces between fields, and quotes around any that is empty or has a space."""
    text = _with_empty_fields_quoted(_with_names_uncommented(_ROW_COUNT.sub("", text), log))
    lines = _first_lines(text)
    rows = _even_rows(lines)
    # The header may lack a name because a time follows its date, or because the rows are numbered.
    if rows and len(rows) == len(lines) - 1 and not lines[0].startswith(" "):
        if _DATE_THEN_TIME.match(lines[1]) and len(lines[0].split()) == len(rows[0]) - 1:
            return _trimmed(_DATE_THEN_TIME.sub(r'"\g<0>"', text))
        if "  " in lines[1] and [row[0] for row in rows] == [str(at + 1) for at in range(len(rows))]:
            return _trimmed(text)
    # "1 Jan 2024" splits evenly too, but not into as many fields as there are names.
    splits_evenly = rows is not None and (len(rows) == len(lines) or _starts_with_names(rows))
    if not splits_evenly and _aligned_columns(lines):
        every = text.split("\n")
        # The later rows must leave the gaps open as well.
        if starts := _aligned_columns([line.rstrip() for line in every if _is_content(line)]):
            is_uneven = rows is None or len(rows) < len(lines) - 1
            log.note("Fields were cut where the columns line up.", risky=is_uneven)
            return "\n".join(_cut(line, starts) if _is_content(line) else line for line in every)
    return _trimmed(text)


def _trimmed(text: str) -> str:
    return _EDGE_SPACES.sub("", text.replace("\t", " "))


def _with_empty_fields_quoted(text: str) -> str:
    """Where one space is the delimiter, two in a row enclose a missing value. Then all lines split alike."""
    lines = [line.rstrip("\n") for line in islice(lines_of(text), HEAD_ROWS) if line != "\n"]
    rows = [re.sub(r'"[^"]*"', "text", line).split(" ") for line in lines]
    if len(set(map(len, rows))) != 1 or not all(rows[0][1:]):
        return text
    if all(cell for row in rows for name, cell in zip(rows[0], row, strict=True) if name):
        return text
    return _QUOTED_OR_EMPTY.sub(lambda match: match[1] or '""', text)


def _with_names_uncommented(text: str, log: GuessLog) -> str:
    """The text with its commented names as the header.

    NumPy and many instruments put the names in the last comment above the numbers.
    """
    found = _COMMENTED_NAMES.match(text)
    if found is None:
        return text
    names, record = found["names"].split(), found["record"].split()
    if len(set(names)) != len(record) or any(map(is_value, names)) or not all(map(is_value, record)):
        return text
    # A title begins with its only capital.
    if found["names"][0].isupper() and found["names"][1:].islower():
        return text
    log.note(f"The names were taken from the comment {shown(found['names'])}.")
    return text[: found.start("mark")] + text[found.end("mark") :]


def _starts_with_names(rows: list[Row]) -> bool:
    return not any(map(is_value, rows[0])) and all(any(map(is_value, row)) for row in rows[1:])


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(COMMENT_MARKS) and not _ROW_COUNT.match(line)


def _first_lines(text: str) -> list[str]:
    return [line.rstrip() for line in islice(lines_of(text), HEAD_ROWS) if _is_content(line)]


def _even_rows(lines: list[str]) -> list[Row] | None:
    """The rows with the usual number of fields, if only titles and remarks have another number."""
    rows = [_FIELD.findall(line) for line in lines]
    if len(rows) < 2:
        return None
    [(width, _)] = Counter(map(len, reversed(rows))).most_common(1)
    even = [at for at, row in enumerate(rows) if len(row) == width]
    # R leaves the column of row names without a name.
    has_row_names = even[0] > 0 and len(rows[even[0] - 1]) == width - 1 > 1
    # Only units may interrupt, between the names and the first values, since some columns have none.
    body = [at for at in even if any(map(is_value, rows[at]))]
    uneven = set(range(even[0], even[-1])) - set(even)
    is_unbroken = all(body and at < body[0] and not any(map(is_value, rows[at])) for at in uneven)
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
    limits.check_size("The text, with its lines padded,", len(lines) * length, limits.MAX_UNPACKED_BYTES)
    padded = "".join(line.ljust(length + 2) for line in lines).encode("ascii", "replace")
    ink = np.frombuffer(padded, dtype=np.uint8).reshape(len(lines), -1) != ord(" ")
    edges = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    starts: list[int] = []
    is_open = False
    for start, end in runs:
        used = ink[:, start:end].any(axis=1)
        if used[0] and used[1:].any():
            goes_left = goes_right = False
        else:
            # Without a name or without values, this is a further word of the column one space away.
            goes_right = bool((ink[used, end - 1] & ink[used, end + 1]).all())
            goes_left = bool(starts) and (not goes_right or bool(ink[used, start - 2].all()))
            if not starts and used[2:].all():
                # Row names, unless they are the dates of the times beside them.
                goes_right &= is_value(" ".join(lines[-1].split()[:2])) and ":" in lines[-1]
        if not (goes_left or is_open):
            starts.append(start)
        is_open = goes_right and not goes_left
    return [0, *starts[1:]] if len(starts) > 1 else None


def _cut(line: str, starts: list[int]) -> str:
    cells = (line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True))
    return " ".join(
        cell if cell and _FIELD.fullmatch(cell) else '"' + cell.replace('"', '""') + '"' for cell in cells
    )
