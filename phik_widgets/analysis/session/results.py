"""Everything that a screen or a report shows, as one snapshot that never changes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.diagnostics.doubts import Doubts
from phik_widgets.analysis.pairs.contingency import CellTable, Contingency
from phik_widgets.analysis.pairs.statistics import MEASURES, Measure, PairStatistics
from phik_widgets.analysis.questions.answers import GroupedPair, TargetView
from phik_widgets.analysis.questions.cross_checks import CrossChecks
from phik_widgets.analysis.questions.families import Families, Family, fewest_rows
from phik_widgets.analysis.questions.histogram import Histogram
from phik_widgets.analysis.questions.trend import Trend
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Coding
from phik_widgets.data.labels import distinct
from phik_widgets.data.source import PairCounts, Profile
from phik_widgets.diagnostic import Diagnostic, Remedy
from phik_widgets.errors import counted, display_name
from phik_widgets.stats.checks import Bools, Floats, Ints

#: The plain functions warn of these. Beside marked and faded cells, they would be a second count.
_NOTES_THAT_MARKS_REPLACE = ("small_sample", "few_rows", "by_chance")


class MatchedMatrices(NamedTuple):
    value: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Results:
    """The results of one request.

    The matrices are over the usable columns, in the table's order. `order` is the order on screen.
    """

    request: Request
    viewing: Viewing
    #: False while only the target's pairs are computed; the matrices and global φK are NaN elsewhere.
    whole_matrix: bool
    plan: Plan
    #: 0 unless the settings name a subject.
    n_subjects: int
    #: The rows of the whole table, if a filter keeps only some and they could be counted.
    n_unfiltered: int | None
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
    notes: tuple[Diagnostic, ...]
    #: None if the settings are robust already, or if those would leave no fewer marks.
    robust_remedy: Remedy | None
    pair: tuple[Hashable, Hashable]
    statistics: PairStatistics
    #: Every row, even those that the settings drop, by its codes in the pair's columns in the table's order.
    pair_counts: PairCounts
    pair_doubts: tuple[Diagnostic, ...]
    #: None when the pair's table is too large to lay out.
    table: CellTable | None
    contingency: Contingency | None
    #: Empty until both statistics are complete.
    doubts: Doubts
    target_view: TargetView | None
    groups: GroupedPair | None
    #: The rest is None until its stage has run, or where it was not asked for.
    #: Which pairs count as findings: see `findings.is_clear`.
    clear: Bools | None = None
    #: 1 where a significant pair clearly rises and −1 where it clearly falls; elsewhere 0 or NaN.
    signs: Floats | None = None
    cross_checks: CrossChecks | None = None
    histograms: Mapping[Hashable, Histogram] = field(default_factory=dict)
    #: For each column that has a histogram, what its `partner` does along it.
    trends: Mapping[Hashable, Trend | None] = field(default_factory=dict)
    families: Families | None = None
    #: The answer to each `Question`, by its name.
    answers: Mapping[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def target(self) -> Hashable | None:
        return self.request.target

    @property
    def by(self) -> Hashable | None:
        return self.request.by

    @property
    def is_clustered(self) -> bool:
        return self.request.order == "cluster"

    @property
    def shown_notes(self) -> list[Diagnostic]:
        """The notes for a screen or a report."""
        return [note for note in self.notes if note.kind not in _NOTES_THAT_MARKS_REPLACE]

    @property
    def clear_families(self) -> list[Family]:
        """The families that have a clear pair, or all of them where that is not known."""
        found, clear = self.families.found if self.families else (), self.clear
        if clear is None or not self.whole_matrix:
            return list(found)
        position = {column: index for index, column in enumerate(self.columns)}
        members = {family: [position[c] for c in family.columns if c in position] for family in found}
        return [family for family, own in members.items() if clear[np.ix_(own, own)].any()]

    @property
    def columns(self) -> list[Hashable]:
        return [coding.column for coding in self.plan.codings]

    @property
    def names(self) -> list[str]:
        return distinct(display_name(column) for column in self.columns)

    @property
    def rows_text(self) -> str:
        """Such as "446 of 1,470 rows", or "4,360 rows of 545 subjects, weighted"."""
        kept, whole = self.plan.n_rows, self.n_unfiltered
        text = counted(kept, "row") if whole is None else f"{kept:,} of {counted(whole, 'row')}"
        if self.n_subjects:
            text += f"{' of' if whole is None else ', from'} {counted(self.n_subjects, 'subject')}"
        if self.settings.time is not None:
            text += " in time order"
        return text if self.settings.survey_weights is None else f"{text}, weighted"

    @property
    def measure(self) -> Measure:
        return MEASURES[self.settings.measure]

    @property
    def strength(self) -> pd.DataFrame:
        """The matrix of the chosen measure."""
        return self.matched.value if self.measure.has_interval else self.phik

    def partner(self, column: Hashable) -> Hashable | None:
        """What a column's bins are tuned against: the other of the open pair, or else the target."""
        if column in self.pair:
            return self.pair[1] if column == self.pair[0] else self.pair[0]
        return None if column == self.target else self.target

    def size_of(self, codes: Sequence[tuple[Coding, int]]) -> int:
        """How many rows have all these codes, of the open pair's columns and its groups."""
        wanted = dict(codes)
        codings, counts = [c for c in self.plan.codings if c.column in self.pair], self.pair_counts
        if self.groups and self.groups.counts is not None:
            codings, counts = [self.groups.by, *codings], self.groups.counts
        has_all = np.full(len(counts.cells), wanted.keys() <= set(codings))
        for coding, found in zip(
            codings, np.unravel_index(counts.cells, [c.size for c in codings]), strict=True
        ):
            if coding in wanted:
                has_all &= found == wanted[coding]
        return int(counts.counts[has_all].sum())

    @property
    def shown_strength(self) -> Floats:
        """The matrix of strengths.

        A pair of a handful of rows is blank, since it may look strong by chance.
        """
        return np.where(self.shared_rows < fewest_rows(self.plan), np.nan, self.strength.to_numpy())

    def coding_of(self, column: Hashable) -> Coding | None:
        return next((coding for coding in self.plan.codings if coding.column == column), None)
