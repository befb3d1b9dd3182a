"""The one computation path: a table, and its results under one set of settings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.misleading import misleading_columns
from phik_widgets.analysis.pairs.contingency import CellTable, cell_table
from phik_widgets.analysis.pairs.design import CountedSides
from phik_widgets.analysis.pairs.opened import OpenTable, TableKey
from phik_widgets.analysis.pairs.statistics import (
    MEASURES,
    PHIK,
    Direction,
    GTest,
    Match,
    Measure,
    PairStatistics,
    SignificanceColumns,
    Statistic,
    Strength,
    Summarise,
    Summary,
    matched_columns,
    pair_statistics,
)
from phik_widgets.analysis.pairs.store import Found, PairStore, Progress, no_progress
from phik_widgets.analysis.pairs.tables import Axes, Axis, Pair, has_order
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.data.coding import Coding
from phik_widgets.data.source import PairCounts
from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import DataError, SettingError, quoted
from phik_widgets.limits import MAX_COUNTED_CELLS
from phik_widgets.stats.batch import DesignEffects, TableBatch
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, keep_going
from phik_widgets.stats.direction import Directions
from phik_widgets.stats.matched import MatchedBatch
from phik_widgets.variables import plain_index

Value = TypeVar("Value")
_MOST_COUNTED_AHEAD = 20_000
_OTHER_MARGIN = {"rows": "columns", "columns": "rows"}
#: Hears what is being worked on, and how far that is, from 0 to 1.
Activity = Callable[[str, float], None]


def no_activity(activity: str, share: float) -> None:
    """Ignore a report of progress, for work that nobody watches."""


class _StatisticKey(NamedTuple):
    statistic: Statistic
    drops: tuple[Drops, ...]


class _PhikKey(NamedTuple):
    drops: tuple[Drops, ...]
    noise_c: float
    noise_correction: bool


class PlannedRun:
    """A table's columns under one set of settings, before any pair is counted."""

    def __init__(self, opened: OpenTable, settings: Settings, checkpoint: Checkpoint = keep_going) -> None:
        self.opened, self.settings, self.checkpoint = opened, settings, checkpoint
        self.caches, self.plan = opened.caches(settings), opened.plan(settings)
        self.codings, self.design = self.plan.codings, self.caches.design
        self.position = {coding.column: index for index, coding in enumerate(self.codings)}

    def position_of(self, column: Hashable) -> int:
        if column in self.plan.set_aside:
            # The planner refuses it with the reason and the remedy.
            self.caches.planner.coding_of(column, self.settings)
        if column not in self.position:
            self.settings.require_not_withheld("the pair", column)
            raise SettingError(f"{quoted(column)} is not among the analysed columns. Add it to columns.")
        return self.position[column]

    def coding_of(self, column: Hashable) -> Coding:
        return self.codings[self.position_of(column)]


