"""Opens Parquet through DuckDB without loading it."""

from __future__ import annotations

import glob
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from phik_widgets.errors import DataError, quoted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation


def _data_files(folder: Path) -> list[Path]:
    """Writers keep their markers, checksums and unfinished parts under names that start with _ or a dot."""
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in ("", ".parquet", ".parq", ".pq")
        and file.is_file()
        and not any(
            part.startswith(("_", ".")) and "=" not in part for part in file.relative_to(folder).parts
        )
    )


def _pattern(file: Path) -> str:
    """DuckDB takes every path as a pattern. This one matches the file and nothing else."""
    pattern = glob.escape(file.as_posix())
    # In a pattern DuckDB reads a backslash as a separator, and has no way to escape it.
    if "\\" in pattern and pattern != file.as_posix():
        raise DataError(f"DuckDB cannot open {quoted(file)}, with a backslash beside *, ? or [. Rename it.")
    return pattern


def _new_database() -> DuckDBPyConnection:
    import duckdb

    # DuckDB would otherwise spill into the working directory, and keep what it reads in memory.
    spill = Path(tempfile.gettempdir(), f"phik-widgets-{uuid4().hex}")
    return duckdb.connect(config={"temp_directory": str(spill), "enable_external_file_cache": False})


#: A relation of DuckDB 1 does not keep its connection open. Ours stay, so they are cursors on one database.
_kept_open: list[DuckDBPyConnection] = []
_shared_database = cache(_new_database)


def scan_parquet(path: str | os.PathLike[str]) -> DuckDBPyRelation | None:
    """A Parquet file or folder as a relation on a connection of its own, or None without DuckDB.

    The path is never taken as a pattern. Subfolders named `key=value` become columns.
    """
    try:
        import duckdb
    except ImportError:
        return None
    target = Path(path).expanduser().absolute()
    if not target.exists():
        raise DataError(f"{quoted(target)} does not exist. Check the path.")
    files = _data_files(target) if target.is_dir() else [target]
    if not files:
        raise DataError(f"{quoted(target)} holds no Parquet files. Check the path.")
    patterns = [_pattern(file) for file in files]
    if duckdb.__version__.startswith("1."):
        connection = _shared_database().cursor()
        _kept_open.append(connection)
    else:
        connection = _new_database()
    connection.execute("SET enable_progress_bar = false")
    try:
        return connection.read_parquet(
            patterns,
            hive_partitioning=target.is_dir() and "=" in str(files[0].parent.relative_to(target)),
            union_by_name=len(files) > 1,
        )
    except duckdb.Error as error:
        connection.close()
        raise DataError(f"{quoted(target)} cannot be read as Parquet: {error}") from error
