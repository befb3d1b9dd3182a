"""The one record of what a user should know about a result: a note or a warning, with its remedies."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

from phik_widgets.literals import setting_literal


class Keyword(NamedTuple):
    """A setting or a reader's option that a message names, with the value to give it, if there is one."""

    name: str
    value: Any = ...

    def __str__(self) -> str:
        if self.value is ...:
            return self.name
        written = setting_literal(self.value)
        if isinstance(self.value, str) and written[0] == "'" and '"' not in written:
            written = f'"{written[1:-1]}"'
        return f"{self.name}={written}"


#: Writes a keyword as one front end takes it: as a flag, say, or as the name of a field.
Spelling = Callable[[Keyword], str]


class Message(str):
    """Text that knows where it names keywords. As a string, it spells them as Python does.

    An f-string forgets them, so pass one message to another as a part.
    """

    parts: tuple[str | Keyword, ...]

    def __new__(cls, *parts: str | Keyword) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in getattr(part, "parts", [part]))
        return message


def text_of(error: BaseException) -> str:
    """An error's message. Unlike `str(error)`, this keeps a `Message` whole."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Message) else str(error)


def spelt(text: str, spelling: Spelling) -> str:
    return "".join(spelling(part) if isinstance(part, Keyword) else part for part in Message(text).parts)


class Remedy(NamedTuple):
    """What a button does. `changes` are whole values of settings, or of the reader's options."""

    label: str
    changes: Mapping[str, Any]


def with_remedies(error: Exception, *remedies: Remedy) -> Exception:
    vars(error)["remedies"] = remedies
    return error


def remedies_of(error: BaseException) -> tuple[Remedy, ...]:
    return getattr(error, "remedies", ())


class Severity(IntEnum):
    #: Routine housekeeping. The plain functions do not warn of it.
    NOTE = 0
    WARNING = 1
    #: A warning that the numbers of a whole column, or of the whole table, may mislead.
    URGENT = 2


@dataclass(frozen=True)
class Diagnostic:
    #: A short name of the rule that made it, such as "few_rows". Code tells diagnostics apart by this alone.
    kind: str
    #: The columns that it is about: two for a pair, and none for the whole table or file.
    subject: tuple[Hashable, ...]
    text: str
    severity: Severity = Severity.WARNING
    remedies: tuple[Remedy, ...] = ()

    @property
    def is_warning(self) -> bool:
        return self.severity >= Severity.WARNING
