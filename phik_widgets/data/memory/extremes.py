"""The least and greatest distinct values of a column, without sorting it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.parallel import row_chunks
from phik_widgets.data.memory.values import Line
from phik_widgets.data.source import Extremes

_SAMPLED_ROWS = 4096


def tally(values: NDArray[Any], weights: Weights) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The distinct values in rising order, and the weighted count of each."""
    if weights is None:
        return np.unique(values, return_counts=True)
    distinct, index = np.unique(values, return_inverse=True)
    return distinct, np.bincount(index, weights, len(distinct)).astype(np.int64)


def _candidates(values: NDArray[Any], count: int) -> NDArray[np.intp] | slice:
    """Rows that include all the extremes: no value inside the extremes of a sample can be one."""
    sample = np.unique(values[:: 1 + len(values) // _SAMPLED_ROWS])
    sample = sample[np.isfinite(sample)]
    if len(sample) <= 2 * count:
        return slice(None)
    low, high = sample[count - 1], sample[-count]
    chunks = ((rows.start, np.ascontiguousarray(values[rows])) for rows in row_chunks(len(values)))
    return np.concatenate([start + np.flatnonzero((part <= low) | (part >= high)) for start, part in chunks])


def extremes_of(line: Line, count: int, weights: Weights) -> Extremes:
    values = line.stored
    if line.missing is not None:
        values, weights = values[~line.missing], None if weights is None else weights[~line.missing]
    rows = _candidates(values, count)
    distinct, counts = tally(values[rows], None if weights is None else weights[rows])
    finite = np.flatnonzero(np.isfinite(distinct))
    lowest, highest = (
        list(zip(map(line.place, distinct[side].tolist()), counts[side].tolist(), strict=True))
        for side in (finite[:count], finite[::-1][:count])
    )
    return Extremes(lowest, highest)
