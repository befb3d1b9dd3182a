"""Two-way and n-way tables behind one interface, so that each test is written once."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from scipy.special import gammaln, xlogy

from phik_widgets.stats import null_models as null
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import (
    Checkpoint,
    Floats,
    keep_going,
    margins_of,
)
from phik_widgets.stats.correlation import independent_table
from phik_widgets.stats.moments import conditional_moments, mean_g
from phik_widgets.stats.simulation import NullSampler

_MULTIWAY_DRAWS = 4000


class Tables(Protocol):
    """What the procedures need to know of some tables, each with two levels or more on every axis."""

    n: Floats
    g: Floats
    n_dof: Floats
    records_per_cell: Floats
    smallest_expected: Floats
    #: The expected number of sets of three records that share a cell.
    expected_triples: Floats
    log_probability: Floats
    checkpoint: Checkpoint

    def sampler(self, index: int) -> NullSampler: ...

    def mean(self) -> Floats: ...

    def moments(self) -> tuple[Floats, Floats]: ...

    def smooth_tails(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
        """ln p, ln(1 − p) and the mean of G, given the `moments` that independent rows would have."""
        return (*null.shifted_chi2_tails(self.g, mean, variance, self.log_probability), mean)


def _triples(count: Floats) -> Floats:
    return count * (count - 1) * (count - 2) / 6


class TwoWayTables(Tables):
    """Under a design, these are the effective tables."""

    def __init__(self, batch: TableBatch, sampling: str, seed: int, checkpoint: Checkpoint) -> None:
        self.testable = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
        self.divisor, batch = batch.divisor()[self.testable], batch.effective()
        self.effects = None if batch.effects is None else batch.effects.select(self.testable)
        self._rows, self._columns = batch.whole_margins(self.testable)
        self._sampling, self._seed, self.checkpoint = sampling, seed, checkpoint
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
        return NullSampler(margins, self._sampling, self._seed, self.checkpoint)

    def mean(self) -> Floats:
        return mean_g(self._rows, self._columns, self._sampling)

    def moments(self) -> tuple[Floats, Floats]:
        return conditional_moments(self._rows, self._columns)

    def smooth_tails(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
        if (effects := self.effects) is None:
            return super().smooth_tails(mean, variance)
        mean, variance = null.moments_under_design(mean, variance, self.n_dof, effects, self.divisor)
        scale = effects.mean * effects.skew
        return (*null.scaled_chi2_tails(self.g, mean, variance, self.log_probability, scale), mean)


class MultiWayTable(Tables):
    """One table of three or more variables. Its moments come from simulation."""

    checkpoint: Checkpoint = staticmethod(keep_going)

    def __init__(self, table: Floats, sampling: str, seed: int, n_simulations: int | None) -> None:
        self._margins = [margin[margin > 0] for margin in margins_of(table)]
        self._sampling, self._seed, self._draws = sampling, seed, n_simulations or _MULTIWAY_DRAWS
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
        return NullSampler(self._margins, self._sampling, self._seed, keep_going)

    def mean(self) -> Floats:
        return self.moments()[0]

    def moments(self) -> tuple[Floats, Floats]:
        draws = self.sampler(0).draw(self._draws)
        return np.array([draws.mean()]), np.array([draws.var(ddof=1)])
