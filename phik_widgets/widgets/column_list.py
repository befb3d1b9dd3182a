"""A line for each column of the table, with the settings that it can have of its own."""

from __future__ import annotations

import contextlib
import csv
import io
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from phik_widgets.data.coding import Bins
from phik_widgets.data.source import Profile
from phik_widgets.errors import full_name
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Button, Checkbox, Group, Item, Option, Picker, Search, Text, TextBox

_MOST_LISTED = 200
_KINDS = [Option("interval", True), Option("categorical", False)]
_HEADINGS = Group(
    [Text("Analyse"), Text("Kind"), Text("Counts as missing"), Text("Count blanks")],
    style="phik-column phik-caption",
    key="headings",
)
_MISSING_TIP = 'Values that stand for "no answer", with commas between them: -999, 99'
_BLANKS_TIP = "Keep this column's missing values, as a level of their own"


def _chosen(state: State) -> list[Hashable]:
    """The ticked columns. A column that is split is ticked while any of its answers is."""
    settings, every = state.request.settings, state.selection.source.columns
    if settings.columns is None:
        return list(every)
    chosen = [*settings.columns, *(name for name in every if settings.is_answer(name, settings.columns))]
    split = settings.select_many or ()
    return chosen + [each for each in split if any(settings.is_answer(name, [each]) for name in chosen)]


def _binned(state: State) -> list[Hashable]:
    named = state.request.settings.interval_cols
    if named is not None or state.results is None:
        return named or []
    plan, profiles = state.results.plan, state.results.profiles
    in_use = [coding.column for coding in plan.codings if isinstance(coding, Bins)]
    return in_use + [
        name for name, profile in profiles.items() if profile.scale and name not in plan.profiles
    ]


def _as_text(values: Sequence[Hashable]) -> str:
    def field(value: Hashable) -> str:
        line = io.StringIO()
        csv.writer(line).writerow([value])
        return line.getvalue().removesuffix("\r\n")

    return ", ".join(map(field, values))


def _typed_value(text: str, profile: Profile | None, levels: Sequence[Hashable]) -> Hashable:
    """The level that reads like this, or else a number unless the column is known to hold none."""
    if known := [level for level in levels if str(level) == text]:
        return known[0]
    if profile is None or profile.scale is not None:
        for number in (int, float):
            with contextlib.suppress(ValueError):
                return number(text.replace("−", "-"))
    return text


