"""Measure a sheet of an .xlsx workbook before it is loaded.

The workbook parser allocates the whole rectangle around the cells, and aborts the process if it cannot. One
cell in the far corner of a tiny file is enough for that.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from . import limits
from .guesses import shown

_DECLARED = re.compile(rb"""dimension\s+ref=["'](?:\w+:)?([A-Z]+)(\d+)""")
_COLUMN = re.compile(rb"""r(?<=\sr)\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""r(?<=\sr)\s*=\s*["'][A-Za-z]*(\d+)""")
_CHUNK = 1 << 22
_OVERLAP = 64


def check_extent(content: bytes, sheet: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open(_part_of(archive, sheet)) as part:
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
