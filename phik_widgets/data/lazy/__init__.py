"""Counting for Polars, PyArrow, DuckDB, Spark and Dask. No engine is imported until its frame turns up."""

from phik_widgets.data.lazy.parquet import scan_parquet
from phik_widgets.data.lazy.source import lazy_source

__all__ = ["lazy_source", "scan_parquet"]
