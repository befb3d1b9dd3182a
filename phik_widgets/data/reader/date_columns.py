"""Read a column of dates, never guessing silently whether the day or the month comes first."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from phik_widgets.diagnostic import Keyword, Message

from .cells import MOSTLY, ColumnCells
from .date_syntax import FIRST_SHORT_YEAR, WrittenDate, as_duration, split_date
from .errors import AmbiguousFileError, ReadError
from .guesses import GuessLog, shown

_UNIFORM = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d:\d\d(\.\d+)?(Z)?)?")
_DATE_AND_TIME = re.compile(
    r"(?=.*(?:19|20)\d\d).{8,30}\d(?:[:h]\d\d| ?[AP]M).{0,30}|\d\d-\w{3}-\d\d \d\d[.:]\d\d.{0,30}"
)
_BASIC_ISO = re.compile(r"\d{8}T\d{6}")
_ROWS_PROBED = 100
_ORDER = {True: "day first", False: "month first"}


@dataclass(frozen=True)
class DateColumn:
    cells: ColumnCells
    written: list[WrittenDate]
    proofs: dict[bool, int]
    """For day first (True) and month first (False), the position of a value that allows only that order."""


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


def read_durations(cells: ColumnCells, log: GuessLog) -> pd.Series[Any] | None:
    if any(as_duration(value) is None for value in cells.probe()):
        return None
    durations = [as_duration(value) for value in cells.values]
    if None in durations:
        return None
    log.note_column(cells.name, "read as durations that begin with the hours.")
    return cells.spread(pd.Series(durations, dtype="timedelta64[us]"))


def find_dates(cells: ColumnCells, log: GuessLog) -> DateColumn | None:
    probe = cells.probe()
    if sum(split_date(value) is not None for value in probe) < len(probe) / 2:
        if all(isinstance(value, str) and _DATE_AND_TIME.fullmatch(value) for value in probe):
            remark = "kept as text, because this way of writing a time is not known"
            log.note_column(cells.name, remark, examples=probe[:1], risky=True)
        return None
    split = [split_date(value) for value in cells.values]
    if strays := [at for at, written in enumerate(split) if written is None]:
        if cells.share(strays) <= 1 - MOSTLY or len(strays) == 1:
            remark = Message(
                f"kept as text, because {cells.example(strays[0])} is not a date. Correct it, name it in ",
                Keyword("na_values"),
                ", or name the column in ",
                Keyword("text_cols"),
                ".",
            )
            log.note_column(cells.name, remark, risky=True)
        return None
    dates = [written for written in split if written]
    proofs: dict[bool, int] = {}
    for at, written in enumerate(dates):
        if not (written.day_first and written.month_first):
            proofs.setdefault(written.month_first is None, at)
    if len(proofs) == 2:
        raise ReadError(
            f"Column {shown(cells.name)} has the day first in {cells.example(proofs[True])} and the "
            f"month first in {cells.example(proofs[False])}. Correct the dates, or name the column in ",
            Keyword("text_cols"),
            ".",
        )
    return DateColumn(cells, dates, proofs)


def read_dates(
    column: DateColumn, dayfirst: bool | None, file_orders: set[bool], log: GuessLog
) -> pd.Series[Any]:
    cells = column.cells
    if dayfirst is None:
        dayfirst = _choose_order(column, file_orders, log)
    elif (not dayfirst) in column.proofs:
        raise ReadError(
            f"Column {shown(cells.name)} has {cells.example(column.proofs[not dayfirst])}, which is "
            f"no date with the {_ORDER[dayfirst]}. Set ",
            Keyword("dayfirst", not dayfirst),
            ", or name the column in ",
            Keyword("text_cols"),
            ".",
        )
    if any(written.has_short_year for written in column.written):
        remark = f"the last two digits read as a year from {FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}."
        log.note_column(cells.name, remark, risky=True)
    moments = [written.day_first if dayfirst else written.month_first for written in column.written]
    dates = [moment for moment in moments if moment]
    if unknown := sorted({written.unknown_zone for written in column.written} - {""}):
        remark = "times read as the clock showed them, because a zone is unknown or has several meanings"
        log.note_column(cells.name, remark, examples=unknown, risky=True)
        dates = [moment.replace(tzinfo=None) for moment in dates]
    return _as_series(cells, dates, log)


def _choose_order(column: DateColumn, file_orders: set[bool], log: GuessLog) -> bool:
    cells = column.cells
    doubtful = [at for at, written in enumerate(column.written) if written.day_first != written.month_first]
    if not doubtful:
        return True
    if column.proofs:
        [dayfirst] = column.proofs
        reason = ""
    elif len(file_orders) == 1:
        [dayfirst] = file_orders
        reason = Message(", going by the other columns (set ", Keyword("dayfirst"), " to change it)")
    elif all(column.written[at].mark == "." for at in doubtful):
        dayfirst = True
        reason = Message(", as is usual with points (set ", Keyword("dayfirst"), " to change it)")
    else:
        raise AmbiguousFileError(
            Message(
                f"Column {shown(cells.name)} has dates such as {cells.example(doubtful[0])}, and none of "
                "them shows whether the day or the month comes first. Set ",
                Keyword("dayfirst", True),
                " or ",
                Keyword("dayfirst", False),
                ".",
            ),
            "dayfirst",
        )
    log.settle("dayfirst", dayfirst)
    log.note_column(cells.name, f"dates read with the {_ORDER[dayfirst]}", reason, ".", risky=bool(reason))
    return dayfirst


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
