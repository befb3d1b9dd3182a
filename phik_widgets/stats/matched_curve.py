"""How the mean of G grows with ρ, for a bivariate normal that is cut at given margins.

A cell's expectation m comes from Plackett's identity: the derivative in ρ of the normal's distribution
function is its density. That is integrated over z = artanh ρ, one stretch of z after another, so that the
many weak pairs of a matrix can stop after the first.

With both margins fixed, G is 2 Σ O ln O and a constant, and the mean of O ln O is m times the mean of
ln(1 + X), where X counts the others in a record's cell. X is taken as Poisson, with mean
m (1 − 1/R)(1 − 1/C) because the record has used up one place in its row and one in its column.
"""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtri

from phik_widgets.stats.batch import Margin
from phik_widgets.stats.checks import Checkpoint, Floats, Ints

#: From this expectation on, the small-count terms of a cell are negligible.
FULL_CELL = 30
#: The ends of the stretches of z. The last is ρ = 0.9997.
_ENDS = (0.0, 0.45, 1.1, 2.0, 3.1, 4.4)
_NODES, _GRID_STEP = 5, 0.04
#: A table of more cells is represented by some of its rows, at least this many.
_MOST_CELLS, _FEWEST_ROWS = 40_000, 16
#: The cells worked on at once, few enough to stay in the processor's cache.
_PIECE = 8_000


class Stretch(NamedTuple):
    """A range of z, with the Gauss nodes at which cells are computed and a grid on which results are read."""

    #: Takes (x − y)² and x y to the exponent of the normal's density at each node.
    exponents: Floats
    #: Takes that density at the nodes to its integral up to each node and, in the last row, to the end.
    integration: Floats
    grid: Floats
    #: Takes a function that starts as z² from the nodes to the grid.
    interpolation: Floats


@cache
def stretches() -> tuple[Stretch, ...]:
    unit = legendre.leggauss(_NODES)[0]
    to_series = np.linalg.inv(legendre.legvander(unit, _NODES - 1))
    integration = legendre.legval(np.append(unit, 1), legendre.legint(to_series, lbnd=-1)).T
    found = []
    for start, end in pairwise(_ENDS):
        half = (end - start) / 2
        nodes = start + half * (unit + 1)
        grid = np.linspace(start, end, round(2 * half / _GRID_STEP) + 1)[1:]
        if start == 0:
            # The more records there are, the closer to 0 an interval can lie.
            grid = np.concatenate([np.geomspace(1e-7, 0.03, 32, endpoint=False), np.geomspace(0.03, end, 20)])
        polynomial = legendre.legvander((grid - start) / half - 1, _NODES - 1) @ to_series
        found.append(
            Stretch(
                exponents=-np.column_stack([np.cosh(nodes) ** 2 / 2, 1 / (1 + np.tanh(nodes))]),
                integration=half * integration / np.cosh(nodes),
                grid=grid,
                interpolation=polynomial.T * (grid / nodes[:, None]) ** 2,
            )
        )
    return tuple(found)


class _Levels(NamedTuple):
    margin: Margin
    #: The normal score at which each level ends; 0 for the last, which has no end.
    cut: Floats
    #: How many levels like it each stands for.
    copies: Floats


def _ranges(starts: Ints, sizes: Ints) -> Ints:
    joined: Ints = np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return joined


def _cut(margin: Margin, copies: Floats) -> _Levels:
    # The running sum starts afresh with each table, so that it stays exact.
    steps = margin.total.copy()
    steps[margin.starts[1:]] -= margin.records[:-1]
    share = steps.cumsum() / margin.records[margin.table]
    share[margin.starts + margin.sizes - 1] = 0.5
    return _Levels(margin, ndtri(share), copies)


def _sample(total: Floats, count: int) -> Floats:
    """For about `count` levels, how many each stands for; 0 for the others.

    They are evenly spread over the normal's axis, whose ends carry the most information. So a level that
    is wide on that axis always stays.
    """
    ends = ndtri((np.append(0, total.cumsum()) + 0.5) / (total.sum() + 1))
    chance = np.minimum(np.diff(ends) * (count / np.ptp(ends)), 1)
    return np.where(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0, 1 / chance, 0)


