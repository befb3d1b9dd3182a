"""A source that runs the in-memory kernel on each batch or partition, and merges what it finds.

What goes to `_fold` may be sent to a Dask worker, so it holds no reference to the source.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.cancelling import cancellable
from phik_widgets.data.coded_rows import CodedRows, joined, sampled_share
from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy import merging, subjects
from phik_widgets.data.lazy.buckets import Buckets, Grid, Split, merge_buckets, split_line
from phik_widgets.data.lazy.kept_codes import KEPT_BYTES
from phik_widgets.data.lazy.source import LazySource, Survey
from phik_widgets.data.memory.extremes import extremes_of
from phik_widgets.data.memory.products import RawSums, add_sums
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.values import Table
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    Checkpoint,
    ColumnValues,
    Extremes,
    LevelCounts,
    Linked,
    MissingValues,
    ProductSums,
    Profile,
    RowQuery,
    Ties,
    WeightFacts,
    column_of,
    column_values_of,
    table_changed,
)

Summary = TypeVar("Summary")
Summarise = Callable[[MemorySource], Summary]
Merge = Callable[[Sequence[Summary]], Summary]


def summary_of(summarise: Summarise[Summary], weights: Hashable | None, table: Table) -> Summary | None:
    """Summarise a batch. None for a batch without rows."""
    rows = MemorySource(table).under_weights(weights) if len(table) else None
    return summarise(rows) if rows is not None and len(rows.table) else None


def merged(merge: Merge[Summary], *parts: Summary | None) -> Summary | None:
    present = [part for part in parts if part is not None]
    return merge(present) if len(present) > 1 else next(iter(present), None)


def selected(
    table: Table, weights: Hashable | None, codes: Sequence[tuple[Coding, int]]
) -> NDArray[np.bool_]:
    rows = MemorySource(table)
    return rows.matching(codes) & (weights is None or rows.has_weight(weights))


def grid_of(part: merging.PartProfile) -> Grid | None:
    low, high = part.profile.low, part.profile.high
    if low is None or high is None:
        return None
    is_whole = isinstance(low, int) and (high - low) // part.tick < 2**64
    return Grid(np.uint64, int(low), part.tick) if is_whole else Grid(np.float64)


def _add_facts(parts: Sequence[list[WeightFacts | None]]) -> list[WeightFacts | None]:
    facts = [each for [each] in parts if each is not None]
    return [WeightFacts(*map(sum, zip(*facts, strict=True))) if len(facts) == len(parts) else None]


class FoldedSource(LazySource):
    @abstractmethod
    def _fold(
        self,
        columns: Iterable[Hashable],
        summarise: Summarise[Summary],
        merge: Merge[Summary],
        finish: Callable[[Summary], Any] = lambda whole: whole,
    ) -> Any:
        """One scan of these columns. None if there are no rows."""

    def _with_weights(self, columns: Iterable[Hashable]) -> list[Hashable]:
        return list(dict.fromkeys([*columns, *([] if self.weights is None else [column_of(self.weights)])]))

    def _fold_each(
        self,
        readings: Sequence[ColumnValues],
        summarise: Callable[[MemorySource, ColumnValues], Summary],
        merge: Callable[[Sequence[Summary], ColumnValues], Summary],
        finish: Callable[[Summary], Any] = lambda whole: whole,
    ) -> dict[ColumnValues, Any]:
        """One scan that summarises each column by itself. Empty if there are no rows."""
        if not readings:
            return {}
        found = self._fold(
            [reading.column for reading in readings],
            lambda rows: [summarise(rows, reading) for reading in readings],
            lambda parts: [merge(each, reading) for reading, *each in zip(readings, *parts, strict=True)],
            lambda whole: [finish(each) for each in whole],
        )
        return {} if found is None else dict(zip(readings, found, strict=True))

    def _weight_facts(self, column: Hashable) -> WeightFacts | None:
        found = self._fold([column], lambda rows: [rows.weight_facts(column)], _add_facts)
        facts: WeightFacts | None = WeightFacts(0, 0, 0, 0) if found is None else found[0]
        return facts

    def _survey(self, readings: Sequence[ColumnValues]) -> list[Survey]:
        found = self._fold_each(
            readings, merging.part_profile, lambda parts, _: merging.merge_part_profiles(parts)
        )
        if not found:
            return [Survey.plain(reading, 0) for reading in readings]
        # A worker's copy of a NaN among the missing values would not equal the caller's.
        return [Survey(replace(each.profile, **key._asdict()), grid_of(each)) for key, each in found.items()]

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        readings = [ColumnValues(profile.column, profile.missing_values) for profile in profiles]
        found = self._fold_each(
            [reading for reading, profile in zip(readings, profiles, strict=True) if profile.low is not None],
            lambda rows, reading: extremes_of(rows.line(*reading), count, rows.weights),
            lambda parts, _: merging.merge_extremes(parts, count),
        )
        return [found.get(reading, Extremes([], [])) for reading in readings]

    def _buckets(self, splits: Mapping[ColumnValues, Split]) -> Mapping[ColumnValues, Buckets]:
        found = self._fold_each(
            list(splits),
            lambda rows, reading: split_line(rows.line(*reading), rows.weights, splits[reading]),
            lambda parts, reading: merge_buckets(parts, splits[reading]),
        )
        if not found:
            raise table_changed()
        return found

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        readings = column_values_of(columns, missing)
        finish = partial(merging.most_frequent, limit=limit)
        found = self._fold_each(
            readings, merging.tally, lambda parts, _: merging.merge_tallies(parts), finish
        )
        return [found.get(reading, LevelCounts([], 0, 0)) for reading in readings]

    def _count_rows(self, column: Hashable) -> int:
        """The number of rows, whatever their weights, from a scan of this column."""
        return self._fold([column], lambda rows: len(rows.table), lambda n: sum(n)) or 0

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        with cancellable(checkpoint):
            share = sampled_share(self._count_rows(query.columns[0]))
            rows: CodedRows | None = self._fold(
                query.columns, partial(subjects.coded_batch, query, share), joined
            )
        if rows is None:
            raise table_changed()
        return rows

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        columns = [coding.column for coding in (*codings, within) if coding is not None]
        with cancellable(checkpoint):
            if not ties.subject:
                parts = [self._fold(columns, partial(subjects.unlinked, codings, within), subjects.add_links)]
            else:
                n_rows = self._count_rows(ties.subject[0].column)
                n_scans = 1 + n_rows * (subjects.BYTES_A_ROW + 2 * len(codings)) // KEPT_BYTES
                parts = [
                    self._fold(
                        [*(unit.column for unit in ties.subject), *columns],
                        partial(subjects.subject_rows, codings, within, ties.subject, scan, n_scans),
                        subjects.join_rows,
                        partial(subjects.links_of_rows, codings, within),
                    )
                    for scan in range(n_scans)
                ]
        if any(part is None for part in parts):
            raise table_changed()
        return subjects.add_links(parts)

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        sums = self._fold([x.column, y.column], lambda rows: rows.raw_sums(x, y), add_sums)
        return (sums or RawSums()).standardised()
