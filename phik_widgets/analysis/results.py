"""Everything that a screen or a report shows, as one snapshot that never changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from phik_widgets.analysis import findings
from phik_widgets.analysis.contingency import CellTable, Contingency
from phik_widgets.analysis.cross_checks import CrossChecks, cross_checks, cross_checks_are_cached
from phik_widgets.analysis.histogram import Histogram, cached_histogram, histogram
from phik_widgets.analysis.notes import Note
from phik_widgets.analysis.planner import Plan
from phik_widgets.analysis.run import SettingsRun
from phik_widgets.analysis.settings import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.labels import distinct
from phik_widgets.data.source import Profile
from phik_widgets.errors import DataError, display_name, quoted
from phik_widgets.stats.checks import Floats, Ints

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
    #: NaN for pairs that are still to be tested, until `significance_complete` is True.
    significance: pd.DataFrame
    significance_complete: bool
    shared_rows: Floats
    global_phik: pd.Series[float]
    notes: tuple[Note, ...]
    pair: tuple[Hashable, Hashable]
    #: None when the pair's table is too large to lay out.
    table: CellTable | None
    contingency: Contingency | None
    #: These three arrive last.
    cross_checks: CrossChecks | None = None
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


def _wanted_bins(run: SettingsRun, columns: Iterable[Hashable]) -> list[Bins]:
    codings = (run.coding_of(column) for column in columns if column in run.position)
    return [coding for coding in codings if isinstance(coding, Bins)]


def first_results(run: SettingsRun, request: Request) -> Results:
    """φK and the open pair, with whatever else is already known."""
    global_phik, more_notes = run.global_phik()
    pair = request.pair
    if unusable := [column for column in pair or () if column not in run.position]:
        more_notes.append(
            Note(f"Another pair is open, because {quoted(unusable[0])} is not analysed.", False)
        )
    if pair is None or unusable:
        pair = findings.strongest_pair(run)
    table = contingency = None
    try:
        table, contingency = run.cell_table(*pair), run.contingency(*pair)
    except DataError as too_large:
        more_notes.append(Note(str(too_large)))
    phik, (significance, complete) = run.phik_matrix(), run.significance_matrix()
    cached = {b.column: cached_histogram(run, b) for b in _wanted_bins(run, pair + request.watched)}
    return Results(
        settings=run.settings,
        plan=run.plan,
        profiles=run.caches.planner.known_profiles(),
        totals=run.totals,
        order=findings.clustered_order(phik.to_numpy())
        if request.order == "cluster"
        else list(range(len(phik))),
        phik=phik,
        significance=significance,
        significance_complete=complete,
        shared_rows=run.square(run.summary.n, np.nan),
        global_phik=global_phik,
        notes=(*run.notes(), *more_notes),
        pair=pair,
        table=table,
        contingency=contingency,
        cross_checks=cross_checks(run, *pair) if cross_checks_are_cached(run, *pair) else None,
        histograms={column: found for column, found in cached.items() if found is not None},
    )


def with_significance(results: Results, run: SettingsRun) -> Results:
    significance, complete = run.significance_matrix()
    return replace(results, significance=significance, significance_complete=complete)


def with_cross_checks(results: Results, run: SettingsRun, request: Request) -> Results:
    wanted = _wanted_bins(run, results.pair + request.watched)
    histograms = {bins.column: histogram(run, bins) for bins in wanted}
    return replace(
        results, histograms=histograms, cross_checks=results.cross_checks or cross_checks(run, *results.pair)
    )


def cell_findings(
    run: SettingsRun, x: Hashable, y: Hashable, most: int
) -> tuple[tuple[CellFinding, ...], int]:
    """The most significant cells of a pair, and how many outlier cells it has in all."""
    try:
        table = run.cell_table(x, y)
    except DataError:
        return (), 0
    cells = table.outlier_cells(run.settings.z_threshold)
    return tuple(
        CellFinding((a, b), z, findings.cell_sentence(x, a, y, b, observed, expected))
        for a, b, observed, expected, z in cells[:most]
    ), len(cells)


def with_findings(results: Results, run: SettingsRun) -> Results:
    significant = findings.significant_pairs(run)
    found = []
    for x, y, phik, z, _, q, n in significant.head(MOST_FINDINGS).itertuples(index=False):
        run.checkpoint()
        found.append(Finding((x, y), phik, z, q, n, *cell_findings(run, x, y, _CELLS_PER_FINDING)))
    return replace(results, findings=tuple(found), n_significant=len(significant))
