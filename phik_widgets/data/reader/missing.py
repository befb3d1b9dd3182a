"""Tell the spellings of a missing value from real values that look like them."""

from __future__ import annotations

import re

from phik_widgets.diagnostic import Keyword

from .cells import ColumnCells
from .guesses import GuessLog, listed

PLAIN_MISSING = frozenset({"NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "NaT", "\\N"})
"""Among numbers these need no remark."""

_SHEET_ERRORS = {"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#NV", "#WERT!", "#N/D"}
_PUNCTUATION = {"-", "--", "---", "–", "—", "?", ".", "..", "...", "…"}
_AMONG_TEXT = PLAIN_MISSING | _SHEET_ERRORS | {"n.a.", "N.A.", "(null)"}
_WORDS = {"none", "nil", "missing", "unknown", "undefined", "not available", "(blank)", "n.a", "n.d.", "k.a."}
_AMONG_NUMBERS = {spelling.lower() for spelling in _AMONG_TEXT | _PUNCTUATION | _WORDS | {"-nan"}}
# Punctuation alone, but for the signs of units; or a flag that says why there is no number, as in ": c".
_SYMBOLS = re.compile(
    r"(?:[^\w∞%‰°$€£¥]|_){1,8}|(?::|\.\.+) ?[a-z]{0,3}@?[A-Z]?|\.[a-z]|\[[cxz]\]|\((?:NA|[DXZ])\)"
)
_REGION_CODE = re.compile(r"[A-Z]{2}|EMEA|APAC|APJ|LATAM|LAC|MEA|MENA|ANZ|ASIA|ROW|EUW|EUNE|OCE")


def could_be_missing(text: str) -> bool:
    if text[-1:].isdigit():
        return False
    return text.lower() in _AMONG_NUMBERS or _SYMBOLS.fullmatch(text) is not None


def missing_among_numbers(cells: ColumnCells) -> set[str]:
    """The spellings that are missing if the rest of the column turns out to be numbers or dates."""
    suspects = {value for value in cells.values if isinstance(value, str) and could_be_missing(value)}
    symbols = {value for value in suspects if value.lower() not in _AMONG_NUMBERS}
    # Beside one or two numbers, symbols are grades: 0, +, ++.
    is_scale = len(set(cells.values) - suspects) <= min(len(symbols), 2) and symbols != {":"}
    return suspects - symbols if is_scale else suspects


def note_missing_among_numbers(name: str, spellings: set[str], log: GuessLog) -> None:
    if unusual := sorted(spellings - PLAIN_MISSING):
        # "None" beside 1, 2 and 3 may be the answer zero.
        risky = any(spelling.lower() in ("none", "nil") for spelling in unusual)
        log.note_column(
            name, f"{listed(unusual)} read as missing (", Keyword("text_cols"), " keeps it).", risky=risky
        )


def missing_among_text(cells: ColumnCells, suspects: set[str], log: GuessLog) -> set[str]:
    """Those of the suspects that are missing in a column of labels."""
    if not suspects:
        return set()
    suspects = {value for value in suspects if value.lower() in _AMONG_NUMBERS}
    labels = [str(value) for value in cells.values if value not in suspects]
    missing = suspects & _AMONG_TEXT
    # Beside "+" or "*", a dash is a grade.
    if all(any(character.isalnum() for character in label) for label in labels):
        missing |= suspects & _PUNCTUATION
    if "NA" in missing and labels and sum(map(_is_region_code, labels)) > len(labels) / 2:
        missing.remove("NA")
    if kept := sorted(suspects - missing):
        log.note_column(
            cells.name, f"{listed(kept)} kept as a value (", Keyword("na_values"), " makes it missing)."
        )
    if missing:
        log.note_column(
            cells.name, f"{listed(sorted(missing))} read as missing (", Keyword("text_cols"), " keeps it)."
        )
    return missing


def _is_region_code(label: str) -> bool:
    return _REGION_CODE.fullmatch(label) is not None
