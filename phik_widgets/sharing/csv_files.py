"""Results as CSV that a spreadsheet opens without running any of the user's text."""

from __future__ import annotations

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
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


def _pairs(run: SettingsRun) -> pd.DataFrame:
    """With matched φ, whichever measure they are ranked by."""
    ranked = findings.top_pairs(run)
    matched = run.matched_of(ranked.index.to_numpy(np.int64))
    return ranked.assign(matched_phi=matched.value, low=matched.low, high=matched.high)


def _cells(run: SettingsRun) -> pd.DataFrame:
    """With R·C/N, which is what most readers take "expected" to mean."""
    cells = findings.all_outlier_cells(run)
    rows_of_pair = defaultdict(list)
    for row, pair in enumerate(zip(cells["x"], cells["y"], strict=True)):
        rows_of_pair[pair].append(row)
    unrelated, x_levels, y_levels = (
        np.empty(len(cells)),
        cells["x_level"].to_numpy(),
        cells["y_level"].to_numpy(),
    )
    for pair, rows in rows_of_pair.items():
        table = run.cell_table(*pair)
        down = pd.Index(table.row_labels).get_indexer(pd.Index(x_levels[rows]))
        across = pd.Index(table.column_labels).get_indexer(pd.Index(y_levels[rows]))
        unrelated[rows] = table.independent[down, across]
    return cells.assign(expected_if_unrelated=unrelated)


def _matrix(run: SettingsRun, kind: str) -> pd.DataFrame:
    if kind == "phik":
        return run.phik_matrix()
    if kind == "matched_phi":
        return run.frame(run.matched().value, 1.0)
    run.compute_significance()
    return run.significance_matrix()[0]


def results_csv(run: SettingsRun, kind: str) -> bytes:
    """`kind` is "phik", "matched_phi", "significance", "pairs" or "cells"."""
    if kind in ("pairs", "cells"):
        frame = _pairs(run) if kind == "pairs" else _cells(run)
        for name in frame.columns.intersection(["x", "y", "x_level", "y_level"]):
            frame[name] = [as_text(value) for value in frame[name]]
        return _encoded([frame.columns, *frame.itertuples(index=False)])
    matrix = _matrix(run, kind)
    names = [as_text(column) for column in run.position]
    return _encoded(
        [["", *names], *([name, *row] for name, row in zip(names, matrix.to_numpy().tolist(), strict=True))]
    )


def with_row_names(rows: pd.DataFrame) -> pd.DataFrame:
    """The index as leading columns, unless it only numbers the rows."""
    if rows.index.names == [None] and pd.api.types.is_integer_dtype(rows.index):
        return rows
    return rows.reset_index(
        names=["" if name is None else name for name in rows.index.names], allow_duplicates=True
    )


def _record_cell(value: Any) -> Any:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Real | Decimal | np.bool_):
        # Through its text, so that a float32 keeps its short form.
        return float(str(value)) if isinstance(value, np.floating) else value
    return as_text(value)


def records_csv(rows: pd.DataFrame) -> bytes:
    named = with_row_names(rows)
    columns = ([*map(_record_cell, named.iloc[:, index].array)] for index in range(named.shape[1]))
    return _encoded([[*map(as_text, named.columns)], *zip(*columns, strict=True)])
