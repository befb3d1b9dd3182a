"""What the command hands to each visitor's page: a table, how to read it, and the settings."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phik_widgets import datasets
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.data.opening import OpenedData, open_table
from phik_widgets.data.reader import MAX_FILE_BYTES

FORMATS = "CSV or other delimited text, Excel, ODS, SPSS, Stata, SAS, Parquet, Feather or JSON Lines"


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a table comes from. It can be opened any number of times."""

    name: str = "car insurance (synthetic)"
    #: A path, the bytes of an upload or a pipe, or None for the built-in data.
    content: Path | bytes | None = field(default=None, repr=False)

    @classmethod
    def of(cls, file: str) -> Origin:
        path = Path(file).expanduser()
        if not path.exists() or path.is_file() or path.is_dir():
            # Resolved, because /dev/stdin is another file in each process.
            return cls(path.name or file, path.resolve() if path.exists() else path)
        with path.open("rb") as pipe:
            # One byte more, so that the reader refuses a longer stream instead of reading its start.
            return cls(path.name, pipe.read(MAX_FILE_BYTES + 1))

    @property
    def file(self) -> str | None:
        """What a script would open."""
        if self.content is None:
            return None
        return str(self.content) if isinstance(self.content, Path) else self.name

    @property
    def stem(self) -> str:
        return "car-insurance" if self.content is None else Path(self.name).stem

    def open(self, options: Mapping[str, Any]) -> OpenedData:
        if self.content is None:
            return open_table(datasets.car_insurance())
        data = io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content
        return open_table(data, options, self.name)


@dataclass(frozen=True)
class Launch:
    origin: Origin = Origin()
    reading: Mapping[str, Any] = field(default_factory=dict)
    #: For `Explorer`.
    keywords: Mapping[str, Any] = field(default_factory=dict)

    @property
    def for_any_table(self) -> dict[str, Any]:
        """The settings that name no column and no value of one. An upload starts from these."""
        general = {}
        for name, value in self.keywords.items():
            if name in DECLARATIONS and DECLARATIONS[name].names in (None, "by_column"):
                rest = value.get(..., DECLARATIONS[name].default) if isinstance(value, dict) else value
                if not isinstance(rest, list):
                    general[name] = rest
        return general
