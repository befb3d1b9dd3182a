"""The settings as a Python script. Users' text enters it only through `repr`."""

from __future__ import annotations

import datetime as dt
import keyword
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pandas as pd

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, MEASURES
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.analysis.settings.request import PLAIN_DEFAULTS, QUESTION_DEFAULTS, Request
from phik_widgets.errors import SettingError
from phik_widgets.literals import cell_literal, literal, setting_literal

_OWN_NAMES = ("pd", "pw", "dict", "settings", "table")
#: Writes a column's name as source text.
_Namer = Callable[[Hashable], str]


def _argument(setting: str, value: Any, name: _Namer) -> str:
    match DECLARATIONS[setting].names:
        case "column" if value is not None:
            return name(value)
        case "columns" if value is not None:
            return f"[{', '.join(map(name, value))}]"
        case "conditions" if isinstance(value, list):
            return f"[{', '.join(_argument(setting, each, name) for each in value)}]"
        case "by_column" | "conditions" if isinstance(value, dict):
            entries = (f"        {name(column)}: {setting_literal(own)},\n" for column, own in value.items())
            return "{\n" + "".join(entries) + "    }"
    return setting_literal(value)


def _needs_pandas(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_needs_pandas, value.values() if isinstance(value, dict) else value))
    return isinstance(value, dt.date | dt.timedelta | pd.Interval)


def _calls(request: Request, name: _Namer) -> dict[str, tuple[str, list[str]]]:
    """For each variable, the function that gives it and its arguments after the frame."""
    measure, settings = request.settings.measure, "**settings"
    calls = {
        "phik": ("phik_matrix", [settings]),
        "significance": ("significance_matrix", [settings]),
        "global_phik": ("global_phik", [settings]),
        measure: (f"{measure}_matrix", [settings]),
    }
    target = [] if request.target is None else [f"target={name(request.target)}"]
    if target:
        # On screen a target's columns are ranked by matched φ, whatever the measure.
        by_matched = (
            settings if MEASURES[measure] is MATCHED_PHI else '**(settings | {"measure": "matched_phi"})'
        )
        calls["ranking"] = "top_pairs", [*target, by_matched]
    if request.wants_story:
        is_auto = request.settings.bins == "auto"
        calls["families"] = "families", [settings if is_auto else '**(settings | {"bins": "auto"})']
    if request.by is not None:
        calls["comparison"] = "compare", [f"by={name(request.by)}", *target, settings]
    if request.pair is not None:
        calls["table"] = "contingency", [*map(name, request.pair), settings]
        if request.by is not None and request.by not in request.pair:
            calls["groups"] = "by_group", [*map(name, request.pair), f"by={name(request.by)}", settings]
    calls["binned"] = "apply_bins", [settings]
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
    values = (PLAIN_DEFAULTS if request.by is None else QUESTION_DEFAULTS).keywords_for(request.settings)
    arguments = "".join(f"    {key}={_argument(key, value, name)},\n" for key, value in values.items())

    lines = ["import pandas as pd"] if _needs_pandas(values) else []
    lines += ["import phik_widgets as pw", ""]
    if file is not None and reader_options:
        lines.append(_reading(frame_name, file, reader_options))
    lines.append(f"settings = dict(\n{arguments})" if arguments else "settings = {}")
    for variable, (function, between) in calls.items():
        lines.append(f"{variable} = pw.{function}({', '.join([frame_name, *between])})")
    return "\n".join(lines) + "\n"
