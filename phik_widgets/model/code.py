"""The settings as a Python script. Users' text enters it only through `repr`."""

from __future__ import annotations

import keyword
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.results import Request
from phik_widgets.data.scale import NANOSECONDS, Edge, nanoseconds
from phik_widgets.errors import SettingError

_OWN_NAMES = ("pd", "pw", "dict", "settings", "phik", "significance", "global_phik", "table")


def _literal(name: Any) -> str | None:
    """Source text for a name of a built-in type, and None for any other."""
    if isinstance(name, np.number | np.bool_ | np.str_):
        name = name.item()
    if type(name) is tuple:
        parts = [_literal(part) for part in name]
        return None if None in parts else f"({', '.join(map(str, parts))}{',' * (len(parts) == 1)})"
    plain = type(name) in (str, int, bool, bytes) or (type(name) is float and math.isfinite(name))
    return repr(name) if plain else None


def _edge(edge: Edge) -> str:
    if isinstance(edge, pd.Timestamp):
        return f"pd.Timestamp({edge.isoformat().removesuffix('T00:00:00')!r})"
    if isinstance(edge, pd.Timedelta):
        count = nanoseconds(edge)
        unit = next(unit for unit in reversed(NANOSECONDS) if count % NANOSECONDS[unit] == 0)
        return f"pd.Timedelta({count // NANOSECONDS[unit]}, {unit!r})"
    return f"float('{edge}')" if isinstance(edge, float) and math.isinf(edge) else repr(edge)


def as_code(request: Request, columns: pd.Index[Any], frame_name: str) -> str:
    if not frame_name.isidentifier() or keyword.iskeyword(frame_name) or frame_name in _OWN_NAMES:
        raise SettingError(
            f"frame_name must be a variable name that the script does not use, not {frame_name!r}."
        )
    edges_written: list[Edge] = []

    def name(column: Hashable) -> str:
        return _literal(column) or f"{frame_name}.columns[{list(columns).index(column)}]"

    def binning(value: Any) -> str:
        if isinstance(value, dict):
            return (
                "{\n" + "".join(f"        {name(key)}: {binning(value[key])},\n" for key in value) + "    }"
            )
        if isinstance(value, int | str):
            return repr(value)
        edges_written.extend(value)
        return f"[{', '.join(map(_edge, value))}]"

    def written(setting: str, value: Any) -> str:
        if setting == "bins":
            return binning(value)
        if isinstance(value, list):
            return f"[{', '.join(map(name, value))}]"
        return name(value) if setting == "weights" else repr(value)

    arguments = [
        f"    {key}={written(key, value)},\n" for key, value in request.settings.non_default().items()
    ]
    needs_pandas = any(isinstance(edge, pd.Timestamp | pd.Timedelta) for edge in edges_written)
    lines = [
        *["import pandas as pd"] * needs_pandas,
        "import phik_widgets as pw",
        "",
        "settings = dict(\n" + "".join(arguments) + ")" if arguments else "settings = {}",
        f"phik = pw.phik_matrix({frame_name}, **settings)",
        f"significance = pw.significance_matrix({frame_name}, **settings)",
        f"global_phik = pw.global_phik({frame_name}, **settings)",
    ]
    if request.pair is not None:
        lines.append(
            f"table = pw.contingency({frame_name}, {', '.join(map(name, request.pair))}, **settings)"
        )
    return "\n".join(lines) + "\n"
