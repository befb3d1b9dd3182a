"""Choosing rows on screen: the chips, and the panel behind "Filter"."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.columns.choices import ColumnChoices
from phik_widgets.analysis.settings.row_filter import RowFilter
from phik_widgets.data.coding import MISSING
from phik_widgets.data.labels import distinct, level_labels
from phik_widgets.data.scale import Scale
from phik_widgets.diagnostic import Remedy
from phik_widgets.errors import display_name
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.model import PhikModel
from phik_widgets.model.state import State
from phik_widgets.model.worker import Worker
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import (
    Bar,
    Button,
    Checkbox,
    Group,
    Item,
    Link,
    Option,
    Picker,
    Search,
    Text,
    TextBox,
)
from phik_widgets.widgets.edge_edits import exact_text
from phik_widgets.widgets.status import error_text
from phik_widgets.widgets.typed_range import with_end
from phik_widgets.widgets.view import View

_MOST_SHOWN, _FEWEST_TO_SEARCH = 60, 20


def set_filter(live: LiveAnalysis, label: str, rows: RowFilter) -> None:
    """Change the filter, as a step for Undo. The pair stays open, since people filter to see its fate."""
    live.apply(Remedy(label, rows.changes), keep_pair=True)


def chips(live: LiveAnalysis, state: State) -> list[Item]:
    def remove(part: RowFilter) -> None:
        set_filter(live, f"Removed: {part.text()}", live.state.request.settings.row_filter.less(part))

    return [
        Link(
            f"Remove {part.text(None)}",
            partial(remove, part),
            [Text(part.text()), Text("×")],
            tip=f"{part.text(30)}\nClick to remove this condition",
            style="phik-chip",
        )
        for part in state.request.settings.row_filter.parts()
    ]


class FilterPanel(View):
    """One column's levels to tick, or its range. They are those of the whole table, whatever is filtered."""

    def __init__(self, model: PhikModel) -> None:
        super().__init__(model)
        self._bar, self.lookups = Bar("phik-filter-panel"), Worker()
        self._column: Hashable | None = None
        self._search = self._refusal = ""
        #: The column and its missing values, and for them the choices or why there are none.
        self._asked: object = None
        self._found: tuple[object, ColumnChoices | str] = None, ""
        self._start([self._bar], "phik-filter")

    @property
    def _rows(self) -> RowFilter:
        return self._live.state.request.settings.row_filter

    def _choose_column(self, column: Hashable | None) -> None:
        self._column, self._search, self._refusal = column, "", ""
        self._refresh()

    def _set_search(self, text: str) -> None:
        self._search = text
        self._refresh()

    def _look_up(self, asked: object, column: Hashable) -> None:
        """Look up a column's values on a thread of its own, since on a lazy frame it is a scan."""
        try:
            settings = self._live.state.request.settings
            self._found = asked, self._live.opened.whole(settings).choices.of(settings, column)
        except Exception as error:
            self._found = asked, error_text(error)
        self._refresh()

    def _change(self, new_filter: Callable[..., RowFilter], *arguments: Any) -> None:
        try:
            rows = new_filter(self._rows, self._column, *arguments)
            set_filter(self._live, f"Filtered {display_name(self._column)}", rows)
            self._refusal = ""
        except ValueError as error:
            self._refusal = str(error)
        self._refresh()

    def _follow(self, state: State) -> None:
        column = self._column
        options = [Option(display_name(name), name) for name in state.selection.source.columns]
        picker = Picker(
            "Keep rows by", column, self._choose_column, [Option("(choose a column)", None), *options]
        )
        if column is None:
            self._bar.show(
                picker, listing.remark("Or click a cell, a label or a group in the pair’s figure.")
            )
            return
        asked = column, state.request.settings.of_column(column).missing_values
        if asked != self._asked:
            self._asked = asked
            self.lookups.submit(partial(self._look_up, asked, column))
        found = self._found[1] if self._found[0] == asked else "Looking at its values…"
        items = [listing.remark(found)] if isinstance(found, str) else self._items(found)
        self._bar.show(picker, *items)

    def _items(self, found: ColumnChoices) -> list[Item | None]:
        is_filtered = bool(self._rows.on(self._column))
        return [
            *self._range(found),
            Search("Search values", self._search, self._set_search)
            if len(found.levels) > _FEWEST_TO_SEARCH
            else None,
            Button(
                "Keep all",
                partial(self._change, filtering.replaced),
                disabled=not is_filtered,
                tip="Remove this column’s conditions",
            ),
            Text(self._refusal, role="alert", style="phik-refusal") if self._refusal else None,
            *self._levels(found),
        ]

    def _levels(self, found: ColumnChoices) -> list[Item | None]:
        levels = found.levels
        labels = distinct(level_labels([MISSING if level is None else level for level in levels]))
        matching = [place for place, label in enumerate(labels) if listing.name_matches(self._search, label)]
        shown = matching[:_MOST_SHOWN]
        passing = filtering.passes(self._rows, self._column, [levels[place] for place in shown])

        def level(place: int, passes: bool) -> Group:
            label, tick = labels[place], partial(self._change, filtering.ticked, levels, levels[place])
            only = partial(self._change, filtering.replaced, [levels[place]])
            return Group(
                [
                    Checkbox(label, passes, tick, key=f"tick {label}", tip=label),
                    Button("only", only, key=f"only {label}", tip=f"Only {label}", style="phik-quiet"),
                ],
                key=label,
                style="phik-tick",
            )

        remarks = {
            f"{len(shown)} of {len(matching):,} values are shown. Search to find the others.": matching
            != shown,
            f"No value has “{self._search}” in it.": self._search and not matching,
            f"The {found.n_unlisted:,} rarest are not listed.": found.n_unlisted,
        }
        return [
            *(listing.remark(text) for text, applies in remarks.items() if applies),
            Group([*map(level, shown, passing)], style="phik-ticks", key="levels") if shown else None,
        ]

    def _range(self, found: ColumnChoices) -> list[Item]:
        profile = found.profile
        if (scale := profile.scale) is None or profile.low is None or profile.high is None:
            return []
        span = filtering.span_in(self._rows, self._column, scale)

        def box(side: int, label: str, outermost: Any) -> TextBox:
            text = exact_text(scale, outermost if abs(span[side]) == math.inf else span[side])
            return TextBox(label, text, partial(self._change, _with_end, scale, side), key=f"end {side}")

        return [
            box(0, "from" if span.has_low else "above", profile.low),
            box(1, "to" if span.has_high else "below", profile.high),
        ]


def _with_end(rows: RowFilter, column: Hashable, scale: Scale, side: int, text: str) -> RowFilter:
    return filtering.with_range(
        rows, column, with_end(filtering.span_in(rows, column, scale), scale, side, text), scale
    )
