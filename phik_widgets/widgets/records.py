"""The first records of the selected cell, and their download."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import pandas as pd

from phik_widgets.errors import counted, display_name
from phik_widgets.model.live import LiveAnalysis
from phik_widgets.model.state import Selection, State
from phik_widgets.model.worker import Worker
from phik_widgets.sharing.csv_files import records_csv, with_filter, with_row_names
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source
from phik_widgets.widgets.selection import selection_text

ROWS_SHOWN, MOST_COLUMNS_SHOWN = 5, 50
MOST_ROWS_DOWNLOADED = 10_000
_LONGEST_TEXT = 200


def _cell_text(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = f"{value:.10g}" if isinstance(value, float) else display_name(value)
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _preview(rows: pd.DataFrame, pair: list[Hashable]) -> dict[str, Any]:
    """The first rows, for the browser.

    The rows' names and the pair's columns come first, since the rest may be scrolled out of view.
    """
    named = with_row_names(rows)
    added = named.shape[1] - rows.shape[1]
    order = sorted(
        range(named.shape[1]), key=lambda index: not (index < added or named.columns[index] in pair)
    )
    shown = named.iloc[:, order[:MOST_COLUMNS_SHOWN]]
    left_out = named.shape[1] - shown.shape[1]
    return {
        "columns": [display_name(name) for name in shown.columns],
        "rows": [[_cell_text(value) for value in row] for row in shown.itertuples(index=False, name=None)],
        "remark": f"The download has {counted(left_out, 'more column')}." if left_out else "",
    }


class Records(Module):
    """The first rows of the selected cell.

    Rows are fetched on threads of their own, since a lazy frame may take long to find them.
    """

    _esm = browser_source("records.js")

    def __init__(self, live: LiveAnalysis, refresh: Callable[[], None]) -> None:
        super().__init__(self.hear, _dom_classes=("phik-records",))
        self._live, self._refresh = live, refresh
        self.previews, self.downloads = Worker(), Worker()
        self._asked: Selection | None = None
        self._fetched: tuple[Selection, dict[str, Any]] | None = None

    def show(self, state: State) -> None:
        selection = state.selection
        held(self)
        if state.results is None or not state.shows_selection:
            self._asked = self._fetched = None
            self.state = {}
            return
        size, cell = state.results.size_of(selection.codes), selection_text(selection.codes)
        is_of_all_groups = state.request.by not in (None, *(coding.column for coding, _ in selection.codes))
        heading = {
            "count": f"{counted(size, 'row')} selected",
            "cell": f"{cell}, in all groups" if is_of_all_groups else cell,
        }
        if not size:
            self.state = heading
            return
        if selection is not self._asked:
            self._asked = selection
            self.previews.submit(partial(self._fetch, selection))
        fetched = self._fetched
        self.state = {
            **heading,
            "download": "Download CSV"
            if size <= MOST_ROWS_DOWNLOADED
            else f"Download the first {MOST_ROWS_DOWNLOADED:,}",
            "limit": f"As CSV, up to {MOST_ROWS_DOWNLOADED:,} rows",
            **(
                fetched[1]
                if fetched and fetched[0] is selection
                else {"remark": "Looking for the first rows…"}
            ),
        }

    def _fetch(self, selection: Selection) -> None:
        try:
            pair = [coding.column for coding, _ in selection.codes]
            shown = _preview(selection.first_rows(ROWS_SHOWN), pair)
        except Exception as error:
            shown = {"remark": f"The rows could not be read: {error}"}
        if self._live.state.selection is selection:
            self._fetched = selection, shown
            self._refresh()

    def hear(self, message: dict[str, Any]) -> None:
        """A click on the download button, in the browser view that `message` names."""
        self.downloads.submit(partial(self._download, self._live.state, message["view"]))

    def _download(self, state: State, view: object) -> None:
        try:
            content = records_csv(state.selection.first_rows(MOST_ROWS_DOWNLOADED))
        except Exception as error:
            self.send({"view": view, "failure": f"The rows could not be read: {error}"})
        else:
            stem = with_filter("records", state.request.settings.row_filter.text())
            self.send({"view": view, "name": f"{stem}.csv"}, [content])
