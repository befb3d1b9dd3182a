"""Read a table from a file as people really save it, and say what had to be guessed."""

from phik_widgets.data.read_options import ReadOptions

from .content import PathOrFile
from .errors import AmbiguousFileError, ReadError
from .limits import MAX_FILE_BYTES, MAX_PARQUET_BYTES, MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .load import LoadedTable, load_table, read_table
from .scanning import load_or_scan

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_PARQUET_BYTES",
    "MAX_SHEET_CELLS",
    "MAX_UNPACKED_BYTES",
    "AmbiguousFileError",
    "LoadedTable",
    "PathOrFile",
    "ReadError",
    "ReadOptions",
    "load_or_scan",
    "load_table",
    "read_table",
]
