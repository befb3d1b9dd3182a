"""Rewrite other ways of quoting as the standard one, in which a quote inside quotes is doubled."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

from phik_widgets.data.read_options import QuotingName
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import counted

from .cells import Row, lines_of
from .delimiter import head_rows
from .guesses import GuessLog, shown
from .header import HEAD_ROWS

_DOUBLED = r'"(?:[^"]++|"")*+"'
_BACKSLASHED = r'"(?:[^"\\]++|\\.|"")*+"'
# The bounds keep a long line of quotes that never close from taking quadratic time.
_SINGLE = r"'(?:[^'\\\n]++|\\.|''|'(?!{end})){{0,200}}+'"
_UP_TO_LAST_QUOTE = r'".{0,2000}?"'


def with_standard_quotes(text: str, delimiter: str, given: QuotingName | None, log: GuessLog) -> str:
    syntax = _Syntax(delimiter)
    quoting = given or _guess(text, syntax, log)
    if quoting == "backslash":
        return syntax.rewritten(text, _BACKSLASHED, lambda field: _unescaped(field, '"'))
    if quoting == "single":
        return syntax.rewritten(text, syntax.single, lambda field: _unescaped(field, "'"))
    if quoting == "none":
        return syntax.rewritten(text, "(?!)", str)
    return text if given or '"' not in text else _with_strays_kept(text, syntax, log)


class _Syntax:
    """The patterns for fields between one delimiter."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self._mark = re.escape(delimiter)
        self._start = rf"(?<![^{self._mark}\n])"
        self._padding = "" if delimiter == " " else rf"[^\S\n{self._mark}]*+"
        self._end = rf"{self._padding}(?![^{self._mark}\n])"
        self.single = _SINGLE.format(end=self._end)

    def first_fault(self, text: str, quoted: str, start: int = 0) -> int | None:
        """The position of the first quote that opens a field and does not close at the end of one."""
        inside_field = rf'(?<=[^{self._mark}\n ])"'
        sound = re.compile(rf'(?:[^"]++|{inside_field}|{quoted}(?={self._end}))*+').match(text, start)
        assert sound is not None
        return sound.end() if sound.end() < len(text) else None

    def rewritten(self, text: str, quoted: str, content: Callable[[str], str]) -> str:
        """The text with fields that match `quoted` in standard quotes.

        In any other field a quote is a character.
        """
        field = rf'{self._start}{self._padding}(?:({quoted}){self._end}|("[^{self._mark}\n]*))'
        return re.sub(field, lambda match: _standard(content(match[1]) if match[1] else match[2]), text)

    def count(self, text: str, pattern: str) -> int:
        return len(re.findall(rf"{self._start}{self._padding}{pattern}", text))

    def widths(self, text: str) -> Counter[int]:
        return Counter(len(row) for row in head_rows(text, self.delimiter) if any(row))


def _standard(content: str) -> str:
    return '"' + content.replace('"', '""') + '"'


def _unescaped(field: str, quote: str) -> str:
    return re.sub(rf"\\([\\{quote}])|{quote}({quote})", lambda match: match[1] or match[2], field[1:-1])


def _guess(text: str, syntax: _Syntax, log: GuessLog) -> QuotingName:
    is_escaped = '\\"' in text and syntax.first_fault(text, _DOUBLED) is not None
    if is_escaped and syntax.first_fault(text, _BACKSLASHED) is None:
        log.settle("quoting", "backslash")
        log.note(
            'Inside quotes, \\" was read as a quote (',
            Keyword("quoting", "double"),
            " keeps the backslash).",
            quoting="double",
        )
        return "backslash"
    head = "".join(islice(lines_of(text), HEAD_ROWS))
    opened = syntax.count(head, "'")
    if opened < 2 or syntax.count(head, syntax.single) < opened or syntax.count(head, '"') >= opened:
        return "double"
    # An apostrophe that begins one cell and another that ends a later one would join the cells between.
    widths = syntax.widths(syntax.rewritten(head, syntax.single, lambda field: _unescaped(field, "'")))
    before = syntax.widths(head)
    if max(widths.values(), default=0) < max(before.values(), default=0):
        return "double"
    log.settle("quoting", "single")
    log.note(
        "Single quotes around fields were taken off (",
        Keyword("quoting", "double"),
        " keeps them).",
        quoting="double",
    )
    return "single"


def _with_strays_kept(text: str, syntax: _Syntax, log: GuessLog) -> str:
    """Mend each line whose quotes do not pair up, if some reading gives it as many fields as the others."""
    pieces: list[str] = []
    mended: list[int] = []
    width, done = 0, 0
    while (fault := syntax.first_fault(text, _DOUBLED, done)) is not None:
        # A last quote that nothing closes is how a file that was cut off ends, which the parser reports.
        if not mended and text.find('"', fault + 1) < 0:
            break
        width = width or _usual_width(text, syntax)
        start = max(done, text.rfind("\n", 0, fault) + 1)
        end = text.find("\n", fault) + 1 or len(text)
        line = text[start:end]
        better = _mended(line, width, syntax)
        if better != line:
            mended.append(start)
        pieces += [text[done:start], better]
        done = end
    if not mended:
        return text
    first = next(lines_of(text[mended[0] : mended[0] + 200]))
    log.note(
        f"A stray quote was kept as a character in {counted(len(mended), 'line')}, first line "
        f"{text.count(chr(10), 0, mended[0]) + 1:,}: {shown(first)}. Check those cells.",
        risky=True,
    )
    return "".join([*pieces, text[done:]])


def _usual_width(text: str, syntax: _Syntax) -> int:
    """The usual number of fields, judged line by line, since a stray quote swallows the lines after it."""
    rows = [_fields(line, syntax) for line in islice(lines_of(text), HEAD_ROWS) if line.strip()]
    return Counter(map(len, rows)).most_common(1)[0][0]


def _fields(line: str, syntax: _Syntax) -> Row:
    return next(iter(head_rows(line, syntax.delimiter, 1)), [])


def _mended(line: str, width: int, syntax: _Syntax) -> str:
    for quoted in (f"{_DOUBLED}|{_UP_TO_LAST_QUOTE}", _DOUBLED):
        better = syntax.rewritten(line, quoted, lambda field: field[1:-1].replace('""', '"'))
        if len(fields := _fields(better, syntax)) == width:
            return line if fields == _fields(line, syntax) and line.count('"') % 2 == 0 else better
    return line
