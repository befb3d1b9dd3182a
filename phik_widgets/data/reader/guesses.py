"""The record of what was guessed while one file was read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from phik_widgets.data.read_options import ReadOptions
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity

ColumnOption = Literal["text_cols", "number_cols"]
_MOST_LISTED = 8
_MOST_EXAMPLES = 3


def _guess(text: str, risky: bool, options: Mapping[str, Any], columns: Sequence[str] = ()) -> Diagnostic:
    """One thing that the reader guessed or left out. `options` read the file the other way."""
    remedies = (Remedy("Read again", options),) if options else ()
    return Diagnostic("reading", tuple(columns), text, Severity.WARNING if risky else Severity.NOTE, remedies)


class _Remark(NamedTuple):
    text: str
    option: ColumnOption | None


class GuessLog:
    def __init__(self) -> None:
        self.guesses: list[Diagnostic] = []
        self._settled: dict[str, set[Any]] = {}
        self._columns_by_remark: dict[_Remark, list[str]] = {}
        self._examples: dict[_Remark, list[object]] = {}
        self._risky_remarks: set[_Remark] = set()

    def note(self, *text: str | Keyword, risky: bool = False, **options: Any) -> None:
        self.guesses.append(_guess(Message(*text), risky, options))

    def note_column(
        self,
        column: str,
        *text: str | Keyword,
        risky: bool = False,
        examples: Sequence[object] = (),
        name_in: ColumnOption | None = None,
    ) -> None:
        """Note something about a column.

        Columns with the same remark share one line, so that a wide file does not bury the rest. `examples`
        complete the sentence. With `name_in`, the remedy is to name the columns in that option, and the line
        ends by saying so.
        """
        remark = _Remark(Message(*text), name_in)
        self._examples.setdefault(remark, []).extend(examples[:_MOST_EXAMPLES])
        self._columns_by_remark.setdefault(remark, []).append(column)
        if risky:
            self._risky_remarks.add(remark)

    def settle(self, option: str, value: object) -> None:
        self._settled.setdefault(option, set()).add(value)

    def close(self, given: ReadOptions) -> ReadOptions:
        """Write out the column remarks, and fill in each option that took one value in the whole file."""
        for remark, columns in self._columns_by_remark.items():
            text = Message(f"{listed(columns)}: ", remark.text)
            options: dict[str, Any] = {}
            if examples := self._examples[remark][:_MOST_EXAMPLES]:
                text = Message(text, f" ({listed(dict.fromkeys(examples))}).")
            if remark.option:
                options[remark.option] = [*(getattr(given, remark.option) or ()), *columns]
                text = Message(text, " ", _naming_advice(remark.option, options[remark.option]))
            self.guesses.append(_guess(text, remark in self._risky_remarks, options, columns))
        found = {
            option: next(iter(values))
            for option, values in self._settled.items()
            if len(values) == 1 and getattr(given, option) is None
        }
        if len(self._settled.get("decimal", ())) > 1:
            found.pop("thousands", None)
        return replace(given, **found)


def _naming_advice(option: ColumnOption, columns: list[str]) -> str:
    effect = "keep the text as written" if option == "text_cols" else "read numbers"
    if len(columns) > _MOST_LISTED:
        return Message(f"To {effect}, name the columns in ", Keyword(option), ".")
    return Message(f"To {effect}, set ", Keyword(option, columns), ".")


def shown(value: object, width: int = 60) -> str:
    """A value from the file, quoted and cut to fit in a one-line message."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(value)[: 4 * width]).split())
    return f'"{text}"' if len(text) <= width else f'"{text[: width - 1]}…"'


def listed(values: Iterable[object], most: int = _MOST_LISTED) -> str:
    every = list(values)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(shown(value) for value in every[:most]) + rest
