"""The ways in which one number is written."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

_CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪₫฿₱₴]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|kr\.?|zł|Kč"
)
# A single letter needs a space before it: "4m" or "12g" is as likely a seat or a house.
_UNIT = r"%|°[CF]?|[mk]g|[mck]m|ml|lbs?|oz|km/h|mph|kWh?|ms|min|[KMG]B|m2|(?<= )[gmlsh]"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:(?P<prefix>{_CURRENCY}) ?)?(?P<late_open>\()?(?P<late_sign>[-+])?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<exponent>[eE][-+]?[0-9]{1,3})?(?P<trailing_sign>-)?"
    rf" ?(?P<suffix>{_CURRENCY}|{_UNIT})?(?P<close>\))?"
)
_NIL = re.compile(rf"({_CURRENCY}) *[-—]{{1,2}}\?{{0,2}}|[-—]{{1,2}} *({_CURRENCY})")
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?")
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_RAISED = "¹²³⁰⁴-⁹ªºᵃ-ᶻ"
_RAISED_AFTER_DIGIT = re.compile(rf"\d ?[{_RAISED}]")
# Statistical offices combine a few letters, as in "bep". Any longer word is more likely a unit.
FLAG_LETTERS = "bcdefinprsuz"
_FLAGGED = re.compile(
    rf"(?P<stem>.*?[\d%:.])(?: ?(?P<symbol>[*†‡§#{_RAISED}]+|[(\[][A-Za-z]{{1,3}}[)\]]"
    r"|\[(?:[A-Za-z]+ )?\d\d?\]|\^\w)"
    # k, M, bn and their kin multiply the number.
    rf"|(?P<gap> *)(?P<letters>(?![kKmMBGT]|bn)(?:[A-Za-z]|[{FLAG_LETTERS}]{{2,3}})))"
)
_BOUND = re.compile(r"(?:[<>]=?|[≤≥~≈]) ?(.+)|(.+\d) ?\+")
_LOOKALIKES = str.maketrans("−–’", "--'")


def _digits_pattern(decimal: str, marks: str) -> re.Pattern[str]:
    # The second form of grouping is the Indian one: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{marks}])(?:\d{{3}}(?P=mark))*\d{{3}}"
    lakhs = r"|[1-9]\d?(?P<lakh>,)(?:\d\d,)+\d{3}" if decimal == "." else ""
    return re.compile(rf"(?:\d*|{grouped}{lakhs})(?:[{decimal}]\d*)?")


_DIGITS = {".": _digits_pattern(".", ", '"), ",": _digits_pattern(",", ". '")}


class WrittenNumber(NamedTuple):
    sign: str
    digits: str
    """With the decimal and thousands marks still in place."""
    exponent: str
    unit: str

    def thousands_mark(self, decimal: str) -> str | None:
        """The mark between thousands under this decimal mark: "" for none, None if the digits do not fit."""
        match = _DIGITS[decimal].fullmatch(self.digits)
        return None if match is None else match[match.lastgroup] if match.lastgroup else ""

    def value(self, decimal: str, thousands: str) -> int | float:
        digits = self.digits.replace(thousands, "").replace(decimal, ".")
        if self.unit == "%":
            # Shifting the exponent keeps 7.1% equal to 0.071; dividing by 100 would not.
            return float(f"{self.sign}{digits}e{int(self.exponent[1:] or 0) - 2}")
        if self.exponent or "." in digits:
            return float(self.sign + digits + self.exponent)
        return int(self.sign + digits)


def split_number(text: str) -> WrittenNumber | None:
    if len(text) > 100:
        return None
    if not text.isascii():
        # Normalising would make a footnote mark one more digit.
        if _RAISED_AFTER_DIGIT.search(text):
            return None
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    match = _NUMBER.fullmatch(text)
    if match is None:
        # An accountant's zero is a dash beside the currency.
        if nil := _NIL.fullmatch(text):
            return WrittenNumber("", "0", "", nil[1] or nil[2])
        infinity = _INFINITY.fullmatch(text)
        return WrittenNumber(infinity[1], "1", "e999", "") if infinity else None
    opened, sign, prefix, late_open, late_sign, digits, exponent, trailing, suffix, closed = match.groups("")
    signs = sign + late_sign + trailing + ("-" if closed else "")
    if len(signs) > 1 or len(opened + late_open) != len(closed) or (prefix and suffix):
        return None
    # Without a decimal mark or a unit, "(1)" and "1-" are labels and not an accountant's negatives.
    if (closed or trailing) and digits.isdigit() and len(digits) < 2 and not (prefix or suffix):
        return None
    return WrittenNumber(signs, digits, exponent, prefix or suffix)


def is_zero_padded(text: str) -> bool:
    return text[:1] == "0" and len(text) > 1 and text.replace(" ", "").isdigit()


def is_number(text: str) -> bool:
    """Whether the text is one number, with its marks in places where they can be."""
    if _PLAIN.fullmatch(text):
        return True
    number = split_number(text)
    return number is not None and any(number.thousands_mark(decimal) is not None for decimal in ".,")


class Flagged(NamedTuple):
    stem: str
    flag: str
    could_be_code: bool
    """Whether the flag is a letter that touches a whole number, as in the seat 12A."""


def split_flag(text: str) -> Flagged | None:
    """Take a footnote mark or a quality flag off the end of a cell."""
    match = _FLAGGED.fullmatch(text) if len(text) <= 100 else None
    if match is None:
        return None
    could_be_code = match["gap"] == "" and match["stem"].isdigit()
    return Flagged(match["stem"], match["symbol"] or match["letters"], could_be_code)


def without_marks(text: str) -> str:
    """The number in "10.9 e", "<0.5" or "65+"; any other text as it is."""
    bound = _BOUND.fullmatch(text)
    stem = bound[1] or bound[2] if bound else text
    if split_number(stem) is None and (flagged := split_flag(stem)):
        stem = flagged.stem
    return stem if stem == text or is_number(stem) else text
