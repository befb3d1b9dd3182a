"""How large a file may be."""

from __future__ import annotations

from .errors import ReadError, TooLargeError

MAX_FILE_BYTES = 200_000_000
"""Any upload or file object, and any file on disk other than Parquet."""

MAX_UNPACKED_BYTES = 500_000_000
"""The content of a compressed file, of a workbook, or of a format that packs its values.

Parquet on disk that is larger is scanned, where DuckDB is installed.
"""

MAX_PARQUET_BYTES = 4_000_000_000
"""The unpacked content of a Parquet file on disk."""

MAX_SHEET_CELLS = 30_000_000
"""Rows times columns of a sheet or of JSON records, where empty cells cost memory but no file size."""

MAX_SPARSE_CELLS = 4_000_000
"""The same for a sheet that is almost empty, as one far cell makes it. Each cell takes 90 bytes."""

_CELLS_PER_WRITTEN = 50
BYTES_PER_VALUE = 8
_SAVE_LESS = "Save fewer rows or columns, or load the table yourself and pass the frame."


def check_size(what: str, size: int, limit: int, remedy: str = _SAVE_LESS) -> None:
    if size > limit:
        raise TooLargeError(f"{what} is larger than the limit of {limit / 1e6:,g} MB. ", remedy)


def check_cells(what: str, rows: int, columns: int, written: int = MAX_SHEET_CELLS) -> None:
    """Raise if the table has too many cells.

    `written` is how many cells the file spells out. Each of the others costs as much memory.
    """
    limit = min(MAX_SHEET_CELLS, max(MAX_SPARSE_CELLS, _CELLS_PER_WRITTEN * written))
    if rows * columns > limit:
        raise ReadError(
            f"{what} spans {rows:,} rows and {columns:,} columns, more than the limit of {limit:,} cells"
            f"{' for one with so few values' if limit < MAX_SHEET_CELLS else ''}. "
            "Delete stray cells and unused rows and columns, or save a part of the table."
        )
