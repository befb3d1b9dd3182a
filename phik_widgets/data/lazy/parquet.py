"""Opens Parquet through DuckDB without loading it."""

from __future__ import annotations

import glob
import os
import re
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import uuid4

from phik_widgets.errors import DataError, quoted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

_ENDING = re.compile(r"[^.]*|.*\.(parquet|parq|pqt?)(\.(gz|gzip|snappy|zstd?|br|brotli|lz4))?", re.IGNORECASE)
DOCUMENT = re.compile(r"(readme|licen[cs]e|notice|changelog)([._-](?!parq).*)?|.*\.md", re.IGNORECASE)
#: By a file that only such a table has: its format, and who reads it. Its other files hold deleted rows too.
_TABLE_FORMATS = {
    "_delta_log": (
        "a Delta table",
        """duckdb.sql("FROM delta_scan('PATH')"), polars.scan_delta(PATH) or """
        'spark.read.format("delta").load(PATH)',
    ),
    "metadata/*.metadata.json*": (
        "an Iceberg table",
        """duckdb.sql("FROM iceberg_scan('PATH')"), polars.scan_iceberg(its newest metadata file) or """
        'spark.read.format("iceberg").load(PATH)',
    ),
    ".hoodie": ("a Hudi table", 'spark.read.format("hudi").load(PATH)'),
    "snapshot/snapshot-*": ("a Paimon table", 'spark.read.format("paimon").load(PATH)'),
    "ducklake-*.parquet": ("a DuckLake table", "its DuckDB relation, after an ATTACH of its catalogue"),
}
_FILE_COLUMN = "phik_widgets_file"


class ScannedParquet(NamedTuple):
    """Parquet on disk, as a table to pass around."""

    relation: DuckDBPyRelation
    #: The pandas type of each column of zoned times, durations or periods.
    dtypes: Mapping[str, Any]


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def text_literal(value: str) -> str:
    """Text as SQL, which cannot hold a NUL character."""
    return " || chr(0) || ".join("'" + part.replace("'", "''") + "'" for part in value.split("\0"))


def _refuse_table_format(folder: Path, files: list[Path]) -> None:
    """Raise if the folder is a table with a log of changes, is a partition of one, or holds one."""
    around = [folder]
    while "=" in around[-1].name or around[-1].name == "data":
        around.append(around[-1].parent)
    within = {folder / parent for file in files for parent in file.relative_to(folder).parents}
    for root in dict.fromkeys([*reversed(around), *sorted(within)]):
        for sign, (name, readers) in _TABLE_FORMATS.items():
            if any(root.glob(sign)):
                raise DataError(
                    f'"{root}" is {name}, whose Parquet files also hold deleted and replaced rows. '
                    f"Open it in an engine that reads its log, and pass that frame: {readers}."
                )


def files_in(path: Path) -> tuple[list[Path], list[Path]]:
    """The parts of the Parquet table at this path, and the other files among them.

    Writers keep their markers, checksums and unfinished parts under names that start with _ or a dot.
    """
    if not path.is_dir():
        return [path], []
    files = sorted(
        file
        for file in path.rglob("*")
        if file.is_file()
        and not any(part.startswith(("_", ".")) and "=" not in part for part in file.relative_to(path).parts)
    )
    _refuse_table_format(path, files)
    is_part = {file: _ENDING.fullmatch(file.name) and not DOCUMENT.fullmatch(file.name) for file in files}
    return [file for file in files if is_part[file]], [file for file in files if not is_part[file]]


def _partition_of(folder: Path) -> dict[str, str]:
    return dict(part.split("=", 1) for part in folder.parts if "=" in part)


def _with_partitions(relation: DuckDBPyRelation, root: Path, files: list[Path]) -> DuckDBPyRelation:
    """The relation with a column for each key below `root`, from its column of file names."""
    partitions = [_partition_of(file.parent.relative_to(root)) for file in files]
    below_root = f"substr(replace({_FILE_COLUMN}, '\\', '/'), {len(root.as_posix()) + 1})"
    columns = {name: identifier(name) for name in relation.columns if name != _FILE_COLUMN}
    for key in sorted(set().union(*partitions)):
        blanks = ("", "NULL", "__HIVE_DEFAULT_PARTITION__")
        values = {partition.get(key, "") for partition in partitions}.difference(blanks)
        kinds = {"BIGINT": r"-?\d{1,18}", "DATE": r"\d{4}-\d\d-\d\d", "VARCHAR": ".*"}
        kind = next(kind for kind, form in kinds.items() if all(re.fullmatch(form, v) for v in values))
        value = f"regexp_extract({below_root}, {text_literal(f'/{re.escape(key)}=([^/]*)/')}, 1)"
        columns[key] = f"CAST(CASE WHEN {value} NOT IN {blanks} THEN url_decode({value}) END AS {kind})"
    return relation.project(", ".join(f"{sql} AS {identifier(name)}" for name, sql in columns.items()))


def _pattern(file: Path) -> str:
    """A path as a pattern.

    DuckDB takes every path as a pattern. This one matches the file and nothing else.
    """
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
    files, _ = files_in(target)
    if not files:
        raise DataError(f"{quoted(target)} holds no Parquet files. Check the path.")
    patterns = [_pattern(file) for file in files]
    if duckdb.__version__.startswith("1."):
        connection = _shared_database().cursor()
        _kept_open.append(connection)
    else:
        connection = _new_database()
    connection.execute("SET enable_progress_bar = false")
    keys = {tuple(_partition_of(file.relative_to(target).parent)) for file in files}
    # DuckDB's own way can skip files, but it takes keys from the whole path, and the same of every file.
    is_regular = len(keys) == 1 and "=" not in str(target)
    try:
        if is_regular or not any(keys):
            return connection.read_parquet(
                patterns, hive_partitioning=any(keys), union_by_name=len(files) > 1
            )
        options = f"hive_partitioning = false, union_by_name = true, filename = '{_FILE_COLUMN}'"
        relation = connection.sql(f"FROM read_parquet([{', '.join(map(text_literal, patterns))}], {options})")
        return _with_partitions(relation, target, files)
    except duckdb.Error as error:
        connection.close()
        raise DataError(f"{quoted(target)} cannot be read as Parquet: {error}") from error
