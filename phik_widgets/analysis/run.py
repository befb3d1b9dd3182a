"""The one computation path: a table, and its results under one set of settings."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets import stats
from phik_widgets.analysis import notes
from phik_widgets.analysis.contingency import CellTable, Contingency, cell_table
from phik_widgets.analysis.pairs import Pair, PairStore, Summary, significance_key, summarise
from phik_widgets.analysis.planner import ColumnPlanner
from phik_widgets.analysis.settings import Settings
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Coding
from phik_widgets.data.opening import open_source, read_if_path
from phik_widgets.data.source import Source
from phik_widgets.errors import DataError, SettingError, quoted
from phik_widgets.limits import MAX_COUNTED_CELLS
from phik_widgets.stats.checks import Checkpoint, Floats, Ints, keep_going

#: The pedestal, in standard deviations, below which regularised global φK takes a pair as noise.
_NOISE_C = 3.0


class WeightingCaches:
    """The caches of one table under one choice of weights."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.planner = ColumnPlanner(source)
        self.store = PairStore(source)
        self.tables: Cache[Hashable, CellTable] = Cache(200_000, lambda table: 2_000 + table.observed.size)
        #: Histograms, fine tables and sums for the pairs that were opened lately.
        self.open_pairs: Cache[Hashable, Any] = Cache(48)


class OpenTable:
    """A table with its caches. Where threads share it, each holds `in_use` while it has a `SettingsRun`."""

    def __init__(self, data: object) -> None:
        table, guesses = read_if_path(data)
        self.source = open_source(table)
        self.reading_notes = [notes.Note(*guess) for guess in guesses]
        self.in_use = threading.RLock()
        self._unweighted = WeightingCaches(self.source)
        self._weighted: Cache[Hashable, WeightingCaches] = Cache(2)
        self._lock = threading.Lock()

    def caches(self, settings: Settings) -> WeightingCaches:
        settings.check_columns(self.source.columns)
        if settings.weights is None:
            return self._unweighted
        with self._lock:
            return self._weighted.obtain(
                settings.weights, lambda: WeightingCaches(self.source.weighted(settings.weights))
            )

    def check(self, settings: Settings) -> None:
        """Raise if the settings do not fit the table. This counts no pairs, and any thread may call it."""
        self.caches(settings).planner.plan(settings)


