"""What a column holds, and the plain form in which every engine hands its values to a query."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

import narwhals as nw
import pandas as pd
from narwhals.dtypes import DType

from phik_widgets.data.scale import DAY, NANOSECONDS, Number, Scale, nanoseconds
from phik_widgets.data.source import NESTED

#: Floats are stored as float64 with null for NaN, text as plain strings, and the last three kinds as they
#: are. The others are stored as int64: a count of `tick` for dates and durations, and less 2⁶³ for uint64.
Kind = Literal[
    "float",
    "integer",
    "uint64",
    "boolean",
    "date",
    "datetime",
    "duration",
    "text",
    "decimal",
    "int128",
    "other",
]

INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
_STORED_AS_INTEGER = ("integer", "uint64", "boolean", "date", "datetime", "duration")
_EPOCH = dt.date(1970, 1, 1)


@dataclass(frozen=True)
class Column:
    position: int
    kind: Kind
    tick: int = 1
    zone: dt.tzinfo | None = None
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
    def offset(self) -> int:
        return 2**63 if self.kind == "uint64" else 0

    @property
    def storage(self) -> str:
        """Columns with the same storage can be stacked into one."""
        if self.is_integer:
            return "integer"
        return self.kind if self.kind in ("float", "text") else f"own{self.position}"

    @property
    def scale(self) -> Scale | None:
        if self.categorical or self.kind in ("boolean", "text", "other"):
            return None
        if self.kind in ("date", "datetime"):
            return Scale("datetime", zone=self.zone)
        return Scale("duration" if self.kind == "duration" else "number")

    def place(self, stored: Any) -> Number:
        return self.offset + self.tick * int(stored) if self.is_integer else float(stored)

    def level(self, stored: Any) -> Hashable:
        """The value as pandas would give it."""
        if self.kind == "boolean":
            return bool(stored)
        if self.kind == "date":
            return _EPOCH + dt.timedelta(days=stored)
        if self.kind in ("datetime", "duration"):
            return Scale(self.kind, zone=self.zone).to_edge(self.place(stored))
        plain: Hashable = int(stored) + self.offset if self.is_integer or self.kind == "int128" else stored
        return plain

    def stored(self, level: Any) -> Any:
        """The reverse of `level`. None for a level, learnt from another table, that cannot occur here."""
        if self.kind in ("text", "other"):
            return level if isinstance(level, str) == (self.kind == "text") else None
        number = self._number(level)
        if number is None:
            return None
        if self.kind == "float":
            return float(number) if float(number) == number else None
        if not Decimal(number).is_finite():
            return None
        if self.kind == "decimal":
            units = Fraction(number) * Fraction(10) ** self.decimals
            fits = units.denominator == 1 and abs(units) < 10**self.digits
            return Decimal(f"{units}e{-self.decimals}") if fits else None
        if int(number) != number or int(number) % self.tick:
            return None
        ticks = (int(number) - self.offset) // self.tick
        return ticks if self.kind == "int128" or INT64_MIN <= ticks <= INT64_MAX else None

    def _number(self, level: Any) -> Any:
        if self.kind == "duration":
            return nanoseconds(pd.Timedelta(level)) if isinstance(level, dt.timedelta) else None
        if self.kind in ("date", "datetime"):
            return nanoseconds(pd.Timestamp(level)) if isinstance(level, dt.date) else None
        return level if isinstance(level, numbers.Real | Decimal) else None


def zone_named(name: str | None) -> dt.tzinfo | None:
    """UTC for a name that only the engine knows, such as Java's "PST"."""
    try:
        return None if name is None else pd.DatetimeTZDtype(tz=name).tz
    except (KeyError, ValueError):
        return dt.UTC


def describe(position: int, dtype: DType) -> Column:
    """The column for a Narwhals type. Each engine adds the types that Narwhals does not know."""
    if isinstance(dtype, nw.Datetime):
        return Column(position, "datetime", NANOSECONDS[dtype.time_unit], zone_named(dtype.time_zone))
    if isinstance(dtype, nw.Duration):
        return Column(position, "duration", NANOSECONDS[dtype.time_unit])
    if isinstance(dtype, nw.Date):
        return Column(position, "date", DAY)
    if isinstance(dtype, nw.Decimal):
        return Column(position, "decimal", digits=dtype.precision, decimals=dtype.scale)
    if isinstance(dtype, nw.Enum):
        return Column(position, "text", order=tuple(dtype.categories))
    kinds: list[tuple[bool, Kind]] = [
        (dtype.is_float(), "float"),
        (isinstance(dtype, nw.UInt64), "uint64"),
        (isinstance(dtype, nw.Int128 | nw.UInt128), "int128"),
        (dtype.is_integer(), "integer"),
        (isinstance(dtype, nw.Boolean), "boolean"),
        (isinstance(dtype, nw.String | nw.Categorical), "text"),
        (isinstance(dtype, nw.Binary | nw.Time), "other"),
    ]
    for matches, kind in kinds:
        if matches:
            return Column(position, kind)
    reason = NESTED if dtype.is_nested() else "its type is not supported; convert it to text or numbers"
    return Column(position, "other", unsupported=reason)