def _thinned(rows: Margin, widths: Ints) -> tuple[Margin, Floats]:
    """The rows and their copies. A large table keeps a sample, and the rows between are merged."""
    copies = np.ones_like(rows.total)
    most = np.maximum(_MOST_CELLS // widths, _FEWEST_ROWS)
    for table in np.flatnonzero(rows.sizes > most).tolist():
        start = rows.starts[table]
        copies[start : start + rows.sizes[table]] = _sample(rows.of(table), most[table] // 2)
    begins = (copies > 0) | (np.roll(copies, 1) > 0)
    begins[rows.starts] = True
    starts = np.flatnonzero(begins)
    return Margin(rows.table[starts], np.add.reduceat(rows.total, starts), rows.n_tables), copies[starts]


def mean_log(mean: Floats) -> Floats:
    """The mean of ln(1 + X) for a Poisson X, by a fit that is right at both ends and to 0.6% between."""
    return np.log(mean + 0.5 + 1 / (2 + mean * (1.2274 + 0.43 * mean)))


def _slope(mean: Floats) -> Floats:
    """How the mean of O ln O rises with the mean of a Poisson O, within 5%."""
    return np.log(math.e * mean + np.exp(-1.4 * np.minimum(mean, 100)))


class _Cells:
    """Every cell of some tables, row after row."""

    def __init__(self, rows: _Levels, columns: _Levels, tables: Ints) -> None:
        heights, widths = rows.margin.sizes[tables], columns.margin.sizes[tables]
        self._row_widths = np.repeat(widths, heights)
        self._row_starts = np.cumsum(self._row_widths) - self._row_widths
        sizes = heights * widths
        self._starts = np.cumsum(sizes) - sizes
        self._column = _ranges(np.repeat(np.cumsum(widths) - widths, heights), self._row_widths)
        i = np.repeat(_ranges(rows.margin.starts[tables], heights), self._row_widths)
        j = _ranges(columns.margin.starts[tables], widths)[self._column]

        row, column = rows.margin.total[i], columns.margin.total[j]
        n = np.repeat(rows.margin.records[tables], sizes)
        self._independent = row * column / n
        # Weights can leave a level with less than one record.
        beside_row, beside_column = (np.maximum(1 - 1 / total, 0) for total in (row, column))
        self._others = beside_row * beside_column * (n / np.maximum(n - 1, 1))
        self._copies = rows.copies[i]

        # Each cell owns its lower right corner. No record moves past a corner on a table's border, so
        # the cell before a row's first, and the very last for a table's top row, stand for "nothing".
        x, y = rows.cut[i], columns.cut[j]
        self._corner = np.array([(x - y) ** 2, x * y])
        self._scale = n / (2 * np.pi)
        self._scale[self._row_starts + self._row_widths - 1] = 0
        self._scale[_ranges(self._starts + sizes - widths, widths)] = 0
        self._above = np.arange(len(i)) - np.repeat(widths, sizes)
        self._above[_ranges(self._starts, widths)] = -1

    def moved(self, stretch: Stretch) -> Floats:
        """The records that each cell gains from the start of the stretch to each node, and to its end."""
        exponent = stretch.exponents @ self._corner
        corner = stretch.integration @ np.exp(np.maximum(exponent, -200, out=exponent), out=exponent)
        corner *= self._scale
        strip = corner - corner.take(self._above, axis=1)
        corner[:, 0] = strip[:, 0]
        np.subtract(strip[:, 1:], strip[:, :-1], out=corner[:, 1:])
        return corner

    def mean_gain(self, moved: Floats) -> Floats:
        """What these moves, one row of them for each ρ, add to each table's mean of G."""
        expected = np.maximum(self._independent + moved, 0)
        terms = expected * mean_log(expected * self._others)
        terms -= self._independent * mean_log(self._independent * self._others)
        terms *= self._copies
        return 2 * np.add.reduceat(terms, self._starts, axis=1)

    def linear_variance(self) -> Floats:
        """The part of G's null variance that is linear in the counts: rare levels that meet."""
        if self._independent.min() >= FULL_CELL:
            return np.zeros(len(self._starts))
        slope, weight = _slope(self._independent * self._others), self._independent * self._copies
        # Whatever a row or a column explains is fixed by the margins.
        sums = np.add.reduceat([self._independent * slope, self._independent], self._row_starts, axis=1)
        slope -= np.repeat(sums[0] / sums[1], self._row_widths)
        slope -= (np.bincount(self._column, weight * slope) / np.bincount(self._column, weight))[self._column]
        return 4 * np.add.reduceat(weight * slope**2, self._starts)


class NormalTables:
    """A normal cut at each pair of margins, which `advance` takes through the stretches in turn."""

    def __init__(self, rows: Margin, columns: Margin) -> None:
        self._rows = _cut(*_thinned(rows, columns.sizes))
        self._columns = _cut(columns, np.ones_like(columns.total))
        self._sizes = self._rows.margin.sizes * self._columns.margin.sizes
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._moved = np.zeros(self._sizes.sum())
        #: See `_Cells.linear_variance`. The first stretch fills it in.
        self.linear_variance = np.zeros(rows.n_tables)

    def advance(self, stretch: Stretch, tables: Ints, checkpoint: Checkpoint) -> Floats:
        """The mean of G less its null mean on the stretch's grid, with a row for each of these tables."""
        gains = []
        for some in np.split(tables, np.flatnonzero(np.diff(np.cumsum(self._sizes[tables]) // _PIECE)) + 1):
            checkpoint()
            cells = _Cells(self._rows, self._columns, some)
            if stretch is stretches()[0]:
                self.linear_variance[some] = cells.linear_variance()
            places = _ranges(self._starts[some], self._sizes[some])
            moved = cells.moved(stretch) + self._moved[places]
            self._moved[places] = moved[-1]
            gains.append(cells.mean_gain(moved[:-1]).T @ stretch.interpolation)
        return np.concatenate(gains)
