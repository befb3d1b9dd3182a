"""Numbers, dates and durations on one number line. Dates and durations are whole nanoseconds."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

#: A place on the line. Python's integers keep large values and distant dates exact.
Number = int | float
#: A bin edge as users write and read it.
Edge = int | float | pd.Timestamp | pd.Timedelta

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
DAY = 86_400 * 10**9


def nanoseconds(value: pd.Timestamp | pd.Timedelta) -> int:
    """The nanoseconds since the epoch in UTC for a date.

    Unlike `.value`, this works outside the years 1677 to 2262.
    """
    return int(value.asm8.view("i8")) * NANOSECONDS[value.unit]


@dataclass(frozen=True)
class Scale:
    kind: Literal["number", "datetime", "duration"]
    #: 1 when every value is a whole number, `DAY` when every value is a zoneless date or whole days.
    step: int | None = None
    zone: str | dt.tzinfo | None = None
    #: For a column of periods, their frequency. A period's place is its start.
    period: str | None = None
    #: The precision of the values, to which a filter rounds the ends of its ranges.
    float_type: type[np.floating[Any]] = field(default=np.float64, compare=False)

    def to_number(self, edge: Edge) -> Number:
        """The edge's place on the line. A ValueError says why it has none."""
        if self.kind == "number" and isinstance(edge, int | float):
            return edge
        if self.kind == "duration" and isinstance(edge, pd.Timedelta):
            return nanoseconds(edge)
        if self.kind == "datetime" and isinstance(edge, pd.Timestamp):
            if edge.tz is not None and self.zone is None:
                raise ValueError(f"{edge} has a time zone, but the column's dates have none")
            if edge.tz is None and self.zone is not None:
                edge = edge.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
            return nanoseconds(edge)
        wanted = {"number": "numbers", "datetime": "dates", "duration": "durations"}[self.kind]
        raise ValueError(f"the column holds {wanted}, and {edge} is not one")

    def to_edge(self, number: Number) -> Edge:
        if self.kind == "number":
            return number
        unit: Literal["ns", "us", "s"] = "ns" if abs(number) < 2**63 else "us" if abs(number) < 2**72 else "s"
        ticks = int(number) // NANOSECONDS[unit]
        if self.kind == "duration":
            return pd.Timedelta(ticks, unit=unit)
        moment = pd.Timestamp(ticks, unit=unit)
        return moment if self.zone is None else moment.tz_localize("UTC").tz_convert(self.zone)

    def just_below(self, number: Number) -> Number:
        """A place below this one with no possible value between the two."""
        # An edge of a column of floats may well be written as an int.
        if isinstance(number, int) and (self.step or self.kind != "number"):
            return number - (self.step or 1)
        below = math.nextafter(number, -math.inf)
        return min(below, number - self.step) if self.step else below