class SettingsRun(PlannedRun):
    """Counts and φK are worked out at once, and the other statistics when they are asked for.

    A pair is addressed by its index in `first` and `second`, which hold positions in `codings`. With
    `only`, just the pairs of those columns exist, and the matrices are NaN elsewhere.
    """

    def __init__(
        self,
        opened: OpenTable,
        settings: Settings,
        only: Collection[Hashable] = (),
        checkpoint: Checkpoint = keep_going,
        progress: Activity = no_activity,
        store: PairStore | None = None,
    ) -> None:
        super().__init__(opened, settings, checkpoint)
        self.only, self.measure = only, MEASURES[settings.measure]
        self.progress, self._store = progress, store or self.caches.store
        self.first, self.second = np.triu_indices(len(self.codings), 1)
        self.whole_matrix = not only
        if only:
            involved = self.indices_with(*only)
            self.first, self.second = self.first[involved], self.second[involved]
        self.indices = np.arange(len(self.first))
        self._refuse_if_too_large()

        # After the pairs comes each column with itself, which gives its totals and the diagonal of Z.
        itself = np.arange(len(self.codings))
        sides = np.concatenate([self.first, itself]), np.concatenate([self.second, itself])
        self._pairs = self._store.use(self.codings, *sides)
        self._store.count(self._pairs, checkpoint, partial(progress, "Counting"))
        self._axes = Axes(self.codings, settings, self.design, checkpoint)
        # Where one column keeps all its rows, the other's own count is the pair's.
        drops_rows = np.array([self.design.drops_rows(side) for side in self._axes.sides])
        self._count_rows(self.indices[drops_rows[self.first] & drops_rows[self.second]])
        self.misleading = misleading_columns(self.caches.planner, self.plan, self.totals, settings)
        self.summary = Summary(*self._of_all(Summarise()))
        self.phik: Floats = self._pairs.derived.obtain(
            _PhikKey(self._axes.drops, settings.noise_c, settings.noise_correction),
            lambda: self.summary.phik(settings),
        )

    def _count_rows(self, indices: Ints) -> None:
        positions = zip(self.first[indices].tolist(), self.second[indices].tolist(), strict=True)
        self.design.count_rows([(self.codings[i], self.codings[j]) for i, j in positions], self.checkpoint)

    def _refuse_if_too_large(self) -> None:
        sizes = np.array([coding.size for coding in self.codings])
        cells = int(np.minimum(sizes[self.first] * sizes[self.second], self.plan.n_rows).sum())
        if cells > MAX_COUNTED_CELLS:
            cause = f"The pairs could fill {cells:,} cells, and the limit is {MAX_COUNTED_CELLS:,}. "
            raise DataError(
                Message(cause, "Use fewer columns, fewer bins or a lower ", Keyword("max_categories"), ".")
            )

    def index_of(self, x: Hashable, y: Hashable) -> int:
        first, second = sorted((self.position_of(x), self.position_of(y)))
        return int(np.flatnonzero((self.first == first) & (self.second == second))[0])

    def indices_with(self, *columns: Hashable) -> Ints:
        positions = [*map(self.position_of, columns)]
        return np.flatnonzero(np.isin(self.first, positions) | np.isin(self.second, positions))

    def axis_of(self, column: Hashable) -> Axis:
        return Axis.of(self.coding_of(column), self.totals[self.position_of(column)], self.settings)

    def names_of(self, index: int, last: Hashable | None = None) -> tuple[Hashable, Hashable]:
        """The pair's columns in the table's order, except that `last` comes second."""
        x, y = self.codings[self.first[index]].column, self.codings[self.second[index]].column
        return (y, x) if last is not None and x == last else (x, y)

    def pair(self, index: int) -> Pair:
        return self._pairs.pair(index)

    def rows_of(self, index: int) -> PairCounts:
        """The rows in each of the pair's cells, whatever their survey weights."""
        pair, design = self.pair(index), self.design
        if not design.is_weighted:
            return pair.counts
        if design.rows_of(pair.x, pair.y) is None:
            # Other tables will be wanted too, and on a lazy frame each count is a scan.
            is_quick = self.caches.source.in_memory or len(self.indices) > _MOST_COUNTED_AHEAD
            self._count_rows(np.array([index]) if is_quick else self.indices)
        return cast(PairCounts, design.rows_of(pair.x, pair.y))

    def batch_of(self, indices: Ints) -> TableBatch:
        return self._pairs.batch(np.asarray(indices), self._axes)

    def _counted_sides(self, index: int) -> CountedSides:
        sides = self._axes.sides
        return CountedSides(sides[self.first[index]], sides[self.second[index]], self.pair(index).counts)

    def effects_of(self, indices: Iterable[int]) -> DesignEffects | None:
        """The design effects of these pairs, as a `TableBatch` takes them."""
        return self.design.effects(map(self._counted_sides, indices))

    def effect_along_axis(self, index: int) -> float:
        """The design effect along the main pattern of a pair's table."""
        return self.design.effect_along_axis(self._counted_sides(index))

    @cached_property
    def labels(self) -> pd.Index[Any]:
        """The usable columns."""
        return self.labels_of(self.position)

    def labels_of(self, columns: Mapping[Hashable, Any]) -> pd.Index[Any]:
        everything = self.caches.source.columns
        return plain_index(everything[np.array([column in columns for column in everything])])

    @cached_property
    def totals(self) -> list[Ints]:
        """For each usable column, the rows that have each code."""

        def margin(position: int) -> Ints:
            return self.pair(len(self.indices) + position).totals(self.codings[position])

        def add_up() -> list[Ints]:
            return [
                self.design.totals(coding, self.checkpoint, partial(margin, position))
                for position, coding in enumerate(self.codings)
            ]

        totals: list[Ints] = self._pairs.derived.obtain("totals", add_up)
        return totals

    def square(self, values: Floats, diagonal: Floats | float) -> Floats:
        matrix = np.full((len(self.codings),) * 2, np.nan)
        matrix[self.first, self.second] = matrix[self.second, self.first] = values
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def frame(self, values: Floats, diagonal: Floats | float) -> pd.DataFrame:
        return pd.DataFrame(self.square(values, diagonal), self.labels, self.labels)

    def compute(self, statistic: Statistic, indices: Ints, progress: Progress = no_progress) -> Floats:
        """The statistic of these pairs, a row for each field, worked out now if need be."""
        wanted = np.asarray(indices, np.int64)
        return self._store.compute(self._pairs, statistic, wanted, self._axes, self.checkpoint, progress)

    def _of_all(self, statistic: Statistic, progress: Progress = no_progress) -> Floats:
        fields: Floats = self._pairs.derived.obtain(
            _StatisticKey(statistic, self._axes.drops),
            lambda: self.compute(statistic, self.indices, progress),
        )
        return fields

    def _so_far(self, statistic: Statistic, indices: Ints) -> Found:
        return self._pairs.known(statistic, indices, self._axes)

    @property
    def _g_test(self) -> GTest:
        return GTest(self.settings.procedure)

    @property
    def _with_diagonal(self) -> Ints:
        return np.arange(len(self.indices) + len(self.codings))

    def compute_significance(self, progress: Progress = no_progress) -> None:
        """Work out the significance of the whole matrix."""
        self.compute(self._g_test, self._with_diagonal, progress)

    def significance_of(self, indices: Ints) -> SignificanceColumns:
        return SignificanceColumns(*self.compute(self._g_test, indices))

    def significance_matrix(self) -> tuple[pd.DataFrame, bool]:
        """The matrix of Z as far as it is known, and whether it is complete."""
        found = self._so_far(self._g_test, self._with_diagonal)
        z, diagonal = np.split(SignificanceColumns(*found.fields).z, [len(self.indices)])
        return self.frame(z, diagonal), bool(found.known.all())

    def matched(self, progress: Progress = no_progress) -> MatchedBatch:
        return matched_columns(self._of_all(Match(), progress))

    def matched_of(self, indices: Ints) -> MatchedBatch:
        return matched_columns(self.compute(Match(), indices))

    def matched_so_far(self) -> tuple[MatchedBatch, bool]:
        """Matched φ, with NaN where it is not yet known, and whether it is complete."""
        found = self._so_far(Match(), self.indices)
        return matched_columns(found.fields), bool(found.known.all())

    @cached_property
    def _axes_without_missing(self) -> Axes:
        if all(drops.missing for drops in self._axes.drops):
            return self._axes
        return Axes(self.codings, replace(self.settings, dropna=True), self.design, self.checkpoint)

    def directions_of(self, indices: Ints) -> Directions:
        """Which way these pairs go.

        NaN unless both columns are ordered. Missing values have no place in an order, and are left out.
        """
        is_ordered = np.array([has_order(coding) for coding in self.codings])
        has_direction = is_ordered[self.first[indices]] & is_ordered[self.second[indices]]
        fields = np.full((len(Directions._fields), len(indices)), np.nan)
        fields[:, has_direction] = self._store.compute(
            self._pairs, Direction(), indices[has_direction], self._axes_without_missing, self.checkpoint
        )
        return Directions(*fields)

    def has_under_settings(self, name: str) -> bool:
        kept = self._pairs.derived.get(name)
        return kept is not None and kept[0] == self.settings

    def under_settings(self, name: str, compute: Callable[[], Value]) -> Value:
        """A result for all the pairs, kept while the settings stay, as when another pair is opened."""
        if not self.has_under_settings(name):
            self._pairs.derived.put(name, (self.settings, compute()))
        return cast(tuple[Settings, Value], self._pairs.derived.get(name))[1]

    def strength_of(self, indices: Ints, measure: Measure | None = None) -> Strength:
        """The strength of these pairs by the measure that the settings choose, unless another is given."""
        measure = measure or self.measure
        if measure is PHIK:
            return Strength(self.phik[indices], self.phik[indices])
        return measure.strength(self.compute(measure.statistic, indices), self.settings)

    def is_significant(self, indices: Ints) -> Bools:
        return self.significance_of(indices).z >= self.settings.z_threshold

    def strength_matrix(self, measure: Measure) -> pd.DataFrame:
        return self.frame(self.strength_of(self.indices, measure).value, 1.0)

    def cell_table(self, x: Hashable, y: Hashable) -> CellTable:
        down, settings = self.coding_of(x), self.settings
        drops = settings.drops_of(x), settings.drops_of(y)

        def lay_out() -> CellTable:
            self.rows_of(index := self.index_of(x, y))
            return cell_table(self.pair(index), down, settings, self.design)

        return self.caches.tables.obtain(
            TableKey(down, self.coding_of(y), drops, settings.CI_method), lay_out
        )

    def statistics(self, indices: Ints) -> list[PairStatistics]:
        return pair_statistics(partial(self.compute, indices=indices), self.settings)

    def statistics_of(self, x: Hashable, y: Hashable) -> PairStatistics:
        """One pair's statistics, with x down and y across."""
        only, settings = np.array([self.index_of(x, y)]), self.settings
        if self.position[x] > self.position[y]:
            # The rows of this table are the columns of the stored one, so the other margin is fixed.
            settings = replace(settings, sampling=_OTHER_MARGIN.get(settings.sampling, settings.sampling))
        return pair_statistics(partial(self.compute, indices=only), settings)[0]