class SettingsRun:
    """Counts and φK are worked out at once, and significance when `compute_significance` asks for it.

    With a `target`, only that column's pairs exist, and the matrices are NaN elsewhere.
    """

    def __init__(
        self,
        opened: OpenTable,
        settings: Settings,
        target: Hashable | None = None,
        checkpoint: Checkpoint = keep_going,
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.settings, self.checkpoint = settings, checkpoint
        self.caches, self._reading_notes = opened.caches(settings), opened.reading_notes
        self.plan = self.caches.planner.plan(settings)
        self.codings = self.plan.codings
        self.position = {coding.column: index for index, coding in enumerate(self.codings)}
        self.first, self.second = np.triu_indices(len(self.codings), 1)
        if target is not None:
            wanted = self.position_of(target)
            involved = (self.first == wanted) | (self.second == wanted)
            self.first, self.second = self.first[involved], self.second[involved]
        self._refuse_if_too_large()

        self._set = self.caches.store.use(self.codings, self.first, self.second)
        self.pairs, self.diagonal, gathered = self._set.pairs, self._set.diagonal, self._set.gathered
        if not self._set.counted:
            self.caches.store.count(self.pairs + self.diagonal, checkpoint, progress)
            self._set.counted = True
        drops, noise = settings.drops, (settings.noise_c, settings.noise_correction)
        self.summary: Summary = gathered.obtain(drops, lambda: summarise(self.pairs, drops, checkpoint))
        self.phik: Floats = gathered.obtain(("phik", drops, noise), lambda: self.summary.phik(settings))

    def _refuse_if_too_large(self) -> None:
        sizes = np.array([coding.size for coding in self.codings])
        cells = int(np.minimum(sizes[self.first] * sizes[self.second], self.plan.n_rows).sum())
        if cells > MAX_COUNTED_CELLS:
            raise DataError(
                f"The pairs could fill {cells:,} cells, and the limit is {MAX_COUNTED_CELLS:,}. "
                "Use fewer columns, fewer bins or a lower max_categories."
            )

    def position_of(self, column: Hashable) -> int:
        if column in self.plan.set_aside:
            raise DataError(
                f"{quoted(column)} is set aside: {self.plan.set_aside[column]}. Choose another column."
            )
        if column not in self.position:
            raise SettingError(
                f"{quoted(column)} is not among the analysed columns. Check columns and weights."
            )
        return self.position[column]

    def coding_of(self, column: Hashable) -> Coding:
        return self.codings[self.position_of(column)]

    def index_of(self, x: Hashable, y: Hashable) -> int:
        first, second = sorted((self.position_of(x), self.position_of(y)))
        return int(np.flatnonzero((self.first == first) & (self.second == second))[0])

    def names_of(self, index: int) -> tuple[Hashable, Hashable]:
        return self.pairs[index].x.column, self.pairs[index].y.column

    @cached_property
    def labels(self) -> pd.Index[Any]:
        """The usable columns."""
        return self.labels_of(self.position)

    def labels_of(self, columns: dict[Hashable, Any]) -> pd.Index[Any]:
        everything = self.caches.source.columns
        return everything[np.array([column in columns for column in everything])]

    @cached_property
    def totals(self) -> list[Ints]:
        """For each usable column, the records that have each code."""
        return [pair.totals(pair.x) for pair in self.diagonal]

    def square(self, values: Floats, diagonal: Floats | float) -> Floats:
        matrix = np.full((len(self.codings),) * 2, np.nan)
        matrix[self.first, self.second] = matrix[self.second, self.first] = values
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def compute_significance(self, progress: Callable[[float], None] = lambda _: None) -> None:
        """Work out the significance of the whole matrix."""
        if self._set.gathered.get(significance_key(self.settings)) is None:
            self.caches.store.compute_significance(
                self.pairs + self.diagonal, self.settings, self.checkpoint, progress
            )

    def significance_of(self, pairs: Sequence[Pair], settings: Settings | None = None) -> Floats:
        """The `Significance` fields of each of these pairs as a row, worked out now if need be."""
        settings = settings or self.settings
        self.caches.store.compute_significance(pairs, settings, self.checkpoint, lambda _: None)
        return np.array([pair.results[significance_key(settings)] for pair in pairs])

    def z_so_far(self) -> tuple[Floats, bool]:
        """Z of the pairs and then of the diagonal, NaN where not yet tested; and whether all are tested."""
        key = significance_key(self.settings)
        if (z := self._set.gathered.get(key)) is not None:
            return z, True
        found = [pair.results.get(key) for pair in self.pairs + self.diagonal]
        z = np.array([np.nan if fields is None else fields[0] for fields in found])
        if complete := None not in found:
            self._set.gathered.put(key, z)
        return z, complete

    def phik_matrix(self) -> pd.DataFrame:
        return pd.DataFrame(self.square(self.phik, 1.0), self.labels, self.labels)

    def significance_matrix(self) -> tuple[pd.DataFrame, bool]:
        """As far as it is known, and whether it is complete."""
        z, complete = self.z_so_far()
        return pd.DataFrame(self.square(*np.split(z, [len(self.pairs)])), self.labels, self.labels), complete

    def global_phik(self) -> tuple[pd.Series[float], list[notes.Note]]:
        noise = self.square((self.summary.chi2 < self.summary.pedestal(_NOISE_C)).astype(np.float64), 0.0)
        result = stats.global_phik(self.square(self.phik, 1.0), within_noise=noise)
        series = pd.Series(result.values, self.labels, name="global_phik")
        series.attrs["regularised"] = result.regularised
        return series, [notes.REGULARISED] * result.regularised

    def cell_table(self, x: Hashable, y: Hashable) -> CellTable:
        pair, down = self.pairs[self.index_of(x, y)], self.coding_of(x)
        options = self.settings.drops, self.settings.CI_method
        return self.caches.tables.obtain(
            (pair.x, pair.y, down, options), lambda: cell_table(pair, down, *options)
        )

    def contingency(self, x: Hashable, y: Hashable) -> Contingency:
        index = self.index_of(x, y)
        table, pair = self.cell_table(x, y), self.pairs[index]
        if pair.x is not table.x and self.settings.sampling in ("rows", "columns"):
            # The rows of this table are the columns of the stored one, so the other margin is fixed.
            other = "columns" if self.settings.sampling == "rows" else "rows"
            settings = self.settings.updated({"sampling": other})
        else:
            settings = self.settings
        significance = stats.Significance(*self.significance_of([pair], settings)[0].tolist())
        return table.labelled(float(self.phik[index]), significance)

    def notes(self) -> list[notes.Note]:
        found = [
            *notes.column_notes(self.plan, self.totals, self.settings),
            *notes.pair_notes(self.pairs, self.summary, self.phik, self.settings),
            *self._reading_notes,
        ]
        return sorted(found, key=lambda note: (not note.urgent, not note.caution))
