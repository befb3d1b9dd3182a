"""DuckDB relations. Nothing is created on the user's connection."""

from __future__ import annotations

import math
import re
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import duckdb
import narwhals as nw
import pandas as pd
import pyarrow as pa

from phik_widgets.data.cancelling import between_batches, inside_engine
from phik_widgets.data.coding import Coding, Levels
from phik_widgets.data.column_types import Column, describe
from phik_widgets.data.lazy.folding import grid_of
from phik_widgets.data.lazy.merging import part_profile
from phik_widgets.data.lazy.parquet import identifier, text_literal
from phik_widgets.data.lazy.source import Survey
from phik_widgets.data.lazy.sql import SqlSource, levels_of, ranking
from phik_widgets.data.lazy.streaming import Batches, StreamedSource, batch_rows
from phik_widgets.data.memory.arrow_table import ArrowTable, arrow_to_pandas
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.scale import Number
from phik_widgets.data.source import ColumnValues, Feature, LevelCounts
from phik_widgets.data.subset import Subset
from phik_widgets.errors import DataError

Outcome = TypeVar("Outcome")

#: DuckDB 2 refuses a call on a busy connection. Earlier versions wait, and have no such error.
_BUSY: Any = getattr(duckdb, "ResourceInUseException", ())
#: There is no telling which relations share a connection, so with DuckDB 1 all our calls take turns.
_ONE_AT_A_TIME = threading.RLock()
#: The threads that are reading a result of ours, which will end by itself.
_streaming: set[int] = set()
_GROUPED_AT_ONCE = 32
_RETRY_SECONDS = 0.02
#: An unread result blocks the connection until its owner finishes with it, which may be never.
_UNREAD_RESULT_SECONDS = 2.0
#: A decimal of up to this many digits becomes the nearest float by one division.
_EXACT_DIGITS = 15
_SAMPLED_ROWS = 2048
#: Each query for a column's end reads the statistics of all columns, so with more columns a scan is quicker.
_MOST_FOR_ENDS = 64
_READ_AS_TEXT = ("uuid", "null", '"null"', "bit", "time with time zone")


def _when_free(call: Callable[[], Outcome]) -> Outcome:
    """Run a query once the connection is free.

    A relation does not give out its connection, so there is no cursor to take: wait for a turn.
    """
    blocked_since = time.monotonic()
    while True:
        try:
            return call()
        except _BUSY as error:
            if "open result" not in str(error) or _streaming - {threading.get_ident()}:
                blocked_since = time.monotonic()
            elif time.monotonic() - blocked_since > _UNREAD_RESULT_SECONDS:
                raise
        between_batches()
        time.sleep(_RETRY_SECONDS)


@contextmanager
def _turn(lock: threading.RLock) -> Iterator[None]:
    with inside_engine():
        while not lock.acquire(timeout=_RETRY_SECONDS):
            between_batches()
        try:
            yield
        finally:
            lock.release()


def _reader(relation: Any, n_rows: int) -> Any:
    name = "to_arrow_reader" if hasattr(type(relation), "to_arrow_reader") else "fetch_arrow_reader"
    return getattr(relation, name)(n_rows)


def _parquet_rows(relation: Any) -> int | None:
    """The number of rows, if the whole plan is one unfiltered scan of Parquet, whose files state it."""
    plan = relation.explain()
    if len(re.findall("[┌╭]", plan)) != 1 or "PARQUET" not in plan or "Filters" in plan:
        return None
    return int(relation.aggregate("count(*)").fetchall()[0][0])


