"""All that a model knows at one moment, and the checked changes that a user can make to it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from phik_widgets.analysis.functions import checked_pair
from phik_widgets.analysis.results import ORDERS, Request, Results
from phik_widgets.analysis.settings import DEFAULT_BINS, SETTING_FIELDS
from phik_widgets.data.coding import Coding
from phik_widgets.data.source import Source
from phik_widgets.errors import SettingError, quoted, suggestion
from phik_widgets.stats.checks import one_of

VIEW_SETTINGS = ("pair", "order", "selected_cell")


@dataclass(frozen=True, eq=False)
class Selection:
    source: Source
    levels: tuple[str, str] | None = None
    codes: tuple[tuple[Coding, int], ...] = ()

    @cached_property
    def rows(self) -> Any:
        return self.source.rows(self.codes)


@dataclass(frozen=True)
class State:
    request: Request
    selection: Selection
    #: Counts the requests, so that a job can tell whether it is still the newest.
    generation: int = 0
    results: Results | None = None
    stale: bool = True
    busy: bool = False
    activity: str = ""
    progress: float = 0.0
    error: Exception | None = None
    closed: bool = False
    #: The last count set for all columns. It outlives edges placed by hand, so that a reset can return to it.
    bin_count: int = DEFAULT_BINS


def _checked_request(state: State, changes: Mapping[str, Any]) -> Request:
    for name in changes:
        if (
            name not in SETTING_FIELDS
            and (hint := suggestion(name, VIEW_SETTINGS))
            and name not in VIEW_SETTINGS
        ):
            raise TypeError(f"{name!r} is not a setting.{suggestion(name, SETTING_FIELDS) or hint}")
    request, columns = state.request, state.selection.source.columns
    settings = request.settings.updated({k: v for k, v in changes.items() if k not in VIEW_SETTINGS})
    settings.check_columns(columns)
    if settings.columns is not None and len(settings.columns) < 2:
        raise SettingError("columns needs at least two columns, or None for all of them.")
    pair = changes.get("pair", request.pair)
    if changes.get("pair") is not None:
        pair = checked_pair("pair", pair, columns)
        known = state.results if state.results is not None and state.results.settings == settings else None
        for column in pair:
            if not settings.includes(column):
                raise SettingError(
                    f"pair names {quoted(column)}, which is not analysed. Check columns and weights."
                )
            if known is not None and column in known.plan.set_aside:
                raise SettingError(
                    f"pair names {quoted(column)}, set aside because {known.plan.set_aside[column]}."
                )
    elif pair is not None and not all(map(settings.includes, pair)):
        pair = None
    order = one_of("order", changes.get("order", request.order), ORDERS)
    return replace(request, settings=settings, pair=pair, order=order)


def _code_of(coding: Coding, level: Hashable) -> tuple[Coding, int]:
    if str(level) not in coding.labels:
        hint = suggestion(str(level), coding.labels) or " Use the labels of contingency.observed."
        raise SettingError(
            f"selected_cell names {level!r}, which is no level of {quoted(coding.column)}.{hint}"
        )
    return coding, coding.labels.index(str(level))


def _checked_selection(state: State, request: Request, levels: object) -> Selection:
    if not isinstance(levels, tuple | list) or len(levels) != 2:
        raise SettingError(f"selected_cell takes a row label and a column label, or None, not {levels!r}.")
    if state.results is None or request.pair is None or state.results.settings != request.settings:
        raise SettingError("selected_cell needs results for the present settings. Call wait() first.")
    codings = [coding for column in request.pair if (coding := state.results.coding_of(column)) is not None]
    codes = tuple(_code_of(coding, level) for coding, level in zip(codings, levels, strict=True))
    if codes == state.selection.codes:
        return state.selection
    return Selection(state.selection.source, (str(levels[0]), str(levels[1])), codes)


def _unselected(selection: Selection) -> Selection:
    return Selection(selection.source) if selection.codes else selection


def changed(state: State, changes: Mapping[str, Any]) -> State:
    """The state with these changes made, all of them or, after a `SettingError`, none."""
    request, selection = _checked_request(state, changes), state.selection
    if changes.get("selected_cell") is not None:
        selection = _checked_selection(state, request, changes["selected_cell"])
    elif "selected_cell" in changes or request.pair != state.request.pair:
        selection = _unselected(selection)
    bins = request.settings.bins
    bin_count = bins if isinstance(bins, int) else state.bin_count
    return replace(state, request=request, selection=selection, bin_count=bin_count)


def published(state: State, results: Results) -> State:
    """The state with these results. A selection lasts while its bins and levels do."""
    lasts = all(results.coding_of(coding.column) is coding for coding, _ in state.selection.codes)
    selection = state.selection if lasts else _unselected(state.selection)
    request = replace(state.request, pair=results.pair)
    return replace(state, request=request, selection=selection, results=results, stale=False)
