"""The ways in which one date or time is written."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from enum import StrEnum
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

# English, German, French, Spanish, Italian, Portuguese and Dutch; calendar.month_name follows the locale.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"
}
# Hours east of UTC. Abbreviations with several meanings, such as CST, IST and BST, are left out.
_ZONES = {
    abbreviation: hours
    for hours, abbreviations in {
        -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST", -4: "EDT", -3: "BRT",
        0: "Z UTC GMT WET", 1: "CET MEZ WEST WAT", 2: "CEST MESZ EET SAST", 3: "EEST MSK EAT",
        8: "SGT HKT AWST", 9: "JST KST", 10: "AEST", 11: "AEDT", 12: "NZST", 13: "NZDT",
    }.items()
    for abbreviation in abbreviations.split()
}  # fmt: skip
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?(?:\s?(?P<half>[ap]\.?\s?m\b\.?))?"
    r"(?: Uhr)? ?(?P<bracket>\()?"
    r"(?:(?:GMT|UTC)? ?(?P<offset>[-+−]\d\d?(?::?\d\d)?)(?: ?\([^()]+\)|\[[\w/+-]+\]| [A-Z]{3,5})?"
    r"|(?P<zone>(?-i:Z|[A-Z]{2,5})|z|utc|gmt|[a-z]+/[\w/+-]+|(?:[a-z]+ ){1,4}time))?(?(bracket)\))"
)
_TIME = rf"(?:(?:T|,? +| at | um | à | [-@] |:){_CLOCK})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<first>\d\d?)(?P<mark>[-/])(?P<next>\d\d?)(?P=mark){_YEAR}{_TIME}",
        # 1.2.10 is a version, so with points a short year needs the padding of 01.02.10.
        rf"(?=\d\d\.\d\d\.|.*\d{{4}})(?P<first>\d\d?)(?P<mark>\.) ?(?P<next>\d\d?)\. ?{_YEAR}{_TIME}",
        rf"(?P<year>\d{{4}})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?){_TIME}",
        rf"(?P<year>\d{{4}})年(?P<month>\d\d?)月(?P<day>\d\d?)日{_TIME}",
        rf"{_WEEKDAY}{_DAY}(?:[-/ ]| de | of )?{_NAME}(?:[-/ ]|, | de )?{_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY}(?:[-/ ]|, ?){_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?){_TIME}",
        rf"{_NAME}[- ](?P<year>\d{{4}})",
        r"(?P<year>19\d\d|20\d\d)-(?P<month>0[1-9]|1[0-2])",
        r"(?P<month>0[1-9]|1[0-2])[-/](?P<year>19\d\d|20\d\d)",
    )
]
_MONTH_AND_NUMBER = [
    re.compile(rf"{_NAME}(?P<mark>[-/ ]| ?')(?P<number>\d\d?)"),
    re.compile(rf"(?P<number>\d\d?)(?P<mark>[-/ ]){_NAME}"),
]
_PLAIN_SPACES = str.maketrans("\xa0\u2009\u202f", "   ")
_FULL_YEAR = r"(?P<year>19\d\d|20\d\d)"
_PERIODS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_FULL_YEAR}[-/ ]?(?P<unit>[QMW])(?P<number>\d\d?)",
        rf"(?P<unit>Q)(?P<number>\d)[-/ ]{_FULL_YEAR}",
        rf"{_FULL_YEAR}年(?P<number>\d\d?)(?P<unit>月)",
        rf"{_FULL_YEAR}(?:[-/_. ]|, )?{_NAME}",
        rf"{_NAME}(?:[/_]|, )?{_FULL_YEAR}",
    )
]
_TIME_OF_DAY = re.compile(
    r"(?P<hour>0?\d|1[0-2])(?:[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"\s?(?P<half>[ap])\.?\s?m\.?",
    re.IGNORECASE,
)
_DURATION = re.compile(
    r"(?P<sign>-(?=\d+:))?(?:(?P<days>-?\d{1,5}) days?,? \+?)?"
    r"(?P<lead>\d{1,4})(?P<mark>[:h])(?P<next>[0-5]\d)(?::(?P<last>[0-5]\d))?"
    r"(?P<fraction>[.,]\d+)?(?: ?h| Uhr)?"
)
#: A date without a year is put in this one, which has a 29 February.
ANY_YEAR = 2000


class Order(StrEnum):
    """The ways to read a date that leaves its order open, each with its format."""

    DAY_FIRST = "%d-%m-%y"
    MONTH_FIRST = "%m-%d-%y"
    YEAR_FIRST = "%y-%m-%d"
    MONTH_AND_YEAR = "%b-%y"
    MONTH_AND_DAY = "%b-%d"


class WrittenDate(NamedTuple):
    readings: dict[Order, datetime]
    """The date under each order that gives one. A year of two digits is put from 2000 to 2099 for now."""
    mark: str = ""
    """The mark between the parts, if their order is open."""
    has_short_year: bool = False
    unknown_zone: str = ""
    """A zone whose offset is not known, and which the date therefore lacks."""


class WrittenDuration(NamedTuple):
    duration: timedelta
    is_open: bool = False
    """Whether it has two parts, taken for hours and minutes, that may as well be minutes and seconds."""


def split_date(value: Any) -> WrittenDate | None:
    if not isinstance(value, str):
        if not isinstance(value, date):
            return None
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return WrittenDate(dict.fromkeys(Order, moment))
    if len(value) > 100:
        return None
    text = value if value.isascii() else value.translate(_PLAIN_SPACES)
    for form in _FORMS:
        if match := form.fullmatch(text):
            written = _from_parts(match.groupdict())
            return written if written.readings else None
    return None


def split_period(value: Any) -> WrittenDate | None:
    """The start of 2015 Q1, 2015 JAN or Jan-15, whose 15 is a year or a day. In a header these are names."""
    text = str(value).translate(_PLAIN_SPACES)
    match = next(filter(None, (form.fullmatch(text) for form in (*_PERIODS, *_MONTH_AND_NUMBER))), None)
    if match is None:
        return None
    if match.re in _PERIODS:
        parts = match.groupdict()
        year, unit = int(parts["year"]), parts.get("unit", "M").upper()
        number = _MONTHS.get(parts["name"].lower(), 0) if "name" in parts else int(parts["number"])
        with suppress(ValueError):
            if unit == "W":
                return split_date(date.fromisocalendar(year, number, 1))
            return split_date(date(year, 3 * number - 2 if unit == "Q" else number, 1))
        return None
    month, number = _MONTHS.get(match["name"].lower(), 0), int(match["number"])
    days = {Order.MONTH_AND_YEAR: (2000 + number, month, 1), Order.MONTH_AND_DAY: (ANY_YEAR, month, number)}
    readings = _readings(days)
    return WrittenDate(readings, match["mark"], has_short_year=True) if readings else None


def split_duration(value: Any) -> WrittenDuration | None:
    """A duration, or a time of day as the time since midnight."""
    if isinstance(value, timedelta):
        return WrittenDuration(value)
    text = value.isoformat() if isinstance(value, time) else str(value)
    if match := _TIME_OF_DAY.fullmatch(text):
        hours = int(match["hour"]) % 12 + 12 * (match["half"] in "pP")
        return WrittenDuration(
            timedelta(0, float(match["second"] or 0), 0, 0, int(match["minute"] or 0), hours)
        )
    if (match := _DURATION.fullmatch(text)) is None:
        return None
    sign, days, lead, mark, following, last, fraction = match.groups("")
    seconds = 60 * int(lead) + int(following)
    if last or not fraction:
        seconds = 60 * seconds + int(last or 0)
    duration = timedelta(int(days or 0), seconds + float("0." + fraction[1:]))
    is_open = mark == ":" and not (days or last or fraction) and text[-1].isdigit()
    return WrittenDuration(-duration if sign else duration, is_open)


def _from_parts(parts: dict[str, Any]) -> WrittenDate:
    is_short = len(parts["year"]) == 2
    year = int(parts["year"]) + 2000 * is_short
    clock, zone = _iso_time(parts) if parts.get("hour") else "", _zone(parts)
    unknown_zone = "" if zone else parts.get("zone") or parts.get("offset") or ""
    if "first" in parts:
        first, following = int(parts["first"]), int(parts["next"])
        days = {Order.DAY_FIRST: (year, following, first), Order.MONTH_FIRST: (year, first, following)}
        if is_short and len(parts["first"]) == 2:
            days[Order.YEAR_FIRST] = 2000 + first, following, year % 100
        return WrittenDate(_readings(days, clock, zone), parts["mark"], is_short, unknown_zone)
    month = _MONTHS.get(parts["name"].lower(), 0) if "name" in parts else int(parts["month"])
    moment = _moment(year, month, int(parts.get("day", 1)), clock, zone)
    return WrittenDate(dict.fromkeys(Order, moment) if moment else {}, "", is_short, unknown_zone)


def _readings(
    days: dict[Order, tuple[int, int, int]], clock: str = "", zone: tzinfo | None = None
) -> dict[Order, datetime]:
    return {order: moment for order, day in days.items() if (moment := _moment(*day, clock, zone))}


def _iso_time(parts: dict[str, Any]) -> str:
    hour = int(parts["hour"])
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"][0] in "pP" else 0)
    return f"T{hour:02}:{parts['minute']}:{parts['second'] or '00'}"


def _zone(parts: dict[str, Any]) -> tzinfo | None:
    if offset := parts.get("offset"):
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        shift = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(shift if offset[0] == "+" else -shift) if shift < timedelta(days=1) else None
    name = parts.get("zone") or ""
    if name.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[name.upper()]))
    if "/" in name:
        with suppress(ZoneInfoNotFoundError, OSError, ValueError):
            return ZoneInfo(name)
    return None


def _moment(year: int, month: int, day: int, clock: str, zone: tzinfo | None) -> datetime | None:
    try:
        return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}{clock}").replace(tzinfo=zone)
    except ValueError:
        return None
