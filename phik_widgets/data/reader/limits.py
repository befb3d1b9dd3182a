"""How large a file may be."""

from __future__ import annotations

from .errors import ReadError

MAX_FILE_BYTES = 200_000_000
"""Any upload or file object, and any file on disk other than Parquet."""

MAX_UNPACKED_BYTES = 500_000_000
"""The content of a compressed file, of a workbook, or of Parquet that does not come from a path."""

MAX_PARQUET_BYTES = 4_000_000_000
"""The unpacked content of a Parquet file on disk."""

MAX_SHEET_CELLS = 30_000_000
"""Rows times columns of a sheet or of JSON records, where empty cells cost memory but no file size."""


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise ReadError(
            f"{what} is larger than the limit of {limit / 1e6:,g} MB. Save fewer rows or columns, "
            "or load the table yourself and pass the frame."
        )


def check_cells(what: str, rows: int, columns: int, limit: int) -> None:
    if rows * columns > limit:
        raise ReadError(
            f"{what} spans {rows:,} rows and {columns:,} columns, more than the limit of {limit:,} cells. "
            "Delete stray cells and unused rows and columns, or save a part of the table."
        )
