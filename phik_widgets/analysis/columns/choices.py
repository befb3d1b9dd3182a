"""What a column offers to filter by. It is asked of the whole table, whichever rows are being analysed."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from phik_widgets.analysis.columns.facts import N_EXTREMES, ColumnFacts
from phik_widgets.analysis.columns.level_order import arranged
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.row_filter import Conditions
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Levels
from phik_widgets.data.source import ColumnValues, Profile, Source
from phik_widgets.data.subset import Subset, cannot_filter

MOST_NAMED_LEVELS, _COLUMNS_KEPT = 10_000, 32


class ColumnChoices(NamedTuple):
    profile: Profile
    #: In their own order or else commonest first, then None if any are missing.
    #: A column of many numbers lists no others.
    levels: list[Hashable]
    n_unlisted: int = 0


class Choices:
    """The values and ranges that a filter can choose from. Any thread may ask."""

    def __init__(self, source: Source) -> None:
        self._source, self._facts, self._lock = source, ColumnFacts(source, _COLUMNS_KEPT), threading.Lock()
        self._has_rows: Cache[Subset, bool] = Cache(_COLUMNS_KEPT)

    def any_row_meets(self, settings: Settings, conditions: Conditions) -> bool:
        """Whether any row meets these conditions. A lazy frame is read only as far as the first such row."""
        subset = replace(settings, where=conditions, where_not=None).subset
        with self._lock:
            return self._has_rows.obtain(subset, lambda: len(self._source.subset(subset).head(1)) > 0)

    def of(self, settings: Settings, column: Hashable) -> ColumnChoices:
        own = settings.of_column(column)
        with self._lock:
            profile = self._facts.profiles([ColumnValues(column, own.missing_values)])[column]
            if profile.unsupported:
                raise cannot_filter(column, profile.unsupported)
            if profile.scale is None:
                counts = self._facts.levels([profile], MOST_NAMED_LEVELS)[column]
                in_order, is_ordered = arranged(counts.values, counts.order, own.level_order)
                levels = in_order if is_ordered else counts.values
                missing = [None] * (counts.n_present < profile.n_rows)
                return ColumnChoices(profile, [*levels, *missing], counts.n_distinct - len(levels))
            lowest = self._facts.extremes([profile])[column].lowest
        few = [profile.scale.to_edge(place) for place, _ in lowest if len(lowest) < N_EXTREMES]
        return ColumnChoices(profile, [*few, *[None] * bool(profile.n_missing)])


def merged_levels(source: Source, coding: Levels) -> list[Hashable]:
    """The levels that share the label "(other)" in the rows for which the coding was made."""
    column, n_named = coding.column, len(coding.values)
    [counts] = source.level_counts([column], n_named + coding.merged, {column: coding.missing_values})
    return list(counts.values[n_named:])
