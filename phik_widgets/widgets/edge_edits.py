"""What dragging, adding, nudging and typing do to a column's edges."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import pandas as pd

from phik_widgets.analysis.questions.histogram import Axis
from phik_widgets.analysis.settings.declarations import as_edge
from phik_widgets.data.edges import LARGEST_HALVED
from phik_widgets.data.scale import DAY, Number, Scale

#: A dragged edge lands on the roundest value within this share of the axis.
_SNAP = 0.003
_NUDGE = 0.01
#: Up to this many whole values, each has a bar wide enough to see, and edges fall between the bars.
_SHORT_SCALE = 30
_SECOND = 10**9
_TIME_STEPS = (DAY, 3600 * _SECOND, 60 * _SECOND, _SECOND, 10**6, 10**3, 1)
_GROUPED = re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?")


def _steps(scale: Scale, room: Fraction) -> Iterator[Fraction]:
    """Round step sizes, from coarse to as fine as the column's values."""
    if scale.kind != "number":
        yield from (Fraction(step) for step in _TIME_STEPS if step >= (scale.step or 1))
        return
    power = (Decimal(room.numerator) / room.denominator).adjusted() + 2
    for exponent in range(max(power, 0) if scale.step else power, -1 if scale.step else power - 4, -1):
        yield from (Fraction(10) ** exponent * factor for factor in (5, 1))


def is_short_scale(axis: Axis) -> bool:
    is_whole = axis.scale.kind == "number" and bool(axis.scale.step)
    return is_whole and axis.high - axis.low <= _SHORT_SCALE and abs(axis.low) < LARGEST_HALVED


def _within(axis: Axis, value: Number) -> Number:
    return max(axis.low, min(value, axis.high))


def _gap_at(edge: Number, is_first: bool) -> float:
    """A value on an edge belongs to the bin below it, except on the first edge."""
    return math.ceil(edge) - 0.5 if is_first else math.floor(edge) + 0.5


def as_drawn(axis: Axis, edges: Sequence[Number]) -> tuple[Number, ...]:
    """On a short scale an edge stands between the two bars that it parts, unless two would then coincide."""
    if not is_short_scale(axis):
        return tuple(edges)
    gaps = tuple(_gap_at(_within(axis, edge), index == 0) for index, edge in enumerate(edges))
    return gaps if len(set(gaps)) == len(gaps) else tuple(edges)


def snapped(axis: Axis, position: float) -> Number:
    value = axis.value(position)
    if is_short_scale(axis):
        return _within(axis, math.floor(value) + 0.5)
    room = (Fraction(axis.value(position + _SNAP)) - Fraction(axis.value(position - _SNAP))) / 2
    if not 0 < position < 1 or room == 0:
        return value
    # A round date is a round one on the column's own clock.
    edge = axis.scale.to_edge(value)
    offset = edge.utcoffset() if isinstance(edge, pd.Timestamp) else None
    shift = 0 if offset is None else int(offset.total_seconds()) * _SECOND
    best = Fraction(value)
    for step in _steps(axis.scale, room):
        best = round((Fraction(value) + shift) / step) * step - shift
        if abs(best - Fraction(value)) <= room:
            break
    whole = best.denominator == 1 and (isinstance(value, int) or abs(best) < 2**53)
    return _within(axis, int(best) if whole else float(best))


def moved(axis: Axis, edges: Sequence[Number], index: int, value: Number) -> list[Number]:
    """An edge cannot reach its neighbours: a move that would do so changes nothing."""
    fits = all(
        (index == 0 or places[index - 1] < value) and (index == len(places) - 1 or value < places[index + 1])
        for places in (edges, as_drawn(axis, edges))
    )
    return [*edges[:index], value if fits else edges[index], *edges[index + 1 :]]


def added(axis: Axis, edges: Sequence[Number], value: Number) -> list[Number]:
    return [*edges] if value in as_drawn(axis, edges) else sorted({*edges, value})


def nudged(axis: Axis, edges: Sequence[Number], index: int, steps: int) -> list[Number]:
    if is_short_scale(axis):
        between = _gap_at(_within(axis, edges[index]), index == 0)
        return moved(axis, edges, index, _within(axis, between + math.copysign(1, steps)))
    value = snapped(axis, axis.position(edges[index]) + steps * _NUDGE)
    if axis.scale.step and (value - edges[index]) * steps <= 0 and math.isfinite(edges[index]):
        next_whole = math.floor if steps > 0 else math.ceil
        whole = next_whole(Fraction(edges[index]) / axis.scale.step) + (1 if steps > 0 else -1)
        value = _within(axis, whole * axis.scale.step)
    return moved(axis, edges, index, value)


def parsed(scale: Scale, text: str) -> Number:
    """The place of a typed value. A ValueError says how to write one."""
    text = text.strip()
    try:
        if scale.kind == "datetime" and re.match(r"\d{4}(-|$)", text):
            return scale.to_number(pd.Timestamp(text))
        if scale.kind == "duration":
            return scale.to_number(as_edge(text))
        plain = text.replace(",", "") if _GROUPED.fullmatch(text) else text
        if scale.kind == "number" and not math.isnan(number := float(plain)):
            return int(plain) if plain.lstrip("+-").isdigit() and math.isfinite(number) else number
    except (ValueError, OverflowError):
        pass
    example = {
        "number": "a number, such as 12.5",
        "datetime": "a date, such as 2024-12-31 or 2024-12-31 18:30",
    }
    raise ValueError(f"{text!r} is not {example.get(scale.kind, 'a duration, such as 90 min or 2 days')}.")


def exact_text(scale: Scale, number: Number) -> str:
    """An edge in full, in a form that `parsed` reads."""
    edge = scale.to_edge(number)
    if isinstance(edge, pd.Timestamp):
        return str(edge.tz_localize(None)).removesuffix(" 00:00:00")
    return f"{edge:.12g}" if isinstance(edge, float) else str(edge)
