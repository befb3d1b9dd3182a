"""The ways in which one date or time is written."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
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
    )
]
_DURATION = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:\.\d+)?)|([01]\d|2[0-3]):([0-5]\d)")
FIRST_SHORT_YEAR = 1969


class WrittenDate(NamedTuple):
    """The date under either order of day and month; None where that order gives no date."""

    day_first: datetime | None
    month_first: datetime | None
    mark: str = ""
    """The mark between day and month, if their order was open."""
    has_short_year: bool = False
    unknown_zone: str = ""
    """A zone whose offset is not known, and which the date therefore lacks."""


def split_date(value: Any) -> WrittenDate | None:
    if not isinstance(value, str):
        if not isinstance(value, date):
            return None
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return WrittenDate(moment, moment)
    if len(value) > 100:
        return None
    for form in _FORMS:
        if match := form.fullmatch(value):
            written = _from_parts(match.groupdict())
            return written if written.day_first or written.month_first else None
    return None


def as_duration(value: Any) -> timedelta | None:
    """A duration, or a time of day as the time since midnight."""
    if isinstance(value, timedelta):
        return value
    if isinstance(value, time):
        value = value.isoformat()
    match = _DURATION.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        return None
    hours, minutes = match[1] or match[4], match[2] or match[5]
    return timedelta(hours=int(hours), minutes=int(minutes), seconds=float(match[3] or 0))


def _from_parts(parts: dict[str, Any]) -> WrittenDate:
    year = int(parts["year"])
    is_short = len(parts["year"]) == 2
    if is_short:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    clock, zone = _iso_time(parts) if parts.get("hour") else "", _zone(parts)
    unknown_zone = "" if zone else parts.get("zone") or parts.get("offset") or ""
    if "first" in parts:
        first, following = int(parts["first"]), int(parts["next"])
        day_first = _moment(year, following, first, clock, zone)
        month_first = _moment(year, first, following, clock, zone)
        return WrittenDate(day_first, month_first, parts["mark"], is_short, unknown_zone)
    month = _MONTHS.get(parts["name"].lower(), 0) if "name" in parts else int(parts["month"])
    moment = _moment(year, month, int(parts.get("day", 1)), clock, zone)
    return WrittenDate(moment, moment, "", is_short, unknown_zone)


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
