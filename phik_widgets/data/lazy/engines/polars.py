"""Polars frames, eager and lazy, through the streaming engine."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import narwhals as nw
import polars as pl
from packaging.version import Version

from phik_widgets.data.lazy.columns import Column, describe
from phik_widgets.data.lazy.engines.batches import batch_rows, finish, summarise_batches
from phik_widgets.data.lazy.query import Checkpoint, Feature, Query, Result
from phik_widgets.data.lazy.terms import Condition, Distance, Match, Place, Search, Term, Value
from phik_widgets.errors import DataError

_MOST_COMPARED_THRESHOLDS = 32
#: Before it, a scan that fails just stops yielding batches, which would pass for a shorter table.
_OLDEST_VERSION = Version("1.37.1")


def _value(column: Column) -> pl.Expr:
    value = pl.col(f"c{column.position}")
    if column.kind == "float":
        return value.cast(pl.Float64).fill_nan(None)
    if column.kind == "uint64":
        return (value.cast(pl.Int128) - pl.lit(column.offset, pl.Int128)).cast(pl.Int64)
    if column.is_integer:
        return value.to_physical().cast(pl.Int64)
    return value.cast(pl.String) if column.kind == "text" else value


def _place(column: Column) -> pl.Expr:
    # Only by way of text does every decimal become the nearest float.
    through_text = column.kind in ("decimal", "int128")
    return _value(column).cast(pl.String).cast(pl.Float64) if through_text else _value(column)


def _search(term: Search) -> pl.Expr:
    place, dtype = _place(term.column), pl.Int64 if term.column.is_integer else pl.Float64
    if len(term.thresholds) > _MOST_COMPARED_THRESHOLDS:
        thresholds = pl.Series(term.thresholds, dtype=dtype)
        steps = [
            place.map_batches(
                lambda v: thresholds.search_sorted(v, "left"), pl.get_index_type(), is_elementwise=True
            )
        ]
    else:
        steps = [(place > pl.lit(threshold, dtype)).cast(pl.UInt8) for threshold in term.thresholds]
    below = sum(steps, pl.lit(0, pl.UInt8)).cast(pl.Int32)
    return pl.when(place.is_null()).then(term.missing).otherwise(below + term.start)


def _term(term: Term) -> pl.Expr:
    if isinstance(term, Value):
        return _value(term.column)
    if isinstance(term, Place):
        return _place(term.column)
    if isinstance(term, Distance):
        if not term.column.is_integer:
            return _place(term.column) - float(term.origin)
        return (_place(term.column).cast(pl.Int128) - pl.lit(term.origin, pl.Int128)).cast(pl.Float64)
    if isinstance(term, Match):
        value = _value(term.column)
        code = pl.lit(term.other)
        if term.values:
            code = value.replace_strict(term.values, term.codes, default=term.other, return_dtype=pl.Int32)
        return pl.when(value.is_null()).then(term.missing).otherwise(code).cast(pl.Int32)
    return _search(term).cast(pl.Int32)


def _feature(feature: Feature) -> pl.Expr:
    values = feature.values.ravel()
    cells = values.nonzero()[0]
    cell: pl.Expr = _term(feature.x).cast(pl.Int64) * feature.values.shape[1] + _term(feature.y)
    return cell.replace_strict(
        pl.Series(cells), pl.Series(values[cells]), default=0.0, return_dtype=pl.Float64
    )


class PolarsEngine:
    def __init__(self, frame: pl.DataFrame | pl.LazyFrame) -> None:
        if Version(pl.__version__) < _OLDEST_VERSION:
            raise DataError(
                f"Polars {pl.__version__} can hide a failed scan, and the counts would be wrong. "
                "Upgrade it with `pip install --upgrade polars`, or convert the frame to pandas."
            )
        self._original = frame.clone()
        self._schema = frame.collect_schema()
        self.names = self._schema.names()
        # An expression would take a name such as "*" or "^a$" for a pattern.
        self._renamed = {name: f"c{position}" for position, name in enumerate(self.names)}
        self._frame = frame.lazy().rename(self._renamed)

    def columns(self) -> list[Column]:
        dtypes = nw.from_native(self._frame).collect_schema().dtypes()
        return [
            Column(position, "text") if native == pl.Null else describe(position, dtypes[position])
            for position, native in enumerate(self._schema.dtypes())
        ]

    def run(self, query: Query, checkpoint: Checkpoint) -> Result:
        expressions = {name: _term(term) for name, term in query.terms.items()} or {
            "c0": pl.col("c0").is_null()
        }
        terms = self._frame.with_columns(
            **{f"term_{name}": term for name, term in expressions.items()}
        ).select(pl.col(f"term_{name}").alias(name) for name in expressions)

        def batches() -> Iterator[Result]:
            yield nw.from_native(pl.DataFrame(schema=terms.collect_schema()))
            for batch in terms.collect_batches(
                chunk_size=batch_rows(query), maintain_order=False, engine="streaming"
            ):
                yield nw.from_native(batch)

        return finish(query, summarise_batches(query, batches(), checkpoint))

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        added = {f"feature{index}": feature for index, feature in enumerate(features)}
        names = {own: name for name, own in self._renamed.items()} | {own: f.name for own, f in added.items()}
        chosen = (
            self._frame.filter(True, *(_term(term) == code for term, code in conditions))
            .with_columns(**{own: _feature(feature) for own, feature in added.items()})
            .rename(names)
        )
        return chosen.collect() if isinstance(self._original, pl.DataFrame) else chosen

    def no_rows(self) -> Any:
        return self._original.clear()
