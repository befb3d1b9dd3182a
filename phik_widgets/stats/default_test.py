"""The default test: a shifted χ², over which the permutation test has a veto where G is lumpy."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammainc, log_ndtr

from phik_widgets.stats import null_models as null
from phik_widgets.stats.checks import Bools, Floats
from phik_widgets.stats.simulation import MOST_DRAWS, permutation_ps
from phik_widgets.stats.tables_under_test import Tables

#: G takes few distinct values when its variance is below this and some cell expects few records.
_LUMPY_VARIANCE, _FEW_EXPECTED = 30, 5
#: It does too when a few coincidences of rare levels make up most of it. Each adds about variance / mean,
#: which is 2 on a dense table, so their number is about mean² / variance.
_LARGE_JUMP, _FEW_JUMPS = 2.25, 15
#: Its steps still show in a fuller table of few cells, until the smallest expectation times n_dof is this,
_STEPPED_EXPECTED = 100
#: and up to this variance where hardly a cell holds three records, because G then counts pairs.
_STEPPED_VARIANCE, _FEW_TRIPLES = 120, 0.1
#: There p may lie this factor below the permutation test's, whose steps would otherwise cost power.
#: A 5% test then errs at most 6.25% of the time.
_STEPPED_SLACK = 1.25
#: The veto is costly, so it is spared where no threshold is near: below the first p, and above the
#: second unless G is so narrow that the curve can be far off.
_P_CERTAIN, _P_UNREMARKABLE, _ROUGH_VARIANCE = 1e-7, 0.12, 8


def _veto_factor(tables: Tables, mean: Floats, variance: Floats) -> Floats:
    """The share of the permutation test's p that each table's p must reach; 0 where G is smooth."""
    narrow = variance < _LUMPY_VARIANCE
    jumpy = (variance > _LARGE_JUMP * mean) & (mean**2 < _FEW_JUMPS * variance)
    lumpy = (narrow | jumpy) & (tables.smallest_expected < _FEW_EXPECTED)
    stepped = narrow & (tables.smallest_expected * tables.n_dof < _STEPPED_EXPECTED)
    stepped |= (variance < _STEPPED_VARIANCE) & (tables.expected_triples < _FEW_TRIPLES)
    return np.where(lumpy, 1.0, stepped / _STEPPED_SLACK)


def _few_coincidences_suffice(tables: Tables, mean: Floats, variance: Floats) -> Bools:
    """Whether chance meetings of rare values could give this G, however unlikely the curve finds it.

    One can add 2 ln N to G. Several are roughly a Poisson number of equal jumps.
    """
    jump = np.maximum(variance, 1e-12) / np.maximum(mean, 1e-12)
    several = gammainc(np.maximum(tables.g / jump, 1), np.maximum(mean, 0) / jump) > _P_CERTAIN
    return (tables.g - mean < 2 * np.log(tables.n)) | several


def _tilt(g: float, mean: float, variance: float) -> float:
    """The exponential tilt that moves the mean of G to g: the lesser of a χ²'s and a Poisson count's."""
    if not g > mean > 0 or variance <= 0:
        return 0.0
    return min((g - mean) / (2 * (g - mean) + variance), math.log(g / mean) * mean / variance)


def default_tails(
    tables: Tables, n_simulations: int | None, least_z: float = -math.inf
) -> tuple[Floats, Floats, Floats]:
    """ln p, ln(1 − p) and the mean of G for each table."""
    mean, variance = tables.moments()
    upper, lower, n_edof = tables.smooth_tails(mean, variance)
    # A smooth curve understates the tail of a lumpy G, so there the permutation test has a veto.
    factor = _veto_factor(tables, mean, variance)
    certain = (upper < math.log(_P_CERTAIN)) & ~_few_coincidences_suffice(tables, mean, variance)
    remarkable = upper < np.where(variance < _ROUGH_VARIANCE, lower, math.log(_P_UNREMARKABLE))
    # The veto can only lower Z.
    remarkable &= upper <= log_ndtr(-least_z)
    vetoed, tails = np.flatnonzero((factor > 0) & remarkable & ~certain), []
    for index in vetoed.tolist():
        g, tilt = tables.g[index], _tilt(tables.g[index], mean[index], variance[index])
        tails.append(tables.sampler(index).permutation_tail(g, tilt, n_simulations or MOST_DRAWS))
    log_veto = np.full_like(upper, -np.inf)
    with np.errstate(divide="ignore"):
        log_veto[vetoed] = np.log(permutation_ps(tails, tables.checkpoint) * factor[vetoed])
    return (*null.at_least(upper, lower, log_veto), n_edof)
