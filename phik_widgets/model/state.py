"""All that a model knows at one moment, and the checked changes that a user can make to it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
from traitlets import TraitError

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.declarations import DECLARATIONS, DEFAULT_BINS
from phik_widgets.analysis.settings.request import KEYWORDS, Request, changed_request, require_two_columns
from phik_widgets.data.coding import Coding
from phik_widgets.data.source import Source
from phik_widgets.data.subset import Subset
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import SettingError, quoted, suggestion
from phik_widgets.model.undo import Step

CLOSED = "This model is closed. Make a new PhikModel."


@dataclass(frozen=True, eq=False)
class Selection:
    source: Source
    #: A label of each column of the pair, and perhaps of a group. None stands for all.
    levels: tuple[str | None, ...] | None = None
    codes: tuple[tuple[Coding, int], ...] = ()
    subset: Subset = field(default_factory=Subset)

    @property
    def group(self) -> Coding | None:
        return self.codes[-1][0] if self.levels and self.levels[2:] else None

    @property
    def _filtered(self) -> Source:
        return self.source.subset(self.subset) if self.subset else self.source

    @cached_property
    def rows(self) -> Any:
        return self._filtered.rows(self.codes)

    def first_rows(self, limit: int) -> pd.DataFrame:
        """The first of the selected rows. A lazy frame is scanned on the calling thread."""
        return self._filtered.first_rows(self.codes, limit)


@dataclass(frozen=True)
class State:
    request: Request
    selection: Selection
    viewing: Viewing = field(default_factory=Viewing)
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
    #: Whether the user chose the open pair or has worked on it, so that it must stay open.
    pair_is_users: bool = False
    #: The keywords that the user has given, in code or on screen. A question's defaults leave them alone.
    given: frozenset[str] = frozenset()
    #: Whether the last change was a filter set on screen, to which a role with one value gives way.
    was_filtered: bool = False
    #: The changes that can be undone. The last is the newest.
    undo: tuple[Step, ...] = ()
    #: Whether the settings that were kept from an earlier explorer have been restored or dismissed.
    offer_is_answered: bool = False
    #: Finds a change that needs counts, such as suggested bins. Any other change calls it off.
    remedy_finder: Callable[[SettingsRun], Remedy] | None = None

    @property
    def shows_selection(self) -> bool:
        """Whether the results on show have the selected cell.

        A cell can be selected together with its pair, whose results then take a moment.
        """
        return bool(self.selection.codes and self.results and self.results.pair == self.request.pair)


class InvalidSetting(SettingError, TraitError):
    """A `SettingError` that code written for traitlets catches too."""


def _refuse_set_aside(state: State, request: Request, changes: Mapping[str, Any]) -> None:
    """Raise if the changes name a column that is set aside.

    Only results under the same settings can tell at once. Otherwise the job finds out.
    """
    if state.results is None or state.results.settings != request.settings:
        return
    set_aside = state.results.plan.set_aside
    for name in changes.keys() & KEYWORDS.keys() - DECLARATIONS.keys():
        for column in KEYWORDS[name].columns_in(request.value_of(name)):
            if column in set_aside:
                raise SettingError(
                    f"{name} names {quoted(column)}, set aside because {set_aside[column]}. "
                    "Choose another column."
                )


def _code_of(coding: Coding, level: Hashable) -> tuple[Coding, int]:
    if str(level) not in coding.labels:
        hint = suggestion(str(level), coding.labels) or " Use the labels of contingency.observed."
        raise SettingError(
            f"selected_cell names {level!r}, which is no level of {quoted(coding.column)}.{hint}"
        )
    return coding, coding.labels.index(str(level))


def _checked_selection(state: State, request: Request, levels: object) -> Selection:
    if (
        not isinstance(levels, tuple | list)
        or len(levels) not in (2, 3)
        or all(each is None for each in levels)
    ):
        raise SettingError(
            f"selected_cell takes a row label, a column label and perhaps a group's, or None, not {levels!r}."
        )
    results = state.results
    if results is None or request.pair is None or results.settings != request.settings:
        raise SettingError("selected_cell needs results for the present settings. Call wait() first.")
    labels = tuple(None if level is None else str(level) for level in levels)
    codings = [coding for column in request.pair if (coding := results.coding_of(column)) is not None]
    if labels[2:] == (None,):
        labels = labels[:2]
    elif labels[2:]:
        if not (
            results.groups
            and results.groups.groups
            and (results.by, results.pair) == (request.by, request.pair)
        ):
            raise SettingError(
                "selected_cell names a group, and the open pair has none. Set by, and call wait()."
            )
        codings.append(results.groups.by)
    codes = tuple(_code_of(*each) for each in zip(codings, labels, strict=True) if each[1] is not None)
    if codes == state.selection.codes:
        return state.selection
    return Selection(state.selection.source, labels, codes, request.settings.subset)


def _unselected(selection: Selection) -> Selection:
    return Selection(selection.source) if selection.codes else selection


def changed(state: State, changes: Mapping[str, Any], *, choose_again: bool = False) -> State:
    """The state with these changes made, all of them or, after an `InvalidSetting`, none.

    A pair that the user did not choose is chosen again if that is asked for, if the measure changes, or
    if it includes the column that now makes the groups.
    """
    try:
        return _changed(state, changes, choose_again)
    except SettingError as error:
        raise InvalidSetting(*error.args) from None


def _changed(state: State, changes: Mapping[str, Any], choose_again: bool) -> State:
    asked = {name: value for name, value in changes.items() if name != "selected_cell"}
    before, selection = state.request, state.selection
    request = changed_request(before, asked, selection.source.columns)
    require_two_columns(request.settings)
    _refuse_set_aside(state, request, changes)
    selects = changes.get("selected_cell") is not None
    pair_is_users = request.pair is not None and (state.pair_is_users or selects or "pair" in changes)
    splits_pair = request.by is not None and request.by != before.by and request.by in (request.pair or ())
    if not pair_is_users and (
        choose_again or splits_pair or request.settings.measure != before.settings.measure
    ):
        request = replace(request, pair=None)
    if selects:
        selection = _checked_selection(state, request, changes["selected_cell"])
    elif (
        "selected_cell" in changes
        or request.pair != before.pair
        or (selection.group and request.by != before.by)
    ):
        selection = _unselected(selection)
    bins = request.settings.bins
    return replace(
        state,
        request=request,
        selection=selection,
        pair_is_users=pair_is_users,
        given=state.given.union(asked),
        was_filtered=state.was_filtered and not asked,
        bin_count=bins if isinstance(bins, int) else state.bin_count,
    )


def restarted(state: State) -> State:
    """The state with new work due."""
    if state.closed:
        raise RuntimeError(CLOSED)
    return replace(
        state,
        generation=state.generation + 1,
        stale=True,
        busy=True,
        activity="",
        progress=0.0,
        error=None,
        remedy_finder=None,
    )


def stopped(state: State) -> State:
    if not state.busy:
        return state
    error = CancelledError("The work was cancelled. Any change of a setting takes it up again.")
    return replace(state, generation=state.generation + 1, busy=False, error=error)


def published(state: State, results: Results, table: Source) -> State:
    """The state with these results, and their table as converted. A selection lasts while its codings do."""
    codings = [*map(results.coding_of, results.pair), results.groups.by if results.groups else None]
    lasts = table is state.selection.source and all(coding in codings for coding, _ in state.selection.codes)
    return replace(
        state,
        request=replace(state.request, pair=results.pair),
        selection=state.selection if lasts else Selection(table),
        pair_is_users=state.pair_is_users and results.pair == state.request.pair,
        results=results,
        stale=False,
    )
