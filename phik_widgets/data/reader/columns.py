"""Give each column its type. Columns that leave the decimal mark or the date order open follow the others."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.data.missing import as_floats
from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import suggestion
from phik_widgets.variables import Variable, describe

from .cells import MOSTLY, ColumnCells
from .date_columns import (
    DateColumn,
    find_dates,
    read_dates,
    read_durations,
    read_in_format,
    read_iso_dates,
    read_uniform_dates,
)
from .errors import ReadError
from .guesses import GuessLog, shown
from .labels import note_near_duplicates, read_booleans, read_labels, with_twins_merged
from .likeness import YEARS
from .missing import missing_among_numbers, missing_among_text, note_missing_among_numbers
from .number_columns import NumberColumn, find_numbers, force_numbers, read_numbers
from .number_lookalikes import holds_code_lists, is_code_column

_DATE_NAME = re.compile(r"(?<![a-z])(date|day|datum|fecha|dob|timestamp)(?![a-z])", re.IGNORECASE)
_SERIALS_1954_TO_2064 = (20_000, 60_000)


@dataclass(frozen=True)
class RawTable:
    """The data rows under their final names, indexed by row number. Columns of objects still need a type."""

    frame: pd.DataFrame
    delimiter: str | None = None
    proven_decimal: str | None = None
    """The decimal mark of the columns that were parsed as numbers already."""
    starts_unnamed: bool = False
    labels: dict[str, str] = field(default_factory=dict)


def type_columns(raw: RawTable, options: ReadOptions, log: GuessLog) -> pd.DataFrame:
    check_named_columns(raw.frame, options)
    stated = _in_stated_formats(raw.frame, options, log)
    found = {
        str(name): stated[name]
        if name in stated
        else _examine(str(name), column, options, raw.delimiter, log)
        for name, column in raw.frame.items()
    }
    decimals = {column.proven_decimal for column in found.values() if isinstance(column, NumberColumn)}
    file_decimals = {mark for mark in (*decimals, raw.proven_decimal) if mark}
    orders = (column.proven_order for column in found.values() if isinstance(column, DateColumn))
    file_orders = {order for order in orders if order}

    typed = {}
    for name, column in found.items():
        if isinstance(column, NumberColumn):
            numbers = read_numbers(column, file_decimals, raw.delimiter, log)
            typed[name] = read_labels(column.cells) if numbers is None else numbers
        elif isinstance(column, DateColumn):
            typed[name] = read_dates(column, options.dayfirst, file_orders, log)
        else:
            typed[name] = column
        typed[name] = mask_missing_numbers(typed[name], options)
        _note_serial_dates(name, typed[name], log)
    frame = pd.DataFrame(typed)
    describe(frame, (Variable(name, label) for name, label in raw.labels.items()))
    if raw.starts_unnamed and _is_row_index(frame.iloc[:, 0]):
        frame.attrs["saved_index"] = frame.columns[0]
    return frame


def _is_row_index(column: pd.Series[Any]) -> bool:
    """Whether these are row numbers, also after filtering, shuffling or joining tables.

    Years are worth analysing.
    """
    if column.dtype.kind != "i" or column.min() < 0 or (column.min() in YEARS and column.max() in YEARS):
        return False
    return column.is_unique or bool((column.diff() == 1).mean() >= MOSTLY)


def check_named_columns(frame: pd.DataFrame, options: ReadOptions) -> None:
    named = {"text_cols": options.text_cols, "number_cols": options.number_cols}
    for option, names in {**named, "date_format": options.date_formats.keys() - {""}}.items():
        for name in names or ():
            if name not in frame.columns:
                raise ReadError(
                    Keyword(option),
                    f" names {shown(name)}, which is no column.{suggestion(name, frame.columns)}",
                )


def mask_missing_numbers(column: pd.Series[Any], options: ReadOptions) -> pd.Series[Any]:
    """Apply na_values by value, so that -999 also covers -999.0."""
    if column.dtype.kind not in "iuf" or not options.na_values:
        return column
    numbers = []
    for spelling in options.na_values:
        with suppress(ValueError):
            numbers.append(float(spelling.replace(options.decimal or ".", ".")))
    if column.dtype == "float32":
        numbers = as_floats(numbers, np.float32)
    return column.mask(column.isin(numbers))


def _in_stated_formats(
    frame: pd.DataFrame, options: ReadOptions, log: GuessLog
) -> dict[Hashable, pd.Series[Any]]:
    """A format that names no column is for each column that it fits."""
    formats, stated = options.date_formats, {}
    taken = {*(options.text_cols or ()), *(options.number_cols or ())}
    for name, column in frame.items():
        if name not in taken and (layout := formats.get(str(name)) or formats.get("")):
            cells = ColumnCells.of(str(name), column).without(set(options.na_values or ()))
            missing = missing_among_numbers(cells)
            cells = cells.without(missing)
            if cells.values and (read := read_in_format(cells, layout, name in formats, log)) is not None:
                note_missing_among_numbers(str(name), missing, log)
                stated[name] = read
    if "" in formats and stated.keys() <= formats.keys():
        fault = f" {shown(formats[''])} fits no whole column. Name one to see what does not fit it."
        raise ReadError(Keyword("date_format"), fault)
    return stated


def _examine(
    name: str, column: pd.Series[Any], options: ReadOptions, delimiter: str | None, log: GuessLog
) -> pd.Series[Any] | NumberColumn | DateColumn:
    is_text = name in (options.text_cols or ())
    if column.dtype.kind in "iufb" and not is_text:
        return column.reset_index(drop=True)
    is_number = name in (options.number_cols or ())
    if (
        not (is_text or is_number or options.na_values)
        and (moments := read_uniform_dates(column)) is not None
    ):
        return moments
    cells = ColumnCells.of(name, column).without(set(options.na_values or ()))
    if is_text:
        return read_labels(cells)
    if is_number:
        return force_numbers(cells, options, log)

    suspects = missing_among_numbers(cells)
    typed = _find_type(cells.without(suspects), options, delimiter, log)
    if typed is not None:
        note_missing_among_numbers(name, suspects, log)
        return typed
    if options.na_values is None:
        cells = cells.without(missing_among_text(cells, suspects, log))
    cells = with_twins_merged(cells, log)
    note_near_duplicates(cells, log)
    return read_labels(cells)


def _find_type(
    cells: ColumnCells, options: ReadOptions, delimiter: str | None, log: GuessLog
) -> pd.Series[Any] | NumberColumn | DateColumn | None:
    if not cells.values:
        return None
    if is_code_column(cells):
        log.note_column(cells.name, "kept as text, because of leading zeros.")
        return read_labels(cells)
    if holds_code_lists(cells, options, delimiter, log):
        return read_labels(cells)
    if (truths := read_booleans(cells)) is not None:
        return truths
    if (moments := read_iso_dates(cells, log)) is not None:
        return moments
    if (durations := read_durations(cells, log)) is not None:
        return durations
    return find_dates(cells, log) or find_numbers(cells, options, log)


def _note_serial_dates(name: str, column: pd.Series[Any], log: GuessLog) -> None:
    low, high = _SERIALS_1954_TO_2064
    if column.dtype.kind in "if" and _DATE_NAME.search(name) and low <= column.min() <= column.max() <= high:
        remark = "kept as numbers, though they may be a spreadsheet's dates. If so, format them as dates."
        log.note_column(name, remark, risky=True)
