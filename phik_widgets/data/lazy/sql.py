"""A column's codes as SQL, for DuckDB and Spark. It is text, since building it call by call is slow."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.column_types import Column
from phik_widgets.data.lazy.source import LazySource
from phik_widgets.data.missing import as_floats, as_ticks, places_of
from phik_widgets.data.scale import Number
from phik_widgets.data.source import BinnedColumn, ColumnValues, DateFeature, Feature, FixedPoint, LevelCounts
from phik_widgets.data.subset import Condition, Subset


def number(value: Number) -> str:
    """A literal. Written bare, a float would be read as a decimal."""
    return f"CAST('{value!r}' AS DOUBLE)" if isinstance(value, float) else f"({value:d})"


def thresholds_of(column: Column, bins: Bins) -> tuple[int, list[Number]]:
    """A coding as thresholds.

    A value's code is the first of these, plus the number of the thresholds below the value.
    """
    if column.is_integer:
        exact = bins.integer_thresholds(column.tick)
        return sum(each < column.limits.start for each in exact), [
            each for each in exact if each in column.limits
        ]
    first, *rest = map(float, bins.edges)
    return (1, [*rest]) if first == -math.inf else (0, [math.nextafter(first, -math.inf), *rest])


def ranking(values: Iterable[str]) -> list[str]:
    """Adds to groups of `item`, values and `records` their rank within the item, and the item's totals."""
    return [
        "*",
        f"row_number() OVER (PARTITION BY item ORDER BY records DESC, {', '.join(values)}) AS ranked",
        "count(*) OVER (PARTITION BY item) AS n_distinct",
        "sum(records) OVER (PARTITION BY item) AS n_present",
    ]


def levels_of(ranked: Any, item: int, value: str, column: Column) -> LevelCounts:
    """One column's levels, from the Arrow table of a `ranking`."""
    rows = ranked.filter(np.asarray(ranked["item"]) == item).sort_by("ranked")
    if not len(rows):
        return LevelCounts([], 0, 0, column.order)
    values = [column.level(stored) for stored in rows[value].to_pylist()]
    return LevelCounts(
        values, int(rows["n_distinct"][0].as_py()), int(rows["n_present"][0].as_py()), column.order
    )


