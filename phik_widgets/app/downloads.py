"""The files that the app offers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from phik_widgets.api.report import result_table, snapshot_of
from phik_widgets.app.launch import Origin
from phik_widgets.app.reading_notes import as_field
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.model import settings_file
from phik_widgets.model.live import live_of
from phik_widgets.model.model import PhikModel
from phik_widgets.sharing.csv_files import results_csv, with_filter
from phik_widgets.sharing.page import render
from phik_widgets.widgets.bar import Download


class Offer(NamedTuple):
    label: str
    tip: str


#: These share one menu.
CSV_FILES = {
    "phik": "φK matrix",
    "matched_phi": "Matched φ matrix",
    "significance": "Z matrix",
    "pairs": "Every pair",
    "cells": "Every outlier cell",
}
DOWNLOADS = {
    "report": Offer("Report", "A one-page summary, then the detail, as one HTML file"),
    "settings": Offer("Settings", "The bins, the filter and every other setting, for Load settings"),
}


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def download(kind: str, model: PhikModel, origin: Origin, guesses: Iterable[Diagnostic]) -> Download:
    live = live_of(model)
    row_filter = live.state.request.settings.row_filter
    stem = with_filter(f"{origin.stem}-{kind}", row_filter.text())
    if kind == "settings":
        return Download(f"{stem}.json", _encoded(settings_file.as_text(live.state.request)))
    if kind == "report":
        snapshot = replace(snapshot_of(model, {}), reader_options=live.reader_options)
        page = render(snapshot, f"φK report: {origin.name}", guesses, as_field)
        return Download(f"{stem}.html", _encoded(page))
    table, is_matrix = result_table(model, kind), kind not in ("pairs", "cells")
    return Download(f"{stem}.csv", results_csv(table, is_matrix=is_matrix, row_filter=row_filter.text(None)))
