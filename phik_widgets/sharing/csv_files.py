"""Results as CSV that a spreadsheet opens without running any of the user's text."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.errors import plain_name

#: With their full-width forms, which some spreadsheets also take as the start of a formula.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
#: Look-alikes of the signs that a browser would blank out of a file's name.
_IN_FILE_NAMES = str.maketrans("<>:/", "＜＞：／")
_LONGEST_FILTER = 60


def as_text(value: Any) -> str:
    text = plain_name(value)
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


def with_filter(stem: str, row_filter: str) -> str:
    """The stem of a file's name, followed by the filter whose rows the file holds, if there is one."""
    words = row_filter if len(row_filter) <= _LONGEST_FILTER else f"{row_filter[:_LONGEST_FILTER]}…"
    return f"{stem} ({words.translate(_IN_FILE_NAMES)})" if words else stem


def results_csv(frame: pd.DataFrame, *, is_matrix: bool, row_filter: str = "") -> bytes:
    """A table of results. A filter stands in a matrix's empty corner, and in the last column of a list."""
    if is_matrix:
        corner = f"Filter: {row_filter}" if row_filter else ""
        names = [as_text(column) for column in frame.columns]
        return _encoded(
            [[corner, *names], *([n, *row] for n, row in zip(names, frame.to_numpy().tolist(), strict=True))]
        )
    frame = frame.assign(filter=as_text(row_filter)) if row_filter else frame
    texts = {
        name: [*map(as_text, frame[name])]
        for name in frame.columns.intersection(["x", "y", "x_level", "y_level"])
    }
    return _encoded([frame.columns, *frame.assign(**texts).itertuples(index=False)])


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
