"""Read one sheet of an Excel or OpenDocument workbook."""

from __future__ import annotations

import io
import re
from typing import Any

import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import counted, suggestion

from .body import described, trim_body, with_names
from .cells import as_text
from .columns import RawTable
from .errors import ReadError
from .guesses import GuessLog, listed, shown
from .header import find_header, rows_needed
from .number_columns import EXACT_FLOAT_LIMIT
from .sheet_extent import CellRange, check_extent, measure_sheets
from .unpack import PROTECTED, ZIP_MAGIC

XLS_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
#: The stream of an encrypted .xlsx, or the FilePass record that follows the start of an encrypted .xls.
_ENCRYPTED = re.compile(
    "EncryptedPackage".encode("utf-16-le") + rb"|\x09\x08\x10\0\0\x06\x05\0.{12}(\x86\0\0\0)?\x2f\0",
    re.DOTALL,
)
_FRONT_MATTER = re.compile(r"notes?|read ?me|cover|info|about|contents|instructions|metadata", re.IGNORECASE)


def read_workbook(content: bytes, options: ReadOptions, log: GuessLog) -> tuple[RawTable, tuple[str, ...]]:
    """The table, and the names of all the worksheets."""
    merged = measure_sheets(content) if content.startswith(ZIP_MAGIC) else {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        if isinstance(error, PasswordError) or _ENCRYPTED.search(content):
            raise ReadError(PROTECTED) from error
        raise
    worksheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = tuple(sheet.name for sheet in worksheets)
    if options.sheet is None:
        visible = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
        sheet = _first_table(workbook, content, visible)
        log.settle("sheet", sheet.name)
        if others := [name for name in names if name != sheet.name]:
            remark = Message(
                f"Read sheet {shown(sheet.name)}, and not {listed(others)}. Set ",
                Keyword("sheet"),
                " to choose another.",
            )
            log.note(remark, risky=sheet.name != visible[0])
    else:
        sheet = _load(workbook, content, _named(options.sheet, names))
    if not sheet.height:
        raise ReadError(
            f"Sheet {shown(sheet.name)} is empty. Choose a sheet with a table from {listed(names)}."
        )
    return _read_sheet(sheet, sheet.merged_cell_ranges or merged.get(sheet.name, []), options, log), names


def _load(workbook: CalamineWorkbook, content: bytes, name: str) -> CalamineSheet:
    if content.startswith(ZIP_MAGIC):
        check_extent(content, name)
    return workbook.get_sheet_by_name(name)


def _named(wanted: str | int, names: tuple[str, ...]) -> str:
    if wanted in names:
        return str(wanted)
    # A command line gives a position as text.
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise ReadError(f"The workbook has no sheet {wanted!r}, only {listed(names)}.{suggestion(wanted, names)}")


def _first_table(workbook: CalamineWorkbook, content: bytes, visible: list[str]) -> CalamineSheet:
    fallback = None
    for name in sorted(visible, key=lambda name: bool(_FRONT_MATTER.fullmatch(name))):
        sheet = _load(workbook, content, name)
        if sheet.height > 1 and sheet.width > 1:
            return sheet
        if fallback is None or sheet.height > fallback.height:
            fallback = sheet
    if fallback is None:
        raise ReadError(
            "The workbook has no visible worksheet. Set ", Keyword("sheet"), " to read a hidden one."
        )
    return fallback


def _read_sheet(
    sheet: CalamineSheet, merged: list[CellRange], options: ReadOptions, log: GuessLog
) -> RawTable:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    _fill_merged_cells(rows, merged, log)
    top, left = sheet.start or (0, 0)
    head = [[as_text(cell) for cell in row[left:]] for row in rows[: top + rows_needed(options)]]
    header = find_header(head, options, log)

    data = [row[left:] for row in rows[header.first_data_row :]] if left else rows[header.first_data_row :]
    numbers = range(header.first_data_row + 1, len(rows) + 1)
    body = pd.DataFrame(data, index=numbers, columns=range(len(head[0])), dtype=object)
    body = trim_body(body, header, options.footer_rows, log)
    frame = pd.DataFrame(
        {name: narrowed(column) for name, column in with_names(body, header.names, log).items()}
    )
    return described(frame, body, header)


def _fill_merged_cells(rows: list[list[Any]], merged: list[CellRange], log: GuessLog) -> None:
    """A cell merged over several rows applies to all of them, but only the first holds its value."""
    filled = 0
    for (top, left), (bottom, right) in merged:
        if left == right and top < min(bottom, len(rows) - 1) and left < len(rows[top]):
            filled += 1
            for row in rows[top + 1 : bottom + 1]:
                # pandas writes spans that are too long into .ods.
                if row[left] not in ("", rows[top][left]):
                    break
                row[left] = rows[top][left]
    if filled:
        log.note(f"Repeated the value of {counted(filled, 'merged cell')} in each row it covers.")


def narrowed(column: pd.Series[Any]) -> pd.Series[Any]:
    """A column of numeric cells as numbers. A workbook stores 3 as 3.0."""
    column = column.mask(column == "")
    if pd.api.types.infer_dtype(column, skipna=True) not in ("floating", "integer", "mixed-integer-float"):
        return column
    numbers = column.astype("float64")
    is_whole = (numbers % 1 == 0).all() and numbers.abs().max() < EXACT_FLOAT_LIMIT
    return numbers.astype("int64") if is_whole else numbers
