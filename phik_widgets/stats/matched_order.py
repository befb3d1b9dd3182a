"""Levels in the order of the first axis of a correspondence analysis.

A rare level's score is mostly noise, and would put it at one end of the axis more often than it belongs
there. So each score is shrunk by √(R / (R + prior)), which gives full and rare levels the same spread.

Wherever the axis leaves a choice (which end comes first, equal scores, several equally good axes) the
counts decide, so that nothing depends on the order in which a table was written down.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from phik_widgets.stats.batch import Margin, TableBatch, sum_by
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints

#: Levels whose totals lie within this factor are as good as equal, so their order plays no part.
_EVEN = 1.02
#: Tables up to this many columns and cells are laid out in full; larger ones are iterated on their counts.
_DENSE_COLUMNS, _DENSE_CELLS = 128, 2**18
_SQUARINGS, _SPARSE_STEPS = 10, 100
#: Relative differences below the first are rounding, and so is a χ² per record below the second.
_TIE, _INDEPENDENT = 1e-8, 1e-20


class _Axis(NamedTuple):
    """One side of every table."""

    margin: Margin
    #: The level of each occupied cell.
    level: Ints
    #: For each level, a number that follows from the counts in and around it.
    fingerprint: Floats


def _hashed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, factor in ((32, 0x9E3779B97F4A7C15), (29, 0xBF58476D1CE4E5B9)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits


def _scrambled(values: Floats) -> Floats:
    """A hash of each value, as a whole number small enough that sums are exact in any order."""
    return (_hashed(values.view(np.uint64)) >> np.uint64(38)).astype(np.float64)


def _axes(batch: TableBatch) -> tuple[_Axis, _Axis]:
    margins, levels = (batch.rows, batch.columns), (batch.cell_row, batch.cell_column)
    cell = _scrambled(np.ascontiguousarray(batch.observed, np.float64))
    own = [sum_by(level, cell, len(margin.total)) for margin, level in zip(margins, levels, strict=True)]
    cell = _scrambled(cell + _scrambled(own[0])[levels[0]] + _scrambled(own[1])[levels[1]])
    rows, columns = (
        _Axis(margin, level, sum_by(level, cell, len(margin.total)))
        for margin, level in zip(margins, levels, strict=True)
    )
    return rows, columns


def _chosen(first: _Axis, second: _Axis, swap: Bools, cell_table: Ints) -> _Axis:
    """The first axis of each table, or the second where `swap` is set."""
    kept = np.concatenate([~swap[first.margin.table], swap[second.margin.table]])
    table = np.concatenate([first.margin.table, second.margin.table])
    source = np.flatnonzero(kept)[np.argsort(table[kept], kind="stable")]
    place = np.zeros(len(table), np.int64)
    place[source] = np.arange(len(source))
    total = np.concatenate([first.margin.total, second.margin.total])[source]
    return _Axis(
        Margin(table[source], total, len(swap)),
        place[np.where(swap[cell_table], second.level + len(first.fingerprint), first.level)],
        np.concatenate([first.fingerprint, second.fingerprint])[source],
    )


def _upright(batch: TableBatch) -> tuple[_Axis, _Axis]:
    """Rows and columns, with each table turned so that its longer side runs down."""
    rows, columns = _axes(batch)
    of_rows, of_columns = (axis.margin.sum(_scrambled(axis.fingerprint)) for axis in (rows, columns))
    height, width = rows.margin.sizes, columns.margin.sizes
    turn = np.where(height == width, of_rows < of_columns, height < width)
    return _chosen(rows, columns, turn, batch.cell_table), _chosen(columns, rows, turn, batch.cell_table)


def _is_even(margin: Margin) -> Bools:
    too_full = margin.total > _EVEN * margin.smallest()[margin.table]
    return np.logical_not(np.bincount(margin.table[too_full], minlength=margin.n_tables))


def _padded(axis: _Axis, tables: Ints, size: int) -> tuple[Ints, Bools]:
    """For each table and each of `size` places, a level and whether the table has that many."""
    exists = np.arange(size) < axis.margin.sizes[tables, None]
    return np.where(exists, axis.margin.starts[tables, None] + np.arange(size), 0), exists


def _first_axis(residuals: Floats, fingerprint: Floats) -> tuple[Floats, Floats]:
    """The leading singular vectors of a stack of matrices, or zeros for a matrix of rounding noise.

    Repeated squaring gives the projection on all leading vectors, and so a way to choose among them.
    """
    power = residuals.transpose(0, 2, 1).copy() @ residuals
    for step in range(_SQUARINGS):
        # After scaling, three squarings cannot underflow.
        if step % 3 == 0:
            trace = np.einsum("tii->t", power)
            power *= ((trace > _INDEPENDENT) / np.maximum(trace, _INDEPENDENT))[:, None, None]
            power[np.abs(power) < 1e-30] = 0
        power = power @ power
    weight = np.einsum("tii->ti", power)
    heaviest = weight >= (1 - _TIE) * weight.max(axis=1, keepdims=True)
    across = power[np.arange(len(power)), np.argmax(np.where(heaviest, fingerprint, -1), axis=1)]
    return np.einsum("tij,tj->ti", residuals, across), across


def _sparse_first_axis(
    scaled: csr_array, left: Floats, right: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The same for one large matrix, `scaled` less the outer product of `left` and `right`."""
    transposed, across = scaled.T.tocsr(), start / np.sqrt((start**2).sum())
    for _ in range(_SPARSE_STEPS):
        down = scaled @ across - left * (right * across).sum()
        across = transposed @ down - right * (left * down).sum()
        if (down**2).sum() < _INDEPENDENT:
            return 0 * down, 0 * across
        across /= np.sqrt((across**2).sum())
    return down, across


