"""A table with the caches that outlive any one set of settings."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from phik_widgets.analysis.columns.choices import Choices
from phik_widgets.analysis.columns.conversions import converted
from phik_widgets.analysis.columns.filter_notes import filter_notes, nothing_left, removals
from phik_widgets.analysis.columns.planner import ColumnPlanner, Plan
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.design import DesignKey, design_of
from phik_widgets.analysis.pairs.store import PairStore
from phik_widgets.analysis.settings.checks import require_columns
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.analysis.settings.request import (
    KEYWORDS,
    Defaults,
    Request,
    changed_request,
    require_two_columns,
    with_values,
)
from phik_widgets.analysis.settings.row_filter import RowFilter
from phik_widgets.cache import Cache, Latest
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.opening import READER_OPTIONS, open_table
from phik_widgets.data.source import PairCounts, Source
from phik_widgets.diagnostic import Diagnostic, Message, Remedy, remedies_of, text_of, with_remedies
from phik_widgets.errors import DataError, counted


class TableKey(NamedTuple):
    down: Coding
    across: Coding
    drops: tuple[Drops, Drops]
    ci_method: str


def split_keywords(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The file reader's options, and the rest."""
    reading = {name: value for name, value in keywords.items() if name in READER_OPTIONS}
    return reading, {name: value for name, value in keywords.items() if name not in reading}


class WeightingCaches:
    """The caches of one table under one choice of rows, weights and design."""

    def __init__(self, rows: Source, key: DesignKey) -> None:
        self.design = design_of(rows, key)
        self.source = source = self.design.source
        self.planner = ColumnPlanner(source, self.design.effective_rows)
        #: What the rows look like, to a reader who has named no design or only part of one.
        self.guesses: Cache[str, Any] = Cache(2)
        self.store = PairStore(source)
        #: For the same pairs under the robust settings, which say what the present bins hide.
        self.robust_store = PairStore(source)
        self.tables: Cache[TableKey, CellTable] = Cache(200_000, lambda table: 2_000 + table.observed.size)
        #: Histograms, fine tables and sums for the pairs that were opened lately.
        self.open_pairs: Cache[Hashable, Any] = Cache(48)
        #: Codings compare by identity, so the same edges must give the same object.
        self.recut_bins: Cache[Hashable, Bins] = Cache(500)
        self.recounts: Latest[PairCounts] = Latest(1_000_000, lambda counts: 50 + len(counts.cells))
        #: What the groups do to each pair.
        self.evidence: Latest[Any] = Latest(10_000)
        #: The latest answer to each question.
        self.answers: Latest[Any] = Latest(100)
        self._n_rows: int | None = None

    def n_rows(self, column: Hashable) -> int:
        """The number of rows. Unless it is known already, it is counted in this column."""
        if self._n_rows is None:
            known = self.planner.known_profiles().values()
            self._n_rows = next(iter(known or self.source.profiles([column]))).n_rows
        return self._n_rows


class WholeTable(NamedTuple):
    source: Source
    notes: list[Diagnostic]
    choices: Choices
    unweighted: WeightingCaches


