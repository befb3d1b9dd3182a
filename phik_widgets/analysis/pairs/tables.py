"""From the counts of pairs to the batches of tables that the statistics take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.pairs.design import CountedSides, Design, Side
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.source import PairCounts
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, keep_going
from phik_widgets.stats.runs import positions_in_runs, starts_of


def kept_codes(coding: Coding, drops: Drops) -> Bools:
    kept = np.ones(coding.size, bool)
    kept[coding.missing_code] = not drops.missing
    if isinstance(coding, Bins):
        kept[coding.underflow_code] = not drops.underflow
        kept[coding.overflow_code] = not drops.overflow
    return kept


def side_of(coding: Coding, settings: Settings) -> Side:
    return Side(coding, kept_codes(coding, settings.drops_of(coding.column)))


def has_order(coding: Coding) -> bool:
    return isinstance(coding, Bins) or (coding.ordered and not coding.merged)


@dataclass(frozen=True, eq=False)
class Axis:
    """The codes of a column that hold rows and that the settings keep."""

    coding: Coding
    codes: Ints

    @classmethod
    def of(cls, coding: Coding, totals: Ints, settings: Settings) -> Axis:
        return cls(
            coding, np.flatnonzero(kept_codes(coding, settings.drops_of(coding.column)) & (totals > 0))
        )

    @cached_property
    def places(self) -> Ints:
        """For every code, its place on this axis, or −1."""
        places = np.full(self.coding.size, -1)
        places[self.codes] = np.arange(len(self.codes))
        return places

    @cached_property
    def ordered(self) -> bool:
        return has_order(self.coding) and self.coding.missing_code not in self.codes

    @property
    def side(self) -> Side:
        return Side(self.coding, self.places >= 0)

    def label(self, place: int) -> str:
        return self.coding.labels[int(self.codes[place])]


class Pair(NamedTuple):
    """Two codings and their counts. A coding with itself holds that column's totals."""

    x: Coding
    y: Coding
    counts: PairCounts

    def cells(self) -> tuple[Ints, Ints, NDArray[Any]]:
        """The code in x, the code in y and the count of each occupied cell. Weights may make it a float."""
        row, column = np.divmod(self.counts.cells.astype(np.int64), self.y.size)
        return row, column, self.counts.counts.astype(np.promote_types(self.counts.counts.dtype, np.int64))

    def dense(self) -> Floats:
        """A row for each code of x, and a column for each code of y."""
        flat = np.zeros(self.x.size * self.y.size)
        flat[self.counts.cells] = self.counts.counts
        return flat.reshape(self.x.size, self.y.size)

    def totals(self, coding: Coding) -> NDArray[Any]:
        row, column, count = self.cells()
        return np.bincount(row if coding is self.x else column, count, coding.size).astype(count.dtype)


class CellRuns(NamedTuple):
    """The `PairCounts` of several pairs, laid end to end."""

    lengths: Ints
    cells: NDArray[Any]
    counts: NDArray[Any]

    @classmethod
    def of(cls, counted: Sequence[PairCounts]) -> CellRuns:
        return cls(
            np.array([len(pair.cells) for pair in counted]),
            np.concatenate([pair.cells for pair in counted]),
            np.concatenate([pair.counts for pair in counted]),
        )


class Axes:
    """Some codings, and which of their codes the settings keep, and what a design makes of them."""

    def __init__(
        self, codings: Sequence[Coding], settings: Settings, design: Design, checkpoint: Checkpoint
    ) -> None:
        self.drops = tuple(settings.drops_of(coding.column) for coding in codings)
        self.sizes = np.array([coding.size for coding in codings])
        self._starts = starts_of(self.sizes)
        self._choice: Ints = np.array(self.drops) @ (1 << np.arange(len(Drops._fields)))
        self._design = design
        self.sides = list(map(Side, codings, map(kept_codes, codings, self.drops)))
        self._kept = np.concatenate([side.kept for side in self.sides])
        design.study_sides(self.sides, checkpoint)

    def _each_table(self, down: Ints, across: Ints, runs: CellRuns) -> Iterator[CountedSides]:
        for i, j, start, length in np.column_stack(
            [down, across, starts_of(runs.lengths), runs.lengths]
        ).tolist():
            own = slice(start, start + length)
            yield CountedSides(self.sides[i], self.sides[j], PairCounts(runs.cells[own], runs.counts[own]))

    def drop_choices(self, down: Ints, across: Ints) -> Ints:
        """For each pair of positions, a number that differs wherever their `drops` do."""
        return self._choice[down] << len(Drops._fields) | self._choice[across]

    def _kept_of(self, positions: Ints) -> Bools:
        return self._kept[positions_in_runs(self._starts[positions], self.sizes[positions])]

    def batch(self, down: Ints, across: Ints, runs: CellRuns) -> TableBatch:
        """The tables whose axes are the codings at these positions."""
        heights, widths = self.sizes[down], self.sizes[across]
        width = np.repeat(widths, runs.lengths)
        # Floats divide several times faster than integers, and exactly enough at these sizes.
        row = (runs.cells / width).astype(np.int64)
        column = runs.cells - row * width
        row += np.repeat(starts_of(heights), runs.lengths)
        column += np.repeat(starts_of(widths), runs.lengths)
        count = runs.counts.astype(np.float64)
        used = self._kept_of(down)[row] & self._kept_of(across)[column]
        if not used.all():
            row, column, count = row[used], column[used], count[used]
        tables = np.arange(len(down))
        effects = self._design.effects(self._each_table(down, across, runs))
        n_rows = self._design.n_rows(self._each_table(down, across, runs))
        levels = np.repeat(tables, heights), np.repeat(tables, widths)
        return TableBatch(row, column, count, *levels, len(down), effects, n_rows)


def batch_of(
    pairs: Sequence[Pair], settings: Settings, design: Design, checkpoint: Checkpoint = keep_going
) -> TableBatch:
    codings = list(dict.fromkeys(coding for pair in pairs for coding in (pair.x, pair.y)))
    position = {coding: index for index, coding in enumerate(codings)}
    down, across = np.array([(position[pair.x], position[pair.y]) for pair in pairs]).T
    return Axes(codings, settings, design, checkpoint).batch(
        down, across, CellRuns.of([pair.counts for pair in pairs])
    )
