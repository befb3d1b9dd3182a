"""Parse the data rows of a text table with pandas' C parser, which also converts the plain numbers."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version

from phik_widgets.diagnostic import Keyword

from . import limits
from .cells import Row
from .delimiter import records
from .errors import ReadError
from .header import HEAD_ROWS
from .missing import PLAIN_MISSING
from .number_columns import EXACT_FLOAT_LIMIT
from .number_lookalikes import answer_codes, is_exponent_or_code
from .number_syntax import is_zero_padded

_UNCLOSED_QUOTE = re.compile(r"EOF inside string starting at row (\d+)")
_ZERO_PADDED = re.compile(r"0[0-9]+ *")
_UNSIGNED_EXPONENT = re.compile(rb"[eE](?<=[0-9].)[0-9]+\b")
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# From pandas 3.1 on the conversion of floats is always exact, and asking for it is deprecated.
_PANDAS = Version(pd.__version__).release
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


@dataclass(frozen=True)
class PlainNumbers:
    """The columns whose first rows hold nothing but numbers that can be read in only one way."""

    decimal: str
    whole: set[int]
    fractional: set[int]


def find_plain_numbers(sample: list[Row], columns: list[int], decimals: str) -> PlainNumbers:
    cells = {at: {row[at] for row in sample if at < len(row)} - PLAIN_MISSING - {""} for at in columns}
    whole = {
        at for at in columns if all(re.fullmatch(r"[-+]?(0|[1-9][0-9]{0,14})", cell) for cell in cells[at])
    }

    def is_fractional(texts: set[str], decimal: str) -> bool:
        number = re.compile(rf"[-+]?(0|[1-9][0-9]*)([{decimal}][0-9]+)?([eE][-+]?[0-9]+)?")
        is_proof = (decimal in text and not _COULD_BE_GROUPED.fullmatch(text) for text in texts)
        return all(map(number.fullmatch, texts)) and any(is_proof) and not all(map(answer_codes, texts))

    choices = [
        PlainNumbers(decimal, whole, {at for at in columns if is_fractional(cells[at], decimal)})
        for decimal in decimals
    ]
    return max(choices, key=lambda choice: len(choice.fractional))


@dataclass(frozen=True)
class _Parser:
    content: bytes
    delimiter: str
    width: int
    decimal: str

    def read(self, numeric: set[int], only: list[int] | None = None) -> pd.DataFrame:
        missing: Any = {at: ["", *PLAIN_MISSING] for at in numeric}
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(self.content),
            sep=self.delimiter,
            header=None,
            names=range(self.width),
            usecols=only,
            dtype={at: object for at in range(self.width) if at not in numeric},
            keep_default_na=False,
            na_values=missing,
            decimal=self.decimal,
            skipinitialspace=True,
            # Keeping blank lines keeps the row numbers that messages give.
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT_FLOATS,
        )
        return frame


def parse_rows(text: str, delimiter: str, width: int, plain: PlainNumbers, first_row: int) -> pd.DataFrame:
    """The rows by their number in the file. A column is numeric only if nothing was lost in converting it."""
    # Short and blank rows are padded, so a small file can ask for a huge frame.
    lines = text.count("\n")
    if lines * width > 2 * len(text):
        limits.check_cells("The file", lines, width)
    parser = _Parser(text.encode(), delimiter, width, plain.decimal)
    try:
        frame = _parse(parser, plain)
    except pd.errors.ParserError as error:
        if unclosed := _UNCLOSED_QUOTE.search(str(error)):
            raise ReadError(
                f"A quote opens in row {first_row + int(unclosed[1]):,} and never closes: the file is cut "
                "off or has a stray quote. Correct that row, or set ",
                Keyword("quoting", "none"),
                ".",
            ) from error
        frame = _parse(_with_even_rows(parser, text), plain)
    return frame.set_axis(range(first_row, first_row + len(frame)), axis="index")


def _parse(parser: _Parser, plain: PlainNumbers) -> pd.DataFrame:
    frame = parser.read(plain.whole | plain.fractional)
    if doubtful := _doubtful_columns(frame, parser, plain):
        as_written = parser.read(set(), only=list(doubtful))
        for at, is_certain in doubtful.items():
            if is_certain or any(map(_could_be_code, as_written[at].unique())):
                frame[at] = as_written[at]
    return frame


def _could_be_code(cell: object) -> bool:
    text = str(cell).strip()
    return is_zero_padded(text) or is_exponent_or_code(text)


def _with_even_rows(parser: _Parser, text: str) -> _Parser:
    """Pad every row to the longest one, since the C parser gives up on some uneven files."""
    width = max(parser.width, max(map(len, records(text, parser.delimiter))))
    if width > parser.width + 1:
        limits.check_cells("The file", text.count("\n"), width)
    even = io.StringIO()
    writer = csv.writer(even, delimiter=parser.delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(row + [""] * (width - len(row)) for row in records(text, parser.delimiter))
    return replace(parser, content=even.getvalue().encode(), width=width)


def _doubtful_columns(frame: pd.DataFrame, parser: _Parser, plain: PlainNumbers) -> dict[int, bool]:
    """Columns where later rows broke the promise of the first (True), or may hide a code (False)."""
    doubtful = {}
    has_padding = bool(plain.whole) and _count_zero_padded(parser) != _count_zero_padded_text(frame)
    has_floats = any(frame[at].dtype.kind == "f" for at in plain.whole)
    has_exponent = has_floats and _UNSIGNED_EXPONENT.search(parser.content) is not None
    for at in sorted(plain.whole | plain.fractional):
        column = frame[at]
        if column.dtype.kind not in "if":
            doubtful[at] = True
        elif at in plain.whole:
            is_float = column.dtype.kind == "f"
            # Unless commas separate the fields, a late 1.000 may be a thousand.
            may_be_grouped = parser.delimiter != "," and not plain.fractional
            if is_float and (may_be_grouped or np.abs(column).max() >= EXACT_FLOAT_LIMIT):
                doubtful[at] = True
            elif has_padding or (is_float and has_exponent):
                doubtful[at] = False
    return doubtful


def _count_zero_padded(parser: _Parser) -> int:
    """At least the number of fields like 007. If text columns account for all, no number hides one."""
    edge = re.escape(parser.delimiter).encode()
    # Beginning with the literal zero lets the regex engine skip ahead, which is several times faster.
    pattern = rb'0(?<![^\n\t" ' + edge + rb']0)[0-9]+[\t" ]*(?:[\n' + edge + rb"]|\Z)"
    return sum(1 for _ in re.finditer(pattern, parser.content))


def _count_zero_padded_text(frame: pd.DataFrame) -> int:
    count = 0
    for _, column in frame.items():
        if column.dtype == object and any(
            _ZERO_PADDED.fullmatch(str(cell)) for cell in column.head(HEAD_ROWS)
        ):
            count += sum(n for cell, n in column.value_counts().items() if _ZERO_PADDED.fullmatch(str(cell)))
    return count