class SqlSource(LazySource):
    @property
    @abstractmethod
    def _schema(self) -> Mapping[Hashable, Column]: ...

    @abstractmethod
    def _stored(self, column: Column) -> str:
        """The value as `Column` says that it is stored, with floats as doubles and null for NaN."""

    @abstractmethod
    def _text_literal(self, text: str) -> str: ...

    @abstractmethod
    def _nearest_float(self, column: Column) -> str: ...

    @abstractmethod
    def _index_among(self, column: Column, value: str, stored: Sequence[Any]) -> str:
        """SQL for a value's position from 0. It is null or negative for a value that is not among them."""

    @abstractmethod
    def _element(self, values: Sequence[Number], sql_type: str, index: str) -> str:
        """SQL for an element of a list, counted from 0.

        The list is one string for the engine to split, which keeps the plan small.
        """

    @abstractmethod
    def _category(self, categories: Sequence[str], index: str) -> str:
        """SQL for the category at a position from 0, in the engine's nearest type to an ordered one."""

    @abstractmethod
    def _timestamp(self, microseconds: str) -> str:
        """The time so long after the start of 1970, without a zone."""

    def _raw_place(self, column: Column) -> str:
        return self._nearest_float(column) if column.is_decimal else self._stored(column)

    def _unless_missing(self, reading: ColumnValues, sql: str) -> str:
        column, values = self._schema[reading.column], reading.missing_values
        if column.scale is None:
            alike = [
                value for value in values if isinstance(value, bool | np.bool_) == (column.kind == "boolean")
            ]
            stored = [each for each in map(column.stored, alike) if each is not None]
            found = f"{self._index_among(column, self._stored(column), stored)} >= 0" if stored else None
        else:
            places = places_of(values, column.scale)
            if column.is_integer:
                stored = [ticks for ticks in as_ticks(places, column.tick, 0) if ticks in column.limits]
            else:
                stored = as_floats(places, column.float_type)
            found = f"{self._raw_place(column)} IN ({', '.join(map(number, stored))})" if stored else None
        return sql if found is None else f"(CASE WHEN {found} THEN NULL ELSE {sql} END)"

    def _value(self, reading: ColumnValues) -> str:
        """SQL for a value, for telling levels apart."""
        return self._unless_missing(reading, self._stored(self._schema[reading.column]))

    def _place(self, reading: ColumnValues) -> str:
        """An integer or a double."""
        return self._unless_missing(reading, self._raw_place(self._schema[reading.column]))

    def _input(self, coding: Coding) -> str:
        reading = ColumnValues(coding.column, coding.missing_values)
        return self._place(reading) if isinstance(coding, Bins) else self._value(reading)

    def _meets(self, condition: Condition) -> str:
        """SQL for a condition, in plain comparisons, by which the engine can skip files and row groups.

        Null stands for false.
        """
        column = self._schema[condition.column]
        reading, stored = ColumnValues(condition.column, condition.missing_values), column.choices(condition)
        tests = [f"{self._place(reading)} BETWEEN {number(a)} AND {number(b)}" for a, b in stored.ranges]
        levels = stored.values
        if column.scale is not None:
            tests += [f"{self._raw_place(column)} IN ({', '.join(map(number, levels))})"] if levels else []
            long = map(column.stored, [] if column.is_integer else condition.long_integers)
            levels = [level for level in long if level is not None]
        if levels and column.kind == "text":
            tests.append(f"{self._stored(column)} IN ({', '.join(map(self._text_literal, levels))})")
        elif levels:
            tests.append(f"{self._index_among(column, self._stored(column), levels)} >= 0")
        if condition.takes_missing:
            tests.append(f"{self._value(reading)} IS NULL")
        return f"({' OR '.join(tests) or 'false'})"

    def _in_subset(self, subset: Subset) -> str:
        outside = (f"NOT coalesce({' AND '.join(map(self._meets, each))}, false)" for each in subset.dropped)
        return " AND ".join([*map(self._meets, subset.kept), *outside])

    def _bisect(self, place: str, thresholds: Sequence[Number], start: int) -> str:
        """SQL for `start` plus the number of thresholds below the place."""
        if not thresholds:
            return str(start)
        middle = len(thresholds) // 2
        above = self._bisect(place, thresholds[middle + 1 :], start + middle + 1)
        below = self._bisect(place, thresholds[:middle], start)
        return f"CASE WHEN {place} > {number(thresholds[middle])} THEN {above} ELSE {below} END"

    def _code(self, coding: Coding, given: str, only: int | None = None) -> str:
        """SQL for a row's code.

        Given `only`, just enough of the coding to tell whether a row has that code.
        """
        column = self._schema[coding.column]
        if isinstance(coding, Bins):
            start, thresholds = thresholds_of(column, coding)
            if only is not None:
                skipped = max(0, min(only - start - 1, len(thresholds)))
                start, thresholds = start + skipped, thresholds[skipped : skipped + 2]
            code = self._bisect(given, thresholds, start)
        else:
            codes = {
                column.stored(level): code
                for code, level in enumerate(coding.values)
                if only in (None, code, coding.other_code)
            }
            codes.pop(None, None)
            index = f"coalesce({self._index_among(column, given, list(codes))}, -1)" if codes else "-1"
            code = self._element([coding.other_code, *codes.values()], "INT", f"{index} + 1")
        return f"CAST(CASE WHEN {given} IS NULL THEN {coding.missing_code} ELSE {code} END AS INT)"

    def _weight(self) -> str | None:
        if isinstance(self.weights, FixedPoint):
            given = f"CAST({self._place(ColumnValues(self.weights.column, ()))} AS DOUBLE)"
            rounded = f"CAST(floor({given} * {number(self.weights.factor)} + {number(0.5)}) AS BIGINT)"
            return f"greatest({rounded}, CAST({given} > 0 AS BIGINT))"
        return (
            None if self.weights is None else f"CAST({self._place(ColumnValues(self.weights, ()))} AS BIGINT)"
        )

    def _predicate(self, codes: Sequence[tuple[Coding, int]]) -> str:
        conditions = [f"{self._code(coding, self._input(coding), code)} = {code:d}" for coding, code in codes]
        return " AND ".join(["true" if self.weights is None else f"{self._weight()} > 0", *conditions])

    def _feature(self, feature: Feature) -> str:
        codes = [self._code(coding, self._input(coding)) for coding in feature.codings]
        if isinstance(feature, BinnedColumn):
            place = self._element(feature.places.tolist(), "INT", codes[0])
            return self._category(feature.categories, f"nullif({place}, -1)")
        if isinstance(feature, DateFeature):
            ticks = self._element(feature.times.view(np.int64).tolist(), "BIGINT", codes[0])
            return self._timestamp(f"nullif({ticks}, CAST('{np.iinfo(np.int64).min}' AS BIGINT))")  # NaT
        index = f"{codes[0]} * {feature.y.size} + {codes[1]}"
        return self._element(feature.values.ravel().tolist(), "DOUBLE", index)

    def _with_features(self, own: Iterable[str], features: Sequence[Feature]) -> dict[Hashable, str]:
        """The SQL of each column of the result, given that of the table's own."""
        return dict(zip(self.columns, own, strict=True)) | {f.name: self._feature(f) for f in features}
