"""The permutation test's p-value for a two-way table, by enumerating tables one cell at a time.

With both margins fixed, each cell is hypergeometric given the cells before it, and G is the sum of the
G's of the 2×2 tables that those cells complete. So a partial table that has reached the observed G is
in the tail, whatever follows. A small table is enumerated in full. In a larger one the partial tables
are thinned at random and the survivors reweighted, with a preference for those near the tail. That
keeps the relative error small at p-values that plain simulation would never reach.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import gammaln, xlogy

from phik_widgets.stats.checks import Checkpoint, Floats, Ints

#: The partial tables that are carried from one cell to the next, and the extensions tried for a cell.
_SURVIVORS, _EXTENSIONS = 128, 2048
#: Counts whose own G lies this far past the observed one add under a thousandth to p.
_G_MARGIN = 14.0
_LOOKUP_SIZE = 1 << 15


@cache
def _lookup() -> tuple[Floats, Floats]:
    count = np.arange(_LOOKUP_SIZE, dtype=np.float64)
    return np.asarray(xlogy(count, count), dtype=np.float64), gammaln(count + 1)


def _xlogx(counts: Ints, n: int) -> Floats:
    return _lookup()[0].take(counts) if n < _LOOKUP_SIZE else np.asarray(xlogy(counts, counts))


def _log_factorial(counts: Ints, n: int) -> Floats:
    return _lookup()[1].take(counts) if n < _LOOKUP_SIZE else np.asarray(gammaln(counts + 1))


def _extensions(
    row: Ints, column: Ints, rest: Ints, n: int, largest_g: float, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    """The counts that a cell can take, their probabilities and their G, with a column for each table.

    `row`, `column` and `rest` are what is left to place in the cell's row, its column and its block.
    """
    share = column / np.maximum(rest, 1)
    expected = row * share
    reach = np.sqrt(largest_g * (expected - expected * share)) + (largest_g / 6 + 1)
    outside_row, outside_column = rest - row, rest - column
    low = np.maximum(np.maximum(row - outside_column, 0), (expected - reach).astype(np.int64))
    high = np.minimum(np.minimum(row, column), (expected + reach).astype(np.int64))
    widest, most = int((high - low).max()) + 1, _EXTENSIONS // len(row)
    if widest <= most:
        count = low + np.arange(widest)[:, None]
    else:
        # A wide distribution is smooth, so evenly spaced counts from a random start stand for all.
        stride = (high - low) // most + 1
        count = low + (stride * rng.random(len(row))).astype(np.int64) + stride * np.arange(most)[:, None]
    possible = count <= high
    count = np.minimum(count, high)
    cells = np.array([count, row - count, column - count, (outside_row - column) + count])
    log_chance = _log_factorial(cells, n).sum(axis=0)
    chance = np.exp(log_chance.min(axis=0) - log_chance) * possible
    margins = _xlogx(np.array([row, outside_row, column, outside_column]), n).sum(axis=0) - _xlogx(rest, n)
    return count, chance / chance.sum(axis=0), 2 * (_xlogx(cells, n).sum(axis=0) - margins)


def _thinned(weight: Floats, partial_g: Floats, tilt: float, start: float) -> tuple[Ints, Floats]:
    """A systematic sample in order of G, and the weights that keep it unbiased."""
    order = partial_g.argsort(kind="stable")
    priority = (weight * np.exp(tilt * (partial_g - partial_g[order[-1]])))[order]
    # A few likely tables can hold nearly all the priority. They take one place each and free the rest.
    bar = priority.sum() / _SURVIVORS
    for _ in range(2):
        bar = np.minimum(priority, bar).sum() / _SURVIVORS
    kept = np.minimum(priority / bar, 1)
    passed = (kept.cumsum() + start).astype(np.int64)
    passed[1:] -= passed[:-1].copy()
    chosen = passed.nonzero()[0]
    return order[chosen], weight[order[chosen]] / kept[chosen]


def enumerated_tail(
    margins: list[Ints], g: float, tilt: float, rng: np.random.Generator, checkpoint: Checkpoint
) -> float:
    """P(G ≥ g) among tables with these two margins. Thinning favours partial tables by exp(tilt G)."""
    columns, rows = sorted(margins, key=len)
    n = unplaced = int(rows.sum())
    columns_left, weight, partial_g, tail = columns[:, None].copy(), np.ones(1), np.zeros(1), 0.0
    for index, total in enumerate(rows[:-1].tolist()):
        checkpoint()
        row_left, rest = np.full(len(weight), total), np.full(len(weight), unplaced)
        for level in range(len(columns) - 1):
            count, chance, added = _extensions(row_left, columns_left[level], rest, n, g + _G_MARGIN, rng)
            weight, partial_g = (chance * weight).ravel(), (added + partial_g).ravel()
            reached = partial_g >= g
            tail += float(weight @ reached)
            open_ = ((weight > 0) & ~reached).nonzero()[0]
            if not len(open_) or (index, level) == (len(rows) - 2, len(columns) - 2):
                return tail
            weight = weight[open_]
            if len(open_) > _SURVIVORS:
                chosen, weight = _thinned(weight, partial_g[open_], tilt, rng.random())
                open_ = open_[chosen]
            parent, placed, partial_g = open_ % len(rest), count.take(open_), partial_g[open_]
            columns_left = columns_left.take(parent, axis=1)
            row_left, rest = row_left[parent] - placed, rest[parent] - columns_left[level]
            columns_left[level] -= placed
        columns_left[-1] -= row_left
        unplaced -= total
    return tail
