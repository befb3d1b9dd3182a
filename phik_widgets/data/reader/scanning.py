"""Leave Parquet on disk where it is too large to load, and let DuckDB scan it."""

from __future__ import annotations

import importlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from phik_widgets.data.lazy.parquet import (
    DOCUMENT,
    ScannedParquet,
    files_in,
    identifier,
    scan_parquet,
    text_literal,
)
from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Diagnostic

from . import limits
from .arrow_files import CHANGING_VALUES, is_larger_than
from .content import PathOrFile, is_parquet_file
from .errors import ReadError, TooLargeError, reported_as_damaged
from .guesses import GuessLog, listed, shown
from .load import LoadedTable, load_table, note_unused_options


class ScannedTable(NamedTuple):
    """The fields of `LoadedTable`, for Parquet that stays on disk."""

    frame: ScannedParquet
    story: tuple[Diagnostic, ...]
    sheets: tuple[str, ...] = ()
    options: None = None


def load_or_scan(source: PathOrFile, options: ReadOptions, name: str | None) -> LoadedTable | ScannedTable:
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    if path is None or not (path.is_dir() or _is_parquet(path)):
        return load_table(source, options, name)
    if path.is_dir() or _is_large(path):
        if scanned := _scan(path, options):
            return scanned
        if path.is_dir():
            raise ReadError(
                f"{shown(path.name)} is a folder. A folder of Parquet files is read with pip install "
                '"phik-widgets[duckdb]", and without ',
                CHANGING_VALUES,
                ".",
            )
    try:
        return load_table(source, options, name)
    except TooLargeError:
        # Long texts that repeat show their size only when they are loaded.
        if scanned := _scan(path, options):
            return scanned
        raise


def _is_parquet(path: Path) -> bool:
    # Loading reports any fault, with the file's name.
    with suppress(OSError):
        return is_parquet_file(path)
    return False


def _is_large(path: Path) -> bool:
    with suppress(ReadError):
        return is_larger_than(path, limits.MAX_UNPACKED_BYTES)
    return False


def _scan(path: Path, options: ReadOptions) -> ScannedTable | None:
    """The table on disk. None without DuckDB, and where an option changes values, which only loading does."""
    parts, others = files_in(path)
    if options.na_values or options.text_cols or options.number_cols:
        return None
    relation = scan_parquet(path)
    if relation is None:
        return None
    log = GuessLog()
    note_unused_options(options, "Parquet", log)
    if others:
        names = listed(file.relative_to(path).as_posix() for file in others)
        is_risky = not all(DOCUMENT.fullmatch(file.name) for file in others)
        log.note(f"Left out of the table: {names}. The name of a part must end in .parquet.", risky=is_risky)
    with reported_as_damaged("Parquet file"):
        dataset = importlib.import_module("pyarrow.dataset").dataset(list(map(str, parts)))
        dtypes = {name: dtype for name, dtype in _saved_times(dataset).items() if name in relation.columns}
        return ScannedTable(ScannedParquet(_as_loaded(relation, dataset), dtypes), tuple(log.guesses))


def _time_dtype(field: Any) -> Any:
    """The pandas type of a column of zoned times, durations or periods, and None for any other."""
    name = getattr(field.type, "extension_name", None)
    metadata = field.metadata or {}
    if name == "pandas.period":
        return pd.PeriodDtype(field.type.freq)
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":  # until pandas has registered the type
        return pd.PeriodDtype(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    if getattr(field.type, "tz", None):
        return pd.DatetimeTZDtype(tz=field.type.to_pandas_dtype().tz)
    return field.type.to_pandas_dtype() if str(field.type).startswith("duration") else None


def _saved_times(dataset: Any) -> dict[str, Any]:
    """The columns that have a `_time_dtype`. Parts that count in different units cannot be scanned as one."""
    found: dict[str, dict[str, Any]] = {}
    for part in dataset.get_fragments():
        for field in part.physical_schema:
            dtype = _time_dtype(field)
            if dtype is not None:
                found.setdefault(field.name, {})[str(dtype)] = dtype
    for name, dtypes in found.items():
        if all(isinstance(dtype, pd.DatetimeTZDtype) for dtype in dtypes.values()) and len(dtypes) > 1:
            found[name] = {"UTC": pd.DatetimeTZDtype(tz="UTC")}
        elif len(dtypes) > 1:
            raise ReadError(f"The parts store {shown(name)} as {listed(dtypes)}. Save them with one type.")
    return {name: dtype for name, dtypes in found.items() for dtype in dtypes.values()}


def _as_loaded(relation: Any, dataset: Any) -> Any:
    """The columns that pandas would give: DuckDB ignores a saved index and the order of categories."""
    index = (dataset.schema.pandas_metadata or {}).get("index_columns", ())
    orders = _level_orders(dataset)
    if not orders and not any(isinstance(name, str) for name in index):
        return relation
    columns = []
    for name in sorted(relation.columns, key=lambda name: name not in index):
        if name in index and name.startswith("__index_level_"):
            continue
        column = identifier(name)
        if orders.get(name):
            column = f"CAST({column} AS ENUM({', '.join(map(text_literal, orders[name]))})) AS {column}"
        columns.append(column)
    return relation.project(", ".join(columns))


def _level_orders(dataset: Any) -> dict[str, dict[str, None]]:
    """The levels of each ordered column of text, from every part of the data."""
    orders: dict[str, dict[str, None]] = {
        field.name: {}
        for field in dataset.schema
        if getattr(field.type, "ordered", False) and str(field.type.value_type).endswith("string")
    }
    for batch in dataset.to_batches(columns=list(orders)) if orders else ():
        for name, levels in orders.items():
            levels.update(dict.fromkeys(batch[name].dictionary.drop_null().to_pylist()))
    return orders
