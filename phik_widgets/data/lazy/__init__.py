"""Counting for frames that are queries: lazy Polars, DuckDB, Arrow streams, Dask and Spark."""

from phik_widgets.data.lazy.parquet import scan_parquet

__all__ = ["scan_parquet"]
