"""The two ways in: `read_table` for a frame, `load_table` for a frame with the story of its reading."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from phik_widgets.data.read_options import READER_OPTIONS, QuotingName, ReadOptions
from phik_widgets.errors import PhikWarning

from .columns import RawTable, type_columns
from .content import PathOrFile, fetch, is_parquet, source_name
from .delimited import read_delimited
from .encoding import FORMATS_READ, decode, normalise_lines
from .errors import ReadError, reported_as_damaged
from .excel import XLS_MAGIC, read_workbook
from .guesses import Guess, GuessLog, shown
from .json_records import is_json, read_json
from .parquet import read_parquet
from .unpack import ZIP_MAGIC, unpack

_GUESS_EVERYTHING = ReadOptions()
_COLUMN_OPTIONS = {"na_values", "text_cols", "number_cols"}
_CELL_OPTIONS = _COLUMN_OPTIONS | {"decimal", "thousands", "dayfirst"}
_OPTIONS_OF = {"Parquet": _COLUMN_OPTIONS}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class LoadedTable:
    frame: pd.DataFrame
    story: tuple[Guess, ...]
    """What was guessed or left out."""
    sheets: tuple[str, ...]
    """The worksheets of a workbook, and empty for other formats."""
    options: ReadOptions
    """The options given, with the guesses filled in. None where one did not matter or differs by column."""

    @property
    def guesses(self) -> tuple[str, ...]:
        return tuple(guess.text for guess in self.story)

    @property
    def risky_guesses(self) -> tuple[str, ...]:
        return tuple(guess.text for guess in self.story if guess.risky)


def read_table(
    source: PathOrFile,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    quoting: QuotingName | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header_row: int | Literal[False] | None = None,
    subheader_rows: int | None = None,
    footer_rows: int | None = None,
    dayfirst: bool | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    text_cols: str | Iterable[str] | None = None,
    number_cols: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or JSON Lines file, compressed or not.

    An option left at None is guessed. The guesses are in ``frame.attrs["guesses"]``, and those that deserve a
    look are also given as a `PhikWarning`.

    Parameters
    ----------
    source
        A path, or a binary or text file object. The format is found from the content. URLs are not fetched.
    sheet
        The name of a worksheet, or its position counted from 0.
    encoding
        The encoding of a text file, such as "cp1250".
    delimiter
        The character between fields.
    decimal, thousands
        The decimal mark ("." or ",") and the mark between thousands (",", ".", " ", "'", or "" for none).
    header_row
        The row with the column names, counted from 1 as in a spreadsheet, or False if there is none.
    footer_rows
        How many non-empty rows at the end are not data. 0 keeps a row that looks like totals.
    dayfirst
        Whether 01/02/2024 is the first of February.
    na_values
        Values that mean missing. Once given, no other spelling is taken for missing in a column of text.
    text_cols
        Columns to keep as they are written, apart from padding.

    Raises
    ------
    AmbiguousFileError
        If the file can be read in two ways. Its ``option`` names the option to set.
    ReadError
        If the file is empty, damaged, too large or not a table.

    Examples
    --------
    >>> import io
    >>> read_table(io.StringIO("zip;price\\n01234;1.250,50 €\\n")).to_dict("records")
    [{'zip': '01234', 'price': 1250.5}]
    """
    keywords = locals()
    loaded = load_table(source, ReadOptions(**{name: keywords[name] for name in READER_OPTIONS}))
    for guess in loaded.risky_guesses:
        warnings.warn(guess, PhikWarning, stacklevel=2)
    return loaded.frame


def load_table(
    source: PathOrFile, options: ReadOptions = _GUESS_EVERYTHING, name: str | None = None
) -> LoadedTable:
    """Read a file as `read_table` does, without warnings. `name` is what error messages call the file."""
    log = GuessLog()
    try:
        frame, sheets = _read(fetch(source), options, log)
    except ReadError as error:
        if name := name or source_name(source):
            error.args = (f"Cannot read {shown(name)}. {error}",)
        raise
    used = log.close(options)
    loaded = LoadedTable(frame, tuple(log.guesses), sheets, used)
    frame.attrs["guesses"] = loaded.guesses
    return loaded


def _read(
    content: bytes | str | Path, options: ReadOptions, log: GuessLog
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    if isinstance(content, bytes):
        content = unpack(content, log)
    if isinstance(content, Path) or (isinstance(content, bytes) and is_parquet(content)):
        with reported_as_damaged("Parquet file"):
            return read_parquet(content, options), ()
    if isinstance(content, bytes) and content.startswith((*ZIP_MAGIC, XLS_MAGIC)):
        with reported_as_damaged("workbook"):
            raw, sheets = read_workbook(content, options, log)
            return type_columns(raw, options, log), sheets
    with reported_as_damaged("file"):
        if isinstance(content, bytes):
            content = decode(content, options.encoding, log)
        return type_columns(_read_text(normalise_lines(content), options, log), options, log), ()


def note_unused_options(options: ReadOptions, kind: str, log: GuessLog) -> None:
    """An option that does nothing for this kind of file may mean that it is not the file the user thinks."""
    for name in options.given():
        if name not in _OPTIONS_OF[kind]:
            log.note(f"{name} was ignored, because the file is {kind}.", risky=True, **{name: None})


def _read_text(text: str, options: ReadOptions, log: GuessLog) -> RawTable:
    if not text or text.isspace():
        raise ReadError("The file is empty. Save or export it again.")
    if _MARKUP.match(text):
        raise ReadError(
            f"The file is a web page or XML, whatever its name says. Save the table as {FORMATS_READ}."
        )
    if options.delimiter is None and is_json(text):
        return read_json(text, log)
    return read_delimited(text, options, log)
