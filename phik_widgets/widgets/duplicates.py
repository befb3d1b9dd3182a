"""Which columns say the same thing, beside global φK."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.session.results import Results
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.display.pair import few_rows_of
from phik_widgets.display.text import phik_text
from phik_widgets.errors import counted
from phik_widgets.model.state import State
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Group, Item, Link, Text

_MOST_LISTED = 100
#: A pair with this φK puts both its columns at the top of the bars, so the reader needs to hear of it.
_NEARLY_ONE = 0.95


class Line(NamedTuple):
    pair: tuple[Hashable, Hashable]
    sentence: str
    doubts: tuple[Diagnostic, ...] = ()


def _duplicates(results: Results) -> Iterator[Line]:
    for each in results.redundancies or ():
        pair = each.determined_by, each.column
        yield Line(pair, each.sentence, few_rows_of(results, pair))


def _look_alikes(results: Results) -> Iterator[Line]:
    """For each column whose global φK is near 1 though it is no duplicate, the pair that puts it there."""
    columns, names = results.columns, results.names
    phik = np.nan_to_num(results.phik.to_numpy()) - np.eye(len(columns))
    explained = {name for each in results.redundancies or () for name in (each.column, each.determined_by)}
    for row, column in enumerate(phik.argmax(axis=1).tolist()):
        if phik[row, column] >= _NEARLY_ONE and columns[row] not in explained:
            explained |= {columns[row], columns[column]}
            shared = counted(int(results.shared_rows[row, column]), "shared row")
            sentence = (
                f"{names[row]} and {names[column]} have φK {phik_text(phik[row, column])} on {shared}, "
                "but neither determines the other."
            )
            yield Line((columns[row], columns[column]), sentence, results.doubts.of(row, column))


class Duplicates(Bar):
    def __init__(self, update: Callable[..., object]) -> None:
        super().__init__("phik-list", "phik-duplicates")
        self._update = update
        self._lines: list[Line] | None = None

    def follow(self, state: State) -> None:
        if (results := state.results) is None:
            return
        # They come last in the work. Until then the earlier ones stay, rather than blink.
        if results.redundancies is not None:
            self._lines = [*_duplicates(results), *_look_alikes(results)]
        if not self._lines:
            looking = listing.awaited(state, "Looking for duplicates…")
            words = looking if self._lines is None else "No column duplicates another."
            self.show(listing.remark(words))
            return
        rows = [self._row(line, results.pair) for line in self._lines[:_MOST_LISTED]]
        if (unlisted := len(self._lines) - _MOST_LISTED) > 0:
            rows.append(listing.remark(f"and {unlisted:,} more. pw.redundant lists every duplicate."))
        self.show(
            Text("Which columns say the same thing?", style="phik-section"), Group(rows, style="phik-rows")
        )

    def _row(self, line: Line, open_pair: tuple[Hashable, Hashable]) -> Item:
        words = [Text(line.sentence), listing.doubt_mark(line.doubts)]
        opening = partial(self._update, pair=line.pair)
        link = Link(line.sentence, opening, words, key=repr(line.pair), tip=listing.reasons(line.doubts))
        return listing.entry([link], is_open=set(line.pair) == set(open_pair))
