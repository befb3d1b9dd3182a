"""Short, distinct text for bins and levels, in the column's own units."""

from __future__ import annotations

import datetime as dt
import math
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
_DATE_LENGTH = 10
#: A resolution, and the length of ISO text that shows it.
_DATE_PRECISIONS = ((DAY, _DATE_LENGTH), (60 * _SECOND, 16), (_SECOND, 19), (10**6, 23), (10**3, 26), (1, 29))
#: Bins of whole numbers list their first and last value up to this width; wider ones show round edges.
_WIDEST_LISTED = 1000
#: Smaller numbers are written out, as the counts beside them are.
_TRILLION = 10**12
#: A float that is this much longer than its neighbour was made from that neighbour.
_DIGITS_SAVED = 6
_EXACT = Context(prec=700)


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


def _decimal(number: Number) -> Decimal:
    return Decimal(repr(number))


def _number_text(value: Decimal, width: Decimal) -> str:
    """The value to a twentieth of the width, or in full when that is short anyway."""
    if value.is_infinite():
        return "∞" if value > 0 else "-∞"
    if width.is_finite() and width > 0 and len(value.normalize(_EXACT).as_tuple().digits) > 3:
        last_digit = Decimal(1).scaleb((width / 20).adjusted())
        value = value.quantize(
            last_digit if abs(value) >= 10_000 else min(last_digit, Decimal(1)), context=_EXACT
        )
    value = _EXACT.plus(value.normalize(_EXACT))
    plain, scientific = (
        format(value, ",f" if abs(value) >= 10_000 else "f"),
        format(value, "e").replace("+", ""),
    )
    return (
        scientific if len(plain) > max(9, len(scientific) + 4) and not 1 <= abs(value) < _TRILLION else plain
    )


def _date_texts(scale: Scale, numbers: Sequence[Number], narrowest: Decimal) -> list[str]:
    moments = [cast(pd.Timestamp, scale.to_edge(number)).tz_localize(None) for number in numbers]
    full = [moment.isoformat(sep=" ", timespec="nanoseconds") for moment in moments]
    for resolution, length in _DATE_PRECISIONS:
        nothing_cut = all(not text[length:].strip("0:. ") for text in full)
        if nothing_cut or resolution * 2 <= narrowest:
            break
    return [text[:length] for text in full]


def _duration_unit(numbers: Sequence[Number]) -> tuple[str, int]:
    longest = max(abs(number) for number in numbers)
    return next((unit for unit in _DURATION_UNITS if longest >= 2 * unit[1]), _DURATION_UNITS[-1])


def _is_point(scale: Scale, left: Number, right: Number) -> bool:
    return not scale.step and left == scale.just_below(right)


def _stops_short(scale: Scale, edge: Number) -> bool:
    """Whether the edge is the float just below a short number, so that this number is in the next bin."""
    if scale.step or not isinstance(edge, float) or math.isinf(edge):
        return False
    above = math.nextafter(edge, math.inf)
    return above == 0 or len(repr(above)) <= len(repr(edge)) - _DIGITS_SAVED


def edge_texts(scale: Scale, numbers: Sequence[Number]) -> list[str]:
    """Text for ascending places on the line, as precise as their spacing needs."""
    endless = Decimal("inf")
    gaps = [
        endless if left == right or _is_point(scale, left, right) else _decimal(right) - _decimal(left)
        for left, right in pairwise(numbers)
    ]
    if scale.kind == "datetime":
        return _date_texts(scale, numbers, min((gap for gap in gaps if gap.is_finite()), default=Decimal(0)))
    shown = [math.nextafter(each, math.inf) if _stops_short(scale, each) else each for each in numbers]
    for index, (left, right) in enumerate(pairwise(numbers)):
        if _is_point(scale, left, right):
            shown[index] = right
    widths = [min(pair) for pair in pairwise([endless, *gaps, endless])]
    if scale.kind == "number":
        return [_number_text(_decimal(number), width) for number, width in zip(shown, widths, strict=True)]
    name, unit = _duration_unit(numbers)
    return [
        f"{_number_text(_decimal(number) / unit, width / unit)} {name}"
        for number, width in zip(shown, widths, strict=True)
    ]


