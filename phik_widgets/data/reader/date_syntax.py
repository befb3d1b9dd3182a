"""The ways in which one date or time is written."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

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
_TIME = (
    r"(?:(?:T|,? +| at |:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s?(?P<half>[ap]\.?m\.?)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?"
)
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


def split_date(value: Any) -> WrittenDate | None:
    if not isinstance(value, str):
        if not isinstance(value, date):
            return None
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return WrittenDate(moment, moment)
    if len(value) > 60:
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
    clock = _iso_time(parts) if parts.get("hour") else ""
    if "first" in parts:
        first, following = int(parts["first"]), int(parts["next"])
        day_first, month_first = (
            _moment(year, following, first, clock),
            _moment(year, first, following, clock),
        )
        return WrittenDate(day_first, month_first, parts["mark"], is_short)
    month = _MONTHS.get(parts["name"].lower(), 0) if "name" in parts else int(parts["month"])
    moment = _moment(year, month, int(parts.get("day", 1)), clock)
    return WrittenDate(moment, moment, "", is_short)


def _iso_time(parts: dict[str, Any]) -> str:
    hour = int(parts["hour"])
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"][0] in "pP" else 0)
    zone = parts["zone"] or ""
    return f"T{hour:02}:{parts['minute']}:{parts['second'] or '00'}{'Z' if zone.isalpha() else zone}"


def _moment(year: int, month: int, day: int, clock: str) -> datetime | None:
    try:
        return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}{clock}")
    except ValueError:
        return None
