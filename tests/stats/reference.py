"""The paper's definitions, written out plainly with SciPy alone. Expected values come from here."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, ndtr, xlogy
from scipy.stats import binom, chi2_contingency, norm


def binned_normal(rho: float, n_rows: int, n_columns: int) -> np.ndarray:
    """Cell probabilities on [−5, 5]², by Gauss–Legendre quadrature of the conditional distribution."""
    pieces = -(-400 // n_rows)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    width = 10 / (n_rows * pieces)
    x = -5 + width * (np.arange(n_rows * pieces)[:, None] + (nodes + 1) / 2)
    density = weights * width / 2 * np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
    below = ndtr((np.linspace(-5, 5, n_columns + 1) - rho * x[..., None]) / math.sqrt(1 - rho**2))
    return (density[..., None] * np.diff(below)).reshape(n_rows, -1, n_columns).sum(axis=1)


def normal_ratio(rho: float, n_rows: int, n_columns: int) -> float:
    rows, columns = np.linspace(-5, 5, n_rows + 1), np.linspace(-5, 5, n_columns + 1)
    overlap = ndtr(np.minimum.outer(rows[1:], columns[1:])) - ndtr(np.maximum.outer(rows[:-1], columns[:-1]))
    independent = binned_normal(0, n_rows, n_columns)
    at_rho, at_one = (
        ((cells - independent) ** 2 / independent).sum()
        for cells in (binned_normal(rho, n_rows, n_columns), np.maximum(overlap, 0))
    )
    return at_rho / at_one


def phik(table, noise_c=0.0, pedestal=True):
    """The ρ whose binned normal, scaled from the pedestal to the largest possible χ², has the table's χ²."""
    counts, test = np.array(table), chi2_contingency(table, correction=False)
    noise = test.dof + noise_c * math.sqrt(2 * test.dof) if pedestal else 0
    ratio = (test.statistic - noise) / (counts.sum() * (min(counts.shape) - 1) - noise)
    return brentq(lambda rho: normal_ratio(rho, *counts.shape) - ratio, 0, 0.99)


def cell(table, row, column):
    """The ABCD expectation of a cell, its error, and the Z of Linnemann's p with the mid-p correction."""
    a = table[row, column]
    b, c = table[row].sum() - a, table[:, column].sum() - a
    d = table.sum() - a - b - c
    expected = b * c / d
    error = expected * math.sqrt(1 / b + 1 / c + 1 / d)
    tau = expected / error**2
    mid_p = np.mean([betainc(count, expected * tau + 1, 1 / (1 + tau)) for count in (a, a + 1)])
    return expected, error, norm.isf(mid_p)


def multinomial_mean_of_g(table):
    """G / 2 is Σ O ln O over the cells, less that over the margins, plus N ln N; each O is binomial."""
    n, count = table.sum(), np.arange(table.sum() + 1)
    rows, columns = table.sum(axis=1) / n, table.sum(axis=0) / n

    def mean_xlogx(shares):
        return sum(binom.pmf(count, n, share) @ xlogy(count, count) for share in np.ravel(shares))

    return 2 * (
        mean_xlogx(np.outer(rows, columns)) - mean_xlogx(rows) - mean_xlogx(columns) + n * math.log(n)
    )
