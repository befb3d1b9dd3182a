"""All that a report shows, gathered before any of it is rendered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from typing import Any

import pandas as pd

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.answers import Comparison
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.stages import complete_results, with_cross_checks, with_pair
from phik_widgets.analysis.settings.request import Request
from phik_widgets.stats.false_discovery import CHANCE_Q

MOST_LISTED_PAIRS, MOST_QUESTION_FIGURES = 200, 6
_MOST_MAIN_FINDINGS = 10


@dataclass(frozen=True, eq=False)
class ReportSnapshot:
    results: Results
    reader_options: Mapping[str, Any]
    #: The strongest significant pairs. The first `n_tables` have their table and their sentence.
    listed: tuple[Finding, ...]
    n_tables: int
    n_significant: int
    #: How many of them are beyond what chance gives among so many.
    n_sure: int
    #: The strongest of those, without what has a part of its own: the target's and the duplicates.
    main: tuple[Finding, ...]
    #: The pairs on which the groups have a bearing. Where there is none, the strongest shows the groups.
    comparisons: Sequence[Comparison]
    #: The results with each of the first few columns of the target's ranking open, and of `comparisons`.
    target_views: Sequence[Results]
    group_views: Sequence[Results]


def _comparisons(results: Results) -> list[Comparison]:
    """The kinds take turns, so that each is seen early."""
    if (found := results.group_findings) is None:
        return []
    taking_turns = chain.from_iterable(zip_longest(found.reverse, found.vanish, found.differ))
    strongest = results.groups.comparison if results.groups else None
    return list(filter(None, taking_turns)) or list(filter(None, [strongest]))


def _main_findings(run: SettingsRun, results: Results, sure: pd.DataFrame) -> tuple[Finding, ...]:
    duplicates = {frozenset((found.column, found.determined_by)) for found in results.redundancies or ()}
    if results.target is not None:
        sure = sure.drop(run.indices_with(results.target), errors="ignore")
    others = (index for index in sure.index if frozenset(run.names_of(index)) not in duplicates)
    chosen = sure.loc[list(islice(others, _MOST_MAIN_FINDINGS))]
    return findings.describe(run, chosen, results.doubts, results.target)


def report_snapshot(run: SettingsRun, request: Request, max_tables: int) -> ReportSnapshot:
    results, target = complete_results(run, request), request.target
    significant = findings.significant_pairs(run)
    sure, comparisons = significant[significant["q"] <= CHANCE_Q], _comparisons(results)
    strongest = significant.head(max(MOST_LISTED_PAIRS, max_tables))
    related = [entry.column for entry in results.target_ranking or () if entry.significant or entry.leak]
    unsplit = replace(request, by=None)

    def in_groups(compared: Comparison) -> Results:
        view = with_pair(results, run, request, run.names_of(run.index_of(*compared.pair), target))
        return with_cross_checks(view, run, request)  # for the direction over all the groups

    return ReportSnapshot(
        results=results,
        reader_options=run.opened.reader_options,
        listed=findings.describe(run, strongest, results.doubts, target, max_tables),
        n_tables=min(max_tables, len(significant)),
        n_significant=len(significant),
        n_sure=len(sure),
        main=_main_findings(run, results, sure),
        comparisons=comparisons,
        target_views=[with_pair(results, run, unsplit, (c, target)) for c in related[:MOST_QUESTION_FIGURES]],
        group_views=list(map(in_groups, comparisons[:MOST_QUESTION_FIGURES])),
    )
