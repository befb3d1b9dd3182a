"""Read a column of dates or times, never guessing silently in which order their parts come."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from phik_widgets.diagnostic import Keyword, Message

from .cells import MOSTLY, ColumnCells, as_text
from .date_evidence import in_their_century, is_evenly_spaced, only_even
from .date_syntax import ANY_YEAR, Order, WrittenDate, split_date, split_duration, split_period
from .errors import AmbiguousFileError, ReadError
from .guesses import GuessLog, shown

_UNIFORM = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d:\d\d(\.\d+)?(Z)?)?")
_DATE_AND_TIME = re.compile(
    r"(?=.*(?:19|20)\d\d).{8,30}\d(?:[:h]\d\d| ?[AP]M).{0,30}|\d\d-\w{3}-\d\d \d\d[.:]\d\d.{0,30}"
)
#: A clock, a span such as 1h 20m, or a month with its day or year.
_TIME_LIKE = re.compile(
    r"[\w ,./-]{0,15}(?<![\d:])\d\d?(?::[0-5]\d){1,2}(?![\d:]).{0,10}"
    r"|(?:PT?)?(?:\d+ ?[dhms][a-z]{0,6} ?){2,4}"
    r"|[0-3]?\d/[01]?\d|[01]?\d/[0-3]\d|\d{4}/(?:0\d|1[0-2])",
    re.IGNORECASE,
)
_BASIC_ISO = re.compile(r"\d{8}T\d{6}")
_ROWS_PROBED = 100
#: Fewer different times serve well enough as labels.
_MANY_TIMES = 20
_DAY_OR_MONTH = {True: Order.DAY_FIRST, False: Order.MONTH_FIRST}
_IN_WORDS = {
    Order.DAY_FIRST: "with the day first",
    Order.MONTH_FIRST: "with the month first",
    Order.YEAR_FIRST: "with the year first",
    Order.MONTH_AND_YEAR: "as a month and a year",
    Order.MONTH_AND_DAY: f"as a month and a day, all in {ANY_YEAR}",
}
_OR_AS_TEXT = Message(", or name the column in ", Keyword("text_cols"), ".")


@dataclass(frozen=True)
class DateColumn:
    cells: ColumnCells
    written: list[WrittenDate]
    readings: dict[Order, list[datetime]]
    """The dates under each order that fits them all."""
    even: Order | None
    """The only one of several readings that is evenly spaced."""

    @property
    def proven_order(self) -> Order | None:
        """The order of day, month and year that the values prove.

        The year seldom comes first, so that reading counts only where it is even or there is no other.
        """
        usual = self.readings.keys() - {Order.YEAR_FIRST} or set(self.readings)
        return self.even or (usual.pop() if len(usual) == 1 else None)


def read_uniform_dates(column: pd.Series[Any]) -> pd.Series[Any] | None:
    """The fastest path, for ISO dates as a program writes them: all alike, and local or in UTC."""
    first = next((cell for cell in column.head(_ROWS_PROBED) if isinstance(cell, str) and cell), "")
    match = _UNIFORM.fullmatch(first)
    # Whatever the format, pandas reads these two words as the present moment.
    if match is None or pd.api.types.infer_dtype(column) != "string" or column.isin(["now", "today"]).any():
        return None
    between, fraction, zone = match.groups("")
    layout = "%Y-%m-%d" + (f"{between}%H:%M:%S" if between else "") + (".%f" if fraction else "") + zone
    try:
        moments = pd.to_datetime(column, format=layout, utc=bool(zone), cache=False)
    except ValueError:
        return None
    return moments.dt.as_unit("us").reset_index(drop=True)


def read_iso_dates(cells: ColumnCells, log: GuessLog) -> pd.Series[Any] | None:
    """A fast path for ISO dates with any mixture of times and zones."""
    try:
        if not all(
            (text[4:8:3] == "--" and text[10:11] in "T ") or _BASIC_ISO.match(text) for text in cells.values
        ):
            return None
        moments = list(map(datetime.fromisoformat, cells.values))
    except (TypeError, ValueError):
        return None
    return _as_series(cells, moments, log)


def read_in_format(cells: ColumnCells, layout: str, must_fit: bool, log: GuessLog) -> pd.Series[Any] | None:
    """Read a column for date_format. One that has no part of a date gives durations."""
    parsed: list[Any] = []
    for at, value in enumerate(cells.values):
        if (found := _in_format(value, layout)) is None:
            if not must_fit:
                return None
            fault = (
                f"Column {shown(cells.name)} has {cells.example(at)}, which does not fit {shown(layout)}. "
            )
            raise ReadError(
                fault, "Correct ", Keyword("date_format"), ", or name it in ", Keyword("na_values"), "."
            )
        parsed.append(found)
    log.note_column(cells.name, f"read in the format {shown(layout)}.")
    if not _has_date(layout):
        return cells.spread(pd.Series(parsed, dtype="timedelta64[us]"))
    if "%y" in layout:
        parsed = in_their_century(cells.name, parsed, [isinstance(value, str) for value in cells.values])
        _note_century(cells.name, parsed, log)
    return _as_series(cells, parsed, log)


def _has_date(layout: str) -> bool:
    return re.search(r"%[^HIMSfpzZ%]", layout) is not None


def _in_format(value: Any, layout: str) -> datetime | timedelta | None:
    # strptime stops at 23 hours and at 59 minutes, and a workbook's own dates and times have no format.
    is_typed = not isinstance(value, str | int | float)
    if (is_typed or layout in ("%H:%M", "%M:%S", "%H:%M:%S")) and not _has_date(layout):
        written = split_duration(value)
        return written and written.duration / (60 if written.is_open and layout == "%M:%S" else 1)
    if is_typed:
        typed = split_date(value)
        return typed and typed.readings[Order.DAY_FIRST]
    text = as_text(value)
    if _has_date(layout) and not re.search("%[yYGcx]", layout):
        text, layout = f"{text} {ANY_YEAR}", f"{layout} %Y"
    with suppress(ValueError):
        moment = datetime.strptime(text, layout)
        return moment if _has_date(layout) else moment - datetime(1900, 1, 1, tzinfo=moment.tzinfo)
    return None


def read_durations(cells: ColumnCells, log: GuessLog) -> pd.Series[Any] | None:
    probe = cells.probe()
    if sum(split_duration(value) is not None for value in probe) < len(probe) / 2:
        return None
    split = [split_duration(value) for value in cells.values]
    if strays := [at for at, written in enumerate(split) if written is None]:
        _note_strays(cells, strays, "time", log)
        return None
    times = [written for written in split if written]
    short = [abs(duration) for duration, is_open in times if is_open]
    full = [duration for duration, is_open in times if not is_open]
    hour = timedelta(hours=1)
    if short and full:
        # Race times drop their hours below the first: 56:20 beside 1:02:03 or 56:20.5.
        in_minutes = min(full) < 3 * hour and max(full) < max(short) and max(short) < 60 * hour
    else:
        in_minutes = max(short, default=hour) > 24 * hour
    if not short:
        log.note_column(cells.name, "read as durations, or times since midnight.")
    else:
        taken, other = ("minutes and seconds", "%H:%M") if in_minutes else ("hours and minutes", "%M:%S")
        remark = f"read as durations in {taken} (", Keyword("date_format", other), " changes that)."
        log.note_column(cells.name, *remark, risky=in_minutes or bool(full))
    durations = [duration / 60 if is_open and in_minutes else duration for duration, is_open in times]
    return cells.spread(pd.Series(durations, dtype="timedelta64[us]"))


def _note_strays(cells: ColumnCells, strays: list[int], kind: str, log: GuessLog) -> None:
    if cells.share(strays) <= 1 - MOSTLY or len(strays) == 1 or len(cells.values) > _MANY_TIMES:
        fault = f"kept as text, because {cells.example(strays[0])} is not a {kind}. Correct it, name it in "
        log.note_column(cells.name, fault, Keyword("na_values"), _OR_AS_TEXT, risky=True)


def find_dates(cells: ColumnCells, log: GuessLog) -> DateColumn | None:
    probe = cells.probe()
    if sum(bool(split_date(value) or split_period(value)) for value in probe) < len(probe) / 2:
        looks = _TIME_LIKE if len(cells.values) > _MANY_TIMES else _DATE_AND_TIME
        texts = [str(value) for value in probe if not split_duration(value)]
        if len(texts) > len(probe) / 2 and all(
            looks.fullmatch(t) or _DATE_AND_TIME.fullmatch(t) for t in texts
        ):
            remark = (
                f"kept as text, because the form of {shown(texts[0])} is not known. If it is a time, set "
            )
            log.note_column(cells.name, remark, Keyword("date_format"), ".", risky=True)
        return None
    written = [split_date(value) or split_period(value) or WrittenDate({}) for value in cells.values]
    misfits = {order: [at for at, one in enumerate(written) if order not in one.readings] for order in Order}
    short_years = [one.has_short_year for one in written]
    readings = {
        order: in_their_century(
            cells.name,
            [one.readings[order] for one in written],
            [] if order == Order.MONTH_AND_DAY else short_years,
        )
        for order in (Order if any(one.mark for one in written) else _DAY_OR_MONTH.values())
        if not misfits[order]
    }
    column = DateColumn(cells, written, readings, only_even(readings))
    strays = min((misfits[order] for order in Order if order != Order.YEAR_FIRST), key=len)
    # A slip such as 31/02/24 must not turn the whole column round.
    is_slip = list(readings) == [Order.YEAR_FIRST] and cells.share(strays) <= 1 - MOSTLY
    if readings and not (is_slip and not is_evenly_spaced(readings[Order.YEAR_FIRST])):
        return column
    no_day_first, no_month_first = misfits[Order.DAY_FIRST], misfits[Order.MONTH_FIRST]
    if neither := set(no_day_first) & set(no_month_first):
        _note_strays(cells, [at for at in strays if at in neither] or strays, "date", log)
        return None
    raise ReadError(
        f"Column {shown(cells.name)} has the day first in {cells.example(no_month_first[0])} and the month "
        f"first in {cells.example(no_day_first[0])}. Correct the dates",
        _OR_AS_TEXT,
    )


def _note_century(name: str, moments: list[datetime], log: GuessLog, *more: str | Keyword) -> None:
    first, last = min(moment.year for moment in moments), max(moment.year for moment in moments)
    years = f"{first} to {last}" if first < last else first
    log.note_column(name, f"years of two digits read as {years}.", *more, risky=True)


def read_dates(
    column: DateColumn, dayfirst: bool | None, file_orders: set[Order], log: GuessLog
) -> pd.Series[Any]:
    cells = column.cells
    if dayfirst is None or not column.readings.keys() & _DAY_OR_MONTH.values():
        order = _choose_order(column, file_orders, log)
    elif (order := _DAY_OR_MONTH[dayfirst]) not in column.readings:
        at = next(at for at, written in enumerate(column.written) if order not in written.readings)
        fault = f"Column {shown(cells.name)} has {cells.example(at)}, which is no date {_IN_WORDS[order]}."
        raise ReadError(fault, " Set ", Keyword("dayfirst", not dayfirst), _OR_AS_TEXT)
    dates = column.readings[order]
    if column.readings.get(Order.YEAR_FIRST, dates) != dates:
        layout = Order.YEAR_FIRST.replace("-", next(one.mark for one in column.written if one.mark))
        remedy = Keyword("date_format", layout if _in_format(cells.values[0], layout) else ...)
        _note_century(cells.name, dates, log, " If the year comes first, set ", remedy, ".")
    elif order != Order.MONTH_AND_DAY and any(written.has_short_year for written in column.written):
        _note_century(cells.name, dates, log)
    if unknown := sorted({written.unknown_zone for written in column.written} - {""}):
        remark = "times read as the clock showed them, because a zone is unknown or has several meanings"
        log.note_column(cells.name, remark, examples=unknown, risky=True)
        dates = [moment.replace(tzinfo=None) for moment in dates]
    return _as_series(cells, dates, log)


def _choose_order(column: DateColumn, file_orders: set[Order], log: GuessLog) -> Order:
    cells, readings = column.cells, column.readings
    doubtful = [at for at, written in enumerate(column.written) if written.mark]
    others = file_orders & readings.keys()
    others = others & {Order.YEAR_FIRST} or others
    is_moot = readings.get(Order.DAY_FIRST, []) == readings.get(Order.MONTH_FIRST)
    if is_moot and not (column.even or Order.YEAR_FIRST in others):
        return Order.DAY_FIRST
    if column.even:
        order, reason = column.even, "since only that reading is evenly spaced"
    elif (column.proven_order and others != {Order.YEAR_FIRST}) or len(readings) == 1:
        order, reason = column.proven_order or next(iter(readings)), ""
    elif len(others) == 1:
        order, reason = others.pop(), "going by the other columns"
    elif Order.MONTH_AND_DAY in readings:
        is_day = cells.values[doubtful[0]][0].isdigit() or column.written[doubtful[0]].mark == " "
        order, reason = Order.MONTH_AND_DAY if is_day else Order.MONTH_AND_YEAR, "as is usual for this form"
    elif all(column.written[at].mark == "." for at in doubtful):
        order, reason = Order.DAY_FIRST, "as is usual with points"
    else:
        at = next(at for at in doubtful if readings[Order.DAY_FIRST][at] != readings[Order.MONTH_FIRST][at])
        fault = (
            f"Column {shown(cells.name)} has dates such as {cells.example(at)}, and none of them shows "
            "whether the day or the month comes first. Set "
        )
        either = Keyword("dayfirst", True), " or ", Keyword("dayfirst", False)
        raise AmbiguousFileError(Message(fault, *either, "."), "dayfirst")
    is_day_or_month = order in _DAY_OR_MONTH.values()
    log.settle("dayfirst", order == Order.DAY_FIRST if is_day_or_month else None)
    option = Keyword("dayfirst" if is_day_or_month else "date_format")
    why = Message(f", {reason} (set ", option, " to change it)") if reason else ""
    log.note_column(cells.name, f"dates read {_IN_WORDS[order]}", why, ".", risky=bool(reason))
    return order


def _as_series(cells: ColumnCells, moments: Sequence[datetime], log: GuessLog) -> pd.Series[Any]:
    # Microseconds reach the year 9999, which databases use for "no end".
    offsets = [moment.utcoffset() for moment in moments]
    distinct = set(offsets)
    if distinct == {None}:
        return cells.spread(pd.Series(moments, dtype="datetime64[us]"))
    if None in distinct:
        log.note_column(cells.name, "only some times have a zone; the others were read as UTC.", risky=True)
    elif any(distinct):
        log.note_column(cells.name, "times converted to UTC.")
    local = pd.Series([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[us]")
    shift = pd.Series(offsets, dtype="timedelta64[us]").fillna(pd.Timedelta(0))
    return cells.spread((local - shift).dt.tz_localize("UTC"))
