"""How the mean and variance of G grow with ρ, for a bivariate normal that is cut at given margins.

A cell's expectation m comes from Plackett's identity: the derivative in ρ of the normal's distribution
function is its density. That is integrated over z = artanh ρ, one stretch of z after another, so that the
many weak pairs of a matrix can stop after the first.

With both margins fixed, G is 2 Σ O ln O and a constant, and the mean of O ln O is m times the mean of
ln(1 + X), where X counts the others in a record's cell. X is taken as Poisson, with mean
m (1 − 1/R)(1 − 1/C) because the record has used up one place in its row and one in its column.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtri

from phik_widgets.stats.batch import Margin, sum_by
from phik_widgets.stats.checks import Checkpoint, Floats, Ints

#: The ends of the stretches of z. The last is ρ = 0.9997.
_ENDS = (0.0, 0.45, 1.1, 2.0, 3.1, 4.4)
_NODES, _GRID_POINTS = 5, 32
#: A table of more cells is represented by some of its rows, at least this many.
_MOST_CELLS, _FEWEST_ROWS = 40_000, 16
#: The cells worked on at once, few enough to stay in the processor's cache.
_PIECE = 5_000


class Stretch(NamedTuple):
    """A range of z, with the Gauss nodes at which cells are computed and a grid on which results are read."""

    nodes: Floats
    #: Takes a function at the nodes to its integral up to each node and, in the last row, to the end.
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
        nodes, grid = start + half * (unit + 1), np.linspace(start, end, _GRID_POINTS + 1)[1:]
        if start == 0:
            # With very many records, everything happens close to 0.
            grid = np.concatenate([np.geomspace(1e-7, grid[2], 40, endpoint=False), grid[2:]])
        polynomial = legendre.legvander((grid - start) / half - 1, _NODES - 1) @ to_series
        found.append(Stretch(nodes, half * integration, grid, polynomial * (grid[:, None] / nodes) ** 2))
    return tuple(found)


class _Levels(NamedTuple):
    margin: Margin
    #: The normal score at which each level ends; 0 for the last, which has no end.
    cut: Floats
    #: How many levels like it each stands for.
    copies: Floats


def _ranges(starts: Ints, sizes: Ints) -> Ints:
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)


def _cut(totals: list[Floats], copies: list[Floats] | None = None) -> _Levels:
    sizes = np.array([len(total) for total in totals])
    margin = Margin(np.repeat(np.arange(len(sizes)), sizes), np.concatenate(totals), len(sizes))
    below = np.concatenate([total.cumsum() for total in totals])
    share = below / below[margin.starts + sizes - 1][margin.table]
    cut = np.where(share < 1, ndtri(share), 0)
    return _Levels(margin, cut, np.ones_like(cut) if copies is None else np.concatenate(copies))


def _thinned(total: Floats, count: int) -> tuple[Floats, Floats]:
    """About `count` evenly spread levels and their copies, with the levels between them merged, at 0 copies.

    A level is chosen in proportion to its records, so the full ones all stay.
    """
    chance = np.minimum(total * (count / total.sum()), 1)
    rest = chance < 1
    chance[rest] = np.minimum(total[rest] * (count / total[rest].sum()), 1)
    chosen = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    starts = np.flatnonzero(chosen | np.append(True, chosen[:-1]))
    return np.add.reduceat(total, starts), (chosen / chance)[starts]


def _mean_log(mean: Floats) -> Floats:
    """The mean of ln(1 + X) for a Poisson X, by a fit that is right at both ends and to 0.6% between."""
    return np.log(mean + 0.5 + 1 / (2 + mean * (1.2274 + 0.43 * mean)))


class _Cells:
    """Every cell of some tables, row after row. Arrays of counts have one row for each value of ρ."""

    def __init__(self, rows: _Levels, columns: _Levels, tables: Ints) -> None:
        heights, widths = rows.margin.sizes[tables], columns.margin.sizes[tables]
        self._row_widths = np.repeat(widths, heights)
        self._row_starts = np.cumsum(self._row_widths) - self._row_widths
        self._first_rows, self._first_columns = np.cumsum(heights) - heights, np.cumsum(widths) - widths
        self._sizes, self._starts = heights * widths, self._row_starts[self._first_rows]
        self._column = _ranges(np.repeat(self._first_columns, heights), self._row_widths)
        self._n_columns = int(widths.sum())
        i = np.repeat(_ranges(rows.margin.starts[tables], heights), self._row_widths)
        j = _ranges(columns.margin.starts[tables], widths)[self._column]

        row, column = rows.margin.total[i], columns.margin.total[j]
        n = np.repeat(rows.margin.records[tables], self._sizes)
        self.independent = row * column / n
        self._others = np.maximum(1 - 1 / row, 0) * np.maximum(1 - 1 / column, 0) * (n / np.maximum(n - 1, 1))
        self._copies = rows.copies[i]

        # Each cell owns its lower right corner. Nothing moves past a corner on the table's border.
        x, y = rows.cut[i], columns.cut[j]
        self._gap, self._product = (x - y) ** 2, x * y
        self._scale = n / (2 * np.pi)
        self._scale[self._row_starts + self._row_widths - 1] = 0
        self._scale[_ranges(self._starts + self._sizes - widths, widths)] = 0
        self._above = np.arange(len(i)) - np.repeat(widths, self._sizes)
        self._above[_ranges(self._starts, widths)] = -1

    def _total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=1)

    def _by_row(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._row_starts, axis=1)

    def _by_column(self, values: Floats) -> Floats:
        return np.array([sum_by(self._column, each, self._n_columns) for each in values])

    def moved(self, stretch: Stretch) -> Floats:
        """The records that each cell gains from the start of the stretch to each node, and to its end."""
        z = stretch.nodes[:, None]
        exponent = -(np.cosh(z) ** 2) / 2 * self._gap - 1 / (1 + np.tanh(z)) * self._product
        density = np.exp(np.maximum(exponent, -200, out=exponent), out=exponent)
        corner = (stretch.integration / np.cosh(stretch.nodes)) @ density
        corner *= self._scale
        strip = corner - corner.take(self._above, axis=1)
        corner[:, 0] = strip[:, 0]
        np.subtract(strip[:, 1:], strip[:, :-1], out=corner[:, 1:])
        return np.asarray(corner)

    def moments(self, expected: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean of G but for a constant, and the variance of its linear and of its quadratic part.

        The first row of `expected` must be the independent table.
        """
        others = expected * self._others
        weight = expected * self._copies
        log = _mean_log(others)
        # How O ln O rises with O, within 11%. Whatever a row or a column explains is fixed by the margins.
        slope = log + others / (others + 1.36)
        row_weight, column_weight = self._by_row(expected[:1]), self._by_column(weight[:1])
        fixed = np.repeat(self._by_row(expected[:1] * slope[:1]) / row_weight, self._row_widths, axis=1)
        fixed += (self._by_column(weight[:1] * (slope[:1] - fixed)) / column_weight)[:, self._column]
        slope -= fixed
        log -= fixed

        row_mean = self._by_row(expected * slope) / row_weight
        slope -= np.repeat(row_mean, self._row_widths, axis=1)
        weighted = weight * slope
        column_part = self._by_column(weighted) ** 2 / column_weight
        linear = self._total(weighted * slope) - np.add.reduceat(column_part, self._first_columns, axis=1)
        pairs = expected * others
        quadratic = self._total(self._copies * pairs / (pairs + 0.52))
        return 2 * self._total(weight * log), 4 * linear, quadratic


