"""φK and Cramér's φ."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from phik_widgets.errors import DataError
from phik_widgets.stats.checks import Floats, as_table, margins_of, real_number
from phik_widgets.stats.multiway import multiway_rho
from phik_widgets.stats.normal_curve import chi2_at_one, rho_from_ratio


def noise_pedestal(n_sdof: Floats, noise_c: float) -> Floats:
    degrees = np.maximum(n_sdof, 0.0)
    pedestal: Floats = degrees + noise_c * np.sqrt(2 * degrees)
    return pedestal


def _ratio(chi2: Floats, n: Floats, n_rows: Floats, n_columns: Floats, pedestal: Floats) -> Floats:
    """How far χ² has come from the pedestal to its maximum."""
    levels = np.minimum(n_rows, n_columns)
    room = n * (levels - 1) - pedestal
    return np.asarray(
        np.divide(chi2 - pedestal, room, out=np.zeros_like(room), where=(room > 0) & (levels > 1))
    )


def phik_from_chi2(chi2: Floats, n: Floats, n_rows: Floats, n_columns: Floats, pedestal: Floats) -> Floats:
    """φK of many two-way tables at once; NaN where an axis has fewer than two levels."""
    ratio = _ratio(chi2, n, n_rows, n_columns, pedestal)
    return np.where(np.minimum(n_rows, n_columns) > 1, rho_from_ratio(ratio, n_rows, n_columns), np.nan)


def normal_chi2(chi2: Floats, n: Floats, n_rows: Floats, n_columns: Floats, pedestal: Floats) -> Floats:
    """The χ² per record of the binned normal whose ρ is φK. Unlike φK, it needs no curve."""
    ratio = np.maximum(_ratio(chi2, n, n_rows, n_columns, pedestal), 0)
    shapes = np.sort([n_rows, n_columns], axis=0).T.astype(np.int64)[ratio > 0]
    ratio[ratio > 0] *= [chi2_at_one(tuple(shape)) for shape in shapes.tolist()]
    return np.asarray(ratio)


def independent_table(margins: list[Floats]) -> Floats:
    """The paper's dependent frequency estimates: the product of the margins."""
    n = margins[0].sum()
    return reduce(np.multiply.outer, [margin / n for margin in margins[1:]], margins[0])


def _pearson_chi2(observed: Floats, expected: Floats) -> float:
    possible = expected > 0
    difference = (observed - expected)[possible]
    return float(difference @ (difference / expected[possible]))


def _given_expectation(expected: ArrayLike, observed: Floats) -> Floats:
    given = as_table(expected, whole=False, name="expected")
    if given.shape != observed.shape:
        raise DataError(f"expected has shape {given.shape}, but the table has {observed.shape}. Align them.")
    impossible = np.argwhere((given == 0) & (observed > 0))
    if len(impossible):
        raise DataError(
            f"expected is 0 in cell {tuple(impossible[0].tolist())}, where records were observed, so χ² is "
            "infinite. Give that cell a small positive expectation, or merge it with a neighbour."
        )
    return given * float(observed.sum() / given.sum())


def phik(
    table: ArrayLike,
    noise_c: float = 0.0,
    *,
    noise_correction: bool = True,
    expected: ArrayLike | None = None,
) -> float:
    """φK of a count table with two or more axes.

    φK is the ρ at which a binned normal of the table's shape gives the table's χ², once that normal's
    χ² is scaled to run from the noise pedestal n_sdof + c √(2 n_sdof) to N min(r − 1, k − 1).

    Parameters
    ----------
    table : array_like
        Counts, taken as given: an empty level is part of the shape and lowers n_sdof.
    noise_c : float, default 0.0
        The paper's c, which raises the pedestal by that many standard deviations.
    noise_correction : bool, default True
        False removes the pedestal.
    expected : array_like, optional
        A table to compare with in place of the product of the margins. It is scaled to the observed total.

    Returns
    -------
    float
        From 0 to 1, or NaN when a variable takes only one value.

    Examples
    --------
    >>> round(phik([[10, 2], [3, 15]]), 4)
    0.8478
    """
    observed = as_table(table, whole=False)
    noise_c = real_number("noise_c", noise_c, 0)
    margins = margins_of(observed)
    reference = independent_table(margins) if expected is None else _given_expectation(expected, observed)
    if min(np.count_nonzero(margin) for margin in margins_of(reference)) < 2:
        return math.nan
    chi2 = _pearson_chi2(observed, reference)
    n_sdof = np.count_nonzero(reference) - sum(size - 1 for size in observed.shape) - 1
    pedestal = noise_pedestal(np.array([n_sdof * noise_correction], float), noise_c)
    if observed.ndim > 2:
        return multiway_rho(chi2, pedestal.item(), margins_of(reference))
    summary = np.array([[chi2, observed.sum(), *observed.shape]]).T
    return float(phik_from_chi2(summary[0], summary[1], summary[2], summary[3], pedestal).item())


def cramers_phi(table: ArrayLike) -> float:
    """Cramér's φ, √(χ² / (N min(r − 1, k − 1))), over the occupied levels of a two-way table.

    Parameters
    ----------
    table : array_like
        Counts of two variables.

    Returns
    -------
    float
        From 0 to 1, or NaN when a variable takes only one value.

    Examples
    --------
    >>> cramers_phi([[5, 0], [0, 5]])
    1.0
    """
    observed = as_table(table, whole=False)
    if observed.ndim != 2:
        raise DataError(f"Cramér's φ needs a two-way table; this one has shape {observed.shape}.")
    margins = margins_of(observed)
    levels = min(np.count_nonzero(margin) for margin in margins)
    if levels < 2:
        return math.nan
    chi2 = _pearson_chi2(observed, independent_table(margins))
    return min(1.0, math.sqrt(chi2 / (observed.sum() * (levels - 1))))
