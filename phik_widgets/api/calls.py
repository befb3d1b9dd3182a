"""What every plain function does: check its arguments, open the table, and pass on the notes."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from phik_widgets.analysis.columns.notes import Note
from phik_widgets.analysis.pairs.opened import OpenTable, split_keywords
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings, column_name, require_columns
from phik_widgets.errors import PhikWarning, SettingError


def checked_pair(name: str, pair: object, columns: pd.Index[Any]) -> tuple[Hashable, Hashable]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise SettingError(f"{name} takes two column names, such as ('age', 'income'), not {pair!r}.")
    x, y = (column_name(name, column) for column in pair)
    require_columns(name, (x, y), columns)
    if x == y:
        raise SettingError(f"{name} needs two different columns, and names {x!r} twice.")
    return x, y


def open_with_settings(data: object, keywords: Mapping[str, Any]) -> tuple[OpenTable, Settings]:
    reader_options, changes = split_keywords(keywords)
    settings = Settings().updated(changes)
    return OpenTable(data, reader_options), settings


def run_of_call(data: object, keywords: Mapping[str, Any], target: Hashable | None = None) -> SettingsRun:
    opened, settings = open_with_settings(data, keywords)
    if target is not None:
        require_columns("target", [column_name("target", target)], opened.source.columns)
        if settings.columns is not None:
            settings = settings.updated({"columns": [*settings.columns, target]})
    return SettingsRun(opened, settings, target)


def attrs_with_notes(run: SettingsRun | None, more: Iterable[Note] = ()) -> dict[Hashable, Any]:
    """Warn of each caution on behalf of the calling function's caller, and return the result's attrs."""
    notes = [*(run.notes() if run else ()), *more]
    for note in notes:
        if note.caution:
            warnings.warn(note.text, PhikWarning, stacklevel=3)
    return {"notes": tuple(note.text for note in notes)}
