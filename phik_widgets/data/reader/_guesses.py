"""The record of what was guessed while one file was read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from ._options import ReadOptions


@dataclass
class GuessLog:
    lines: list[str] = field(default_factory=list)
    risky: list[str] = field(default_factory=list)
    _settled: dict[str, set[Any]] = field(default_factory=dict)
    _columns_by_remark: dict[str, list[str]] = field(default_factory=dict)
    _risky_remarks: set[str] = field(default_factory=set)

    def note(self, line: str, *, risky: bool = False) -> None:
        self.lines.append(line)
        if risky:
            self.risky.append(line)

    def note_column(self, column: str, remark: str, *, risky: bool = False) -> None:
        """Columns with the same remark share one line, so that a wide file does not bury the rest."""
        self._columns_by_remark.setdefault(remark, []).append(column)
        if risky:
            self._risky_remarks.add(remark)

    def settle(self, option: str, value: object) -> None:
        self._settled.setdefault(option, set()).add(value)

    def close(self, given: ReadOptions) -> ReadOptions:
        """Write out the column remarks, and fill in each option that took one value in the whole file."""
        for remark, columns in self._columns_by_remark.items():
            self.note(f"{listed(columns)}: {remark}", risky=remark in self._risky_remarks)
        found = {
            option: next(iter(values))
            for option, values in self._settled.items()
            if len(values) == 1 and getattr(given, option) is None
        }
        if len(self._settled.get("decimal", ())) > 1:
            found.pop("thousands", None)
        return replace(given, **found)


def shown(value: object, width: int = 60) -> str:
    """A value from the file, quoted and cut to fit in a one-line message."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(value)[: 4 * width]).split())
    return f'"{text}"' if len(text) <= width else f'"{text[: width - 1]}…"'


def listed(values: Iterable[object], most: int = 8) -> str:
    every = list(values)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(shown(value) for value in every[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
