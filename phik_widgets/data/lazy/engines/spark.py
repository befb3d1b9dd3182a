"""PySpark frames. Everything runs in the JVM, so the executors need neither Python nor this package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
from pyspark.sql import types

from phik_widgets.data.lazy.columns import Column, describe, zone_named
from phik_widgets.data.lazy.engines.sql import SqlEngine, number
from phik_widgets.data.lazy.query import CELL, ITEM, Checkpoint, Feature, Query, Result, Stack
from phik_widgets.data.lazy.terms import Condition, Match, Search, Term
from phik_widgets.data.scale import NANOSECONDS, Number

#: Beyond this, a search is a loop over a list, which is slower but keeps the plan small.
_MOST_SPELLED_THRESHOLDS = 64


def _microseconds(interval: str) -> str:
    return f"CAST(CAST(CAST({interval} AS INTERVAL DAY TO SECOND) AS DECIMAL(19, 6)) * 1000000 AS BIGINT)"


def _literal(value: Any) -> str:
    """Text goes in as hexadecimal, because how Spark reads quotes and ${...} depends on the session."""
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    return (
        number(value)
        if isinstance(value, int | float)
        else f"CAST({_literal(str(value).encode())} AS STRING)"
    )


class SparkEngine(SqlEngine):
    explode = "explode"
    most_spelled_tables = 64

    def __init__(self, frame: Any) -> None:
        self.names = frame.columns
        self._types = [field.dataType for field in frame.schema]
        self._original = frame
        self._frame = frame.toDF(*(f"c{position}" for position in range(len(self.names))))

    def columns(self) -> list[Column]:
        def column(position: int, dtype: nw.dtypes.DType) -> Column:
            native = self._types[position]
            if isinstance(native, types.DayTimeIntervalType):
                return Column(position, "duration", NANOSECONDS["us"])
            if isinstance(native, types.NullType):
                return Column(position, "text")
            if isinstance(native, types.TimestampType):
                # Narwhals remembers the first zone that it saw in a session.
                zone = self._frame.sparkSession.conf.get("spark.sql.session.timeZone")
                return replace(describe(position, dtype), zone=zone_named(zone))
            return describe(position, dtype)

        return [column(*typed) for typed in enumerate(nw.from_native(self._frame).collect_schema().dtypes())]

    def run(self, query: Query, checkpoint: Checkpoint) -> Result:
        return self.plan(self._frame, query).collect()

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        chosen = self._frame.where(self.predicate(conditions)).selectExpr("*", *map(self.feature, features))
        return chosen.toDF(*self.names, *(feature.name for feature in features))

    def no_rows(self) -> Any:
        return self._original.limit(0)

    def select(self, native: Any, expressions: Sequence[str]) -> Any:
        return native.selectExpr(*expressions)

    def value(self, column: Column) -> str:
        name = f"c{column.position}"
        if column.kind == "datetime":
            # A cast to a zoned timestamp would move the hours that the session's zone skips.
            since_epoch = f"({name} - TIMESTAMP_NTZ '1970-01-01 00:00:00')"
            return f"unix_micros({name})" if column.zone else _microseconds(since_epoch)
        return {
            "float": f"(nanvl(CAST({name} AS DOUBLE), NULL) + 0D)",
            "integer": f"CAST({name} AS BIGINT)",
            "boolean": f"CAST({name} AS BIGINT)",
            "date": f"CAST(unix_date({name}) AS BIGINT)",
            "duration": _microseconds(name),
            "text": f"CAST({name} AS STRING COLLATE UTF8_BINARY)",
        }.get(column.kind, name)

    def nearest_float(self, column: Column) -> str:
        return f"CAST({self.value(column)} AS DOUBLE)"

    def array(self, elements: Iterable[str]) -> str:
        return f"array({', '.join(elements)})"

    def numbers(self, values: Sequence[Number], sql_type: str) -> str:
        return f"CAST(split('{','.join(map(repr, values))}', ',') AS ARRAY<{sql_type}>)"

    def element(self, array: str, index: str) -> str:
        return f"get({array}, {index})"

    def read_terms(self, terms: Mapping[str, Term]) -> dict[str, str]:
        # Spark would fuse all the codes into one method, too large for the JVM to compile and so ten times
        # slower. It does not fuse a step that calls zip_with, so one code gets a call that adds nothing.
        read = super().read_terms(terms)
        if coded := [name for name, term in terms.items() if isinstance(term, Search | Match)]:
            read[coded[0]] += f" + zip_with(array(in_{coded[0]}), array(0), (unused, zero) -> zero)[0]"
        return read

    def bisect(self, place: str, thresholds: Sequence[Number], start: int) -> str:
        if len(thresholds) <= _MOST_SPELLED_THRESHOLDS:
            return super().bisect(place, thresholds, start)
        listed = self.numbers(thresholds, "DOUBLE" if isinstance(thresholds[0], float) else "BIGINT")
        strides = self.array(str(1 << bit) for bit in reversed(range(len(thresholds).bit_length())))
        advance = f"IF({place} > get({listed}, passed + stride - 1), passed + stride, passed)"
        return f"{start} + aggregate({strides}, 0, (passed, stride) -> {advance})"

    def level_code(self, value: str, term: Match) -> str:
        levels = self.array(map(_literal, term.values))
        if term.column.is_integer:
            levels = self.numbers(term.values, "BIGINT")
        elif term.column.kind == "decimal":
            levels = f"TRY_CAST({levels} AS ARRAY<{self._types[term.column.position].simpleString()}>)"
        return self.element(
            self.numbers(term.codes, "INT"), f"CAST(array_position({levels}, {value}) AS INT) - 1"
        )

    def stacked(self, native: Any, stack: Stack, carried: list[str]) -> Any:
        outputs = stack.outputs
        cells = (
            cell
            for index, item in enumerate(stack.items)
            for cell in (str(index), *(item.get(name, "NULL") for name in outputs))
        )
        return native.selectExpr(
            f"stack({len(stack)}, {', '.join(cells)}) AS ({ITEM}, {', '.join(outputs)})", *carried
        )

    def one_row_each(self, native: Any, cells: Sequence[str], carried: list[str]) -> Any:
        return native.selectExpr(f"explode({self.array(cells)}) AS {CELL}", *carried)
