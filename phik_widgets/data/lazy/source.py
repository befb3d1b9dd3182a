"""What the sources of all lazy frames share."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import pandas as pd

from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.buckets import Buckets, Grid, Split
from phik_widgets.data.lazy.narrowing import Narrowing, find_quantiles
from phik_widgets.data.memory.pandas_table import PandasTable
from phik_widgets.data.memory.values import Table
from phik_widgets.data.scale import Number
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    ColumnValues,
    Feature,
    FixedPoint,
    MissingValues,
    Profile,
    Source,
    WeightFacts,
    check_weights,
    column_values_of,
    require_distinct,
)
from phik_widgets.data.subset import Subset


class Survey(NamedTuple):
    """What the first scan learns of a column."""

    profile: Profile
    grid: Grid | None = None

    @classmethod
    def plain(cls, reading: ColumnValues, n_rows: int, unsupported: str | None = None) -> Survey:
        return cls(Profile(n_rows=n_rows, unsupported=unsupported, **reading._asdict()))


class LazySource(Source, ABC):
    """The base of the sources that query a lazy frame.

    Making one reads the column names and runs no query.
    """

    in_memory = False

    def __init__(self, names: Sequence[Hashable]) -> None:
        require_distinct(names)
        self.columns = pd.Index(names)
        self.weights: Hashable | None = None
        self._forget()

    def _forget(self) -> None:
        """Starts afresh with everything that depends on the rows and their weights."""
        self._surveys: dict[ColumnValues, Survey] = {}

    @abstractmethod
    def _narrow_to(self, subset: Subset) -> None:
        """Adds the filter to the query that every scan starts from."""

    @abstractmethod
    def _weight_facts(self, column: Hashable) -> WeightFacts | None: ...

    @abstractmethod
    def _survey(self, readings: Sequence[ColumnValues]) -> list[Survey]: ...

    @abstractmethod
    def _buckets(self, splits: Mapping[ColumnValues, Split]) -> Mapping[ColumnValues, Buckets]: ...

    @abstractmethod
    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        """The rows that have a weight and all these codes, with the features, as a lazy frame."""

    @abstractmethod
    def _no_rows(self) -> Any: ...

    @abstractmethod
    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame: ...

    def subset(self, subset: Subset) -> Self:
        source = copy.copy(self)
        source._narrow_to(subset)
        source._forget()
        return source

    def weighted(self, weights: Hashable) -> Self:
        if not isinstance(weights, FixedPoint):
            check_weights(weights, self._weight_facts(weights))
        source = copy.copy(self)
        source.weights = weights
        source._forget()
        return source

    def profiles(
        self, columns: Sequence[Hashable], missing: MissingValues = NO_MISSING_VALUES
    ) -> list[Profile]:
        readings = column_values_of(columns, missing)
        if readings:
            self._surveys.update(zip(readings, self._survey(readings), strict=True))
        return [self._surveys[reading].profile for reading in readings]

    def _narrowings(self, readings: Sequence[ColumnValues]) -> dict[ColumnValues, Narrowing]:
        """The narrowings for those columns that have a finite value."""
        if unknown := [reading for reading in readings if reading not in self._surveys]:
            self._surveys.update(zip(unknown, self._survey(unknown), strict=True))
        surveys = {reading: self._surveys[reading] for reading in readings}
        return {reading: Narrowing(each.profile, each.grid) for reading, each in surveys.items() if each.grid}

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        narrowings = self._narrowings(column_values_of(shares, missing))
        found = find_quantiles(self._buckets, narrowings, {key: shares[key.column] for key in narrowings})
        return {reading.column: places for reading, places in found.items()}

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> Any:
        return self._select([(coding, int(code)) for coding, code in codes], []) if codes else self._no_rows()

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        return self._fetch(self.rows(codes), limit)

    def head(self, limit: int) -> Table:
        return PandasTable(self._fetch(self._select([], []), limit))

    def features(self, wanted: Sequence[Feature]) -> Any:
        return self._select([], wanted)
