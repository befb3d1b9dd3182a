"""Which pairs' numbers may mislead, and why."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from phik_widgets.analysis.statistics import (
    GTest,
    Match,
    SignificanceColumns,
    Summarise,
    Summary,
    matched_columns,
)
from phik_widgets.analysis.trimming import HANDFUL, MOST_FEW, Trimmed
from phik_widgets.errors import counted
from phik_widgets.stats.checks import Bools, Floats, Ints
from phik_widgets.stats.determination import shares_determined
from phik_widgets.stats.g_test import Procedure

if TYPE_CHECKING:
    from phik_widgets.analysis.run import SettingsRun

#: A value that catches the eye even where it is not significant.
NOTABLE = 0.3
#: A difference that changes what a reader concludes.
LARGE_GAP = 0.2
#: Where less than this share of G goes with the few rows, matched φ cannot move by `LARGE_GAP`.
_TELLING_SHARE_OF_G = 0.2
#: Picking the most unusual rows lowers φK on the tidiest data. A change below the first of these is
#: forgiven where matched φ comes within the second.
_BEYOND_CHANCE, _AGREEMENT = 0.3, 0.15
#: A rise is no such effect: it means that those rows had a level to themselves, and so changed the shape.
_TELLING_RISE = 0.1
_CLEAR_Z, _NO_TRACE_Z = 3.0, 1.5
#: A normal with the first correlation determines more than the second share of either variable.
_NEAR_ONE, _LOOSELY = 0.985, 0.6
_MEASURE_NAMES = {"phik": "φK", "matched_phi": "matched φ"}


class Doubt(NamedTuple):
    kind: Literal["squeezed", "few_rows", "disagree", "sparse"]
    text: str


@dataclass(frozen=True, eq=False)
class Doubts:
    """Columns are given by their position among the usable ones."""

    #: Square, and True for each pair that has a doubt.
    marked: Bools
    by_column: Mapping[int, Doubt]
    by_pair: Mapping[tuple[int, int], Sequence[Doubt]]

    @classmethod
    def none(cls, n_columns: int) -> Doubts:
        return cls(np.zeros((n_columns, n_columns), bool), {}, {})

    @property
    def count(self) -> int:
        return int(self.marked.sum()) // 2

    def of(self, row: int, column: int) -> tuple[Doubt, ...]:
        if not self.marked[row, column]:
            return ()
        own = self.by_pair.get((min(row, column), max(row, column)), ())
        return (*own, *(self.by_column[position] for position in (row, column) if position in self.by_column))


def _shown(run: SettingsRun, indices: Ints) -> Floats:
    return run.phik[indices] if run.settings.measure == "phik" else run.matched_of(indices).value


def _carrying_g(run: SettingsRun, indices: Ints, trimmed: Summary) -> Ints:
    """The places of the pairs where the trimmed rows held a telling share of G."""
    before, after = (run.summary.g - run.summary.n_dof)[indices], trimmed.g - trimmed.n_dof
    return np.flatnonzero(after < (1 - _TELLING_SHARE_OF_G) * before)


def _without_few(run: SettingsRun, indices: Ints, most: int) -> tuple[Floats, Floats]:
    """The measure without each table's most unusual rows, and how many those are."""
    trimmed = Summary(*run.compute(Trimmed(Summarise(), most), indices))
    if run.settings.measure == "phik":
        value = trimmed.phik(run.settings)
    else:
        value = run.matched_of(indices).value.copy()
        telling = _carrying_g(run, indices, trimmed)
        value[telling] = matched_columns(run.compute(Trimmed(Match(), most), indices[telling])).value
    # With a single level left, nothing of the relation is.
    return np.nan_to_num(value), run.summary.n[indices] - trimmed.n


def _borne_out(run: SettingsRun, indices: Ints, most: int) -> Bools:
    """Whether matched φ finds about the value shown, even without the few rows."""
    without = matched_columns(run.compute(Trimmed(Match(), most), indices)).value
    return np.abs(without - _shown(run, indices)) < _AGREEMENT


def _rows_text(run: SettingsRun, index: int, removed: float) -> str:
    return f"{removed:,.0f} of {counted(int(run.summary.n[index]), 'row')}"


