"""The roundest number, date or duration in a range, for edges that people can say aloud."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, cast

import pandas as pd

from phik_widgets.data.scale import DAY, Number, Scale, nanoseconds

_SECOND = 10**9
_MONTHS = (120, 12, 3, 1)
_CLOCK = (DAY, *(seconds * _SECOND for seconds in (6 * 3600, 3600, 900, 300, 60, 10, 1)), 10**6, 10**3)
_SPANS = (100 * DAY, 10 * DAY, 5 * DAY, *_CLOCK)
#: Beyond this, rounding a float can overflow.
_LARGEST = 1e300


class Round(NamedTuple):
    value: Number
    #: Greater for a rounder value. It compares only within one scale.
    roundness: float


def plain(number: Number) -> Number:
    """A number without a needless decimal: 6 for 6.0."""
    return int(number) if abs(number) < 2**53 and number == int(number) else number


def _ranked(number: Number) -> Round:
    """A number with its roundness. 100 is rounder than 50, 50 than 30, 30 than 35, and 35 than 37."""
    _, digits, exponent = Decimal(repr(number)).normalize().as_tuple()
    return Round(number, int(exponent) + (digits[-1] == 5) / 2 if number else math.inf)


def _numbers_near(low: Number, high: Number, whole: bool) -> Iterator[Number]:
    yield low if whole and high - low == 1 else 0
    if high - low < 1 / _LARGEST or max(-low, high) > _LARGEST:
        return
    middle = (low + high) // 2 if whole else (low + high) / 2
    # The range holds at most one multiple of this power of ten, and at least one of the next below.
    widest = math.ceil(math.log10(high - low))
    for power in range(widest, -1 if whole else widest - 2, -1):
        yield round(middle, -power)
        yield round(low, -power)
        for near in (middle, low):
            doubled = round(2 * near, -power)
            yield doubled // 2 if whole else doubled / 2


def _durations_near(middle: int, step: int) -> Iterator[Round]:
    for rank, span in enumerate(span for span in _SPANS if span >= step):
        yield Round((middle + span // 2) // span * span, -rank)


def _dates_near(scale: Scale, middle: int) -> Iterator[Round]:
    """Round dates near a place, on the column's own clock.

    A bin includes its right edge, so whole days end before the first.
    """
    moment = cast(pd.Timestamp, scale.to_edge(middle)).tz_localize(None)
    month, is_stepped = 12 * moment.year + moment.month - 1, scale.step or scale.period
    for rank, months in enumerate(_MONTHS):
        for year, first in (divmod((month // months + later) * months, 12) for later in (0, 1)):
            if 1 < year < 9999:
                start = scale.to_number(pd.Timestamp(year, first + 1, 1))
                yield Round(scale.just_below(start) if is_stepped else start, -rank)
    offset = nanoseconds(moment) - middle
    for rank, span in enumerate((span for span in _CLOCK if span >= (scale.step or 1)), len(_MONTHS)):
        yield Round((middle + offset + span // 2) // span * span - offset, -rank)


def roundest(scale: Scale, low: Number, high: Number) -> Round:
    """The roundest value from `low` up to, but without, `high`.

    It is `low` itself if nothing there is round.
    """
    if scale.kind == "number":
        ends = (math.ceil(low), math.ceil(high)) if scale.step else (low, high)
        numbers = _numbers_near(*ends, whole=bool(scale.step))
        number = next((each for each in numbers if low <= each < high), low)
        return _ranked(plain(number))
    middle = (int(low) + int(high)) // 2
    times = (
        _dates_near(scale, middle) if scale.kind == "datetime" else _durations_near(middle, scale.step or 1)
    )
    return next((each for each in times if low <= each.value < high), Round(low, -math.inf))
