"""Take a file out of gzip, bzip2, xz or zip, and tell a workbook from a plain archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from . import limits
from .content import read_at_most
from .errors import ReadError, reported_as_damaged
from .guesses import GuessLog, listed, shown

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
PROTECTED = "The workbook is protected by a password. Save a copy without one."
_STREAMS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_TABLE_SUFFIX = re.compile(
    r"\.(csv|tsv|tab|xls[xmb]?|ods|parquet|feather|arrow|jsonl|ndjson|z?sav|por|dta|sas7bdat|xpt|gz)$",
    re.IGNORECASE,
)
#: Its parts are mostly in xl/, but need not be.
_WORKBOOK_PART = re.compile(
    r"(^|xl[/\\])workbook\.(xml|bin)$|_rels[/\\]workbook\w*\.(xml|bin)\.rels$", re.IGNORECASE
)
_MAX_LAYERS = 2


def unpack(content: bytes, log: GuessLog) -> bytes:
    """The innermost file. What still begins as a zip archive afterwards is a workbook."""
    for _ in range(_MAX_LAYERS + 1):
        with reported_as_damaged("workbook or zip archive" if content.startswith(ZIP_MAGIC) else "archive"):
            inner = _unpack_once(content, log)
        if inner is None:
            return content
        content = inner
    raise ReadError("The file is an archive inside archives. Unpack it first.")


def _unpack_once(content: bytes, log: GuessLog) -> bytes | None:
    if content.startswith(ZIP_MAGIC):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _table_in(archive, log)
    for magic, opener in _STREAMS.items():
        if re.match(magic, content):
            with opener(io.BytesIO(content)) as stream:
                return _read_unpacked(stream)
    return None


def _table_in(archive: zipfile.ZipFile, log: GuessLog) -> bytes | None:
    declared = sum(member.file_size for member in archive.infolist())
    limits.check_size("The unpacked file", declared, limits.MAX_UNPACKED_BYTES)
    names = archive.namelist()
    if any(_WORKBOOK_PART.search(name) for name in names):
        return None
    if "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype"):
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise ReadError(PROTECTED)
        return None
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ReadError("The file is a document, not a workbook. Save the table as .xlsx, .ods or CSV.")

    files = [name for name in names if not name.endswith("/") and not _is_system_file(name)]
    tables = [name for name in files if _TABLE_SUFFIX.search(name)] or files
    if not tables:
        raise ReadError("The zip archive is empty. Pack the table again.")
    if len(tables) > 1:
        raise ReadError(f"The zip archive holds several files ({listed(tables)}). Unpack it and pick one.")
    [table] = tables
    if archive.getinfo(table).flag_bits & 1:
        raise ReadError("The zip archive is protected by a password. Unpack it first.")
    if others := [name for name in files if name != table]:
        log.note(f"Read {shown(table)} from the archive, and not {listed(others)}.")
    with archive.open(table) as stream:
        return _read_unpacked(stream)


def _is_system_file(name: str) -> bool:
    return name.startswith("__MACOSX/") or PurePosixPath(name).name.startswith(".")


def _read_unpacked(stream: io.BufferedIOBase | IO[bytes]) -> bytes:
    return read_at_most(stream.read, limits.MAX_UNPACKED_BYTES, "The unpacked file")