def _significant_by_few_rows(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, Doubt]]:
    """Pairs of which no trace is left without a handful of rows, however small the value was."""
    indices = indices[run.significance_of(indices).z >= max(run.settings.z_threshold, _CLEAR_Z)]
    trimmed = Summary(*run.compute(Trimmed(Summarise(), HANDFUL), indices))
    telling = _carrying_g(run, indices, trimmed)
    indices, removed = indices[telling], (run.summary.n[indices] - trimmed.n)[telling]
    z = np.nan_to_num(SignificanceColumns(*run.compute(Trimmed(GTest(Procedure()), HANDFUL), indices)).z)
    for place in np.flatnonzero(z < _NO_TRACE_Z).tolist():
        rows = _rows_text(run, indices[place], removed[place])
        text = f"A few rows decide this value: without {rows}, the pair looks unrelated."
        yield int(indices[place]), Doubt("few_rows", text)


def _resting_on_few_rows(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, Doubt]]:
    name = _MEASURE_NAMES[run.settings.measure]
    for most in (HANDFUL, MOST_FEW):
        shown, (value, removed) = _shown(run, indices), _without_few(run, indices, most)
        moved = (shown - value >= LARGE_GAP) | ((value - shown >= _TELLING_RISE) & (most == HANDFUL))
        slight = np.flatnonzero(moved & (np.abs(shown - value) < _BEYOND_CHANCE))
        moved[slight] = ~_borne_out(run, indices[slight], most)
        for place in np.flatnonzero(moved).tolist():
            rows = _rows_text(run, indices[place], removed[place])
            text = f"A few rows decide this value: without {rows}, {name} is {value[place]:.2f}."
            yield int(indices[place]), Doubt("few_rows", text)
        indices = indices[~moved]
    yield from _significant_by_few_rows(run, indices)


def disagreements(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, Doubt]]:
    phik, matched = run.phik[indices], run.matched_of(indices).value
    for place in np.flatnonzero(np.abs(phik - matched) >= LARGE_GAP).tolist():
        index = int(indices[place])
        shape = f"{run.summary.n_rows[index]:.0f} × {run.summary.n_columns[index]:.0f}"
        text = (
            f"The two measures disagree: φK is {phik[place]:.2f} and matched φ {matched[place]:.2f}. "
            f"φK depends on the table's shape ({shape}) and on rare levels; matched φ allows for both."
        )
        yield index, Doubt("disagree", text)


def _too_sparse(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, Doubt]]:
    text = "The table has empty or nearly empty cells, so matched φ and its interval are rough."
    matched = run.matched_of(indices)
    for index in indices[matched.unreliable].tolist():
        yield index, Doubt("sparse", text)
    if len(near_one := indices[(matched.value >= _NEAR_ONE) & ~matched.unreliable]):
        text = "Matched φ is near 1 because of empty cells, but neither column follows from the other."
        for index in near_one[np.maximum(*shares_determined(run.batch_of(near_one))) < _LOOSELY].tolist():
            yield index, Doubt("sparse", text)


def noticeable(run: SettingsRun, indices: Ints) -> Ints:
    """The pairs from which a reader would conclude something: the significant and the high."""
    significant = run.significance_of(indices).z >= run.settings.z_threshold
    return indices[significant | (_shown(run, indices) >= NOTABLE)]


def find_doubts(run: SettingsRun, indices: Ints) -> Doubts:
    """The doubts about the chosen measure, for these pairs."""
    by_column = {run.position[column]: Doubt("squeezed", reason) for column, reason in run.squeezed.items()}
    is_squeezed = np.isin(np.arange(len(run.codings)), list(by_column))
    marked = np.zeros((len(run.codings),) * 2, bool)
    first, second = run.first[indices], run.second[indices]
    marked[first, second] = (is_squeezed[first] | is_squeezed[second]) & ~np.isnan(run.phik[indices])

    wanted = noticeable(run, indices)
    of_measure = disagreements if run.settings.measure == "phik" else _too_sparse
    by_pair: dict[tuple[int, int], list[Doubt]] = defaultdict(list)
    for index, doubt in (*_resting_on_few_rows(run, wanted), *of_measure(run, wanted)):
        positions = int(run.first[index]), int(run.second[index])
        by_pair[positions].append(doubt)
        marked[positions] = True
    return Doubts(marked | marked.T, by_column, dict(by_pair))


def doubts_of_open_pair(run: SettingsRun, index: int) -> tuple[Doubt, ...]:
    """The pair view shows both measures, so a disagreement is explained whichever is chosen."""
    only = np.array([index])
    found = find_doubts(run, only).of(int(run.first[index]), int(run.second[index]))
    return tuple(dict.fromkeys((*found, *(doubt for _, doubt in disagreements(run, noticeable(run, only))))))
