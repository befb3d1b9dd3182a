"""Read a table from a file as people really save it, and say what had to be guessed."""

from .errors import AmbiguousFileError, ReadError
from .limits import MAX_FILE_BYTES, MAX_PARQUET_BYTES, MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from .guesses import Guess
from .load import LoadedTable, load_table, read_table
from phik_widgets.data.read_options import ReadOptions
from .content import PathOrFile

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_PARQUET_BYTES",
    "MAX_SHEET_CELLS",
    "MAX_UNPACKED_BYTES",
    "AmbiguousFileError",
    "Guess",
    "LoadedTable",
    "ReadError",
    "ReadOptions",
    "PathOrFile",
    "load_table",
    "read_table",
]
