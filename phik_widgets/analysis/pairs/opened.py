"""A table with the caches that outlive any one set of settings."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from phik_widgets.analysis.columns.planner import ColumnPlanner, Plan
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.store import PairStore
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.analysis.settings.request import (
    Defaults,
    Request,
    changed_request,
    require_two_columns,
    with_values,
)
from phik_widgets.cache import Cache, Latest
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.opening import READER_OPTIONS, open_table
from phik_widgets.data.source import PairCounts, Source
from phik_widgets.diagnostic import Message, text_of
from phik_widgets.errors import DataError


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
    """The caches of one table under one choice of weights."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.planner = ColumnPlanner(source)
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


class OpenTable:
    """A table with its caches. Where threads share it, each holds `in_use` while it has a `SettingsRun`."""

    def __init__(self, data: object, reader_options: Mapping[str, Any] | None = None) -> None:
        self.reader_options = dict(reader_options or {})
        opened = open_table(data, self.reader_options)
        self.source = opened.source
        # Their remedies are options of the reader, which no model can apply.
        self.reading_notes = [replace(guess, remedies=()) for guess in opened.guesses]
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

    def plan(self, settings: Settings) -> Plan:
        """Raises if the settings do not fit the table. This counts no pairs, and any thread may call it."""
        try:
            return self.caches(settings).planner.plan(settings)
        except DataError as error:
            # A table without usable columns has often been misread.
            guesses = (Message(" ", note.text) for note in self.reading_notes if note.is_warning)
            error.args = (Message(text_of(error), *guesses),)
            raise

    def check_fit(self, request: Request) -> None:
        """Raise if the request does not fit the table's values. Like `plan`, it counts no pairs."""
        require_two_columns(request.settings)
        self.plan(request.settings)
        for column in (request.target, request.by):
            if column is not None:
                self.caches(request.settings).planner.coding_of(column, request.settings)


def open_request(data: object, keywords: Mapping[str, Any], defaults: Defaults) -> tuple[OpenTable, Request]:
    """Where every analysis starts. The keywords may include the reader's options."""
    reader_options, changes = split_keywords(defaults.applied_to(keywords))
    with_values(Request(), changes)
    opened = OpenTable(data, reader_options)
    return opened, changed_request(Request(), changes, opened.source.columns)
