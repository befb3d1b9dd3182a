"""A flag for each setting and reader option, from its declaration, and the flags that give a value."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import shlex
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import pandas as pd

from phik_widgets.analysis.settings.declarations import BY_COLUMN, DECLARATIONS
from phik_widgets.analysis.settings.keywords import keywords_of
from phik_widgets.app.filter_flags import FILTERS, add_filter_flags
from phik_widgets.data.read_options import READER_OPTIONS, ReaderOption
from phik_widgets.diagnostic import Keyword
from phik_widgets.errors import SettingError
from phik_widgets.model.model import ModelKeywords

KEYWORDS = {name: entry for name, entry in keywords_of(ModelKeywords).items() if name not in READER_OPTIONS}
_NESTED = [name for name, declared in DECLARATIONS.items() if declared.names == "nested"]
_SWITCH = {"action": argparse.BooleanOptionalAction}
_SEVERAL = {"action": "extend", "nargs": "+"}
_ONLY_BY_COLUMN = ("level_order", "bins_chosen_on", "date_cols", "select_many")
#: No argument can hold this character.
_SHIELD = "\0"


def flag(name: str) -> str:
    return "--" + name.replace("_", "-").lower()


def _column_flag(name: str) -> str:
    """The flag that sets one column.

    These are always about one column, so they have no flag for all of them.
    """
    return flag(name) if name in _ONLY_BY_COLUMN else f"{flag(name)}-for"


def shielded(arguments: Sequence[str]) -> list[str]:
    """Keeps argparse from taking a value such as -1e9, -5,0,5 or -- for a flag."""
    marked = [_SHIELD + one if re.match(r"-(?!h$|-\w)", one) else one for one in arguments]
    if len(arguments) > 1 and arguments[-2] == "--" and not arguments[-1].startswith("--"):
        marked[-2] = "--"  # the usual way to end a list before the file's name
    return marked


def text(typed: str) -> str:
    return typed.removeprefix(_SHIELD)


def _number_or_text(typed: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            # Python would also take "1_000", and "nan" is no value that a cell can be compared with.
            if re.fullmatch(r"[-+]?([\d.]+(e[-+]?\d+)?|inf)", text(typed).strip(), re.IGNORECASE):
                return kind(text(typed))
    return text(typed)


def _number_or_none(typed: str) -> int | float | str | None:
    """A flag's text as a number or None.

    Any other text is left for the setting's own check, which says what it takes.
    """
    return None if typed.lower() == "none" else _number_or_text(typed)


def _binning(*typed: str) -> Any:
    parts = [_number_or_text(part) for one in typed for part in one.split(",")]
    return parts if len(parts) > 1 else parts[0]


def _yes_or_no(*typed: str) -> bool:
    answers = {"yes": True, "true": True, "no": False, "false": False}
    if (answer := " ".join(typed).lower()) not in answers:
        raise SettingError(f"{_column_flag('dropna')} takes a column and then yes or no, not {answer!r}.")
    return answers[answer]


#: For each setting by column: what follows the column's name, and how that is read.
_COLUMN_VALUES: dict[str, tuple[str, Callable[..., Any]]] = {
    "bins": ("N|auto|EDGE", _binning),
    "bins_chosen_on": ("NAME", lambda *typed: " ".join(typed)),
    "date_cols": ("auto|day_first|month_first|FORMAT", lambda *typed: " ".join(typed)),
    "select_many": ("auto|SEPARATOR", lambda *typed: " ".join(typed)),
    "dropna": ("yes|no", _yes_or_no),
}
_CELL_VALUES = ("VALUE", lambda *typed: list(typed))


def _form_of(name: str, hint: Any) -> dict[str, Any]:
    """How argparse takes a keyword of this type."""
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    origins = {get_origin(kind) or kind for kind in kinds}
    if name == "bins":
        return {"type": _binning, "metavar": "N|auto|EDGE,EDGE,..."}
    if name in _NESTED:
        # The flag is repeated, since a list after it would swallow the file's name.
        return {"action": "append", "type": text, "metavar": "NAME"}
    if bool in origins:
        return _SWITCH
    if origins == {Literal}:
        return {"choices": get_args(hint)}
    if tuple in origins:
        return {"type": text, "nargs": 2, "metavar": "NAME"}
    if Iterable in origins:
        return {**_SEVERAL, "type": text, "metavar": "VALUE" if name in BY_COLUMN else "NAME"}
    if Hashable in origins:
        return {"type": text, "metavar": "VALUE" if name == "level" else "NAME"}
    return {"type": _number_or_none, "metavar": "N|none" if NoneType in origins else "N"}


def typed_count(name: str, count: int) -> int:
    """A typed count. A flag or a field takes only digits, so 0 stands for `header_row=False`."""
    return False if name == "header_row" and count == 0 else count


def _count(name: str, typed: str) -> int | str:
    return typed_count(name, int(typed)) if typed.isdecimal() else text(typed)


def _reading_form_of(name: str, option: ReaderOption) -> dict[str, Any]:
    forms: dict[str, dict[str, Any]] = {
        "switch": _SWITCH,
        "list": {**_SEVERAL, "type": text, "metavar": "TEXT"},
        "count": {"type": partial(_count, name), "metavar": "N"},
        "text": {"type": text, "metavar": "TEXT"},
    }
    return forms[option.kind]


def add_flags(parser: argparse.ArgumentParser) -> None:
    def add(group: Any, flags: Iterable[str], dest: str, help: str, **form: Any) -> None:
        group.add_argument(*flags, dest=dest, default=argparse.SUPPRESS, help=help.replace("%", "%%"), **form)

    settings, by_column = parser.add_argument_group("settings"), parser.add_argument_group("one column")
    hints = get_type_hints(ModelKeywords)
    for name, keyword in KEYWORDS.items():
        if name not in FILTERS and _column_flag(name) != flag(name):
            spellings = dict.fromkeys([flag(name), "--" + name.replace("_", "-")])
            default = "" if keyword.default is None else f" Default: {_plain_default(keyword.default)}."
            default += " Repeat the flag for each." if name in _NESTED else ""
            add(settings, spellings, name, keyword.help + default, **_form_of(name, hints[name]))
        if name in BY_COLUMN:
            only = _column_flag(name) == flag(name)
            help = f"{keyword.help if only else f'{flag(name)} for one column.'} Repeat it for others."
            metavar = ("NAME", _COLUMN_VALUES.get(name, _CELL_VALUES)[0])
            form = {"action": "append", "nargs": "+", "type": text, "metavar": metavar}
            add(by_column, [_column_flag(name)], f"{name}_for", help, **form)
    add_filter_flags(parser, text)
    reading = parser.add_argument_group("reading (default: guessed)")
    for name, option in READER_OPTIONS.items():
        help = option.help + (" Use 0 if there is none." if name == "header_row" else "")
        add(reading, [flag(name)], name, help, **_reading_form_of(name, option))


def _plain_default(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def keywords_given(parsed: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `explore` that the flags stand for. Values of cells are still text."""
    keywords = {name: parsed[name] for name in KEYWORDS if name in parsed}
    if keywords.get("adjust_for") == ["..."]:
        keywords["adjust_for"] = ...
    for name in BY_COLUMN:
        own: dict[Hashable, Any] = {}
        for column, *typed in parsed.get(f"{name}_for", ()):
            follows, read = _COLUMN_VALUES.get(name, _CELL_VALUES)
            if not typed:
                raise SettingError(f"{_column_flag(name)} takes a column's name and then {follows}.")
            own[column] = read(*typed)
        if own:
            keywords[name] = {**own, ...: keywords[name]} if name in keywords else own
    return keywords


