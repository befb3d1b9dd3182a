"""Exact quantiles of an in-memory column. Only the rows near a quantile are sorted.

A full sort costs more than all the counting, and on some processors ten times more.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.parallel import row_chunks
from phik_widgets.data.memory.values import Line
from phik_widgets.data.scale import Number

Ranks = NDArray[np.int64]

_FEWEST_ROWS_TO_SIFT, _SAMPLED_ROWS = 50_000, 100
_N_BUCKETS = 1 << 16
#: The first 16 bits of floats, in the order of the floats: the negative ones run backwards.
_RISING_BUCKETS = np.r_[_N_BUCKETS - 1 : _N_BUCKETS // 2 - 1 : -1, : _N_BUCKETS // 2]


def _buckets(values: NDArray[Any]) -> NDArray[np.uint16]:
    """The first bits of each value's distance from a typical one, which suits any scale and any tail."""
    typical = np.sort(values[:: len(values) // _SAMPLED_ROWS])[_SAMPLED_ROWS // 2].astype(np.float64)
    buckets = np.empty(len(values), np.uint16)
    with np.errstate(over="ignore"):
        for rows in row_chunks(len(values)):
            buckets[rows] = (values[rows] - typical).astype(np.float32).view(np.uint32) >> 16
    return buckets


def _sifted(values: NDArray[Any], weights: Weights, ranks: Ranks) -> tuple[NDArray[Any], Weights, Ranks]:
    """The rows of the buckets that hold these ranks, and the ranks among those rows."""
    buckets, records = _buckets(values), np.zeros(_N_BUCKETS, np.int64)
    for rows in row_chunks(len(values)):
        records += np.bincount(buckets[rows], None if weights is None else weights[rows], _N_BUCKETS).astype(
            np.int64
        )
    records = records[_RISING_BUCKETS]
    holding = records.cumsum().searchsorted(ranks, "right")
    is_needed = np.zeros(_N_BUCKETS, bool)
    is_needed[_RISING_BUCKETS[holding]] = True
    kept = np.concatenate([is_needed.take(buckets[rows]) for rows in row_chunks(len(values))])
    records[holding] = 0
    return values[kept], None if weights is None else weights[kept], ranks - records.cumsum()[holding]


def quantiles_of(line: Line, shares: Sequence[Fraction], weights: Weights) -> list[Number]:
    values, present = line.stored, line.finite()
    if not present.all():
        values, weights = values[present], None if weights is None else weights[present]
    n = len(values) if weights is None else int(weights.sum())
    ranks = np.array(
        [top * (n - 1) // bottom for top, bottom in map(Fraction.as_integer_ratio, shares)], np.int64
    )
    if len(values) >= _FEWEST_ROWS_TO_SIFT:
        values, weights, ranks = _sifted(values, weights, ranks)
    if weights is None:
        found = np.sort(values)[ranks]
    else:
        order = np.argsort(values)
        found = values[order[np.searchsorted(np.cumsum(weights[order]), ranks, "right")]]
    return [line.place(value) for value in found.tolist()]
