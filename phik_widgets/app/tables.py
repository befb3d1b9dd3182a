"""The table that the app shows: the built-in one, a file named on the command line, or an upload."""

from __future__ import annotations

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phik_widgets import datasets
from phik_widgets.data.reader import ReadOptions, load_table

_PARQUET_MAGIC = b"PAR1"


@dataclass(frozen=True)
class Origin:
    name: str
    #: A path, the bytes of an upload, or None for the built-in data.
    content: Path | bytes | None = field(default=None, repr=False)

    @classmethod
    def of(cls, path: str | None) -> Origin:
        return cls("car insurance (synthetic)") if path is None else cls(Path(path).name, Path(path))


@dataclass(frozen=True, eq=False)
class Table:
    data: Any
    guesses: tuple[str, ...] = ()
    risky_guesses: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    #: The options that the reader used. None where no reader was involved.
    options: ReadOptions | None = None


def _is_parquet(path: Path) -> bool:
    if path.is_dir():
        return any(path.rglob("*.parquet"))
    with path.open("rb") as file:
        return file.read(len(_PARQUET_MAGIC)) == _PARQUET_MAGIC


def open_table(origin: Origin, options: ReadOptions) -> Table:
    content = origin.content
    if content is None:
        return Table(datasets.car_insurance())
    if isinstance(content, Path) and options == ReadOptions() and _is_parquet(content):
        from phik_widgets.data.lazy import scan_parquet

        if (relation := scan_parquet(content)) is not None:
            return Table(relation)
    loaded = load_table(io.BytesIO(content) if isinstance(content, bytes) else content, options, origin.name)
    return Table(loaded.frame, loaded.guesses, loaded.risky_guesses, loaded.sheets, loaded.options)
