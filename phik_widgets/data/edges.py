"""Where the edges of equal-width and equal-population bins fall."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from phik_widgets.data.scale import Number, Scale


def _at_least_one_bin(edges: set[Number], scale: Scale) -> tuple[Number, ...]:
    ordered = sorted(edges)
    return tuple(ordered) if len(ordered) > 1 else (scale.just_below(ordered[0]), ordered[0])


def uniform_edges(scale: Scale, low: Number, high: Number, count: int) -> tuple[Number, ...]:
    inner: list[Number]
    if scale.kind != "number" or (isinstance(low, int) and max(-low, high) > 2**45):
        inner = [low + (high - low) * index // count for index in range(1, count)]
    elif math.isinf(high - low) or 0 < high - low < 1e-300:
        span = Fraction(high) - Fraction(low)
        inner = [float(Fraction(low) + span * index / count) for index in range(1, count)]
    else:
        inner = np.linspace(low, high, count + 1)[1:-1].tolist()  # as pandas.cut, to the last bit
    return _at_least_one_bin({low, *inner, high}, scale)


def quantile_shares(count: int) -> list[Fraction]:
    return [Fraction(index, count) for index in range(1, count)]


def quantile_edges(scale: Scale, low: Number, high: Number, inner: Sequence[Number]) -> tuple[Number, ...]:
    """Edges at these quantiles. A value that spans several of them gets a bin to itself.

    Merely dropping the repeats would put a column that is mostly zeros into a single bin.
    """
    repeats = Counter([low, *inner, high])
    tied = {scale.just_below(value) for value, times in repeats.items() if times > 1}
    return _at_least_one_bin({*repeats, *tied}, scale)
