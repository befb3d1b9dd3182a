"""Findings in words that can be forwarded: shares of rows, with the counts behind them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.data.coding import MISSING
from phik_widgets.errors import display_name

#: What people are born with is the condition in a sentence, and hardly ever the outcome.
_GIVEN = re.compile(r"(^|[\W_])(sex|gender|race|ethnicity|age)($|[\W_])", re.IGNORECASE)


def percent(share: float, decimals: int = 0) -> str:
    """With more decimals where rounding would make a few look like none, or most like all."""
    while decimals < 6 and 0 < share < 1 and round(100 * share, decimals) in (0, 100):
        decimals += 1
    return f"{100 * share:.{decimals if 0 < share < 1 else 0}f}%"


def percents_apart(share: float, other: float) -> tuple[str, str]:
    """Both shares, with a decimal if they lie close together."""
    decimals = 1 if abs(share - other) < 0.03 else 0
    return percent(share, decimals), percent(other, decimals)


def outcome_is_second(
    columns: tuple[Hashable, Hashable], shape: Sequence[int], outcome: Hashable | None
) -> bool:
    """Whose shares to speak of: the outcome's if the pair has it, else those of the fewer levels."""
    if outcome is not None and outcome in columns:
        return bool(outcome == columns[1])
    first_is_given, second_is_given = (_GIVEN.search(display_name(column)) is not None for column in columns)
    return first_is_given if first_is_given != second_is_given else shape[1] <= shape[0]


def outcome_is_across(table: CellTable, outcome: Hashable | None) -> bool:
    return outcome_is_second((table.x.column, table.y.column), table.observed.shape, outcome)


def _is(column: Hashable, level: str) -> str:
    return f"{display_name(column)} is {'missing' if level == MISSING else level}"


def share_sentence(table: CellTable, row: int, column: int, outcome: Hashable | None = None) -> str:
    """One cell as a share of its row or column, against the same share of the whole table."""
    down = _is(table.x.column, table.x.labels[table.row_codes[row]])
    across = _is(table.y.column, table.y.labels[table.column_codes[column]])
    in_row, in_column = table.observed[row].sum(), table.observed[:, column].sum()
    if outcome_is_across(table, outcome):
        condition, in_condition, result, in_result = down, in_row, across, in_column
    else:
        condition, in_condition, result, in_result = across, in_column, down, in_row
    seen = table.observed[row, column]
    here, overall = percents_apart(seen / in_condition, in_result / table.observed.sum())
    return (
        f"Where {condition}, {result} in {here} of rows ({seen:,.0f} of {in_condition:,.0f}), "
        f"against {overall} overall."
    )
