"""Each pair's counts and statistics, worked out once and in batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.analysis.settings import Settings
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.source import PairCounts, Source
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints
from phik_widgets.stats.correlation import noise_pedestal, phik_from_chi2
from phik_widgets.stats.g_test import significance_of_batch

Drops = tuple[bool, bool, bool]

_HISTORY_BYTES = 4_000_000
_PAIR_BYTES = 2_000
_RESULTS_PER_PAIR = 8
_SUMMARY_CELLS, _SIGNIFICANCE_CELLS = 200_000, 25_000


def kept_codes(coding: Coding, drops: Drops) -> Bools:
    dropna, drop_underflow, drop_overflow = drops
    kept = np.ones(coding.size, bool)
    kept[-1] = not dropna
    if isinstance(coding, Bins):
        kept[0], kept[-2] = not drop_underflow, not drop_overflow
    return kept


class Pair:
    """Two codings and whatever is known of them so far. A coding with itself holds that column's totals."""

    __slots__ = ("counts", "results", "x", "y")

    def __init__(self, x: Coding, y: Coding, counts: PairCounts | None = None) -> None:
        self.x, self.y, self.counts = x, y, counts
        self.results: dict[Hashable, list[float]] = {}

    def cells(self) -> tuple[Ints, Ints, Ints]:
        """The code in x, the code in y and the count of each occupied cell."""
        assert self.counts is not None
        row, column = np.divmod(self.counts.cells.astype(np.int64), self.y.size)
        return row, column, self.counts.counts.astype(np.int64)

    def totals(self, coding: Coding) -> Ints:
        row, column, count = self.cells()
        return np.bincount(row if coding is self.x else column, count, coding.size).astype(np.int64)

    def remember(self, key: Hashable, result: list[float]) -> None:
        if len(self.results) >= _RESULTS_PER_PAIR:
            del self.results[next(iter(self.results))]
        self.results[key] = result

    def bytes(self) -> int:
        return _PAIR_BYTES + sum(array.nbytes for array in self.counts or ())


class Summary(NamedTuple):
    """One value for each pair: all that φK needs, so that c can change without touching a table."""

    n: Floats
    n_rows: Floats
    n_columns: Floats
    chi2: Floats
    nearly_empty_chi2: Floats
    nearly_empty_records: Floats
    #: The records outside the fullest level, on the axis where they are fewest.
    minority: Floats

    def pedestal(self, noise_c: float) -> Floats:
        return noise_pedestal((self.n_rows - 1) * (self.n_columns - 1), noise_c)

    def phik(self, settings: Settings) -> Floats:
        pedestal = self.pedestal(settings.noise_c) * settings.noise_correction
        return phik_from_chi2(self.chi2, self.n, self.n_rows, self.n_columns, pedestal)


def _batch(pairs: Sequence[Pair], drops: Drops) -> TableBatch:
    counted = [pair.counts for pair in pairs if pair.counts is not None]
    kept = {coding: kept_codes(coding, drops) for coding in {c for pair in pairs for c in (pair.x, pair.y)}}
    row_masks, column_masks = [kept[pair.x] for pair in pairs], [kept[pair.y] for pair in pairs]
    heights, widths = np.array([list(map(len, row_masks)), list(map(len, column_masks))])
    tables = np.arange(len(pairs))
    table = np.repeat(tables, [len(counts.cells) for counts in counted])
    row, column = np.divmod(
        np.concatenate([counts.cells for counts in counted], dtype=np.int64), widths[table]
    )
    row += (np.cumsum(heights) - heights)[table]
    column += (np.cumsum(widths) - widths)[table]
    used = np.concatenate(row_masks)[row] & np.concatenate(column_masks)[column]
    count = np.concatenate([counts.counts for counts in counted], dtype=np.float64)[used]
    row_table, column_table = np.repeat(tables, heights), np.repeat(tables, widths)
    return TableBatch(row[used], column[used], count, row_table, column_table, len(pairs))


def _portions(pairs: Sequence[Pair], cells: int) -> Iterator[Sequence[Pair]]:
    start = size = 0
    for end, pair in enumerate(pairs, start=1):
        size += pair.x.size * pair.y.size
        if size >= cells or end == len(pairs):
            yield pairs[start:end]
            start, size = end, 0


def _minority(batch: TableBatch) -> Floats:
    fullest = np.zeros_like(batch.n)
    for margin in (batch.rows, batch.columns):
        np.maximum.at(fullest, margin.table, margin.total)
    return batch.n - fullest


