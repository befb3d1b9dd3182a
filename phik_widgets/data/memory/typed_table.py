"""What Arrow and Polars tables share: a column's type says how to read it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.column_types import Column
from phik_widgets.data.memory.values import Factors, Line, Table, UnsupportedColumn

#: What a source may keep of a table that is not a pandas frame, as values or as codes.
KEPT_BYTES = 512 * 2**20
#: Stands for every text but those that were asked about.
ANY_OTHER = object()

#: Stored numbers, and where they are null. Floats have NaN instead, and integers hold 0 there.
Numbers = tuple[NDArray[Any], NDArray[np.bool_] | None]


class TypedTable(Table, ABC):
    def __init__(self, schema: Mapping[Hashable, Column]) -> None:
        self.schema = schema
        self._factors: dict[Hashable, Factors] = {}
        self._lines: dict[Hashable, Line] = {}
        self._room = KEPT_BYTES

    @property
    def names(self) -> Sequence[Hashable]:
        return list(self.schema)

    @abstractmethod
    def _numbers(self, name: Hashable) -> Numbers:
        """A decimal becomes the nearest float."""

    @abstractmethod
    def _distinct(self, name: Hashable) -> Factors:
        """For a column that is not stored as integers or floats."""

    @abstractmethod
    def _text_codes(self, name: Hashable, texts: list[str]) -> NDArray[Any]:
        """The index of each row's text among these, n for another text and n + 1 for null."""

    def line(self, column: Hashable) -> Line | None:
        described = self.schema[column]
        if described.unsupported:
            raise UnsupportedColumn(described.unsupported)
        if described.scale is None:
            return None
        line = self._lines.get(column)
        if line is None:
            stored, missing = self._numbers(column)
            line = Line(stored, described.scale, missing, described.tick)
            # A column that has nulls or comes in chunks has just been copied, which is worth sparing.
            if stored.nbytes <= self._room:
                self._room -= stored.nbytes
                self._lines[column] = line
        return line

    def factors(self, column: Hashable, among: Sequence[Hashable] = ()) -> Factors:
        described = self.schema[column]
        if column in self._factors:
            return self._factors[column]
        if among and described.kind == "text" and not described.categorical and described.order is None:
            texts = [value for value in dict.fromkeys(among) if isinstance(value, str)]
            return Factors(self._text_codes(column, texts), [*texts, ANY_OTHER])
        is_number = (described.is_integer or described.is_float) and not described.categorical
        self._factors[column] = self._of_numbers(column) if is_number else self._distinct(column)
        return self._factors[column]

    def _of_numbers(self, name: Hashable) -> Factors:
        described = self.schema[name]
        stored, missing = self._numbers(name)
        if described.kind == "boolean":
            flags = stored.view(np.uint8)
            return Factors(flags if missing is None else np.where(missing, np.uint8(2), flags), [False, True])
        masked: Any = stored if missing is None else pd.arrays.IntegerArray(stored, missing)
        codes, uniques = pd.factorize(masked)
        values = [described.level(value) for value in uniques.tolist()]
        return Factors(codes, values).keeping(range(len(values)))
