"""A column's values as the codes of its bins or levels."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Bins, Levels
from phik_widgets.data.memory.parallel import CHUNK_ROWS, row_chunks
from phik_widgets.data.memory.values import Factors, Line

Codes = NDArray[np.unsignedinteger[Any]]

#: Comparing with every edge has no branches, and beats a binary search up to about this many.
_MOST_COMPARED_EDGES = 250


def _rounded_down(thresholds: NDArray[np.float64]) -> NDArray[np.float32]:
    """A 32-bit float passes these exactly when it passes the originals, and need not be widened for it."""
    with np.errstate(over="ignore"):
        nearest = thresholds.astype(np.float32)
        return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-math.inf)), nearest)


def bin_codes(line: Line, bins: Bins) -> Codes:
    always = 0
    thresholds: NDArray[Any]
    if line.is_float:
        thresholds = np.array([math.nextafter(bins.edges[0], -math.inf), *bins.edges[1:]], np.float64)
        if bins.edges[0] == -math.inf:
            always, thresholds = 1, thresholds[1:]
        if line.stored.dtype == np.float32:
            thresholds = _rounded_down(thresholds)
    else:
        exact = [threshold - line.offset for threshold in bins.integer_thresholds(line.tick)]
        # A partition may be stored in a narrower type than the whole column needs.
        limits = np.iinfo(line.stored.dtype)
        always = sum(threshold < limits.min for threshold in exact)
        thresholds = np.array([each for each in exact if limits.min <= each <= limits.max], line.stored.dtype)
    codes = np.full(len(line.stored), always, np.min_scalar_type(bins.size))
    for rows in row_chunks(len(codes), CHUNK_ROWS // (2 + min(len(thresholds), _MOST_COMPARED_EDGES) // 16)):
        values, found = np.ascontiguousarray(line.stored[rows], thresholds.dtype), codes[rows]
        if len(thresholds) > _MOST_COMPARED_EDGES:
            found += np.searchsorted(thresholds, values).astype(codes.dtype)
        else:
            found += (values > thresholds[:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8)
        if line.is_float:
            found[np.isnan(values)] = bins.size - 1
    if line.missing is not None:
        codes[line.missing] = bins.size - 1
    return codes


def level_codes(factors: Factors, levels: Levels) -> Codes:
    code_of = {value: code for code, value in enumerate(levels.values)}
    lookup = [*(code_of.get(value, levels.size - 2) for value in factors.values), levels.size - 1]
    codes: Codes = np.array(lookup, np.min_scalar_type(levels.size)).take(factors.codes)
    return codes
