"""What DuckDB and Spark share. Terms are SQL text, since building a large expression call by call is slow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import narwhals as nw

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.query import (
    CELL,
    ITEM,
    N_DISTINCT,
    N_PRESENT,
    RECORDS,
    Cross,
    Feature,
    Frame,
    Query,
    Stack,
)
from phik_widgets.data.lazy.terms import Condition, Distance, Match, Place, Search, Term, Value
from phik_widgets.data.scale import Number


def number(value: Number) -> str:
    """A literal. Written bare, a float would be read as a decimal."""
    return f"CAST('{value!r}' AS DOUBLE)" if isinstance(value, float) else f"({value:d})"


def _most_frequent(groups: Frame, keys: Sequence[str], limit: int) -> Frame:
    order = ["falling", *(key for key in keys if key != ITEM)]
    return (
        groups.with_columns(falling=nw.col(RECORDS) * -1)
        .with_columns(
            nw.col(RECORDS).cum_count().over(ITEM, order_by=order).alias("ranked"),
            nw.col(RECORDS).count().over(ITEM).alias(N_DISTINCT),
            nw.col(RECORDS).sum().over(ITEM).alias(N_PRESENT),
        )
        .filter(nw.col("ranked") <= limit)
    )


class SqlEngine(ABC):
    #: The function that turns a list into rows.
    explode: str
    #: Up to here each table has its own expression, which is fastest. Beyond, one expression looks them up.
    most_spelled_tables: int

    @abstractmethod
    def select(self, native: Any, expressions: Sequence[str]) -> Any: ...

    @abstractmethod
    def value(self, column: Column) -> str: ...

    @abstractmethod
    def nearest_float(self, column: Column) -> str: ...

    @abstractmethod
    def array(self, elements: Iterable[str]) -> str: ...

    @abstractmethod
    def numbers(self, values: Sequence[Number], sql_type: str) -> str:
        """A constant list as one string for the engine to split, which keeps the plan small."""

    @abstractmethod
    def element(self, array: str, index: str) -> str:
        """Counted from 0."""

    @abstractmethod
    def level_code(self, value: str, term: Match) -> str:
        """Null for a value that is not among the term's."""

    @abstractmethod
    def stacked(self, native: Any, stack: Stack, carried: list[str]) -> Any: ...

    @abstractmethod
    def one_row_each(self, native: Any, cells: Sequence[str], carried: list[str]) -> Any:
        """Each row once for each of the expressions, which becomes its `CELL`."""

    def _input(self, term: Term) -> str:
        if isinstance(term, Value | Match) or term.column.kind not in ("decimal", "int128"):
            return self.value(term.column)
        return self.nearest_float(term.column)

    def _term(self, term: Term, given: str) -> str:
        if isinstance(term, Value | Place):
            return given
        if isinstance(term, Distance):
            if not term.column.is_integer:
                return f"({given} - {number(float(term.origin))})"
            # Rows that the query goes on to drop may lie further from the origin than int64 can hold.
            exact = f"CAST({given} AS DECIMAL(20, 0)) - {number(term.origin)}" if term.origin else given
            return f"CAST({exact} AS DOUBLE)"
        if isinstance(term, Search):
            code = self.bisect(given, term.thresholds, term.start)
        else:
            code = f"coalesce({self.level_code(given, term) if term.values else 'NULL'}, {term.other})"
        return f"CAST(CASE WHEN {given} IS NULL THEN {term.missing} ELSE {code} END AS INT)"

    def bisect(self, place: str, thresholds: Sequence[Number], start: int) -> str:
        """`start` plus the number of thresholds below the place."""
        if not thresholds:
            return str(start)
        middle = len(thresholds) // 2
        above = self.bisect(place, thresholds[middle + 1 :], start + middle + 1)
        below = self.bisect(place, thresholds[:middle], start)
        return f"CASE WHEN {place} > {number(thresholds[middle])} THEN {above} ELSE {below} END"

    def read_terms(self, terms: Mapping[str, Term]) -> dict[str, str]:
        return {name: self._term(term, f"in_{name}") for name, term in terms.items()}

    def _crossed(self, native: Any, cross: Cross, carried: list[str]) -> Any:
        sql_type = "INT" if cross.n_cells < 2**31 else "BIGINT"
        codes = [f"CAST({name} AS {sql_type})" for name in cross.codes]
        if len(cross) <= self.most_spelled_tables:
            layout = zip(cross.start, cross.left, cross.width, cross.right, strict=True)
            cells = [
                f"{start} + {codes[left]} * {width} + {codes[right]}" for start, left, width, right in layout
            ]
            return self.one_row_each(native, cells, carried)
        native = self.select(native, [f"{self.array(codes)} AS codes", *carried])
        tables = self.numbers(range(len(cross)), "INT")
        native = self.select(native, [f"{self.explode}({tables}) AS tabled", "codes", *carried])
        start, width, left, right = (
            self.element(self.numbers(values.tolist(), kind), "tabled")
            for values, kind in (
                (cross.start, sql_type),
                (cross.width, "INT"),
                (cross.left, "INT"),
                (cross.right, "INT"),
            )
        )
        cell = f"{start} + {self.element('codes', left)} * {width} + {self.element('codes', right)}"
        return self.select(native, [f"{cell} AS {CELL}", *carried])

    def _spread(self, frame: Frame, spread: Stack | Cross, carried: list[str]) -> Frame:
        if isinstance(spread, Stack):
            native = self.stacked(frame.to_native(), spread, carried)
        else:
            native = self._crossed(frame.to_native(), spread, carried)
        wider: Frame = nw.from_native(native)
        return wider

    def plan(self, native: Any, query: Query) -> Frame:
        # The inputs get a step of their own, so that each is converted once however often a term names it.
        inputs = [f"{self._input(term)} AS in_{name}" for name, term in query.terms.items()]
        native = self.select(native, inputs or ["1 AS present"])
        if query.terms:
            native = self.select(
                native, [f"{sql} AS {name}" for name, sql in self.read_terms(query.terms).items()]
            )
        groups = query.summarise(nw.from_native(native), self._spread)
        return (
            groups if query.most_frequent is None else _most_frequent(groups, query.keys, query.most_frequent)
        )

    def predicate(self, conditions: Sequence[Condition]) -> str:
        return (
            " AND ".join(f"{self._term(term, self._input(term))} = {code:d}" for term, code in conditions)
            or "true"
        )

    def feature(self, feature: Feature) -> str:
        x, y = (self._term(term, self._input(term)) for term in (feature.x, feature.y))
        values = self.numbers(feature.values.ravel().tolist(), "DOUBLE")
        return self.element(values, f"{x} * {feature.values.shape[1]} + {y}")
