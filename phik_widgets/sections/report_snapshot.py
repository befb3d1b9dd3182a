"""All that a report shows, gathered before any of it is rendered."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.histogram import histogram
from phik_widgets.analysis.questions.shape import Shape, has_shape, shape_of
from phik_widgets.analysis.questions.trend import trend
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.stages import with_cross_checks, with_pair
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins
from phik_widgets.sections.questions import complete_results, sections_of
from phik_widgets.sections.section import Section

MOST_LISTED_PAIRS, MOST_FIGURES = 200, 6
#: A shape takes counts of its own, and a line for each level.
_MOST_SHAPES, _MOST_LEVELS_IN_SHAPE = 4, 12
Pair = tuple[Hashable, Hashable]


@dataclass(frozen=True, eq=False)
class ReportSnapshot:
    results: Results
    reader_options: Mapping[str, Any]
    sections: Sequence[Section]
    #: For each section by name, the results with each of the pairs open that it draws.
    opened: Mapping[str, Mapping[Pair, Results]]
    #: The strongest significant pairs. The first `n_tables` have their table and their sentence.
    listed: tuple[Finding, ...]
    n_tables: int
    n_significant: int
    #: Of the first of those with a table that have an interval column.
    shapes: Mapping[Pair, Shape]


def _opened(run: SettingsRun, results: Results, section: Section) -> dict[Pair, Results]:
    if not section.draws_pairs:
        return {}
    pairs = [entry.pair for entry in section.detail if entry.pair and not entry.is_faint][:MOST_FIGURES]
    if section.draws_pairs == "whole":
        unsplit = replace(results, request=replace(results.request, by=None))
        return {pair: with_pair(unsplit, run, pair) for pair in pairs}
    # The cross-checks have the direction over all the groups.
    return {pair: with_cross_checks(with_pair(results, run, pair), run) for pair in pairs}


def _shapes(run: SettingsRun, listed: Sequence[Finding], request: Request) -> Iterator[tuple[Pair, Shape]]:
    for table in (found.table for found in listed if found.table is not None):
        if not has_shape(table, _MOST_LEVELS_IN_SHAPE):
            continue
        binned = [(x, y.column) for x, y in ((table.x, table.y), (table.y, table.x)) if isinstance(x, Bins)]
        histograms = {bins.column: histogram(run, bins) for bins, _ in binned}
        trends = {bins.column: trend(run, bins, other, request) for bins, other in binned}
        shape = shape_of(table, request.target, histograms, trends)
        if shape is not None:
            yield (table.x.column, table.y.column), shape


def report_snapshot(run: SettingsRun, request: Request, max_tables: int) -> ReportSnapshot:
    results = complete_results(run, request, Viewing(wants_story=True, wants_findings=True))
    sections, significant = sections_of(results), findings.significant_pairs(run)
    strongest = significant.head(max(MOST_LISTED_PAIRS, max_tables))
    listed = findings.describe(run, strongest, results.doubts, request.target, max_tables)
    return ReportSnapshot(
        results=results,
        reader_options=run.opened.reader_options,
        sections=sections,
        opened={section.name: _opened(run, results, section) for section in sections},
        listed=listed,
        n_tables=min(max_tables, len(significant)),
        n_significant=len(significant),
        shapes=dict(islice(_shapes(run, listed, request), _MOST_SHAPES)),
    )
