"""Read CSV, TSV and their kin, and account for rows that do not have the fields of the header."""

from __future__ import annotations

import csv
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import pandas as pd

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import counted

from .body import described, is_blank, trim_body, with_names
from .cells import Row, as_text
from .columns import RawTable
from .csv_parser import PlainNumbers, find_plain_numbers, parse_rows
from .delimiter import find_delimiter, head_rows, records
from .errors import ReadError
from .guesses import GuessLog, shown
from .header import find_header, rows_needed
from .number_columns import decimals_allowed
from .other_text import check_is_table
from .quotes import with_standard_quotes
from .row_names import with_row_names
from .spaced import with_plain_spacing


def read_delimited(text: str, options: ReadOptions, log: GuessLog) -> RawTable:
    delimiter, text = find_delimiter(text, options.delimiter, log)
    if options.delimiter is None and options.header_row is None:
        check_is_table(text, delimiter, log)
    if delimiter == " ":
        text = with_plain_spacing(text, log)
    text = with_standard_quotes(text, delimiter, options.quoting, log)
    head = head_rows(text, delimiter, rows_needed(options))
    header = find_header(with_row_names(head, delimiter, options.header_row, log), options, log)
    names, sample = header.names, head[header.first_data_row :]
    width = max(map(len, [names, *sample]))
    text = text[_offset_of_row(text, delimiter, header.first_data_row) :]

    plain = _plain_numbers(sample, names, width, delimiter, options)
    first_row = header.first_data_row + 1
    parsed = parse_rows(text or "\n", delimiter, width, plain, first_row)
    body = trim_body(parsed, header, options.footer_rows, log)
    _refuse_long_rows(body, names, delimiter)
    _note_short_rows(text, delimiter, parsed, body, log)
    if len(body) < len(parsed):
        body = _with_integers_restored(body, plain)
    frame = with_names(body, names, log)
    if len(parsed) < text.count("\n") + (not text.endswith("\n")):
        _note_swallowed_rows(frame, delimiter, log)

    proven = plain.decimal if plain.fractional else None
    if proven:
        log.settle("decimal", proven)
    if proven == ",":
        for name in frame.columns[body.columns.isin(plain.fractional) & (body.dtypes == "float64")]:
            log.note_column(name, "read with a decimal comma.")
    return replace(described(frame, body, header), delimiter=delimiter, proven_decimal=proven)


def _plain_numbers(
    sample: list[Row], names: Row, width: int, delimiter: str, options: ReadOptions
) -> PlainNumbers:
    # A date such as 010523 needs its leading zero.
    text_cols = {*(options.text_cols or ()), *options.date_formats}
    columns = [at for at in range(width) if not text_cols.intersection(names[at : at + 1])]
    if "" in text_cols or not text_cols.issubset(names):
        # It may be a name that is given later, such as "column 3", so any column may have to stay text.
        columns = []
    decimals = decimals_allowed(options)
    if delimiter == ",":
        return find_plain_numbers(sample, columns if "." in decimals else [], ".")
    return find_plain_numbers(sample, columns, decimals)


def _offset_of_row(text: str, delimiter: str, row: int) -> int:
    # A quoted name or title may span several lines.
    offset = 0
    for record in islice(records(text, delimiter), row):
        for _ in range(1 + sum(cell.count("\n") for cell in record)):
            offset = text.find("\n", offset) + 1 or len(text)
    return offset


def _refuse_long_rows(body: pd.DataFrame, names: Row, delimiter: str) -> None:
    if names and (beyond := [at for at in map(int, body.columns) if at >= len(names)]):
        extra = body[beyond[0]][~is_blank(body[beyond[0]])]
        raise ReadError(
            f"Row {extra.index[0]:,} has more fields than the {len(names)} of the header, such as "
            f"{shown(as_text(extra.iloc[0]))}. Put quotes around cells that contain {delimiter!r}, or "
            "set ",
            Keyword("delimiter"),
            " or ",
            Keyword("header_row"),
            ".",
        )


def _note_short_rows(
    text: str, delimiter: str, parsed: pd.DataFrame, body: pd.DataFrame, log: GuessLog
) -> None:
    width, kept = int(body.columns[-1]) + 1, body.index
    is_rectangular = '"' not in text and text.count(delimiter) == len(parsed) * (parsed.shape[1] - 1)
    if is_rectangular or not is_blank(body[width - 1]).any():
        return
    short = []
    with suppress(csv.Error):
        for number, row in enumerate(records(text, delimiter), start=parsed.index[0]):
            if len(row) < width and number in kept:
                short.append(number)
    if short:
        cause = "The file may be cut off." if short == [kept[-1]] else "Check that no cell has moved left."
        log.note(
            f"{counted(len(short), 'row')} with fewer than {width} fields, first row {short[0]:,}: "
            f"the last columns were read as missing. {cause}",
            risky=True,
        )


def _note_swallowed_rows(frame: pd.DataFrame, delimiter: str, log: GuessLog) -> None:
    """Two stray quotes make one cell of all the rows between them."""
    for name, column in frame.select_dtypes(object).items():
        for row, cell in column.items():
            if isinstance(cell, str) and "\n" in cell and _holds_rows(cell, delimiter, frame.shape[1]):
                log.note(
                    f"{shown(name)}: a quoted cell in row {row} seems to hold whole rows. Look there for a "
                    "stray quote, or set ",
                    Keyword("quoting", "none"),
                    ".",
                    risky=True,
                    quoting="none",
                )
                break


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return width > 1 and cell.count(delimiter) == cell.count("\n") * (width - 1)


def _with_integers_restored(body: pd.DataFrame, plain: PlainNumbers) -> pd.DataFrame:
    """The blanks of the rows that were left out had turned whole numbers into floats."""
    floats = [at for at in map(int, body.columns) if at in plain.whole and body[at].dtype.kind == "f"]
    return body.astype({at: "int64" for at in floats if (body[at] % 1 == 0).all()})
