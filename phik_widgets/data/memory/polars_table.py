"""The columns of a Polars frame as lines and factors, without PyArrow."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from decimal import Decimal
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
from numpy.typing import NDArray

from phik_widgets.data.column_types import Column, describe
from phik_widgets.data.memory.typed_table import Numbers, TypedTable
from phik_widgets.data.memory.values import Factors, NewColumn


def describe_polars(schema: Mapping[str, pl.DataType]) -> dict[Hashable, Column]:
    def column(position: int, native: pl.DataType) -> Column:
        if native == pl.Null:
            return Column(position, "text")
        if isinstance(native, pl.Decimal):  # older versions may leave the precision open
            return Column(position, "decimal", digits=native.precision or 38, decimals=native.scale)
        return describe(position, nw.from_native(pl.Series(dtype=native), series_only=True).dtype)

    return {name: column(position, native) for position, (name, native) in enumerate(schema.items())}


def _codes(indices: pl.Series, n_values: int) -> NDArray[Any]:
    return indices.cast(pl.UInt32).fill_null(n_values).to_numpy().astype(np.min_scalar_type(n_values + 1))


def as_series(values: NewColumn) -> pl.Series:
    if not isinstance(values, pd.Categorical):
        return pl.Series(values)
    labels = list(values.categories)
    # A null has the code −1, which takes the last of these.
    return pl.Series([*labels, None], dtype=pl.Enum(labels)).gather(values.codes.astype(np.int64))


class PolarsTable(TypedTable):
    def __init__(self, frame: pl.DataFrame, schema: Mapping[Hashable, Column] | None = None) -> None:
        """`schema` describes the columns in their order, under the names by which they will be asked for."""
        super().__init__(describe_polars(frame.schema) if schema is None else schema)
        self._frame = frame.clone()
        # Renamed, because an expression would take a name such as "*" or "^a$" for a pattern.
        self._series = {
            name: series.alias("values")
            for name, series in zip(self.schema, frame.get_columns(), strict=False)
        }

    def __len__(self) -> int:
        return self._frame.height

    def _chunk_lengths(self, name: Hashable) -> list[int]:
        return self._series[name].chunk_lengths()

    def _numbers(self, name: Hashable, rows: slice) -> Numbers:
        series, described = self._series[name][rows], self.schema[name]
        if described.is_decimal:
            # Only by way of text does every decimal become the nearest float.
            return series.cast(pl.String).cast(pl.Float64).to_numpy(), None
        if described.is_float:
            return (series if series.dtype == pl.Float64 else series.cast(pl.Float32)).to_numpy(), None
        series = series.to_physical()
        if not series.null_count():
            return series.to_numpy(), None
        zero = False if described.kind == "boolean" else 0
        return series.fill_null(zero).to_numpy(), series.is_null().to_numpy()

    def _distinct(self, name: Hashable) -> Factors:
        series, described = self._series[name], self.schema[name]
        if described.order is not None:
            return Factors(_codes(series.to_physical(), len(described.order)), list(described.order), True)
        if series.dtype == pl.Null:
            return Factors(np.zeros(len(series), np.uint8), [])
        if described.is_decimal:  # which older versions cannot hash
            series = series.cast(pl.String)
        distinct = series.unique().drop_nulls()
        if series.dtype == pl.String:
            indices = series.cast(pl.Enum(distinct)).to_physical()
        elif series.dtype == pl.Categorical and len(distinct):
            stored = distinct.to_physical().to_numpy()
            index_of = np.zeros(int(stored.max()) + 1, np.uint32)
            index_of[stored] = np.arange(len(stored))
            indices = pl.Series(index_of).gather(series.to_physical())
        else:
            distinct, indices = distinct.sort(), series.rank("dense") - 1
        values = distinct.to_list()
        if described.is_decimal:
            values = [described.level(Decimal(text)) for text in values]
        return Factors(_codes(indices, len(values)), values)

    def _is_encoded(self, name: Hashable) -> bool:
        return self._series[name].dtype in (pl.Categorical, pl.Enum)

    def _text_codes(self, name: Hashable, texts: list[str]) -> NDArray[Any]:
        series = self._series[name].cast(pl.String)
        found = _codes(series.cast(pl.Enum(texts), strict=False).to_physical(), len(texts))
        return np.asarray(found + series.is_null().to_numpy() if series.null_count() else found)

    def filter(self, mask: NDArray[np.bool_]) -> PolarsTable:
        return PolarsTable(self._frame.filter(pl.Series("mask", mask)), self.schema)

    def native(self, columns: Mapping[Hashable, NewColumn]) -> pl.DataFrame:
        new = {name: as_series(values).alias(str(name)) for name, values in columns.items()}
        return pl.DataFrame([*({series.name: series for series in self._frame} | new).values()])

    def to_pandas(self) -> pd.DataFrame:
        def converted(series: pl.Series) -> pd.Series[Any]:
            if isinstance(dtype := series.dtype, pl.Datetime):
                ticks = series.to_physical().fill_null(np.iinfo(np.int64).min).to_numpy()  # which is NaT
                times = pd.Series(ticks.view(f"M8[{dtype.time_unit}]"))
                return (
                    times.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone) if dtype.time_zone else times
                )
            holed_integers = dtype.is_integer() and series.null_count()
            return pd.Series(series.to_list(), dtype=object if holed_integers else None)

        return pd.DataFrame({name: converted(series) for name, series in self._series.items()})
