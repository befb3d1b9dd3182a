"""Refuse text that is not a table, rather than read its lines as records."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice
from statistics import median

from .cells import MOSTLY, Row, lines_of
from .encoding import FORMATS_READ
from .errors import ReadError
from .guesses import GuessLog, shown
from .header import COMMENT_MARKS, HEAD_ROWS

_MARKUP = re.compile(r"\s*<(\?xml|!doctype|!--|html|table|(\w+)[^<>\n]*>\s*<)", re.IGNORECASE)
#: How a line begins or ends in a language of settings, commands or markup, and not in a table.
_SYNTAX = re.compile(
    r"""\s*(?:
        (?:-\ )?["']?[^\W\d][\w.\ -]{0,40}["']?(?:\ ?=|\ <-|:(?:\s|$)) | [A-Z-]+[:;]\S*:?  $
      | [@\\][A-Za-z]{2} | %% | \{\\ | \[+[\w.\ ]+\]+$ | ---$ | [][{}()]+[,;]?$ | \(.*\)[,;]$ | .*(?:[{]|\);|\\\\)$
      | \S+(?:\ \d+:\S+){2}
    )""",
    re.VERBOSE,
)
_DECLARATION = re.compile(r"[@\\][A-Za-z]+[ {]|%%\w|\{\\|BEGIN:|ID;P")
_WORDS_OF_SENTENCE = 6
_COULD_DELIMIT = re.compile(r"[^\w\"'.\n-]")


def refuse_markup(text: str) -> None:
    if _MARKUP.match(text):
        raise ReadError(
            f"The file is a web page or XML, whatever its name says. Save the table as {FORMATS_READ}."
        )


def check_is_table(text: str, head: list[Row], log: GuessLog) -> None:
    """`head` is the first rows under the best delimiter."""
    lines = [line.rstrip() for line in islice(lines_of(text), HEAD_ROWS) if line.strip()]
    lines = [line for line in lines if not line.startswith((*COMMENT_MARKS, "% ", "-- ")) and line != "%"]
    widths = Counter(len(row) for row in head if any(row) and not row[0].startswith(COMMENT_MARKS))
    if not lines or not widths:
        return
    [(width, count)] = widths.most_common(1)
    is_even = width > 1 and count >= MOSTLY * widths.total()
    is_syntax = [_SYNTAX.match(line) is not None for line in lines]
    # Export details above a table are written as settings too, so the later lines decide.
    later = is_syntax[len(lines) // 2 :]
    is_language = sum(later) > len(later) / 2 and (is_syntax[0] or not (is_even or max(widths) == 1))
    declares = _DECLARATION.match(lines[0]) is not None and (len(widths) > 1 or width == 1)
    words = [len(line.split()) for line in lines]
    is_prose = not is_even and len(lines) > 1 and min(words[0], median(words)) >= _WORDS_OF_SENTENCE
    has_header = len(head[0]) == max(widths) > 2
    if is_language or declares or (is_prose and not has_header and _share_split(widths) < 0.5):
        raise ReadError(
            f"The text is not a table in a format that is known: it begins {shown(lines[0])}. "
            f"Save it as {FORMATS_READ}; or, if it is a table, set delimiter."
        )
    if max(widths) == 1:
        _note_single_column(lines, log)


def _share_split(widths: Counter[int]) -> float:
    """The share of the rows that have the commonest number of fields above one."""
    return max((count for width, count in widths.items() if width > 1), default=0) / widths.total()


def _note_single_column(lines: list[str], log: GuessLog) -> None:
    shared = set.intersection(*(set(_COULD_DELIMIT.findall(line)) for line in lines))
    marks = sorted((mark for mark in shared if mark.isascii()), key=lambda mark: (mark == " ", mark))
    advice = (
        "set delimiter" if not marks else f"set delimiter={shown('space' if marks[0] == ' ' else marks[0])}"
    )
    if marks and not marks[0].isprintable():
        advice = f"set delimiter={marks[0]!r}"
    log.note(
        f"No delimiter was found, so the file was read as one column. If it has more, {advice}.",
        risky=bool(marks),
        **({"delimiter": marks[0]} if marks else {}),
    )
