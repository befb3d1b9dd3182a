"""The one way from whatever the user passed, a frame or a file, to a `Source`."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from phik_widgets.data.frames import open_source
from phik_widgets.data.read_options import READER_OPTIONS, ReaderKeywords, ReadOptions
from phik_widgets.data.source import Source
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import SettingError

__all__ = ["READER_OPTIONS", "OpenedData", "ReaderKeywords", "open_table"]


@dataclass(frozen=True, eq=False)
class OpenedData:
    source: Source
    frame: Any
    """The frame that was passed or read, or a `ScannedParquet`."""
    guesses: tuple[Diagnostic, ...] = ()
    sheets: tuple[str, ...] = ()
    """The worksheets of a workbook."""
    options: ReadOptions | None = None
    """The options given, with the guesses filled in. None for a frame, and for Parquet that stays on disk."""


def open_table(data: object, options: Mapping[str, Any] = {}, name: str | None = None) -> OpenedData:
    """Open a frame, a path or a file object. `name` is what error messages call the file.

    A file is read exactly once, so it may be a pipe.
    """
    checked = ReadOptions.of(options)
    if not isinstance(data, str | os.PathLike | io.IOBase):
        if given := checked.given():
            raise SettingError(
                f"{next(iter(given))} says how to read a file, and the data is a frame already. "
                "Leave it out, or pass the file's path."
            )
        return OpenedData(open_source(data), data)
    from phik_widgets.data.reader import load_or_scan

    loaded = load_or_scan(data, checked, name)  # type: ignore[arg-type]
    return OpenedData(open_source(loaded.frame), loaded.frame, loaded.story, loaded.sheets, loaded.options)
