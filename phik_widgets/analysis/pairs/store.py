"""Each pair's counts and statistics, worked out once and in batches.

A wide table has half a million pairs, so they live in arrays and are addressed by index.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.pairs.statistics import Statistic
from phik_widgets.analysis.pairs.tables import Axes, CellRuns, Pair
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.parallel import spread
from phik_widgets.data.source import CountBlock, PairCounts, PairList, Source
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints
from phik_widgets.stats.runs import positions_in_runs, starts_of

Progress = Callable[[float], None]

#: For counts that are no longer in use, so that going back to earlier bins is free.
_HISTORY_BYTES, _HISTORY_COUNTS = 16_000_000, 40
_BYTES_FOR_STATISTICS = 300
_STATISTICS_KEPT = 12
_UNCOUNTED = -1
#: Work on this many cells is worth sharing between threads.
_SHARED_CELLS = 200_000


def no_progress(share: float) -> None:
    """The progress of work that nobody watches."""


def _compact(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "f":
        return values
    return values.astype(np.min_scalar_type(-int(values.max(initial=0)) - 1), copy=False)


class Found(NamedTuple):
    """A statistic of some pairs: a row for each field, NaN until `known`."""

    fields: Floats
    known: Bools

    @classmethod
    def nothing(cls, statistic: Statistic, n_pairs: int) -> Found:
        return cls(np.full((statistic.n_fields, n_pairs), np.nan), np.zeros(n_pairs, bool))


class CountedTogether:
    """The pairs of one count, and the statistics known of them. A pair's place here is its slot."""

    def __init__(self, keys: Ints, runs: CellRuns) -> None:
        self.keys, self._runs, self._starts = keys, runs, starts_of(runs.lengths)
        self.bytes = runs.cells.nbytes + runs.counts.nbytes + _BYTES_FOR_STATISTICS * len(keys)
        self._found: Cache[Statistic, dict[int, Found]] = Cache(_STATISTICS_KEPT)

    def runs(self, slots: Ints) -> CellRuns:
        starts, lengths = self._starts[slots], self._runs.lengths[slots]
        adjacent = bool((np.diff(slots) == 1).all())
        wanted = (
            slice(starts[0], starts[-1] + lengths[-1]) if adjacent else positions_in_runs(starts, lengths)
        )
        return CellRuns(lengths, self._runs.cells[wanted], self._runs.counts[wanted])

    def found(self, statistic: Statistic, drop_choice: int) -> Found:
        by_choice = self._found.obtain(statistic, dict)
        if drop_choice not in by_choice:
            by_choice[drop_choice] = Found.nothing(statistic, len(self.keys))
        return by_choice[drop_choice]


