"""Read a table from a file as people really save it, and say what had to be guessed."""

from ._errors import AmbiguousFileError, ReadError
from ._limits import MAX_FILE_BYTES, MAX_PARQUET_BYTES, MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from ._load import LoadedTable, load_table, read_table
from ._options import ReadOptions
from ._source import Source

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_PARQUET_BYTES",
    "MAX_SHEET_CELLS",
    "MAX_UNPACKED_BYTES",
    "AmbiguousFileError",
    "LoadedTable",
    "ReadError",
    "ReadOptions",
    "Source",
    "load_table",
    "read_table",
]
