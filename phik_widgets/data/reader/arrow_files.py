"""Read Parquet and Feather. Their columns have types, so nothing is guessed."""

from __future__ import annotations

import importlib
import io
from pathlib import Path
from typing import Any

import pandas as pd

from phik_widgets.diagnostic import Keyword, Message

from . import limits
from .errors import ReadError, reported_as_damaged

_FEATHER_1, _FEATHER_2 = b"FEA1\0", b"ARROW1\0"
_ARROW_STREAM = b"\xff\xff\xff\xff"
#: Only a loaded table can take these.
CHANGING_VALUES = Message(Keyword("na_values"), ", ", Keyword("text_cols"), " or ", Keyword("number_cols"))
_SCAN_IT = Message(
    'With pip install "phik-widgets[duckdb]" the analysis scans it on disk: pass it the path, without ',
    CHANGING_VALUES,
    ".",
)
FEATHER_MAGIC = (_FEATHER_1, _FEATHER_2, _ARROW_STREAM)


def _pyarrow(module: str) -> Any:
    try:
        return importlib.import_module(f"pyarrow.{module}")
    except ImportError as error:
        raise ReadError(
            'Reading Parquet or Feather needs pyarrow: pip install "phik-widgets[arrow]".'
        ) from error


def is_larger_than(path: Path, limit: int) -> bool:
    with reported_as_damaged("Parquet file"):
        return _declared_size(_pyarrow("parquet").read_metadata(path)) > limit


def read_parquet(source: bytes | Path) -> pd.DataFrame:
    parquet = _pyarrow("parquet")
    limit = limits.MAX_PARQUET_BYTES if isinstance(source, Path) else limits.MAX_UNPACKED_BYTES
    remedy = (
        _SCAN_IT if isinstance(source, Path) else "Name the file by its path, or save fewer rows or columns."
    )
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
        described = parquet.ParquetFile(file)
        limits.check_size("The unpacked Parquet file", _declared_size(described.metadata), limit, remedy)
        # A long text is stored once however many rows repeat it, so it is measured before it is spelt out.
        schema = described.schema_arrow
        texts = [field.name for field in schema if str(field.type).endswith(("string", "binary"))]
        table = parquet.ParquetFile(file, read_dictionary=texts).read()
    limits.check_size(
        "The unpacked Parquet file", sum(_text_size(table[name]) for name in texts), limit, remedy
    )
    frame: pd.DataFrame = table.cast(schema).to_pandas(date_as_object=False)
    return frame


def read_feather(content: bytes) -> pd.DataFrame:
    if content.startswith(_FEATHER_1):
        table = _pyarrow("feather").read_table(io.BytesIO(content))
    else:
        table = _read_batches(content)
    frame: pd.DataFrame = table.to_pandas(date_as_object=False)
    return frame


def _read_batches(content: bytes) -> Any:
    """Read the rows batch by batch, because they may be compressed and do not declare their size."""
    if content.startswith(_FEATHER_2):
        reader = _pyarrow("ipc").open_file(content)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = reader = _pyarrow("ipc").open_stream(content)
    kept, size = [], 0
    for batch in batches:
        size += batch.nbytes
        limits.check_size("The unpacked Feather file", size, limits.MAX_UNPACKED_BYTES)
        kept.append(batch)
    return importlib.import_module("pyarrow").Table.from_batches(kept, reader.schema)


def _declared_size(metadata: Any) -> int:
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    return sum(
        max(chunk.total_uncompressed_size, limits.BYTES_PER_VALUE * chunk.num_values) for chunk in chunks
    )


def _text_size(column: Any) -> int:
    compute = _pyarrow("compute")
    lengths = (compute.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(compute.sum(length).as_py() or 0 for length in lengths)