def _listed_values(scale: Scale, edges: Sequence[Number], low: Number, high: Number) -> dict[int, list[str]]:
    """For the bins of a stepped column, text for the first and last value that each can hold."""
    step = scale.step
    if not step:
        return {}
    spans = {}
    for index, (left, right) in enumerate(pairwise(edges)):
        includes_left = index == 0 or left < low
        first = (
            -(-math.ceil(max(left, low)) // step)
            if includes_left
            else math.floor(min(left, high)) // step + 1
        )
        last = math.floor(max(min(right, high), low - step)) // step
        if first <= last:
            spans[index] = sorted({first * step, last * step})
    if scale.kind == "datetime":
        return {index: _date_texts(scale, span, Decimal(0)) for index, span in spans.items()}
    narrow = all(span[-1] - span[0] < _WIDEST_LISTED * step for span in spans.values())
    unit = " d" if scale.kind == "duration" else ""
    return {
        index: [_number_text(Decimal(value // step), Decimal(0)) + unit for value in span]
        for index, span in spans.items()
        if narrow or len(span) == 1
    }


def _period_at(scale: Scale, place: Number) -> pd.Period:
    return pd.Period(cast(pd.Timestamp, scale.to_edge(place)).tz_localize(None).floor("us"), scale.period)


def _listed_periods(scale: Scale, edges: Sequence[Number], low: Number, high: Number) -> dict[int, list[str]]:
    """For each bin, the first and last period that starts in it."""

    spans = {}
    for index, (left, right) in enumerate(pairwise(edges)):
        before = max(left - (index == 0), low - 1)
        first = _period_at(scale, min(before, high)) + 1
        last = _period_at(scale, max(min(right, high), low - 1))
        if first <= last:
            spans[index] = [str(period) for period in sorted({first, last})]
    return spans


def bin_labels(scale: Scale, edges: Sequence[Number], low: Number, high: Number) -> list[str]:
    """Labels for the underflow, each bin and the overflow of a column whose values run from low to high."""
    texts = edge_texts(scale, edges)
    listed = (_listed_periods if scale.period else _listed_values)(scale, edges, low, high)
    joint = " to " if scale.kind == "datetime" or any("-" in text for text in texts) else "–"
    labels = []
    for index, (left, right) in enumerate(pairwise(edges)):
        ends = listed.get(index) or texts[index + _is_point(scale, left, right) : index + 2]
        if scale.kind == "duration":
            ends = [*(end.split()[0] for end in ends[:-1]), ends[-1]]
        elif scale.kind == "datetime" and len(ends[0]) > _DATE_LENGTH:
            ends = [ends[0], *(end.removeprefix(ends[0][: _DATE_LENGTH + 1]) for end in ends[1:])]
        labels.append(joint.join(ends))
    return [f"< {texts[0]}", *labels, f"> {texts[-1]}"]


def with_open_ends(labels: Sequence[str], scale: Scale, edges: Sequence[Number]) -> list[str]:
    """Marks the end of a range whose value is in the next bin: "0" is followed by ">0–1.2"."""
    marked = list(labels)
    for index, (first, second) in enumerate(pairwise(labels)):
        is_short = 0 < index < len(edges) and _stops_short(scale, edges[index])
        for joint in ("–", " to "):
            start, found, end = marked[index].rpartition(joint)
            if second.startswith(first + joint):
                marked[index + 1] = f">{second}"
            elif found and (end == second or is_short):
                marked[index] = f"{start}{joint}<{end}"
    return marked


def value_labels(scale: Scale, values: Sequence[Number]) -> list[str]:
    """Labels for bins that each hold one of these rising values."""
    if scale.period:
        return [str(_period_at(scale, value)) for value in values]
    if scale.kind == "datetime":
        return _date_texts(scale, values, Decimal(0))
    if scale.kind == "number" and scale.step:
        return [_number_text(_decimal(value), Decimal(0)) for value in values]
    return edge_texts(scale, values)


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
