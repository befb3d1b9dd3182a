"""The columns of a PyArrow table as lines and factors."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from phik_widgets.data.column_types import Column, describe
from phik_widgets.data.memory.typed_table import Numbers, TypedTable
from phik_widgets.data.memory.values import Factors, NewColumn
from phik_widgets.data.scale import NANOSECONDS

#: Few of Arrow's functions take the view types.
_WITHOUT_VIEWS = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
#: Floats hold every integer up to the first exactly, and every power of ten up to the second.
_EXACT_INTEGER, _EXACT_POWER = 2**53, 22


def _describe(position: int, dtype: Any) -> Column:
    if pa.types.is_dictionary(dtype):
        return replace(_describe(position, dtype.value_type), categorical=True)
    if pa.types.is_null(dtype):
        return Column(position, "text")
    if pa.types.is_float16(dtype):
        return Column(position, "float32")
    if pa.types.is_decimal(dtype):
        return Column(position, "decimal", digits=dtype.precision, decimals=dtype.scale)
    if pa.types.is_date64(dtype):
        return Column(position, "datetime", NANOSECONDS["ms"])
    if dtype in (pa.large_binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(dtype):
        return Column(position, "binary")
    return describe(position, nw.Schema.from_arrow(pa.schema({"column": dtype}))["column"])


def describe_arrow(schema: Any) -> dict[Hashable, Column]:
    return {field.name: _describe(position, field.type) for position, field in enumerate(schema)}


def _without_views(dtype: Any) -> Any:
    """The same data without view types, at any depth, as in the lists of text that Polars exports."""
    fields = [dtype.field(index) for index in range(dtype.num_fields)]
    plain = [field.with_type(_without_views(field.type)) for field in fields]
    if plain == fields:
        return _WITHOUT_VIEWS.get(dtype, dtype)
    if pa.types.is_struct(dtype):
        return pa.struct(plain)
    if pa.types.is_map(dtype):
        return pa.map_(*plain[0].type)
    if pa.types.is_fixed_size_list(dtype):
        return pa.list_(plain[0], dtype.list_size)
    return pa.large_list(plain[0]) if pa.types.is_list(dtype) or pa.types.is_large_list(dtype) else dtype


def _plain(array: Any) -> Any:
    """The same values in a type that Arrow can hash and filter."""
    if pa.types.is_null(array.type):
        return array.cast(pa.string())
    if pa.types.is_decimal(array.type) and array.type.bit_width < 128:
        return array.cast(pa.decimal128(38, array.type.scale))
    return array if (plain := _without_views(array.type)) == array.type else array.cast(plain)


def _nearest_floats(decimals: Any) -> NDArray[np.float64]:
    """Decimals as floats.

    Arrow's own cast is not always the nearest. One exact division is, and so is the way through text.
    """
    if decimals.type.bit_width == 128 and 0 <= decimals.type.scale <= _EXACT_POWER:
        units = decimals.combine_chunks().view(pa.decimal128(38, 0))
        if all(abs(end or 0) <= _EXACT_INTEGER for end in pc.min_max(units).as_py().values()):
            whole = units.cast(pa.int64(), safe=False).to_numpy(zero_copy_only=False)
            return np.asarray(whole / float(10**decimals.type.scale))
    return np.asarray(decimals.cast(pa.string()).cast(pa.float64()))


def _decoded(array: Any) -> Any:
    if not pa.types.is_dictionary(array.type):
        return _plain(array)
    chunks = [_plain(chunk.dictionary).take(chunk.indices) for chunk in array.chunks]
    return pa.chunked_array(chunks, None if chunks else array.type.value_type)


class ArrowTable(TypedTable):
    def __init__(self, table: Any, schema: Mapping[Hashable, Column] | None = None) -> None:
        """`schema` describes the columns in their order, where they mean more than their Arrow types say."""
        super().__init__(describe_arrow(table.schema) if schema is None else schema)
        self._table = table
        self._arrays = dict(zip(self.schema, table.columns, strict=False))

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def _chunk_lengths(self, name: Hashable) -> list[int]:
        return [len(chunk) for chunk in self._arrays[name].chunks]

    def _numbers(self, name: Hashable, rows: slice) -> Numbers:
        array = self._arrays[name][rows]
        if len(filled := [chunk for chunk in array.chunks if len(chunk)]) == 1:
            array = pa.chunked_array(filled)  # an empty chunk beside it would cost a copy
        if pa.types.is_decimal(array.type):
            return _nearest_floats(_plain(array)), None
        if pa.types.is_temporal(array.type):
            array = array.cast(pa.int32() if array.type.bit_width == 32 else pa.int64())
        if pa.types.is_float16(array.type):
            array = array.cast(pa.float32())
        if not array.null_count or pa.types.is_floating(array.type):
            return array.to_numpy(), None
        zero = False if pa.types.is_boolean(array.type) else 0
        return array.fill_null(zero).to_numpy(), array.is_null().to_numpy()

    def _distinct(self, name: Hashable) -> Factors:
        array, described = self._arrays[name], self.schema[name]
        if pa.types.is_dictionary(array.type):
            return self._of_dictionary(array, described)
        encoded = _plain(array).dictionary_encode().combine_chunks()
        values = encoded.dictionary.to_pylist()
        codes = encoded.indices.fill_null(len(values)).to_numpy().astype(np.min_scalar_type(len(values)))
        return Factors(codes, [int(value) for value in values] if described.kind == "int128" else values)

    def _of_dictionary(self, array: Any, described: Column) -> Factors:
        """A dictionary column's factors.

        Each chunk may have its own dictionary, and that may hold nulls or repeats.
        """
        dictionaries, starts, n_entries = [pa.array([], array.type.value_type)], [], 0
        for chunk in array.chunks:
            if not chunk.dictionary.equals(dictionaries[-1]):
                dictionaries.append(chunk.dictionary)
                n_entries += len(chunk.dictionary)
            starts.append(n_entries - len(chunk.dictionary))
        entries = pa.table({"entry": pa.chunked_array(dictionaries)})
        known = ArrowTable(entries, {"entry": replace(described, categorical=False)}).factors("entry")
        ordered = array.type.ordered or described.order is not None
        if (
            len(dictionaries) == 2
            and np.array_equal(known.codes, range(len(known.values)))
            and not array.null_count
        ):
            indices = pa.chunked_array([chunk.indices for chunk in array.chunks])
            return Factors(indices.to_numpy().astype(known.codes.dtype, copy=False), known.values, ordered)
        lookup = pa.array(known.codes)
        codes = pa.chunked_array(
            [lookup[start:].take(chunk.indices) for start, chunk in zip(starts, array.chunks, strict=True)],
            lookup.type,
        )
        return Factors(codes.fill_null(len(known.values)).to_numpy(), known.values, ordered)

    def _is_encoded(self, name: Hashable) -> bool:
        return bool(pa.types.is_dictionary(self._arrays[name].type))

    def _text_codes(self, name: Hashable, texts: list[str]) -> NDArray[Any]:
        array = _plain(self._arrays[name])
        found = pc.index_in(array, pa.array(texts, array.type)).fill_null(len(texts)).to_numpy()
        return np.asarray(found + array.is_null().to_numpy() if array.null_count else found)

    def filter(self, mask: NDArray[np.bool_]) -> ArrowTable:
        kept = pa.array(mask)
        arrays = [
            array[: int(mask.sum())]
            if pa.types.is_null(array.type)
            else _plain(array).filter(kept).cast(array.type)
            for array in self._table.columns
        ]
        return ArrowTable(pa.table(arrays, schema=self._table.schema), self.schema)

    def native(self, columns: Mapping[Hashable, NewColumn]) -> Any:
        table = self._table
        for name, values in columns.items():
            if name in table.column_names:
                table = table.set_column(table.column_names.index(name), name, pa.array(values))
            else:
                table = table.append_column(name, pa.array(values))
        return table

    def to_pandas(self) -> pd.DataFrame:
        return arrow_to_pandas(self._table)


def arrow_to_pandas(table: Any) -> pd.DataFrame:
    """Rows to show, in pandas: integers stay whole beside nulls, and no column turns into an index."""
    # Arrow cannot turn every nested type into pandas, such as the lists of categories that Polars exports.
    nested = {at: array for at, array in enumerate(table.columns) if pa.types.is_nested(array.type)}
    flat = [pa.nulls(len(table)) if at in nested else _decoded(each) for at, each in enumerate(table.columns)]
    frame: pd.DataFrame = pa.table(flat, table.column_names).to_pandas(integer_object_nulls=True)
    for at, array in nested.items():
        frame.isetitem(at, np.fromiter(array.to_pylist(), object, len(array)))
    return frame
