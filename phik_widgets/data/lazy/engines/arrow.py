"""PyArrow tables. Dask's partitions are read with the same functions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from phik_widgets.data.lazy.columns import INT64_MIN, Column, describe
from phik_widgets.data.lazy.engines.batches import batch_rows, finish, summarise_batches
from phik_widgets.data.lazy.query import Checkpoint, Feature, Query, Result
from phik_widgets.data.lazy.terms import Code, Condition, Distance, Match, Place, Term, Value
from phik_widgets.data.scale import NANOSECONDS

#: Gives a column's Arrow array.
Reader = Callable[[Column], Any]


def describe_arrow(position: int, dtype: Any) -> Column:
    if pa.types.is_dictionary(dtype):
        return replace(describe_arrow(position, dtype.value_type), categorical=True)
    if pa.types.is_null(dtype):
        return Column(position, "text")
    if pa.types.is_floating(dtype):
        return Column(position, "float")
    if pa.types.is_decimal(dtype):
        return Column(position, "decimal", digits=dtype.precision, decimals=dtype.scale)
    if pa.types.is_date64(dtype):
        return Column(position, "datetime", NANOSECONDS["ms"])
    if (
        pa.types.is_fixed_size_binary(dtype)
        or pa.types.is_large_binary(dtype)
        or pa.types.is_binary_view(dtype)
    ):
        return Column(position, "other")
    return describe(position, nw.Schema.from_arrow(pa.schema({"column": dtype}))["column"])


def _value(array: Any, column: Column) -> Any:
    if pa.types.is_dictionary(array.type):
        plain = [
            _value(chunk.dictionary, column).take(chunk.indices) for chunk in pa.chunked_array(array).chunks
        ]
        return pa.chunked_array(plain or [_value(pa.array([], array.type.value_type), column)])
    if column.kind == "float":
        floats = pc.add(array.cast(pa.float64()), 0.0)  # −0.0 would be a level of its own
        return pc.if_else(pc.is_nan(floats), None, floats)
    if column.kind == "uint64":
        return pc.bit_wise_xor(array.cast(pa.int64(), safe=False), INT64_MIN)
    if column.is_integer:
        return (array.cast(pa.int32()) if column.kind == "date" else array).cast(pa.int64())
    if column.kind == "decimal":
        return array.cast(pa.decimal128(38, array.type.scale)) if array.type.bit_width < 128 else array
    if pa.types.is_binary_view(array.type):
        return array.cast(pa.large_binary())
    return array.cast(pa.large_string()) if column.kind == "text" else array


def _place(array: Any, column: Column) -> Any:
    # Only by way of text does every decimal become the nearest float.
    return array.cast(pa.string()).cast(pa.float64()) if column.kind == "decimal" else _value(array, column)


def _codes(array: Any, term: Code) -> NDArray[np.int32]:
    if isinstance(term, Match):
        values = _value(array, term.column)
        levels = pa.array(term.values, values.type)
        found = np.asarray(pc.index_in(values, levels).fill_null(len(levels)))
        codes: NDArray[np.int32] = np.array([*term.codes, term.other], np.int32)[found]
    else:
        values = _place(array, term.column)
        places = np.asarray(values.fill_null(0))
        codes = np.searchsorted(np.array(term.thresholds, places.dtype), places).astype(np.int32)
        codes += term.start
    if values.null_count:
        codes[np.asarray(values.is_null())] = term.missing
    return codes


def _term(array: Any, term: Term) -> Any:
    if isinstance(term, Value):
        return _value(array, term.column)
    if isinstance(term, Place):
        return _place(array, term.column)
    if not isinstance(term, Distance):
        return _codes(array, term)
    origin = term.origin if term.column.is_integer else float(term.origin)
    return pc.subtract(_place(array, term.column), origin).cast(pa.float64(), safe=False)


def term_batches(query: Query, arrays: Mapping[int, Any], n_rows: int) -> Iterator[Result]:
    size = batch_rows(query)
    for start in range(0, max(n_rows, 1), size):
        terms = {
            name: _term(arrays[t.column.position].slice(start, size), t) for name, t in query.terms.items()
        }
        yield nw.from_native(pa.table(terms or {"present": pa.nulls(min(size, n_rows - start))}))


def matching(read: Reader, conditions: Sequence[Condition]) -> NDArray[np.bool_]:
    return np.asarray(np.logical_and.reduce([_codes(read(t.column), t) == code for t, code in conditions]))


def feature_values(read: Reader, feature: Feature) -> NDArray[np.float64]:
    return feature.values[
        _codes(read(feature.x.column), feature.x), _codes(read(feature.y.column), feature.y)
    ]


def _filtered(array: Any, mask: NDArray[np.bool_]) -> Any:
    """Arrow cannot filter the view types."""
    plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    for view, storage in plain.items():
        if array.type == view:
            return array.cast(storage).filter(mask).cast(view)
    return array.filter(mask)


class ArrowEngine:
    def __init__(self, table: Any) -> None:
        self._table = table
        self.names = table.column_names

    def columns(self) -> list[Column]:
        def column(position: int, array: Any) -> Column:
            described = describe_arrow(position, array.type)
            if not (pa.types.is_dictionary(array.type) and array.type.ordered):
                return described
            declared = (v for chunk in array.chunks for v in _value(chunk.dictionary, described).to_pylist())
            return replace(
                described, order=tuple(described.level(v) for v in dict.fromkeys(declared) if v is not None)
            )

        return [column(*numbered) for numbered in enumerate(self._table.columns)]

    def run(self, query: Query, checkpoint: Checkpoint) -> Result:
        batches = term_batches(query, dict(enumerate(self._table.columns)), self._table.num_rows)
        return finish(query, summarise_batches(query, batches, checkpoint))

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        def read(column: Column) -> Any:
            return table.column(column.position)

        table = self._table
        if conditions:
            mask = matching(read, conditions)
            table = pa.table([_filtered(array, mask) for array in table.columns], schema=table.schema)
        for feature in features:
            table = table.append_column(feature.name, pa.array(feature_values(read, feature)))
        return table

    def no_rows(self) -> Any:
        return self._table.slice(0, 0)
