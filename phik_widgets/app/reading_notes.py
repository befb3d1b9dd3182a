"""The reader's guesses and errors in the app's words, each with a button for its remedy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from phik_widgets.app.reading_form import as_typed
from phik_widgets.data.opening import READER_OPTIONS
from phik_widgets.data.reader import AmbiguousFileError
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, spelt, text_of
from phik_widgets.display.controls import as_control
from phik_widgets.widgets.bar import Button, Group, Text

#: Reads the file again, given the button's label and the options to lay over the present ones.
Reread = Callable[[str, Mapping[str, Any]], None]


def as_field(keyword: Keyword) -> str:
    """The `Spelling` of the app: a reader's option by its field, and a setting by its control."""
    name, value = keyword
    if name not in READER_OPTIONS:
        return as_control(keyword)
    field = f"“{READER_OPTIONS[name].label}”"
    return field if value is ... else f"{field} to {as_typed(name, value) or 'guess'}"


def names_an_option(error: Exception) -> bool:
    """Whether the error says that a field of the form could mend it."""
    parts = Message(text_of(error)).parts
    return any(isinstance(part, Keyword) and part.name in READER_OPTIONS for part in parts)


def _effect(name: str, value: Any) -> str:
    match name, value:
        case "footer_rows" | "subheader_rows", 0:
            return "Keep as data"
        case "header_row", False:
            return "Read the first row as data"
        case "header_row", int():
            return f"Take the names from row {value}"
        case "text_cols", _:
            return "Keep as text"
        case "number_cols", _:
            return "Read as numbers"
    return f"{READER_OPTIONS[name].label}: {as_typed(name, value) or 'guess'}"


def _button(options: Mapping[str, Any], reread: Reread, key: str) -> Button:
    label = ", ".join(_effect(name, value) for name, value in options.items() if value is not None)
    label = label or "Read again"
    return Button(label, partial(reread, label, options), key=f"{key} {label}", tip="Read the file again")


def guess_line(guess: Diagnostic, reread: Reread) -> Group:
    remedy = _button(guess.remedies[0].changes, reread, guess.text) if guess.remedies else None
    return Group([Text(spelt(guess.text, as_field)), remedy], style="phik-risky" if guess.is_warning else "")


def choices_for(error: Exception, reread: Reread) -> list[Button]:
    """A button for each way to read an ambiguous file."""
    if not isinstance(error, AmbiguousFileError):
        return []
    values = READER_OPTIONS[error.option].choices.values()
    return [_button({error.option: value}, reread, "choice") for value in values]
