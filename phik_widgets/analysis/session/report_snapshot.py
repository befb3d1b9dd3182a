"""All that a report shows, gathered before any of it is rendered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import Any

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.answers import Comparison
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.sentences import Sentence
from phik_widgets.analysis.questions.story import Story, clear_pairs
from phik_widgets.analysis.questions.target import target_in_groups
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.stages import complete_results, narrator_of, with_cross_checks, with_pair
from phik_widgets.analysis.settings.request import FIRST_LISTED, Request
from phik_widgets.stats.false_discovery import CHANCE_Q

MOST_LISTED_PAIRS, MOST_QUESTION_FIGURES = 200, 6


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
    #: The story of those, without the target's pairs, which have a part of their own.
    story: Story
    #: With both a target and groups, the target in each group.
    target_in_groups: Sentence | None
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


def _story(run: SettingsRun, results: Results) -> Story:
    ranked = findings.top_pairs(run)
    is_sure = clear_pairs(run, ranked) & (ranked["q"].to_numpy() <= CHANCE_Q)
    narrator = replace(narrator_of(results, run), target=None)
    if results.target is None:
        return narrator.story(ranked, is_sure, FIRST_LISTED)
    apart = ~ranked.index.isin(run.indices_with(results.target))
    return replace(narrator.story(ranked[apart], is_sure[apart], FIRST_LISTED), unrelated=())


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
        story=_story(run, results),
        target_in_groups=None if None in (target, request.by) else target_in_groups(run, target, request.by),
        comparisons=comparisons,
        target_views=[with_pair(results, run, unsplit, (c, target)) for c in related[:MOST_QUESTION_FIGURES]],
        group_views=list(map(in_groups, comparisons[:MOST_QUESTION_FIGURES])),
    )
