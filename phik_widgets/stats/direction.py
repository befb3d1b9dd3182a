"""Which way a relation between two ordered variables goes."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from phik_widgets.stats.checks import Floats
from phik_widgets.stats.groups import midranks

Direction = Literal["rises", "falls", "bends", "no trend"]

#: A bend is at least this share of how the mean rank varies, and this many standard deviations past chance.
_BEND_SHARE, _BEND_Z = 0.15, 4.0
_TREND_Z = 2.0


def _rising_fit(mean: Floats, size: Floats) -> Floats:
    """The isotonic regression of these means, by its min-max formula."""
    sums, sizes = (np.concatenate([[0], np.cumsum(each)]) for each in (mean * size, size))
    start, end = np.ogrid[: len(mean), 1 : len(mean) + 1]
    pooled = (sums[end] - sums[start]) / np.where(end > start, sizes[end] - sizes[start], np.nan)
    least_ahead = np.fmin.accumulate(pooled[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.where(end > start, least_ahead, -np.inf).max(axis=0))


def _bends(table: Floats, ranks: Floats, n_rows: float) -> bool:
    """Whether the mean of `ranks` in each row departs from every course that only rises or only falls."""
    size = table.sum(axis=1)
    mean = table @ ranks / size
    left = min(size @ (sign * mean - _rising_fit(sign * mean, size)) ** 2 for sign in (1, -1))
    by_chance, n_dof = table.sum(axis=0) @ ranks**2 / n_rows, len(size) - 2
    beyond = left - n_dof * by_chance
    return bool(
        n_dof > 0 and beyond > max(_BEND_SHARE * size @ mean**2, _BEND_Z * math.sqrt(2 * n_dof) * by_chance)
    )


def direction(table: Floats, n_rows: float) -> Direction:
    """Both axes rise. With "no trend", any relation lies in the spread and not in the middle."""
    table = table[np.ix_(table.any(axis=1), table.any(axis=0))]
    if min(table.shape) < 2:
        return "no trend"
    down, across = midranks(table.sum(axis=1)), midranks(table.sum(axis=0))
    spearman = (
        down @ table @ across / math.sqrt((table.sum(axis=1) @ down**2) * (table.sum(axis=0) @ across**2))
    )
    if _bends(table, across, n_rows) or _bends(table.T, down, n_rows):
        return "bends"
    if abs(spearman) * math.sqrt(n_rows) < _TREND_Z:
        return "no trend"
    return "rises" if spearman > 0 else "falls"
