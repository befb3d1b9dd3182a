"""Get the content of a path or a file object, within the size limit."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, AnyStr, TypeAlias

from . import limits
from .errors import ReadError

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

PARQUET_MAGIC = b"PAR1"
_URL = re.compile(r"\s*[A-Za-z][A-Za-z0-9+.-]+://")
_CHUNK = 1 << 22


def source_name(source: PathOrFile) -> str | None:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(path).name if isinstance(path, str | os.PathLike) else None


def fetch(source: PathOrFile) -> bytes | str | Path:
    """The bytes or the text of the source. A Parquet file on disk stays a path: it need not be held twice."""
    if isinstance(source, str) and _URL.match(source):
        raise ReadError("This is a URL, and URLs are not fetched. Download the file and pass its path.")
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(
            f"Expected a path or a file object, not {type(source).__name__}. Wrap bytes in io.BytesIO."
        )
    try:
        if isinstance(source, str | os.PathLike):
            return _fetch_path(Path(source).expanduser())
        read: Callable[[int], Any] = source.read
        content: bytes | str = read_at_most(read, limits.MAX_FILE_BYTES, "The file")
        return content
    except (FileNotFoundError, ReadError):
        raise
    except UnicodeError as error:
        raise ReadError(
            'The file was opened with the wrong encoding. Open it with mode "rb", or pass its path.'
        ) from error
    except Exception as error:
        # A file object can be anything, such as a gzip stream that ends early.
        raise ReadError(f"The file cannot be read ({error}). Pass one file that you may read.") from error


def _fetch_path(path: Path) -> bytes | str | Path:
    if is_parquet_file(path):
        return path
    with path.open("rb") as file:
        limits.check_size("The file", path.stat().st_size, limits.MAX_FILE_BYTES)
        return read_at_most(file.read, limits.MAX_FILE_BYTES, "The file")


def is_parquet_file(path: Path) -> bool:
    # Looking into a pipe would use up its first rows.
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return is_parquet(file.read(8))


def is_parquet(start: bytes) -> bool:
    # A text file may begin with a column named PAR1; in Parquet a binary page header or footer follows.
    return start.startswith(PARQUET_MAGIC) and any(byte < 9 or 13 < byte < 32 for byte in start[4:8])


def read_at_most(read: Callable[[int], AnyStr], limit: int, what: str) -> AnyStr:
    """All bytes or text of a stream, refused as soon as it passes the limit."""
    chunks, size = [], 0
    while chunk := read(_CHUNK):
        size += len(chunk)
        limits.check_size(what, size, limit)
        chunks.append(chunk)
    # The last read gave an empty bytes or str, whichever the stream holds.
    return chunk.join(chunks)
