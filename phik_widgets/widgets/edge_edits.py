"""What dragging, adding, nudging and typing do to a column's edges."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import pandas as pd

from phik_widgets.analysis.questions.histogram import Axis, gap_at
from phik_widgets.analysis.settings.checks import as_edge
from phik_widgets.data.coding import Bins
from phik_widgets.data.round_numbers import roundest
from phik_widgets.data.scale import Number, Scale

#: A dragged edge lands on the roundest value within this share of the axis.
_SNAP = 0.003
_NUDGE = 0.01
_GROUPED = re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?")


def snapped(axis: Axis, position: float) -> Number:
    value = axis.value(position)
    if axis.is_short_scale:
        return axis.within(math.floor(value) + 0.5)
    if not 0 < position < 1:
        return value
    low, high = axis.value(position - _SNAP), axis.value(position + _SNAP)
    if axis.scale.step and high - low < axis.scale.step:
        low = math.ceil(Fraction(value) - Fraction(axis.scale.step, 2))
        high = low + axis.scale.step
    return axis.within(roundest(axis.scale, low, high).value) if low < high else value


def moved(axis: Axis, edges: Sequence[Number], index: int, value: Number) -> list[Number]:
    """The edges with one moved.

    An edge cannot reach its neighbours: a move that would do so changes nothing.
    """
    fits = all(
        (index == 0 or places[index - 1] < value) and (index == len(places) - 1 or value < places[index + 1])
        for places in (edges, axis.as_drawn(edges))
    )
    return [*edges[:index], value if fits else edges[index], *edges[index + 1 :]]


def added(axis: Axis, edges: Sequence[Number], value: Number) -> list[Number]:
    return [*edges] if value in axis.as_drawn(edges) else sorted({*edges, value})


def nudged(axis: Axis, edges: Sequence[Number], index: int, steps: int) -> list[Number]:
    if axis.is_short_scale:
        between = gap_at(axis.within(edges[index]), index == 0)
        return moved(axis, edges, index, axis.within(between + math.copysign(1, steps)))
    value = snapped(axis, axis.position(edges[index]) + steps * _NUDGE)
    if axis.scale.step and (value - edges[index]) * steps <= 0 and math.isfinite(edges[index]):
        next_whole = math.floor if steps > 0 else math.ceil
        whole = next_whole(Fraction(edges[index]) / axis.scale.step) + (1 if steps > 0 else -1)
        value = axis.within(whole * axis.scale.step)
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


def typed_edges(values: Sequence[Number], bins: Bins) -> list[Number]:
    """Typed cuts, with an outer edge at each end that they leave open, so that no row drops out."""
    edges = sorted(set(values))
    return [*[bins.low] * (bins.low < edges[0]), *edges, *[bins.high] * (edges[-1] < bins.high)]


def is_least_value_alone(edges: Sequence[Number], bins: Bins) -> bool:
    """Whether the least value has a bin to itself.

    The first edge then lies just below that value, at a place such as -5e-324 that means nothing.
    """
    return [*edges[:2]] == [bins.scale.just_below(bins.low), bins.low]


def without_sliver(edited: list[Number], edges: Sequence[Number], bins: Bins) -> list[Number]:
    """The edited edges, starting at the least value itself once that no longer has a bin of its own."""
    is_widened = is_least_value_alone(edges, bins) and edited[0] == edges[0] and edited[1] > bins.low
    return [bins.low, *edited[1:]] if is_widened else edited


def exact_text(scale: Scale, number: Number) -> str:
    """An edge in full, in a form that `parsed` reads."""
    edge = scale.to_edge(number)
    if isinstance(edge, pd.Timestamp):
        return str(edge.tz_localize(None)).removesuffix(" 00:00:00")
    return f"{edge:.12g}" if isinstance(edge, float) else str(edge)
