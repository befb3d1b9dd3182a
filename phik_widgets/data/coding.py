"""How one column's values map to small integer codes.

Every row gets a code, including missing and out-of-range ones, so that dropping or keeping those never
needs a recount. Codings compare by identity, which makes them cheap cache keys.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from phik_widgets.data.labels import bin_labels, distinct, level_labels
from phik_widgets.data.scale import Number, Scale

MISSING, OTHER = "(missing)", "(other)"


@dataclass(frozen=True, eq=False)
class Bins:
    """Code 0 is underflow, 1 to n are the bins, n + 1 is overflow and n + 2 is missing.

    Bins are right-closed and the first includes its left edge, so the code of a value is
    `(value >= edges[0]) + sum(value > edge for edge in edges[1:])`.
    """

    column: Hashable
    scale: Scale
    edges: tuple[Number, ...]
    #: The column's least and greatest finite values.
    low: Number
    high: Number
    #: Values that count as missing, as the user gave them.
    missing_values: tuple[Hashable, ...] = ()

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

    @cached_property
    def labels(self) -> list[str]:
        return distinct([*bin_labels(self.scale, self.edges, self.low, self.high), MISSING])

    def integer_thresholds(self, tick: int = 1) -> list[int]:
        """For values stored as integers in units of `tick`: the code is the number of these below the value.

        Each is held within one of the column's own range, which leaves every code as it is.
        """
        least, most = int(self.low) // tick - 1, int(self.high) // tick
        first, *rest = (min(max(edge, least * tick), (most + 1) * tick) for edge in self.edges)
        exact = [(math.ceil(first) - 1) // tick, *(math.floor(edge) // tick for edge in rest)]
        return [min(max(threshold, least), most) for threshold in exact]


@dataclass(frozen=True, eq=False)
class Levels:
    """Codes 0 to n − 1 are `values`, n is any other value and n + 1 is missing."""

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
