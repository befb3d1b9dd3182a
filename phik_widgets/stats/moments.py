"""The mean and the variance of G for independent variables, without simulation.

G is twice the sum of the cells' deviances, less those of any margin that is free to vary, so its mean
is a sum of one-dimensional expectations. With both margins fixed its variance is known too. A cell's
orthonormal polynomials correlate only with those of the same order n in another cell, and the
correlation is a factor for the rows times one for the columns: 1 for the same level, and otherwise
(−1)ⁿ uᵢ uⱼ, where u² = R⁽ⁿ⁾ / (N − R)⁽ⁿ⁾ in falling powers of the level's total R.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from phik_widgets.stats.batch import Margin, sum_by
from phik_widgets.stats.cell_moments import ORDERS, CellMoments, binomial_mean, cell_moments
from phik_widgets.stats.checks import Floats, Ints


class _Levels(NamedTuple):
    """A margin in which the levels of equal total stand once."""

    margin: Margin
    copies: Floats
    n: Floats


def _distinct(margin: Margin) -> _Levels:
    total = margin.total[np.lexsort((margin.total, margin.table))]
    first = np.flatnonzero((np.diff(total, prepend=-1) != 0) | (np.diff(margin.table, prepend=-1) != 0))
    table = margin.table[first]
    copies = np.diff(first, append=len(total)).astype(np.float64)
    return _Levels(Margin(table, total[first], margin.n_tables), copies, margin.records[table])


def _cells(rows: Margin, columns: Margin) -> tuple[Ints, Ints]:
    """Every row level of each table against every column level of that table."""
    across = columns.sizes[rows.table]
    row = np.repeat(np.arange(len(across)), across)
    shift = columns.starts[rows.table] - (np.cumsum(across) - across)
    return row, np.arange(len(row)) + shift[row]


def _couplings(levels: _Levels) -> Iterator[tuple[Floats, Floats]]:
    """For each order, two vectors whose symmetrised outer product is uᵢ uⱼ off the diagonal.

    A level that holds most of the records has a huge u, whose square would have to cancel again on the
    diagonal. So the first vector leaves that level out and the second counts it twice.
    """
    total, rest = levels.margin.total, levels.n - levels.margin.total
    u = np.ones_like(total)
    for order in range(ORDERS):
        exists = np.minimum(total, rest) > order
        u = u * np.sqrt(np.divide(total - order, rest - order, out=np.zeros_like(u), where=exists))
        yield np.where(total > rest, 0, u), np.where(total > rest, 2 * u, u)


def _numbered(keys: Ints, limit: int) -> tuple[Ints, Ints]:
    """The distinct keys, and each key's place among them. Where keys are dense, no sort is needed."""
    if limit > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    place = np.zeros(limit, np.int32)
    place[keys] = 1
    distinct = np.flatnonzero(place)
    place[distinct] = np.arange(len(distinct))
    return distinct, place.take(keys).astype(np.int64)


def _moments_of_cells(rows: _Levels, columns: _Levels, i: Ints, j: Ints) -> CellMoments:
    """The moments of each cell.

    Many cells have the same two totals among as many records, and those are worked out once.
    """
    levels = np.concatenate([side.n + 1j * side.margin.total for side in (rows, columns)])
    kinds, kind_of = np.unique(levels, return_inverse=True)
    row, column = kind_of[: len(rows.n)].take(i), kind_of[len(rows.n) :].take(j)
    cells, cell_of = _numbered(
        np.minimum(row, column) * len(kinds) + np.maximum(row, column), len(kinds) ** 2
    )
    row, column = np.divmod(cells, len(kinds))
    moments = cell_moments(kinds.imag[row], kinds.imag[column], kinds.real[row])
    return CellMoments(*(values.take(cell_of, axis=-1) for values in moments))


def conditional_moments(row_margin: Margin, column_margin: Margin) -> tuple[Floats, Floats]:
    """The mean and variance of G with both margins fixed. Every margin needs two levels or more."""
    rows, columns = _distinct(row_margin), _distinct(column_margin)
    i, j = _cells(rows.margin, columns.margin)
    cells = _moments_of_cells(rows, columns, i, j)
    # Every table is a block on the diagonal of this matrix, so one product sums along all their rows.
    row_starts = np.searchsorted(i, np.arange(len(rows.n) + 1))
    across = csr_array((cells.mean, j, row_starts), (len(rows.n), len(columns.n)))
    down = across.T

    def along_rows(values: Floats, weight: Floats) -> Floats:
        across.data = values
        return np.asarray(across @ (weight * columns.copies))

    def along_columns(values: Floats, weight: Floats) -> Floats:
        down.data = values
        return np.asarray(down @ (weight * rows.copies))

    def total(levels: _Levels, values: Floats) -> Floats:
        return levels.margin.sum(levels.copies * values)

    every = np.ones_like(columns.n)
    variance = total(rows, along_rows(cells.remainder, every))
    couplings = zip(cells.coefficients, _couplings(rows), _couplings(columns), strict=True)
    for order, (coefficient, (u, u_twin), (w, w_twin)) in enumerate(couplings, start=1):
        sign = (-1) ** order
        own_row, own_column = 1 - sign * u**2, 1 - sign * w**2
        by_w, by_w_twin = along_rows(coefficient, w), along_rows(coefficient, w_twin)
        by_u, by_u_twin = along_columns(coefficient, u), along_columns(coefficient, u_twin)
        variance += total(rows, own_row * (along_rows(coefficient**2, own_column) + sign * by_w * by_w_twin))
        variance += sign * total(columns, own_column * by_u * by_u_twin)
        variance += total(rows, u * by_w) * total(rows, u_twin * by_w_twin) / 2
        variance += total(rows, u * by_w_twin) * total(rows, u_twin * by_w) / 2
    return 2 * total(rows, along_rows(cells.mean, every)), 4 * np.maximum(variance, 0)


def mean_g(row_margin: Margin, column_margin: Margin, sampling: str) -> Floats:
    """The paper's n_edof: the mean of G under one of its sampling schemes."""
    if sampling == "columns":
        return mean_g(column_margin, row_margin, "rows")
    rows, columns = _distinct(row_margin), _distinct(column_margin)
    i, j = _cells(rows.margin, columns.margin)
    row, column, n = rows.margin.total[i], columns.margin.total[j], rows.n[i]
    if sampling == "hypergeometric":
        deviance, free = cell_moments(row, column, n, orders=0).mean, []
    elif sampling == "rows":
        deviance, free = binomial_mean(row, column / n), [columns]
    else:
        deviance, free = binomial_mean(n, row * column / n**2), [rows, columns]
    half = sum_by(rows.margin.table[i], deviance * rows.copies[i] * columns.copies[j], row_margin.n_tables)
    for levels in free:
        half -= levels.margin.sum(levels.copies * binomial_mean(levels.n, levels.margin.total / levels.n))
    return 2 * half
