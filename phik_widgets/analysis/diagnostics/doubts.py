"""Which pairs get a mark, and why. A mark is for a number that someone might act on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phik_widgets.analysis.diagnostics.few_rows import LARGE_GAP, resting_on_few_rows
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import ROBUST
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import Diagnostic, Remedy
from phik_widgets.errors import counted, quoted
from phik_widgets.stats.checks import Bools, Ints
from phik_widgets.stats.determination import shares_determined

#: A normal with the first correlation determines more than the second share of either variable.
_NEAR_ONE, _LOOSELY = 0.985, 0.6
_HIGH_PHIK, _SMALL_SAMPLE = 0.5, 50
#: A column is itself the cause if this share of its pairs have warnings of their own, and at least so many.
_SHARE_OF_PAIRS, _FEWEST_PAIRS = 0.2, 5
#: A kind of doubt, and the sentence for each pair that has it.
_Found = tuple[str, Mapping[int, str]]


@dataclass(frozen=True, eq=False)
class Doubts:
    """The warnings on pairs. Columns are given by their position among the usable ones."""

    #: Square, and True for each pair that has a warning.
    marked: Bools
    by_column: Mapping[int, Diagnostic]
    by_pair: Mapping[tuple[int, int], Sequence[Diagnostic]]

    @classmethod
    def none(cls, n_columns: int) -> Doubts:
        return cls(np.zeros((n_columns, n_columns), bool), {}, {})

    @property
    def count(self) -> int:
        return int(self.marked.sum()) // 2

    @cached_property
    def of_names(self) -> dict[int, str]:
        """The columns whose name is marked in place of their pairs, each with the reason."""
        found = {column: doubt.text for column, doubt in self.by_column.items() if self.marked[column].any()}
        left = self._apart_from(found)
        least = max(_FEWEST_PAIRS, _SHARE_OF_PAIRS * (len(left) - 1))
        counts = left.sum(axis=1)
        while counts.max(initial=0) >= least:
            column = int(counts.argmax())
            found[column] = f"{self.marked[column].sum():,} of its pairs may mislead. Each one says why."
            counts -= left[column]
            counts[column] = 0
        return found

    def _apart_from(self, columns: Collection[int]) -> Bools:
        is_other = ~np.isin(np.arange(len(self.marked)), list(columns))
        return np.asarray(self.marked & np.outer(is_other, is_other))

    @cached_property
    def of_cells(self) -> Bools:
        """A square matrix that is True for the marked pairs that no marked name stands for."""
        return self._apart_from(self.of_names)

    @property
    def causes(self) -> str:
        """Such as "2 columns and 1 other pair". Empty if nothing is marked."""
        n_names, n_cells = len(self.of_names), int(self.of_cells.sum()) // 2
        parts = (n_names, "column"), (n_cells, "other pair" if n_names else "pair")
        return " and ".join(counted(count, noun) for count, noun in parts if count)

    def of(self, row: int, column: int) -> tuple[Diagnostic, ...]:
        if not self.marked[row, column]:
            return ()
        pair = min(row, column), max(row, column)
        return (
            *self.by_pair.get(pair, ()),
            *(self.by_column[each] for each in pair if each in self.by_column),
        )


def robust_remedy(run: SettingsRun) -> Remedy | None:
    """Matched φ, and automatic bins wherever the edges were not set by hand. None if that is so already."""
    settings = run.settings
    binnings = {c.column: settings.binning_of(c.column) for c in run.codings if isinstance(c, Bins)}
    if settings.measure == ROBUST["measure"] and not any(isinstance(b, int) for b in binnings.values()):
        return None
    by_hand = {column: edges for column, edges in binnings.items() if isinstance(edges, list)}
    bins = settings.updated(ROBUST).with_columns("bins", by_hand)
    return Remedy("Use robust settings", {**ROBUST, "bins": bins})


def run_beside(run: SettingsRun, changes: Mapping[str, Any], only: Collection[Hashable] = ()) -> SettingsRun:
    """The same table under other settings. It leaves the counts of the run itself as they are."""
    settings = run.settings.updated(changes)
    return SettingsRun(run.opened, settings, only, run.checkpoint, store=run.caches.robust_store)


def on_small_sample(run: SettingsRun) -> Bools:
    """For every pair, whether a high φK comes from fewer rows than it needs."""
    summary = run.summary
    return (run.phik >= _HIGH_PHIK) & (
        summary.effective_rows < np.maximum(_SMALL_SAMPLE, summary.height * summary.width)
    )


def disagreements(run: SettingsRun, indices: Ints) -> dict[int, str]:
    phik, matched, found = run.phik[indices], run.matched_of(indices).value, {}
    for place in np.flatnonzero(np.abs(phik - matched) >= LARGE_GAP).tolist():
        index = int(indices[place])
        shape = f"{run.summary.height[index]:.0f} × {run.summary.width[index]:.0f}"
        found[index] = (
            f"The two measures disagree: φK is {phik[place]:.2f} and matched φ {matched[place]:.2f}. "
            f"φK depends on the table's shape ({shape}) and on rare levels; matched φ allows for both."
        )
    return found


def _doubts_of_phik(run: SettingsRun, indices: Ints) -> Iterator[_Found]:
    yield "disagree", disagreements(run, indices)
    small = indices[on_small_sample(run)[indices]].tolist()
    text = "{:,.0f} rows give only a rough φK."
    if not run.design.is_independent:
        text = "The equivalent of {:,.0f} independent rows gives only a rough φK."
    yield "small_sample", {index: text.format(run.summary.effective_rows[index]) for index in small}


def _doubts_of_matched_phi(run: SettingsRun, indices: Ints) -> Iterator[_Found]:
    matched = run.matched_of(indices)
    text = "The table has empty or nearly empty cells, so matched φ and its interval are rough."
    yield "sparse", dict.fromkeys(indices[matched.unreliable].tolist(), text)
    if len(near_one := indices[(matched.value >= _NEAR_ONE) & ~matched.unreliable]):
        text = "Matched φ is near 1 because of empty cells, but neither column follows from the other."
        loose = np.maximum(*shares_determined(run.batch_of(near_one))) < _LOOSELY
        yield "sparse", dict.fromkeys(near_one[loose].tolist(), text)


_DOUBTS_OF = {"phik": _doubts_of_phik, "matched_phi": _doubts_of_matched_phi}


def _hidden_by_bins(run: SettingsRun, faded: Ints) -> Ints:
    """Those of these pairs that a misleading column keeps faded: under the robust settings they are not."""
    if not len(faded) or run.settings.bins == ROBUST["bins"]:
        return faded[:0]
    # The same pairs each time, so that the store counts them once.
    robust = run_beside(run, ROBUST, run.only or list(run.misleading.by_column))
    size = len(run.codings)
    same = np.searchsorted(robust.first * size + robust.second, (run.first * size + run.second)[faded])
    return faded[robust.is_significant(same)]


def _on_chosen_bins(run: SettingsRun, indices: Ints) -> dict[int, str]:
    chosen_on, found = run.settings.bins_chosen_on or {}, {}
    for column in (
        coding.column for coding in run.codings if isinstance(coding, Bins) and coding.column in chosen_on
    ):
        for index in np.intersect1d(run.indices_with(column), indices).tolist():
            other = run.names_of(index, last=column)[0]
            # Like a level, a name of an unusual type comes back from a file or a script as its text.
            if str(other) == str(chosen_on[column]):
                found[index] = (
                    f"The bins of {quoted(column)} were chosen on {quoted(other)} in these same rows, "
                    "so Z is too high, and the strength may be too. Check on other rows."
                )
    return found


def find_doubts(run: SettingsRun, indices: Ints | None = None) -> Doubts:
    """The warnings on the chosen measure, for all pairs or for at least these."""
    if indices is None or run.has_under_settings("doubts"):
        return run.under_settings("doubts", lambda: _doubts_among(run, run.indices))
    return _doubts_among(run, indices)


def _doubts_among(run: SettingsRun, indices: Ints) -> Doubts:
    indices = indices[~np.isnan(run.phik[indices])]
    by_column = {run.position[column]: doubt for column, doubt in run.misleading.by_column.items()}
    misleads = np.isin(run.first[indices], list(by_column)) | np.isin(run.second[indices], list(by_column))
    is_significant = run.is_significant(indices)
    chosen = np.concatenate(
        [indices[misleads & is_significant], _hidden_by_bins(run, indices[misleads & ~is_significant])]
    )
    marked = np.zeros((len(run.codings),) * 2, bool)
    marked[run.first[chosen], run.second[chosen]] = True

    significant = indices[is_significant]
    by_pair: dict[tuple[int, int], list[Diagnostic]] = defaultdict(list)
    few_rows = "few_rows", resting_on_few_rows(run, significant)
    chosen_bins = "chosen_bins", _on_chosen_bins(run, significant)
    for kind, texts in (few_rows, chosen_bins, *_DOUBTS_OF[run.settings.measure](run, significant)):
        for index, text in texts.items():
            positions = int(run.first[index]), int(run.second[index])
            by_pair[positions].append(Diagnostic(kind, run.names_of(index), text))
            marked[positions] = True
    return Doubts(marked | marked.T, by_column, dict(by_pair))


def doubts_of_pair(run: SettingsRun, x: Hashable, y: Hashable) -> tuple[Diagnostic, ...]:
    return find_doubts(run, np.array([run.index_of(x, y)])).of(run.position[x], run.position[y])


def helpful_remedy(run: SettingsRun, doubts: Doubts) -> Remedy | None:
    """The robust settings, if they leave fewer marks."""
    if not doubts.count or (remedy := robust_remedy(run)) is None:
        return None
    return remedy if find_doubts(run_beside(run, remedy.changes, run.only)).count < doubts.count else None
