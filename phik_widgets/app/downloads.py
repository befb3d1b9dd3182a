"""The files that the app offers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from phik_widgets.api.report import result_table, snapshot_of
from phik_widgets.app.launch import Origin
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.model.live import live_of
from phik_widgets.model.model import PhikModel
from phik_widgets.sharing.csv_files import results_csv
from phik_widgets.sharing.page import render
from phik_widgets.widgets.bar import Download


class Offer(NamedTuple):
    label: str
    tip: str


DOWNLOADS = {
    "report": Offer("Report", "A one-page summary, then the detail, as one HTML file"),
    "phik": Offer("φK CSV", "The φK matrix"),
    "matched_phi": Offer("Matched φ CSV", "The matched φ matrix"),
    "significance": Offer("Z CSV", "The significance matrix"),
    "pairs": Offer("Pairs CSV", "Every pair, strongest first"),
    "cells": Offer("Cells CSV", "Every outlier cell"),
}


def download(kind: str, model: PhikModel, origin: Origin, guesses: Iterable[Diagnostic]) -> Download:
    if kind != "report":
        content = results_csv(result_table(model, kind), is_matrix=kind not in ("pairs", "cells"))
        return Download(f"{origin.stem}-{kind}.csv", content)
    snapshot = replace(snapshot_of(model, {}), reader_options=live_of(model).reader_options)
    page = render(snapshot, f"φK report: {origin.name}", guesses)
    return Download(f"{origin.stem}-report.html", page.encode("utf-8", "backslashreplace"))
