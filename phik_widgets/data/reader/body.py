"""Cut the rows and columns that are not data from below the header."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.errors import counted

from .cells import as_text
from .errors import ReadError
from .guesses import GuessLog, listed
from .header import Row, distinct_names, is_value
from .missing import could_be_missing

_TOTAL = re.compile(
    r"(grand |sub)?totals?( g[ée]n[ée]ral)?|sum|summe|gesamt(summe|ergebnis)?|insgesamt|totaal|totale"
    r"|somme|suma|average|mean|итого|всего|合计|总计|合計|합계",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"```|[#*©]+ |\(\d+ rows?\b|(source|note|quelle|bron)s? ?:|(generated|exported|printed) (on|by|at)\b",
    re.IGNORECASE,
)
_MOST_FOOTER_ROWS = 20


def trim_body(body: pd.DataFrame, names: Row, footer_rows: int | None, log: GuessLog) -> pd.DataFrame:
    """The rows and columns that hold data. `body` is indexed by row number, and its columns by position."""
    body = _without_gaps(body, names, log)
    if footer_rows is None:
        footer_rows = _count_footer_rows(body)
        log.settle("footer_rows", footer_rows)
        if footer_rows:
            texts = [" ".join(filter(None, _texts(body, at))) for at in range(-footer_rows, 0)]
            log.note(
                f"Left out {counted(footer_rows, 'row')} of totals or remarks from row "
                f"{body.index[-footer_rows]:,}: {listed(texts, most=3)}. Set footer_rows=0 to keep them.",
                risky=True,
            )
    body = body.iloc[: max(0, len(body) - footer_rows)]
    if body.empty:
        below = f" below the names {listed(filter(None, names), most=3)}" if names else ""
        raise ReadError(
            f"The file has no rows of data{below}. "
            "Save it again with its rows, or check header_row and footer_rows."
        )
    return body[
        [at for at in range(body.shape[1]) if any(names[at : at + 1]) or not is_blank(body[at]).all()]
    ]


def with_names(body: pd.DataFrame, names: Row, log: GuessLog) -> pd.DataFrame:
    return body.set_axis(distinct_names(names, list(map(int, body.columns)), log), axis="columns")


def _without_gaps(body: pd.DataFrame, names: Row, log: GuessLog) -> pd.DataFrame:
    """Drop empty rows, and the headers that joining files leaves in the middle."""
    is_gap = _rows_equal_to(body, [])
    if inside := int(np.count_nonzero(~np.trim_zeros(~is_gap))):
        log.note(f"Left out {counted(inside, 'empty row')}.")
    if sum(map(bool, names)) > 1 and (is_header := _rows_equal_to(body, names)).any():
        rows = body.index[is_header]
        log.note(f"Left out {counted(len(rows), 'repeat')} of the header, first in row {rows[0]:,}.")
        is_gap |= is_header
    return body[~is_gap] if is_gap.any() else body


def is_blank(column: pd.Series[Any]) -> NDArray[np.bool_]:
    return _equals(column.to_numpy(), "")


def _equals(cells: NDArray[Any], text: str) -> NDArray[np.bool_]:
    if cells.dtype != object:
        return np.asarray(pd.isna(cells)) if not text else np.zeros(len(cells), dtype=bool)
    codes, distinct = pd.factorize(cells)
    matches = [isinstance(value, str) and value.strip() == text for value in distinct]
    return np.array([*matches, not text], dtype=bool)[codes]


def _rows_equal_to(body: pd.DataFrame, texts: Row) -> NDArray[np.bool_]:
    """Which rows hold these texts and then blanks. Numeric columns go first: they rule out rows cheaply."""
    candidates = np.arange(len(body))
    for at in np.argsort([dtype.kind == "O" for dtype in body.dtypes], kind="stable").tolist():
        if not len(candidates):
            break
        candidates = candidates[
            _equals(body[at].to_numpy()[candidates], texts[at] if at < len(texts) else "")
        ]
    is_equal = np.zeros(len(body), dtype=bool)
    is_equal[candidates] = True
    return is_equal


def _texts(body: pd.DataFrame, at: int) -> Row:
    return [as_text(cell) for cell in body.iloc[at].tolist()]


def _count_footer_rows(body: pd.DataFrame) -> int:
    """The longest run of totals and remarks at the end. Any lone text counts after a gap or a total."""
    found = 0
    for count in range(1, min(_MOST_FOOTER_ROWS, len(body) - 1) + 1):
        cells = _texts(body, -count)
        filled = [cell for cell in cells if cell]
        is_lone_text = len(filled) == 1 and not is_value(filled[0])
        follows_gap = body.index[-count] - body.index[-count - 1] > 1
        if not filled:
            break
        is_remark = _REMARK.match(filled[0]) and (is_lone_text or follows_gap)
        if is_remark or _is_total(cells, body.iloc[:-count]):
            found = count
        elif not is_lone_text or len(cells) < 2:
            break
        elif follows_gap and not _occurs(body.iloc[:-count], cells.index(filled[0]), filled[0]):
            found = count
    return found


def _occurs(above: pd.DataFrame, column: int, text: str) -> bool:
    return bool(_equals(above[column].to_numpy(), text).any())


def _is_total(cells: Row, above: pd.DataFrame) -> bool:
    labels = {
        at: cell for at, cell in enumerate(cells) if cell and not (is_value(cell) or could_be_missing(cell))
    }
    values = {at: cell for at, cell in enumerate(cells) if is_value(cell)}
    if not values or len(labels) > 1:
        return False
    if labels:
        [(at, label)] = labels.items()
        # A "Total" that also occurs higher up is one of the column's categories.
        if _TOTAL.fullmatch(label.rstrip(": ")):
            return not _occurs(above, at, label)
        if not _TOTAL.match(label):
            return False
    elif cells[0]:
        return False
    return len(above) > 2 and all(_is_sum(cell, above[at]) for at, cell in values.items())


def _is_sum(cell: str, column: pd.Series[Any]) -> bool:
    numbers = pd.to_numeric(column, errors="coerce")
    total = pd.to_numeric(pd.Series([cell]), errors="coerce").iloc[0]
    return bool(
        (numbers.fillna(0) != 0).sum() > 2 and total != 0 and np.isclose(numbers.sum(), total, rtol=1e-9)
    )
