"""Which columns say the same thing, beside global φK."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from phik_widgets.analysis.session.results import Results
from phik_widgets.display.text import phik_text
from phik_widgets.errors import counted
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import State
from phik_widgets.sections.duplicates import DUPLICATES
from phik_widgets.sections.section import Entry, Section
from phik_widgets.widgets import listing
from phik_widgets.widgets.bar import Bar, Group
from phik_widgets.widgets.sections import SectionItems

#: A pair with this φK puts both its columns at the top of the bars, so the reader needs to hear of it.
_NEARLY_ONE = 0.95


def _look_alikes(results: Results) -> Iterator[Entry]:
    """For each column whose global φK is near 1 though it is no duplicate, the pair that puts it there."""
    columns, names = results.columns, results.names
    phik = np.nan_to_num(results.phik.to_numpy()) - np.eye(len(columns))
    duplicates = DUPLICATES.answer_in(results) or ()
    explained = {name for each in duplicates for name in (each.column, each.determined_by)}
    for row, column in enumerate(phik.argmax(axis=1).tolist()):
        if phik[row, column] >= _NEARLY_ONE and columns[row] not in explained:
            explained |= {columns[row], columns[column]}
            shared = counted(int(results.shared_rows[row, column]), "shared row")
            sentence = (
                f"{names[row]} and {names[column]} have φK {phik_text(phik[row, column])} on {shared}, "
                "but neither determines the other."
            )
            doubts = tuple(doubt.text for doubt in results.doubts.of(row, column))
            yield Entry(sentence=sentence, doubts=doubts, pair=(columns[row], columns[column]))


class Duplicates(Bar):
    def __init__(self, live: LiveAnalysis, redraw: Callable[[], None]) -> None:
        super().__init__("phik-list", "phik-duplicates")
        self._items = SectionItems(live, redraw)
        self._section: Section | None = None

    def follow(self, state: State) -> None:
        results = state.results
        if results is None:
            return
        # They come late in the work. Until then the earlier ones stay, rather than blink.
        for section in DUPLICATES.sections_in(results):
            entries = [*section.entries, *_look_alikes(results)]
            lead = "" if entries else section.lead
            self._section = replace(
                section, heading="Which columns say the same thing?", lead=lead, entries=entries
            )
        if self._section is None:
            self.show(listing.remark(listing.awaited(state, "Looking for duplicates…")))
        else:
            self.show(Group([self._items.of(self._section, results.pair)], style="phik-rows"))
