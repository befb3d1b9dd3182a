"""How much is missing, which columns are blank together, and whether being blank goes with the target."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.columns.unusable import count_blanks
from phik_widgets.analysis.pairs.recounting import counted_pairs
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis, Pair, batch_of
from phik_widgets.analysis.questions.families import Families, families_in
from phik_widgets.analysis.questions.findings import is_clear
from phik_widgets.analysis.questions.sentences.shares import relation_sentence, target_level
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.source import PairCounts, PairList, Profile
from phik_widgets.diagnostic import Diagnostic, Message, Severity
from phik_widgets.errors import quoted, quoted_names
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.false_discovery import q_values
from phik_widgets.stats.g_test import significance_of_batch

#: The kind of the note that the ranking leaves out blanks which go with the target.
TELLING_BLANKS = "telling_blanks"
#: Only so many columns, those most often blank, are compared with each other.
MOST_COMPARED = 500


class Absence(NamedTuple):
    """Being blank in one column, against the target."""

    z: float
    is_clear: bool
    #: Empty unless it is clear.
    sentence: str


@dataclass(frozen=True, eq=False)
class Blanks:
    #: The share of the rows that are blank, for each column that has any, most first.
    shares: Mapping[Hashable, float]
    #: The rows, or their weight, in all, and where both of two columns are blank, in the order of `shares`.
    total: float
    both: Floats
    #: Pearson's φ of being blank in one column and in the other, and the columns that it groups.
    phi: Floats
    families: Families
    against_target: Mapping[Hashable, Absence]
    notes: Sequence[Diagnostic]


def _presence(run: SettingsRun, column: Hashable) -> Coding:
    """A coding with one code for all of a column's values, and one for its blanks."""

    def make(profile: Profile) -> Coding:
        if profile.scale is None or profile.low is None or profile.high is None:
            return Levels(column, (), missing_values=profile.missing_values)
        # One bin spares a column of numbers the search for its distinct values.
        everything = -math.inf, math.inf
        return Bins(column, profile.scale, everything, profile.low, profile.high, profile.missing_values)

    # Codings compare by identity, and the counts and the design's studies are kept by them.
    made: dict[Profile, Coding] = run.caches.open_pairs.obtain("presence", dict)
    profile = run.plan.profiles[column]
    return made.setdefault(profile, make(profile))


def _may_have_blanks(run: SettingsRun) -> Iterator[Hashable]:
    """The columns that have blanks, and those set aside whose blanks have not been counted."""
    for column, profile in run.plan.profiles.items():
        if column in run.position:
            if run.totals[run.position[column]][run.coding_of(column).missing_code]:
                yield column
        elif not profile.unsupported and (profile.scale is None or profile.n_missing):
            yield column


def _blank_by_code(pair: Pair, column: Coding) -> Floats:
    """A pair's table with two rows: where the column is filled in, and where it is blank."""
    table = pair.dense() if pair.x is column else pair.dense().T
    return np.stack([table[: column.missing_code].sum(axis=0), table[column.missing_code]])


def absence_tables(run: SettingsRun, target: Hashable) -> dict[Hashable, Floats]:
    """For each analysed column that has blanks, the target's codes where it is filled in and where blank."""
    columns = [column for column in _may_have_blanks(run) if column in run.position and column != target]
    pairs = {run.names_of(index, target)[0]: index for index in run.indices_with(target).tolist()}
    return {column: _blank_by_code(run.pair(pairs[column]), run.coding_of(column)) for column in columns}


def z_of_absence(run: SettingsRun, target: Hashable, tables: Mapping[Hashable, Floats]) -> Floats:
    """The Z of each of these `absence_tables`, as that of a pair of columns under the run's design."""
    if not tables:
        return np.zeros(0)
    outcome, pairs = run.coding_of(target), []
    for column, table in tables.items():
        presence, (is_blank, code) = _presence(run, column), table.nonzero()
        filled = presence.other_code if isinstance(presence, Levels) else presence.bin_codes.start
        cells = np.where(is_blank, presence.missing_code, filled) * outcome.size + code
        pairs.append(Pair(presence, outcome, PairCounts(cells, table[is_blank, code])))
    settings = run.settings.updated(
        {"dropna": run.settings.with_columns("dropna", dict.fromkeys(tables, False))}
    )
    batch = batch_of(pairs, settings, run.design, run.checkpoint)
    return significance_of_batch(batch, settings.procedure, run.checkpoint)[:, 0]


