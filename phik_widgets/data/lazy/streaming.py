"""A source whose engine hands over its rows batch by batch, on this machine.

The chosen columns are kept whole while they fit `KEPT_BYTES`, and are then served as any frame in memory is.
Of a larger table only the codes are kept, while those fit.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, Self

from phik_widgets.data.cancelling import between_batches, inside_engine
from phik_widgets.data.coded_rows import CodedRows
from phik_widgets.data.coding import Coding
from phik_widgets.data.column_types import Column
from phik_widgets.data.lazy.folding import FoldedSource, Merge, Summarise, Summary, merged, summary_of
from phik_widgets.data.lazy.kept_codes import KEPT_BYTES, StreamCounter
from phik_widgets.data.lazy.source import Survey
from phik_widgets.data.memory.parallel import spread
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.values import Table
from phik_widgets.data.scale import Number
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    Checkpoint,
    ColumnValues,
    CountBlock,
    LevelCounts,
    Linked,
    MissingValues,
    Profile,
    RowQuery,
    Ties,
    WeightFacts,
    codings_of,
    column_values_of,
)
from phik_widgets.data.subset import Subset

_VALUES_PER_BATCH, _FEWEST_ROWS, _MOST_ROWS = 1 << 22, 1 << 13, 1 << 19
_MERGED_AT_ONCE = 8
#: An engine's own batches, each with its size in bytes.
Batches = Generator[tuple[Any, int], None, None]


def batch_rows(n_columns: int) -> int:
    return max(_FEWEST_ROWS, min(_VALUES_PER_BATCH // max(1, n_columns), _MOST_ROWS))


@dataclass
class _Values:
    """The columns that are kept whole. Sources of one frame under different weights share this."""

    table: Table | None = None
    too_large: bool = False

    def with_columns(self, columns: Iterable[Hashable]) -> Table | None:
        return self.table if self.table is not None and set(self.table.names) >= set(columns) else None


class StreamedSource(FoldedSource):
    def __init__(self, names: Sequence[Hashable]) -> None:
        super().__init__(names)
        self._values = _Values()
        #: What is kept of the frame that this is a subset of. Where that will do, a new filter costs no scan.
        self._whole, self._subset = _Values(), Subset()

    def subset(self, subset: Subset) -> Self:
        source = super().subset(subset)
        source._values, source._whole, source._subset = _Values(), self._values, subset
        return source

    def _forget(self) -> None:
        super()._forget()
        self._in_memory: tuple[Table, MemorySource] | None = None
        self._counter = StreamCounter(weighted=self.weights is not None)
        self._n_rows: int | None = None

    @property
    @abstractmethod
    def _schema(self) -> Mapping[Hashable, Column]: ...

    @abstractmethod
    def _batches(self, columns: Sequence[Hashable], codings: Sequence[Coding] = ()) -> Batches:
        """The rows in batches.

        If the scan is only for `codings`, values that have the same code need not be told apart.
        """

    @abstractmethod
    def _table(self, columns: Sequence[Hashable], batches: Sequence[Any]) -> Table: ...

    def _scanned_levels(self, readings: Sequence[ColumnValues], limit: int) -> list[LevelCounts]:
        """An engine that can group by itself does better with a column of many distinct values."""
        return super().level_counts([reading.column for reading in readings], limit, dict(readings))

    def _expected_bytes(self, columns: Sequence[Hashable]) -> float | None:
        """The size of these columns' values, if the engine can tell without a scan."""
        return None

    def _keep(self, columns: Iterable[Hashable]) -> None:
        """Reads these columns and those kept so far in one scan, since two may differ in their order."""
        values = self._values
        names = [] if values.table is None else list(values.table.names)
        wanted = [
            name for name in self._with_weights([*names, *columns]) if not self._schema[name].unsupported
        ]
        if values.too_large or wanted == names or self._in_whole(wanted) is not None:
            return
        if not names and (expected := self._expected_bytes(wanted)) and expected > KEPT_BYTES:
            values.too_large = True
            return
        kept, size = [], 0
        with inside_engine(), closing(self._batches(wanted)) as batches:
            for batch, n_bytes in batches:
                between_batches()
                kept.append(batch)
                if (size := size + n_bytes) > KEPT_BYTES:
                    values.table, values.too_large, self._in_memory = None, True, None
                    return
            values.table = self._table(wanted, kept) if kept else None

    def _in_whole(self, columns: Iterable[Hashable]) -> Table | None:
        return self._whole.with_columns([*columns, *self._subset.columns])

    def _kept(self, columns: Iterable[Hashable]) -> MemorySource | None:
        wanted = self._with_weights(columns)
        own = self._values.with_columns(wanted)
        if (table := self._in_whole(wanted) if own is None else own) is None:
            return None
        if self._in_memory is None or self._in_memory[0] is not table:
            rows = MemorySource(table) if table is own else MemorySource(table).subset(self._subset)
            self._in_memory = table, rows.under_weights(self.weights)
        return self._in_memory[1]

    def _summaries(
        self, columns: Iterable[Hashable], summarise: Summarise[Summary], codings: Sequence[Coding] = ()
    ) -> Generator[Summary, None, None]:
        """One scan. The batches are read on this thread and summarised on others, and come in their order."""
        wanted, n_rows = self._with_weights(columns), 0

        def tables() -> Iterator[Table]:
            nonlocal n_rows
            for batch, _ in batches:
                between_batches()
                table = self._table(wanted, [batch])
                n_rows += len(table)
                yield table

        between_batches()
        with inside_engine(), closing(self._batches(wanted, codings)) as batches:
            for summary in spread(partial(summary_of, summarise, self.weights), tables(), _VALUES_PER_BATCH):
                if summary is not None:
                    yield summary
        self._n_rows = n_rows

    def _fold(
        self,
        columns: Iterable[Hashable],
        summarise: Summarise[Summary],
        merge: Merge[Summary],
        finish: Callable[[Summary], Any] = lambda whole: whole,
    ) -> Any:
        if (rows := self._kept(columns := list(columns))) is not None:
            return finish(summarise(rows)) if len(rows.table) else None
        # Merged in a tree, so that a large summary is not gone through again for every batch.
        stack: list[tuple[int, Summary]] = []
        with closing(self._summaries(columns, summarise)) as summaries:
            for summary in summaries:
                stack.append((0, summary))
                while len(stack) >= _MERGED_AT_ONCE and stack[-_MERGED_AT_ONCE][0] == stack[-1][0]:
                    depths, parts = zip(*stack[-_MERGED_AT_ONCE:], strict=True)
                    stack[-_MERGED_AT_ONCE:] = [(depths[0] + 1, merge(parts))]
        whole = merged(merge, *(summary for _, summary in stack))
        return None if whole is None else finish(whole)

    def _weight_facts(self, column: Hashable) -> WeightFacts | None:
        scale = self._schema[column].scale
        return super()._weight_facts(column) if scale and scale.kind == "number" else None

    def _survey(self, readings: Sequence[ColumnValues]) -> list[Survey]:
        """Survey these columns.

        Only columns with a scale need reading. The others just take the count of rows.
        """
        scaled = [reading for reading in readings if self._schema[reading.column].scale]
        found = dict(zip(scaled, super()._survey(scaled), strict=True))
        if found:
            n_rows = found[scaled[0]].profile.n_rows
        else:
            n_rows = self._fold([], lambda rows: rows.n_records, lambda parts: sum(parts)) or 0
        return [
            found.get(each) or Survey.plain(each, n_rows, self._schema[each.column].unsupported)
            for each in readings
        ]

    def profiles(
        self, columns: Sequence[Hashable], missing: MissingValues = NO_MISSING_VALUES
    ) -> list[Profile]:
        if columns:
            self._keep(columns)
        return super().profiles(columns, missing)

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        if (rows := self._kept(columns)) is not None:
            return rows.level_counts(columns, limit, missing)
        between_batches()
        return self._scanned_levels(column_values_of(columns, missing), limit) if columns else []

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        rows = self._kept(shares)
        return super().quantiles(shares, missing) if rows is None else rows.quantiles(shares, missing)

    def head(self, limit: int) -> Table:
        columns = [column for column in self.columns if not self._schema[column].unsupported]
        if (rows := self._kept(columns)) is not None:
            return rows.head(limit)
        with inside_engine(), closing(self._batches(columns)) as batches:
            first = [batch for batch, _ in islice(batches, 1)]
        return MemorySource(self._table(columns, first)).head(limit) if first else super().head(limit)

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        rows = self._kept(each.column for each in (*codings, within, *ties.subject) if each)
        if rows is not None:
            return rows.links(codings, ties, checkpoint, within)
        return super().links(codings, ties, checkpoint, within)

    def _count_rows(self, column: Hashable) -> int:
        # The count of an earlier scan includes the rows of weight 0.
        return self._n_rows if self._n_rows and self.weights is None else super()._count_rows(column)

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        rows = self._kept(query.columns)
        return super().coded_rows(query, checkpoint) if rows is None else rows.coded_rows(query, checkpoint)

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        if not len(pairs):
            return iter(())
        if (rows := self._kept(coding.column for coding in codings_of(pairs, within))) is not None:
            return rows.count_blocks(pairs, checkpoint, within)
        return self._counter.count(self._summaries, self._n_rows, pairs, checkpoint, within)
