"""Which pairs' numbers may mislead, and why."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from phik_widgets.analysis.diagnostics.few_rows import LARGE_GAP, resting_on_few_rows, shown_value
from phik_widgets.stats.checks import Bools, Ints
from phik_widgets.stats.determination import shares_determined

if TYPE_CHECKING:
    from phik_widgets.analysis.pairs.run import SettingsRun

#: A value that catches the eye even where it is not significant.
NOTABLE = 0.3
#: A normal with the first correlation determines more than the second share of either variable.
_NEAR_ONE, _LOOSELY = 0.985, 0.6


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


def _disagreements(run: SettingsRun, indices: Ints) -> Iterator[tuple[int, Doubt]]:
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


def _noticeable(run: SettingsRun, indices: Ints) -> Ints:
    """The pairs from which a reader would conclude something: the significant and the high."""
    significant = run.significance_of(indices).z >= run.settings.z_threshold
    return indices[significant | (shown_value(run, indices) >= NOTABLE)]


def find_doubts(run: SettingsRun, indices: Ints) -> Doubts:
    """The doubts about the chosen measure, for these pairs."""
    by_column = {run.position[column]: Doubt("squeezed", reason) for column, reason in run.squeezed.items()}
    is_squeezed = np.isin(np.arange(len(run.codings)), list(by_column))
    marked = np.zeros((len(run.codings),) * 2, bool)
    first, second = run.first[indices], run.second[indices]
    marked[first, second] = (is_squeezed[first] | is_squeezed[second]) & ~np.isnan(run.phik[indices])

    wanted = _noticeable(run, indices)
    of_measure = _disagreements if run.settings.measure == "phik" else _too_sparse
    by_pair: dict[tuple[int, int], list[Doubt]] = defaultdict(list)
    few_rows = [(index, Doubt("few_rows", text)) for index, text in resting_on_few_rows(run, wanted)]
    for index, doubt in (*few_rows, *of_measure(run, wanted)):
        positions = int(run.first[index]), int(run.second[index])
        by_pair[positions].append(doubt)
        marked[positions] = True
    return Doubts(marked | marked.T, by_column, dict(by_pair))


def doubts_of_open_pair(run: SettingsRun, index: int) -> tuple[Doubt, ...]:
    """The pair view shows both measures, so a disagreement is explained whichever is chosen."""
    only = np.array([index])
    found = find_doubts(run, only).of(int(run.first[index]), int(run.second[index]))
    return tuple(
        dict.fromkeys((*found, *(doubt for _, doubt in _disagreements(run, _noticeable(run, only)))))
    )
