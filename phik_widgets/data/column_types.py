"""What a column of a typed engine holds, and how its values are stored."""

from __future__ import annotations

import ast
import datetime as dt
import numbers
import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

import narwhals as nw
import numpy as np
import pandas as pd
from narwhals.dtypes import DType

from phik_widgets.data.scale import DAY, NANOSECONDS, Number, Scale, nanoseconds
from phik_widgets.data.source import NESTED
from phik_widgets.data.subset import Condition, Stored, cannot_filter

#: Dates and durations are stored as a count of `tick`, and booleans as 0 and 1.
Kind = Literal[
    "float32", "float", "integer", "uint64", "boolean", "date", "datetime", "duration",
    "text", "decimal", "int128", "binary", "time", "other",
]  # fmt: skip

_STORED_AS_INTEGER = ("integer", "uint64", "boolean", "date", "datetime", "duration")
#: The kinds that have no place on a number line, and the type of their values.
_OFF_THE_LINE: dict[str, Any] = {"text": str, "binary": bytes, "time": dt.time, "other": ()}
_EPOCH = dt.date(1970, 1, 1)
_OFFSET = re.compile(r"(?:GMT|UTC|UT)?([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?")
#: The short names of java.time.ZoneId, which Spark and DuckDB accept.
_SHORT_ZONES = {
    "ACT": "Australia/Darwin", "AET": "Australia/Sydney", "AGT": "America/Argentina/Buenos_Aires",
    "ART": "Africa/Cairo", "AST": "America/Anchorage", "BET": "America/Sao_Paulo", "BST": "Asia/Dhaka",
    "CAT": "Africa/Harare", "CNT": "America/St_Johns", "CST": "America/Chicago", "CTT": "Asia/Shanghai",
    "EAT": "Africa/Addis_Ababa", "ECT": "Europe/Paris", "IET": "America/Indiana/Indianapolis",
    "IST": "Asia/Kolkata", "JST": "Asia/Tokyo", "MIT": "Pacific/Apia", "NET": "Asia/Yerevan",
    "NST": "Pacific/Auckland", "PLT": "Asia/Karachi", "PNT": "America/Phoenix", "PRT": "America/Puerto_Rico",
    "PST": "America/Los_Angeles", "SST": "Pacific/Guadalcanal", "VST": "Asia/Ho_Chi_Minh",
    "UT": "UTC", "Z": "UTC",
}  # fmt: skip


