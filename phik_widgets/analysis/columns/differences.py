"""The changes of series from one time to the next, for the setting `differences`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, cast

import numpy as np

from phik_widgets.analysis.settings.declarations import Settings, change_column
from phik_widgets.data.frames import open_source
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.source import ColumnValues, Source
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity, with_remedies
from phik_widgets.errors import DataError, quoted, quoted_names
from phik_widgets.stats.checks import Ints

_LEVELS = Remedy("Back to the levels", {"differences": None})
#: Without rounding to this many digits of the largest value, 0.3 − 0.2 would differ from 0.2 − 0.1.
_DIGITS = 13


def _refusal(*cause: str | Keyword) -> Exception:
    return with_remedies(DataError(Message(Keyword("differences"), *cause)), _LEVELS)


def _steps(source: MemorySource, series: list[ColumnValues], time: ColumnValues) -> tuple[Ints, Ints, bool]:
    """The rows that have one row before them in their series, those rows, and whether any time repeats."""
    times = source.times(time)
    owners = source.subjects(series) if series else np.zeros_like(times)
    order = np.lexsort((times, owners))
    order = order[(times[order] >= 0) & (owners[order] >= 0)]
    follows = np.diff(owners[order]) == 0
    is_tie = follows & (np.diff(times[order]) == 0)
    is_beside_tie = np.append(False, is_tie)[:-1] | np.append(is_tie, False)[1:]
    steps = np.flatnonzero(follows & ~is_tie & ~is_beside_tie)
    return order[steps + 1], order[steps], bool(is_tie.any())


def with_differences(table: Source, settings: Settings) -> tuple[Source, Diagnostic]:
    """The table with a further column for each series' changes, and a note that says so."""

    def values(column: Hashable) -> ColumnValues:
        return ColumnValues(column, settings.of_column(column).missing_values)

    if not table.in_memory:
        raise _refusal(" needs the rows in memory, and this table is lazy. Load it first.")
    source, columns = cast(MemorySource, table), settings.differences or []
    for profile in source.profiles(columns):
        if profile.scale is None or profile.scale.kind != "number":
            raise _refusal(f" names {quoted(profile.column)}, which holds no numbers.")
        if change_column(profile.column) in source.columns:
            raise _refusal(f" would make {quoted(change_column(profile.column))}, which the table has.")
    series, time = [*map(values, settings.columns_named_in("subject"))], values(settings.time)
    later, earlier, has_ties = _steps(source, series, time)
    if has_ties:
        # A filter may pick one of several series, such as a country's.
        series += [values(c) for c in settings.subset.columns if c in source.columns and c != time.column]
        later, earlier, _ = _steps(source, series, time)
    if not len(later):
        cause = f" finds no row to compare with, as when several rows have one {quoted(time.column)}. Give "
        raise _refusal(cause, Keyword("subject"), " to tell the series apart.")
    changes: dict[Hashable, Any] = {}
    for column in columns:
        amounts = source.amounts(values(column))
        amounts[np.isinf(amounts)] = np.nan
        decimals = _DIGITS - int(np.log10(np.nanmax(np.abs(amounts), initial=0) or 1))
        changes[change_column(column)] = change = np.full(len(amounts), np.nan)
        change[later] = (amounts[later] - amounts[earlier]).round(decimals)
    text = f"For {quoted_names(columns)}, the change since the {quoted(time.column)} before is analysed."
    note = Diagnostic("differences", tuple(columns), text, Severity.NOTE, (_LEVELS,))
    return open_source(source.table.native(changes)), note
