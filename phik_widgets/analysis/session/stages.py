"""From a request to its `Results`: `first_results` has what is quick, and each stage adds to it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from phik_widgets.analysis.diagnostics.doubts import (
    Doubts,
    disagreements,
    doubts_of_pair,
    find_doubts,
    helpful_remedy,
    robust_remedy,
)
from phik_widgets.analysis.diagnostics.subject_totals import SUBJECT_TOTALS, doubts_of_subject_totals
from phik_widgets.analysis.diagnostics.table_notes import global_phik_with_notes, notes_of
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import Activity, SettingsRun, no_activity
from phik_widgets.analysis.pairs.statistics import PHIK
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.comparison import pair_by_group
from phik_widgets.analysis.questions.cross_checks import cross_checks, cross_checks_are_cached
from phik_widgets.analysis.questions.families import clustered, known_families, shown_families
from phik_widgets.analysis.questions.histogram import cached_histogram, histogram
from phik_widgets.analysis.questions.story import first_look
from phik_widgets.analysis.questions.target import target_view
from phik_widgets.analysis.questions.trend import Trend, cached_trend, trend
from phik_widgets.analysis.session.results import MatchedMatrices, Results
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Diagnostic, Severity, text_of
from phik_widgets.errors import DataError, quoted
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, keep_going

#: Beside a target, families are worth the other pairs up to this many columns.
_MOST_COLUMNS_FOR_FAMILIES = 150
#: Up to this many columns the whole matrix is quick, so a target does not hold it back.
MOST_COLUMNS_BESIDE_TARGET = 60


def start_run(
    opened: OpenTable, request: Request, checkpoint: Checkpoint = keep_going, progress: Activity = no_activity
) -> SettingsRun:
    """Counts the pairs that the request needs."""
    if request.settings.row_filter:
        # So that a target or a split that the filter leaves with one value is put down to the filter.
        opened.check_fit(request)
    only = [] if request.target is None or request.whole_matrix else [request.target]
    is_elsewhere = request.pair is not None and request.target not in request.pair
    if only and (is_elsewhere or len(opened.plan(request.settings).codings) <= MOST_COLUMNS_BESIDE_TARGET):
        only = []
    return SettingsRun(opened, request.settings, only, checkpoint, progress)


def _wanted_bins(run: SettingsRun, columns: Iterable[Hashable]) -> list[Bins]:
    codings = (run.coding_of(column) for column in columns if column in run.position)
    return [coding for coding in codings if isinstance(coding, Bins)]


def _with_trends(
    results: Results, run: SettingsRun, find: Callable[[SettingsRun, Bins, Hashable, Request], Trend | None]
) -> Results:
    partners = {bins: results.partner(bins.column) for bins in _wanted_bins(run, results.histograms)}
    trends = {
        bins.column: find(run, bins, other, results.request)
        for bins, other in partners.items()
        if other is not None
    }
    return replace(results, trends=trends)


def _matched_matrices(run: SettingsRun) -> tuple[MatchedMatrices, bool]:
    matched, complete = run.matched_so_far()
    return MatchedMatrices(*(run.frame(v, 1.0) for v in (matched.value, matched.low, matched.high))), complete


def _clear_matrix(run: SettingsRun) -> Bools:
    is_clear = np.zeros((len(run.codings),) * 2, bool)
    indices = run.indices[findings.clear_among(run, run.indices)]
    is_clear[run.first[indices], run.second[indices]] = True
    return is_clear | is_clear.T


def _in_order(results: Results) -> Results:
    """The results with related columns side by side, if that order is asked for.

    Until the families are known, φK stands in: the columns would jump about with a half-filled matrix.
    """
    if not results.is_clustered:
        return results
    if results.families is None:
        return replace(results, order=clustered(results.phik.to_numpy())[0].tolist())
    position = {column: index for index, column in enumerate(results.columns)}
    return replace(results, order=[position[column] for column in results.families.order])


def _pair_fields(run: SettingsRun, request: Request, pair: tuple[Hashable, Hashable]) -> dict[str, Any]:
    """What `Results` holds about one pair."""
    statistics, table = run.statistics_of(*pair), None
    doubts = doubts_of_subject_totals(run, *pair, may_scan=False) + doubts_of_pair(run, *pair)
    with suppress(DataError):  # too large to lay out
        table = run.cell_table(*pair)
    contingency = table and table.labelled(statistics, doubts)
    # The pair's view shows both measures, so their disagreement is explained whichever is chosen.
    if statistics.z >= run.settings.z_threshold and all(doubt.kind != "disagree" for doubt in doubts):
        texts = disagreements(run, np.array([run.index_of(*pair)])).values()
        doubts += tuple(Diagnostic("disagree", pair, text, Severity.NOTE) for text in texts)
    target, by = request.target, request.by
    return {
        "pair": pair,
        "statistics": statistics,
        "pair_counts": run.rows_of(run.index_of(*pair)),
        "pair_doubts": doubts,
        "table": table,
        "contingency": contingency,
        "target_view": None if target is None else target_view(run, *pair, target),
        "groups": None if by is None else pair_by_group(run, *pair, by, target),
        "cross_checks": cross_checks(run, *pair) if cross_checks_are_cached(run, *pair) else None,
    }


def with_pair(results: Results, run: SettingsRun, pair: tuple[Hashable, Hashable]) -> Results:
    """The same results with another pair open."""
    return replace(results, **_pair_fields(run, results.request, pair))


def first_results(run: SettingsRun, request: Request, viewing: Viewing) -> Results:
    """φK and the open pair, with whatever else is already known."""
    if request.target is not None:
        run.position_of(request.target)
    global_phik, more_notes = global_phik_with_notes(run)
    pair = request.pair
    if unusable := [column for column in pair or () if column not in run.position]:
        text = f"Another pair is open, because {quoted(unusable[0])} is not analysed."
        more_notes.append(Diagnostic("other_pair", (unusable[0],), text, Severity.NOTE))
    if pair is None or unusable:
        pick = first_look if viewing.picks_first_look else findings.strongest_pair
        pair = pick(run, request.target, request.by)
    try:
        run.cell_table(*pair)
    except DataError as too_large:
        more_notes.append(Diagnostic("too_large", pair, text_of(too_large)))
    of_pair = _pair_fields(run, request, pair)
    significance, significance_complete = run.significance_matrix()
    matched, matched_complete = _matched_matrices(run)
    cached = {b.column: cached_histogram(run, b) for b in _wanted_bins(run, pair + viewing.watched)}
    results = Results(
        request=request,
        viewing=viewing,
        whole_matrix=run.whole_matrix,
        plan=run.plan,
        n_subjects=run.design.facts.n_subjects,
        n_unfiltered=run.opened.n_rows_before_filter(run.settings),
        profiles=run.caches.planner.known_profiles(),
        totals=run.totals,
        order=list(range(len(run.codings))),
        families=known_families(run),
        clear=_clear_matrix(run) if significance_complete else None,
        phik=run.strength_matrix(PHIK),
        significance=significance,
        significance_complete=significance_complete,
        matched=matched,
        matched_complete=matched_complete,
        shared_rows=run.square(run.summary.n_rows, np.nan),
        global_phik=global_phik,
        notes=(*notes_of(run), *more_notes),
        robust_remedy=robust_remedy(run),
        doubts=Doubts.none(len(run.codings)),
        histograms={column: found for column, found in cached.items() if found is not None},
        **of_pair,
    )
    return _with_trends(_in_order(results), run, cached_trend)


def with_matrices_so_far(results: Results, run: SettingsRun) -> Results:
    """Significance and matched φ, as far as they are known by now."""
    if not results.significance_complete:
        significance, complete = run.significance_matrix()
        clear = _clear_matrix(run) if complete else None
        results = replace(results, significance=significance, significance_complete=complete, clear=clear)
    if not results.matched_complete:
        matched, complete = _matched_matrices(run)
        results = replace(results, matched=matched, matched_complete=complete)
    return results


def with_matrices(results: Results, run: SettingsRun) -> Results:
    """The results with significance and matched φ complete. The measure in use is worked out first."""
    steps = [("Testing significance", run.compute_significance), ("Working out matched φ", run.matched)]
    for activity, compute in reversed(steps) if run.measure.has_interval else steps:
        compute(partial(run.progress, activity))
    return with_matrices_so_far(results, run)


def with_doubts(results: Results, run: SettingsRun) -> Results:
    return replace(results, doubts=find_doubts(run))


def with_signs(results: Results, run: SettingsRun) -> Results:
    def signs() -> Floats:
        found, significant = np.zeros(len(run.indices)), run.indices[run.is_significant(run.indices)]
        found[significant] = run.directions_of(significant).sign
        return run.square(found, 0.0)

    return replace(results, signs=run.under_settings("signs", signs))


def with_cross_checks(results: Results, run: SettingsRun) -> Results:
    if results.cross_checks is None:
        run.progress("Looking closer at the pair", 0.0)
    wanted = _wanted_bins(run, results.pair + results.viewing.watched)
    histograms = {bins.column: histogram(run, bins) for bins in wanted}
    return replace(
        results, histograms=histograms, cross_checks=results.cross_checks or cross_checks(run, *results.pair)
    )


def with_subject_totals(results: Results, run: SettingsRun) -> Results:
    """The results with any warning that the open pair's totals by subject give."""
    is_warned = any(doubt.kind == SUBJECT_TOTALS for doubt in results.pair_doubts)
    if is_warned or not doubts_of_subject_totals(run, *results.pair):
        return results
    return with_pair(results, run, results.pair)


def with_trends(results: Results, run: SettingsRun) -> Results:
    return _with_trends(results, run, trend)


def with_families(results: Results, run: SettingsRun) -> Results:
    is_affordable = run.whole_matrix or len(run.codings) <= _MOST_COLUMNS_FOR_FAMILIES
    if results.families is not None or not (results.viewing.wants_story and is_affordable):
        return results
    return _in_order(replace(results, families=shown_families(run)))


def with_clusters(results: Results, run: SettingsRun) -> Results:
    """The results with the families, if the matrix is ordered by them. A list can do without at first."""
    return with_families(results, run) if results.is_clustered else results


def with_remedy_tried(results: Results, run: SettingsRun) -> Results:
    """The results without the offer of robust settings, if those would leave no fewer marks."""
    if not results.viewing.wants_story:
        return results
    return replace(results, robust_remedy=helpful_remedy(run, results.doubts))


Stage = Callable[[Results, SettingsRun], Results]
#: What the first repaint shows, and what can follow it.
OF_MATRIX: tuple[Stage, ...] = (with_matrices, with_doubts, with_signs, with_clusters)
AFTER_REPAINT: tuple[Stage, ...] = (with_cross_checks, with_subject_totals, with_trends, with_families)
