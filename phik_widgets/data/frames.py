"""From a frame of any kind to a `Source`. No engine is imported until its frame turns up."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, cast

import pandas as pd

from phik_widgets.data.lazy.parquet import ScannedParquet
from phik_widgets.data.memory.pandas_table import PandasTable
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.source import Source, require_distinct
from phik_widgets.data.subset import Subset
from phik_widgets.errors import DataError


def open_source(data: object) -> Source:
    """Looks at the column names only, and at whether a pandas frame has rows."""
    if not isinstance(data, pd.DataFrame):
        return _other_source(data)
    table = PandasTable(data)
    require_distinct(table.names)
    if not len(data):
        raise no_rows()
    saved_index = data.attrs.get("saved_index")
    is_column = isinstance(saved_index, str) and saved_index in list(table.names)
    return MemorySource(table, saved_index=saved_index if is_column else None)


def no_rows() -> DataError:
    return DataError("The table has no rows. Check the filter or the file that produced it.")


def _other_source(data: Any) -> Source:
    from narwhals import dependencies as known

    if known.is_narwhals_dataframe(data) or known.is_narwhals_lazyframe(data):
        return cast(Source, _NarwhalsSource(open_source(data.to_native()), type(data).__module__))
    if isinstance(data, ScannedParquet):
        from phik_widgets.data.lazy.scanned import ScannedSource

        return ScannedSource(data)
    if known.is_polars_dataframe(data):
        from phik_widgets.data.memory.polars_table import PolarsTable

        return MemorySource(PolarsTable(data))
    if known.is_pyarrow_table(data):
        from phik_widgets.data.memory.arrow_table import ArrowTable

        require_distinct(data.column_names)
        return MemorySource(ArrowTable(data))
    if known.is_polars_lazyframe(data):
        from phik_widgets.data.lazy.polars import PolarsSource

        return PolarsSource(data)
    if known.is_duckdb_relation(data):
        from phik_widgets.data.lazy.duckdb import DuckDBSource

        return DuckDBSource(data)
    if known.is_pyspark_dataframe(data) or known.is_pyspark_connect_dataframe(data):
        from phik_widgets.data.lazy.spark import SparkSource

        return SparkSource(data)
    if known.is_dask_dataframe(data):
        from phik_widgets.data.lazy.dask import DaskSource

        return DaskSource(data)
    if (reader := _arrow_stream(data)) is not None:
        from phik_widgets.data.lazy.arrow_stream import ArrowStreamSource

        return ArrowStreamSource(reader)
    raise TypeError(
        "The data must be a pandas, Polars, PySpark, Dask or Narwhals frame, a DuckDB relation, an Arrow "
        f"table or stream, or a file path, not {_type_name(data)}."
    )


def _type_name(data: object) -> str:
    return f"{type(data).__module__}.{type(data).__qualname__}".removeprefix("builtins.")


def _arrow_stream(data: object) -> Any:
    if not hasattr(type(data), "__arrow_c_stream__"):
        return None
    try:
        import pyarrow
    except ImportError as error:
        raise DataError(
            f"Reading a {_type_name(data)} needs PyArrow: pip install 'phik-widgets[arrow]'"
        ) from error
    try:
        return (
            data
            if isinstance(data, pyarrow.RecordBatchReader)
            else pyarrow.RecordBatchReader.from_stream(data)
        )
    except pyarrow.ArrowInvalid as error:
        if "non-struct" in str(error):  # a single column
            return None
        raise


class _NarwhalsSource:
    """The source of the frame inside, whose rows come back wrapped by the same version of Narwhals' API."""

    def __init__(self, source: Source, module: str) -> None:
        self._source, self._module = source, module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def _wrapped(self, native: object) -> Any:
        stable = self._module.startswith("narwhals.stable.")
        return sys.modules[self._module if stable else "narwhals"].from_native(native)

    def subset(self, subset: Subset) -> _NarwhalsSource:
        return _NarwhalsSource(self._source.subset(subset), self._module)

    def weighted(self, weights: Any) -> _NarwhalsSource:
        return _NarwhalsSource(self._source.weighted(weights), self._module)

    def rows(self, codes: Sequence[Any]) -> Any:
        return self._wrapped(self._source.rows(codes))

    def features(self, wanted: Sequence[Any]) -> Any:
        return self._wrapped(self._source.features(wanted))

    extended = features
