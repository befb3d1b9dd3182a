"""Spark's types, and its words for reading a column."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import narwhals as nw
from pyspark.sql import types

from phik_widgets.data.column_types import Column, describe, in_zone
from phik_widgets.data.lazy.sql import SqlSource, number
from phik_widgets.data.scale import NANOSECONDS, Number
from phik_widgets.data.subset import Subset

#: Beyond this, a search is a loop over a list, which is slower but keeps the plan small.
_MOST_SPELLED_THRESHOLDS = 64


def _microseconds(interval: str) -> str:
    return f"CAST(CAST(CAST({interval} AS INTERVAL DAY TO SECOND) AS DECIMAL(19, 6)) * 1000000 AS BIGINT)"


def _literal(value: Any) -> str:
    """A value as SQL.

    Text goes in as hexadecimal, because how Spark reads quotes and ${...} depends on the session.
    """
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    return (
        number(value)
        if isinstance(value, int | float)
        else f"CAST({_literal(str(value).encode())} AS STRING)"
    )


def named(expressions: Mapping[str, str]) -> list[str]:
    return [f"{sql} AS {name}" for name, sql in expressions.items()]


def array(elements: Iterable[str]) -> str:
    return f"array({', '.join(elements)})"


def numbers(values: Iterable[Number], sql_type: str) -> str:
    return f"CAST(split('{','.join(map(repr, values))}', ',') AS ARRAY<{sql_type}>)"


class SparkSql(SqlSource):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.columns)
        self._types = [field.dataType for field in frame.schema]
        self._frame = frame.toDF(*(f"c{position}" for position in range(len(self.columns))))

    @cached_property
    def _schema(self) -> Mapping[Hashable, Column]:
        def column(position: int, dtype: nw.dtypes.DType) -> Column:
            native = self._types[position]
            if isinstance(native, types.DayTimeIntervalType):
                return Column(position, "duration", NANOSECONDS["us"])
            if isinstance(native, types.NullType):
                return Column(position, "text")
            if isinstance(native, types.TimestampType):
                # Narwhals remembers the first zone that it saw in a session.
                zone = self._frame.sparkSession.conf.get("spark.sql.session.timeZone")
                return in_zone(Column(position, "datetime", NANOSECONDS["us"]), zone)
            return describe(position, dtype)

        dtypes = nw.from_native(self._frame).collect_schema().dtypes()
        return {name: column(position, dtypes[position]) for position, name in enumerate(self.columns)}

    def _narrow_to(self, subset: Subset) -> None:
        self._frame = self._frame.where(self._in_subset(subset))

    def _stored(self, column: Column) -> str:
        name = f"c{column.position}"
        if column.kind == "datetime":
            # A cast to a zoned timestamp would move the hours that the session's zone skips.
            since_epoch = f"({name} - TIMESTAMP_NTZ '1970-01-01 00:00:00')"
            return f"unix_micros({name})" if column.zone else _microseconds(since_epoch)
        if column.is_float:
            return f"(nanvl(CAST({name} AS DOUBLE), NULL) + 0D)"
        # Spark 3.5 has no collations, and no word for them.
        is_collated = getattr(self._types[column.position], "collation", None) not in (None, "UTF8_BINARY")
        return {
            "integer": f"CAST({name} AS BIGINT)",
            "boolean": f"CAST({name} AS BIGINT)",
            "date": f"CAST(unix_date({name}) AS BIGINT)",
            "duration": _microseconds(name),
            "text": f"CAST({name} AS STRING{' COLLATE UTF8_BINARY' if is_collated else ''})",
        }.get(column.kind, name)

    def _text_literal(self, text: str) -> str:
        return _literal(text)

    def _nearest_float(self, column: Column) -> str:
        return f"CAST({self._stored(column)} AS DOUBLE)"

    def _element(self, values: Sequence[Number], sql_type: str, index: str) -> str:
        return f"get({numbers(values, sql_type)}, {index})"

    def _category(self, categories: Sequence[str], index: str) -> str:
        return f"get({array(map(_literal, categories))}, {index})"

    def _timestamp(self, microseconds: str) -> str:
        return f"TIMESTAMP_NTZ '1970-01-01 00:00:00' + INTERVAL '0.000001' SECOND * {microseconds}"

    def _index_among(self, column: Column, value: str, stored: Sequence[Any]) -> str:
        levels = numbers(stored, "BIGINT") if column.is_integer else array(map(_literal, stored))
        if column.kind in ("decimal", "time"):
            levels = f"TRY_CAST({levels} AS ARRAY<{self._types[column.position].simpleString()}>)"
        return f"CAST(array_position({levels}, {value}) AS INT) - 1"

    def _bisect(self, place: str, thresholds: Sequence[Number], start: int) -> str:
        if len(thresholds) <= _MOST_SPELLED_THRESHOLDS:
            return super()._bisect(place, thresholds, start)
        listed = numbers(thresholds, "DOUBLE" if isinstance(thresholds[0], float) else "BIGINT")
        strides = array(str(1 << bit) for bit in reversed(range(len(thresholds).bit_length())))
        advance = f"IF({place} > get({listed}, passed + stride - 1), passed + stride, passed)"
        return f"{start} + aggregate({strides}, 0, (passed, stride) -> {advance})"