@dataclass(frozen=True)
class Column:
    position: int
    kind: Kind
    tick: int = 1
    zone: dt.tzinfo | None = None
    #: Of a column of periods, their frequency. Each is stored as its start.
    period: str | None = None
    #: Of a decimal: how many it has in all, and how many of them follow the point.
    digits: int = 0
    decimals: int = 0
    #: True where the type says that the values are categories, even if they are numbers.
    categorical: bool = False
    order: tuple[Hashable, ...] | None = None
    unsupported: str | None = None

    @property
    def is_integer(self) -> bool:
        return self.kind in _STORED_AS_INTEGER

    @property
    def is_float(self) -> bool:
        return self.kind in ("float32", "float")

    @property
    def float_type(self) -> type[np.floating[Any]]:
        return np.float32 if self.kind == "float32" else np.float64

    @property
    def is_decimal(self) -> bool:
        """Whether the type is a decimal, which is exact as levels, and binned as the nearest float."""
        return self.kind in ("decimal", "int128")

    @property
    def limits(self) -> range:
        """The integers that can be stored."""
        return range(2**64) if self.kind == "uint64" else range(-(2**63), 2**63)

    @property
    def scale(self) -> Scale | None:
        if self.categorical or self.kind in ("boolean", *_OFF_THE_LINE):
            return None
        if self.kind in ("date", "datetime"):
            return Scale("datetime", zone=self.zone, period=self.period)
        return Scale("duration" if self.kind == "duration" else "number", float_type=self.float_type)

    def place(self, stored: Any) -> Number:
        return self.tick * int(stored) if self.is_integer else float(stored)

    def level(self, stored: Any) -> Hashable:
        """The value as pandas would give it."""
        if self.kind == "boolean":
            return bool(stored)
        if self.kind == "date":
            return _EPOCH + dt.timedelta(days=int(stored))
        if self.period:
            return pd.Timestamp(self.place(stored) // 1000, unit="us").to_period(self.period)
        if self.kind in ("datetime", "duration"):
            return Scale(self.kind, zone=self.zone).to_edge(self.place(stored))
        plain: Hashable = int(stored) if self.is_integer or self.kind == "int128" else stored
        return plain

    def stored(self, level: Any) -> Any:
        """The reverse of `level`. None for a level, learnt from another table, that cannot occur here."""
        if self.kind in _OFF_THE_LINE:
            return level if isinstance(level, _OFF_THE_LINE[self.kind]) else None
        number = self._number(level)
        if number is None:
            return None
        if self.is_float:
            return float(number) if float(number) == number else None
        if not Decimal(number).is_finite():
            return None
        if self.kind == "decimal":
            units = Fraction(number) * Fraction(10) ** self.decimals
            fits = units.denominator == 1 and abs(units) < 10**self.digits
            return Decimal(f"{units}e{-self.decimals}") if fits else None
        if int(number) != number or int(number) % self.tick:
            return None
        ticks = int(number) // self.tick
        return ticks if self.kind == "int128" or ticks in self.limits else None

    def choices(self, condition: Condition) -> Stored:
        """What meets the condition, as it is stored here. A decimal is taken as its nearest float."""
        if self.unsupported:
            raise cannot_filter(condition.column, self.unsupported)
        if self.period:
            condition = replace(condition, choices=tuple(map(self._level_named, condition.choices)))
        if self.scale is not None and self.is_integer:
            return condition.in_ticks(self.scale, self.tick, 0, self.limits)
        if self.scale is not None:
            return condition.in_floats(self.scale, self.float_type)
        if condition.intervals:
            raise condition.misfit()
        levels = (self.stored(self._level_named(value)) for value in condition.values)
        return Stored([level for level in levels if level is not None], [])

    def _level_named(self, value: Hashable) -> Hashable:
        """The value that this text stands for, in a column of times, bytes or periods."""
        with suppress(ValueError, SyntaxError):
            if isinstance(value, str | pd.Period) and self.period:
                return pd.Period(value, self.period).start_time
            if isinstance(value, str) and self.kind == "time":
                return dt.time.fromisoformat(value)
            if isinstance(value, str) and self.kind == "binary" and value.startswith(("b'", 'b"')):
                return bytes(ast.literal_eval(value))
        return value

    def _number(self, level: Any) -> Any:
        if self.kind == "duration":
            return nanoseconds(pd.Timedelta(level)) if isinstance(level, dt.timedelta) else None
        if isinstance(level, pd.Period):
            return nanoseconds(level.start_time) if self.period else None
        if self.kind in ("date", "datetime"):
            return nanoseconds(pd.Timestamp(level)) if isinstance(level, dt.date) else None
        return level if isinstance(level, numbers.Real | Decimal) else None


def in_zone(column: Column, name: str | None) -> Column:
    """The column of timestamps in the zone of this name. "GMT+8" is ahead of UTC, as it is in Java."""
    if name is None:
        return column
    if offset := _OFFSET.fullmatch(name):
        sign, hours, minutes, seconds = offset.groups("0")
        ahead = dt.timedelta(hours=int(hours), minutes=int(minutes), seconds=int(seconds))
        return replace(column, zone=dt.timezone(-ahead if sign == "-" else ahead))
    try:
        return replace(column, zone=pd.DatetimeTZDtype(tz=_SHORT_ZONES.get(name, name)).tz)
    except (KeyError, ValueError):
        reason = f'its time zone "{name}" is not known; use a name such as "Europe/Paris"'
        return Column(column.position, "other", unsupported=reason)


def describe(position: int, dtype: DType) -> Column:
    """The column for a Narwhals type. Each engine adds the types that Narwhals does not know."""
    if isinstance(dtype, nw.Datetime):
        return in_zone(Column(position, "datetime", NANOSECONDS[dtype.time_unit]), dtype.time_zone)
    if isinstance(dtype, nw.Duration):
        return Column(position, "duration", NANOSECONDS[dtype.time_unit])
    if isinstance(dtype, nw.Date):
        return Column(position, "date", DAY)
    if isinstance(dtype, nw.Decimal):
        return Column(position, "decimal", digits=dtype.precision, decimals=dtype.scale)
    if isinstance(dtype, nw.Enum):
        return Column(position, "text", order=tuple(dtype.categories))
    kinds: list[tuple[bool, Kind]] = [
        (isinstance(dtype, nw.Float32), "float32"),
        (dtype.is_float(), "float"),
        (isinstance(dtype, nw.UInt64), "uint64"),
        (isinstance(dtype, nw.Int128 | nw.UInt128), "int128"),
        (dtype.is_integer(), "integer"),
        (isinstance(dtype, nw.Boolean), "boolean"),
        (isinstance(dtype, nw.String | nw.Categorical), "text"),
        (isinstance(dtype, nw.Binary), "binary"),
        (isinstance(dtype, nw.Time), "time"),
    ]
    for matches, kind in kinds:
        if matches:
            return Column(position, kind)
    reason = NESTED if dtype.is_nested() else "its type is not supported; convert it to text or numbers"
    return Column(position, "other", unsupported=reason)
