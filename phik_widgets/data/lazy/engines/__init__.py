"""All the engine-specific code. Each module imports its engine, so it is loaded only for such a frame."""

from __future__ import annotations

from narwhals import dependencies

from phik_widgets.data.lazy.query import Engine


def engine_for(data: object) -> Engine:
    if dependencies.is_polars_dataframe(data) or dependencies.is_polars_lazyframe(data):
        from phik_widgets.data.lazy.engines.polars import PolarsEngine

        return PolarsEngine(data)
    if dependencies.is_pyarrow_table(data):
        from phik_widgets.data.lazy.engines.arrow import ArrowEngine

        return ArrowEngine(data)
    if dependencies.is_duckdb_relation(data):
        from phik_widgets.data.lazy.engines.duckdb import DuckDBEngine

        return DuckDBEngine(data)
    if dependencies.is_pyspark_dataframe(data) or dependencies.is_pyspark_connect_dataframe(data):
        from phik_widgets.data.lazy.engines.spark import SparkEngine

        return SparkEngine(data)
    if dependencies.is_dask_dataframe(data):
        from phik_widgets.data.lazy.engines.dask import DaskEngine

        return DaskEngine(data)
    raise TypeError(
        "The data must be a pandas, Polars, PySpark or Dask frame, a PyArrow table, a DuckDB relation "
        f"or a file path, not {type(data).__name__}."
    )
