"""Shows what the reader guessed about a file, and takes the user's corrections."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import ipywidgets as w

from phik_widgets.app.tables import Table
from phik_widgets.data.reader import ReadOptions
from phik_widgets.display.text import escaped
from phik_widgets.errors import SettingError
from phik_widgets.widgets.boxes import box, button, caption, show, styled

_GUESS = ("guess", None)
_CHOICES: dict[str, tuple[str, list[tuple[str, Any]]]] = {
    "sheet": ("Sheet", []),
    "decimal": ("Decimal mark", [("point (1.5)", "."), ("comma (1,5)", ",")]),
    "thousands": (
        "Thousands",
        [("comma", ","), ("point", "."), ("space", " "), ("apostrophe", "'"), ("none", "")],
    ),
    "dayfirst": ("Dates", [("day first", True), ("month first", False)]),
}
_TEXTS = {
    "delimiter": ("Delimiter", 'One character, or "tab".'),
    "encoding": ("Encoding", "Such as utf-8 or cp1250."),
    "header_row": ("Header row", "Counted from 1; 0 if there is none."),
    "footer_rows": ("Footer rows", "Rows at the end that are not data."),
    "na_values": ("Missing values", "Separated by |."),
    "text_cols": ("Text columns", "Kept as written. Separated by |."),
}
_HINTS = {
    "sheet": "The worksheet to read.",
    "decimal": "Between the whole part and the fraction.",
    "thousands": "Between groups of three digits.",
    "dayfirst": "Which comes first in 01/02/2024.",
}


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return "|".join(value)
    return "" if value is None else "0" if value is False else "tab" if value == "\t" else str(value)


def _as_option(name: str, typed: str) -> Any:
    if not typed:
        return None
    if name in ("na_values", "text_cols"):
        return tuple(typed.split("|"))
    if name not in ("header_row", "footer_rows"):
        return typed
    if not typed.strip().isdecimal():
        raise SettingError(f"{_TEXTS[name][0]} must be a whole number, not {typed!r}.")
    return int(typed) or (False if name == "header_row" else 0)


class ReadingForm:
    def __init__(self, read_again: Callable[[], None]) -> None:
        self._guesses = styled(w.HTML(), "phik-notes")
        self._choices = {
            name: w.Dropdown(description=label, options=[_GUESS, *rest])
            for name, (label, rest) in _CHOICES.items()
        }
        self._texts = {
            name: w.Text(description=label, placeholder="guess") for name, (label, _) in _TEXTS.items()
        }
        hints = {**_HINTS, **{name: hint for name, (_, hint) in _TEXTS.items()}}
        self._fields = {
            name: box([field, caption(hints[name])], "phik-control", f"phik-{name}")
            for name, field in {**self._choices, **self._texts}.items()
        }
        again = button("Read again", "Read the file with these options", read_again)
        self.widget = box([self._guesses, box(self._fields.values(), "phik-options"), again], "phik-reading")

    def options(self) -> ReadOptions:
        chosen = {name: field.value for name, field in self._choices.items()}
        return ReadOptions(
            **chosen, **{name: _as_option(name, field.value) for name, field in self._texts.items()}
        )

    def fill(self, given: ReadOptions, table: Table | None) -> None:
        """`table` is what these options gave, or None if the file could not be read."""
        guesses, risky, sheets = (table.guesses, table.risky_guesses, table.sheets) if table else ((), (), ())
        items = [
            f"<li><b>{escaped(guess)}</b></li>" if guess in risky else f"<li>{escaped(guess)}</li>"
            for guess in guesses
        ]
        self._guesses.value = f"<ul>{''.join(items)}</ul>" if items else ""
        values, used = asdict(given), asdict(table.options if table and table.options else ReadOptions())
        sheet = self._choices["sheet"]
        sheet.options = [_GUESS, *((name, name) for name in sheets)] if table else sheet.options
        show(self._fields["sheet"], len(sheet.options) > 2)
        for name, field in self._choices.items():
            field.index = next((i for i, (_, value) in enumerate(field.options) if value == values[name]), 0)
        for name, field in self._texts.items():
            field.value = _as_typed(values[name])
            field.placeholder = f"guess: {_as_typed(used[name])}" if used[name] not in (None, ()) else "guess"

    @staticmethod
    def label_of(option: str) -> str:
        return (_CHOICES.get(option) or _TEXTS[option])[0]

    def forget_sheets(self) -> None:
        self._choices["sheet"].options = [_GUESS]
