"""The significance of each cell's excess or deficit, against an estimate that leaves that cell out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr

from phik_widgets.errors import DataError
from phik_widgets.stats.checks import Floats, as_table, one_of
from phik_widgets.stats.tails import chi2_log_tails, log_betainc, z_from_log_tails

CI_METHODS = ("poisson", "exact_poisson")


@dataclass(frozen=True, eq=False)
class Outliers:
    """The result of `outliers`: arrays in the table's shape.

    All are NaN for a cell whose row and column hold every record.

    Attributes
    ----------
    expected, expected_error : numpy.ndarray
        The paper's estimate from the other cells, B C / D, and its error.
    p : numpy.ndarray
        The mid-p chance of this many records or more.
    z : numpy.ndarray
        Positive for an excess, negative for a deficit.

    Examples
    --------
    >>> print(outliers([[30, 10], [10, 20]]).expected[0, 0])
    5.0
    """

    expected: Floats
    expected_error: Floats
    p: Floats
    z: Floats


def _count_error(count: Floats, ci_method: str) -> Floats:
    if ci_method == "poisson":
        return np.sqrt(np.maximum(count, 1))
    # Half the width of Garwood's central interval that covers one standard deviation each way.
    tail = ndtr(-1.0)
    low = np.where(count > 0, gammaincinv(np.maximum(count, 1), tail), 0)
    return np.asarray((gammaincinv(count + 1, 1 - tail) - low) / 2, dtype=np.float64)


def _log_tails(count: Floats, expected: Floats, error: Floats) -> tuple[Floats, Floats]:
    """ln P(X ≥ count) and ln P(X < count) by Linnemann's formula, with the first three corrections."""
    upper, lower = np.zeros_like(count), np.full_like(count, -np.inf)
    uncertain, exact = (count > 0) & (error > 0), (count > 0) & (error == 0)
    mean = np.where(expected > 0, expected, error)[uncertain]
    tau = mean / error[uncertain] ** 2
    upper[uncertain] = log_betainc(count[uncertain], mean * tau + 1, 1 / (1 + tau))
    lower[uncertain] = log_betainc(mean * tau + 1, count[uncertain], tau / (1 + tau))
    lower[exact], upper[exact] = chi2_log_tails(2 * expected[exact], 2 * count[exact])
    return upper, lower


def cell_z(observed: Floats, expected: Floats, error: Floats) -> Floats:
    """Z of Lancaster's mid-p: the mean of the tails with and without the observed count."""
    with_count, without = _log_tails(observed, expected, error), _log_tails(observed + 1, expected, error)
    upper, lower = (np.logaddexp(a, b) - math.log(2) for a, b in zip(with_count, without, strict=True))
    return z_from_log_tails(upper, lower)


def outliers(table: ArrayLike, *, CI_method: str = "poisson") -> Outliers:
    """Each cell's expected count, its error, and the significance of the difference.

    With B the rest of a cell's row, C the rest of its column and D everything else, the expectation
    is B C / D. Its error follows from the Poisson errors of the three.

    Parameters
    ----------
    table : array_like
        Whole-number counts of two variables.
    CI_method : {"poisson", "exact_poisson"}, default "poisson"
        "poisson" takes √Q as the error of a count Q, and 1 for 0. "exact_poisson" takes half the width
        of the exact 68% interval.

    Returns
    -------
    Outliers
        The arrays `expected`, `expected_error`, `p` and `z`.

    Examples
    --------
    >>> outliers([[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]]).z[0].round(2)
    array([ 5.83, -1.37, -4.36])
    """
    observed = as_table(table, whole=True)
    one_of("CI_method", CI_method, CI_METHODS)
    if observed.ndim != 2:
        raise DataError(f"Cell significance needs a two-way table; this one has shape {observed.shape}.")
    return cell_outliers(observed, CI_method)


def cell_outliers(observed: Floats, ci_method: str, effects: Floats | float = 1.0) -> Outliers:
    """The outliers of a table. Each cell is judged on the counts divided by its own design effect."""
    b = observed.sum(axis=1, keepdims=True) - observed
    c = observed.sum(axis=0, keepdims=True) - observed
    d = observed.sum() - observed - b - c
    # Sums of weights can leave a rounding error where no row is.
    known = d > 1e-13 * observed.sum()
    effect = np.broadcast_to(effects, observed.shape)[known]
    a, b, c, d = (np.maximum(count[known], 0) / effect for count in (observed, b, c, d))
    error_b, error_c, error_d = (_count_error(count, ci_method) for count in (b, c, d))
    expected = b * c / d
    error = np.sqrt((error_b * c) ** 2 + (error_c * b) ** 2 + (error_d * expected) ** 2) / d
    # With B = C = 0 the first-order error vanishes and a single record would be infinitely
    # significant. The second-order term keeps Z in proportion to the evidence.
    z = cell_z(a, expected, np.where(error > 0, error, error_b * error_c / d))
    arrays = np.full((4, *observed.shape), np.nan)
    arrays[:, known] = expected * effect, error * effect, ndtr(-z), z
    arrays.flags.writeable = False
    return Outliers(*arrays)