class NormalTables:
    """A normal cut at each pair of margins, which `advance` takes through the stretches in turn."""

    def __init__(self, rows: list[Floats], columns: list[Floats], null_variance: Floats) -> None:
        rows, copies = list(rows), [np.ones(len(total)) for total in rows]
        for table, (down, across) in enumerate(zip(rows, columns, strict=True)):
            count = max(_MOST_CELLS // len(across), _FEWEST_ROWS)
            if len(down) > count:
                rows[table], copies[table] = _thinned(down, count // 2)
        self._rows, self._columns, self._null_variance = _cut(rows, copies), _cut(columns), null_variance
        self._sizes = self._rows.margin.sizes * self._columns.margin.sizes
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._moved = np.zeros(self._sizes.sum())

    def advance(self, stretch: Stretch, tables: Ints, checkpoint: Checkpoint) -> tuple[Floats, Floats]:
        """The gain in the mean and in the variance of G since ρ = 0, with a row for each of these tables."""
        gains = np.empty((2, len(tables), _NODES))
        pieces = np.flatnonzero(np.diff(np.cumsum(self._sizes[tables]) // _PIECE)) + 1
        for piece in np.split(np.arange(len(tables)), pieces):
            checkpoint()
            some = tables[piece]
            cells, places = (
                _Cells(self._rows, self._columns, some),
                _ranges(self._starts[some], self._sizes[some]),
            )
            moved = cells.moved(stretch) + self._moved[places]
            self._moved[places] = moved[-1]
            expected = np.maximum(np.vstack([cells.independent, cells.independent + moved[:-1]]), 0)
            mean, linear, quadratic = cells.moments(expected)
            spread = (
                self._null_variance[some] * (quadratic[1:] - quadratic[0]) / np.maximum(quadratic[0], 1e-300)
            )
            gains[:, piece] = (mean[1:] - mean[0]).T, (linear[1:] - linear[0] + spread).T
        mean_gain, variance_gain = np.einsum("ktn,gn->ktg", gains, stretch.interpolation)
        return mean_gain, variance_gain
