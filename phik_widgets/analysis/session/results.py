"""Everything that a screen or a report shows, as one snapshot that never changes.

`first_results` has what is quick. Each `with_…` function is a stage that adds something slower.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.notes import Note, Remedy
from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.diagnostics.doubts import Doubt, Doubts, doubts_of_open_pair
from phik_widgets.analysis.diagnostics.pair_notes import robust_remedy
from phik_widgets.analysis.pairs.contingency import CellTable, Contingency
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.store import Progress, no_progress
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.answers import (
    GroupedPair,
    GroupFindings,
    Redundancy,
    TargetEntry,
    TargetView,
)
from phik_widgets.analysis.questions.comparison import group_findings, pair_by_group
from phik_widgets.analysis.questions.cross_checks import CrossChecks, cross_checks, cross_checks_are_cached
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.histogram import Histogram, cached_histogram, histogram
from phik_widgets.analysis.questions.redundancy import redundancies
from phik_widgets.analysis.questions.target import rank_for_target, target_view
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.labels import distinct
from phik_widgets.data.source import Profile
from phik_widgets.errors import DataError, display_name, quoted
from phik_widgets.stats.checks import Checkpoint, Floats, Ints, keep_going

ORDERS = ("data", "cluster")
MOST_FINDINGS = 25
#: Up to this many columns the whole matrix is quick, so a target does not hold it back.
MOST_COLUMNS_BESIDE_TARGET = 60
_CELLS_PER_FINDING = 3


@dataclass(frozen=True)
class Request:
    settings: Settings
    #: None asks for the strongest significant pair.
    pair: tuple[Hashable, Hashable] | None = None
    order: str = "data"
    #: Columns whose histogram is wanted besides those of the pair.
    watched: tuple[Hashable, ...] = ()
    target: Hashable | None = None
    by: Hashable | None = None
    #: Asks for every pair even where a target among many columns needs only its own.
    whole_matrix: bool = False
    #: Words that the column names of each finding must contain.
    search: str = ""


class MatchedMatrices(NamedTuple):
    value: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Results:
    """The matrices are over the usable columns, in the table's order. `order` is the order on screen."""

    settings: Settings
    target: Hashable | None
    by: Hashable | None
    #: False while only the target's pairs are computed; the matrices and global φK are NaN elsewhere.
    whole_matrix: bool
    plan: Plan
    profiles: Mapping[Hashable, Profile]
    totals: list[Ints]
    order: list[int]
    phik: pd.DataFrame
    #: NaN for pairs that are still to be worked out, until they are complete.
    significance: pd.DataFrame
    significance_complete: bool
    matched: MatchedMatrices
    matched_complete: bool
    shared_rows: Floats
    global_phik: pd.Series[float]
    notes: tuple[Note, ...]
    #: None if the settings are robust already.
    robust_remedy: Remedy | None
    pair: tuple[Hashable, Hashable]
    pair_doubts: tuple[Doubt, ...]
    #: None when the pair's table is too large to lay out.
    table: CellTable | None
    contingency: Contingency | None
    #: Empty until both statistics are complete.
    doubts: Doubts
    target_view: TargetView | None
    groups: GroupedPair | None
    #: The rest is None until its stage has run, or where it was not asked for.
    target_ranking: tuple[TargetEntry, ...] | None = None
    cross_checks: CrossChecks | None = None
    histograms: Mapping[Hashable, Histogram] = field(default_factory=dict)
    findings: tuple[Finding, ...] | None = None
    n_significant: int = 0
    #: The search that `findings` answers, and how many significant pairs match it.
    search: str = ""
    n_matching: int = 0
    redundancies: tuple[Redundancy, ...] | None = None
    group_findings: GroupFindings | None = None

    @property
    def columns(self) -> list[Hashable]:
        return [coding.column for coding in self.plan.codings]

    @property
    def names(self) -> list[str]:
        return distinct(display_name(column) for column in self.columns)

    @property
    def strength(self) -> pd.DataFrame:
        """The matrix of the chosen measure."""
        return self.phik if self.settings.measure == "phik" else self.matched.value

    def coding_of(self, column: Hashable) -> Coding | None:
        return next((coding for coding in self.plan.codings if coding.column == column), None)


def start_run(
    opened: OpenTable, request: Request, checkpoint: Checkpoint = keep_going, progress: Progress = no_progress
) -> SettingsRun:
    """Counts the pairs that the request needs."""
    only = request.target
    if only is not None:
        n_columns = len(opened.plan(request.settings).codings)
        is_elsewhere = request.pair is not None and only not in request.pair
        if request.whole_matrix or is_elsewhere or n_columns <= MOST_COLUMNS_BESIDE_TARGET:
            only = None
    return SettingsRun(opened, request.settings, only, checkpoint, progress)


