"""Which settings an explorer hands on to the next table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.analysis.settings.request import EXPLORER_DEFAULTS, KEYWORDS, Request, changed_request
from phik_widgets.errors import DataError, SettingError


def keywords_of_request(request: Request) -> dict[str, Any]:
    asked = {
        name: value for name in ("target", "by", "order") if (value := request.value_of(name)) is not None
    }
    return EXPLORER_DEFAULTS.keywords_for(request.settings) | asked


def _for_any_table(keywords: Mapping[str, Any]) -> dict[str, Any]:
    general = {name: value for name, value in keywords.items() if KEYWORDS[name].names in (None, "by_column")}
    for name, value in general.items():
        rest = value.get(..., DECLARATIONS[name].default) if isinstance(value, dict) else value
        general[name] = DECLARATIONS[name].default if name == "bins" and isinstance(rest, list) else rest
    return general


def _check(table: OpenTable, keywords: Mapping[str, Any]) -> None:
    request = changed_request(Request(), keywords, table.source.columns)
    if table.source.in_memory:
        table.check_fit(request)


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
