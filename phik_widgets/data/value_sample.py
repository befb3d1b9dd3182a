"""Enough of a column's values to tell whether rounding a cut would move rows across it."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

import numpy as np

from phik_widgets.data.labels import EXACT
from phik_widgets.data.missing import as_floats
from phik_widgets.data.scale import Number, Scale

#: Rounding a cut may move one row in this many, so 0.1% of the rows for the two ends of a range.
ROWS_PER_MOVED_ROW = 2000
#: Rows may move only in a column where this share of the values occur once.
_NEARLY_ALL_DISTINCT = 0.9


def as_stored(scale: Scale, place: Number) -> Number:
    """A printed number as a filter takes it: rounded like the column's own values.

    Half floats go as single ones, since Arrow widens them and all engines must print the same.
    """
    return place if scale.float_type is np.float64 else (as_floats([place], np.float32) or [place])[0]


def written(scale: Scale, place: Number) -> Decimal:
    """A place as a decimal. A value of a column of single floats has no more digits than they do."""
    is_single = scale.float_type is not np.float64 and as_floats([place], np.float32) == [place]
    return Decimal(str(np.float32(place)) if is_single and isinstance(place, float) else repr(place))


@dataclass(frozen=True, eq=False)
class ValueSample:
    """All the distinct values of a column, or of a long one its quantiles."""

    scale: Scale
    values: Sequence[Number]
    #: For each value, and for the end, how many rows lie below. None for quantiles.
    rows_below: Sequence[int] | None = None
    movable_rows: int = 0
    #: Among quantiles, the power of ten that the column is rounded to, if that makes its values repeat.
    unit: Decimal | None = None

    @classmethod
    def of_counts(cls, scale: Scale, counts: dict[Number, int]) -> ValueSample:
        values = sorted(counts)
        rows_below = [0, *accumulate(map(counts.__getitem__, values))]
        is_distinct = [*counts.values()].count(1) >= _NEARLY_ALL_DISTINCT * len(values)
        return cls(scale, values, rows_below, rows_below[-1] // ROWS_PER_MOVED_ROW if is_distinct else 0)

    @classmethod
    def of_quantiles(cls, scale: Scale, quantiles: Sequence[Number], n_rows: int) -> ValueSample:
        """A sample from `ROWS_PER_MOVED_ROW` equal parts, so that any cut between the same two will do."""
        values = sorted(set(quantiles))
        decimals = [written(scale, value).normalize(EXACT) for value in values]
        unit = Decimal(1).scaleb(min((int(each.as_tuple().exponent) for each in decimals if each), default=0))
        middle_half = decimals[3 * len(values) // 4] - decimals[len(values) // 4]
        return cls(scale, values, unit=unit if middle_half < n_rows * unit else None)

    def separates_alike(self, cut: Number, printed: Number, starts_upper: bool, *, exactly: bool) -> bool:
        """Whether a printed cut parts the rows as the true one does. With `starts_upper`, ties lie above.

        Unless it must do so `exactly`, a few rows may move that each have a value of their own.
        """
        cuts, position = (cut, as_stored(self.scale, printed)), bisect_left if starts_upper else bisect_right
        first, last = sorted(position(self.values, each) for each in cuts)
        if self.rows_below is not None:
            moved = self.rows_below[last] - self.rows_below[first]
            return moved == last - first <= (0 if exactly else self.movable_rows)
        if self.unit is None:
            return cut == printed or (first == last and not exactly)
        whole = math.ceil if starts_upper else math.floor
        steps = {whole(EXACT.divide(written(self.scale, each), self.unit)) for each in cuts}
        return first == last and len(steps) == 1

    def holds(self, printed: Number) -> bool:
        """Whether rows have this value. Of a long column, whether many may."""
        value = as_stored(self.scale, printed)
        if self.unit is not None and math.isfinite(value):
            return not EXACT.remainder(written(self.scale, value), self.unit)
        return bisect_left(self.values, value) < bisect_right(self.values, value)
