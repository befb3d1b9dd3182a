"""Find the totals and remarks at the end of a table."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .cells import Row, as_text, equals
from .likeness import Records, is_value
from .missing import could_be_missing
from .number_syntax import split_number, without_marks

_TOTAL = re.compile(
    r"(grand |sub)?totals?( g[ée]n[ée]ral)?|sum|summe|gesamt(summe|ergebnis)?|insgesamt|totaal|totale"
    r"|somme|suma|average|mean|итого|всего|合计|总计|合計|합계",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"```|[-_=]{5,}$|[#*©]+ |\(\d+ rows?\b|(source|note|quelle|bron)s? ?:"
    r"|(generated|exported|printed) (on|by|at)\b",
    re.IGNORECASE,
)
#: These follow a total or a mean. Alone they prove nothing: Max may be a pupil.
_STATISTIC = re.compile(
    r"(min|max)(imum|\.)?|median|count|n|sd|se|var|st(an)?d.*|%|percent(age)?", re.IGNORECASE
)
_MOST_FOOTER_ROWS = 100
_MOST_CELLS_OF_REMARK = 4
_ROWS_PROBED = 50
_ROWS_OF_A_GROUP, _COLUMNS_PROBED, _MOST_SUBTOTALS_TRIED = 500, 20, 5
_SMALLEST_SUBTOTAL = 20
#: A ranking also starts with its largest numbers, and a short one may add up by chance.
_FEWEST_SUMMANDS = 8
#: Published figures are rounded one by one, so their total may be off by up to this share.
_ROUNDING = 0.005


def texts_of(body: pd.DataFrame, at: int) -> Row:
    return [as_text(cell) for cell in body.iloc[at].tolist()]


def count_footer_rows(body: pd.DataFrame) -> int:
    """The longest run of totals and remarks at the end. Any text counts after a gap, a total or a remark."""
    found = 0
    for count in range(1, min(_MOST_FOOTER_ROWS, len(body) - 1) + 1):
        cells, above = texts_of(body, -count), body.iloc[:-count]
        filled = [cell for cell in cells if cell]
        if not filled:
            break
        follows_gap = body.index[-count] - above.index[-1] > 1
        is_text = not is_value(filled[0]) if len(filled) == 1 else _is_text_for_values(cells, above)
        is_cut_at_comma = ":" in filled[0] and not cells[-1]
        if (_REMARK.match(filled[0]) and (is_text or follows_gap or is_cut_at_comma)) or _is_total(
            cells, above
        ):
            found = count
        elif is_text and len(cells) > 1:
            if follows_gap and not _occurs(above, cells.index(filled[0]), filled[0]):
                found = count
        elif not _STATISTIC.fullmatch(filled[0]):
            break
    return found


def starts_with_total(body: pd.DataFrame) -> bool:
    """Whether the first row sums the others, as a country does above its regions."""
    return sum(_summands(texts_of(body, 0), body.iloc[1:])) >= _FEWEST_SUMMANDS


def first_subtotal(body: pd.DataFrame) -> int | None:
    """The position of a row that sums all the rows above it, though more follow."""
    head = body.iloc[:_ROWS_OF_A_GROUP, :_COLUMNS_PROBED]
    votes = np.zeros(len(head), dtype=int)
    for _, column in head.items():
        if column.dtype != object or any(is_value(as_text(cell)) for cell in column.head(3)):
            numbers = np.nan_to_num(_numbers_in_place(column, "."), posinf=0, neginf=0)
            votes += (numbers >= _SMALLEST_SUBTOTAL) & np.isclose(numbers, numbers.cumsum() / 2, atol=0)
    for at in np.flatnonzero(votes)[:_MOST_SUBTOTALS_TRIED].tolist():
        cells, above = texts_of(body, at), body.iloc[:at]
        if _is_total(cells, above) and sum(_summands(cells, above)) >= _FEWEST_SUMMANDS:
            return int(at)
    return None


def _is_text_for_values(cells: Row, above: pd.DataFrame) -> bool:
    """Whether words stand where the records have values, as in a footnote after its number."""
    if any(map(is_value, cells[1:])) or sum(map(bool, cells)) > _MOST_CELLS_OF_REMARK:
        return False
    rows = [texts_of(above, at) for at in range(min(len(above), _ROWS_PROBED))]
    likeness = Records(rows[::-1]).likeness(cells)
    # Beside "ND" or "refused", the rest of a record is still a record.
    is_wordy = any(" " in cell for cell in cells) or not cells[-1]
    return is_wordy and bool(likeness.mistyped) and set(likeness.fitting) <= {0}


def _occurs(above: pd.DataFrame, column: int, text: str) -> bool:
    return bool(equals(above[column].to_numpy(), text).any())


def _is_total(cells: Row, above: pd.DataFrame) -> bool:
    labels = {
        at: cell for at, cell in enumerate(cells) if cell and not (is_value(cell) or could_be_missing(cell))
    }
    if not any(map(is_value, cells)):
        return False
    # A label that also occurs higher up, even "Total", is one of the column's categories.
    if len(labels) == 1 and any(
        _TOTAL.fullmatch(label.rstrip(": ")) and not _occurs(above, at, label) for at, label in labels.items()
    ):
        return True
    summands = _summands(cells, above)
    if len(summands) == 1 and labels and all(_occurs(above, at, label) for at, label in labels.items()):
        return False
    # Three small numbers add up to a fourth by chance, so they need a label that agrees.
    is_announced = any(map(_TOTAL.match, labels.values())) or not cells[0]
    return sum(summands) >= (3 if is_announced else 4)


def _summands(cells: Row, above: pd.DataFrame) -> list[int]:
    """How many numbers add up to each cell that is a sum; nothing unless most of the cells are."""
    candidates = [
        at for at, cell in enumerate(cells) if split_number(without_marks(cell)) and cell.strip("0.,")
    ]
    summands, others = [], []
    for at in candidates:
        if count := _summands_of(cells[at], above[at]):
            summands.append(count)
        else:
            others.append(at)
        if 2 * len(others) > len(candidates):
            return []
    # Beside the sums a total has rates and means, which lie among those of the records.
    if len(others) == len(summands) and not all(_lies_within(cells[at], above[at]) for at in others):
        return []
    return summands


def _summands_of(cell: str, column: pd.Series[Any]) -> int:
    for decimal in ".,":
        total = _number(cell, decimal if column.dtype == object else ".")
        first = _numbers(column.head(_ROWS_PROBED), decimal)
        if not np.isfinite(total) or ((first >= 0).all() and first.sum() > abs(total) * (1 + _ROUNDING)):
            continue
        numbers = _numbers(column, decimal)
        numbers = numbers[numbers != 0]
        if len(numbers) > 1 and abs(numbers.sum() - total) <= _tolerance(numbers, total):
            return len(numbers)
    return 0


def _tolerance(numbers: NDArray[np.float64], total: float) -> float:
    exact = 1e-9 * abs(total)
    if (numbers < 0).any():
        return exact
    last_digit = next((10.0**-places for places in range(7) if (numbers.round(places) == numbers).all()), 0)
    return max(exact, min(last_digit * len(numbers) ** 0.5, _ROUNDING * total))


def _lies_within(cell: str, column: pd.Series[Any]) -> bool:
    readings = ((_numbers(column, decimal), _number(cell, decimal)) for decimal in ".,")
    return any(len(numbers) and numbers.min() <= number <= numbers.max() for numbers, number in readings)


def _numbers_in_place(column: pd.Series[Any], decimal: str) -> NDArray[np.float64]:
    if column.dtype != object:
        return column.to_numpy(dtype=float)
    codes, distinct = pd.factorize(column.to_numpy())
    return np.array([*(_number(value, decimal) for value in distinct), np.nan])[codes]


def _numbers(column: pd.Series[Any], decimal: str) -> NDArray[np.float64]:
    numbers = _numbers_in_place(column, decimal)
    finite: NDArray[np.float64] = numbers[np.isfinite(numbers)]
    return finite


def _number(value: Any, decimal: str) -> float:
    if isinstance(value, int | float):
        return float(value)
    written = split_number(without_marks(as_text(value)))
    if written is None or (thousands := written.thousands_mark(decimal)) is None:
        return np.nan
    return float(written.value(decimal, thousands))