class ColumnList(Bar):
    def __init__(self, live: LiveAnalysis, apply: Callable[..., None]) -> None:
        super().__init__("phik-columns")
        self._live, self._apply = live, apply
        self._search = ""
        self._followed: object = None

    def follow(self, state: State) -> None:
        settings, plan = state.request.settings, state.results.plan if state.results else None
        followed = settings, plan and plan.set_aside, _binned(state), self._search, state.selection.source
        if followed == self._followed:
            return
        self._followed = followed
        wanted = [name for name in state.selection.source.columns if listing.name_matches(self._search, name)]
        chosen, binned = set(_chosen(state)), set(_binned(state))
        rows = [self._row(state, name, name in chosen, name in binned) for name in wanted[:_MOST_LISTED]]
        if len(wanted) > _MOST_LISTED:
            rows.append(listing.remark(f"and {len(wanted) - _MOST_LISTED:,} more. Search to find them."))
        head = [
            Text("", "Columns"),
            Search("Search columns", self._search, self._set_search, style="phik-push"),
            Button("All", partial(self._apply, columns=None), tip="Analyse every column"),
            Button("Pair only", self._keep_pair, tip="Keep only the open pair, then add others"),
        ]
        listed = rows or [listing.remark(f"No column has “{self._search}” in its name.")]
        self.show(Group(head, key="head"), Group([_HEADINGS, *listed], style="phik-column-list", key="rows"))

    def _row(self, state: State, column: Hashable, is_chosen: bool, is_binned: bool) -> Item:
        settings, results, name = state.request.settings, state.results, full_name(column)
        profile = results.profiles.get(column) if results else None
        own = settings.of_column(column)
        set_aside = results.plan.set_aside if results else {}
        role = settings.withheld.get(column)
        remark = (
            set_aside.get(column, "") if role in (None, "select_many") else f"the {role.replace('_', ' ')}"
        )
        forgetting = [
            Button(
                f"{label} ×",
                partial(self._forget, setting, column),
                key=f"{setting} {column!r}",
                tip=tip,
                style="phik-quiet",
            )
            for setting, label, tip in (
                ("level_order", "own order", f"Forget this order: {_as_text(own.level_order)}"),
                ("date_cols", "as dates", "Take it as text again"),
                ("select_many", "split", "Take each combination of answers as a level again"),
            )
            if settings.value_for(setting, column)
        ]
        title = [
            Checkbox(
                name, is_chosen, partial(self._mark, "columns", column), key=f"use {column!r}", tip=name
            ),
            Text(remark, tip=remark, style="phik-caption") if remark else None,
            *forgetting,
        ]
        cells = [
            Group(title),
            Picker(
                f"Kind of {name}",
                is_binned,
                partial(self._mark, "interval_cols", column),
                _KINDS,
                key=f"kind {column!r}",
                disabled=profile is None or profile.scale is None,
                shows_label=False,
            ),
            TextBox(
                f"Missing values of {name}",
                _as_text(own.missing_values),
                partial(self._set_missing, column),
                key=f"missing {column!r}",
                tip=_MISSING_TIP,
                shows_label=False,
            ),
            Checkbox(
                f"Count the blanks of {name}",
                not own.drops.missing,
                lambda counted: self._set_own("dropna", column, not counted),
                key=f"blanks {column!r}",
                tip=_BLANKS_TIP,
                shows_label=False,
            ),
        ]
        return Group(cells, style="phik-column", key=repr(column))

    def _set_search(self, text: str) -> None:
        self._search = text
        self.follow(self._live.state)

    def _keep_pair(self) -> None:
        state = self._live.state
        every, request = state.selection.source.columns, state.request
        kept = {*(request.pair or list(every)[:2]), request.target}
        self._apply(columns=[column for column in every if column in kept])

    def _mark(self, setting: str, column: Hashable, marked: bool) -> None:
        state = self._live.state
        present = set(_chosen(state) if setting == "columns" else _binned(state))
        settings = state.request.settings
        every = [name for name in state.selection.source.columns if name not in (settings.select_many or ())]
        marks = {name for name in every if name == column or settings.is_answer(name, [column])}
        wanted = (present | marks if marked else present - marks).intersection(every)
        is_everything = setting == "columns" and len(wanted) == len(every)
        self._apply(**{setting: None if is_everything else [name for name in every if name in wanted]})

    def _set_own(self, setting: str, column: Hashable, value: Any) -> None:
        self._apply(**{setting: self._live.state.request.settings.with_column(setting, column, value)})

    def _forget(self, setting: str, column: Hashable) -> None:
        settings = self._live.state.request.settings
        changes = {setting: settings.with_column(setting, column, None)}
        if setting == "date_cols" and settings.interval_cols is not None:
            changes["interval_cols"] = [name for name in settings.interval_cols if name != column]
        self._apply(**changes)

    def _set_missing(self, column: Hashable, text: str) -> None:
        state = self._live.state
        results, present = state.results, state.request.settings.of_column(column).missing_values
        profile = results.profiles.get(column) if results else None
        levels = getattr(results.coding_of(column) if results else None, "values", ())
        typed = filter(None, map(str.strip, next(csv.reader([text], skipinitialspace=True))))
        values = [_typed_value(each, profile, (*present, *levels)) for each in typed]
        has_general = state.request.settings.value_for("missing_values", ...)
        self._set_own("missing_values", column, values if values or has_general else None)
