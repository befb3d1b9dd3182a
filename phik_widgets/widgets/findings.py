"""The significant pairs and their outlier cells, in words."""

from __future__ import annotations

from typing import Any

from phik_widgets.analysis.notes import counted
from phik_widgets.analysis.results import Finding, Results
from phik_widgets.display.text import p_text, phik_text, z_text
from phik_widgets.errors import display_name
from phik_widgets.model.state import State
from phik_widgets.widgets.frontend import FindingList
from phik_widgets.widgets.view import View


def _entry(finding: Finding, results: Results) -> dict[str, Any]:
    more = finding.n_outliers - len(finding.cells)
    return {
        "title": " × ".join(map(display_name, finding.pair)),
        "figures": [["φK", phik_text(finding.phik)], ["Z", z_text(finding.z)], ["q", p_text(finding.q)]],
        "open": set(finding.pair) == set(results.pair),
        "cells": [
            {"text": cell.sentence, "z": z_text(cell.z), "excess": cell.z > 0} for cell in finding.cells
        ],
        "more": f"and {counted(more, 'more outlier cell')}" if more else "",
    }


def _summary(results: Results, shown: int) -> str:
    threshold = f"Z ≥ {results.settings.z_threshold:g}"
    if not shown:
        return f"No pair reaches {threshold}. Lower the threshold to see weaker ones."
    found = f"{counted(results.n_significant, 'pair')} with {threshold}"
    which = (
        "strongest first" if shown == results.n_significant else f"of which these are the {shown} strongest"
    )
    return f"{found}, {which}. q is the false discovery rate."


class Findings(View):
    """The significant pairs of a model or a frame, with their outlier cells. A click opens the pair."""

    _shows_notes = True

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._list = FindingList(self._open)
        self._listed: Results | None = None
        self._start([self._list], "phik-findings")

    def _follow(self, state: State) -> None:
        results = state.results
        if results is not None and results.findings is not None:
            self._listed = results
        listed = self._listed
        if listed is None or results is None:
            self._list.state = {
                "summary": "Waiting for the significance tests…",
                "entries": [],
                "stale": False,
            }
            return
        entries = [_entry(finding, results) for finding in listed.findings or ()]
        stale = listed.settings != state.request.settings
        self._list.state = {"summary": _summary(listed, len(entries)), "entries": entries, "stale": stale}

    def _open(self, message: dict[str, Any]) -> None:
        findings = (self._listed.findings if self._listed else None) or ()
        if message["entry"] >= len(findings):
            return
        finding, cell = findings[message["entry"]], message.get("cell")
        levels = finding.cells[cell].levels if cell is not None and cell < len(finding.cells) else None
        if self._try(pair=finding.pair, selected_cell=levels):
            self._try(pair=finding.pair)
