"""The G-test of independence: the paper's procedures, and a default that holds on sparse tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln, ndtr, xlogy

from phik_widgets.stats import _null_models as null
from phik_widgets.stats._batch import TableBatch
from phik_widgets.stats._checks import (
    Bools,
    Checkpoint,
    Floats,
    as_table,
    keep_going,
    margins_of,
    one_of,
    whole_number,
)
from phik_widgets.stats._correlation import independent_table
from phik_widgets.stats._moments import conditional_moments, mean_g
from phik_widgets.stats._simulation import MOST_DRAWS, NullSampler
from phik_widgets.stats._tails import chi2_log_tails, z_from_log_tails

SAMPLINGS = ("auto", "multinomial", "rows", "columns", "hypergeometric")
METHODS = ("hybrid", "asymptotic", "monte_carlo")
FEWEST_SIMULATIONS, MOST_SIMULATIONS = 10, 1_000_000

#: The paper fits f, from `DEFAULT_DRAWS` simulations, below this many records a cell.
SPARSE_BELOW = 4
DEFAULT_DRAWS = 2000
_MULTIWAY_DRAWS = 4000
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


@dataclass(frozen=True)
class Significance:
    """The outcome of a test of independence. All of it is NaN when a variable takes only one value."""

    #: The one-sided normal score of p. It stays finite where p underflows to 0.
    z: float
    p: float
    #: The observed G = 2 Σ O ln(O / E).
    g: float
    #: The mean of G for independent variables; the textbook count for the asymptotic method.
    n_edof: float
    #: The weight of χ² in the paper's h(x|f). NaN where the test does not use h.
    f: float


class Procedure(NamedTuple):
    sampling: str = "auto"
    method: str = "hybrid"
    n_simulations: int | None = None
    seed: int = 0


class _Tables(Protocol):
    """What the procedures need to know of some tables, each with two levels or more on every axis."""

    n: Floats
    g: Floats
    n_dof: Floats
    records_per_cell: Floats
    smallest_expected: Floats
    #: The expected number of sets of three records that share a cell.
    expected_triples: Floats
    log_probability: Floats

    def sampler(self, index: int) -> NullSampler: ...

    def mean(self) -> Floats: ...

    def moments(self) -> tuple[Floats, Floats]: ...


def _triples(count: Floats) -> Floats:
    return count * (count - 1) * (count - 2) / 6


class _TwoWay:
    def __init__(self, batch: TableBatch, procedure: Procedure, checkpoint: Checkpoint) -> None:
        self.testable = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
        self._rows, self._columns = batch.rows.select(self.testable), batch.columns.select(self.testable)
        self._procedure, self._checkpoint = procedure, checkpoint
        self.n = n = batch.n[self.testable]
        self.g = batch.g()[self.testable]
        self.n_dof: Floats = (self._rows.sizes - 1.0) * (self._columns.sizes - 1.0)
        self.records_per_cell: Floats = n / (self._rows.sizes * self._columns.sizes)
        self.smallest_expected: Floats = self._rows.smallest() * self._columns.smallest() / n
        in_rows, in_columns = (margin.sum(_triples(margin.total)) for margin in (self._rows, self._columns))
        self.expected_triples: Floats = in_rows * in_columns / np.maximum(_triples(n), 1)
        self.log_probability = batch.log_probability()[self.testable]

    def sampler(self, index: int) -> NullSampler:
        margins = [self._rows.of(index), self._columns.of(index)]
        return NullSampler(margins, self._procedure.sampling, self._procedure.seed, self._checkpoint)

    def mean(self) -> Floats:
        return mean_g(self._rows, self._columns, self._procedure.sampling)

    def moments(self) -> tuple[Floats, Floats]:
        return conditional_moments(self._rows, self._columns)


class _MultiWay:
    """One table of three or more variables. Its moments come from simulation."""

    def __init__(self, table: Floats, procedure: Procedure) -> None:
        self._margins = [margin[margin > 0] for margin in margins_of(table)]
        self._procedure = procedure
        n, sizes = table.sum(), [len(margin) for margin in self._margins]
        self.n = np.array([n])
        occupied = table > 0
        expected = independent_table(margins_of(table))
        self.g = np.array([max(0.0, 2 * xlogy(table[occupied], table[occupied] / expected[occupied]).sum())])
        self.n_dof = np.array([math.prod(sizes) - sum(sizes) + len(sizes) - 1.0])
        self.records_per_cell = np.array([n / math.prod(sizes)])
        self.smallest_expected = np.array([expected[expected > 0].min()])
        triples = np.maximum(_triples(self.n), 1)
        self.expected_triples = triples * np.prod([_triples(m).sum() / triples for m in self._margins])
        orderings = sum(gammaln(margin + 1).sum() for margin in self._margins) - gammaln(table + 1).sum()
        self.log_probability = np.array([orderings - (table.ndim - 1) * gammaln(n + 1)])

    def sampler(self, index: int) -> NullSampler:
        return NullSampler(self._margins, self._procedure.sampling, self._procedure.seed, keep_going)

    def mean(self) -> Floats:
        return self.moments()[0]

    def moments(self) -> tuple[Floats, Floats]:
        draws = self.sampler(0).draw(self._procedure.n_simulations or _MULTIWAY_DRAWS)
        return np.array([draws.mean()]), np.array([draws.var(ddof=1)])


def _veto_factor(tables: _Tables, mean: Floats, variance: Floats) -> Floats:
    """The share of the permutation test's p that each table's p must reach; 0 where G is smooth."""
    narrow = variance < _LUMPY_VARIANCE
    jumpy = (variance > _LARGE_JUMP * mean) & (mean**2 < _FEW_JUMPS * variance)
    lumpy = (narrow | jumpy) & (tables.smallest_expected < _FEW_EXPECTED)
    stepped = narrow & (tables.smallest_expected * tables.n_dof < _STEPPED_EXPECTED)
    stepped |= (variance < _STEPPED_VARIANCE) & (tables.expected_triples < _FEW_TRIPLES)
    return np.where(lumpy, 1.0, stepped / _STEPPED_SLACK)


def _few_coincidences_suffice(tables: _Tables, mean: Floats, variance: Floats) -> Bools:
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


def _calibrated(tables: _Tables, procedure: Procedure) -> tuple[Floats, Floats, Floats]:
    mean, variance = tables.moments()
    upper, lower = null.shifted_chi2_tails(tables.g, mean, variance, tables.log_probability)
    # A smooth curve understates the tail of a lumpy G, so there the permutation test has a veto.
    factor = _veto_factor(tables, mean, variance)
    certain = (upper < math.log(_P_CERTAIN)) & ~_few_coincidences_suffice(tables, mean, variance)
    remarkable = upper < np.where(variance < _ROUGH_VARIANCE, lower, math.log(_P_UNREMARKABLE))
    log_veto = np.full_like(upper, -np.inf)
    for index in np.flatnonzero((factor > 0) & remarkable & ~certain).tolist():
        tilt = _tilt(tables.g[index], mean[index], variance[index])
        p = tables.sampler(index).permutation_p(tables.g[index], tilt, procedure.n_simulations or MOST_DRAWS)
        if p > 0:
            log_veto[index] = math.log(p * factor[index])
    return (*null.at_least(upper, lower, log_veto), mean)


def _test(tables: _Tables, procedure: Procedure) -> Floats:
    """One row for each table, holding the fields of `Significance`."""
    g, f = tables.g, np.full_like(tables.g, np.nan)
    n_draws = procedure.n_simulations or DEFAULT_DRAWS
    if procedure.method == "asymptotic":
        n_edof = tables.n_dof
        upper, lower = chi2_log_tails(g, n_edof)
    elif procedure.method == "monte_carlo":
        n_edof, p = np.empty_like(g), np.empty_like(g)
        for index in range(len(g)):
            sampler = tables.sampler(index)
            draws = sampler.draw(n_draws)
            n_edof[index], p[index] = draws.mean(), null.monte_carlo_p(draws, g[index], sampler.tolerance())
        upper, lower = np.log(p), np.log1p(-p)
    elif procedure.sampling == "auto":
        upper, lower, n_edof = _calibrated(tables, procedure)
    else:
        n_edof, f = tables.mean(), np.ones_like(g)
        for index in np.flatnonzero(tables.records_per_cell < SPARSE_BELOW).tolist():
            f[index] = null.fit_fraction(tables.sampler(index).draw(n_draws), n_edof[index])
        upper, lower = null.modified_chi2_tails(g, n_edof, f)
    z = z_from_log_tails(upper, lower)
    return np.column_stack([z, ndtr(-z), g, n_edof, f])


def significance_of_batch(
    batch: TableBatch, procedure: Procedure, checkpoint: Checkpoint = keep_going
) -> Floats:
    """One row for each table of the batch, holding the fields of `Significance`."""
    tables = _TwoWay(batch, procedure, checkpoint)
    rows = np.full((len(batch.n), 5), np.nan)
    if len(tables.testable):
        rows[tables.testable] = _test(tables, procedure)
    return rows


def significance(
    table: ArrayLike,
    sampling: str = "auto",
    method: str = "hybrid",
    seed: int = 0,
    *,
    n_simulations: int | None = None,
) -> Significance:
    """Test whether the variables of a count table, with two or more axes, are independent.

    Args:
        table: Whole-number counts. Empty levels are ignored.
        sampling: "auto" holds every margin fixed and takes G ~ μ − σ²/2 + χ²(σ²/2), with the mean
            and variance of G. "multinomial", "rows", "columns" and "hypergeometric" give the paper's
            h(x|f) with no margin, the first, the last or all of them fixed.
        method: "hybrid" as above, "asymptotic" for χ²((r − 1)(k − 1)), or "monte_carlo" for the share
            of simulated tables whose G is at least as large.
        seed: The same seed and margins give the same simulations.
        n_simulations: The number of tables, where any are simulated. None follows the method's rule.

    >>> round(significance([[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]]).z, 1)
    6.1
    """
    observed = as_table(table, whole=True)
    if n_simulations is not None:
        n_simulations = whole_number("n_simulations", n_simulations, FEWEST_SIMULATIONS, MOST_SIMULATIONS)
    procedure = Procedure(
        one_of("sampling", sampling, SAMPLINGS),
        one_of("method", method, METHODS),
        n_simulations,
        whole_number("seed", seed, 0),
    )
    if min(np.count_nonzero(margin) for margin in margins_of(observed)) < 2:
        return Significance(*[math.nan] * 5)
    if observed.ndim == 2:
        rows = significance_of_batch(TableBatch.of(observed), procedure)
    else:
        rows = _test(_MultiWay(observed, procedure), procedure)
    return Significance(*rows[0].tolist())
