"""The saved-settings format. docs/saving.md describes it."""

from __future__ import annotations

import datetime as dt
import json
import math
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.settings.declarations import answer_column
from phik_widgets.analysis.settings.request import KEYWORDS, Request
from phik_widgets.data.scale import Scale, nanoseconds
from phik_widgets.errors import SettingError
from phik_widgets.files import SETTINGS, write_atomically

FORMAT, VERSION = "phik-widgets-settings", 4
_LARGEST_FILE = 64 * 2**20
#: Stands for `...` in place of a list of names.
_ALL_OTHERS = "..."
_BY_COLUMN = [name for name, declared in KEYWORDS.items() if declared.names in ("by_column", "conditions")]


def name_as_json(name: Any) -> Any:
    """Names are never rebuilt from the file: on loading, each is matched against the table's own."""
    if isinstance(name, np.number | np.bool_ | np.str_):
        name = name.item()
    if isinstance(name, tuple):
        return [name_as_json(part) for part in name]
    if isinstance(name, float) and name.is_integer():
        return int(name)
    if name is None or isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)):
        return name
    return {"text": str(name)}


def _value_as_json(value: Any) -> Any:
    """An edge, a level, a range or a missing value, or a list of them."""
    if isinstance(value, list):
        return [_value_as_json(item) for item in value]
    if isinstance(value, pd.Interval):
        ends = [end.item() if isinstance(end, np.number) else end for end in (value.left, value.right)]
        return {"interval": _value_as_json(ends), "closed": value.closed}
    if isinstance(value, dt.date):
        return {"date": value.isoformat()}
    if isinstance(value, dt.timedelta):
        return {"nanoseconds": nanoseconds(pd.Timedelta(value))}
    if isinstance(value, float) and math.isinf(value):
        return {"number": str(value)}
    # A level of any other type is known by its text too.
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _value_from_json(saved: Any) -> Any:
    match saved:
        case [*items]:
            return [_value_from_json(item) for item in items]
        case {"interval": [left, right], "closed": closed}:
            return pd.Interval(_value_from_json(left), _value_from_json(right), closed)
        case {"date": str(text)}:
            return pd.Timestamp(text)
        case {"nanoseconds": int(count)}:
            return Scale("duration").to_edge(count)
        case {"number": str(text)}:
            return float(text)
    return saved


def _by_column_as_json(setting: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_by_column_as_json(setting, each) for each in value]
    if not isinstance(value, dict):
        return _value_as_json(value)
    each = [
        {"column": name_as_json(column), setting: _value_as_json(own)}
        for column, own in value.items()
        if column is not ...
    ]
    return {"by_column": each, "others": _value_as_json(value[...])} if ... in value else {"by_column": each}


def _by_column_from_json(setting: str, saved: Any, column_named: Callable[[Any], Hashable]) -> Any:
    try:
        if isinstance(saved, list) and KEYWORDS[setting].names == "conditions":
            return [_by_column_from_json(setting, each, column_named) for each in saved]
        if not isinstance(saved, dict):
            return _value_from_json(saved)
        value = {column_named(one["column"]): _value_from_json(one[setting]) for one in saved["by_column"]}
        return {**value, ...: _value_from_json(saved["others"])} if "others" in saved else value
    except SettingError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise SettingError(
            f"its values of {setting} are damaged ({type(error).__name__}: {error})."
        ) from error


def _nested_with_names(value: Any, convert: Callable[[Any], Any], is_saved: bool) -> Any:
    """Convert one name, or a list of them. A saved list is a tuple name, so several stand under "nested"."""
    if not is_saved and isinstance(value, list):
        return {"nested": [convert(name) for name in value]}
    if isinstance(value, dict) and isinstance(value.get("nested"), list):
        return [convert(name) for name in value["nested"]]
    return convert(value)


def _with_names(values: Mapping[str, Any], convert: Callable[[Any], Any], is_saved: bool) -> dict[str, Any]:
    converted = dict(values)
    for key, declared in KEYWORDS.items():
        if declared.names == "columns" and isinstance(values[key], list | tuple):
            converted[key] = [convert(name) for name in values[key]]
        elif declared.names == "columns" and values[key] in (..., _ALL_OTHERS):
            converted[key] = ... if is_saved else _ALL_OTHERS
        elif declared.names == "column" and values[key] is not None:
            converted[key] = convert(values[key])
        elif declared.names == "nested" and values[key] is not None:
            converted[key] = _nested_with_names(values[key], convert, is_saved)
    return converted


def _values_of(request: Request) -> dict[str, Any]:
    return {name: request.value_of(name) for name in KEYWORDS}


def as_saved(request: Request) -> dict[str, Any]:
    """Every setting in its saved form, which is plain JSON."""
    saved = _with_names(_values_of(request), name_as_json, is_saved=False)
    return saved | {setting: _by_column_as_json(setting, saved[setting]) for setting in _BY_COLUMN}


def from_saved(saved: Mapping[str, Any], columns: Iterable[Hashable]) -> dict[str, Any]:
    """Every setting for a table of these columns, with its default where `saved` is silent."""
    by_json = {json.dumps(name_as_json(column)): column for column in columns}

    def column_named(name: Any) -> Hashable:
        if json.dumps(name) not in by_json:
            if isinstance(name, str) and name.startswith(
                tuple(answer_column(c, "") for c in by_json.values())
            ):
                return name
            raise SettingError(f"it names the column {name!r}, which this table does not have.")
        return by_json[json.dumps(name)]

    values = _with_names({**_values_of(Request()), **saved}, column_named, is_saved=True)
    return values | {name: _by_column_from_json(name, values[name], column_named) for name in _BY_COLUMN}


def as_text(request: Request) -> str:
    """The content of a settings file."""
    document = {"format": FORMAT, "version": VERSION, "settings": as_saved(request)}
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def save(path: str | os.PathLike[str], request: Request) -> None:
    write_atomically(path, as_text(request), SETTINGS)


def _saved_settings(file: Path | bytes) -> dict[str, Any]:
    if (len(file) if isinstance(file, bytes) else file.stat().st_size) > _LARGEST_FILE:
        raise SettingError("the file is far too large to be a settings file.")
    advice = "Choose one that phik-widgets saved."
    try:
        document = json.loads(file if isinstance(file, bytes) else file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise SettingError(f"the file is not valid JSON ({error}). {advice}") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise SettingError(f"it is not a phik-widgets settings file. {advice}")
    if document.get("version") not in range(1, VERSION + 1):
        raise SettingError(
            f"its format version is {document.get('version')!r}, and this release reads up to {VERSION}. "
            "Upgrade phik-widgets."
        )
    saved = document.get("settings")
    if not isinstance(saved, dict):
        raise SettingError('it has no "settings" object.')
    if unknown := [name for name in saved if name not in KEYWORDS]:
        raise SettingError(f"it has the unknown setting {unknown[0]!r}. Remove it, or upgrade phik-widgets.")
    return saved


def load(file: str | os.PathLike[str] | bytes, columns: Iterable[Hashable]) -> dict[str, Any]:
    """Every setting, from a file's path or its content, with its default where the file is silent."""
    return from_saved(_saved_settings(file if isinstance(file, bytes) else Path(file)), columns)
