"""The files that the app offers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from phik_widgets.api.report import DEFAULT_TABLES, subject_of
from phik_widgets.app.launch import Origin
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.model.live import live_of
from phik_widgets.model.model import PhikModel
from phik_widgets.sharing.csv_files import results_csv
from phik_widgets.sharing.page import Reading, render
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
        with subject_of(model, {"whole_matrix": True}) as subject:
            return Download(f"{origin.stem}-{kind}.csv", results_csv(subject.run, kind))
    title, reading = f"φK report: {origin.name}", Reading(live_of(model).reader_options, tuple(guesses))
    with subject_of(model, {}) as subject:
        page = render(subject.run, subject.request, title, DEFAULT_TABLES, reading)
    return Download(f"{origin.stem}-report.html", page.encode("utf-8", "backslashreplace"))
