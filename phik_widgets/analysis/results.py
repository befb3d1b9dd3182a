"""Everything that a screen or a report shows, as one snapshot that never changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from phik_widgets.analysis import findings
from phik_widgets.analysis.catalogue import Plan
from phik_widgets.analysis.contingency import CellTable, Contingency
from phik_widgets.analysis.details import PairDetails, details_are_cached, pair_details
from phik_widgets.analysis.evaluation import Evaluation
from phik_widgets.analysis.histogram import Histogram, cached_histogram, histogram
from phik_widgets.analysis.notes import Note
from phik_widgets.analysis.settings import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.labels import distinct
from phik_widgets.data.source import Profile
from phik_widgets.errors import DataError, display_name, quoted
from phik_widgets.stats._checks import Floats, Ints

ORDERS = ("data", "cluster")
MOST_FINDINGS = 25
_CELLS_PER_FINDING = 3


@dataclass(frozen=True)
class Request:
    settings: Settings
    #: None asks for the strongest significant pair.
    pair: tuple[Hashable, Hashable] | None = None
    order: str = "data"
    #: Columns whose histogram is wanted besides those of the pair.
    watched: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class CellFinding:
    levels: tuple[str, str]
    z: float
    sentence: str


@dataclass(frozen=True)
class Finding:
    """A significant pair and its most significant cells."""

    pair: tuple[Hashable, Hashable]
    phik: float
    z: float
    q: float
    n: int
    cells: tuple[CellFinding, ...]
    n_outliers: int


@dataclass(frozen=True, eq=False)
class Results:
    """The matrices are over the usable columns, in the table's order. `order` is the order on screen."""

    settings: Settings
    plan: Plan
    profiles: Mapping[Hashable, Profile]
    totals: list[Ints]
    order: list[int]
    phik: pd.DataFrame
    #: NaN for pairs that are still to be tested, until `tested` is True.
    significance: pd.DataFrame
    tested: bool
    shared_rows: Floats
    global_phik: pd.Series[float]
    notes: tuple[Note, ...]
    pair: tuple[Hashable, Hashable]
    #: None when the pair's table is too large to lay out.
    table: CellTable | None
    contingency: Contingency | None
    #: These three arrive last.
    details: PairDetails | None = None
    histograms: Mapping[Hashable, Histogram] = field(default_factory=dict)
    findings: tuple[Finding, ...] | None = None
    n_significant: int = 0

    @property
    def columns(self) -> list[Hashable]:
        return [coding.column for coding in self.plan.codings]

    @property
    def names(self) -> list[str]:
        return distinct(display_name(column) for column in self.columns)

    def coding_of(self, column: Hashable) -> Coding | None:
        return next((coding for coding in self.plan.codings if coding.column == column), None)


def _wanted_bins(evaluation: Evaluation, columns: Iterable[Hashable]) -> list[Bins]:
    codings = (evaluation.coding_of(column) for column in columns if column in evaluation.position)
    return [coding for coding in codings if isinstance(coding, Bins)]


def first_results(evaluation: Evaluation, request: Request) -> Results:
    """φK and the open pair, with whatever else is already known."""
    global_phik, more_notes = evaluation.global_phik()
    pair = request.pair
    if unusable := [column for column in pair or () if column not in evaluation.position]:
        more_notes.append(
            Note(f"Another pair is open, because {quoted(unusable[0])} is not analysed.", False)
        )
    if pair is None or unusable:
        pair = findings.strongest_pair(evaluation)
    table = contingency = None
    try:
        table, contingency = evaluation.cell_table(*pair), evaluation.contingency(*pair)
    except DataError as too_large:
        more_notes.append(Note(str(too_large)))
    phik, (significance, tested) = evaluation.phik_matrix(), evaluation.significance_matrix()
    cached = {
        b.column: cached_histogram(evaluation, b) for b in _wanted_bins(evaluation, pair + request.watched)
    }
    return Results(
        settings=evaluation.settings,
        plan=evaluation.plan,
        profiles=evaluation.workspace.catalogue.known_profiles(),
        totals=evaluation.totals,
        order=findings.clustered_order(phik.to_numpy())
        if request.order == "cluster"
        else list(range(len(phik))),
        phik=phik,
        significance=significance,
        tested=tested,
        shared_rows=evaluation.square(evaluation.summary.n, np.nan),
        global_phik=global_phik,
        notes=(*evaluation.notes(), *more_notes),
        pair=pair,
        table=table,
        contingency=contingency,
        details=pair_details(evaluation, *pair) if details_are_cached(evaluation, *pair) else None,
        histograms={column: found for column, found in cached.items() if found is not None},
    )


def with_significance(results: Results, evaluation: Evaluation) -> Results:
    significance, tested = evaluation.significance_matrix()
    return replace(results, significance=significance, tested=tested)


def with_details(results: Results, evaluation: Evaluation, request: Request) -> Results:
    wanted = _wanted_bins(evaluation, results.pair + request.watched)
    histograms = {bins.column: histogram(evaluation, bins) for bins in wanted}
    return replace(
        results, histograms=histograms, details=results.details or pair_details(evaluation, *results.pair)
    )


def cell_findings(
    evaluation: Evaluation, x: Hashable, y: Hashable, most: int
) -> tuple[tuple[CellFinding, ...], int]:
    """The most significant cells of a pair, and how many outlier cells it has in all."""
    try:
        table = evaluation.cell_table(x, y)
    except DataError:
        return (), 0
    cells = table.outlier_cells(evaluation.settings.z_threshold)
    return tuple(
        CellFinding((a, b), z, findings.cell_sentence(x, a, y, b, observed, expected))
        for a, b, observed, expected, z in cells[:most]
    ), len(cells)


def with_findings(results: Results, evaluation: Evaluation) -> Results:
    significant = findings.significant_pairs(evaluation)
    found = []
    for x, y, phik, z, _, q, n in significant.head(MOST_FINDINGS).itertuples(index=False):
        evaluation.checkpoint()
        found.append(Finding((x, y), phik, z, q, n, *cell_findings(evaluation, x, y, _CELLS_PER_FINDING)))
    return replace(results, findings=tuple(found), n_significant=len(significant))
