"""Which way a relation between two ordered variables goes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.stats.batch import Margin, TableBatch, sum_by
from phik_widgets.stats.checks import Bools, Floats, Ints

#: With "no trend", any relation lies in the spread and not in the middle.
DIRECTIONS = ("no trend", "rises", "falls", "bends")

#: A bend is at least this share of how the mean rank varies, and this many standard deviations past chance.
_BEND_SHARE, _BEND_Z = 0.15, 4.0
_TREND_Z = 2.0
#: A trend describes a relation if Spearman's ρ² is this share of its informational r², 1 − exp(−G / n).
_DESCRIBING_SHARE = 0.1


class Directions(NamedTuple):
    """One entry for each table."""

    #: A place in `DIRECTIONS`.
    kind: Floats
    #: 1 if it rises, −1 if it falls, and 0 where neither is a fair summary of the relation.
    sign: Floats


def _rising_fit(mean: Floats, size: Floats) -> Floats:
    """The isotonic regression of these means, by its min-max formula."""
    sums, sizes = (np.concatenate([[0], np.cumsum(each)]) for each in (mean * size, size))
    start, end = np.ogrid[: len(mean), 1 : len(mean) + 1]
    pooled = (sums[end] - sums[start]) / np.where(end > start, sizes[end] - sizes[start], np.nan)
    least_ahead = np.fmin.accumulate(pooled[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.where(end > start, least_ahead, -np.inf).max(axis=0))


def _standard_ranks(margin: Margin) -> Floats:
    """The midrank of each level, scaled to a mean of 0 and a variance of 1 over its table's rows."""
    share = margin.total / margin.records[margin.table]
    below = share.cumsum() - share
    ranks = below - below[margin.starts[margin.table]] + (share - 1) / 2
    return np.asarray(ranks / np.sqrt(np.maximum(margin.sum(share * ranks**2), 1e-24))[margin.table])


def _bends(margin: Margin, cell_level: Ints, rank_sums: Floats, spearman: Floats, n_rows: Floats) -> Bools:
    """Whether the other's mean rank along this margin departs from every course that only rises or falls."""
    mean = sum_by(cell_level, rank_sums, len(margin.total)) / margin.total
    share = margin.total / margin.records[margin.table]
    between, n_dof = margin.sum(share * mean**2), np.maximum(margin.sizes - 2, 0)
    limit = n_dof / n_rows + np.maximum(_BEND_SHARE * between, _BEND_Z * np.sqrt(2 * n_dof) / n_rows)
    # A straight line is such a course, which settles most tables without a fit.
    bends = (n_dof > 0) & (between - spearman**2 > limit)
    for table in np.flatnonzero(bends).tolist():
        own = slice(margin.starts[table], margin.starts[table] + margin.sizes[table])
        misfits = (side - _rising_fit(side, share[own]) for side in (mean[own], -mean[own]))
        bends[table] = min(share[own] @ misfit**2 for misfit in misfits) > limit[table]
    return np.asarray(bends)


def directions(batch: TableBatch) -> Directions:
    """The direction of each table, both of whose axes rise."""
    n = np.maximum(batch.n, 1e-12)
    n_rows = n / (batch.effects.mean * batch.effects.along_axis) if batch.effects else n
    down = _standard_ranks(batch.rows)[batch.cell_row]
    across = _standard_ranks(batch.columns)[batch.cell_column]
    spearman = sum_by(batch.cell_table, batch.observed * down * across, len(n)) / n
    bends = _bends(batch.rows, batch.cell_row, batch.observed * across, spearman, n_rows)
    bends |= _bends(batch.columns, batch.cell_column, batch.observed * down, spearman, n_rows)
    has_trend = ~bends & (np.abs(spearman) * np.sqrt(n_rows) >= _TREND_Z)
    describes = spearman**2 >= _DESCRIBING_SHARE * -np.expm1(-batch.g() / n)
    kind = np.select([bends, ~has_trend, spearman > 0], [3.0, 0.0, 1.0], 2.0)
    return Directions(kind, np.sign(spearman) * (has_trend & describes))
