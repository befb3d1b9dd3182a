"""The settings as a Python script. Users' text enters it only through `repr`."""

from __future__ import annotations

import datetime as dt
import keyword
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pandas as pd

from phik_widgets.analysis.session.results import Request
from phik_widgets.analysis.settings.declarations import BY_COLUMN
from phik_widgets.errors import SettingError
from phik_widgets.literals import cell_literal, literal, setting_literal

_OWN_NAMES = ("pd", "pw", "dict", "settings", "table")
#: Writes a column's name as source text.
_Namer = Callable[[Hashable], str]


def _argument(setting: str, value: Any, name: _Namer) -> str:
    if setting not in BY_COLUMN:
        if isinstance(value, list):
            return f"[{', '.join(map(name, value))}]"
        return name(value) if setting == "weights" else repr(value)
    if not isinstance(value, dict):
        return setting_literal(value)
    entries = (f"        {name(column)}: {setting_literal(own)},\n" for column, own in value.items())
    return "{\n" + "".join(entries) + "    }"


def _holds_times(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_times, value.values() if isinstance(value, dict) else value))
    return isinstance(value, dt.date | dt.timedelta)


def _calls(request: Request, name: _Namer) -> dict[str, tuple[str, list[str]]]:
    """For each variable, the function that gives it and its arguments between the frame and the settings."""
    calls: dict[str, tuple[str, list[str]]] = {
        "phik": ("phik_matrix", []),
        "significance": ("significance_matrix", []),
        "global_phik": ("global_phik", []),
    }
    target = [] if request.target is None else [f"target={name(request.target)}"]
    if request.settings.measure == "matched_phi":
        calls["matched_phi"] = "matched_phi_matrix", []
    if target:
        calls["ranking"] = "top_pairs", target
    if request.by is not None:
        calls["comparison"] = "compare", [f"by={name(request.by)}", *target]
    if request.pair is not None:
        pair = [name(column) for column in request.pair]
        calls["table"] = "contingency", pair
        if request.by is not None and request.by not in request.pair:
            calls["groups"] = "by_group", [*pair, f"by={name(request.by)}"]
    return calls


def _reading(frame_name: str, file: str, options: Mapping[str, Any]) -> str:
    written = [
        f"{option}={setting_literal(list(value) if isinstance(value, tuple) else value)}"
        for option, value in options.items()
    ]
    return f"{frame_name} = pw.read_table({', '.join([cell_literal(file), *written])})"


def as_code(
    request: Request,
    columns: pd.Index[Any],
    frame_name: str,
    file: str | None = None,
    reader_options: Mapping[str, Any] = {},
) -> str:
    """A script that starts from a frame or, if the numbers depend on how it was read, from the file."""

    def name(column: Hashable) -> str:
        return literal(column) or f"{frame_name}.columns[{list(columns).index(column)}]"

    calls = _calls(request, name)
    if not frame_name.isidentifier() or keyword.iskeyword(frame_name) or frame_name in (*_OWN_NAMES, *calls):
        raise SettingError(
            f"frame_name must be a variable name that the script does not use, not {frame_name!r}."
        )
    values = request.settings.non_default()
    if request.by is not None:
        # The functions for groups have another default.
        values = {"bins": request.settings.bins, **values}
    arguments = "".join(f"    {key}={_argument(key, value, name)},\n" for key, value in values.items())

    lines = ["import pandas as pd"] if _holds_times(values) else []
    lines += ["import phik_widgets as pw", ""]
    if file is not None and reader_options:
        lines.append(_reading(frame_name, file, reader_options))
    lines.append(f"settings = dict(\n{arguments})" if arguments else "settings = {}")
    for variable, (function, between) in calls.items():
        lines.append(f"{variable} = pw.{function}({', '.join([frame_name, *between])}, **settings)")
    return "\n".join(lines) + "\n"
