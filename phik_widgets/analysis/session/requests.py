"""From a user's keywords to a checked `Request`, alike for the model, the report and the command."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.session.results import ORDERS, Request
from phik_widgets.analysis.settings.declarations import (
    DECLARATIONS,
    ROBUST,
    Settings,
    column_name,
    require_columns,
)
from phik_widgets.api.calls import checked_pair
from phik_widgets.errors import SettingError, quoted, suggestion
from phik_widgets.stats.checks import one_of

#: What a request holds besides the settings, and a user may give by name.
REQUEST_KEYWORDS = ("target", "by", "whole_matrix", "pair", "order")


def with_robust_start(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """With a `target` or `by`, the robust settings stand in for those that were not given."""
    if keywords.get("target") is None and keywords.get("by") is None:
        return dict(keywords)
    # Whoever gives `quantile` has said how to bin.
    robust = {name: value for name, value in ROBUST.items() if name != "bins" or "quantile" not in keywords}
    return {**robust, **keywords}


def value_in(request: Request, name: str) -> Any:
    """The value of a setting, or of one of `REQUEST_KEYWORDS`."""
    return getattr(request if name in REQUEST_KEYWORDS else request.settings, name)


def _checked_role(name: str, value: object, settings: Settings, columns: pd.Index[Any]) -> Hashable | None:
    if value is None:
        return None
    column = column_name(name, value)
    require_columns(name, [column], columns)
    if settings.weights is not None and column == settings.weights:
        raise SettingError(f"{name} and weights both name {quoted(column)}. Choose another column for one.")
    return column


def _analysing(target: Hashable | None, settings: Settings, *, is_new: bool) -> Settings:
    """A new target joins `columns`, as it does in `top_pairs`."""
    if target is None or settings.columns is None or target in settings.columns:
        return settings
    if not is_new:
        raise SettingError(f"columns leaves out the target, {quoted(target)}. Keep it, or clear the target.")
    return settings.updated({"columns": [*settings.columns, target]})


def _analysed_pair(pair: object, settings: Settings, columns: pd.Index[Any]) -> tuple[Hashable, Hashable]:
    checked = checked_pair("pair", pair, columns)
    for column in checked:
        if not settings.includes(column):
            raise SettingError(
                f"pair names {quoted(column)}, which is not analysed. Check columns and weights."
            )
    return checked


def changed_request(request: Request, changes: Mapping[str, Any], columns: pd.Index[Any]) -> Request:
    """The request with these changes, or a `SettingError`. A pair that no longer suits becomes None."""
    for name in changes:
        if name not in (*DECLARATIONS, *REQUEST_KEYWORDS) and suggestion(name, REQUEST_KEYWORDS):
            raise TypeError(
                f"{name!r} is not a setting.{suggestion(name, [*DECLARATIONS, *REQUEST_KEYWORDS])}"
            )
    settings = request.settings.updated({k: v for k, v in changes.items() if k not in REQUEST_KEYWORDS})
    settings.check_columns(columns)
    target = _checked_role("target", changes.get("target", request.target), settings, columns)
    by = _checked_role("by", changes.get("by", request.by), settings, columns)
    if target is not None and by is not None and target == by:
        raise SettingError(
            f"target and by both name {quoted(by)}, and a column cannot vary within its own groups. "
            "Choose another column for one."
        )
    settings = _analysing(target, settings, is_new="target" in changes)
    if settings.columns is not None and len(settings.columns) < 2:
        raise SettingError("columns needs at least two columns, or None for all of them.")

    pair = request.pair
    if "pair" in changes:
        pair = None if changes["pair"] is None else _analysed_pair(changes["pair"], settings, columns)
    elif (target is not None and target != request.target) or not all(map(settings.includes, pair or ())):
        pair = None
    whole_matrix = changes.get("whole_matrix", request.whole_matrix)
    if not isinstance(whole_matrix, bool | np.bool_):
        raise SettingError(f"whole_matrix must be True or False, not {whole_matrix!r}.")
    return replace(
        request,
        settings=settings,
        target=target,
        by=by,
        whole_matrix=bool(whole_matrix),
        pair=pair,
        order=one_of("order", changes.get("order", request.order), ORDERS),
    )


def check_fit(opened: OpenTable, request: Request) -> None:
    """Raise if the request does not fit the table's values. It counts no pairs; any thread may call it."""
    opened.plan(request.settings)
    planner = opened.caches(request.settings).planner
    for column in (request.target, request.by):
        if column is not None:
            planner.coding_of(column, request.settings)
