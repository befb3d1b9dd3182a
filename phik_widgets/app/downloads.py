"""The files that the app offers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from phik_widgets.app.launch import Origin
from phik_widgets.data.reader import Guess
from phik_widgets.model.model import PhikModel
from phik_widgets.sharing.csv_files import results_csv
from phik_widgets.sharing.report import DEFAULT_TABLES, evaluated, page
from phik_widgets.widgets.bar import Download


class Offer(NamedTuple):
    label: str
    tip: str


DOWNLOADS = {
    "report": Offer("Report", "One HTML page with everything"),
    "phik": Offer("φK CSV", "The φK matrix"),
    "significance": Offer("Z CSV", "The significance matrix"),
    "pairs": Offer("Pairs CSV", "Every pair, strongest first"),
    "cells": Offer("Cells CSV", "Every outlier cell"),
}


def download(kind: str, model: PhikModel, origin: Origin, guesses: Iterable[Guess]) -> Download:
    with evaluated(model, {}) as (run, request):
        if kind != "report":
            return Download(f"{origin.stem}-{kind}.csv", results_csv(run, kind))
        made = page(run, request, f"φK report: {origin.name}", DEFAULT_TABLES, [g.text for g in guesses])
    return Download(f"{origin.stem}-report.html", made.encode("utf-8", "backslashreplace"))