def absences(
    run: SettingsRun, target: Hashable, set_aside: Sequence[Hashable] = ()
) -> dict[Hashable, Absence]:
    """Being blank against the target, for the analysed columns and these others, which need counting."""
    others = counted_pairs(run, "blanks", [(_presence(run, c), run.coding_of(target)) for c in set_aside])
    tables = absence_tables(run, target) | {pair.x.column: _blank_by_code(pair, pair.x) for pair in others}
    z, outcome, found = z_of_absence(run, target, tables), run.axis_of(target), {}
    clear = is_clear(run, z, q_values(z), run.plan.n_rows).tolist()
    for place, (column, table) in enumerate(tables.items()):
        sentence = ""
        if clear[place]:
            sides = Axis(Levels(column, ("filled in", "blank")), np.arange(2))
            counts, level = table[:, outcome.codes], target_level(run, target)
            sentence = relation_sentence(sides, outcome, counts, target, run.design.is_weighted, level)
        found[column] = Absence(float(z[place]), clear[place], sentence)
    return found


def telling_blanks(run: SettingsRun, target: Hashable, found: Mapping[Hashable, Absence]) -> list[Diagnostic]:
    """A warning of the analysed columns whose blanks go with the target and are left out, if any."""
    clear = sorted((c for c, one in found.items() if one.is_clear), key=lambda column: -found[column].z)
    columns = [column for column in clear if column in run.position and run.settings.drops_of(column).missing]
    if not columns:
        return []
    advice, remedy = count_blanks(columns, run.settings)
    cause = f"Being blank in {quoted_names(columns)} goes with {quoted(target)}, and blanks are left out. "
    return [Diagnostic(TELLING_BLANKS, tuple(columns), Message(cause, advice), Severity.WARNING, (remedy,))]


def _both_blank(run: SettingsRun, codings: Sequence[Coding]) -> Floats:
    """For every two of these columns, the rows where both are blank."""
    first, second = np.triu_indices(len(codings))
    sizes, both = np.array([coding.size for coding in codings]), np.zeros((len(codings),) * 2)
    for block in run.caches.source.count_blocks(PairList(codings, first, second), run.checkpoint):
        # The missing code is the last, so a pair's last cell holds the rows that are blank in both.
        pair = np.repeat(block.positions, block.lengths)
        is_last = block.cells == sizes[first[pair]] * sizes[second[pair]] - 1
        both[first[pair[is_last]], second[pair[is_last]]] = block.counts[is_last]
    return np.maximum(both, both.T)


def _amounts(run: SettingsRun, columns: Sequence[Hashable]) -> tuple[dict[Hashable, float], float]:
    """The blank rows of each of these columns that has any, most first, and all the rows."""
    aside = [_presence(run, column) for column in columns if column not in run.position]
    pairs = {
        pair.x.column: pair for pair in counted_pairs(run, "blanks", list(zip(aside, aside, strict=True)))
    }
    pairs |= {column: run.pair(len(run.indices) + place) for column, place in run.position.items()}
    blank = {c: float(pairs[c].totals(pairs[c].x)[pairs[c].x.missing_code]) for c in columns}
    most_first = sorted(filter(blank.__getitem__, blank), key=lambda column: -round(blank[column], 6))
    return {column: blank[column] for column in most_first}, float(run.pair(0).counts.counts.sum())


def find_blanks(run: SettingsRun, target: Hashable | None = None) -> Blanks:
    """All that is known of the blanks of the chosen columns, including those that are set aside."""
    amounts, total = _amounts(run, list(_may_have_blanks(run)))
    compared = list(amounts)[:MOST_COMPARED]
    codings = tuple(_presence(run, column) for column in compared)
    both: Floats = np.diag([amounts[column] for column in compared])
    if len(compared) > 1:
        both = run.caches.open_pairs.obtain(("blanks", codings), lambda: _both_blank(run, codings))
    share = np.diag(both) / total
    spread = np.outer(*[np.sqrt(share * (1 - share).clip(0))] * 2)
    phi = np.divide(both / total - np.outer(share, share), spread, np.eye(len(share)), where=spread > 1e-12)
    set_aside = [column for column in amounts if column not in run.position]
    against_target = {} if target is None else absences(run, target, set_aside)
    notes = telling_blanks(run, target, against_target)
    if len(amounts) > MOST_COMPARED:
        text = f"Only the {MOST_COMPARED} columns that are most often blank are compared with each other."
        notes.append(Diagnostic("too_large", (), text, Severity.NOTE))
    shares = {column: amount / total for column, amount in amounts.items()}
    return Blanks(shares, total, both, phi, families_in(phi.clip(0, 1), compared), against_target, notes)
