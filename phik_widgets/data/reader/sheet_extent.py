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
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from . import limits
from .guesses import shown

_COLUMN = re.compile(rb"""r(?<=\sr)\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""r(?<=\sr)\s*=\s*["'][A-Za-z]*(\d+)""")
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*[^/<>]>(?!</)")
_CHUNK = 1 << 22
_OVERLAP = 256
# The record types of .xlsb, from the specification [MS-XLSB].
_ROW_RECORD, _VALUE_RECORDS = 0, range(2, 12)


CellRange = tuple[tuple[int, int], tuple[int, int]]


def measure_sheets(content: bytes) -> dict[str, list[CellRange]]:
    """The extent of each sheet, for .ods and .xlsb.

    The sheets of .xlsx are measured one by one, when they are wanted. The result is the merged cells of .ods
    by sheet, which the workbook parser does not report.
    """
    document = _OpenDocumentExtent()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name == "content.xml":
                with archive.open(name) as part:
                    document.check(part)
            elif re.fullmatch(r"(.*[/\\])?worksheets[/\\][^/\\]+\.bin", name, re.IGNORECASE):
                _check_binary_sheet(archive.read(name))
    return document.merged


class _OpenDocumentExtent:
    """Measures the sheets of an OpenDocument file.

    A row or a cell may say that it repeats a million times, which costs nothing only while it is empty.
    """

    def __init__(self) -> None:
        self.merged: dict[str, list[CellRange]] = {}
        self._sheet = ""
        self._row = self._column = self._height = self._width = self._written = self._text_size = 0
        self._row_repeats = self._repeats = 1

    def check(self, part: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._enter, self._count_text
        parser.ParseFile(part)
        self._check_sheet()
        limits.check_size("The unpacked workbook", self._text_size, limits.MAX_UNPACKED_BYTES)

    def _count_text(self, text: str) -> None:
        self._text_size += len(text.strip()) * self._repeats

    def _check_sheet(self) -> None:
        limits.check_cells(f"Sheet {shown(self._sheet)}", self._height, self._width, self._written)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._check_sheet()
            self._sheet = attributes.get("table:name", "")
            self._row = self._height = self._width = self._written = 0
        elif tag == "table:table-row":
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._row_repeats, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            across = int(attributes.get("table:number-columns-repeated", 1))
            self._column, self._repeats = self._column + across, across * self._row_repeats
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._height, self._width = self._row, max(self._width, self._column)
                self._written += 1
            if height := int(attributes.get("table:number-rows-spanned", 0)):
                top, left = self._row - 1, self._column - 1
                right = left + max(1, int(attributes.get("table:number-columns-spanned", 1))) - 1
                self.merged.setdefault(self._sheet, []).append(((top, left), (top + height - 1, right)))


def _check_binary_sheet(part: bytes) -> None:
    row = rows = columns = written = position = 0
    while position < len(part):
        kind, position = _variable_number(part, position)
        size, position = _variable_number(part, position)
        if kind == _ROW_RECORD:
            [row] = struct.unpack_from("<I", part, position)
        elif kind in _VALUE_RECORDS:
            rows, columns = max(rows, row), max(columns, *struct.unpack_from("<I", part, position))
            written += 1
        position += size
    limits.check_cells("A sheet", rows + 1, columns + 1, written)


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
    """Raise if too many cells hold something. The extent that a sheet declares, and formats, cost nothing."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (name := _part_of(archive, sheet)) is None:
            return
        rows = columns = written = 0
        with archive.open(name) as part:
            tail = b""
            while chunk := part.read(_CHUNK):
                chunk, tail = tail + chunk, chunk[-_OVERLAP:]
                cells = _CELL.findall(chunk)
                tags = b"".join(cells)
                # A cell that gives no place lies in the row that holds it.
                tags = tags if len(_COLUMN.findall(tags)) == len(cells) and b"<c>" not in chunk else chunk
                columns = max(columns, 1, *map(_column_number, set(_COLUMN.findall(tags))))
                rows = max(rows, 1, *map(int, set(_ROW.findall(tags))))
                written += len(cells) + chunk.count(b"<c>")
    limits.check_cells(f"Sheet {shown(sheet)}", rows, columns, written)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """The part of the archive that holds a sheet. None unless the workbook is .xlsx."""
    parts = {"/" + name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def links(folder: str, name: str) -> Iterator[tuple[dict[str, str], str]]:
        if listing := parts.get(posixpath.join(folder, "_rels", f"{name}.rels")):
            for link in ElementTree.fromstring(archive.read(listing)):
                yield link.attrib, posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lower()

    main = (path for link, path in links("/", "") if link["Type"].endswith("/officeDocument"))
    book = next(main, "/xl/workbook.xml")
    if book not in parts or not book.endswith(".xml"):
        return None
    sheets = ElementTree.fromstring(archive.read(parts[book])).iterfind(".//{*}sheet")
    attributes = next(element.attrib for element in sheets if element.get("name") == sheet)
    wanted = next(value for key, value in attributes.items() if key.endswith("}id"))
    return next(parts[path] for link, path in links(*posixpath.split(book)) if link["Id"] == wanted)
