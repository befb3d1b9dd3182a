"""Results as CSV that a spreadsheet opens without running any of the user's text."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable
from typing import Any

from phik_widgets.analysis import findings
from phik_widgets.analysis.run import SettingsRun
from phik_widgets.errors import display_name

#: With their full-width forms, which some spreadsheets also take as the start of a formula.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_text(value: Any) -> str:
    text = display_name(value)
    return (
        f"'{text}"
        if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
        else text
    )


def _encoded(rows: Iterable[Iterable[Any]]) -> bytes:
    file = io.StringIO()
    # Quoted text stays one cell even in a spreadsheet that also splits at semicolons or tabs.
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(
        ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row] for row in rows
    )
    return file.getvalue().encode("utf-8-sig", "backslashreplace")  # Excel needs the mark to see UTF-8


def results_csv(run: SettingsRun, kind: str) -> bytes:
    """`kind` is "phik", "significance", "pairs" or "cells"."""
    if kind in ("pairs", "cells"):
        frame = findings.top_pairs(run) if kind == "pairs" else findings.all_outlier_cells(run)
        for name in frame.columns.intersection(["x", "y", "x_level", "y_level"]):
            frame[name] = [as_text(value) for value in frame[name]]
        return _encoded([frame.columns, *frame.itertuples(index=False)])
    if kind == "significance":
        run.compute_significance()
    matrix = run.phik_matrix() if kind == "phik" else run.significance_matrix()[0]
    names = [as_text(column) for column in run.position]
    return _encoded(
        [["", *names], *([name, *row] for name, row in zip(names, matrix.to_numpy().tolist(), strict=True))]
    )
