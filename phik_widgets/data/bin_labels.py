"""The one rule for a printed cut, and the labels of bins that follow it.

Whoever selects rows by a printed range gets the rows of the bin. So a cut is rounded only as far as the
column's values allow (`ValueSample`).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import chain, pairwise
from typing import NamedTuple, cast

import pandas as pd

from phik_widgets.data.labels import (
    DATE_LENGTH,
    DATE_PRECISIONS,
    EXACT,
    date_texts,
    duration_unit,
    last_digit,
    n_digits,
    number_text,
)
from phik_widgets.data.scale import Number, Scale, nanoseconds
from phik_widgets.data.value_sample import ValueSample, written

#: Bins of whole numbers list their first and last value up to this width; wider ones show round edges.
_WIDEST_LISTED = 1000
#: A number of more digits was computed, and nobody wants to read it in full.
_MOST_DIGITS = 10
_MINUTE = 60 * 10**9
_ENDLESS = Decimal("inf")


class PrintedCut(NamedTuple):
    text: str
    #: What the text reads as.
    place: Number
    #: Whether rows at that place lie above the cut, as in "10 or more". Usually they lie below it.
    starts_upper: bool


def _unit(scale: Scale, edges: Sequence[Number]) -> tuple[str, int]:
    """What follows each number in a text, and how much of the line one of it is."""
    if scale.kind != "duration":
        return "", 1
    name, size = duration_unit(edges)
    return f" {name}", size


def _written(scale: Scale, place: Number, unit: int) -> Decimal:
    return EXACT.divide(written(scale, place), unit)


def _place(value: Decimal, unit: int, like: Number) -> Number:
    place = EXACT.multiply(value, unit)
    return int(place) if unit > 1 or (isinstance(like, int) and place == int(place)) else float(place)


def _is_short(scale: Scale, place: Number, unit: int) -> bool:
    if scale.kind == "datetime" or (scale.kind == "number" and isinstance(place, int)):
        return True
    return n_digits(_written(scale, place, unit)) <= _MOST_DIGITS


def _is_point(scale: Scale, left: Number, right: Number) -> bool:
    return not scale.step and left == scale.just_below(right)


def _rounded_numbers(value: Decimal, width: Decimal) -> Iterator[Decimal]:
    """Roundings in ever more digits, from a twentieth of the width on, and for each the nearest first."""
    step = last_digit(value, width)
    if step is None:
        yield value
        step = Decimal(1).scaleb(min(value.adjusted(), width.adjusted() if width.is_finite() else 0) - 2)
    for _ in range(20):
        nearest = value.quantize(step, context=EXACT)
        yield nearest
        yield EXACT.add(nearest, step if nearest < value else -step)
        step = step.scaleb(-1)


def _rounded_dates(scale: Scale, place: Number, width: Decimal) -> Iterator[Number]:
    """Roundings of a date on its own clock, from half the width on, and for each the earlier first."""
    clock = nanoseconds(cast(pd.Timestamp, scale.to_edge(place)).tz_localize(None))
    for resolution, _ in DATE_PRECISIONS:
        if 2 * resolution <= width < _ENDLESS:
            for rounded in (clock // resolution * resolution, -(-clock // resolution) * resolution):
                yield scale.to_number(Scale("datetime").to_edge(rounded))


def _targets(scale: Scale, edges: Sequence[Number], unit: int) -> list[tuple[Number, bool]]:
    """Each edge as a place and its `starts_upper`. An edge just below a short value is told by that value."""
    targets: list[tuple[Number, bool]] = []
    for index, edge in enumerate(edges):
        if index + 1 < len(edges) and _is_point(scale, edge, edges[index + 1]):
            above = edges[index + 1]
        elif not scale.step and (edge == -math.ulp(0) or not _is_short(scale, edge, unit)) and unit == 1:
            above = math.nextafter(edge, math.inf)
        else:
            above = edge
        is_below_value = above != edge and _is_short(scale, above, unit)
        targets.append((above, True) if is_below_value else (edge, index == 0))
    return targets


def printed_cuts(
    scale: Scale,
    edges: Sequence[Number],
    sample: ValueSample | None,
    *,
    are_given: bool = False,
    exactly: bool = False,
) -> list[PrintedCut]:
    """The edges of right-closed bins in as few digits as keep the rows on their sides.

    Edges that `are_given` by the user stay as they were typed. With `exactly`, no row moves at all.
    """
    suffix, unit = _unit(scale, edges)
    targets = _targets(scale, edges, unit)
    exact = [_written(scale, place, unit) for place, _ in targets]
    gaps = [
        _ENDLESS if left == right else abs(right) / 5 if _is_point(scale, *pair) else right - left
        for (left, right), pair in zip(pairwise(exact), pairwise(edges), strict=True)
    ]
    places: list[Number] = []
    texts = []

    def fits(index: int, place: Number) -> bool:
        target, starts_upper = targets[index]
        following = targets[index + 1][0] if index + 1 < len(edges) else math.inf
        if sample is None or not (places[-1] if places else -math.inf) < place < following:
            return place == target
        return sample.separates_alike(target, place, starts_upper, exactly=exactly)

    for index, width in enumerate(map(min, pairwise([_ENDLESS, *gaps, _ENDLESS]))):
        target, value = targets[index][0], exact[index]
        is_one_value = exact.count(value) > 1
        if scale.kind == "datetime":
            is_kept = is_one_value or (are_given and not target % _MINUTE)
            dates = () if is_kept else _rounded_dates(scale, target, min(gaps, default=_ENDLESS))
            places.append(next((date for date in dates if fits(index, date)), target))
            continue
        if value.is_finite() and not is_one_value:
            in_full = [value] if are_given and _is_short(scale, target, unit) else []
            candidates = chain(in_full, _rounded_numbers(value, width))
            value = next((each for each in candidates if fits(index, _place(each, unit, target))), value)
        places.append(_place(value, unit, target) if value.is_finite() else target)
        texts.append(number_text(value) + suffix)
    sides = (starts_upper for _, starts_upper in targets)
    return [*map(PrintedCut, texts or date_texts(scale, places), places, sides)]


class PrintedRange(NamedTuple):
    """The ends of a bin in print. They have one text if it has one value."""

    low: PrintedCut
    high: PrintedCut

    @classmethod
    def closed(cls, texts: Sequence[str], places: Sequence[Number]) -> PrintedRange:
        """The range from the first of these to the last, with both."""
        return cls(PrintedCut(texts[0], places[0], True), PrintedCut(texts[-1], places[-1], False))

    @property
    def is_one_value(self) -> bool:
        return self.low.text == self.high.text

    def text(self, scale: Scale, joint: str, *, marks_low: bool) -> str:
        """Such as "1–5" or "1–<5". Bins are closed on the right, so an open low end needs no mark."""
        low, high = self.low.text, self.high.text
        if self.is_one_value:
            return low
        if scale.kind == "duration" and low.split()[-1] == high.split()[-1]:
            low = low.split()[0]
        elif scale.kind == "datetime" and len(low) > DATE_LENGTH:
            high = high.removeprefix(low[: DATE_LENGTH + 1])
        above, below = ">" * (marks_low and not self.low.starts_upper), "<" * self.high.starts_upper
        return f"{above}{low}{joint}{below}{high}"


def _listed_values(
    scale: Scale, edges: Sequence[Number], low: Number, high: Number
) -> dict[int, PrintedRange]:
    """For the bins of a stepped column, the first and last value that each can hold."""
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
        return {index: PrintedRange.closed(date_texts(scale, span), span) for index, span in spans.items()}
    narrow = all(span[-1] - span[0] < _WIDEST_LISTED * step for span in spans.values())
    unit = " d" if scale.kind == "duration" else ""
    return {
        index: PrintedRange.closed([number_text(Decimal(value // step)) + unit for value in span], span)
        for index, span in spans.items()
        if narrow or len(span) == 1
    }


def _period_at(scale: Scale, place: Number) -> pd.Period:
    return pd.Period(cast(pd.Timestamp, scale.to_edge(place)).tz_localize(None).floor("us"), scale.period)


def _listed_periods(
    scale: Scale, edges: Sequence[Number], low: Number, high: Number
) -> dict[int, PrintedRange]:
    """For each bin, the first and last period that starts in it."""
    spans = {}
    for index, (left, right) in enumerate(pairwise(edges)):
        before = max(left - (index == 0), low - 1)
        first = _period_at(scale, min(before, high)) + 1
        last = _period_at(scale, max(min(right, high), low - 1))
        if first <= last:
            starts = [scale.to_number(period.start_time) for period in (first, last)]
            spans[index] = PrintedRange.closed([str(first), str(last)], starts)
    return spans


def listed_ranges(
    scale: Scale, edges: Sequence[Number], low: Number, high: Number
) -> dict[int, PrintedRange]:
    """By position, the bins that are named after their first and last whole number, day or period."""
    return (_listed_periods if scale.period else _listed_values)(scale, edges, low, high)


def value_ranges(scale: Scale, values: Sequence[Number]) -> list[PrintedRange]:
    """For bins that each hold one of these rising values: that value, or if it is long, a range around it."""
    if scale.kind == "datetime":
        texts = (
            [str(_period_at(scale, value)) for value in values] if scale.period else date_texts(scale, values)
        )
        return [PrintedRange.closed([text], [value]) for text, value in zip(texts, values, strict=True)]
    suffix, unit = _unit(scale, values)
    exact = [_written(scale, value, unit) for value in values]
    gaps = [_ENDLESS, *(right - left for left, right in pairwise(exact)), _ENDLESS]

    def around(place: Number, value: Decimal, width: Decimal) -> PrintedRange:
        step = last_digit(value, min(width, abs(value) / 5))
        if scale.step or step is None or _is_short(scale, place, unit):
            return PrintedRange.closed([number_text(value) + suffix], [place])
        ends = [value.quantize(step, way, EXACT) for way in (ROUND_FLOOR, ROUND_CEILING)]
        places = [_place(end, unit, place) for end in ends]
        return PrintedRange.closed([number_text(end) + suffix for end in ends], places)

    return [*map(around, values, exact, map(min, pairwise(gaps)))]
