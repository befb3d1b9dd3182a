"""What the user can say about a file, so that the reader need not guess it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from phik_widgets.errors import SettingError

THOUSANDS_MARKS = (",", ".", " ", "'", "")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_table`, which describes them. None leaves an option to be guessed."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | Literal[False] | None = None
    footer_rows: int | None = None
    dayfirst: bool | None = None
    na_values: tuple[str, ...] | None = None
    text_cols: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "na_values", as_texts(self.na_values))
        object.__setattr__(self, "text_cols", as_texts(self.text_cols))
        # A tab is hard to type in a shell or a text box.
        if self.delimiter in ("\\t", "tab"):
            object.__setattr__(self, "delimiter", "\t")

        self._require(
            "sheet",
            isinstance(self.sheet, str) or _is_count(self.sheet, minimum=0),
            "a sheet's name, or its position counted from 0",
        )
        self._require("encoding", _is_text_encoding(self.encoding), 'an encoding such as "utf-8" or "cp1252"')
        self._require("delimiter", _is_delimiter(self.delimiter), 'one ASCII character such as "," or ";"')
        self._require("decimal", self.decimal in (".", ","), '"." or ","')
        self._require("thousands", self.thousands in THOUSANDS_MARKS, '",", ".", " ", "\'", or "" for none')
        self._require("thousands", self.thousands != self.decimal, "different from decimal")
        self._require(
            "header_row",
            self.header_row is False or _is_count(self.header_row, minimum=1),
            "a row number counted from 1, or False for a table without column names",
        )
        self._require("footer_rows", _is_count(self.footer_rows, minimum=0), "a number of rows, 0 or more")
        self._require("dayfirst", isinstance(self.dayfirst, bool), "True or False")

    def _require(self, option: str, holds: bool, accepted: str) -> None:
        value = getattr(self, option)
        if value is not None and not holds:
            raise SettingError(f"{option} must be {accepted}, not {value!r}.")


def as_texts(values: object) -> tuple[str, ...] | None:
    """One value or several as a tuple of texts."""
    if values is None:
        return None
    if isinstance(values, dict):
        raise SettingError("na_values and text_cols take a value or a list of values, not a dict.")
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(str(value).strip() for value in several)


def _is_count(value: object, minimum: int) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= minimum


def _is_delimiter(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'


def _is_text_encoding(value: object) -> bool:
    if not isinstance(value, str):
        return False
    try:
        "a".encode(value)
    except (LookupError, ValueError):
        return False
    return True
