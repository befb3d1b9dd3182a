"""What a whole column shows that no single date does: the order of the parts, and the century."""

from __future__ import annotations

import re
from calendar import monthrange
from datetime import date, datetime
from itertools import compress

import numpy as np

from .date_syntax import Order

_BIRTH = re.compile(r"birth|born|bday|(?<![a-z])dob|geb[ou]|naiss|nacim|nasc", re.IGNORECASE)
_FEWEST_STEPS = 3
_YEARS_AHEAD = 10


def is_evenly_spaced(moments: list[datetime]) -> bool:
    """Whether the dates are evenly spaced.

    Weekends and a few gaps are allowed, and months differ in length.
    """
    steps = np.diff(sorted({moment.toordinal() for moment in moments}))
    if len(steps) < _FEWEST_STEPS:
        return False
    usual = np.median(steps)
    regular = steps[abs(steps - usual) <= (3 if usual >= 28 else 0)]
    return bool(len(regular) >= max(_FEWEST_STEPS, 0.7 * len(steps)) and regular.sum() >= 0.4 * steps.sum())


def only_even(readings: dict[Order, list[datetime]]) -> Order | None:
    """Of several even readings, the one in which the rows are sorted."""
    even = [order for order, moments in readings.items() if is_evenly_spaced(moments)]
    if len(even) > 1:
        days = {order: np.diff([moment.toordinal() for moment in readings[order]]) for order in even}
        even = [order for order in even if (days[order] >= 0).all() or (days[order] <= 0).all()]
    return even[0] if len(even) == 1 < len(readings) else None


def in_their_century(name: str, moments: list[datetime], is_short: list[bool]) -> list[datetime]:
    """Give each year its century.

    Years of two digits stay together, and in the past unless they gather around the present.
    """
    today = date.today()
    ages = sorted({(today.year - moment.year) % 100 for moment in compress(moments, is_short)})
    if not ages:
        return moments
    gaps = np.diff([ages[-1] - 100, *ages])
    if gaps.max() >= max(_YEARS_AHEAD, 2 * gaps[0]):
        # The years run on across the present one, as 15 to 95 do.
        ages = [*ages[gaps.argmax() :], *(age + 100 for age in ages[: gaps.argmax()])]
    is_birth = _BIRTH.search(name) is not None
    if not is_birth and ages[-1] >= 98 and np.median(ages) >= 100 - _YEARS_AHEAD:
        ages = [age - 100 for age in ages]
    years = {(today.year - age) % 100: today.year - age for age in ages}

    def placed(moment: datetime) -> datetime:
        year = years[moment.year % 100]
        if is_birth and (year, moment.month, moment.day) > (today.year, today.month, today.day):
            year -= 100
        return moment.replace(year=year, day=min(moment.day, monthrange(year, moment.month)[1]))

    return [placed(moment) if short else moment for moment, short in zip(moments, is_short, strict=True)]
