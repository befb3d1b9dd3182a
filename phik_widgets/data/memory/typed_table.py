"""What Arrow and Polars tables share: a column's type says how to read it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.column_types import Column
from phik_widgets.data.memory.values import Factors, Line, Table, UnsupportedColumn

_FEWEST_ROWS_OF_PIECE = 1 << 16
#: Stands for every text but those that were asked about.
ANY_OTHER = object()

#: Stored numbers, and where they are null. Floats have NaN instead, and integers hold 0 there.
Numbers = tuple[NDArray[Any], NDArray[np.bool_] | None]


class TypedTable(Table, ABC):
    def __init__(self, schema: Mapping[Hashable, Column]) -> None:
        self.schema, self.names = schema, list(schema)
        self._factors: dict[Hashable, Factors] = {}
        self._decimals: dict[Hashable, Line] = {}

    @abstractmethod
    def _chunk_lengths(self, name: Hashable) -> list[int]: ...

    @abstractmethod
    def _numbers(self, name: Hashable, rows: slice) -> Numbers:
        """A decimal becomes the nearest float."""

    @abstractmethod
    def _distinct(self, name: Hashable) -> Factors:
        """The factors for a column that is not stored as integers or floats."""

    @abstractmethod
    def _is_encoded(self, name: Hashable) -> bool:
        """Whether the column is stored as indices into its distinct values."""

    @abstractmethod
    def _text_codes(self, name: Hashable, texts: list[str]) -> NDArray[Any]:
        """The index of each row's text among these, n for another text and n + 1 for null."""

    def _line(self, name: Hashable, rows: slice) -> Line | None:
        described = self.schema[name]
        if described.unsupported:
            raise UnsupportedColumn(described.unsupported)
        if described.scale is None:
            return None
        stored, missing = self._numbers(name, rows)
        return Line(stored, described.scale, missing, described.tick)

    def line(self, column: Hashable) -> Line | None:
        line = self._decimals.get(column) or self._line(column, slice(None))
        if line is not None and self.schema[column].is_decimal:  # which are slow to convert
            self._decimals[column] = line
        return line

    def pieces(self, column: Hashable) -> Iterator[tuple[slice, Line]]:
        if self.schema[column].is_decimal or not len(self):
            yield from super().pieces(column)
            return
        start = 0
        for end in accumulate(self._chunk_lengths(column)):
            if end - start >= _FEWEST_ROWS_OF_PIECE or start < end == len(self):
                if (line := self._line(column, slice(start, end))) is not None:
                    yield slice(start, end), line
                start = end

    def factors(self, column: Hashable, among: Sequence[Hashable] = ()) -> Factors:
        described = self.schema[column]
        if column in self._factors:
            return self._factors[column]
        if among and described.kind == "text" and not self._is_encoded(column):
            texts = [value for value in dict.fromkeys(among) if isinstance(value, str)]
            return Factors(self._text_codes(column, texts), [*texts, ANY_OTHER])
        is_number = (described.is_integer or described.is_float) and not described.categorical
        self._factors[column] = self._of_numbers(column) if is_number else self._distinct(column)
        return self._factors[column]

    def _of_numbers(self, name: Hashable) -> Factors:
        described = self.schema[name]
        stored, missing = self._numbers(name, slice(None))
        if described.kind == "boolean":
            flags = stored.view(np.uint8)
            return Factors(flags if missing is None else np.where(missing, np.uint8(2), flags), [False, True])
        masked: Any = stored if missing is None else pd.arrays.IntegerArray(stored, missing)
        codes, uniques = pd.factorize(masked)
        values = [described.level(value) for value in uniques.tolist()]
        return Factors(codes, values).keeping(range(len(values)))
