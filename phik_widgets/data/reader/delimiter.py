"""Find the character between the fields of a text table."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .cells import Row, clean, lines_of
from .guesses import GuessLog
from .header import COMMENT_MARKS, HEAD_ROWS
from .likeness import is_value
from .number_syntax import split_number
from .spaced import is_spaced_table, pads_between_tabs

# On a tie the earlier wins, because commas turn up inside fields far more often than tabs do.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_BORDER = re.compile(r"^ *\+[-=][-=+]*\+ *$", re.MULTILINE)
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)


def records(text: str, delimiter: str) -> Iterator[Row]:
    return csv.reader(lines_of(text), delimiter=delimiter, skipinitialspace=True)


def head_rows(text: str, delimiter: str, count: int = HEAD_ROWS) -> list[Row]:
    rows: list[Row] = []
    # The csv module gives up on a very long field; the rows before it still show the layout.
    with suppress(csv.Error):
        for row in islice(records(text, delimiter), count):
            rows.append([clean(cell) for cell in row])
    return rows


def find_delimiter(text: str, given: str | None, log: GuessLog) -> tuple[str, str]:
    """The delimiter, and the text with a line that declares it to Excel blanked."""
    declared = _DECLARATION.match(text)
    if declared:
        text = text[declared.end() - 1 :]
    if _BORDER.match(text):
        text = _BORDER.sub("", text)
    text = _unwrapped(text, log)
    if given:
        return given, text
    delimiter = declared[1] if declared else _guess(text)
    log.settle("delimiter", delimiter)
    if delimiter != "," and delimiter in text:
        names = {**_DELIMITERS, " ": "spaces"}
        log.note(f"Fields split at {names.get(delimiter, repr(delimiter))}.")
    return delimiter, text


def _unwrapped(text: str, log: GuessLog) -> str:
    """A spreadsheet that did not split the lines of a table saves each as one cell, quoted if need be."""

    def unquoted(lines: str) -> str:
        return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), lines)

    lines = [line for line in islice(lines_of(text), HEAD_ROWS) if line.strip()]
    if len(lines) < 3 or sum(bool(_QUOTED_LINE.match(line)) for line in lines) < 2:
        return text
    for delimiter in _DELIMITERS:
        rows = head_rows(unquoted("".join(lines)), delimiter)
        has_values = not any(map(is_value, rows[0])) and all(any(map(is_value, row)) for row in rows[1:])
        if has_values and _regularity(rows)[0] == 1 and len(rows[0]) > 2:
            log.note("Lines were quoted as a whole; those quotes were taken off.")
            return unquoted(text)
    return text


def _guess(text: str) -> str:
    tables = {delimiter: _table_rows(text, delimiter) for delimiter in _DELIMITERS}
    scores = {delimiter: _regularity(rows) for delimiter, rows in tables.items()}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    # Decimal commas or a list in a cell can make a table of spaces look like one of commas.
    if scores[best][0] < 1 and is_spaced_table(text, is_only_reading=scores[best][0] == 0):
        return " "
    if scores[best][0] > 0:
        return " " if best == "\t" and pads_between_tabs(text) else best
    # A single column: take a delimiter that leaves its cells whole.
    return next((mark for mark in ",\t;|" if all(len(row) == 1 for row in tables[mark])), ",")


def _table_rows(text: str, delimiter: str) -> list[Row]:
    rows = [row for row in head_rows(text, delimiter) if any(row)]
    return [row for row in rows if not row[0].startswith(COMMENT_MARKS)] or rows


def _regularity(rows: list[Row]) -> tuple[float, int]:
    """The share of rows that have the usual number of fields, and how cleanly those fields come out."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, 0
    count = max(widths.values())
    start = next(at for at, row in enumerate(rows) if len(row) > 1)
    if start:
        # Below a single name, 1,5 is a decimal number and "Smith, J" one cell, not two fields.
        splits_numbers = all(split_number(",".join(row)) or is_value(",".join(row)) for row in rows[start:])
        if splits_numbers or widths.total() <= (len(rows) - start) / 2 or widths.total() == 1:
            return 0, 0
    stray_quotes = sum(cell.count('"') for row in rows for cell in row)
    return (count + widths.total()) / (2 * len(rows)), -stray_quotes
