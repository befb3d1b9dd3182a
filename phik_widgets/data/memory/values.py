"""Any column as plain NumPy arrays: places on a number line, or codes of distinct values."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.missing import as_floats, as_ticks, is_among, places_of
from phik_widgets.data.scale import Number, Scale

NewColumn: TypeAlias = "NDArray[Any] | pd.Categorical[str]"


@dataclass(frozen=True, eq=False)
class Line:
    """A column as places on a line.

    A value's place is `offset + tick × stored`. Floats mark a missing value with NaN.
    """

    stored: NDArray[Any]
    scale: Scale
    missing: NDArray[np.bool_] | None = None
    tick: int = 1
    offset: int = 0

    @property
    def is_float(self) -> bool:
        return self.stored.dtype.kind == "f"

    def place(self, stored: Any) -> Number:
        return float(stored) if self.is_float else self.offset + self.tick * int(stored)

    def finite(self) -> NDArray[np.bool_]:
        if self.is_float:
            return np.asarray(np.isfinite(self.stored))
        return np.ones(len(self.stored), bool) if self.missing is None else ~self.missing

    def without(self, missing_values: Sequence[Hashable]) -> Line:
        """The line on which these values are missing too."""
        places = places_of(missing_values, self.scale)
        if not places:
            return self
        if self.is_float:
            # Rounded as the column's own values were, so that −999.9 is found among 32-bit floats.
            unwanted = as_floats(places, self.stored.dtype.type)
        else:
            limits = np.iinfo(self.stored.dtype)
            ticks = as_ticks(places, self.tick, self.offset)
            unwanted = [tick for tick in ticks if limits.min <= tick <= limits.max]
        found = np.isin(self.stored, np.array(unwanted, self.stored.dtype))
        if not found.any():
            return self
        if self.is_float:
            return replace(self, stored=np.where(found, np.nan, self.stored))
        return replace(self, missing=found if self.missing is None else found | self.missing)


@dataclass(frozen=True, eq=False)
class Factors:
    """A column as codes. `codes` index `values`; the code `len(values)` is missing."""

    codes: NDArray[Any]
    values: list[Hashable]
    ordered: bool = False

    def without(self, missing_values: Sequence[Hashable]) -> Factors:
        """The factors in which these values are missing too."""
        if not missing_values:
            return self
        is_missing = is_among(missing_values)
        return self.keeping([index for index, value in enumerate(self.values) if not is_missing(value)])

    def keeping(self, indices: Sequence[int]) -> Factors:
        """The factors in which all other values are missing. A code of −1 is missing as well."""
        renumbered = np.full(len(self.values) + 1, len(indices), np.min_scalar_type(len(indices)))
        renumbered[indices] = np.arange(len(indices))
        return Factors(renumbered[self.codes], [self.values[index] for index in indices], self.ordered)


class UnsupportedColumn(Exception):
    """The column's type cannot be analysed. The message says why."""


class Table(Protocol):
    """Rows in memory, in any engine's frame or batch. The frame is never written to."""

    names: Sequence[Hashable]

    def __len__(self) -> int: ...

    def line(self, column: Hashable) -> Line | None:
        """A column as a `Line`. None for a column that cannot be binned. Raises `UnsupportedColumn`."""

    def pieces(self, column: Hashable) -> Iterator[tuple[slice, Line]]:
        """The same line run by run, which spares a copy of a column that is stored in chunks."""
        if (line := self.line(column)) is not None:
            yield slice(None), line

    def factors(self, column: Hashable, among: Sequence[Hashable] = ()) -> Factors:
        """A column as `Factors`.

        Given `among`, all other values may come back as one, where that is quicker.
        """

    def has_values(self, column: Hashable) -> bool:
        """Whether the column has any value.

        False only where the column is all missing, and its type may be an accident of that.
        """
        return True

    def has_one_type(self, column: Hashable) -> bool:
        """Whether the column has one type throughout.

        False where some of the rows, taken alone, might be read as another type than all of them.
        """
        return True

    def filter(self, mask: NDArray[np.bool_]) -> Table: ...

    def native(self, columns: Mapping[Hashable, NewColumn]) -> Any:
        """The engine's own frame with these columns, each in the place of its namesake or else at the end."""

    def to_pandas(self) -> pd.DataFrame: ...
