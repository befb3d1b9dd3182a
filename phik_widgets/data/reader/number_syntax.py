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
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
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
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    match = _NUMBER.fullmatch(text)
    if match is None:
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
