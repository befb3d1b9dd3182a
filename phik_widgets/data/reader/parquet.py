"""Read Parquet. Its columns have types, so nothing is guessed."""

from __future__ import annotations

import importlib
import io
from pathlib import Path
from typing import Any

import pandas as pd

from phik_widgets.data.read_options import ReadOptions

from . import limits
from .columns import check_text_cols, mask_missing_numbers
from .errors import ReadError, reported_as_damaged

_BYTES_PER_VALUE = 8


def _parquet() -> Any:
    try:
        return importlib.import_module("pyarrow.parquet")
    except ImportError as error:
        raise ReadError('Reading Parquet needs pyarrow: pip install "phik-widgets[arrow]".') from error


def is_larger_than(path: Path, limit: int) -> bool:
    with reported_as_damaged("Parquet file"):
        return _declared_size(_parquet().read_metadata(path)) > limit


def read_parquet(source: bytes | Path, options: ReadOptions) -> pd.DataFrame:
    parquet = _parquet()
    limit = limits.MAX_PARQUET_BYTES if isinstance(source, Path) else limits.MAX_UNPACKED_BYTES
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
        described = parquet.ParquetFile(file)
        limits.check_size("The unpacked Parquet file", _declared_size(described.metadata), limit)
        # A long text is stored once however many rows repeat it, so it is measured before it is spelt out.
        schema = described.schema_arrow
        texts = [field.name for field in schema if str(field.type).endswith(("string", "binary"))]
        table = parquet.ParquetFile(file, read_dictionary=texts).read()
    limits.check_size("The unpacked Parquet file", sum(_text_size(table[name]) for name in texts), limit)
    frame: pd.DataFrame = table.cast(schema).to_pandas(date_as_object=False)

    if frame.empty:
        raise ReadError("The Parquet file has no rows of data. Save it again with its rows.")
    has_named_index = any(name is not None and name not in frame.columns for name in frame.index.names)
    return _with_options(frame.reset_index(drop=not has_named_index), options)


def _declared_size(metadata: Any) -> int:
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    return sum(max(chunk.total_uncompressed_size, _BYTES_PER_VALUE * chunk.num_values) for chunk in chunks)


def _text_size(column: Any) -> int:
    compute = importlib.import_module("pyarrow.compute")
    lengths = (compute.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(compute.sum(length).as_py() or 0 for length in lengths)


def _with_options(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    check_text_cols(frame, options)
    for name in options.text_cols or ():
        frame[name] = frame[name].astype(str).where(frame[name].notna())
    if options.na_values:
        for name in frame.columns:
            column = mask_missing_numbers(frame[name], options)
            frame[name] = column.mask(column.isin(options.na_values)) if column.dtype.kind == "O" else column
    return frame