class PairSet:
    """The pairs of one matrix: the codings at the positions `first` and `second`."""

    def __init__(self, codings: Sequence[Coding], first: Ints, second: Ints, keys: Ints) -> None:
        self.codings, self.first, self.second, self.keys = codings, first, second, keys
        self.counted: list[CountedTogether] = []
        self._by_key = np.argsort(keys)
        self._sorted_keys = keys[self._by_key]
        self._home, self._slot = np.full((2, len(keys)), _UNCOUNTED)
        #: Whatever is derived from all of these pairs, under the caller's own keys.
        self.derived: Cache[Hashable, Any] = Cache(_STATISTICS_KEPT)

    def adopt(self, counted: CountedTogether) -> bool:
        """Take the counts that are still lacking from these, and say whether there were any."""
        place = np.minimum(np.searchsorted(self._sorted_keys, counted.keys), len(self.keys) - 1)
        indices = self._by_key[place]
        slots = np.flatnonzero((self.keys[indices] == counted.keys) & (self._home[indices] == _UNCOUNTED))
        if len(slots):
            self._home[indices[slots]], self._slot[indices[slots]] = len(self.counted), slots
            self.counted.append(counted)
        return bool(len(slots))

    def uncounted(self) -> Ints:
        return np.flatnonzero(self._home == _UNCOUNTED)

    def pair(self, index: int) -> Pair:
        runs = self.counted[self._home[index]].runs(self._slot[index : index + 1])
        x, y = self.codings[self.first[index]], self.codings[self.second[index]]
        return Pair(x, y, PairCounts(runs.cells, runs.counts))

    def batch(self, indices: Ints, axes: Axes) -> TableBatch:
        stretches = np.split(indices, np.flatnonzero(np.diff(self._home[indices])) + 1)
        pieces = [self.counted[self._home[stretch[0]]].runs(self._slot[stretch]) for stretch in stretches]
        runs = CellRuns(*map(np.concatenate, zip(*pieces, strict=True)))
        return axes.batch(self.first[indices], self.second[indices], runs)

    def _shelves(self, statistic: Statistic, indices: Ints, axes: Axes) -> Iterator[tuple[Found, Ints, Ints]]:
        """Each place where these pairs' statistic is kept, with their slots there and their places here."""
        if not len(indices):
            return
        choices = axes.drop_choices(self.first[indices], self.second[indices])
        shelf = self._home[indices] * (choices.max() + 1) + choices
        order = np.argsort(shelf, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(shelf[order])) + 1):
            home = self.counted[self._home[indices[places[0]]]]
            yield home.found(statistic, int(choices[places[0]])), self._slot[indices[places]], places

    def known(self, statistic: Statistic, indices: Ints, axes: Axes) -> Found:
        result = Found.nothing(statistic, len(indices))
        for kept, slots, places in self._shelves(statistic, indices, axes):
            result.fields[:, places], result.known[places] = kept.fields[:, slots], kept.known[slots]
        return result

    def keep(self, statistic: Statistic, indices: Ints, axes: Axes, fields: Floats) -> None:
        for kept, slots, places in self._shelves(statistic, indices, axes):
            kept.fields[:, slots], kept.known[slots] = fields[:, places], True

    def portions(self, indices: Ints, axes: Axes, most_cells: int) -> tuple[list[Ints], int]:
        """Places in `indices`, in equal portions that lie together in memory, and about the cells of each."""
        if not len(indices):
            return [], 0
        order = np.lexsort((self._slot[indices], self._home[indices]))
        sizes = axes.sizes[self.first[indices[order]]] * axes.sizes[self.second[indices[order]]]
        total = int(sizes.sum())
        # An even number keeps two cores busy to the end.
        cells = (
            total
            if total < min(most_cells, _SHARED_CELLS)
            else math.ceil(total / (2 * math.ceil(total / most_cells / 2)))
        )
        return np.split(order, np.flatnonzero(np.diff(starts_of(sizes) // cells)) + 1), cells


class PairStore:
    """Keeps the pairs in use for as long as they are, and earlier ones within a small budget."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._numbers: WeakKeyDictionary[Coding, int] = WeakKeyDictionary()
        self._next_number = itertools.count()
        self._set: PairSet | None = None
        #: Newest first.
        self._history: list[CountedTogether] = []
        #: How many pairs have been "counted", and put through each statistic by its class's name.
        self.work: Counter[str] = Counter()

    def use(self, codings: Sequence[Coding], first: Ints, second: Ints) -> PairSet:
        for coding in codings:
            if coding not in self._numbers:
                self._numbers[coding] = next(self._next_number)
        numbers = np.array([self._numbers[coding] for coding in codings], np.int64)
        keys = numbers[first] << 32 | numbers[second]
        if self._set is not None and np.array_equal(self._set.keys, keys):
            return self._set
        earlier = (self._set.counted if self._set else []) + self._history
        self._set = PairSet(codings, first, second, keys)
        unused = [counted for counted in earlier if not self._set.adopt(counted)][:_HISTORY_COUNTS]
        spent = itertools.accumulate(counted.bytes for counted in unused)
        self._history = [
            counted for counted, total in zip(unused, spent, strict=True) if total <= _HISTORY_BYTES
        ]
        return self._set

    def count(self, pairs: PairSet, checkpoint: Checkpoint, progress: Progress) -> None:
        lacking = pairs.uncounted()
        is_total = pairs.first[lacking] == pairs.second[lacking]
        if len(wanted := lacking[~is_total]):
            self._count_rows(pairs, wanted, checkpoint, progress)
        if len(totals := lacking[is_total]):
            self._add_totals(pairs, totals)

    def _count_rows(self, pairs: PairSet, wanted: Ints, checkpoint: Checkpoint, progress: Progress) -> None:
        needed, places = np.unique([pairs.first[wanted], pairs.second[wanted]], return_inverse=True)
        listed = PairList([pairs.codings[position] for position in needed], *places.reshape(2, -1))
        blocks: list[CountBlock] = []
        done = 0
        try:
            for block in self._source.count_blocks(listed, checkpoint):
                blocks.append(block._replace(cells=_compact(block.cells), counts=_compact(block.counts)))
                done += len(block.positions)
                progress(done / len(wanted))
        finally:
            # What was counted before a cancel is kept.
            if blocks:
                whole = CountBlock(*map(np.concatenate, zip(*blocks, strict=True)))
                runs = CellRuns(whole.lengths.astype(np.int64), whole.cells, whole.counts)
                pairs.adopt(CountedTogether(pairs.keys[wanted[whole.positions]], runs))
                self.work["counted"] += done

    @staticmethod
    def _add_totals(pairs: PairSet, wanted: Ints) -> None:
        """Record the columns' totals.

        A column's totals are a margin of any of its pairs, so they need no pass over the rows.
        """
        proper = np.flatnonzero(pairs.first != pairs.second)
        partner = np.empty(len(pairs.codings), np.int64)
        partner[pairs.first[proper]] = partner[pairs.second[proper]] = proper
        diagonals = []
        for position in pairs.first[wanted].tolist():
            coding = pairs.codings[position]
            totals = pairs.pair(partner[position]).totals(coding)
            codes = np.flatnonzero(totals)
            diagonals.append(PairCounts(codes * (coding.size + 1), totals[codes]))
        pairs.adopt(CountedTogether(pairs.keys[wanted], CellRuns.of(diagonals)))

    def compute(
        self,
        pairs: PairSet,
        statistic: Statistic,
        indices: Ints,
        axes: Axes,
        checkpoint: Checkpoint,
        progress: Progress = no_progress,
    ) -> Floats:
        """The statistic of these pairs, a row for each field. What is known is not worked out again."""
        fields, known = pairs.known(statistic, indices, axes)
        if known.all():
            return fields
        lacking = np.flatnonzero(~known)
        done = len(indices) - len(lacking)
        portions, cells = pairs.portions(indices[lacking], axes, statistic.cells_at_once)

        def work(portion: Ints) -> tuple[Ints, Floats]:
            checkpoint()
            return lacking[portion], statistic.of(pairs.batch(indices[lacking[portion]], axes), checkpoint)

        for places, found in spread(work, portions, cells if len(portions) > 1 else 0):
            fields[:, places] = found
            pairs.keep(statistic, indices[places], axes, found)
            self.work[type(statistic).__name__] += len(places)
            done += len(places)
            progress(done / len(indices))
            checkpoint()
        return fields
