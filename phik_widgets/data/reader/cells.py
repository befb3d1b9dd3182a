"""A column as its distinct values, so that each spelling is cleaned and parsed only once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .guesses import shown

Row = list[str]

_PADDING = " \0\t\n\r\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_PROBE_SIZE = 60
MOSTLY = 0.8
"""The share of cells that must be numbers or dates for the others to count as strays."""


def clean(text: str) -> str:
    text = text.strip(_PADDING)
    if not text.isascii():
        return unicodedata.normalize("NFC", text)
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    if text[:1] == "=" and (forced := _FORCED_TEXT.fullmatch(text)):
        return forced[1]
    return text


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, without copying all of a large text for the sake of the first few."""
    return (match[0] for match in _LINE.finditer(text))


def as_text(value: Any) -> str:
    """A cell of any type as the text a spreadsheet would show."""
    if isinstance(value, str):
        return clean(value)
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value)


def equals(cells: NDArray[Any], text: str) -> NDArray[np.bool_]:
    if cells.dtype != object:
        return np.asarray(pd.isna(cells)) if not text else np.zeros(len(cells), dtype=bool)
    codes, distinct = pd.factorize(cells)
    matches = [isinstance(value, str) and value.strip() == text for value in distinct]
    return np.array([*matches, not text], dtype=bool)[codes]


@dataclass(frozen=True)
class ColumnCells:
    name: str
    values: list[Any]
    """Cleaned texts, and the numbers and dates of formats that have types. Padding can leave repeats."""
    codes: NDArray[np.intp]
    """For each row the position of its value, or -1 where it is missing."""
    rows: pd.Index[int]
    """For each row its number in the file."""

    @classmethod
    def of(cls, name: str, column: pd.Series[Any]) -> ColumnCells:
        raw = column.to_numpy(dtype=object)
        if pd.api.types.infer_dtype(raw, skipna=True) != "string":
            # True equals 1, so the two would be counted as one value.
            raw = np.array([str(value) if isinstance(value, bool) else value for value in raw], dtype=object)
        codes, distinct = pd.factorize(raw)
        values = [clean(value) if isinstance(value, str) else value for value in distinct]
        return cls(name, values, codes, column.index).without({""})

    def without(self, spellings: Collection[Any]) -> ColumnCells:
        """The same column with these values missing."""
        if not spellings:
            return self
        kept = np.array([value not in spellings for value in self.values], dtype=bool)
        if kept.all():
            return self
        new_codes = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
        values = [value for value in self.values if value not in spellings]
        return replace(self, values=values, codes=new_codes[self.codes])

    def probe(self) -> list[Any]:
        """A few values from all over the column, to rule out a type without parsing everything."""
        return self.values[:: max(1, len(self.values) // _PROBE_SIZE)]

    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def share(self, positions: Sequence[int]) -> float:
        counts = self.counts()
        return float(counts[list(positions)].sum() / counts.sum())

    def example(self, position: int) -> str:
        row = self.rows[int(np.argmax(self.codes == position))]
        return f"{shown(self.values[position])} in row {row:,}"

    def spread(self, parsed: pd.Series[Any]) -> pd.Series[Any]:
        """The whole column, given what each distinct value stands for."""
        return parsed.reindex(self.codes).reset_index(drop=True)
