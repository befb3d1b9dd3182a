"""Read a column of numbers that carry separators, signs or units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from phik_widgets.data.read_options import THOUSANDS_MARKS, ReadOptions
from phik_widgets.diagnostic import Keyword, Message

from .cells import MOSTLY, ColumnCells
from .errors import AmbiguousFileError, ReadError
from .guesses import ColumnOption, GuessLog, listed, shown
from .number_lookalikes import flagged_numbers, is_exponent_or_code
from .number_syntax import WrittenNumber, split_number, without_marks

_OTHER_MARK = {".": ",", ",": "."}
_MANY_NUMBERS = 10
EXACT_FLOAT_LIMIT = 2**53


@dataclass(frozen=True)
class NumberColumn:
    cells: ColumnCells
    written: dict[int, WrittenNumber]
    """The values that are text, by position. The others are numbers already."""
    thousands_by_decimal: dict[str, dict[int, str]]
    """For each decimal mark that fits the whole column, the thousands mark of each value that has marks."""

    @property
    def proven_decimal(self) -> str | None:
        return next(iter(self.thousands_by_decimal)) if len(self.thousands_by_decimal) == 1 else None


def find_numbers(cells: ColumnCells, options: ReadOptions, log: GuessLog) -> NumberColumn | None:
    """The column as numbers, or None. A column that narrowly fails to be numbers gets a remark."""
    probe = cells.probe()
    if sum(_is_number(value) for value in probe) < len(probe) / 2:
        return None
    split = {at: split_number(value) for at, value in enumerate(cells.values) if isinstance(value, str)}
    stems = flagged_numbers(cells, [at for at, number in split.items() if number is None])
    split.update({at: split_number(stem) for at, stem in stems.items()})
    written = {at: number for at, number in split.items() if number}
    marked = {at: number for at, number in written.items() if not number.digits.isdigit()}
    readings = {decimal: _thousands_marks(marked, decimal, options) for decimal in decimals_allowed(options)}
    best = max(readings.values(), key=len)

    strays = [
        at
        for at, value in enumerate(cells.values)
        if (at in marked and at not in best) or not (at in written or isinstance(value, int | float))
    ]
    if strays:
        _note_strays(cells, strays, marked, log)
        return None
    if not _has_one_unit(cells, written, log):
        return None
    if flags := [cells.values[at] for at in stems]:
        remark = "flags and footnote marks after numbers were dropped"
        log.note_column(cells.name, remark, examples=flags, risky=True, name_in="text_cols")
    fitting = {decimal: marks for decimal, marks in readings.items() if len(marks) == len(marked)}
    bare = replace(cells, values=[stems.get(at, value) for at, value in enumerate(cells.values)])
    return NumberColumn(bare, written, fitting)


def force_numbers(cells: ColumnCells, options: ReadOptions, log: GuessLog) -> NumberColumn:
    """Read a column of number_cols. A bound or a flagged number is that number, and other text is missing."""
    bare = [without_marks(value) if isinstance(value, str) else value for value in cells.values]
    changed = [old for old, new in zip(cells.values, bare, strict=True) if old != new]
    cells = replace(cells, values=bare)
    split = {at: split_number(value) for at, value in enumerate(bare) if isinstance(value, str)}
    written = {at: number for at, number in split.items() if number}
    readings = (_thousands_marks(written, decimal, options) for decimal in decimals_allowed(options))
    best = max(readings, key=len)
    lost = [value for at, value in enumerate(bare) if at not in best and not isinstance(value, int | float)]
    kept = cells.without(set(lost))
    column = find_numbers(kept, options, GuessLog()) if kept.values else None
    if column is None:
        fault = "its numbers have different units" if kept.values else "it holds no number"
        raise ReadError(
            Keyword("number_cols"),
            f" names {shown(cells.name)}, but {fault}. Take it out of ",
            Keyword("number_cols"),
            ".",
        )
    if changed:
        log.note_column(cells.name, "bounds and flagged numbers read as the number alone", examples=changed)
    if lost:
        log.note_column(cells.name, "what is no number was read as missing", examples=lost)
    return column


def read_numbers(
    column: NumberColumn, file_decimals: set[str], delimiter: str | None, log: GuessLog
) -> pd.Series[Any] | None:
    """The values, or None where whole numbers are too long to be held exactly."""
    cells = column.cells
    decimal = column.proven_decimal or _choose_decimal(column, file_decimals, delimiter, log)
    thousands = column.thousands_by_decimal[decimal]
    values = list(cells.values)
    for at, number in column.written.items():
        values[at] = number.value(decimal, thousands.get(at, ""))

    if all(isinstance(value, int) for value in values):
        limit = EXACT_FLOAT_LIMIT if (cells.codes < 0).any() else 2**63
        if max(map(abs, values)) >= limit:
            log.note_column(cells.name, "kept as text, because numbers this long would lose digits.")
            return None
        parsed: pd.Series[Any] = pd.Series(values, dtype="int64")
    else:
        parsed = pd.Series(values, dtype="float64")
    _note_style(column, decimal, delimiter, log)
    return cells.spread(parsed)


def _is_number(value: Any) -> bool:
    if isinstance(value, str):
        return split_number(without_marks(value)) is not None
    return isinstance(value, int | float)


def decimals_allowed(options: ReadOptions) -> str:
    return options.decimal or _OTHER_MARK.get(options.thousands or "", ".,")


def _thousands_marks(marked: dict[int, WrittenNumber], decimal: str, options: ReadOptions) -> dict[int, str]:
    marks = ((at, number.thousands_mark(decimal)) for at, number in marked.items())
    allowed = THOUSANDS_MARKS if options.thousands is None else (options.thousands, "")
    return {at: mark for at, mark in marks if mark is not None and mark in allowed}


def _note_strays(
    cells: ColumnCells, strays: list[int], marked: dict[int, WrittenNumber], log: GuessLog
) -> None:
    other_style = [
        at
        for at in strays
        if at in marked and any(marked[at].thousands_mark(mark) is not None for mark in ".,")
    ]
    if other_style == strays:
        log.note_column(
            cells.name,
            f"kept as text, because {cells.example(strays[0])} has other decimal or thousands marks "
            "than expected. Correct it, or set ",
            Keyword("decimal"),
            " and ",
            Keyword("thousands"),
            ".",
            risky=True,
        )
        return
    n_numbers = len(cells.values) - len(strays)
    is_rare = cells.share(strays) <= 1 - MOSTLY or (len(strays) == 1 and len(cells.values) > 3)
    if is_rare or (n_numbers >= _MANY_NUMBERS and n_numbers > len(strays)):
        # A short scale such as 1, 2, 3, "4+" loses little by being text.
        log.note_column(
            cells.name,
            f"kept as text, because {cells.example(strays[0])} is not a number.",
            risky=n_numbers >= _MANY_NUMBERS or bool(cells.counts()[strays].max() == 1),
            name_in="number_cols",
        )


def _has_one_unit(cells: ColumnCells, written: dict[int, WrittenNumber], log: GuessLog) -> bool:
    units = {number.unit for number in written.values()} - {""}
    if len(units) > 1:
        remark = f"kept as text, because it mixes the units {listed(sorted(units))}. Convert them to one."
        log.note_column(cells.name, remark, risky=True)
        return False
    if units == {"%"}:
        # A bare 5 among percentages could be 5% or 500%.
        for at, number in written.items():
            if not number.unit and number.digits.strip("0.,"):
                remark = f"kept as text, because {cells.example(at)} lacks the % of the others. Add it."
                log.note_column(cells.name, remark, risky=True)
                return False
    return True


def _choose_decimal(
    column: NumberColumn, file_decimals: set[str], delimiter: str | None, log: GuessLog
) -> str:
    """Settle a column that fits both marks, as 1.234 and 1,234 do."""
    cells = column.cells
    doubtful = next((at for at, number in column.written.items() if {".", ","} & set(number.digits)), None)
    if doubtful is None:
        return "."
    mark = "." if "." in column.written[doubtful].digits else ","
    if len(file_decimals) == 1:
        [decimal] = file_decimals
        if (mark, decimal) != (".", "."):
            role = "a decimal mark" if mark == decimal else "a thousands mark"
            remark = Message(
                f'"{mark}" read as {role}, going by the other columns (set ',
                Keyword("decimal"),
                " to change it).",
            )
            log.note_column(cells.name, remark, risky=mark != decimal)
        return decimal
    if not file_decimals and mark == "." and delimiter != ";":
        # Files that put points between thousands are seldom separated by commas.
        if delimiter != ",":
            remark = Message(
                '"." before three digits read as a decimal point; ',
                Keyword("decimal", ","),
                " makes it a thousands mark.",
            )
            has_whole_numbers = any(number.digits.isdigit() for number in column.written.values())
            log.note_column(cells.name, remark, risky=has_whole_numbers)
        return "."
    if not file_decimals and delimiter == ",":
        remark = Message(
            '"," before three digits read as a thousands mark; ',
            Keyword("decimal", ","),
            " makes it a decimal comma.",
        )
        log.note_column(cells.name, remark, risky=True)
        return "."
    raise AmbiguousFileError(
        Message(
            f'Column {shown(cells.name)} has {cells.example(doubtful)}, where "{mark}" may be a '
            "decimal mark or a thousands mark, and the rest of the file does not settle it. Set ",
            Keyword("decimal", "."),
            " or ",
            Keyword("decimal", ","),
            ".",
        ),
        "decimal",
    )


def _note_style(column: NumberColumn, decimal: str, delimiter: str | None, log: GuessLog) -> None:
    name = column.cells.name
    thousands = set(column.thousands_by_decimal[decimal].values()) - {""}
    has_decimals = any(decimal in number.digits for number in column.written.values())
    if has_decimals or _OTHER_MARK[decimal] in thousands:
        log.settle("decimal", decimal)
    if has_decimals and decimal == ",":
        # Between commas, a quoted "1,2" may also be a list of answers.
        could_be_list = delimiter == ","
        remedy: ColumnOption | None = "text_cols" if could_be_list else None
        log.note_column(name, "read with a decimal comma.", risky=could_be_list, name_in=remedy)
    codes = [column.cells.values[at] for at, number in column.written.items() if number.exponent]
    if not has_decimals and (codes := list(filter(is_exponent_or_code, codes))):
        remark = "read as powers of ten, though they may be codes"
        log.note_column(name, remark, examples=codes, risky=True, name_in="text_cols")
    for mark in sorted(thousands):
        log.settle("thousands", mark)
        log.note_column(name, f'read with "{mark}" between thousands.')
    for unit in {number.unit for number in column.written.values()} - {""}:
        remark = "percentages read as fractions, 50% as 0.5." if unit == "%" else f'read without "{unit}".'
        log.note_column(name, remark)
    texts = {column.cells.values[at]: number for at, number in column.written.items()}
    if nils := [text for text, number in texts.items() if number.digits == "0" and "0" not in text]:
        log.note_column(name, "a dash beside the currency read as 0", examples=nils[:1])
    if any(number.sign and text.endswith((")", "-")) for text, number in texts.items()):
        log.note_column(name, "brackets or a trailing minus read as a negative number.", risky=True)