def summarise(pairs: Sequence[Pair], drops: Drops, checkpoint: Checkpoint) -> Summary:
    for portion in _portions([pair for pair in pairs if drops not in pair.results], _SUMMARY_CELLS):
        checkpoint()
        batch = _batch(portion, drops)
        columns = (
            batch.n,
            batch.rows.sizes,
            batch.columns.sizes,
            batch.chi2(),
            *batch.nearly_empty_cells(),
            _minority(batch),
        )
        for pair, result in zip(portion, np.column_stack(columns).tolist(), strict=True):
            pair.remember(drops, result)
    return Summary(*np.array([pair.results[drops] for pair in pairs]).T)


def _compact(counts: PairCounts) -> PairCounts:
    if len(counts.cells) < 256:
        return counts
    return PairCounts(*(array.astype(np.min_scalar_type(-int(array.max()) - 1)) for array in counts))


@dataclass(eq=False)
class PairSet:
    """The pairs of one matrix, with their results gathered into arrays once rather than for every change."""

    key: Hashable
    pairs: list[Pair]
    diagonal: list[Pair]
    counted: bool = False
    gathered: Cache[Hashable, Any] = field(default_factory=lambda: Cache(_RESULTS_PER_PAIR))


class PairStore:
    """Keeps the pairs in use for as long as they are, and earlier ones within a small budget."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._set = PairSet(None, [], [])
        self._in_use: dict[tuple[Coding, Coding], Pair] = {}
        self._history: Cache[tuple[Coding, Coding], Pair] = Cache(_HISTORY_BYTES, Pair.bytes)
        #: How many pairs have been "counted" and "tested" so far.
        self.work: Counter[str] = Counter()

    def use(self, codings: Sequence[Coding], first: Ints, second: Ints) -> PairSet:
        """The pairs of the codings at these positions, and each coding with itself."""
        if self._set.key == (key := (tuple(codings), first.tobytes(), second.tobytes())):
            return self._set
        sides = (map(codings.__getitem__, side.tolist()) for side in (first, second))
        wanted: list[Any] = [*zip(*sides, strict=True), *zip(codings, codings, strict=True)]
        earlier = self._in_use
        self._in_use = {both: earlier.pop(both) if both in earlier else self._recall(both) for both in wanted}
        for both, pair in islice(earlier.items(), _HISTORY_BYTES // _PAIR_BYTES):
            if pair.counts is not None:
                self._history.put(both, pair)
        pairs = list(self._in_use.values())
        self._set = PairSet(key, pairs[: len(first)], pairs[len(first) :])
        return self._set

    def _recall(self, key: tuple[Coding, Coding]) -> Pair:
        return self._history.pop(key) or Pair(*key)

    def count(self, pairs: Sequence[Pair], checkpoint: Checkpoint, progress: Callable[[float], None]) -> None:
        wanted = [pair for pair in pairs if pair.counts is None and pair.x is not pair.y]
        if wanted:
            found = self._source.count_pairs([(pair.x, pair.y) for pair in wanted], checkpoint)
            for done, (index, counts) in enumerate(found):
                wanted[index].counts = _compact(counts)
                self.work["counted"] += 1
                progress(done / len(wanted))
        # A column's totals are a margin of any of its pairs, so they need no pass over the rows.
        if alone := [pair for pair in pairs if pair.counts is None]:
            partner = {c: pair for pair in pairs if pair.x is not pair.y for c in (pair.x, pair.y)}
            for pair in alone:
                totals = partner[pair.x].totals(pair.x)
                codes = np.flatnonzero(totals)
                pair.counts = PairCounts(codes * (pair.x.size + 1), totals[codes])

    def compute_significance(
        self,
        pairs: Sequence[Pair],
        settings: Settings,
        checkpoint: Checkpoint,
        progress: Callable[[float], None],
    ) -> None:
        """Make sure that each pair holds its `Significance` fields under `significance_key`."""
        key = significance_key(settings)
        wanted = [pair for pair in pairs if key not in pair.results]
        # Simulations take long enough that each pair should be kept, and shown, as soon as it is done.
        cells = 0 if settings.method == "monte_carlo" else _SIGNIFICANCE_CELLS
        done = len(pairs) - len(wanted)
        for portion in _portions(wanted, cells):
            checkpoint()
            rows = significance_of_batch(_batch(portion, settings.drops), settings.procedure, checkpoint)
            for pair, result in zip(portion, rows.tolist(), strict=True):
                pair.remember(key, result)
            self.work["tested"] += len(portion)
            done += len(portion)
            progress(done / len(pairs))


def significance_key(settings: Settings) -> Hashable:
    return settings.drops, *settings.procedure
