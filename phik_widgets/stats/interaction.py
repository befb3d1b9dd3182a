"""Whether a pair's relation differs between groups: the G-test of no three-way interaction.

The textbook χ² is far off once some cells expect only a few records, which with binned columns is
usual. So G is held against a shifted χ² whose mean and variance are added up cell by cell.
Every array here has the axes (pair, group, row, column), and may be padded with empty levels.
"""

from __future__ import annotations

import math
from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import gammaln, xlogy

from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Checkpoint, Floats, keep_going
from phik_widgets.stats.groups import GroupTest
from phik_widgets.stats.tails import chi2_log_tails, z_from_log_tails

_LEVEL_AXES = (1, 2, 3)
_SUM_ALONG = {1: "pgij->pij", 2: "pgij->pgj", 3: "pgij->pgi"}
_MOST_ROUNDS, _SWEEPS_A_ROUND = 100, 4
#: Fitting stops when what G has still to fall is this small a part of its spread, or of a plain excess.
_TOLERANCE = 0.02
#: Exact leverages cost a matrix inverse. They are spared past this size, and past a Z that settles it.
_MOST_PARAMETERS, _CERTAIN_Z = 300, 10.0
#: From this expectation on, a cell's mean deviance follows its series in 1 / expectation.
_FULL_CELL = 10.0
#: The test needs this many degrees of freedom in cells that expect a record or more.
_FEWEST_DEGREES = 0.5
_TINY = 1e-300


def _deviance(observed: Floats, fitted: Floats) -> Floats:
    return np.asarray(2 * (observed * np.log((observed + _TINY) / (fitted + _TINY))).sum(axis=_LEVEL_AXES))


def _line_sums(cells: Floats, axis: int) -> Floats:
    # einsum is several times quicker than sum along short axes.
    sums: Floats = np.einsum(_SUM_ALONG[axis], cells)
    return sums.reshape(*cells.shape[:axis], 1, *cells.shape[axis + 1 :])


def fit_common_relation(tables: Floats, checkpoint: Checkpoint = keep_going) -> tuple[Floats, Floats]:
    """The fit to all three two-way margins, by iterative proportional fitting, and its G.

    Where a fitted count tends to 0, G falls only as 1 / sweeps. Twice what that leaves to fall is taken
    off a G that has not settled, so that a slow fit never passes for a difference between the groups.
    """
    fitted, g = np.ones_like(tables), np.full(len(tables), np.inf)
    active = np.arange(len(tables))
    for rounds in range(1, _MOST_ROUNDS + 1):
        checkpoint()
        observed, current = tables[active], fitted[active]
        margins = {axis: _line_sums(observed, axis) for axis in _LEVEL_AXES}
        for axis in _LEVEL_AXES * _SWEEPS_A_ROUND:
            current *= margins[axis] / (_line_sums(current, axis) + _TINY)
        reached = _deviance(observed, current)
        remaining = (g[active] - reached) * rounds
        fitted[active], g[active] = current, reached
        excess = np.maximum(reached - np.count_nonzero(current, axis=_LEVEL_AXES), 0)
        unsettled = remaining > _TOLERANCE * (np.sqrt(np.maximum(reached, 1)) + excess)
        active, remaining = active[unsettled], remaining[unsettled]
        if not len(active):
            break
    g[active] -= 2 * remaining
    return fitted, np.maximum(g, 0)


def exact_freedom(fitted: Floats) -> Floats:
    """One less the leverage of each cell. Over a pair's fitted cells these add up to the degrees of freedom.

    The information matrix is inverted block by block, longest axes first, so that only a small one is left.
    """
    order = (0, *sorted(_LEVEL_AXES, key=lambda axis: -fitted.shape[axis]))
    weight = fitted.transpose(order)
    pairs, height, width, depth = weight.shape
    share = weight / (_line_sums(weight, 3) + _TINY)
    # Centring along the depth eliminates the height × width parameters. The ridge stands in for constraints.
    spread = weight[..., None] * (np.eye(depth) - share[..., None, :])
    ridge = (1e-6 + 1e-8 * weight.max(axis=_LEVEL_AXES))[:, None, None, None] * np.eye(depth)
    own = spread.sum(axis=2) + ridge
    coupling = spread.transpose(0, 1, 3, 2, 4).reshape(pairs, height, depth, width * depth)
    regression = np.linalg.solve(own, coupling)
    across = np.einsum("pjkl,jm->pjkml", spread.sum(axis=1) + ridge, np.eye(width))
    across = np.linalg.inv(
        across.reshape(pairs, width * depth, -1) - (coupling.swapaxes(2, 3) @ regression).sum(axis=1)
    )
    across = (across + across.swapaxes(1, 2)) / 2
    mixed = -regression @ across[:, None]
    down = np.linalg.inv(own) - mixed @ regression.swapaxes(2, 3)
    mixed = mixed.reshape(pairs, height, depth, width, depth).swapaxes(2, 3)
    across = np.einsum("pjkjl->pjkl", across.reshape(pairs, width, depth, width, depth))
    covariance = down[:, :, None] + across[:, None] + mixed + mixed.swapaxes(3, 4)
    with_mean = np.einsum("pijkl,pijl->pijk", covariance, share)
    centred = np.einsum("pijkk->pijk", covariance) - 2 * with_mean + _line_sums(with_mean * share, 3)
    return np.asarray(np.clip(1 - share - weight * centred, 0, 1).transpose(np.argsort(order)))


