"""Ranks of labels that are amounts or ranges of them: "<18", "$10,000 - $49,999", "2 years or more"."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_CURRENCY = r"(?:[a-z]{0,2}[$€£¥₹₩₽]|usd|eur|gbp|chf|rs\.?|kr\.?)"
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mn": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
#: Units that may be mixed in one column: what each measures, and its size.
_UNITS = {
    unit: (measures, float(size))
    for measures, units in {
        "time": "s,sec,second=1 min,minute=60 h,hr,hour=3600 d,day=86400 wk,week=604800 mo,month=2629800 "
        "y,yr,year=31557600",
        "length": "mm=0.001 cm=0.01 m=1 km=1000",
        "mass": "mg=0.001 g=1 oz=28.35 lb=453.6 kg=1000",
        "volume": "ml=0.001 cl=0.01 l=1",
        "data": "kb=1e3 mb=1e6 gb=1e9 tb=1e12",
    }.items()
    for names, size in (entry.split("=") for entry in units.split())
    for unit in names.split(",")
}
_UNIT = rf"(?:{'|'.join(sorted({*_MULTIPLES, *_UNITS}, key=len, reverse=True))})s?\b|%|° ?[cf]?"
_DIGITS = r"\d{1,3}(?:[ ']\d{3})+(?!\d)|\d+(?:[.,]\d+)*|\.\d+|inf\b"
#: The first dash after an amount joins a range, unless a word has done so. Any other is a sign.
_JOINING_DASH = re.compile(r"^(\D*\d(?:(?!\bto\b|\band\b)[^-])*)-")
_PLUS_BEFORE_UNIT = re.compile(rf"(?<=\d) ?(\+|or more|or less|or fewer)( ?(?:{_UNIT}))")
_ONE_UNIT = re.compile(r"\ban?(?= (?:minute|hour|day|week|month|year)\b)")
_SPELT = {"none": "0", "never": "0", "once": "1", "twice": "2", "lt": "<", "gt": ">"} | {
    word: str(number)
    for number, word in enumerate(
        ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
    )
}
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>{_CURRENCY} ?)?(?P<late_sign>-?)(?P<digits>{_DIGITS})"
    rf"(?: ?(?P<unit>{_UNIT}))?(?P<after> ?{_CURRENCY})?"
)
_BELOW = re.compile(
    r"[<≤]=?|\b(?:(?:less|fewer|younger|lower) than|(?:or|and) (?:less|fewer|under|below|younger|lower"
    r"|earlier)"
    r"|under|below|before|up to|at most|(?:no|not) more than)\b"
)
_ABOVE = re.compile(
    r"[>≥]=?|\+|\b(?:(?:more|greater|older|higher) than|(?:or|and) (?:more|over|above|older|up|higher)"
    r"|or (?:greater|later)|over|above|after|at least|plus)\b"
)
_JOINTS = re.compile(r"\b(?:to|through|between|and|but|from)\b|[-,;()\[\]&]")
_BRACKETS = re.compile(r"[(\[]([^,;]+)[,;] ?([^,;]+)[)\]]")
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_COMMA_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d+)?")


class _Range(NamedTuple):
    low: float
    high: float
    #: What is left of the label, such as "employees". All levels must agree on it.
    words: frozenset[str]
    #: Whether it is more than a bare number, which may well be a code.
    is_amount: bool


def _number(digits: str, dots_group: bool) -> float:
    """Raises ValueError for what is no number, such as a date."""
    digits = re.sub(r"[ ']", "", digits)
    if dots_group and _DOTTED_THOUSANDS.fullmatch(digits):
        digits = digits.replace(".", "")
    elif _COMMA_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    return float(digits.replace(",", "."))


def _size(unit: str, has_metres: bool) -> tuple[str, float]:
    """What a unit measures, if it says, and its size."""
    unit = unit if unit in _UNITS else unit.removesuffix("s")
    if unit in _MULTIPLES and not (unit == "m" and has_metres):
        return "", _MULTIPLES[unit]
    return _UNITS.get(unit, ("", 1.0))


def _range(text: str, dots_group: bool, has_metres: bool) -> _Range:
    """Raises ValueError for what is no range."""
    text = " ".join(_SPELT.get(word, word) for word in _ONE_UNIT.sub("1", text).split())
    if brackets := _BRACKETS.fullmatch(text):
        text = " to ".join(brackets.groups())
    text = _JOINING_DASH.sub(r"\1 to ", _PLUS_BEFORE_UNIT.sub(r"\2 \1", text), count=1)
    amounts = list(_AMOUNT.finditer(text))
    rest = _AMOUNT.sub(" ", text)
    below, above = bool(_BELOW.search(rest)), bool(_ABOVE.search(_BELOW.sub(" ", rest)))
    words = {
        word.removesuffix("s") for word in _JOINTS.sub(" ", _ABOVE.sub(" ", _BELOW.sub(" ", rest))).split()
    }
    if not 1 <= len(amounts) <= 2:
        raise ValueError(text)
    numbers = [
        _number(found["digits"], dots_group) * (-1 if "-" in found["sign"] + found["late_sign"] else 1)
        for found in amounts
    ]
    # In "1-2 years" the unit is that of both ends, but not in "500-1k".
    shared = amounts[-1]["unit"] if numbers[0] <= numbers[-1] else None
    sizes = [_size(found["unit"] or shared or "", has_metres) for found in amounts]
    ends = [number * size for number, (_, size) in zip(numbers, sizes, strict=True)]
    words |= {measures for measures, _ in sizes if measures}
    if len(ends) == 2:
        if ends[0] > ends[1] or not _JOINTS.search(rest):
            raise ValueError(text)
        return _Range(ends[0], ends[1], frozenset(words), True)
    marked = below or above or any(amounts[0][part] for part in ("before", "unit", "after"))
    return _Range(-math.inf if below else ends[0], math.inf if above else ends[0], frozenset(words), marked)


def _overlap(left: _Range, right: _Range) -> bool:
    """Whether the ranges overlap. Steps such as "<5", "<10" and "<20" are meant not to."""
    are_steps = right.low == -math.inf or left.high == right.high == math.inf
    return left.high > right.low and not are_steps


def range_ranks(texts: Sequence[str]) -> list[float] | None:
    """A rank for each of these lower-case texts, or None unless they are ranges that do not overlap."""
    texts = [re.sub(r"[−–—‑]", "-", text) for text in texts]
    whole = " ".join(texts)
    dotted = re.findall(r"\d[\d.]*\.\d+", whole)
    dots_group = all(map(_DOTTED_THOUSANDS.fullmatch, dotted)) and not re.search(r"\d,\d{3}", whole)
    has_metres = re.search(r"\d ?[ckm]m\b", whole) is not None
    try:
        ranges = [_range(text, dots_group, has_metres) for text in texts]
    except ValueError:
        return None
    wordiest = max((each.words for each in ranges), key=len)
    if not any(each.is_amount for each in ranges) or not all(each.words <= wordiest for each in ranges):
        return None
    # An open range stands at its one end: "<5" before "5", and ">5" after it.
    places = [(each.high, each.low) if each.low == -math.inf else (each.low, each.high) for each in ranges]
    rising = sorted(range(len(ranges)), key=places.__getitem__)
    if any(_overlap(ranges[left], ranges[right]) for left, right in pairwise(rising)):
        return None
    return [rising.index(index) for index in range(len(ranges))]
