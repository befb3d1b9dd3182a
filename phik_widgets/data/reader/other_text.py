"""Refuse text that is not a table, rather than read its lines as records."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby, islice, pairwise
from statistics import median

from phik_widgets.diagnostic import Keyword

from .cells import MOSTLY, Row, lines_of
from .delimiter import head_rows
from .encoding import FORMATS_READ
from .errors import ReadError
from .guesses import GuessLog, shown
from .header import COMMENT_MARKS, HEAD_ROWS
from .likeness import is_value, shape

_MARKUP = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|\w[^<>\n]*>(\s*\n\s*)?<)", re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r"""\s*(- )?["']?[^\W\d][\w. -]{0,40}["']?( ?=| <-|:(\s|$))""")
_STATEMENT = re.compile(
    r"""\s*(
        \[+[\w.\ ]+\]+$ | ---$          # a section
      | [][{}()]+[,;]?$ | \(.*\)[,;]$   # brackets
      | .*(\{|\);|\\\\)$                # the end of a command
      | \S+(\ \d+:\S+){2}               # numbered values
    )""",
    re.VERBOSE,
)
#: How a format names itself or its parts. A column may have such a name too, but then the rows are even.
_DECLARATION = re.compile(r"[@\\][A-Za-z]+[ {]|%%\w|BEGIN:|ID;P")
_COMMENTS = (*COMMENT_MARKS, "% ", "-- ")
_HEADING = re.compile(r"(#+ |[>@])[^\W\d]")
_BULLET = re.compile(r"[-*+] [^\W\d]")
_RICH_TEXT = "{\\"
_WORDS_OF_SENTENCE = 6
_COULD_DELIMIT = re.compile(r"[^\w\"'.\n-]")


def refuse_markup(text: str) -> None:
    if _MARKUP.match(text):
        raise ReadError(
            f"The file is a web page or XML, whatever its name says. Save the table as {FORMATS_READ}."
        )


def check_is_table(text: str, delimiter: str, log: GuessLog) -> None:
    head = [line.rstrip() for line in islice(lines_of(text), HEAD_ROWS)]
    lines = [line for line in head if line not in ("", "%") and not line.startswith(_COMMENTS)]
    rows = [row for row in head_rows("\n".join(lines), delimiter) if any(row)]
    widths = list(map(len, rows))
    if not widths:
        return
    # The share of the rows that have the commonest number of fields above one.
    evenness = max(Counter(width for width in widths if width > 1).values(), default=0) / len(widths)
    is_even = evenness >= MOSTLY and delimiter != " "
    declares = _DECLARATION.match(lines[0]) and (evenness < 1 or delimiter == " ")
    words = [len(line.split()) for line in lines]
    is_prose = evenness < 0.5 and len(lines) > 1 and min(words[0], median(words)) >= _WORDS_OF_SENTENCE
    # Rows may leave out their last fields, under a header that has them all.
    has_header = widths[0] == max(widths) > 2
    if delimiter == " ":
        has_header = not any(map(is_value, lines[0].split()))
    is_ragged = len(widths) > 3 and max(widths) > 1 and not any(1 < a == b for a, b in pairwise(widths))
    is_code = _is_code(lines, is_even) or (delimiter != " " and _cuts_brackets(rows))
    is_loose = (is_prose or is_ragged) and not has_header
    is_document = evenness < MOSTLY and delimiter != " " and _is_document(head, has_header)
    if declares or text.startswith(_RICH_TEXT) or is_code or is_loose or is_document:
        raise ReadError(
            f"The text is not a table in a format that is known: it begins {shown(lines[0])}. Save it "
            f"as {FORMATS_READ}; or, if it is a table, set ",
            Keyword("delimiter"),
            ".",
        )
    if max(widths) == 1 and delimiter != " ":
        _note_single_column(lines, log)


def _is_code(lines: list[str], is_even: bool) -> bool:
    """Whether the text is settings or commands from its first line on. Details above a table stop early."""
    patterns = [_STATEMENT] if is_even else [_STATEMENT, _KEY_AND_VALUE]
    matches = [any(pattern.match(line) for pattern in patterns) for line in lines]
    later = matches[len(lines) // 2 :]
    return matches[0] and sum(later) > len(later) / 2 and len(lines) > 1


def _is_document(head: list[str], has_header: bool) -> bool:
    """Whether the lines play different parts: headings and text, a list, or entries of several lines."""
    lines = list(filter(None, head))
    texts = [line for line in lines if not _HEADING.match(line)]
    if _HEADING.match(lines[0]) and texts and not any(map(is_value, texts)):
        # Comments above a table stop where it starts, and headings come back.
        comes_back = any(map(_HEADING.match, lines[lines.index(texts[0]) :]))
        if lines[0][0] == ">" or (comes_back and not has_header):
            return True
    if len(texts) > 1 and sum(bool(_BULLET.match(line)) for line in texts) > MOSTLY * len(texts):
        return True
    # Each entry opens with a line of one form, such as a number or a time, which the other lines lack.
    _, *entries = [list(map(shape, block)) for is_filled, block in groupby(head, bool) if is_filled]
    openings = {entry[0] for entry in entries}
    others = [form for entry in entries for form in entry[1:]]
    is_regular = len(openings) == 1 and len(others) >= len(entries) > 1 and "0" in entries[0][0]
    return is_regular and sum(form in openings for form in others) <= len(others) / 20


def _cuts_brackets(rows: list[Row]) -> bool:
    """Whether the delimiter mostly stands inside brackets, as between the arguments of a call."""

    def depth(text: str) -> int:
        return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))

    def is_cut(row: Row) -> bool:
        return any(depth(cell) > 0 for cell in row) and any(depth(cell) < 0 for cell in row)

    return any(map(is_cut, rows[:2])) and sum(map(is_cut, rows)) >= len(rows) / 2


def _note_single_column(lines: list[str], log: GuessLog) -> None:
    unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
    shared = set.intersection(*(set(_COULD_DELIMIT.findall(line)) for line in unquoted))
    marks = sorted((mark for mark in shared if mark.isascii()), key=lambda mark: (mark == " ", mark))
    found = "No delimiter was found, so the file was read as one column. If it has more, set "
    if marks:
        log.note(found, Keyword("delimiter", marks[0]), ".", risky=True, delimiter=marks[0])
    else:
        log.note(found, Keyword("delimiter"), ".")
