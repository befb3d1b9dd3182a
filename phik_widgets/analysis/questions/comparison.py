"""Is a relation the same in every group, and is it still there when the group is held fixed?"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import ndtr

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.recounting import rows_in_groups, spearman
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import statistics_of_batch
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.answers import Comparison, Group, GroupedPair, GroupFindings, GroupKind
from phik_widgets.analysis.questions.evidence import HINT, Evidence, evidence_of
from phik_widgets.analysis.questions.group_design import designs_in_groups, group_effects
from phik_widgets.analysis.questions.grouping import Grouping
from phik_widgets.analysis.questions.near_miss import NEAR_MISS_CHANCE
from phik_widgets.analysis.questions.sentences.groups import comparison, groups_summary
from phik_widgets.diagnostic import Diagnostic, Severity
from phik_widgets.errors import counted, display_name, quoted
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.false_discovery import CHANCE_Q, q_values
from phik_widgets.stats.groups import batch_of_tables

#: Findings looks at this many pairs, the strongest, which takes a few seconds. `compare` has no limit.
MOST_PAIRS_COMPARED = 2_000
MOST_OF_A_KIND = 8
TOO_LARGE = "would have too many cells. Use fewer bins or a lower max_categories."


def _groups(grouping: Grouping, x: Axis, y: Axis, counts: Floats, ranks: Floats) -> tuple[Group, ...]:
    run, by = grouping.run, grouping.axis
    designs, unweighted = designs_in_groups(run.design, by, x, y, counts), grouping.unweighted(x, y)
    n_rows = None if unweighted is None else unweighted.sum(axis=(1, 2))
    batch = batch_of_tables(counts, group_effects(run.design, by, [(x, y)], [counts]).own, n_rows)
    statistics = statistics_of_batch(batch, run.settings, run.checkpoint)
    # The axes are those of the whole pair's table, so that the groups can be laid beside it.
    rows, columns, _ = run.pair(index := run.index_of(x.coding.column, y.coding.column)).cells()
    if run.pair(index).x is not x.coding:
        rows, columns = columns, rows
    kept = (x.places[rows] >= 0) & (y.places[columns] >= 0)
    row_codes, column_codes = np.unique(rows[kept]), np.unique(columns[kept])
    axes, cells = (
        (Axis(x.coding, row_codes), Axis(y.coding, column_codes)),
        np.ix_(x.places[row_codes], y.places[column_codes]),
    )
    return tuple(
        Group(
            label=by.label(place),
            code=int(by.codes[place]),
            table=CellTable.of(
                axes,
                table[cells],
                run.settings.CI_method,
                designs[place],
                None if unweighted is None else unweighted[place][cells],
            ),
            statistics=statistics[place],
            spearman=float(ranks[by.codes[place]]),
        )
        for place, table in enumerate(counts)
    )


def pair_by_group(
    run: SettingsRun, x: Hashable, y: Hashable, by: Hashable, target: Hashable | None = None
) -> GroupedPair:
    """The pair in each level of `by`. Sentences speak of the shares of `target`, if it is in the pair."""
    grouping = Grouping(run, by)
    coding = grouping.axis.coding
    if by in (x, y):
        return GroupedPair(
            coding, (), None, f"This pair holds {display_name(by)} itself. Open another to see the groups."
        )
    # Counted in the table's order, as for Findings, so that either can use what the other has.
    first, second = (run.axis_of(column) for column in sorted((x, y), key=run.position_of))
    if not grouping.fits(first, second):
        verdict = (
            f"The groups {TOO_LARGE}"
            if grouping.too_large(first, second)
            else "The bins leave no rows to split."
        )
        return GroupedPair(coding, (), None, verdict)
    [evidence] = evidence_of(grouping, [(first, second)])
    [(_, counts)] = grouping.tables([(first, second)])
    every_row = rows_in_groups(run, first.coding, second.coding, coding)
    ranks = spearman(run, first.coding, second.coding, coding)
    found = comparison(
        grouping, (first, second), counts, evidence, evidence.kinds(run.settings.z_threshold), target
    )
    if first.coding.column != x:
        first, second, counts = second, first, counts.swapaxes(1, 2)
    notes = tuple(grouping.notes())
    groups = _groups(grouping, first, second, counts, ranks)
    return GroupedPair(coding, groups, found, found.headline, notes, every_row)


def pairs_beside(run: SettingsRun, by: Hashable, target: Hashable | None) -> Ints:
    """The pairs that do not hold `by`; with a target, only its own."""
    indices = run.indices if target is None else run.indices_with(target)
    return np.setdiff1d(indices, run.indices_with(by)) if by in run.position else indices


def axes_of_pairs(run: SettingsRun, indices: Ints) -> list[tuple[Axis, Axis]]:
    axes = [run.axis_of(coding.column) for coding in run.codings]
    return [
        (axes[i], axes[j])
        for i, j in zip(run.first[indices].tolist(), run.second[indices].tolist(), strict=True)
    ]


def _standing_kinds(evidence: Sequence[Evidence], threshold: float) -> list[tuple[GroupKind, ...]]:
    q = {
        "reverse": q_values([pair.z_reverses for pair in evidence]),
        "vanish": q_values([pair.z_overall for pair in evidence]),
        "differ": q_values([pair.z_differs for pair in evidence]),
    }
    return [
        tuple(kind for kind in pair.kinds(threshold) if q[kind][place] <= CHANCE_Q)
        for place, pair in enumerate(evidence)
    ]


def _prominence(kind: GroupKind, evidence: Evidence) -> float:
    if kind == "differ":
        return evidence.difference / evidence.n
    return evidence.z_reverses if kind == "reverse" else evidence.overall - evidence.within


def _closest(evidence: Sequence[Evidence]) -> list[int]:
    """The place of the pair that comes closest to a change, unless noise would give as much among so many.

    A reversal takes two tests, so it is hardly ever chance, and it comes first.
    """
    reverses = np.nan_to_num([pair.z_reverses for pair in evidence])
    differs = np.nan_to_num([0 if pair.slight else pair.z_differs for pair in evidence])
    for z, p in ((reverses, ndtr(-reverses) ** 2), (differs, ndtr(-differs))):
        if len(z) and z.max() >= HINT and len(z) * p.min() <= NEAR_MISS_CHANCE:
            return [int(z.argmax())]
    return []


def group_findings(run: SettingsRun, by: Hashable, target: Hashable | None = None) -> GroupFindings:
    grouping, threshold = Grouping(run, by), run.settings.z_threshold
    indices, notes = pairs_beside(run, by, target), []
    if target is not None:
        notes.append(f"Only the pairs with the target, {quoted(target)}, are compared.")
    if len(indices) > MOST_PAIRS_COMPARED:
        notes.append(
            f"Of {len(indices):,} pairs, the {MOST_PAIRS_COMPARED:,} with the highest φK are compared. "
            "Choose a target or fewer columns, or call compare for all."
        )
        indices = indices[np.argsort(-run.phik[indices], kind="stable")[:MOST_PAIRS_COMPARED]]
    pairs = axes_of_pairs(run, indices)
    evidence = evidence_of(grouping, pairs)
    kinds = _standing_kinds(evidence, threshold)
    if by_chance := sum(
        bool(pair.kinds(threshold)) and not own for pair, own in zip(evidence, kinds, strict=True)
    ):
        notes.append(
            f"Not named: {counted(by_chance, 'pair')} past Z = {threshold:g}, as chance gives among so many."
        )
    if undecided := sum(
        not own and pair.z_overall >= threshold and not pair.z_holds >= threshold
        for pair, own in zip(evidence, kinds, strict=True)
    ):
        notes.append(
            f"The groups are too small to show whether the relation holds for {counted(undecided, 'pair')}."
        )
    if untested := sum(math.isnan(pair.z_differs) for pair in evidence):
        notes.append(f"Whether the groups differ cannot be tested for {counted(untested, 'pair')}.")

    def listed(kind: GroupKind) -> list[int]:
        places = [place for place, own in enumerate(kinds) if own[:1] == (kind,)]
        places.sort(key=lambda place: -_prominence(kind, evidence[place]))
        if len(places) > MOST_OF_A_KIND:
            notes.append(f"The {MOST_OF_A_KIND} clearest pairs that {kind} are listed.")
        return places[:MOST_OF_A_KIND]

    reverse, vanish, differ = listed("reverse"), listed("vanish"), listed("differ")
    closest = [] if any(kinds) else _closest(evidence)
    shown = [*reverse, *vanish, *differ, *closest]
    compared: dict[int, Comparison] = {}
    for position, counts in grouping.tables([pairs[place] for place in shown]):
        place = shown[position]
        compared[place] = comparison(grouping, pairs[place], counts, evidence[place], kinds[place], target)
    near_miss = compared[closest[0]] if closest else None
    return GroupFindings(
        by=by,
        reverse=tuple(compared[place] for place in reverse),
        vanish=tuple(compared[place] for place in vanish),
        differ=tuple(compared[place] for place in differ),
        summary=groups_summary(kinds, display_name(by), near_miss),
        near_miss=near_miss,
        notes=(*grouping.notes(), *(Diagnostic("groups", (by,), text, Severity.NOTE) for text in notes)),
    )
