"""A table with the caches that outlive any one set of settings."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from phik_widgets.analysis.columns import notes
from phik_widgets.analysis.columns.planner import ColumnPlanner, Plan
from phik_widgets.analysis.pairs.caches import QuestionCaches
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.store import PairStore
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Coding
from phik_widgets.data.opening import READER_OPTIONS, open_table
from phik_widgets.data.source import Source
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
        self.tables: Cache[TableKey, CellTable] = Cache(200_000, lambda table: 2_000 + table.observed.size)
        #: Histograms, fine tables and sums for the pairs that were opened lately.
        self.open_pairs: Cache[Hashable, Any] = Cache(48)
        self.questions = QuestionCaches()


class OpenTable:
    """A table with its caches. Where threads share it, each holds `in_use` while it has a `SettingsRun`."""

    def __init__(self, data: object, reader_options: Mapping[str, Any] | None = None) -> None:
        self.reader_options = dict(reader_options or {})
        opened = open_table(data, self.reader_options)
        self.source = opened.source
        self.reading_notes = [notes.Note(guess.text, guess.is_warning) for guess in opened.guesses]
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
            guesses = [note.text for note in self.reading_notes if note.caution]
            error.args = (" ".join([str(error), *guesses]),)
            raise