def _wanted_bins(run: SettingsRun, columns: Iterable[Hashable]) -> list[Bins]:
    codings = (run.coding_of(column) for column in columns if column in run.position)
    return [coding for coding in codings if isinstance(coding, Bins)]


def _matched_matrices(run: SettingsRun) -> tuple[MatchedMatrices, bool]:
    matched, complete = run.matched_so_far()
    return MatchedMatrices(*(run.frame(v, 1.0) for v in (matched.value, matched.low, matched.high))), complete


def _in_order(results: Results, request: Request) -> Results:
    if request.order != "cluster":
        return results
    # The columns would jump about if a half-filled matrix were clustered.
    strength = results.strength if results.matched_complete else results.phik
    return replace(results, order=findings.clustered_order(strength.to_numpy()))


def first_results(run: SettingsRun, request: Request) -> Results:
    """φK and the open pair, with whatever else is already known."""
    if request.target is not None:
        run.position_of(request.target)
    global_phik, more_notes = run.global_phik()
    pair = request.pair
    if unusable := [column for column in pair or () if column not in run.position]:
        more_notes.append(
            Note(f"Another pair is open, because {quoted(unusable[0])} is not analysed.", False)
        )
    if pair is None or unusable:
        pair = findings.strongest_pair(run, request.target, request.by)
    table = contingency = None
    try:
        table, contingency = run.cell_table(*pair), run.contingency(*pair)
    except DataError as too_large:
        more_notes.append(Note(str(too_large)))
    pair_doubts = doubts_of_open_pair(run, run.index_of(*pair))
    significance, significance_complete = run.significance_matrix()
    matched, matched_complete = _matched_matrices(run)
    cached = {b.column: cached_histogram(run, b) for b in _wanted_bins(run, pair + request.watched)}
    target, by = request.target, request.by
    results = Results(
        settings=run.settings,
        target=target,
        by=by,
        whole_matrix=run.whole_matrix,
        plan=run.plan,
        profiles=run.caches.planner.known_profiles(),
        totals=run.totals,
        order=list(range(len(run.codings))),
        phik=run.phik_matrix(),
        significance=significance,
        significance_complete=significance_complete,
        matched=matched,
        matched_complete=matched_complete,
        shared_rows=run.square(run.summary.n, np.nan),
        global_phik=global_phik,
        notes=(*run.notes(), *more_notes),
        robust_remedy=robust_remedy(run),
        pair=pair,
        pair_doubts=pair_doubts,
        table=table,
        contingency=contingency,
        doubts=Doubts.none(len(run.codings)),
        target_view=None if target is None else target_view(run, *pair, target),
        groups=None if by is None else pair_by_group(run, *pair, by, target),
        cross_checks=cross_checks(run, *pair) if cross_checks_are_cached(run, *pair) else None,
        histograms={column: found for column, found in cached.items() if found is not None},
    )
    return _in_order(results, request)


def with_matrices(results: Results, run: SettingsRun, request: Request) -> Results:
    """Significance and matched φ, as far as they are known by now."""
    if not results.significance_complete:
        significance, complete = run.significance_matrix()
        results = replace(results, significance=significance, significance_complete=complete)
    if not results.matched_complete:
        matched, complete = _matched_matrices(run)
        results = _in_order(replace(results, matched=matched, matched_complete=complete), request)
    return results


def with_target_ranking(results: Results, run: SettingsRun, request: Request) -> Results:
    if request.target is None:
        return results
    return replace(results, target_ranking=rank_for_target(run, request.target))


def with_doubts(results: Results, run: SettingsRun, request: Request) -> Results:
    return replace(results, doubts=run.doubts())


def with_cross_checks(results: Results, run: SettingsRun, request: Request) -> Results:
    wanted = _wanted_bins(run, results.pair + request.watched)
    histograms = {bins.column: histogram(run, bins) for bins in wanted}
    return replace(
        results, histograms=histograms, cross_checks=results.cross_checks or cross_checks(run, *results.pair)
    )


def with_findings(results: Results, run: SettingsRun, request: Request) -> Results:
    significant = findings.significant_pairs(run)
    matching = findings.matching(run, significant, request.search)
    return replace(
        results,
        findings=findings.describe(run, matching.head(MOST_FINDINGS), _CELLS_PER_FINDING, request.target),
        n_significant=len(significant),
        search=request.search,
        n_matching=len(matching),
    )


def with_redundancies(results: Results, run: SettingsRun, request: Request) -> Results:
    return replace(results, redundancies=redundancies(run)) if run.whole_matrix else results


def with_group_findings(results: Results, run: SettingsRun, request: Request) -> Results:
    if request.by is None:
        return results
    return replace(results, group_findings=group_findings(run, request.by, request.target))
