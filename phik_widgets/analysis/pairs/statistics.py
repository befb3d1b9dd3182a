"""What can be worked out from a batch of tables. Each statistic is also the key under which it is cached."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from phik_widgets.analysis.settings.declarations import MEASURE_NAMES, Settings
from phik_widgets.stats import MatchedPhi
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Checkpoint, Floats, keep_going
from phik_widgets.stats.correlation import noise_pedestal, phik_from_chi2
from phik_widgets.stats.direction import Directions, directions
from phik_widgets.stats.g_test import Procedure, Significance, significance_of_batch
from phik_widgets.stats.matched import MatchedBatch, matched_phi_of_batch


class Statistic(Hashable, Protocol):
    @property
    def n_fields(self) -> int: ...

    @property
    def cells_at_once(self) -> int:
        """How much to do between two chances to cancel, or to show what is known."""

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        """A row for each field, and a column for each table."""


class Summary(NamedTuple):
    """One value for each pair: all that φK needs, so that c can change without touching a table."""

    #: The sum of the cells, and the rows behind it. A row of frequency w counts as w rows.
    total_weight: Floats
    n_rows: Floats
    #: The occupied levels down and across.
    height: Floats
    width: Floats
    chi2: Floats
    g: Floats
    #: The rows outside the fullest level, on the axis where they are fewest.
    minority: Floats
    #: The `mean` and the `spread` of the `DesignEffects`.
    design_effect: Floats
    design_spread: Floats

    @classmethod
    def of(cls, batch: TableBatch) -> Summary:
        fullest = np.zeros_like(batch.n)
        for margin in (batch.rows, batch.columns):
            np.maximum.at(fullest, margin.table, margin.total)
        height, width = batch.rows.sizes.astype(np.float64), batch.columns.sizes.astype(np.float64)
        effects = batch.effects[:2] if batch.effects else np.ones((2, len(batch.n)))
        return cls(batch.n, batch.n_rows, height, width, batch.chi2(), batch.g(), batch.n - fullest, *effects)

    @property
    def n_dof(self) -> Floats:
        return (self.height - 1) * (self.width - 1)

    @property
    def effective_rows(self) -> Floats:
        """How many independent rows of equal weight would leave as much to chance; at most `n_rows`."""
        return np.minimum(self.total_weight / self.design_effect, self.n_rows)

    def pedestal(self, noise_c: float) -> Floats:
        """The noise pedestal, Σλ + c √(2 Σλ²)."""
        spread = self.design_spread
        return self.design_effect * spread * noise_pedestal(self.n_dof / spread, noise_c)

    def phik(self, settings: Settings) -> Floats:
        pedestal = self.pedestal(settings.noise_c) if settings.noise_correction else np.zeros_like(self.chi2)
        return phik_from_chi2(self.chi2, self.total_weight, self.height, self.width, pedestal)


class SignificanceColumns(NamedTuple):
    """The fields of `stats.Significance`, with one value for each pair."""

    z: Floats
    p: Floats
    g: Floats
    n_edof: Floats
    f: Floats


def matched_columns(fields: Floats) -> MatchedBatch:
    numbers = dict(zip(MatchedBatch._fields, fields, strict=True))
    return MatchedBatch(**{**numbers, "unreliable": numbers["unreliable"] == 1})


@dataclass(frozen=True)
class Summarise:
    n_fields = len(Summary._fields)
    cells_at_once = 300_000

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return np.array(Summary.of(batch))


@dataclass(frozen=True)
class GTest:
    procedure: Procedure
    n_fields = len(SignificanceColumns._fields)

    @property
    def cells_at_once(self) -> int:
        # Simulations take long enough that each pair should be kept, and shown, as soon as it is done.
        if self.procedure.method == "monte_carlo":
            return 1
        return 1_200_000 if self.procedure.sampling == "auto" else 25_000

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return significance_of_batch(batch, self.procedure, checkpoint).T


@dataclass(frozen=True)
class Match:
    n_fields = len(MatchedBatch._fields)
    cells_at_once = 600_000

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return np.array(matched_phi_of_batch(batch, checkpoint), np.float64)


@dataclass(frozen=True)
class Direction:
    n_fields = len(Directions._fields)
    cells_at_once = 300_000

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return np.array(directions(batch))


class Strength(NamedTuple):
    """The value of a measure, with its interval.

    Pairs are ranked by `low`, which is the value itself where there is no interval.
    """

    value: Floats
    low: Floats


class Measure(NamedTuple):
    """What the setting `measure` chooses."""

    name: str
    statistic: Statistic
    strength: Callable[[Floats, Settings], Strength]
    #: An interval takes work. A measure without one is known as soon as the pairs are counted.
    has_interval: bool

    @property
    def title(self) -> str:
        return f"{self.name[0].upper()}{self.name[1:]}" if self.name[0].isascii() else self.name


def _phik(fields: Floats, settings: Settings) -> Strength:
    return Strength(value := Summary(*fields).phik(settings), value)


def _matched_phi(fields: Floats, settings: Settings) -> Strength:
    return Strength((matched := matched_columns(fields)).value, matched.low)


PHIK = Measure(MEASURE_NAMES["phik"], Summarise(), _phik, has_interval=False)
MATCHED_PHI = Measure(MEASURE_NAMES["matched_phi"], Match(), _matched_phi, has_interval=True)
MEASURES = {"phik": PHIK, "matched_phi": MATCHED_PHI}


@dataclass(frozen=True)
class PairStatistics:
    """The numbers of one table, wherever they are shown. NaN where a column takes a single value."""

    total_weight: float
    n_rows: int
    effective_rows: float
    phik: float
    matched: MatchedPhi
    significance: Significance

    @property
    def z(self) -> float:
        return self.significance.z

    @property
    def columns(self) -> dict[str, float]:
        """The statistics under their names in the frames that the functions return."""
        value, low, high = self.matched.value, self.matched.low, self.matched.high
        return {
            "n": self.n_rows,
            "phik": self.phik,
            "matched_phi": value,
            "low": low,
            "high": high,
            "z": self.z,
        }


def pair_statistics(compute: Callable[[Statistic], Floats], settings: Settings) -> list[PairStatistics]:
    """The statistics of each pair.

    `compute` gives any statistic of the same tables, from a cache or from a batch.
    """
    summary, matched = Summary(*compute(Summarise())), matched_columns(compute(Match()))
    numbers = (
        summary.total_weight,
        summary.n_rows,
        summary.effective_rows,
        summary.phik(settings),
        matched.value,
        matched.low,
        matched.high,
    )
    tests = compute(GTest(settings.procedure)).T.tolist()
    return [
        PairStatistics(weight, int(n_rows), n_effective, phik, MatchedPhi(*interval), Significance(*test))
        for (weight, n_rows, n_effective, phik, *interval), test in zip(
            np.transpose(numbers).tolist(), tests, strict=True
        )
    ]


def statistics_of_batch(
    batch: TableBatch, settings: Settings, checkpoint: Checkpoint = keep_going
) -> list[PairStatistics]:
    return pair_statistics(lambda statistic: statistic.of(batch, checkpoint), settings)
