"""From a wall of pairs to a short story: each family once, then the strongest link between two families."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from phik_widgets.analysis.diagnostics.doubts import Doubts, find_doubts
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.answers import Redundancy
from phik_widgets.analysis.questions.families import Families, Family, fewest_rows
from phik_widgets.analysis.questions.findings import (
    Finding,
    by_phik,
    candidates_to_open,
    describe,
    matching,
    ranking,
    strongest_pair,
)
from phik_widgets.analysis.questions.redundancy import DUPLICATE_SHARE, determinations
from phik_widgets.data.coding import Levels
from phik_widgets.stats.checks import Bools, Ints

#: An entry unfolds to this many of its pairs. The list of every pair has the rest.
_MOST_UNFOLDED = 12
#: On a wider table, the first pair to open is sought among this many with the highest φK.
_MOST_CANDIDATES = 3_000


@dataclass(frozen=True)
class StoryEntry:
    """The pairs within one family, or between two. A column without a family stands for itself."""

    lead: Finding
    #: The next strongest, with their numbers alone.
    others: tuple[Finding, ...]
    n_pairs: int
    family: Family | None = None


@dataclass(frozen=True, eq=False)
class Story:
    families: tuple[StoryEntry, ...]
    links: tuple[StoryEntry, ...]
    #: How many there are of each, listed or not.
    n_families: int
    n_links: int
    n_significant: int
    #: The columns without a significant pair; with a target, those that do not go with it.
    unrelated: tuple[Hashable, ...]


@dataclass(frozen=True, eq=False)
class Narrator:
    """What a story draws on besides the ranked pairs."""

    run: SettingsRun
    families: Families
    doubts: Doubts
    redundancies: Sequence[Redundancy]
    target: Hashable | None

    def _entries(self, ranked: pd.DataFrame, groups: Sequence[Ints]) -> list[StoryEntry]:
        """Each group holds places in `ranked`, with its lead first."""
        shown = [group[: 1 + _MOST_UNFOLDED].tolist() for group in groups]
        places = [group[0] for group in shown] + [place for group in shown for place in group[1:]]
        described = describe(self.run, ranked.iloc[places], self.doubts, self.target, len(groups))
        found = dict(zip(places, described, strict=True))
        duplicates = {frozenset((one.column, one.determined_by)): one.sentence for one in self.redundancies}
        entries = []
        for (first, *others), group in zip(shown, groups, strict=True):
            lead = replace(
                found[first], sentence=duplicates.get(frozenset(found[first].pair), found[first].sentence)
            )
            entries.append(StoryEntry(lead, tuple(map(found.__getitem__, others)), len(group)))
        return entries

    def _says_little(self) -> Bools:
        """These come last: pairs that a few rows decide, duplicates, and mostly merged columns."""
        found = np.zeros_like(self.doubts.marked)
        for cell, doubts in self.doubts.by_pair.items():
            found[cell] = any(doubt.kind == "few_rows" for doubt in doubts)
        for one in self.redundancies:
            found[self.run.position[one.column], self.run.position[one.determined_by]] = True
        for position, (coding, totals) in enumerate(zip(self.run.codings, self.run.totals, strict=True)):
            if isinstance(coding, Levels) and 2 * totals[coding.other_code] > totals.sum():
                found[position] = True
        return found | found.T

    def _unrelated(self, clear: Ints, others: Ints) -> tuple[Hashable, ...]:
        """A marked pair may be hidden by its bins, so its columns are not called unrelated."""
        run, related = self.run, np.zeros(len(self.run.codings), bool)
        for indices in (clear, others[self.doubts.marked[run.first[others], run.second[others]]]):
            related[run.first[indices]] = related[run.second[indices]] = True
        columns = (column for column in compress(run.position, ~related) if column != self.target)
        return tuple(
            column for column in columns if self.target is not None or column not in self.families.of
        )

    def every_pair(self, ranked: pd.DataFrame, is_clear: Bools, search: str, most: int) -> Story:
        """The clear pairs that match the search, one by one."""
        wanted = matching(self.run, ranked[is_clear], search)
        links = self._entries(wanted, list(np.arange(min(most, len(wanted)))[:, None]))
        return Story((), tuple(links), 0, len(wanted), int(is_clear.sum()), ())

    def story(self, ranked: pd.DataFrame, is_clear: Bools, most: int) -> Story:
        """`ranked` holds rows of `top_pairs`: all, or the target's. At most so many entries of a kind."""
        run, indices = self.run, ranked.index.to_numpy(np.int64)
        heads = np.array([run.position[self.families.head(column)] for column in run.position])
        lower, higher = np.sort([heads[run.first[indices]], heads[run.second[indices]]], axis=0)
        is_within = (lower == higher) & (self.target is None)
        order = np.argsort(self._says_little()[run.first[indices], run.second[indices]], kind="stable")
        links = order[(is_clear & ~is_within)[order]]
        keys = (lower * len(heads) + higher)[links]
        distinct = pd.unique(keys)
        within = {
            f: order[(is_within & (lower == run.position[f.columns[0]]))[order]] for f in self.families.found
        }
        families = [family for family, places in within.items() if len(places)]
        told = self._entries(ranked, [within[family] for family in families[:most]])
        return Story(
            families=tuple(
                replace(entry, family=family) for entry, family in zip(told, families, strict=False)
            ),
            links=tuple(self._entries(ranked, [links[keys == key] for key in distinct[:most]])),
            n_families=len(families),
            n_links=len(distinct),
            n_significant=int(is_clear.sum()),
            unrelated=self._unrelated(indices[is_clear], indices[~is_clear]),
        )


def clear_pairs(run: SettingsRun, ranked: pd.DataFrame) -> Bools:
    """For these rows of `top_pairs`: significant, and from more than a handful of rows."""
    return np.asarray((ranked["z"] >= run.settings.z_threshold) & (ranked["n"] >= fewest_rows(run.plan)))


def first_look(run: SettingsRun, target: Hashable | None, by: Hashable | None) -> tuple[Hashable, Hashable]:
    """The strongest pair that is significant, unmarked and no duplicate; or the nearest to that."""
    indices = by_phik(run, candidates_to_open(run, target, by))[:_MOST_CANDIDATES]
    indices = indices[run.summary.n_rows[indices] >= fewest_rows(run.plan)]
    significant = ranking(run, indices[run.is_significant(indices)], None if target is None else MATCHED_PHI)
    is_marked = find_doubts(run, significant).marked[run.first[significant], run.second[significant]]
    # Merging its rare levels can hide that a column determines another.
    is_merged = np.array([isinstance(coding, Levels) and coding.merged > 0 for coding in run.codings])
    is_rough = is_merged[run.first[significant]] | is_merged[run.second[significant]]
    order = significant[np.argsort(is_marked | is_rough, kind="stable")]
    # The first few nearly always hold one, and telling a duplicate takes another count.
    for tried in filter(len, np.split(order, [2, 16, 128])[:3]):
        duplicates = {frozenset(found[:2]) for found in determinations(run, tried, DUPLICATE_SHARE)}
        for index in tried.tolist():
            if frozenset(run.names_of(index)) not in duplicates:
                return run.names_of(index, target)
    if len(others := order if len(order) else indices):
        return run.names_of(others[0], target)
    return strongest_pair(run, target, by)
