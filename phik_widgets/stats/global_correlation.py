"""Global φK: how well all the other variables together account for each one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phik_widgets.errors import DataError
from phik_widgets.stats.checks import Floats

#: An eigenvalue below this is lost in the 1e-6 to which φK itself is computed.
_SINGULAR = 1e-6


@dataclass(frozen=True, eq=False)
class GlobalPhik:
    """The result of `global_phik`.

    Attributes
    ----------
    values : numpy.ndarray
        From 0 to 1, for each variable.
    regularised : bool
        True when the matrix had gaps or was not positive definite, so the paper's formula did not apply.

    Examples
    --------
    >>> global_phik([[1, 1], [1, 1]]).regularised
    True
    """

    values: Floats
    regularised: bool


def _as_matrix(matrix: ArrayLike) -> Floats:
    try:
        phik = np.array(matrix, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"matrix must be a square array of numbers: {error}") from error
    square = phik.ndim == 2 and phik.shape[0] == phik.shape[1] > 0
    if not square or not np.allclose(phik, phik.T, equal_nan=True):
        raise DataError(
            f"matrix must be square and symmetric, as phik_matrix gives it; got shape {phik.shape}."
        )
    if (np.abs(phik) > 1 + _SINGULAR).any():
        raise DataError("matrix holds a value beyond 1, so it is no correlation matrix. Pass φK, not Z.")
    return np.clip(phik, -1, 1)


def global_phik(matrix: ArrayLike, *, within_noise: ArrayLike | None = None) -> GlobalPhik:
    """The global correlation g = √(1 − 1 / (C⁻¹)ₖₖ) of each variable of a φK matrix.

    Where that formula does not apply, each variable is instead ridge-regressed on the others, with a
    ridge of twice the most negative eigenvalue and with unknown pairs as 0. The result is never below
    the variable's strongest pair, and NaN only for a variable with no known pair.

    Parameters
    ----------
    matrix : array_like
        A symmetric φK matrix, with NaN for unknown pairs.
    within_noise : array_like, optional
        Marks pairs that cannot be told from noise. The regression takes them as 0, because hundreds of
        small chance values would add up to a large one.

    Returns
    -------
    GlobalPhik
        The `values`, and whether they are `regularised`.

    Examples
    --------
    >>> global_phik([[1, 0.6], [0.6, 1]]).values.round(3)
    array([0.6, 0.6])
    """
    phik = _as_matrix(matrix)
    identity = np.eye(len(phik))
    np.fill_diagonal(phik, np.nan)
    strongest = np.fmax.reduce(np.abs(phik), axis=1)
    np.fill_diagonal(phik, 1)
    regularised = bool(np.isnan(phik).any() or np.linalg.eigvalsh(phik)[0] < _SINGULAR)
    ridge = 0.0
    if regularised:
        phik = np.nan_to_num(phik)
        if within_noise is not None:
            phik[np.asarray(within_noise, dtype=bool) & (identity == 0)] = 0
        ridge = max(0.0, -2 * np.linalg.eigvalsh(phik)[0]) + _SINGULAR
    explained = 1 + ridge - 1 / np.diag(np.linalg.inv(phik + ridge * identity))
    return GlobalPhik(np.maximum(np.sqrt(np.clip(explained, 0, 1)), strongest), regularised)
