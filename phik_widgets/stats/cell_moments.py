"""The deviance O ln(O / E) − (O − E) of one hypergeometric cell: its mean and its spread.

The spread is split over the polynomials that are orthonormal under the cell's own distribution,
because in that basis the covariance of any two cells has a closed form (see `moments`).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.stats.checks import Floats, Ints

ORDERS = 6
#: Up to each expectation, the number of counts that holds all but 1e-8 of the probability.
_WINDOWS = ((0.1, 8), (1.0, 13), (4.0, 22), (10.0, 35), (20.0, 52))
#: The array elements worked on at once: enough that two threads seldom wait for the GIL.
_PIECE = 128_000


class CellMoments(NamedTuple):
    mean: Floats
    #: One row for each polynomial order from 1: the deviance's coefficient on that polynomial.
    coefficients: Floats
    #: The variance that lies in higher orders.
    remainder: Floats


def _summed(row: Floats, column: Floats, n: Floats, window: int, orders: int) -> CellMoments:
    expected = row * column / n
    count = np.maximum(row + column - n, 0) + np.arange(window, dtype=np.float64)[:, None]
    below = count[:-1]
    steps = np.maximum(row - below, 0) * np.maximum(column - below, 0)
    chance = np.ones_like(count)
    np.cumprod(steps / ((below + 1) * (n - row - column + below + 1)), axis=0, out=chance[1:])
    chance /= chance.sum(axis=0)
    excess = count - expected
    deviance = count * np.log(np.maximum(count, 1) / expected) - excess
    mean = np.einsum("ij,ij->j", chance, deviance)

    # Stieltjes' recurrence, on polynomials scaled by the root of the probabilities.
    current = np.sqrt(chance)
    centred = (deviance - mean) * current
    previous, norm = np.zeros_like(current), np.zeros_like(mean)
    highest_order = np.minimum(np.minimum(row, column), n - np.maximum(row, column))
    coefficients = np.empty((orders, len(mean)))
    for order in range(orders):
        following = excess * current
        following -= np.einsum("ij,ij->j", following, current) * current + norm * previous
        norm = np.sqrt(np.einsum("ij,ij->j", following, following))
        following *= np.divide(1, norm, out=np.zeros_like(norm), where=(order < highest_order) & (norm > 0))
        previous, current = current, following
        coefficients[order] = np.einsum("ij,ij->j", centred, current)
    variance = np.einsum("ij,ij->j", centred, centred)
    return CellMoments(mean, coefficients, np.maximum(variance - (coefficients**2).sum(axis=0), 0))


def _expanded(row: Floats, column: Floats, n: Floats, orders: int) -> CellMoments:
    """Taylor's series of the deviance around a large expectation, from the cell's cumulants."""
    e = row * column / n
    row_spread, column_spread = row * (n - row) / n**2, column * (n - column) / n**2
    k2 = row_spread * column_spread * n**2 / (n - 1)
    skew = (1 - 2 * row / n) * (1 - 2 * column / n) * n / (n - 2)
    k3, k4 = k2 * skew, k2 * (1 - 6 * row_spread) * (1 - 6 * column_spread) - 6 * k2**2 / n
    m4, m5, m6 = 3 * k2**2 + k4, 10 * k2 * k3, 15 * k2**3
    mean = (k2 / 2 + (-k3 / 6 + (m4 / 12 + (-m5 / 20 + m6 / (30 * e)) / e) / e) / e) / e
    coefficients = np.zeros((orders, len(e)))
    if orders:
        sigma = np.sqrt(k2)
        coefficients[0] = (k3 / 2 + (-m4 / 6 + (m5 / 12 - m6 / (20 * e)) / e) / e) / (e * sigma)
        quadratic_norm = np.sqrt(np.maximum(m4 - k2**2 - k3 * skew, 0))
        coefficients[1] = quadratic_norm * (1 + (k2 / e - skew) / e) / (2 * e)
        coefficients[2] = -(sigma**3) / (np.sqrt(6) * e**2)
    return CellMoments(mean, coefficients, np.zeros_like(e))


def cell_moments(row: Floats, column: Floats, n: Floats, orders: int = ORDERS) -> CellMoments:
    """The moments of cells with these row and column totals among n records; `orders=0` for the mean only."""
    result = CellMoments(np.empty(len(n)), np.empty((orders, len(n))), np.empty(len(n)))
    size_class = np.searchsorted([limit for limit, _ in _WINDOWS], row * column / n)

    def store(cells: Ints, part: CellMoments) -> None:
        for whole, piece in zip(result, part, strict=True):
            whole[..., cells] = piece

    for index, (_, window) in enumerate(_WINDOWS):
        members = np.flatnonzero(size_class == index)
        for start in range(0, len(members), _PIECE // window):
            cells = members[start : start + _PIECE // window]
            store(cells, _summed(row[cells], column[cells], n[cells], window, orders))
    cells = np.flatnonzero(size_class == len(_WINDOWS))
    store(cells, _expanded(row[cells], column[cells], n[cells], orders))
    return result


def binomial_mean(trials: Floats, chance: Floats) -> Floats:
    """The mean deviance of a binomial count, which is a hypergeometric one from a boundless urn."""
    urn = np.full_like(chance, 1e40)
    return cell_moments(trials, chance * urn, urn, orders=0).mean