class OpenTable:
    """A table with its caches. Where threads share it, each holds `in_use` while it has a `SettingsRun`."""

    def __init__(self, data: object, reader_options: Mapping[str, Any] | None = None) -> None:
        self.reader_options = dict(reader_options or {})
        opened = open_table(data, self.reader_options)
        self.source = self._unconverted = opened.source
        # Their remedies are options of the reader, which no model can apply.
        self._reading_notes = [replace(guess, remedies=()) for guess in opened.guesses]
        self.in_use = threading.RLock()
        self._wholes: Cache[Hashable, WholeTable] = Cache(2)
        self._weighted: Cache[Hashable, WeightingCaches] = Cache(3)
        self._filtered: Cache[Hashable, WeightingCaches] = Cache(2)
        self._lock, self._converting = threading.Lock(), threading.Lock()

    def whole(self, settings: Settings) -> WholeTable:
        """Every row, with the text converted as the settings say."""

        def make() -> WholeTable:
            source, notes = converted(self._unconverted, settings)
            return WholeTable(source, notes, Choices(source), WeightingCaches(source, DesignKey()))

        with self._converting:
            return self._wholes.obtain(settings.conversions, make)

    def converted_alike(self, other: Source, settings: Settings) -> Source:
        return converted(other, settings, self._unconverted).source

    def reading_notes(self, settings: Settings) -> list[Diagnostic]:
        """How the file was read, and the text converted."""
        return [*self.whole(settings).notes, *self._reading_notes]

    def rows(self, settings: Settings) -> Source:
        """The rows that the filter keeps, whatever their weight."""
        source, subset = self.whole(settings).source, settings.subset
        return source.subset(subset) if subset else source

    def _weighted_rows(self, settings: Settings) -> WeightingCaches:
        rows = self.rows(settings)
        with self._blaming_filter(settings):
            return WeightingCaches(rows, DesignKey.of(settings))

    def caches(self, settings: Settings) -> WeightingCaches:
        whole = self.whole(settings)
        settings.check_columns(whole.source.columns)
        subset, make = settings.subset, partial(self._weighted_rows, settings)
        if (key := DesignKey.of(settings)) == DesignKey() and not subset:
            return whole.unweighted
        with self._lock:
            if subset:
                return self._filtered.obtain((subset, key, settings.conversions), make)
            return self._weighted.obtain((key, settings.conversions), make)

    def n_rows_before_filter(self, settings: Settings) -> int | None:
        """The number of rows of the whole table.

        None without a filter, and if the rows that it leaves out have no proper weights.
        """
        if subset := settings.subset:
            with suppress(DataError):
                whole = self.caches(replace(settings, where=None, where_not=None, subject=None, time=None))
                return whole.n_rows(subset.columns[0])
        return None

    def filter_notes(self, settings: Settings) -> list[Diagnostic]:
        return filter_notes(self.whole(settings).choices, settings)

    @contextmanager
    def _blaming_filter(self, settings: Settings) -> Iterator[None]:
        """Where the rows cannot be analysed, say how few the filter leaves, or why it leaves none."""

        def n_rows(rows: RowFilter) -> int:
            part = replace(settings, **rows.changes)
            return self.rows(part).profiles(part.subset.columns[:1])[0].n_rows

        try:
            yield
        except DataError as error:
            if not (rows := settings.row_filter):
                raise
            if not (n_left := n_rows(rows)):
                choices_of = partial(self.whole(settings).choices.of, settings)
                raise nothing_left(rows, lambda part: not n_rows(part), choices_of) from None
            error.args = (Message(text_of(error), f" The filter leaves {counted(n_left, 'row')}."),)
            with_remedies(error, *remedies_of(error), *removals(rows))
            raise

    def plan(self, settings: Settings, *, for_pairs: bool = True) -> Plan:
        """Raises if the settings do not fit the table. This counts no pairs, and any thread may call it."""
        try:
            planner = self.caches(settings).planner
            with self._blaming_filter(settings):
                return planner.plan(settings, for_pairs=for_pairs)
        except DataError as error:
            # A table without usable columns has often been misread.
            guesses = (Message(" ", note.text) for note in self._reading_notes if note.is_warning)
            error.args = (Message(text_of(error), *guesses),)
            raise

    def check_fit(self, request: Request) -> None:
        """Raise if the request does not fit the table's values. Like `plan`, it counts no pairs."""
        require_two_columns(request.settings)
        self.plan(request.settings)
        with self._blaming_filter(request.settings):
            for role, name in (("target", "target"), ("by", "split")):
                try:
                    if (column := request.value_of(role)) is not None:
                        self.caches(request.settings).planner.coding_of(column, request.settings)
                except DataError as error:
                    with_remedies(error, *remedies_of(error), Remedy(f"Name no {name}", {role: None}))
                    raise


def open_request(data: object, keywords: Mapping[str, Any], defaults: Defaults) -> tuple[OpenTable, Request]:
    """Where every analysis starts. The keywords may include the reader's options."""
    reader_options, changes = split_keywords(defaults.applied_to(keywords))
    with_values(Request(), changes)
    opened = OpenTable(data, reader_options)
    request = changed_request(Request(), changes, opened.source.columns)
    # The settings of one call are final, so its table is the converted one.
    opened.source = opened.whole(request.settings).source
    for name in ("target", "by"):
        require_columns(name, KEYWORDS[name].columns_in(request.value_of(name)), opened.source.columns)
    return opened, request
