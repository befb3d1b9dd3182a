"""The saved-settings format. docs/saving.md describes it."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.results import Request
from phik_widgets.analysis.settings import SETTING_FIELDS, Binning
from phik_widgets.data.scale import Edge, Scale, nanoseconds
from phik_widgets.errors import SettingError
from phik_widgets.files import write_atomically

FORMAT, VERSION = "phik-widgets-settings", 1
_LARGEST_FILE = 64 * 2**20


def _name_as_json(name: Any) -> Any:
    """Names are never rebuilt from the file: on loading, each is matched against the table's own."""
    if isinstance(name, np.number | np.bool_ | np.str_):
        name = name.item()
    if isinstance(name, tuple):
        return [_name_as_json(part) for part in name]
    if isinstance(name, float) and name.is_integer():
        return int(name)
    if name is None or isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name)):
        return name
    return {"text": str(name)}


def _edge_as_json(edge: Edge) -> Any:
    if isinstance(edge, pd.Timestamp):
        return {"date": edge.isoformat()}
    if isinstance(edge, pd.Timedelta):
        return {"nanoseconds": nanoseconds(edge)}
    return {"number": str(edge)} if isinstance(edge, float) and math.isinf(edge) else edge


def _edge_from_json(saved: Any) -> Any:
    match saved:
        case {"date": str(text)}:
            return pd.Timestamp(text)
        case {"nanoseconds": int(count)}:
            return Scale("duration").to_edge(count)
        case {"number": str(text)}:
            return float(text)
    return saved


def _binning(binning: Binning, convert: Callable[[Any], Any]) -> Any:
    return [convert(edge) for edge in binning] if isinstance(binning, list) else binning


def _with_names(values: Mapping[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    converted = dict(values)
    for key in ("columns", "interval_cols", "pair"):
        if isinstance(values.get(key), list | tuple):
            converted[key] = [convert(name) for name in values[key]]
    if values.get("weights") is not None:
        converted["weights"] = convert(values["weights"])
    return converted


def save(path: str | os.PathLike[str], request: Request) -> None:
    values = {name: getattr(request.settings, name) for name in SETTING_FIELDS}
    saved = _with_names({**values, "pair": request.pair, "order": request.order}, _name_as_json)
    if isinstance(bins := request.settings.bins, dict):
        each = [{"column": _name_as_json(name), "bins": _binning(bins[name], _edge_as_json)} for name in bins]
        saved["bins"] = {"by_column": each}
    else:
        saved["bins"] = _binning(bins, _edge_as_json)
    document = {"format": FORMAT, "version": VERSION, "settings": saved}
    write_atomically(path, json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _saved_settings(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _LARGEST_FILE:
        raise SettingError("the file is far too large to be a settings file.")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise SettingError(f"the file is not valid JSON ({error}). Choose one from save_settings.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise SettingError("it is not a phik-widgets settings file. Choose one from save_settings.")
    if document.get("version") != VERSION:
        raise SettingError(
            f"its format version is {document.get('version')!r}, and this release reads version {VERSION}. "
            "Upgrade phik-widgets."
        )
    saved = document.get("settings")
    if not isinstance(saved, dict):
        raise SettingError('it has no "settings" object.')
    if unknown := [name for name in saved if name not in (*SETTING_FIELDS, "pair", "order")]:
        raise SettingError(f"it has the unknown setting {unknown[0]!r}. Remove it, or upgrade phik-widgets.")
    return saved


def load(path: str | os.PathLike[str], columns: Iterable[Hashable]) -> dict[str, Any]:
    """Every setting, with its default where the file is silent."""
    by_json = {json.dumps(_name_as_json(column)): column for column in columns}

    def column_named(saved: Any) -> Hashable:
        if json.dumps(saved) not in by_json:
            raise SettingError(f"it names the column {saved!r}, which this table does not have.")
        return by_json[json.dumps(saved)]

    defaults = {name: setting.default for name, setting in SETTING_FIELDS.items()}
    values = _with_names(
        {**defaults, "pair": None, "order": "data", **_saved_settings(Path(path))}, column_named
    )
    try:
        if isinstance(values["bins"], dict):
            each = values["bins"]["by_column"]
            values["bins"] = {
                column_named(one["column"]): _binning(one["bins"], _edge_from_json) for one in each
            }
        else:
            values["bins"] = _binning(values["bins"], _edge_from_json)
    except SettingError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise SettingError(f"its bins are damaged ({type(error).__name__}: {error}).") from error
    return values
