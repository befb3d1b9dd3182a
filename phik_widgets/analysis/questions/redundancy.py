"""Which columns say the same thing?"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from phik_widgets.analysis.columns.cutting import has_a_bin_for_each_value
from phik_widgets.analysis.pairs.design import Design
from phik_widgets.analysis.pairs.recounting import counted_pairs, fine_edges, recut
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import GTest, SignificanceColumns
from phik_widgets.analysis.pairs.tables import batch_of
from phik_widgets.analysis.questions.answers import Determination, Redundancy
from phik_widgets.analysis.questions.sentences.duplicates import determination_sentence
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Checkpoint, Floats, Ints
from phik_widgets.stats.determination import Determined, shares_determined
from phik_widgets.stats.g_test import Procedure

DUPLICATE_SHARE = 0.95
#: A column that another determines fully keeps at least about this share when that other is in five bins.
PROMISING = 0.25
#: At most this many pairs, the most promising, are counted again in finer bins.
_MOST_RECOUNTED = 300
ROWS_PER_FINE_BIN = 4
#: Any strong trend settles which half a number is in, and its own quintile label which fifth.
_FEWEST_BINS, _FEWEST_BINS_FOR_LEVELS = 5, 40


@dataclass(frozen=True)
class _Shares:
    """A `Statistic` with the fields of `Determined`."""

    least: float
    n_fields = len(Determined._fields)
    cells_at_once = 200_000

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return np.array(shares_determined(batch, self.least))


def _has_many_values(coding: Coding) -> TypeGuard[Bins]:
    return isinstance(coding, Bins) and not has_a_bin_for_each_value(coding)


def _fairer_bin_count(run: SettingsRun, one: Determination, as_leak: bool) -> int | None:
    """In how many equally full bins to judge a column whose own are too easy to tell apart."""
    column = run.coding_of(one.column)
    if not _has_many_values(column):
        return None
    # "Made a claim" does not duplicate the amount claimed, but it does leak it.
    is_rough = as_leak or _has_many_values(run.coding_of(one.determined_by))
    least = _FEWEST_BINS if is_rough else _FEWEST_BINS_FOR_LEVELS
    return least if one.column in run.misleading.by_column or len(column.edges) - 1 < least else None


def _checked(
    run: SettingsRun, found: Sequence[Determination], threshold: float, as_leak: bool
) -> list[Determination]:
    """Count again, with the determining column by its values and the other in bins that are a fair test.

    Bins that straddle an edge of the other column would hide a duplicate. Few or squeezed ones invent one.
    """
    if not found:
        return []
    fine = fine_edges(
        run, {run.coding_of(one.determined_by) for one in found}, run.plan.n_rows // ROWS_PER_FINE_BIN
    )
    counts = [_fairer_bin_count(run, one, as_leak) for one in found]
    equal = {
        count: fine_edges(
            run, {run.coding_of(name) for one in found for name in (one.column, one.determined_by)}, count
        )
        for count in set(counts)
        if count
    }

    def codings(one: Determination, count: int | None) -> tuple[Coding, Coding]:
        column, other = run.coding_of(one.column), run.coding_of(one.determined_by)
        if count and isinstance(column, Bins):
            column = recut(run, column, equal[count][column])
        if isinstance(other, Bins):
            # The edges of the same rule make a copy exact, and those just below them one that runs backwards.
            alike = (*other.edges, *(equal[count][other] if count else ()))
            inner = [edge for edge in alike if other.low < edge < other.high]
            # Released shares rest on a whole unit below an edge that is an int, even among floats.
            below = (
                e - (other.scale.step or 1) if isinstance(e, int) else other.scale.just_below(e)
                for e in inner
            )
            other = recut(run, other, (*fine[other], *alike, *below))
        return column, other

    pairs = counted_pairs(run, "duplicates", list(map(codings, found, counts)))
    batch = batch_of(pairs, run.settings, Design(run.caches.source))
    # Finer bins would cost much to study. Those of the matrix have the larger design effects, which is safe.
    batch.effects = run.effects_of(run.index_of(one.column, one.determined_by) for one in found)
    shares = shares_determined(batch, threshold).rows.tolist()
    return [
        one._replace(share=share if count else max(share, one.share))
        for one, count, share in zip(found, counts, shares, strict=True)
    ]


def determinations(
    run: SettingsRun, indices: Ints, threshold: float, only: Hashable | None = None
) -> list[Determination]:
    """Each direction of these pairs that reaches the threshold, or those that determine `only`."""
    least = min(threshold, PROMISING)
    shares = Determined(*run.compute(_Shares(least), indices))
    promising = np.flatnonzero(np.maximum(*shares) >= least)
    # However neat a table looks, a few rows can make it so by chance.
    z = SignificanceColumns(*run.compute(GTest(Procedure()), indices[promising])).z
    found = []
    for place in promising[z >= run.settings.z_threshold].tolist():
        (x, y), n = run.names_of(indices[place]), int(run.summary.n_rows[indices[place]])
        for one in (
            Determination(y, x, shares.columns[place], n),
            Determination(x, y, shares.rows[place], n),
        ):
            if one.share >= least and (only is None or one.column == only):
                found.append(one)
    found.sort(key=lambda one: -one.share)

    def is_binned(one: Determination) -> bool:
        return any(isinstance(run.coding_of(column), Bins) for column in (one.column, one.determined_by))

    binned = [one for one in found if is_binned(one) and one.share >= PROMISING][:_MOST_RECOUNTED]
    checked = dict(zip(binned, _checked(run, binned, least, only is not None), strict=True))
    reached = [one for coarse in found if (one := checked.get(coarse, coarse)).share >= threshold]
    return sorted(reached, key=lambda one: -one.share)


def redundancies(run: SettingsRun, threshold: float = DUPLICATE_SHARE) -> tuple[Redundancy, ...]:
    found = {(one.column, one.determined_by): one for one in determinations(run, run.indices, threshold)}
    listed = []
    for (column, other), one in found.items():
        reverse = found.get((other, column))
        if reverse is None or (one.share, run.position[other]) < (reverse.share, run.position[column]):
            mutual = reverse is not None
            sentence = determination_sentence(one, run.plan.n_rows, mutual)
            listed.append(Redundancy(column, other, float(one.share), mutual, sentence))
    return tuple(listed)
