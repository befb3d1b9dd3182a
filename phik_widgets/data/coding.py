"""How one column's values map to small integer codes.

Every row gets a code, including missing and out-of-range ones, so that dropping or keeping those never
needs a recount. Codings compare by identity, which makes them cheap cache keys.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Literal

from phik_widgets.data.bin_labels import PrintedCut, PrintedRange, listed_ranges, printed_cuts, value_ranges
from phik_widgets.data.labels import distinct, level_labels
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.value_sample import ValueSample

MISSING, OTHER = "(missing)", "(other)"
_MOST_NAMED_VALUES = 10


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins of an interval column.

    Code 0 is underflow, 1 to n are the bins, n + 1 is overflow and n + 2 is missing. Bins are right-closed
    and the first includes its left edge, so the code of a value is `(value >= edges[0]) + sum(value > edge
    for edge in edges[1:])`.
    """

    column: Hashable
    scale: Scale
    edges: tuple[Number, ...]
    #: The column's least and greatest finite values.
    low: Number
    high: Number
    #: Values that count as missing, as the user gave them.
    missing_values: tuple[Hashable, ...] = ()
    #: The column's values, if they are few and a bin that holds one of them is named after it.
    values: tuple[Number, ...] = ()
    origin: Literal["count", "auto", "given"] = "count"
    #: Fetches the column's values when a cut is first printed. Without it, cuts are printed in full.
    fetch_sample: Callable[[], ValueSample] | None = field(default=None, repr=False)
    has_infinite: bool = False

    underflow_code: ClassVar[int] = 0

    @cached_property
    def size(self) -> int:
        return len(self.edges) + 2

    @property
    def bin_codes(self) -> slice:
        return slice(self.underflow_code + 1, self.overflow_code)

    @property
    def overflow_code(self) -> int:
        return len(self.edges)

    @property
    def missing_code(self) -> int:
        return len(self.edges) + 1

    def code_of(self, value: Number) -> int:
        return max(bisect_left(self.edges, value), int(value >= self.edges[0]))

    def _sample(self) -> ValueSample | None:
        return self.fetch_sample() if self.fetch_sample else None

    def _cuts(self, edges: Sequence[Number], *, exactly: bool) -> list[PrintedCut]:
        are_given = self.origin == "given"
        return printed_cuts(self.scale, edges, self._sample(), are_given=are_given, exactly=exactly)

    @cached_property
    def cuts(self) -> list[PrintedCut]:
        """The edges as labels and sentences print them."""
        return self._cuts(self.edges, exactly=False)

    @cached_property
    def exact_cuts(self) -> list[PrintedCut]:
        """The edges in the fewest digits that move no row at all, as a filter needs them."""
        return self._cuts(self.edges, exactly=True)

    def cut_at(self, edge: Number) -> PrintedCut:
        """Any other cut of this column, between the rows up to `edge` and those above, moving no row."""
        below = min(self.low, self.scale.just_below(self.scale.just_below(edge)))
        return self._cuts([below, edge, *[self.high] * (self.high > edge)], exactly=True)[1]

    @cached_property
    def named_values(self) -> Sequence[Number]:
        """`values`, or all the values of a column where a count of bins happens to give each its own."""
        sample = self._sample() if self.origin == "count" else None
        if sample is None or sample.rows_below is None or len(sample.values) > _MOST_NAMED_VALUES:
            return self.values
        are_apart = len({*map(self.code_of, sample.values)}) == len(sample.values)
        return sample.values if are_apart and sample.rows_below[-1] >= 2 * len(sample.values) else ()

    @cached_property
    def ranges(self) -> list[PrintedRange]:
        """What each bin holds, in print. The bin of code 1 comes first."""
        listed = listed_ranges(self.scale, self.edges, self.low, self.high)
        if self.named_values:
            codes = [*map(self.code_of, self.named_values)]
            named = zip(codes, value_ranges(self.scale, self.named_values), strict=True)
            listed |= {code - 1: each for code, each in named if codes.count(code) == 1}
        return [listed.get(index) or PrintedRange(*cuts) for index, cuts in enumerate(pairwise(self.cuts))]

    def range_text(self, first: int, last: int) -> str:
        """The bins of these codes and those between as one range, which holds any end that has no mark."""
        whole, sample = PrintedRange(self.ranges[first - 1].low, self.ranges[last - 1].high), self._sample()
        return whole.text(self.scale, self._joint, marks_low=sample is None or sample.holds(whole.low.place))

    def onward_text(self, code: int) -> str:
        """This bin and all above it, such as "above 2.5", "10 or more" or "after 2024-03-01"."""
        own, is_date = self.ranges[code - 1], self.scale.kind == "datetime"
        is_named = own.is_one_value or self.scale.period or self.cuts[code - 1].starts_upper
        if own.low.starts_upper and is_named:
            return f"{own.low.text} or {'later' if is_date else 'more'}"
        below = self.ranges[code - 2].high if own.low.starts_upper else own.low
        return f"{'after' if is_date else 'above'} {below.text}"

    @cached_property
    def _joint(self) -> str:
        has_minus = any("-" in cut.text for cut in self.cuts)
        return " to " if self.scale.kind == "datetime" or has_minus else "–"

    @cached_property
    def labels(self) -> list[str]:
        # After a bin of one value, the label shows that the value is not in this bin too: "0", ">0–1.2".
        follows_value = [self.origin != "count" and each.is_one_value for each in self.ranges]
        inside = [
            each.text(self.scale, self._joint, marks_low=is_marked)
            for each, is_marked in zip(self.ranges, [False, *follows_value], strict=False)
        ]
        first, last = self.cuts[0], self.cuts[-1]
        return distinct(
            [f"< {first.text}", *inside, f"{'≥' if last.starts_upper else '>'} {last.text}", MISSING]
        )

    def integer_thresholds(self, tick: int = 1) -> list[int]:
        """The edges as whole thresholds.

        For values stored as integers in units of `tick`: the code is the number of these below the value.
        Each is held within one of the column's own range, which leaves every code as it is.
        """
        least, most = int(self.low) // tick - 1, int(self.high) // tick
        first, *rest = (min(max(edge, least * tick), (most + 1) * tick) for edge in self.edges)
        exact = [(math.ceil(first) - 1) // tick, *(math.floor(edge) // tick for edge in rest)]
        return [min(max(threshold, least), most) for threshold in exact]


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of a categorical column.

    Codes 0 to n − 1 are `values`, n is any other value and n + 1 is missing.
    """

    column: Hashable
    values: tuple[Hashable, ...]
    #: How many rare levels share the code n.
    merged: int = 0
    ordered: bool = False
    #: Values that count as missing, as the user gave them.
    missing_values: tuple[Hashable, ...] = ()

    @cached_property
    def size(self) -> int:
        return len(self.values) + 2

    @property
    def other_code(self) -> int:
        return len(self.values)

    @property
    def missing_code(self) -> int:
        return len(self.values) + 1

    @cached_property
    def labels(self) -> list[str]:
        return distinct([*level_labels(self.values), OTHER, MISSING])


Coding = Bins | Levels
