"""Profiles and level counts of in-memory columns."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.parallel import row_chunks
from phik_widgets.data.memory.values import Factors, Line
from phik_widgets.data.scale import DAY
from phik_widgets.data.source import LevelCounts, Profile


def _records(mask: NDArray[np.bool_], weights: Weights) -> int:
    return int(np.count_nonzero(mask) if weights is None else weights[mask].sum())


def _step(line: Line, finite: NDArray[Any]) -> int | None:
    if line.scale.kind == "number" and not line.is_float:
        return 1
    if line.scale.zone is not None:
        return None
    # The first few values settle it for nearly every column that has no step.
    for part in (finite[:100], finite):
        if (part != np.floor(part) if line.is_float else part % (DAY // line.tick)).any():
            return None
    return 1 if line.is_float else DAY


def _extremes(values: NDArray[Any]) -> tuple[Any, Any]:
    """The least and greatest value, found chunk by chunk, so that each value comes from memory once.

    A NaN spreads to both.
    """
    chunks = (np.ascontiguousarray(values[rows]) for rows in row_chunks(len(values)))
    found = np.array([(chunk.min(), chunk.max()) for chunk in chunks])
    return found.min(), found.max()


def profile_line(column: Hashable, line: Line, n_rows: int, weights: Weights) -> Profile:
    finite, n_missing, n_infinite = line.stored, 0, 0
    low, high = _extremes(finite)
    if line.missing is not None or not (math.isfinite(low) and math.isfinite(high)):
        present = line.finite()
        n_infinite = _records(np.isinf(finite), weights) if line.is_float else 0
        n_missing = n_rows - _records(present, weights) - n_infinite
        finite = finite[present]
        if not len(finite):
            return Profile(column, n_rows, line.scale, None, None, n_missing, n_infinite)
        low, high = _extremes(finite)
    float_type = finite.dtype.type if line.is_float else np.float64
    scale = replace(line.scale, step=_step(line, finite), float_type=float_type)
    return Profile(column, n_rows, scale, line.place(low), line.place(high), n_missing, n_infinite)


def count_levels(factors: Factors, limit: int, weights: Weights) -> LevelCounts:
    values: list[Any] = factors.values
    counts = np.bincount(factors.codes, weights, len(values) + 1)[:-1]
    used = np.flatnonzero(counts)
    contenders = used if len(used) <= limit else used[counts[used] >= np.sort(counts[used])[-limit]]
    try:
        ranked = sorted(contenders.tolist(), key=values.__getitem__)
    except TypeError:
        ranked = sorted(contenders.tolist(), key=lambda index: (str(values[index]), repr(values[index])))
    ranked.sort(key=(-counts).tolist().__getitem__)
    top = [values[index] for index in ranked[:limit]]
    return LevelCounts(top, len(used), int(counts.sum()), values if factors.ordered else None)
