"""Measure the sheets of a workbook before they are loaded.

The workbook parser allocates the whole rectangle around the cells, and aborts the process if it cannot. One
cell in the far corner of a tiny file is enough for that.
"""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from . import limits
from .guesses import shown

_DECLARED = re.compile(rb"""dimension\s+ref=["'](?:\w+:)?([A-Z]+)(\d+)""")
_COLUMN = re.compile(rb"""r(?<=\sr)\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""r(?<=\sr)\s*=\s*["'][A-Za-z]*(\d+)""")
_CHUNK = 1 << 22
_OVERLAP = 64
# The record types of .xlsb, from the specification [MS-XLSB].
_ROW_RECORD, _CELL_RECORDS, _DIMENSION_RECORD = 0, range(1, 12), 148


CellRange = tuple[tuple[int, int], tuple[int, int]]


def measure_sheets(content: bytes) -> dict[str, list[CellRange]]:
    """For .ods and .xlsb. The sheets of .xlsx are measured one by one, when they are wanted.

    The result is the merged cells of .ods by sheet, which the workbook parser does not report.
    """
    document = _OpenDocumentExtent()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name == "content.xml":
                with archive.open(name) as part:
                    document.check(part)
            elif re.fullmatch(r"xl/worksheets/[^/]+\.bin", name, re.IGNORECASE):
                _check_binary_sheet(archive.read(name))
    return document.merged


class _OpenDocumentExtent:
    """A row or a cell may say that it repeats a million times, which costs nothing only while it is empty."""

    def __init__(self) -> None:
        self.merged: dict[str, list[CellRange]] = {}
        self._sheet = ""
        self._row = self._column = self._width = 0

    def check(self, part: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.ParseFile(part)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._sheet, self._row, self._width = attributes.get("table:name", ""), 0, 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._width = max(self._width, self._column)
                if self._row * self._width > limits.MAX_SHEET_CELLS:
                    sheet = f"Sheet {shown(self._sheet)}"
                    limits.check_cells(sheet, self._row, self._width, limits.MAX_SHEET_CELLS)
            if height := int(attributes.get("table:number-rows-spanned", 0)):
                top, left = self._row - 1, self._column - 1
                right = left + max(1, int(attributes.get("table:number-columns-spanned", 1))) - 1
                self.merged.setdefault(self._sheet, []).append(((top, left), (top + height - 1, right)))


def _check_binary_sheet(part: bytes) -> None:
    rows = columns = position = 0
    while position < len(part):
        kind, position = _variable_number(part, position)
        size, position = _variable_number(part, position)
        if kind == _ROW_RECORD:
            rows = max(rows, struct.unpack_from("<I", part, position)[0])
        elif kind in _CELL_RECORDS:
            columns = max(columns, struct.unpack_from("<I", part, position)[0])
        elif kind == _DIMENSION_RECORD:
            last_row, last_column = struct.unpack_from("<4xI4xI", part, position)
            rows, columns = max(rows, last_row), max(columns, last_column)
        position += size
    limits.check_cells("A sheet", rows + 1, columns + 1, limits.MAX_SHEET_CELLS)


def _variable_number(part: bytes, position: int) -> tuple[int, int]:
    """A number in groups of seven bits, lowest first, and the position after it."""
    number = 0
    for shift in range(0, 28, 7):
        byte = part[position]
        number, position = number | (byte & 0x7F) << shift, position + 1
        if byte < 0x80:
            break
    return number, position


def check_extent(content: bytes, sheet: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            _check_xml_sheet(archive, sheet)


def _check_xml_sheet(archive: zipfile.ZipFile, sheet: str) -> None:
    with archive.open(_part_of(archive, sheet)) as part:
        rows = columns = 1
        tail = b""
        while chunk := part.read(_CHUNK):
            if not tail and (declared := _DECLARED.search(chunk)):
                columns, rows = _column_number(declared[1]), int(declared[2])
            # The declared extent may be missing or wrong, so the cells are measured as well.
            chunk, tail = tail + chunk, chunk[-_OVERLAP:]
            columns = max(columns, 1, *map(_column_number, set(_COLUMN.findall(chunk))))
            rows = max(rows, 1, *map(int, set(_ROW.findall(chunk))))
            limits.check_cells(f"Sheet {shown(sheet)}", rows, columns, limits.MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    attributes = next(element.attrib for element in sheets if element.get("name") == sheet)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").lower()
    return next(name for name in archive.namelist() if name.lower() == path)
