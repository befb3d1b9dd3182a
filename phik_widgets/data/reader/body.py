"""Cut the rows and columns that are not data from below the header."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import counted

from .cells import Row, as_text, equals
from .columns import RawTable
from .errors import ReadError
from .footer import count_footer_rows, first_subtotal, starts_with_total, texts_of
from .guesses import GuessLog, listed, shown
from .header import HEAD_ROWS
from .names import distinct_names
from .subheaders import Header


def trim_body(body: pd.DataFrame, header: Header, footer_rows: int | None, log: GuessLog) -> pd.DataFrame:
    """The rows and columns that hold data. `body` is indexed by row number, and its columns by position."""
    names = header.names
    body = _without_gaps(body, names, log)
    footer_rows_guessed = footer_rows is None
    if footer_rows is None:
        footer_rows = count_footer_rows(body)
        log.settle("footer_rows", footer_rows)
        if footer_rows:
            texts = [" ".join(filter(None, texts_of(body, at))) for at in range(-footer_rows, 0)]
            log.note(
                f"Left out {counted(footer_rows, 'row')} of totals or remarks from row "
                f"{body.index[-footer_rows]:,}: {listed(texts, most=3)}. Set ",
                Keyword("footer_rows", 0),
                " to keep them.",
                risky=True,
                footer_rows=0,
            )
    body = body.iloc[: max(0, len(body) - footer_rows)]
    if body.empty:
        below = f" below the names {listed(filter(None, names), most=3)}" if names else ""
        raise ReadError(
            f"The file has no rows of data{below}. Save it again with its rows, or check ",
            Keyword("header_row"),
            ", ",
            Keyword("subheader_rows"),
            " and ",
            Keyword("footer_rows"),
            ".",
        )
    if names and starts_with_total(body):
        log.note(
            f"Row {body.index[0]:,} equals the sum of the rows below it, and was kept: "
            f"{shown(' '.join(filter(None, texts_of(body, 0))))}. A total can fake a dependence. Set ",
            Keyword("subheader_rows", header.subheader_rows + 1),
            " to leave it out.",
            risky=True,
            subheader_rows=header.subheader_rows + 1,
        )
    if footer_rows_guessed and (at := first_subtotal(body)) is not None:
        log.note(
            f"Row {body.index[at]:,} equals the sum of the rows above it, and was kept: "
            f"{shown(' '.join(filter(None, texts_of(body, at))))}. A total can fake a dependence. "
            "Take the rows of totals out of the file.",
            risky=True,
        )
    return body[
        [at for at in range(body.shape[1]) if any(names[at : at + 1]) or not is_blank(body[at]).all()]
    ]


def with_names(body: pd.DataFrame, names: Row, log: GuessLog) -> pd.DataFrame:
    return body.set_axis(distinct_names(names, list(map(int, body.columns)), log), axis="columns")


def described(frame: pd.DataFrame, body: pd.DataFrame, header: Header) -> RawTable:
    """The table with its labels.

    `frame` is the body under its final names. A saved index has none in the header.
    """
    positions = list(map(int, body.columns))
    starts_unnamed = header.names[positions[0] : positions[0] + 1] == [""] and len(positions) > 1
    questions = dict(enumerate(header.questions))
    labels = {
        name: questions[at] for name, at in zip(frame.columns, positions, strict=True) if questions.get(at)
    }
    return RawTable(frame, starts_unnamed=starts_unnamed, labels=labels)


def _without_gaps(body: pd.DataFrame, names: Row, log: GuessLog) -> pd.DataFrame:
    """Drop empty rows, and the headers that joining files leaves in the middle."""
    is_gap = _rows_equal_to(body, [])
    # Among tick boxes, an empty row ticked none and a row like the header ticked all.
    if _holds_only_ticks(body, is_gap):
        return body.iloc[: np.flatnonzero(~is_gap)[-1] + 1]
    if inside := int(np.count_nonzero(~np.trim_zeros(~is_gap))):
        log.note(f"Left out {counted(inside, 'empty row')}.")
    if sum(map(bool, names)) > 1 and (is_header := _rows_equal_to(body, names)).any():
        rows = body.index[is_header]
        log.note(f"Left out {counted(len(rows), 'repeat')} of the header, first in row {rows[0]:,}.")
        is_gap |= is_header
    return body[~is_gap] if is_gap.any() else body


def _holds_only_ticks(body: pd.DataFrame, is_gap: NDArray[np.bool_]) -> bool:
    """Whether each column has one label, and blanks beside the labels of others."""
    head = body.iloc[:HEAD_ROWS][~is_gap[:HEAD_ROWS]]
    texts = ({as_text(cell) for cell in column} for _, column in head.items())
    return len(head) > body.shape[1] > 1 and all(len(found) == 2 and "" in found for found in texts)


def is_blank(column: pd.Series[Any]) -> NDArray[np.bool_]:
    return equals(column.to_numpy(), "")


def _rows_equal_to(body: pd.DataFrame, texts: Row) -> NDArray[np.bool_]:
    """Which rows hold these texts and then blanks. Numeric columns go first: they rule out rows cheaply."""
    candidates = np.arange(len(body))
    for at in np.argsort([dtype.kind == "O" for dtype in body.dtypes], kind="stable").tolist():
        if not len(candidates):
            break
        candidates = candidates[equals(body[at].to_numpy()[candidates], texts[at] if at < len(texts) else "")]
    is_equal = np.zeros(len(body), dtype=bool)
    is_equal[candidates] = True
    return is_equal