def _mean_deviance(expected: Floats, freedom: Floats, crowding: Floats) -> Floats:
    """The mean deviance of each cell.

    A cell is taken as the binomial with its mean and variance, plus the rest of Williams' correction.
    """
    leverage = np.clip(1 - freedom, 1e-9, 1 - 1e-9)
    mean = freedom * (1 + (1 + leverage + 1 / np.maximum(expected, 1)) / (6 * np.maximum(expected, 1)))
    thin = expected < _FULL_CELL
    count, chance = expected[thin], leverage[thin]
    # E[O ln O] = E[O] E[ln(1 + O′)] with one trial fewer, and Frullani's integral gives that logarithm
    # for any number of trials, whole or not.
    step = 0.75
    nodes = np.exp(np.arange(-15, 3.1, step))
    fewer = np.maximum(count / chance - 1, 0)[:, None]
    logarithm = -np.expm1(fewer * np.log1p(chance[:, None] * np.expm1(-nodes))) * np.exp(-nodes) * step
    mean[thin] = np.maximum(2 * count * (logarithm.sum(axis=1) - np.log(count)), 0)
    return np.asarray(mean + freedom * (crowding - 1 - leverage) * expected / (6 * expected**2 + 3))


@cache
def _poisson_curves() -> tuple[Floats, Floats, Floats]:
    """Against ln(expectation): the slope of a Poisson cell's deviance on its count, and the variance left."""
    log_expected = np.linspace(-20, 5, 251)
    expected, count = np.exp(log_expected), np.arange(300.0)[:, None]
    chance = np.exp(count * log_expected - expected - gammaln(count + 1))
    deviance = 2 * (xlogy(count, count / expected) - count + expected)
    deviance -= (chance * deviance).sum(axis=0)
    slope = (chance * deviance * (count - expected)).sum(axis=0) / expected
    return log_expected, slope, (chance * (deviance - slope * (count - expected)) ** 2).sum(axis=0)


def _test(
    g: Floats, fitted: Floats, freedom: Floats, crowding: Floats, unevenness: Floats
) -> tuple[Floats, Floats]:
    """Z and the mean of G. `unevenness` holds the `spread` of the design effects, and their `skew`."""
    free = (fitted > 1e-8) & (freedom > 1e-6)
    pair, expected, freedom = np.nonzero(free)[0], fitted[free], freedom[free]

    def total(values: Floats) -> Floats:
        return np.bincount(pair, values, len(g)).astype(np.float64)

    grid, slopes, variances = _poisson_curves()
    # What is linear in the counts varies only as far as the fixed margins leave it room.
    weight, slope = fitted * free, np.zeros_like(fitted)
    slope[free] = np.interp(np.log(expected), grid, slopes)
    lines = {axis: _line_sums(weight, axis) + _TINY for axis in _LEVEL_AXES}
    for axis in _LEVEL_AXES * 2:
        slope -= _line_sums(weight * slope, axis) / lines[axis]
    variance = freedom * np.interp(np.log(expected), grid, variances) + expected * slope[free] ** 2
    mean = _mean_deviance(expected, freedom, crowding[free])
    # Levels and groups of few records widen G. These two terms were set by simulation, on the safe side.
    smallness = [
        1 / np.maximum(fitted.sum(axis=axes, keepdims=True), 2) for axes in combinations(_LEVEL_AXES, 2)
    ]
    variance = total(variance * (1 + 4 * np.asarray(sum(smallness))[free]))
    mean = total(mean * (1 + 3 * np.asarray(sum(part**2 for part in smallness))[free]))
    spread, skew = unevenness
    degrees = np.maximum(variance * spread / skew**2 / 2, 1e-9)
    z = z_from_log_tails(*chi2_log_tails((g - mean) / skew + degrees, degrees))
    return np.where(total(freedom * (expected >= 1)) >= _FEWEST_DEGREES, z, np.nan), mean


def no_interaction_test(
    tables: Floats, checkpoint: Checkpoint = keep_going, effects: DesignEffects | None = None
) -> GroupTest:
    """Test whether the relation differs between groups.

    Groups that differ only in size and margins do not count as different. NaN where too sparse. The `effects`
    have the axes (pair, group).
    """
    unevenness = np.ones((2, len(tables)))
    if effects is not None:
        tables = tables / effects.mean[..., None, None]
        unevenness = np.array([effects.spread.mean(axis=1), effects.skew.mean(axis=1)])
    fitted, g = fit_common_relation(tables, checkpoint)
    by_group, by_row, by_column = (fitted / (_line_sums(fitted, axis) + _TINY) for axis in _LEVEL_AXES)
    # This is exact for independent variables, and otherwise a little too large, which is the safe side.
    freedom = (1 - by_group) * (1 - by_row) * (1 - by_column)
    crowding = (1 + by_group) * (1 + by_row) * (1 + by_column)
    z, mean = _test(g, fitted, freedom, crowding, unevenness)
    close, parameters = np.flatnonzero(z < _CERTAIN_Z), math.prod(sorted(tables.shape[1:])[:2])
    if len(close) and parameters <= _MOST_PARAMETERS:
        checkpoint()
        freedom = exact_freedom(fitted[close])
        z[close], mean[close] = _test(g[close], fitted[close], freedom, crowding[close], unevenness[:, close])
    return GroupTest(z, g - mean)
