"""What a table's own counts say about its G, and the range in which G falls at a given ρ."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from phik_widgets.stats.batch import TableBatch, sum_by
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.matched_curve import FULL_CELL
from phik_widgets.stats.moments import conditional_moments
from phik_widgets.stats.null_models import moments_under_design

#: The chance that each end of the interval leaves out.
TAIL = 0.025
#: A noncentral χ² adds 4 to its variance for each unit of mean. G adds less as ρ grows, and for a 2×2
#: table of equal halves, where it adds most among even margins, about this power of 1 − ρ² as much.
_SATURATION = 0.225
#: The table's own variance takes over where it is clearly larger, as with two rare flags.
_OWN_SHARE = 0.9
#: If the rare levels of both variables lie at the same end, which a sparse table may not reveal, G rises
#: in proportion to ρ. The range allows this share of the steepest such rise, up to so many deviations.
_RISE_SHARE, _MOST_RISE = 0.7, 2.1
#: The mean of G is approximate, by about this much times ρ for each level. That shows among thousands.
_ERROR_PER_LEVEL = 0.1
_SKEW_STEP, _MOST_SKEW = 0.02, 6.0


@cache
def _gamma_quantiles() -> Floats:
    """The lower and the upper quantile of a standardised gamma distribution, at each step of skewness."""
    shape = 4 / np.arange(_SKEW_STEP, _MOST_SKEW + 2 * _SKEW_STEP, _SKEW_STEP) ** 2
    chance = np.array([[TAIL], [1 - TAIL]])
    return np.hstack([ndtri(chance), (gammaincinv(shape, chance) - shape) / np.sqrt(shape)])


def _null_moments(batch: TableBatch, tables: Ints, divisor: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of G for independent variables, for `tables`; 0 for the others."""
    mean, variance = np.zeros((2, len(batch.n)))
    n, sides = batch.n[tables], (batch.rows, batch.columns)
    # Where every cell is full, G is a χ² times Williams' factor, which costs nothing a cell.
    degrees = np.prod([side.sizes[tables] - 1 for side in sides], axis=0)
    unevenness = np.prod([n * side.sum(1 / side.total)[tables] - 1 for side in sides], axis=0)
    mean[tables] = degrees + unevenness / (6 * n)
    variance[tables] = 2 * mean[tables] ** 2 / degrees
    thin = tables[np.prod([side.smallest()[tables] for side in sides], axis=0) < FULL_CELL * n]
    if len(thin):
        mean[thin], variance[thin] = conditional_moments(*batch.whole_margins(thin))
    if batch.effects is not None:
        mean[tables], variance[tables] = moments_under_design(
            mean[tables], variance[tables], degrees, batch.effects.select(tables), divisor[tables]
        )
    return mean, variance


def _log_ratio_variance(batch: TableBatch, log_ratio: Floats) -> Floats:
    """The sum over records of ln²(O / E), less what the rows or the columns explain."""
    terms = batch.observed * log_ratio
    by_rows, by_columns = (
        margin.sum(sum_by(level, terms, len(margin.total)) ** 2 / margin.total)
        for margin, level in ((batch.rows, batch.cell_row), (batch.columns, batch.cell_column))
    )
    return sum_by(batch.cell_table, terms * log_ratio, len(batch.n)) - np.maximum(by_rows, by_columns)


class Evidence(NamedTuple):
    """One entry for each table or set of tables. Every field adds over independent tables."""

    n: Floats
    #: The levels of the variable that has more.
    levels: Floats
    g: Floats
    #: G less its mean for independent variables, and its variance there.
    excess: Floats
    variance: Floats
    #: A quarter of G's variance under the dependence that the table itself shows.
    own_variance: Floats
    log_probability: Floats
    lone_records: Floats
    #: The tables in which neither variable determines the other, and in which at most one does.
    undetermined: Floats
    not_one_to_one: Floats
    #: The tables with enough occupied cells that some odds ratio must be finite.
    with_cycle: Floats
    #: n times the design effect that governs the skewness of chance, and times that along the relation.
    chance_effect: Floats
    axis_effect: Floats

    @classmethod
    def of(cls, batch: TableBatch, tables: Ints, divisor: Floats) -> Evidence:
        """The evidence of every effective table.

        Only `tables`, with two levels on each side, get null moments.
        """
        mean, variance = _null_moments(batch, tables, divisor)
        effects = batch.effects
        g, height, width = batch.g(), batch.rows.sizes, batch.columns.sizes
        occupied = np.bincount(batch.cell_table, minlength=len(batch.n))
        return cls(
            n=batch.n,
            levels=np.maximum(height, width).astype(float),
            g=g,
            excess=g - mean,
            variance=variance,
            own_variance=_log_ratio_variance(batch, np.log(batch.observed / batch.expected)),
            log_probability=batch.log_probability(),
            lone_records=np.bincount(batch.cell_table[batch.observed <= 1], minlength=len(g)).astype(float),
            undetermined=(occupied > np.maximum(height, width)).astype(float),
            not_one_to_one=(occupied > np.minimum(height, width)).astype(float),
            with_cycle=(occupied >= height + width).astype(float),
            chance_effect=batch.n * (1 if effects is None else effects.mean * effects.skew),
            axis_effect=batch.n * (1 if effects is None else effects.mean * effects.along_axis),
        )

    def select(self, entries: Ints) -> Evidence:
        return Evidence(*(field[entries] for field in self))

    def added(self, owner: Ints, n_sets: int) -> Evidence:
        return Evidence(*(sum_by(owner, field, n_sets) for field in self))

    def central_range(self, z: Floats, mean: Floats, linear_variance: Floats) -> tuple[Floats, Floats]:
        """The quantiles of the excess at each z = artanh ρ, given its mean there in a row for each entry.

        They are those of a gamma distribution with the skewness that a noncentral χ² would have.
        """
        own = _OWN_SHARE * self.own_variance / np.maximum(self.g, 1e-9)
        of_chance, of_axis = (
            np.divide(effect, self.n, out=np.ones_like(effect), where=self.n > 0)[:, None]
            for effect in (self.chance_effect, self.axis_effect)
        )
        added = 4 * np.maximum(mean, 0) * np.maximum(np.cosh(z) ** (-2 * _SATURATION), own[:, None]) * of_axis
        added += (_ERROR_PER_LEVEL * np.tanh(z) * self.levels[:, None]) ** 2
        variance = np.maximum(self.variance, 1e-12)[:, None] + added
        deviation = np.sqrt(variance)
        third = 4 * (variance - added) * of_chance + 6 * added * of_axis
        steps = np.minimum(third / (variance * deviation), _MOST_SKEW) / _SKEW_STEP
        step = steps.astype(np.int64)
        lower, upper = (
            mean + deviation * (quantile[step] + (steps - step) * np.diff(quantile)[step])
            for quantile in _gamma_quantiles()
        )
        rise = np.minimum(_RISE_SHARE * z * np.sqrt(self.n)[:, None], _MOST_RISE)
        return lower, upper + rise * np.sqrt(linear_variance)