def _cell_values(typed: Sequence[str], frame: Any, column: Hashable) -> list[Hashable]:
    """Typed values as the column holds them.

    On a command line 99 and "99" look alike, so the table says which of them is meant.
    """
    values: list[Hashable] = []
    is_loaded = isinstance(frame, pd.DataFrame)
    for one in typed:
        value = {"True": True, "False": False}.get(one, _number_or_text(one))
        names = [name for name in frame.columns if column is ... or name == column] if is_loaded else []
        texts = (frame[name] for name in names if not pd.api.types.is_numeric_dtype(frame[name]))
        occurs_as_text = not is_loaded or any(cells.astype(object).eq(one).any() for cells in texts)
        if occurs_as_text:
            values.append(one)
        if not occurs_as_text or column is ... or not is_loaded:
            values.append(value)
    return list(dict.fromkeys(values))


def with_cell_values(keywords: Mapping[str, Any], frame: Any) -> dict[str, Any]:
    """The keywords, with what was typed for a cell's value as this frame holds it."""
    typed = dict(keywords)
    for name in keywords.keys() & (set(BY_COLUMN) - _COLUMN_VALUES.keys()):
        if isinstance(whole := keywords[name], dict):
            typed[name] = {column: _cell_values(own, frame, column) for column, own in whole.items()}
        else:
            typed[name] = _cell_values(whole, frame, ...)
    return typed


def _argument(value: object) -> str:
    """A value as it is typed on a command line.

    Text is always quoted, so that it stands apart from the sentence's own punctuation.
    """
    if value is None or isinstance(value, int | float):
        return "none" if value is None else str(value)
    written = str(value)
    if os.name == "nt":
        return '"' + written.replace('"', '\\"') + '"'
    return shlex.quote(written) if re.search(r'["$`\\!]', written) else f'"{written}"'


def as_flags(name: str, value: Any) -> str:
    """What to type for this value of a setting or reader option."""
    if value is ...:
        return flag(name)
    if isinstance(value, dict):
        return " ".join(
            as_flags(name, own) if column is ... else _as_column_flag(name, column, own)
            for column, own in value.items()
        )
    if name == "header_row":
        return f"{flag(name)} {int(value or 0)}"
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    if isinstance(value, list) and name in _NESTED:
        return " ".join(as_flags(name, each) for each in value)
    if isinstance(value, list | tuple):
        separator = "," if name == "bins" else " "
        return f"{flag(name)} {separator.join(map(_argument, value))}"
    return f"{flag(name)} {_argument('tab' if value == chr(9) else value)}"


def _as_column_flag(name: str, column: Hashable, value: Any) -> str:
    if isinstance(value, bool):
        written = _plain_default(value)
    else:
        written = " ".join(map(_argument, value if isinstance(value, list) else [value]))
    return f"{_column_flag(name)} {_argument(str(column))} {written}"


def as_flag(keyword: Keyword) -> str:
    """The `Spelling` of the command line."""
    return as_flags(*keyword) if keyword.name in (*KEYWORDS, *READER_OPTIONS) else str(keyword)
