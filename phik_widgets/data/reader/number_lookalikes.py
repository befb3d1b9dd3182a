"""Tell numbers from the codes that look like them, and from the flags that follow them."""

from __future__ import annotations

import re
from typing import Any

from phik_widgets.data.read_options import ReadOptions

from .cells import ColumnCells, as_text
from .guesses import GuessLog
from .number_syntax import FLAG_LETTERS, is_number, is_zero_padded, split_flag

_CODE = "(?:0|[1-9][0-9]{0,2})"
_CODE_LIST = re.compile(rf"{_CODE}(?:(?:, ?{_CODE})*|(?: {_CODE})*)")
_UNSIGNED_EXPONENT = re.compile(r"[0-9]+[eE][0-9]+")
_SCALE_POINT = re.compile(r"[0-9]{1,2}")
_HALVES_AND_QUARTERS = {5, 25, 75}
_MANY_LISTS, _MOST_OPTIONS = 8, 6
_LONGEST_SCALE = 10


def is_code_column(cells: ColumnCells) -> bool:
    """Whether the column is all digits, and some value would lose a leading zero as a number."""

    def is_digits(value: Any) -> bool:
        return value.replace(" ", "").isdigit() if isinstance(value, str) else isinstance(value, int | float)

    return all(map(is_digits, cells.values)) and any(is_zero_padded(str(value)) for value in cells.values)


def is_exponent_or_code(value: Any) -> bool:
    """Whether the text may be a number or a code.

    Programs write a power of ten with a point or a sign, so 12E4 may be a room.
    """
    return isinstance(value, str) and _UNSIGNED_EXPONENT.fullmatch(value) is not None


def answer_codes(text: str) -> list[int] | None:
    """The different codes that a cell such as "1,2" or "101 103" would list."""
    if not _CODE_LIST.fullmatch(text):
        return None
    codes = [int(code) for code in text.replace(",", " ").split()]
    return codes if len(set(codes)) == len(codes) else None


def holds_code_lists(cells: ColumnCells, options: ReadOptions, delimiter: str | None, log: GuessLog) -> bool:
    """Whether "1,2" or "101 103" in this column is two answers to one question, and not one number."""
    answers = {}
    for text in map(as_text, cells.values):
        if (codes := answer_codes(text)) is None:
            return False
        answers[text] = codes
    lists = {text: codes for text, codes in answers.items() if len(codes) > 1}
    if not lists:
        return False
    is_certain = not all(map(is_number, lists))
    alone = {codes[0] for codes in answers.values() if len(codes) == 1}
    if not is_certain:
        mark = "," if any("," in text for text in lists) else " "
        if mark in (options.decimal, options.thousands):
            return False
        if not _are_likely_lists(list(lists.values()), alone, delimiter):
            return False
        # The other columns' marks do not hold for the whole file, then.
        log.settle("decimal", None)
        log.settle("thousands", None)
    log.note_column(
        cells.name,
        "kept as text, as lists of answer codes",
        examples=list(lists),
        risky=not is_certain,
        name_in=None if is_certain else "number_cols",
    )
    return True


def _are_likely_lists(lists: list[list[int]], alone: set[int], delimiter: str | None) -> bool:
    used = {code for codes in lists for code in codes}
    seconds = {codes[1] for codes in lists}
    if max(used) > 99 or seconds <= _HALVES_AND_QUARTERS:
        recur = used <= alone or (min(used) > 99 and 2 * len(used & alone) >= len(used))
        # The leading digits of amounts have no reason to turn up again further back.
        firsts, others = {codes[0] for codes in lists}, {code for codes in lists for code in codes[1:]}
        are_shared = len(lists) >= max(_MANY_LISTS, len(used)) and 2 * len(firsts & others) >= len(firsts)
        return max(used) > 99 and len(lists) > 1 and (recur or are_shared)
    if 2 * len(used & alone) < len(used):
        return False
    # No format for numbers writes both 1,2 and 1,10.
    if min(seconds) < 10 and any(code and code % 10 == 0 for code in seconds):
        return True
    # Many decimal numbers would not all avoid the higher digits.
    if len(lists) >= _MANY_LISTS and used <= alone and max(used) <= _MOST_OPTIONS:
        return True
    rises = all(codes == sorted(codes) for codes in lists)
    return rises and (delimiter == "," or len(lists) >= _MANY_LISTS or (len(lists) > 1 and used <= alone))


def flagged_numbers(cells: ColumnCells, candidates: list[int]) -> dict[int, str]:
    """The "10.9" of each "10.9 e" among the values at these positions. Codes such as "12 B" stay whole."""
    splits = {at: split_flag(cells.values[at]) for at in candidates}
    flagged = {at: split for at, split in splits.items() if split and is_number(split.stem)}
    stems = {at: split.stem for at, split in flagged.items()}
    letters = {split.flag for split in flagged.values() if split.flag.isascii() and split.flag.isalpha()}
    if not letters:
        return stems
    numbers = {stems.get(at) or as_text(value) for at, value in enumerate(cells.values)}
    is_scale = len(numbers) <= _LONGEST_SCALE and all(map(_SCALE_POINT.fullmatch, numbers))
    are_usual = len(letters) == 1 or set("".join(letters)) <= set(FLAG_LETTERS)
    could_be_units = len(flagged) == len(cells.values) and not are_usual
    could_be_codes = any(split.could_be_code for split in flagged.values())
    return {} if is_scale or could_be_units or could_be_codes else stems
