"""Which settings an explorer hands on to the next table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.session.requests import changed_request, check_fit, value_in
from phik_widgets.analysis.session.results import Request
from phik_widgets.analysis.settings.declarations import DECLARATIONS, ROBUST, Settings
from phik_widgets.errors import DataError, SettingError

_NAMING_COLUMNS = ("columns", "interval_cols", "weights", "target", "by")


def keywords_of_request(request: Request) -> dict[str, Any]:
    """The robust settings are always named, so that a target does not switch them on again."""
    named = {name: value_in(request, name) for name in (*ROBUST, "target", "by", "order")}
    return {**request.settings.non_default(), **{k: v for k, v in named.items() if v is not None}}


def _for_any_table(keywords: Mapping[str, Any]) -> dict[str, Any]:
    general = {name: value for name, value in keywords.items() if name not in _NAMING_COLUMNS}
    for name, value in general.items():
        rest = value.get(..., DECLARATIONS[name].default) if isinstance(value, dict) else value
        general[name] = DECLARATIONS[name].default if name == "bins" and isinstance(rest, list) else rest
    return general


def _check(table: OpenTable, keywords: Mapping[str, Any]) -> None:
    request = changed_request(Request(Settings()), keywords, table.source.columns)
    if table.source.in_memory:
        check_fit(table, request)


def _fits(table: OpenTable, keywords: Mapping[str, Any]) -> bool:
    try:
        _check(table, keywords)
    except (DataError, SettingError):
        return False
    return True


def fitting_keywords(frame: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """As much of the keywords as fits this table. Raises for a table that cannot be analysed."""
    table = OpenTable(frame)
    if _fits(table, keywords):
        return dict(keywords)
    fitting = _for_any_table(keywords)
    for name, value in keywords.items():
        if isinstance(value, dict):
            value = {key: own for key, own in value.items() if key is ... or key in table.source.columns}
        if value not in ({}, fitting.get(name)) and _fits(table, {**fitting, name: value}):
            fitting[name] = value
    _check(table, fitting)
    return fitting
