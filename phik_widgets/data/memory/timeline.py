"""Rows laid out along time, so that each column can be held against its own past.

Time counts in steps, one for each distinct value, so gaps and the order of the rows play no part. A long
series is seen twice: step by step in a sample of stretches for the short lags, and in blocks for the rest.
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.values import Factors
from phik_widgets.links import Floats, Ints

#: A series of up to this many steps is taken whole.
_MOST_STEPS = 40_000
#: A longer one is cut into this many blocks, whose first lags are left to the stretches.
_BLOCKS, _FINE_BLOCK_LAGS = 8192, 3
_FEWEST_STRETCHES, _SHORTEST_STRETCH = 32, 128
#: Lags reach this share of a single series.
_LONGEST_LAG = 1 / 4
_YEAR_FIRST = re.compile(r"\d{4}(\D.*|\d*)")


class Resolution(NamedTuple):
    """Which rows make up a `Series`, and the step of each."""

    rows: Ints | slice
    steps: NDArray[np.int32]
    n_steps: int
    multiples: Floats


def _ranks(values: NDArray[Any]) -> Ints:
    if (values[1:] >= values[:-1]).all():
        return np.cumsum(np.append(False, values[1:] != values[:-1]))[: len(values)]
    return np.unique(values, return_inverse=True)[1]


def ranks_among(values: NDArray[Any], present: NDArray[np.bool_]) -> Ints:
    """Each row's place among the distinct values, or −1 where it has none."""
    if present.all():
        return _ranks(values)
    ranks = np.full(len(present), -1)
    ranks[present] = _ranks(values[present])
    return ranks


def ranks_of_levels(factors: Factors) -> Ints | None:
    """The levels' ranks in time.

    None where the levels have no evident order. Text has one if it runs like "2024-03" or "2024 Q1".
    """
    values: list[Any] = factors.values
    texts = [value for value in values if isinstance(value, str)]
    if factors.ordered:
        order = list(range(len(values)))
    elif len(set(map(len, texts))) > 1 or not all(map(_YEAR_FIRST.fullmatch, texts)):
        return None
    else:
        try:
            order = sorted(range(len(values)), key=values.__getitem__)
        except TypeError:
            return None
        if len({re.sub(r"\d", "", text) for text in texts}) > 1:  # as with the names of months
            return None
    places = np.append(np.argsort(order), -1)[factors.codes]
    return ranks_among(places, places >= 0)


def _stretches(steps: Ints, length: int, n_lags: int) -> tuple[Ints, Ints, int, Floats]:
    """The rows in evenly spread stretches, their steps, how many steps those are, and what each lag loses."""
    span = max(3 * n_lags, _SHORTEST_STRETCH)
    period = max(length // max(_FEWEST_STRETCHES, _MOST_STEPS // (span + n_lags)), span)
    stretch, place = np.divmod(steps, period)
    rows = np.flatnonzero(place < span)
    n_steps = (length // period + 1) * (span + n_lags)
    return rows, stretch[rows] * (span + n_lags) + place[rows], n_steps, 1 - np.arange(n_lags) / span


def resolutions(times: Ints, subjects: Ints | None) -> list[Resolution]:
    """The series at each resolution, for rows with these ranks in time.

    With subjects, each has a series of its own.
    """
    timed: Ints | slice = slice(None) if times.min() >= 0 else np.flatnonzero(times >= 0)
    steps = times[timed]
    if subjects is None:
        n_lags = int(_LONGEST_LAG * (steps.max() + 1)) + 1
    else:
        owners = _ranks(subjects[timed])
        steps = _ranks(owners * (steps.max() + 1) + steps)
        last = np.zeros(owners.max() + 1, np.int64)
        np.maximum.at(last, owners, steps)
        # Empty steps keep the subjects apart, and may outnumber the real ones four to one.
        n_lags = int(min(np.diff(last, prepend=-1).max(), 4 * (steps.max() + 1) // len(last)))
        steps = steps + owners * (n_lags - 1)
    length = int(steps.max()) + 1
    if length <= _MOST_STEPS:
        return [Resolution(timed, steps.astype(np.int32), length, np.ones(n_lags))]

    block = math.ceil(length / _BLOCKS)
    n_fine = min(n_lags, _FINE_BLOCK_LAGS * block)
    rows, places, n_steps, kept = _stretches(steps, length, n_fine)
    rows = rows if isinstance(timed, slice) else timed[rows]
    if n_lags < (_FINE_BLOCK_LAGS + 2) * block:
        return [Resolution(rows, places.astype(np.int32), n_steps, 1 / kept)]
    # A lag between blocks covers the lags of steps around it with triangular weights. The rest is left here.
    left = np.clip(_FINE_BLOCK_LAGS - np.arange(n_fine) / block, 0, 1)
    of_blocks = (np.arange(n_lags // block) >= _FINE_BLOCK_LAGS).astype(np.float64)
    return [
        Resolution(rows, places.astype(np.int32), n_steps, left / kept),
        Resolution(timed, (steps // block).astype(np.int32), length // block + 1, of_blocks),
    ]
