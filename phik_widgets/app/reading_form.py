"""The fields in which a user corrects how a file is read, one for each option of the reader."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import ipywidgets as w

from phik_widgets.app.flags import typed_count
from phik_widgets.data.opening import READER_OPTIONS, OpenedData
from phik_widgets.display.text import escaped
from phik_widgets.errors import SettingError
from phik_widgets.widgets.boxes import box, show

_GUESS = ("guess", None)
_SEPARATOR = "|"


def as_typed(name: str, value: Any) -> str:
    """A value of an option as its field shows it."""
    labels = {choice: label for label, choice in READER_OPTIONS[name].choices.items()}
    if isinstance(value, tuple | list):
        return _SEPARATOR.join(value)
    return (labels or {False: "0", "\t": "tab", " ": "space"}).get(value, "" if value is None else str(value))


def _as_option(name: str, typed: str) -> Any:
    option = READER_OPTIONS[name]
    if option.kind == "list":
        return typed.split(_SEPARATOR)
    if option.kind == "text":
        return typed
    if not typed.strip().isdecimal():
        raise SettingError(f"“{option.label}” must be a whole number, not {typed!r}.")
    return typed_count(name, int(typed))


def _hint(name: str) -> str:
    option = READER_OPTIONS[name]
    if option.choices or name == "sheet":
        # The rest is about what to type, and here the user picks.
        return re.split("[:;]", option.help)[0].removesuffix(".") + "."
    if option.kind == "list":
        return f"{option.help} Separate them by {_SEPARATOR}."
    return f"{option.help} Use 0 if there is none." if name == "header_row" else option.help


class ReadingForm:
    def __init__(self) -> None:
        self.fields = {
            name: w.Dropdown(description=option.label, options=[_GUESS, *option.choices.items()])
            if option.choices or name == "sheet"
            # Sent with each letter, the last ones could arrive after the Enter that follows them.
            else w.Text(description=option.label, continuous_update=False)
            for name, option in READER_OPTIONS.items()
        }
        self._boxes = {
            name: box([field, w.HTML(escaped(_hint(name)))], "phik-reading-field")
            for name, field in self.fields.items()
        }
        self.widget = box(self._boxes.values(), "phik-reading-fields")

    def options(self) -> dict[str, Any]:
        return {
            name: field.value if isinstance(field, w.Dropdown) else _as_option(name, field.value)
            for name, field in self.fields.items()
            if (field.index if isinstance(field, w.Dropdown) else field.value)
        }

    def fill(self, given: Mapping[str, Any], sheets: tuple[str, ...], table: OpenedData | None) -> None:
        """Fill in the form. `table` is what the options gave, or None if the file could not be read."""
        guessed = table.options.given() if table is not None and table.options is not None else {}
        self.fields["sheet"].options = [_GUESS, *((sheet, sheet) for sheet in sheets)]
        show(self._boxes["sheet"], len(sheets) > 1)
        for name, field in self.fields.items():
            # A sheet given by its position is shown by its name.
            value = guessed.get(name, given[name]) if name == "sheet" and name in given else given.get(name)
            if isinstance(field, w.Dropdown):
                field.index = next((i for i, (_, choice) in enumerate(field.options) if choice == value), 0)
            else:
                field.value = as_typed(name, value)
                field.placeholder = ": ".join(filter(None, ["guess", as_typed(name, guessed.get(name))]))
