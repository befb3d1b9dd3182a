"""Where the edges of equal-width, equally full and automatic bins fall."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

from phik_widgets.data.labels import as_decimal, n_digits
from phik_widgets.data.scale import Number, Scale

MOST_AUTO_BINS = 10
#: Beyond this, whole numbers are kept out of floating point, which would soon lose their fractions.
LARGEST_HALVED = 2**45
#: Up to `_COARSE_BINS`, detail matters most. Further bins add noise unless their cells are well filled.
_COARSE_BINS, _RECORDS_PER_COARSE_CELL, _RECORDS_PER_FINE_CELL = 5, 5, 40
_FEWEST_MARKS = 2
_SHORT_DECIMAL = 12


def _at_least_one_bin(edges: set[Number], scale: Scale) -> tuple[Number, ...]:
    ordered = sorted(edges)
    return tuple(ordered) if len(ordered) > 1 else (scale.just_below(ordered[0]), ordered[0])


def with_outer_edges(scale: Scale, low: Number, inner: Sequence[Number], high: Number) -> tuple[Number, ...]:
    """The inner edges with outer ones. The first inner edge may be the least value itself."""
    return (low if low < [*inner, high][0] else scale.just_below(low), *inner, high)


def uniform_edges(scale: Scale, low: Number, high: Number, count: int) -> tuple[Number, ...]:
    inner: list[Number]
    if scale.kind != "number" or (isinstance(low, int) and max(-low, high) > LARGEST_HALVED):
        inner = [low + (high - low) * index // count for index in range(1, count)]
    elif math.isinf(high - low) or 0 < high - low < 1e-300:
        span = Fraction(high) - Fraction(low)
        inner = [float(Fraction(low) + span * index / count) for index in range(1, count)]
    else:
        inner = np.linspace(low, high, count + 1)[1:-1].tolist()  # as pandas.cut, to the last bit
        # But an edge such as 0.9 must be that decimal, or the rows that have it fall into the next bin.
        start, end = as_decimal(low), as_decimal(high)
        if max(n_digits(start), n_digits(end)) <= _SHORT_DECIMAL:
            exact = (start + (end - start) * index / count for index in range(1, count))
            inner = [
                float(e) if n_digits(e) <= _SHORT_DECIMAL else edge
                for e, edge in zip(exact, inner, strict=True)
            ]
    return _at_least_one_bin({low, *inner, high}, scale)


@lru_cache(64)
def quantile_shares(count: int) -> tuple[Fraction, ...]:
    return tuple(Fraction(index, count) for index in range(1, count))


def quantile_edges(scale: Scale, low: Number, high: Number, inner: Sequence[Number]) -> tuple[Number, ...]:
    """Edges at these quantiles. A value that spans several of them gets a bin to itself.

    Merely dropping the repeats would put a column that is mostly zeros into a single bin.
    """
    repeats = Counter([low, *inner, high])
    tied = {scale.just_below(value) for value, times in repeats.items() if times > 1}
    if low < high and {*repeats, *tied} == {low, high}:
        # Two neighbouring values would share the only bin, since the first includes its left edge.
        return with_outer_edges(scale, low, [low], high)
    return _at_least_one_bin({*repeats, *tied}, scale)


def edges_between(scale: Scale, values: Sequence[Number]) -> tuple[Number, ...]:
    """A bin for each of these rising values, with the edges halfway where that can be written."""

    def halfway(left: Number, right: Number) -> Number:
        if scale.kind != "number" or (isinstance(left, int) and max(-left, right) > LARGEST_HALVED):
            return (left + right) // 2
        middle = left / 2 + right / 2
        return middle if left <= middle < right else left

    low, high = values[0], values[-1]
    inner = [halfway(left, right) for left, right in pairwise(values)]
    if scale.step:
        low, high = halfway(low - scale.step, low), max(high, halfway(high, high + scale.step))
    return with_outer_edges(scale, low, inner, high)


def supported_bin_count(n_records: int) -> int:
    """The most equally full bins that leave enough records for each cell of a square table."""
    coarse = min(_COARSE_BINS, math.isqrt(n_records // _RECORDS_PER_COARSE_CELL))
    fine = min(MOST_AUTO_BINS, math.isqrt(n_records // _RECORDS_PER_FINE_CELL))
    return max(2, coarse, fine)


def auto_parts(count: int) -> int:
    """The quantiles that `auto_edges` needs cut this many parts: about 100, and a whole number to a bin."""
    return count * math.ceil(100 / count)


def auto_edges(
    scale: Scale, low: Number, high: Number, n_records: int, count: int, marks: Sequence[Number]
) -> tuple[Number, ...]:
    """Bins as equally full as ties allow, from the quantiles of `auto_parts`. Only ranks decide.

    Plain quantile edges can leave a few rows beyond a common value in a bin of their own, where they would
    carry a dependence by themselves. Here a bin holds at least two of the marks, so about 1% of the rows.
    """
    parts = len(marks) + 1
    stride = parts // count
    # A cut at i falls between marks[i - 1] and marks[i], and has about i parts below it.
    possible = [cut for cut in range(_FEWEST_MARKS, parts - _FEWEST_MARKS) if marks[cut - 1] < marks[cut]]
    if not possible:
        common = marks[parts // 2]
        beside = (scale.just_below(common), common)
        return with_outer_edges(scale, low, [edge for edge in beside if low <= edge < high], high)
    inner: list[Number] = []
    last = 0
    for target in range(stride, parts, stride):
        after = bisect_left(possible, target)
        below, above = possible[max(after - 1, 0)], possible[min(after, len(possible) - 1)]
        cut = above if above - target <= target - below + parts / n_records else below
        if cut - last >= _FEWEST_MARKS:
            fills_a_bin = bisect_right(marks, marks[cut]) - cut >= stride
            inner.append(scale.just_below(marks[cut]) if fills_a_bin else marks[cut - 1])
            last = cut
    return with_outer_edges(scale, low, inner, high)
