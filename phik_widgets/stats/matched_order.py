"""Levels in the order of the first axis of a correspondence analysis.

Wherever that axis leaves a choice (which end comes first, equal scores, several equally good axes) the
counts decide, so that nothing depends on the order in which a table was written down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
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


def _scrambled(values: Floats) -> Floats:
    """A hash of each value, as a whole number small enough that sums are exact in any order."""
    bits = values.view(np.uint64)
    mixed = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed >> np.uint64(38)).astype(np.float64)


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
    return margin.sum((margin.total > _EVEN * margin.smallest()[margin.table]).astype(np.float64)) == 0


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


def _sparse_first_axis(scaled: csr_array, root: Floats, fingerprint: Floats) -> tuple[Floats, Floats]:
    """The same for one large table, by power iteration. `root` is its trivial axis, which is held out."""
    transposed = scaled.T.tocsr()
    across = root * (_scrambled(fingerprint) / 2**26)
    for _ in range(_SPARSE_STEPS):
        across = transposed @ (scaled @ across)
        across -= root * (root * across).sum()
        length = np.sqrt((across**2).sum())
        if length < _TIE:
            return np.zeros(scaled.shape[0]), np.zeros_like(root)
        across /= length
    return scaled @ across, across


def _scores(batch: TableBatch, rows: _Axis, columns: _Axis, checkpoint: Checkpoint) -> tuple[Floats, Floats]:
    row_root, column_root = (np.sqrt(a.margin.total / batch.n[a.margin.table]) for a in (rows, columns))
    down, across = np.zeros_like(row_root), np.zeros_like(column_root)
    scaled = batch.observed / np.sqrt(batch.expected * batch.n[batch.cell_table])
    row = rows.level - rows.margin.starts[batch.cell_table]
    column = columns.level - columns.margin.starts[batch.cell_table]

    wanted = np.flatnonzero((columns.margin.sizes > 1) & ~(_is_even(rows.margin) & _is_even(columns.margin)))
    # Padding to a few shapes lets most tables go together.
    heights = 12 * 2 ** np.ceil(np.log2(np.maximum(rows.margin.sizes[wanted] / 12, 1))).astype(np.int64)
    widths = -(-columns.margin.sizes[wanted] // 4) * 4
    for height, width in set(zip(heights.tolist(), widths.tolist(), strict=True)):
        alike = wanted[(heights == height) & (widths == width)]
        dense = width <= _DENSE_COLUMNS and height * width <= _DENSE_CELLS
        at_once = _DENSE_CELLS // (height * width) if dense else 1
        for start in range(0, len(alike), at_once):
            checkpoint()
            tables = alike[start : start + at_once]
            place = np.full(len(batch.n), -1)
            place[tables] = np.arange(len(tables))
            cells = np.flatnonzero(place[batch.cell_table] >= 0)
            (i, has_row), (j, has_column) = _padded(rows, tables, height), _padded(columns, tables, width)
            if dense:
                residuals = -(row_root[i] * has_row)[:, :, None] * (column_root[j] * has_column)[:, None]
                residuals[place[batch.cell_table[cells]], row[cells], column[cells]] += scaled[cells]
                u, v = _first_axis(residuals, columns.fingerprint[j])
                down[i[has_row]], across[j[has_column]] = u[has_row], v[has_column]
            else:
                i, j = i[has_row], j[has_column]
                matrix = csr_array((scaled[cells], (row[cells], column[cells])), shape=(len(i), len(j)))
                down[i], across[j] = _sparse_first_axis(matrix, column_root[j], columns.fingerprint[j])
    return down / row_root, across / column_root


def _sorted(margin: Margin, score: Floats) -> Margin:
    score = np.where(_is_even(margin)[margin.table], 0, score)
    order = np.lexsort((score, margin.table))
    step = np.diff(score[order], prepend=0) > _TIE * np.sqrt(margin.sum(score**2))[margin.table]
    rank = np.cumsum(step | (np.diff(margin.table, prepend=0) > 0))
    total = margin.total[order]
    return Margin(margin.table, total[np.lexsort((total, rank))], margin.n_tables)


def ordered_margins(batch: TableBatch, checkpoint: Checkpoint) -> tuple[Margin, Margin]:
    """The longer and the shorter margin of each table, with their levels in order."""
    rows, columns = _upright(batch)
    down, across = _scores(batch, rows, columns, checkpoint)
    return _sorted(rows.margin, down), _sorted(columns.margin, across)
