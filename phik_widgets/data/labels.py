"""Short, distinct text for numbers, dates and levels, in the column's own units."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Context, Decimal
from itertools import pairwise
from typing import cast

import pandas as pd

from phik_widgets.data.scale import DAY, Number, Scale

_SECOND = 10**9
_DURATION_UNITS = (
    ("d", DAY),
    ("h", 3600 * _SECOND),
    ("min", 60 * _SECOND),
    ("s", _SECOND),
    ("ms", 10**6),
    ("µs", 10**3),
    ("ns", 1),
)
DATE_LENGTH = 10
#: A resolution, and the length of ISO text that shows it.
DATE_PRECISIONS = ((DAY, DATE_LENGTH), (60 * _SECOND, 16), (_SECOND, 19), (10**6, 23), (10**3, 26), (1, 29))
#: Smaller numbers are written out, as the counts beside them are.
_TRILLION = 10**12
EXACT = Context(prec=700)


def distinct(labels: Iterable[str]) -> list[str]:
    """The labels, with a number added to each repeat."""
    taken: dict[str, None] = {}
    for label in labels:
        candidate, repeat = label, 1
        while candidate in taken:
            repeat += 1
            candidate = f"{label} ({repeat})"
        taken[candidate] = None
    return list(taken)


def as_decimal(number: Number) -> Decimal:
    return Decimal(repr(number))


def n_digits(value: Decimal) -> int:
    return len(value.normalize(EXACT).as_tuple().digits)


def last_digit(value: Decimal, width: Decimal) -> Decimal | None:
    """The power of ten that shows a value to a twentieth of the width. None if it is short anyway."""
    if not (value.is_finite() and width.is_finite() and width > 0 and n_digits(value) > 3):
        return None
    step = Decimal(1).scaleb((width / 20).adjusted())
    return step if abs(value) >= 10_000 else min(step, Decimal(1))


def number_text(value: Decimal) -> str:
    if value.is_infinite():
        return "∞" if value > 0 else "-∞"
    value = EXACT.plus(value.normalize(EXACT))
    plain, scientific = (
        format(value, ",f" if abs(value) >= 10_000 else "f"),
        format(value, "e").replace("+", ""),
    )
    return (
        scientific if len(plain) > max(9, len(scientific) + 4) and not 1 <= abs(value) < _TRILLION else plain
    )


def date_texts(scale: Scale, numbers: Sequence[Number], narrowest: Decimal = Decimal(0)) -> list[str]:
    """The dates to one precision: in full, or to half of `narrowest`."""
    moments = [cast(pd.Timestamp, scale.to_edge(number)).tz_localize(None) for number in numbers]
    full = [moment.isoformat(sep=" ", timespec="nanoseconds") for moment in moments]
    for resolution, length in DATE_PRECISIONS:
        nothing_cut = all(not text[length:].strip("0:. ") for text in full)
        if nothing_cut or resolution * 2 <= narrowest:
            break
    return [text[:length] for text in full]


def duration_unit(numbers: Sequence[Number]) -> tuple[str, int]:
    longest = max(abs(number) for number in numbers)
    return next((unit for unit in _DURATION_UNITS if longest >= 2 * unit[1]), _DURATION_UNITS[-1])


def duration_text(length: int) -> str:
    """So many nanoseconds in full, in the largest unit that needs at most two decimals."""
    name, unit = next(
        (each for each in _DURATION_UNITS if abs(length) >= each[1] and not 100 * length % each[1]),
        ("s", _SECOND),
    )
    return f"{number_text(EXACT.divide(length, unit))} {name}"


def edge_texts(scale: Scale, numbers: Sequence[Number]) -> list[str]:
    """Text for ascending places on the line, as precise as their spacing needs.

    It suits ticks and medians. A cut that rows are counted by needs `Bins.cuts` or `Bins.cut_at`.
    """
    endless = Decimal("inf")
    name, unit = duration_unit(numbers) if scale.kind == "duration" else ("", 1)
    values = [EXACT.divide(as_decimal(number), unit) for number in numbers]
    gaps = [endless if left == right else right - left for left, right in pairwise(values)]
    if scale.kind == "datetime":
        return date_texts(scale, numbers, min((gap for gap in gaps if gap.is_finite()), default=Decimal(0)))
    steps = map(last_digit, values, map(min, pairwise([endless, *gaps, endless])))
    rounded = (
        v if step is None else v.quantize(step, context=EXACT) for v, step in zip(values, steps, strict=True)
    )
    return [f"{number_text(value)} {name}".rstrip() for value in rounded]


def level_text(value: Hashable) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, dt.datetime) and value.tzinfo is None:
        return str(value).removesuffix(" 00:00:00")
    return str(value) if value != "" else "(empty)"


def level_labels(values: Sequence[Hashable]) -> list[str]:
    """Where a string reads the same as another value, such as "1" and 1, the string is put in quotes."""
    texts = [level_text(value) for value in values]
    others = {text for value, text in zip(values, texts, strict=True) if not isinstance(value, str)}
    return [
        f'"{text}"' if isinstance(value, str) and text in others else text
        for value, text in zip(values, texts, strict=True)
    ]


_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?")
_DIGITS = re.compile(r"([0-9]{1,18})")


def natural_key(value: Hashable) -> tuple[object, ...]:
    """Sorts numbers by size, dates by time, and text with "item 2" before "item 10"."""
    if isinstance(value, int | float | Decimal):
        return (0, value, "")
    if isinstance(value, pd.Interval):
        return natural_key(value.left)
    if isinstance(value, dt.timedelta):
        return (1, value)
    text = str(value)
    if _NUMBER.fullmatch(text):
        return (0, float(text), text)
    parts = _DIGITS.split(text.casefold())
    return (2, [int(part) if index % 2 else part for index, part in enumerate(parts)], text)
