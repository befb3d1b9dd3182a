"""Array types, and the checks that every public function runs on its arguments."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phik_widgets.errors import DataError, SettingError, suggestion
from phik_widgets.limits import MAX_RECORDS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: Called between pieces of long work. It may raise to cancel that work, and be called from any thread.
Checkpoint = Callable[[], None]


def keep_going() -> None:
    """The checkpoint of work that nobody can cancel."""


def as_table(table: ArrayLike, *, whole: bool, name: str = "table") -> Floats:
    """The table as floats, or an error that says what is wrong with it."""
    try:
        counts = np.asarray(table, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a rectangular array of counts: {error}") from error
    if counts.ndim < 2:
        raise DataError(
            f"{name} needs an axis for each of two or more variables; its shape is {counts.shape}."
        )
    if not np.isfinite(counts).all() or (counts < 0).any():
        raise DataError(f"{name} holds a negative, infinite or missing count. Use 0 for an empty cell.")
    if whole and (counts != np.round(counts)).any():
        raise DataError(
            f"{name} holds fractions, but significance counts independent records. Pass whole-number counts."
        )
    if whole and counts.sum() > MAX_RECORDS:
        raise DataError(
            f"{name} holds {counts.sum():.3g} records, and past {MAX_RECORDS:.0e} rounding would show in Z. "
            "Test a sample of them."
        )
    if counts.sum() == 0:
        raise DataError(f"{name} holds no records.")
    return counts


def margins_of(table: Floats) -> list[Floats]:
    axes = range(table.ndim)
    return [table.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise SettingError(f"{name} must be one of {listed}, not {value!r}.{suggestion(str(value), choices)}")
    return value


def _span(low: float, high: float) -> str:
    return f"of {low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise SettingError(f"{name} must be a whole number {_span(low, high)}, not {value!r}.")
    return int(value)


def real_number(name: str, value: object, low: float, high: float = math.inf) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    raise SettingError(f"{name} must be a number {_span(low, high)}, not {value!r}.")
