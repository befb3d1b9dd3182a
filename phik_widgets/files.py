"""The one way to write a file: whole or not at all, and never over a file of another kind."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import stat
import uuid
from pathlib import Path
from typing import NamedTuple

from phik_widgets.errors import SettingError


class FileKind(NamedTuple):
    """Something that this package writes."""

    noun: str
    format: str
    #: The usual one first.
    endings: tuple[str, ...]
    #: Matches the start of such a file, from any release. The reader takes none of them for a table.
    start: re.Pattern[str]


REPORT = FileKind("report", "HTML", (".html", ".htm"), re.compile(r"\s*<(!doctype\s+html|html)\b", re.I))
SETTINGS = FileKind(
    "settings file", "JSON", (".json",), re.compile(r'\s*\{[^{\[]*"format"\s*:\s*"phik-widgets-settings"')
)

#: Endings that promise a format. Any other, such as .txt or .tmp, or none, is the caller's to choose.
_FORMAT_ENDING = re.compile(
    r"""\.(
        csv|tsv|tab|psv|json|jsonl|ndjson|xml|xls[xmb]?|ods|parquet|pq|feather|arrow|ipc|orc|avro
      | z?sav|por|dta|sas7bdat|xpt|rds|rda|rdata|pkl|pickle|np[yz]|h5|hdf5|db|sqlite|duckdb
      | pdf|docx?|odt|rtf|pptx?|odp|epub|html?|md|tex|ipynb|py|r|sql
      | png|jpe?g|gif|svg|webp|tiff?|bmp|eps|ps|zip|gz|bz2|xz|zst|tar|7z
    )""",
    re.VERBOSE,
)
_START_LETTERS = 4096
#: A few words on one line, or an empty object: too little to be a table or a document.
_PLACEHOLDER = re.compile(r"([^\n{\[]{0,80}|\{\})\s*")


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a pipe, a device or this process's own output, which must not be replaced."""
    try:
        found = Path(path).stat()
    except OSError:
        return False
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(found, os.fstat(descriptor)):
                return True
    return not stat.S_ISREG(found.st_mode) and not stat.S_ISDIR(found.st_mode)


def _holds_another_kind(file: Path, kind: FileKind) -> bool:
    if not file.is_file():
        return False
    with file.open(encoding="utf-8-sig", errors="replace") as opened:
        start = opened.read(_START_LETTERS)
    if file.suffix.lower() in kind.endings and _PLACEHOLDER.fullmatch(start):
        return False
    # An empty file, such as `tempfile` makes, has nothing to lose.
    return bool(start) and not kind.start.match(start)


def check_destination(path: str | os.PathLike[str], kind: FileKind, data: object = None) -> None:
    """Refuse a path that holds a file of another kind, or whose ending promises another format.

    Writing checks this too. Call it first where the work is long, with the `data` that will be read.
    """
    file = Path(path)
    if is_stream(file):
        return
    if _holds_another_kind(file, kind):
        is_input = isinstance(data, str | os.PathLike) and Path(data).exists() and file.samefile(data)
        what = "the data file itself" if is_input else f"there already and is not a {kind.noun}"
        raise SettingError(
            f"{file} is {what}, so it was left as it is. "
            f"Give the {kind.noun} a name of its own that ends in {kind.endings[0]}."
        )
    ending = file.suffix.lower()
    if ending not in kind.endings and _FORMAT_ENDING.fullmatch(ending):
        to_pdf = " Your browser can print it as a PDF." if kind is REPORT and ending == ".pdf" else ""
        raise SettingError(
            f"A {kind.noun} is {kind.format}, so it cannot be written as {file.name}. "
            f"Name it {file.stem}{kind.endings[0]}.{to_pdf}"
        )


def write_atomically(path: str | os.PathLike[str], text: str, kind: FileKind) -> None:
    """Write the text so that a crash leaves either the old file or the new one."""
    check_destination(path, kind)
    if is_stream(path):
        with Path(path).open("a", encoding="utf-8", errors="backslashreplace") as stream:
            stream.write(text)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)
