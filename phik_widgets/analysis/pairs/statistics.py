"""What can be worked out from a batch of tables. Each statistic is also the key under which it is cached."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.stats import MatchedPhi
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Checkpoint, Floats
from phik_widgets.stats.correlation import noise_pedestal, phik_from_chi2
from phik_widgets.stats.g_test import Procedure, significance_of_batch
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

    n: Floats
    n_rows: Floats
    n_columns: Floats
    chi2: Floats
    g: Floats
    nearly_empty_chi2: Floats
    nearly_empty_records: Floats
    #: The records outside the fullest level, on the axis where they are fewest.
    minority: Floats

    @classmethod
    def of(cls, batch: TableBatch) -> Summary:
        fullest = np.zeros_like(batch.n)
        for margin in (batch.rows, batch.columns):
            np.maximum.at(fullest, margin.table, margin.total)
        shape = batch.rows.sizes.astype(np.float64), batch.columns.sizes.astype(np.float64)
        nearly_empty_chi2, nearly_empty_records = batch.nearly_empty_cells()
        return cls(
            batch.n,
            *shape,
            batch.chi2(),
            batch.g(),
            nearly_empty_chi2,
            nearly_empty_records,
            batch.n - fullest,
        )

    @property
    def n_dof(self) -> Floats:
        return (self.n_rows - 1) * (self.n_columns - 1)

    def pedestal(self, noise_c: float) -> Floats:
        return noise_pedestal(self.n_dof, noise_c)

    def phik(self, settings: Settings) -> Floats:
        pedestal = self.pedestal(settings.noise_c) if settings.noise_correction else np.zeros_like(self.n)
        return phik_from_chi2(self.chi2, self.n, self.n_rows, self.n_columns, pedestal)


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


def matched_at(matched: MatchedBatch, place: int) -> MatchedPhi:
    return MatchedPhi(float(matched.value[place]), float(matched.low[place]), float(matched.high[place]))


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
