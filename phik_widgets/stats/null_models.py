"""The distributions that an observed G is held against. Each gives ln p and ln(1 − p)."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammainc, log_ndtr, ndtr

from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.tails import chi2_log_tails

#: A fit to 2,000 draws cannot tell a smaller f from 0, and at 0 the χ² tail would vanish altogether.
SMALLEST_F = 0.01
_FIT_BINS = 50


def fit_fraction(draws: Floats, n_edof: float) -> float:
    """The paper's f: a binned likelihood fit of h(x|f) to simulated G, with n_edof held fixed."""
    from scipy.optimize import minimize_scalar  # slow to import, and the default test fits nothing

    counts, edges = np.histogram(draws, bins=_FIT_BINS)
    edges[0], edges[-1] = -np.inf, np.inf
    chi2 = np.diff(gammainc(n_edof / 2, np.maximum(edges, 0) / 2))
    gaussian = np.diff(ndtr((edges - n_edof) / math.sqrt(n_edof)))

    def misfit(f: float) -> float:
        return float(-counts @ np.log(f * chi2 + (1 - f) * gaussian + 1e-300))

    best = minimize_scalar(misfit, bounds=(SMALLEST_F, 1), method="bounded").x
    return min((float(best), SMALLEST_F, 1.0), key=misfit)


def modified_chi2_tails(g: Floats, n_edof: Floats, f: Floats) -> tuple[Floats, Floats]:
    """The paper's h(x|f): χ²(n_edof) with weight f, and a normal of variance n_edof."""
    upper, lower = chi2_log_tails(g, n_edof)
    standard = (g - n_edof) / np.sqrt(n_edof)
    with np.errstate(divide="ignore"):
        log_f, log_rest = np.log(f), np.log1p(-f)
    return (
        np.logaddexp(log_f + upper, log_rest + log_ndtr(-standard)),
        np.logaddexp(log_f + lower, log_rest + log_ndtr(standard)),
    )


def shifted_chi2_tails(g: Floats, mean: Floats, variance: Floats, log_table: Floats) -> tuple[Floats, Floats]:
    """The χ² that is shifted to have this mean and variance.

    The observed table is part of its own tail, so p is never less than that table's probability,
    `log_table`. This is what keeps one coincidence of two rare values from looking like a discovery.
    """
    degrees = np.maximum(variance / 2, 1e-9)
    upper, lower = chi2_log_tails(g - mean + degrees, degrees)
    upper, lower = at_least(upper, lower, log_table)
    lower, upper = at_least(lower, upper, log_table)
    # Where every table with these margins has the same G, the data say nothing either way.
    fixed = (variance <= 1e-9 * np.maximum(mean, 1)) & (np.abs(g - mean) < 0.5)
    return np.where(fixed, math.log(0.5), upper), np.where(fixed, math.log(0.5), lower)


def moments_under_design(
    mean: Floats, variance: Floats, n_dof: Floats, effects: DesignEffects, divisor: Floats
) -> tuple[Floats, Floats]:
    """The mean and variance of an effective table's G, from those of independent rows with its margins."""
    mean = effects.sparse_factor * (mean - (1 - effects.small_count_rise) * np.maximum(mean - n_dof, 0))
    # A sparse table of whole rows leaves G little room to vary. One that stands in for many does not.
    dense = 2 * mean**2 / n_dof
    variance = variance + (1 - 1 / divisor) * np.maximum(dense - variance, 0)
    variance = variance + (effects.spread - 1) * np.where(effects.spread > 1, dense, variance)
    return effects.mean * mean, effects.mean**2 * variance


def scaled_chi2_tails(
    g: Floats, mean: Floats, variance: Floats, log_table: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """The tails of a multiple of a shifted χ², which can match the third cumulant of Σ λ χ²₁ too."""
    # The shift would rule out small values that do occur, so below the mean it stops at 0.
    scale = np.where(
        g < mean, np.clip(variance / np.maximum(2 * mean, 1e-12), np.minimum(scale, 1), scale), scale
    )
    return shifted_chi2_tails(g / scale, mean / scale, variance / scale**2, log_table)


def at_least(tail: Floats, other: Floats, log_floor: Floats) -> tuple[Floats, Floats]:
    """Raise one tail to a floor, though never past one half, and keep the other its complement."""
    floor = np.minimum(log_floor, math.log(0.5))
    return np.maximum(tail, floor), np.where(tail < floor, np.log1p(-np.exp(floor)), other)


def monte_carlo_p(draws: Floats, g: float, tolerance: float) -> float:
    """The p of a simulation.

    The observed table counts as one more draw, and p stops short of 1, so that Z is finite.
    """
    hits = int(np.count_nonzero(draws >= g - tolerance))
    return min(hits + 1, len(draws) + 0.5) / (len(draws) + 1)
