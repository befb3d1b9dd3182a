"""DuckDB relations. Nothing is created on the user's connection."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import duckdb
import narwhals as nw

from phik_widgets.data.lazy.columns import Column, describe
from phik_widgets.data.lazy.engines.sql import SqlEngine
from phik_widgets.data.lazy.query import CELL, ITEM, WEIGHT, Checkpoint, Feature, Query, Result, Stack
from phik_widgets.data.lazy.terms import Condition, Match
from phik_widgets.data.scale import Number

Outcome = TypeVar("Outcome")

#: DuckDB 2 refuses a call on a busy connection. Earlier versions wait, and have no such error.
_BUSY: Any = getattr(duckdb, "ResourceInUseException", ())
_RETRY_SECONDS = 0.02
#: An unread result blocks the connection until its owner finishes with it, which may be never.
_UNREAD_RESULT_SECONDS = 2.0
#: A decimal of up to this many digits becomes the nearest float by one division.
_EXACT_DIGITS = 15
_READ_AS_TEXT = ("uuid", "null", '"null"', "bit", "time with time zone")


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _text(value: str) -> str:
    """A literal. SQL text cannot hold a NUL character."""
    return " || chr(0) || ".join("'" + part.replace("'", "''") + "'" for part in value.split("\0"))


def _when_free(call: Callable[[], Outcome], checkpoint: Checkpoint = lambda: None) -> Outcome:
    """A relation does not give out its connection, so there is no cursor to take: wait for a turn."""
    blocked_since = time.monotonic()
    while True:
        try:
            return call()
        except _BUSY as error:
            if "open result" not in str(error):
                blocked_since = time.monotonic()
            elif time.monotonic() - blocked_since > _UNREAD_RESULT_SECONDS:
                raise
        checkpoint()
        time.sleep(_RETRY_SECONDS)


def _grouped_by_each(relation: Any, keys: Sequence[str], outputs: Sequence[str], weighted: bool) -> Any:
    """Equal rows come out as one, with their weight. Grouping sets are several times faster than unnest."""
    weight = f"sum({WEIGHT})" if weighted else "count(*)"
    sets = ", ".join(f"({key})" for key in keys)
    return relation.aggregate(", ".join([*outputs, f"{weight} AS {WEIGHT}"]), f"GROUPING SETS ({sets})")


class DuckDBEngine(SqlEngine):
    explode = "unnest"
    most_spelled_tables = 200

    def __init__(self, relation: Any) -> None:
        self._relation = relation
        self.names, self._types = _when_free(lambda: (relation.columns, relation.types))
        self._scanning = threading.Lock()

    def columns(self) -> list[Column]:
        renamed = [f"#{position + 1} AS c{position}" for position in range(len(self.names))]
        with self._scanning:
            schema = _when_free(lambda: nw.from_native(self.select(self._relation, renamed)).collect_schema())
        return [
            Column(position, "text")
            if self._types[position].id in _READ_AS_TEXT
            else describe(position, dtype)
            for position, dtype in enumerate(schema.dtypes())
        ]

    def run(self, query: Query, checkpoint: Checkpoint) -> Result:
        with self._scanning:
            plan = _when_free(lambda: self.plan(self._relation, query), checkpoint)
            return _when_free(plan.collect, checkpoint)

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        added = [f"{self.feature(feature)} AS {_identifier(feature.name)}" for feature in features]
        # DuckDB 1 would wait for our scan while holding the GIL, which that scan may need.
        with self._scanning:
            return _when_free(
                lambda: self.select(self._relation.filter(self.predicate(conditions)), ["*", *added])
            )

    def no_rows(self) -> Any:
        with self._scanning:
            return _when_free(lambda: self._relation.limit(0))

    def select(self, native: Any, expressions: Sequence[str]) -> Any:
        return native.project(", ".join(expressions))

    def value(self, column: Column) -> str:
        # By position, because a relation can have both "a" and "A", and SQL cannot tell those apart.
        name = f"#{column.position + 1}"
        if column.kind == "datetime":
            ticks = f"epoch_ns({name})" if column.tick == 1 else f"epoch_us({name})"
            if column.tick > 1000:  # left to itself, DuckDB would go by nanoseconds and overflow
                ticks = f"epoch_us(CAST({name} AS TIMESTAMP)) // {column.tick // 1000}"
            return f"(CASE WHEN isfinite({name}) THEN {ticks} END)"
        return {
            "float": f"nullif(CAST({name} AS DOUBLE), CAST('nan' AS DOUBLE))",
            "integer": f"CAST({name} AS BIGINT)",
            "boolean": f"CAST({name} AS BIGINT)",
            "uint64": f"CAST(CAST({name} AS HUGEINT) - {column.offset} AS BIGINT)",
            "date": f"(CASE WHEN isfinite({name}) THEN {name} - DATE '1970-01-01' END)",
            "duration": f"epoch_us({name})",
            "text": f"(CAST({name} AS VARCHAR) COLLATE C)",
        }.get(column.kind, name)

    def nearest_float(self, column: Column) -> str:
        if column.kind == "decimal" and column.digits <= _EXACT_DIGITS:
            return f"CAST({self.value(column)} AS DOUBLE)"
        return f"CAST(CAST({self.value(column)} AS VARCHAR) AS DOUBLE)"

    def array(self, elements: Iterable[str]) -> str:
        return f"[{', '.join(elements)}]"

    def numbers(self, values: Sequence[Number], sql_type: str) -> str:
        return f"CAST('{self.array(map(repr, values))}' AS {sql_type}[])"

    def element(self, array: str, index: str) -> str:
        return f"list_extract({array}, {index} + 1)"

    def level_code(self, value: str, term: Match) -> str:
        column = term.column
        texts = [
            "".join(f"\\x{byte:02x}" for byte in level) if isinstance(level, bytes) else str(level)
            for level in term.values
        ]
        literals = ", ".join(map(_text, texts))
        if (column.is_integer or column.kind == "text") and not any("\0" in text for text in texts):
            # A cast to an enum is DuckDB's only hashed lookup short of a join.
            index = f"CAST(enum_code(TRY_CAST(CAST({value} AS VARCHAR) AS ENUM({literals}))) AS INT)"
        else:
            own = {"float": "DOUBLE", "text": "VARCHAR"}.get(column.kind, self._types[column.position])
            index = f"list_position(TRY_CAST([{literals}] AS {own}[]), {value}) - 1"
        if term.codes == tuple(range(len(term.codes))):
            return index
        return self.element(self.numbers(term.codes, "INT"), index)

    def stacked(self, native: Any, stack: Stack, carried: list[str]) -> Any:
        items = stack.items
        if len(items) > self.most_spelled_tables or any(len(item) > 1 for item in items):
            lists = {name: self.array(item.get(name, "NULL") for item in items) for name in stack.outputs}
            lists[ITEM] = self.numbers(range(len(stack)), "INT")
            return self.select(
                native, [*(f"unnest({each}) AS {name}" for name, each in lists.items()), *carried]
            )
        inputs = [name for item in items for name in item.values()]
        cases = " ".join(f"WHEN grouping({name}) = 0 THEN {index}" for index, name in enumerate(inputs))
        outputs = (
            f"coalesce({', '.join(item[name] for item in items if name in item)}) AS {name}"
            for name in stack.outputs
        )
        return _grouped_by_each(native, inputs, [f"CASE {cases} END AS {ITEM}", *outputs], bool(carried))

    def one_row_each(self, native: Any, cells: Sequence[str], carried: list[str]) -> Any:
        named = {f"cell{index}": cell for index, cell in enumerate(cells)}
        native = self.select(native, [*(f"{cell} AS {name}" for name, cell in named.items()), *carried])
        return _grouped_by_each(
            native, list(named), [f"coalesce({', '.join(named)}) AS {CELL}"], bool(carried)
        )