def _alike(rows: Margin, columns: Margin) -> Iterator[tuple[Ints, int, int]]:
    """The tables whose order matters, in portions that are padded to one height and width."""
    wanted = np.flatnonzero((columns.sizes > 1) & ~(_is_even(rows) & _is_even(columns)))
    heights = 12 * 2 ** np.ceil(np.log2(np.maximum(rows.sizes[wanted] / 12, 1))).astype(np.int64)
    widths = 4 * np.ceil(columns.sizes[wanted] / 4).astype(np.int64)
    for height, width in set(zip(heights.tolist(), widths.tolist(), strict=True)):
        tables = wanted[(heights == height) & (widths == width)]
        at_once = _DENSE_CELLS // (height * width) if _is_small(height, width) else 1
        for start in range(0, len(tables), at_once):
            yield tables[start : start + at_once], height, width


def _is_small(height: int, width: int) -> bool:
    return width <= _DENSE_COLUMNS and height * width <= _DENSE_CELLS


def _scores(
    batch: TableBatch, rows: _Axis, columns: _Axis, prior: Floats, checkpoint: Checkpoint
) -> tuple[Floats, Floats]:
    """The scores of the first correspondence axis.

    The matrix analysed is (O − E) / √((R + prior)(C + prior)).
    """
    row_scale, column_scale = (
        1 / np.sqrt(margin.total + prior[margin.table]) for margin in (rows.margin, columns.margin)
    )
    scaled = batch.observed * row_scale[rows.level] * column_scale[columns.level]
    left = rows.margin.total * row_scale / batch.n[rows.margin.table]
    right = columns.margin.total * column_scale
    row = rows.level - rows.margin.starts[batch.cell_table]
    column = columns.level - columns.margin.starts[batch.cell_table]

    down, across = np.zeros_like(left), np.zeros_like(right)
    for tables, height, width in _alike(rows.margin, columns.margin):
        checkpoint()
        place = np.full(len(batch.n), -1)
        place[tables] = np.arange(len(tables))
        cells = np.flatnonzero(place[batch.cell_table] >= 0)
        (i, has_row), (j, has_column) = _padded(rows, tables, height), _padded(columns, tables, width)
        if _is_small(height, width):
            residuals = -(left[i] * has_row)[:, :, None] * (right[j] * has_column)[:, None]
            residuals[place[batch.cell_table[cells]], row[cells], column[cells]] += scaled[cells]
            u, v = _first_axis(residuals, columns.fingerprint[j])
            down[i[has_row]], across[j[has_column]] = u[has_row], v[has_column]
        else:
            i, j = i[has_row], j[has_column]
            matrix = csr_array((scaled[cells], (row[cells], column[cells])), shape=(len(i), len(j)))
            down[i], across[j] = _sparse_first_axis(matrix, left[i], right[j], 1 + columns.fingerprint[j])
    return down / np.sqrt(rows.margin.total), across / np.sqrt(columns.margin.total)


def _sorted(margin: Margin, score: Floats) -> Margin:
    score = np.where(_is_even(margin)[margin.table], 0, score)
    # Complex numbers sort by their real part first, and much faster than lexsort does with two keys.
    order = np.argsort(margin.table + 1j * score, kind="stable")
    step = np.diff(score[order], prepend=0) > _TIE * np.sqrt(margin.sum(score**2))[margin.table]
    rank = np.cumsum(step | (np.diff(margin.table, prepend=0) > 0))
    total = np.sort(rank + 1j * margin.total[order], kind="stable").imag.copy()
    return Margin(margin.table, total, margin.n_tables)


def ordered_margins(batch: TableBatch, excess: Floats, checkpoint: Checkpoint) -> tuple[Margin, Margin]:
    """The longer and the shorter margin of each table, with their levels in order.

    `excess` is each table's G less its null mean.
    """
    rows, columns = _upright(batch)
    # (1 − ρ²) / ρ², the records at which a level's score is half signal, for the ρ of an uncut normal.
    prior = 1 / np.expm1(np.maximum(excess, 1) / np.maximum(batch.n, 1))
    down, across = _scores(batch, rows, columns, prior, checkpoint)
    return _sorted(rows.margin, down), _sorted(columns.margin, across)


def representatives(rows: Margin, columns: Margin, tables: Ints) -> Ints:
    """For each of these tables, the first of them with the same margins in the same order."""
    key = np.zeros(rows.n_tables, np.uint64)
    for margin in (rows, columns):
        position = (np.arange(len(margin.table)) - margin.starts[margin.table]).astype(np.uint64)
        key = _hashed(key)
        np.add.at(key, margin.table, _hashed(_hashed(margin.total.view(np.uint64)) + position))
    _, first, which = np.unique(key[tables], return_index=True, return_inverse=True)
    return tables[first[which]]
