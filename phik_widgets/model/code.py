"""The settings as a Python script. Users' text enters it only through `repr`."""

from __future__ import annotations

import datetime as dt
import json
import keyword
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import KEYWORDS, PLAIN_DEFAULTS, QUESTION_DEFAULTS, Request
from phik_widgets.errors import SettingError
from phik_widgets.literals import literal, setting_literal
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.table_in_code import RESERVED_NAMES, found_table, named_table
from phik_widgets.sections.question import Call
from phik_widgets.sections.questions import QUESTIONS

#: Writes a column's name as source text.
_Namer = Callable[[Hashable], str]


def _argument(setting: str, value: Any, name: _Namer) -> str:
    match KEYWORDS[setting].names:
        case "columns" | "nested" if isinstance(value, list):
            return f"[{', '.join(map(name, value))}]"
        case "column" | "nested" if value is not None:
            return name(value)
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


def _arguments_of(call: Call, request: Request, name: _Namer) -> list[str]:
    values = {key: request.value_of(key) for key in call.keywords}
    own = [f"{key}={_argument(key, value, name)}" for key, value in values.items() if value is not None]
    fixed = {key: value for key, value in call.fixed.items() if request.value_of(key) != value}
    return [*own, f"**(settings | {json.dumps(fixed)})" if fixed else "**settings"]


def _calls(request: Request, viewing: Viewing, name: _Namer) -> dict[str, tuple[str, list[str]]]:
    """For each variable, the function that gives it and its arguments after the frame."""
    measure, settings = request.settings.measure, "**settings"
    calls = {
        "phik": ("phik_matrix", [settings]),
        "significance": ("significance_matrix", [settings]),
        "global_phik": ("global_phik", [settings]),
        measure: (f"{measure}_matrix", [settings]),
    }
    for question in QUESTIONS:
        if question.call and question.is_wanted(request, viewing):
            calls[question.call.variable] = (
                question.call.function,
                _arguments_of(question.call, request, name),
            )
    if request.pair is not None:
        calls["table"] = "contingency", [*map(name, request.pair), settings]
        if request.by is not None and request.by not in request.pair:
            calls["groups"] = "by_group", [*map(name, request.pair), f"by={name(request.by)}", settings]
        if request.has_model and request.target in request.pair:
            [column] = (each for each in request.pair if each != request.target)
            arguments = _arguments_of(
                Call("levels", "by_level", ("target", "adjust_for", "level")), request, name
            )
            calls["levels"] = "by_level", [name(column), *arguments]
    calls["binned"] = "apply_bins", [settings]
    return calls


def as_code(live: LiveAnalysis, frame_name: str | None) -> str:
    """A script that gives the present numbers. Without a `frame_name`, it finds its table itself."""
    request, columns = live.state.request, live.state.selection.source.columns
    table = found_table(live) if frame_name is None else named_table(live, frame_name)

    def name(column: Hashable) -> str:
        return literal(column) or f"{table.name}.columns[{list(columns).index(column)}]"

    calls = _calls(request, live.state.viewing, name)
    if frame_name is not None and (
        not frame_name.isidentifier()
        or keyword.iskeyword(frame_name)
        or frame_name in (*RESERVED_NAMES, "table", *calls)
    ):
        raise SettingError(
            f"frame_name must be a variable name that the script does not use, not {frame_name!r}."
        )
    is_plain = request.by is None and not request.has_model
    values = (PLAIN_DEFAULTS if is_plain else QUESTION_DEFAULTS).keywords_for(request.settings)
    arguments = "".join(f"    {key}={_argument(key, value, name)},\n" for key, value in values.items())

    lines = ["import pandas as pd"] if _needs_pandas(values) else []
    lines += ["import phik_widgets as pw", "", *filter(None, [table.first_line])]
    lines.append(f"settings = dict(\n{arguments})" if arguments else "settings = {}")
    for variable, (function, between) in calls.items():
        # The user's own frame may be called "table", and must outlive the script.
        result = f"{variable}_" if variable == table.name else variable
        lines.append(f"{result} = pw.{function}({', '.join([table.name, *between])})")
    return "\n".join(lines) + "\n"
