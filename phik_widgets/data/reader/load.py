"""The two ways in: `read_table` for a frame, `load_table` for a frame with the story of its reading."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from phik_widgets.data.read_options import READER_OPTIONS, QuotingName, ReadOptions
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, text_of
from phik_widgets.errors import PhikWarning

from .arrow_files import FEATHER_MAGIC, read_feather, read_parquet
from .columns import RawTable, type_columns
from .content import PathOrFile, fetch, is_parquet, source_name
from .delimited import read_delimited
from .encoding import check_zero_blocks, decode, normalise_lines
from .errors import ReadError, reported_as_damaged
from .excel import XLS_MAGIC, read_workbook
from .guesses import GuessLog, shown
from .json_records import is_json, read_json
from .other_text import refuse_markup
from .statistical import package_of, read_statistical
from .typed import with_options
from .unpack import ZIP_MAGIC, unpack

_GUESS_EVERYTHING = ReadOptions()
_COLUMN_OPTIONS = {"na_values", "text_cols", "number_cols", "decimal"}
_CELL_OPTIONS = _COLUMN_OPTIONS | {"thousands", "dayfirst", "date_format"}
#: The options that each kind of file has a use for.
_OPTIONS_OF = {
    "delimited text": set(READER_OPTIONS) - {"sheet"},
    "a workbook": _CELL_OPTIONS | {"sheet", "header_row", "subheader_rows", "footer_rows"},
    "JSON": _CELL_OPTIONS | {"encoding"},
    **dict.fromkeys(("Parquet", "Feather"), _COLUMN_OPTIONS),
    **dict.fromkeys(("SPSS", "Stata", "SAS"), _COLUMN_OPTIONS | {"encoding"}),
}


@dataclass(frozen=True, eq=False)
class LoadedTable:
    frame: pd.DataFrame
    story: tuple[Diagnostic, ...]
    """What was guessed or left out."""
    sheets: tuple[str, ...]
    """The worksheets of a workbook, and empty for other formats."""
    options: ReadOptions
    """The options given, with the guesses filled in. None where one did not matter or differs by column."""

    @property
    def guesses(self) -> tuple[str, ...]:
        return tuple(str(guess.text) for guess in self.story)

    @property
    def risky_guesses(self) -> tuple[str, ...]:
        return tuple(guess.text for guess in self.story if guess.is_warning)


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
    date_format: str | Mapping[str, str] | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a table from text, a workbook, JSON, Parquet, Feather, SPSS, Stata or SAS, compressed or not.

    An option left at None is guessed. The guesses are in ``frame.attrs["guesses"]``, and those that deserve a
    look are also given as a `PhikWarning`.

    Parameters
    ----------
    source : path or file object
        A path, or a binary or text file object. The format is found from the content. URLs are not fetched.
    sheet : str or int, optional
        The name of a worksheet, or its position counted from 0.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    delimiter : str, optional
        The character between fields, or "tab" or "space".
    quoting : str, optional
        "double", "single", "none", or "backslash" for double quotes that a backslash escapes.
    decimal, thousands : str, optional
        The decimal mark ("." or ",") and the mark between thousands (",", ".", " ", "'", or "" for none).
    header_row : int or False, optional
        The row with the column names, counted from 1 as in a spreadsheet, or False if there is none.
    subheader_rows : int, optional
        How many non-empty rows under the names are not data, such as question texts or units.
    footer_rows : int, optional
        How many non-empty rows at the end are not data. 0 keeps a row that looks like totals.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    na_values : list, optional
        Values that mean missing. Once given, no other spelling is taken for missing in a column of text.
    text_cols : list of str, optional
        Columns to keep as they are written, apart from padding.
    number_cols : list of str, optional
        Columns to read as numbers: "<0.5" becomes 0.5, and other text missing. Value labels give their codes.
    date_format : str or dict, optional
        How dates or times are written, in the codes of `datetime.strptime`: ``{"day": "%y-%m-%d"}``, or a
        format alone for every column that it fits.

    Returns
    -------
    pandas.DataFrame
        ``attrs["guesses"]`` has a sentence for each guess. ``attrs["saved_index"]`` names the first column if
        it holds saved row numbers, which an analysis then sets aside. ``attrs["labels"]`` has the variable
        labels or question texts by column, and ``attrs["codes"]`` the code of each value label.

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
        name = name or source_name(source)
        parts = [f"Cannot read {shown(name)}. " if name else "", text_of(error)]
        if log.guesses:
            parts.append(" This may follow from what was guessed before:")
            parts += [Message(" ", guess.text) for guess in log.guesses]
        error.args = (Message(*parts),)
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
        with _reading("Parquet", options, log):
            return with_options(read_parquet(content), options, log), ()
    if isinstance(content, bytes):
        if content.startswith(FEATHER_MAGIC):
            with _reading("Feather", options, log):
                return with_options(read_feather(content), options, log), ()
        if package := package_of(content):
            with _reading(package.name, options, log):
                return with_options(read_statistical(content, package, options, log), options, log), ()
        if content.startswith((*ZIP_MAGIC, XLS_MAGIC)):
            note_unused_options(options, "a workbook", log)
            with reported_as_damaged("workbook"):
                raw, sheets = read_workbook(content, options, log)
                return type_columns(raw, options, log), sheets
    with reported_as_damaged("file"):
        if isinstance(content, bytes):
            content = decode(content, options.encoding, log)
        check_zero_blocks(content, log)
        return type_columns(_read_text(normalise_lines(content), options, log), options, log), ()


def _reading(kind: str, options: ReadOptions, log: GuessLog) -> AbstractContextManager[None]:
    note_unused_options(options, kind, log)
    return reported_as_damaged(f"{kind} file")


def note_unused_options(options: ReadOptions, kind: str, log: GuessLog) -> None:
    """An option that does nothing for this kind of file may mean that it is not the file the user thinks."""
    for name in options.given():
        if name not in _OPTIONS_OF[kind]:
            log.note(Keyword(name), f" was ignored, because the file is {kind}.", risky=True, **{name: None})


def _read_text(text: str, options: ReadOptions, log: GuessLog) -> RawTable:
    if not text or text.isspace():
        raise ReadError("The file is empty. Save or export it again.")
    refuse_markup(text)
    if options.delimiter is None and is_json(text):
        note_unused_options(options, "JSON", log)
        return read_json(text, log)
    note_unused_options(options, "delimited text", log)
    return read_delimited(text, options, log)
