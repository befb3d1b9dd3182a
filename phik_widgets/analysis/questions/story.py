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
    is_clear,
    matching,
    ranking,
    significant_pairs,
    strongest_pair,
    top_pairs,
)
from phik_widgets.analysis.questions.near_miss import NearMiss, near_miss
from phik_widgets.analysis.questions.redundancy import DUPLICATE_SHARE, determinations
from phik_widgets.data.coding import Levels
from phik_widgets.stats.checks import Bools, Ints

#: An entry unfolds to this many of its pairs. The list of every pair has the rest.
_MOST_UNFOLDED = 12
#: On a wider table, the first pair to open is sought among this many with the highest φK.
_MOST_CANDIDATES = 3_000
#: A table of so many levels can be taken in at a glance.
_FEW_LEVELS = 12


@dataclass(frozen=True)
class StoryEntry:
    """The pairs within one family, or between two. A column without a family stands for itself."""

    lead: Finding
    #: The strongest of the rest, with their numbers alone.
    others: tuple[Finding, ...]
    n_pairs: int
    is_duplicate: bool
    family: Family | None = None


@dataclass(frozen=True, eq=False)
class Story:
    families: tuple[StoryEntry, ...]
    links: tuple[StoryEntry, ...]
    #: How many there are of each, listed or not.
    n_families: int
    n_links: int
    #: How many pairs it is about, how many of them reach the Z threshold, and how many of those are clear.
    n_pairs: int = 0
    n_significant: int = 0
    n_clear: int = 0
    #: The columns without a clear pair.
    unrelated: tuple[Hashable, ...] = ()
    #: Only where no pair is clear.
    near_miss: NearMiss | None = None


def _says_little(run: SettingsRun, doubts: Doubts) -> Bools:
    """A matrix of the pairs that a few rows decide, or that have a mostly merged column."""
    found = np.zeros_like(doubts.marked)
    for cell, own in doubts.by_pair.items():
        found[cell] = any(doubt.kind == "few_rows" for doubt in own)
    for position, (coding, totals) in enumerate(zip(run.codings, run.totals, strict=True)):
        if isinstance(coding, Levels) and 2 * totals[coding.other_code] > totals.sum():
            found[position] = True
    return found | found.T


def _unrelated(run: SettingsRun, doubts: Doubts, indices: Ints, clear: Bools) -> tuple[Hashable, ...]:
    """The columns that are in no clear pair, nor in a marked one, whose bins may hide a relation."""
    first, second = run.first[indices], run.second[indices]
    may_be_related = clear | doubts.marked[first, second]
    related = np.zeros(len(run.codings), bool)
    related[first[may_be_related]] = related[second[may_be_related]] = True
    return tuple(compress(run.position, ~related))


def _entries(
    run: SettingsRun,
    ranked: pd.DataFrame,
    groups: Sequence[Ints],
    doubts: Doubts,
    duplicates: Sequence[Redundancy],
    target: Hashable | None,
) -> list[StoryEntry]:
    """An entry for each group of places in `ranked`. A group's first place leads it."""
    shown = [[group[0], *sorted(group[1:])[:_MOST_UNFOLDED]] for group in map(np.ndarray.tolist, groups)]
    places = [group[0] for group in shown] + [place for group in shown for place in group[1:]]
    sentences = {frozenset((one.column, one.determined_by)): one.sentence for one in duplicates}
    found = {
        place: replace(one, sentence=sentences.get(frozenset(one.pair), one.sentence))
        for place, one in zip(
            places, describe(run, ranked.iloc[places], doubts, target, len(groups)), strict=True
        )
    }
    entries = []
    for (first, *others), group in zip(shown, groups, strict=True):
        lead, rest = found[first], tuple(found[place] for place in others)
        entries.append(StoryEntry(lead, rest, len(group), frozenset(lead.pair) in sentences))
    return entries


def every_pair(
    run: SettingsRun,
    doubts: Doubts,
    duplicates: Sequence[Redundancy],
    target: Hashable | None,
    search: str,
    most: int,
) -> Story:
    """The pairs that reach the Z threshold and match the search, one by one."""
    wanted = matching(run, significant_pairs(run), search)
    singly = list(np.arange(min(most, len(wanted)))[:, None])
    return Story((), tuple(_entries(run, wanted, singly, doubts, duplicates, target)), 0, len(wanted))


def story_of(
    run: SettingsRun,
    families: Families,
    doubts: Doubts,
    duplicates: Sequence[Redundancy],
    target: Hashable | None,
    most: int,
) -> Story:
    """The clear pairs as families and links, at most so many of each.

    The target's pairs and the duplicates are no links, since they have sections of their own.
    """
    ranked = top_pairs(run)
    clear = is_clear(run, ranked["z"].to_numpy(), ranked["q"].to_numpy(), ranked["n"].to_numpy())
    unrelated = _unrelated(run, doubts, ranked.index.to_numpy(np.int64), clear)
    if target is not None:
        is_apart = ~ranked.index.isin(run.indices_with(target))
        ranked, clear, unrelated = ranked[is_apart], clear[is_apart], ()
    indices = ranked.index.to_numpy(np.int64)
    first, second = run.first[indices], run.second[indices]
    is_duplicate = np.isin(indices, [run.index_of(one.column, one.determined_by) for one in duplicates])
    # Strongest first, except that a pair which says little leads an entry only if no other can.
    order = np.argsort(_says_little(run, doubts)[first, second] | is_duplicate, kind="stable")
    order = order[clear[order]]

    heads = np.array([run.position[families.head(column)] for column in run.position])
    lower, higher = np.sort([heads[first[order]], heads[second[order]]], axis=0)
    within = {f: order[(lower == higher) & (lower == run.position[f.columns[0]])] for f in families.found}
    found = [family for family, places in within.items() if len(places)]
    is_link = (lower != higher) & ~is_duplicate[order]
    links, ends = order[is_link], (lower * len(heads) + higher)[is_link]
    distinct = pd.unique(ends)

    def entries(groups: Sequence[Ints]) -> list[StoryEntry]:
        return _entries(run, ranked, groups, doubts, duplicates, target)

    of_families = entries([within[family] for family in found[:most]])
    return Story(
        families=tuple(replace(one, family=f) for one, f in zip(of_families, found, strict=False)),
        links=tuple(entries([links[ends == each] for each in distinct[:most]])),
        n_families=len(found),
        n_links=len(distinct),
        n_pairs=len(ranked),
        n_significant=int((ranked["z"] >= run.settings.z_threshold).sum()),
        n_clear=int(clear.sum()),
        unrelated=unrelated,
        near_miss=None if clear.any() else near_miss(run, indices),
    )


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
    if len(order):
        return run.names_of(order[0], target)
    if len(indices):
        # Noise gives the largest table the highest φK, and that is the least use to look at.
        levels = np.maximum(np.maximum(run.summary.height, run.summary.width)[indices], _FEW_LEVELS)
        return run.names_of(indices[np.lexsort((-run.significance_of(indices).z, levels))[0]], target)
    return strongest_pair(run, target, by)