class DuckDBSource(StreamedSource, SqlSource):
    def __init__(self, relation: Any) -> None:
        self._lock = threading.RLock() if _BUSY else _ONE_AT_A_TIME
        # In a join on a shared key, positions count the key twice. After this projection they do not.
        self._relation = self._call(lambda: relation.project("*"))
        self._original = relation
        self._counted_rows: int | None = None
        names, self._types = self._call(lambda: (relation.columns, relation.types))
        super().__init__(names)

    def _call(self, call: Callable[[], Outcome]) -> Outcome:
        with _turn(self._lock):
            return _when_free(call)

    @cached_property
    def _schema(self) -> Mapping[Hashable, Column]:
        renamed = ", ".join(f"#{position + 1} AS c{position}" for position in range(len(self.columns)))
        dtypes = self._call(lambda: nw.from_native(self._relation.project(renamed)).collect_schema().dtypes())
        return {
            name: Column(position, "text") if native.id in _READ_AS_TEXT else describe(position, dtype)
            for position, (name, native, dtype) in enumerate(
                zip(self.columns, self._types, dtypes, strict=True)
            )
        }

    def _narrow_to(self, subset: Subset) -> None:
        predicate = self._in_subset(subset)
        self._relation, self._counted_rows = self._call(lambda: self._relation.filter(predicate)), None

    def _exported(self, name: Hashable, codings: Sequence[Coding]) -> str:
        column = self._schema[name]
        texts = dict.fromkeys(
            value
            for each in codings
            if isinstance(each, Levels) and each.column == name
            for value in (*each.values, *each.missing_values)
            if isinstance(value, str)
        )
        if column.kind == "text" and column.order is None and texts and "\0" not in "".join(texts):
            # An enum reaches Arrow as small integers, several times faster than text.
            other, value = max(texts, key=len) + "+", self._stored(column)
            enum = f"ENUM({', '.join(map(text_literal, [*texts, other]))})"
            known = f"coalesce(TRY_CAST({value} AS {enum}), CAST({text_literal(other)} AS {enum}))"
            return f"CASE WHEN {value} IS NOT NULL THEN {known} END"
        if column.kind == "int128":
            return f"CAST(#{column.position + 1} AS DECIMAL(38, 0))"
        is_converted = column.is_integer or self._types[column.position].id in _READ_AS_TEXT
        return self._stored(column) if is_converted else f"#{column.position + 1}"

    def _batches(self, columns: Sequence[Hashable], codings: Sequence[Coding] = ()) -> Batches:
        exported = [f"{self._exported(name, codings)} AS c{index}" for index, name in enumerate(columns)]
        n_rows = 0
        with _turn(self._lock):
            chosen = _when_free(lambda: self._relation.project(", ".join(exported) or "true AS present"))
            with _when_free(lambda: _reader(chosen, batch_rows(len(columns)))) as reader:
                _streaming.add(threading.get_ident())
                try:
                    for batch in reader:
                        n_rows += len(batch)
                        yield batch, batch.nbytes
                finally:
                    _streaming.discard(threading.get_ident())
            if not _BUSY:
                self._require_all_rows(n_rows)

    def _require_all_rows(self, n_rows: int) -> None:
        """Raise if a stream ended early.

        DuckDB 1 ends a stream without a word when another query starts on its connection.
        """
        if n_rows != self._counted_rows:
            [(self._counted_rows,)] = self._relation.aggregate("count(*)").fetchall()
        if n_rows != self._counted_rows:
            raise DataError(
                "The scan was cut short by another query on its connection, or the table changed. "
                "Make the relation on a connection.cursor() of its own."
            )

    def _table(self, columns: Sequence[Hashable], batches: Sequence[Any]) -> ArrowTable:
        return ArrowTable(pa.Table.from_batches(batches), {name: self._schema[name] for name in columns})

    def _first(self, relation: Callable[[], Any], columns: Sequence[Hashable], n_rows: int) -> Any:
        exported = ", ".join(f"{self._exported(name, ())} AS c{index}" for index, name in enumerate(columns))
        return self._call(lambda: relation().limit(n_rows).project(exported).to_arrow_table())

    def _expected_bytes(self, columns: Sequence[Hashable]) -> float | None:
        if not (columns and (n_rows := self._call(lambda: _parquet_rows(self._relation)))):
            return None
        sample = self._first(lambda: self._relation, columns, _SAMPLED_ROWS)
        return float(sample.nbytes * n_rows / len(sample))

    def _range(self, reading: ColumnValues) -> Survey | None:
        """A column's survey without its counts.

        None where the first rows and the two ends do not settle everything else. For the one lowest or
        highest row, DuckDB skips the row groups that their statistics rule out.
        """
        name, column = reading.column, self._schema[reading.column]
        if reading.missing_values or not (column.is_float or column.kind in ("integer", "date", "datetime")):
            return None
        numbers = f"{self._stored(column)} IS NOT NULL" if column.is_float else "true"

        def end(direction: str) -> Any:
            order = f"#{column.position + 1} {direction} NULLS LAST"
            return self._first(lambda: self._relation.filter(numbers).order(order), [name], 1)

        ends = pa.concat_tables([end("ASC"), end("DESC")])
        known = pa.concat_tables([ends, self._first(lambda: self._relation, [name], _SAMPLED_ROWS)])
        part = part_profile(MemorySource(ArrowTable(known, {name: column})), reading)
        scale = part.profile.scale
        # Whole numbers and whole days so far may be followed by any others.
        is_open = scale is None or (scale.step is not None and column.kind not in ("integer", "date"))
        if is_open or len(ends) < 2 or ends[0].null_count or part.profile.n_infinite:
            return None
        return Survey(part.profile, grid_of(part))

    def _totals(self, totals: Sequence[str]) -> tuple[Any, ...]:
        return self._call(lambda: self._relation.aggregate(", ".join(totals)).fetchall())[0] if totals else ()

    def _n_present(self, columns: Sequence[Column]) -> dict[Column, int]:
        """How many values each column has.

        The files count nulls but not NaN. A sum is the cheapest way to rule those out.
        """
        floats = [column for column in columns if column.is_float]
        totals = self._totals(
            [*(f"count(#{c.position + 1})" for c in columns), *(f"sum(#{c.position + 1})" for c in floats)]
        )
        with_nan = [c for c, total in zip(floats, totals[len(columns) :], strict=True) if math.isnan(total)]
        recounted = self._totals([f"count({self._stored(column)})" for column in with_nan])
        return dict(zip([*columns, *with_nan], [*totals[: len(columns)], *recounted], strict=True))

    def _survey(self, readings: Sequence[ColumnValues]) -> list[Survey]:
        """Survey these columns. Most columns of large Parquet files are spared the scan for their ranges."""
        is_suited = self._values.too_large and self.weights is None and len(self.columns) <= _MOST_FOR_ENDS
        if not (is_suited and (n_rows := self._call(lambda: _parquet_rows(self._relation)))):
            return super()._survey(readings)
        found, ranges = {}, {}
        for reading in readings:
            between_batches()
            column = self._schema[reading.column]
            if column.scale is None:
                found[reading] = Survey.plain(reading, n_rows, column.unsupported)
            elif (survey := self._range(reading)) is not None:
                ranges[reading] = survey
        n_present = self._n_present([self._schema[reading.column] for reading in ranges])
        for reading, (profile, grid) in ranges.items():
            n_missing = n_rows - n_present[self._schema[reading.column]]
            found[reading] = Survey(replace(profile, n_rows=n_rows, n_missing=n_missing), grid)
        if rest := [reading for reading in readings if reading not in found]:
            found.update(zip(rest, super()._survey(rest), strict=True))
        self._n_rows = n_rows
        return [found[reading] for reading in readings]

    def _scanned_levels(self, readings: Sequence[ColumnValues], limit: int) -> list[LevelCounts]:
        if len(readings) > _GROUPED_AT_ONCE:
            parts = readings[:_GROUPED_AT_ONCE], readings[_GROUPED_AT_ONCE:]
            return [levels for part in parts for levels in self._scanned_levels(part, limit)]
        values = {f"v{item}": self._value(reading) for item, reading in enumerate(readings)}
        listed = ", ".join(values)
        items = " ".join(f"WHEN grouping({name}) = 0 THEN {item}" for item, name in enumerate(values))

        def query() -> Any:
            read = [*(f"{sql} AS {name}" for name, sql in values.items()), f"{self._weight() or 1} AS weight"]
            groups = (
                self._relation.filter(self._predicate([]))
                .project(", ".join(read))
                .aggregate(
                    f"CASE {items} END AS item, {listed}, CAST(sum(weight) AS BIGINT) AS records",
                    f"GROUPING SETS ({', '.join(f'({name})' for name in values)})",
                )
            )
            ranked = groups.filter(" OR ".join(f"{name} IS NOT NULL" for name in values))
            return ranked.project(", ".join(ranking(values))).filter(f"ranked <= {limit:d}").to_arrow_table()

        found = self._call(query)
        return [levels_of(found, item, f"v{item}", self._schema[r.column]) for item, r in enumerate(readings)]

    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        columns = self._with_features((f"#{place + 1}" for place in range(len(self.columns))), features)
        projection = ", ".join(f"{sql} AS {identifier(str(name))}" for name, sql in columns.items())
        predicate = self._predicate(codes)
        return self._call(lambda: self._relation.filter(predicate).project(projection))

    def _no_rows(self) -> Any:
        return self._call(lambda: self._original.limit(0))

    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame:
        found = self._call(lambda: frame.limit(limit).to_arrow_table())
        return arrow_to_pandas(found.rename_columns(list(self.columns)))

    def _stored(self, column: Column) -> str:
        # By position, because a relation can have both "a" and "A", and SQL cannot tell those apart.
        name = f"#{column.position + 1}"
        if column.kind == "datetime":
            ticks = f"epoch_ns({name})" if column.tick == 1 else f"epoch_us({name})"
            if column.tick > 1000:  # left to itself, DuckDB would go by nanoseconds and overflow
                ticks = f"epoch_us(CAST({name} AS TIMESTAMP)) // {column.tick // 1000}"
            return f"(CASE WHEN isfinite({name}) THEN {ticks} END)"
        if column.is_float:
            # Parquet's statistics leave NaN out, from which DuckDB 2 concludes that `isnan` is always false.
            double = f"CAST({name} AS DOUBLE)"
            return f"(CASE WHEN hash({double}) <> hash(CAST('nan' AS DOUBLE)) THEN {double} END)"
        return {
            "boolean": f"CAST({name} AS TINYINT)",
            "date": f"(CASE WHEN isfinite({name}) THEN {name} - DATE '1970-01-01' END)",
            "duration": f"epoch_us({name})",
            "text": f"(CAST({name} AS VARCHAR) COLLATE C)",
        }.get(column.kind, name)

    def _text_literal(self, text: str) -> str:
        return text_literal(text)

    def _nearest_float(self, column: Column) -> str:
        if column.kind == "decimal" and column.digits <= _EXACT_DIGITS:
            return f"CAST({self._stored(column)} AS DOUBLE)"
        return f"CAST(CAST({self._stored(column)} AS VARCHAR) AS DOUBLE)"

    def _element(self, values: Sequence[Number], sql_type: str, index: str) -> str:
        return f"list_extract(CAST('[{', '.join(map(repr, values))}]' AS {sql_type}[]), {index} + 1)"

    def _category(self, categories: Sequence[str], index: str) -> str:
        literals = ", ".join(map(text_literal, categories))
        return f"CAST(list_extract([{literals}], {index} + 1) AS ENUM({literals}))"

    def _timestamp(self, microseconds: str) -> str:
        return f"make_timestamp({microseconds})"

    def _index_among(self, column: Column, value: str, stored: Sequence[Any]) -> str:
        texts = [
            "".join(f"\\x{byte:02x}" for byte in level) if isinstance(level, bytes) else str(level)
            for level in stored
        ]
        literals = ", ".join(map(text_literal, dict.fromkeys(texts)))
        if (column.is_integer or column.kind == "text") and not any("\0" in text for text in texts):
            # A cast to an enum is DuckDB's only hashed lookup short of a join.
            return f"CAST(enum_code(TRY_CAST(CAST({value} AS VARCHAR) AS ENUM({literals}))) AS INT)"
        own = (
            "DOUBLE"
            if column.is_float
            else "VARCHAR"
            if column.kind == "text"
            else self._types[column.position]
        )
        return f"list_position(TRY_CAST([{literals}] AS {own}[]), {value}) - 1"
