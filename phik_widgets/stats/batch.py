"""Many two-way tables in one set of arrays, so that a whole matrix costs a few NumPy calls."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from phik_widgets.stats.checks import Floats, Ints


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(group, weights=values, minlength=size).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Margin:
    """One axis of every table: the totals of the occupied levels, table after table."""

    table: Ints
    total: Floats
    n_tables: int

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.table, minlength=self.n_tables)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def records(self) -> Floats:
        return self.sum(self.total)

    def sum(self, values: Floats) -> Floats:
        return sum_by(self.table, values, self.n_tables)

    def of(self, table: int) -> Floats:
        return self.total[self.starts[table] : self.starts[table] + self.sizes[table]]

    def smallest(self) -> Floats:
        least = np.full(self.n_tables, np.inf)
        np.minimum.at(least, self.table, self.total)
        return least

    def filled_to(self, records: Floats) -> Margin:
        """The margin with what each table lacks of so many records added to its fullest level."""
        total = self.total.copy()
        total[np.lexsort((-total, self.table))[self.starts]] += records - self.records
        return Margin(self.table, total, self.n_tables)

    def select(self, tables: Ints) -> Margin:
        """The margins of these tables, which must be in ascending order, renumbered from 0."""
        kept = np.isin(self.table, tables)
        return Margin(np.searchsorted(tables, self.table[kept]), self.total[kept], len(tables))


class DesignEffects(NamedTuple):
    """For each table, the λ in χ² ~ Σ λ χ²₁. Every field is 1 for independent rows of equal weight."""

    mean: Floats
    #: In units of that mean: Σλ² / Σλ, Σλ³ / Σλ², and λ along the table's first correspondence axis.
    spread: Floats
    skew: Floats
    along_axis: Floats
    #: How much is left of the rise in G's mean that small counts cause. Units of unequal weight undo it.
    small_count_rise: Floats
    #: A sparse cell adds less to G than to χ². This is what that does to G's mean if their λ differ.
    sparse_factor: Floats

    def select(self, tables: Ints) -> DesignEffects:
        return DesignEffects(*(field[tables] for field in self))


class TableBatch:
    """The occupied cells of many tables. Empty levels play no part.

    `row` and `column` number the levels across the whole batch, and `row_table` and `column_table`
    say which table each level belongs to, in ascending order. Under a design, the counts are sums of
    weights whose mean is 1, and every statistic honours the `effects`.
    """

    def __init__(
        self,
        row: Ints,
        column: Ints,
        count: Floats,
        row_table: Ints,
        column_table: Ints,
        n_tables: int,
        effects: DesignEffects | None = None,
        n_rows: Floats | None = None,
    ) -> None:
        self.effects = effects
        row_total = sum_by(row, count, len(row_table))
        column_total = sum_by(column, count, len(column_table))
        self.rows = Margin(row_table[row_total > 0], row_total[row_total > 0], n_tables)
        self.columns = Margin(column_table[column_total > 0], column_total[column_total > 0], n_tables)
        self.n = self.rows.records
        #: The rows behind each table, which differ from its total only under survey weights.
        self.n_rows = self.n if n_rows is None else n_rows
        self.cell_table = row_table[row]
        self.observed = count
        self.expected = row_total[row] * column_total[column] / self.n[self.cell_table]
        self._levels = row, column, row_total > 0, column_total > 0

    @cached_property
    def cell_row(self) -> Ints:
        """Each cell's place in `rows`."""
        row, _, occupied, _ = self._levels
        return (np.cumsum(occupied) - 1)[row]

    @cached_property
    def cell_column(self) -> Ints:
        """Each cell's place in `columns`."""
        _, column, _, occupied = self._levels
        return (np.cumsum(occupied) - 1)[column]

    @classmethod
    def of(cls, table: Floats) -> TableBatch:
        row, column = np.nonzero(table)
        row_table, column_table = (np.zeros(size, np.int64) for size in table.shape)
        return cls(row, column, table[row, column], row_table, column_table, 1)

    def divisor(self) -> Floats:
        """How many of a table's rows are worth one independent row, if that is more than one."""
        if self.effects is None:
            return np.ones_like(self.n)
        return np.clip(self.effects.mean, 1, np.maximum(self.n / 2, 1))

    def effective(self) -> TableBatch:
        """The tables shrunk to the independent rows that they are worth, which tells how sparse they are."""
        if self.effects is None:
            return self
        divisor = self.divisor()
        cells = self.cell_row, self.cell_column, self.observed / divisor[self.cell_table]
        left = self.effects._replace(mean=self.effects.mean / divisor)
        return TableBatch(*cells, self.rows.table, self.columns.table, len(self.n), left)

    def whole_margins(self, tables: Ints) -> tuple[Margin, Margin]:
        """The margins of these tables in whole rows, as the distribution of G needs them."""
        sides = self.rows.select(tables), self.columns.select(tables)
        if self.effects is None:
            return sides
        rows, columns = (Margin(side.table, np.maximum(side.total.round(), 1), len(tables)) for side in sides)
        n = np.maximum(rows.records, columns.records)
        return rows.filled_to(n), columns.filled_to(n)

    def _sum(self, values: Floats) -> Floats:
        return sum_by(self.cell_table, values, len(self.n))

    def chi2(self) -> Floats:
        """Pearson's χ², as Σ O (O − E) / E, to which empty cells add nothing."""
        return np.maximum(self._sum(self.observed * (self.observed / self.expected - 1)), 0)

    def g(self) -> Floats:
        return np.maximum(2 * self._sum(self.observed * np.log(self.observed / self.expected)), 0)

    def log_probability(self) -> Floats:
        """The chance of exactly this table among independent tables with the same margins."""
        margins = sum(margin.sum(gammaln(margin.total + 1)) for margin in (self.rows, self.columns))
        return np.minimum(margins - gammaln(self.n + 1) - self._sum(gammaln(self.observed + 1)), 0)
