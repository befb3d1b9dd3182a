"""Leave Parquet on disk where it is too large to load, and let DuckDB scan it."""

from __future__ import annotations

import importlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Diagnostic

from . import limits
from .arrow_files import CHANGING_VALUES, is_larger_than
from .content import PathOrFile, is_parquet_file
from .errors import ReadError, TooLargeError, reported_as_damaged
from .guesses import GuessLog, shown
from .load import LoadedTable, load_table, note_unused_options


class ScannedTable(NamedTuple):
    """The fields of `LoadedTable`, with a DuckDB relation for the frame."""

    frame: Any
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
    """None without DuckDB, and where an option changes values, which only loading does."""
    from phik_widgets.data.lazy import scan_parquet

    if (
        options.na_values
        or options.text_cols
        or options.number_cols
        or (relation := scan_parquet(path)) is None
    ):
        return None
    log = GuessLog()
    note_unused_options(options, "Parquet", log)
    with reported_as_damaged("Parquet file"):
        return ScannedTable(_as_loaded(relation, path), tuple(log.guesses))


def _as_loaded(relation: Any, path: Path) -> Any:
    """The columns that pandas would give: DuckDB ignores a saved index and the order of categories."""
    dataset = importlib.import_module("pyarrow.dataset").dataset(path, exclude_invalid_files=True)
    index = (dataset.schema.pandas_metadata or {}).get("index_columns", ())
    orders = _level_orders(dataset)
    if not orders and not any(isinstance(name, str) for name in index):
        return relation
    columns = []
    for name in sorted(relation.columns, key=lambda name: name not in index):
        if name in index and name.startswith("__index_level_"):
            continue
        column = '"' + name.replace('"', '""') + '"'
        if orders.get(name):
            levels = ", ".join("'" + level.replace("'", "''") + "'" for level in orders[name])
            column = f"CAST({column} AS ENUM({levels})) AS {column}"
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
