"""Which columns say the same thing, beside global φK."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from phik_widgets.analysis.questions.answers import Redundancy
from phik_widgets.model.state import State
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Group, Item, Link, Text

_MOST_LISTED = 100


class Duplicates(Bar):
    def __init__(self, update: Callable[..., object]) -> None:
        super().__init__("phik-list", "phik-duplicates")
        self._update = update
        self._found: tuple[Redundancy, ...] | None = None

    def follow(self, state: State) -> None:
        if (results := state.results) is None:
            return
        # They come last in the work. Until then the earlier ones stay, rather than blink.
        self._found = self._found if results.redundancies is None else results.redundancies
        if not self._found:
            self.show(
                listing.remark(
                    "Looking for duplicates…" if self._found is None else "No column duplicates another."
                )
            )
            return
        rows = [self._row(each, set(results.pair)) for each in self._found[:_MOST_LISTED]]
        if len(self._found) > _MOST_LISTED:
            rows.append(
                listing.remark(f"and {len(self._found) - _MOST_LISTED:,} more. pw.redundant lists all.")
            )
        self.show(
            Text("Columns that say the same thing", style="phik-section"), Group(rows, style="phik-rows")
        )

    def _row(self, redundancy: Redundancy, open_pair: set[object]) -> Item:
        pair = redundancy.determined_by, redundancy.column
        link = Link(
            redundancy.sentence, partial(self._update, pair=pair), [Text(redundancy.sentence)], key=repr(pair)
        )
        return listing.entry([link], is_open=set(pair) == open_pair)
