"""Notes and errors that come with the change of settings that mends them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.errors import DataError, quoted, some_of
from phik_widgets.literals import setting_literal

#: A sentence spells out a dict by column up to this size.
MOST_SPELT = 3


class Remedy(NamedTuple):
    """What a button does. `changes` are whole values of settings, for `model.update(**changes)`."""

    label: str
    changes: Mapping[str, Any]


class Note(NamedTuple):
    text: str
    #: False for routine housekeeping, about which the plain functions do not warn.
    caution: bool = True
    #: True where a whole column's numbers may mislead. Such notes come first.
    urgent: bool = False
    remedies: tuple[Remedy, ...] = ()


class RemediableError(DataError):
    """A table that cannot be analysed under these settings, but could be after one of the remedies."""

    def __init__(self, message: str, remedies: tuple[Remedy, ...] = ()) -> None:
        super().__init__(message)
        self.remedies = remedies


def names_of(columns: Sequence[Hashable]) -> str:
    return some_of(len(columns), lambda index: quoted(columns[index]))


def about_tick_boxes(columns: Sequence[Hashable]) -> str:
    return f"{names_of(columns)} set aside: every value is the same or blank, as in a tick box."


def count_blanks(columns: Sequence[Hashable], settings: Settings) -> tuple[str, Remedy]:
    """The advice for tick-box columns, and the same as a button."""
    dropna = settings.with_columns("dropna", dict.fromkeys(columns, False))
    if isinstance(dropna, dict) and len(dropna) <= MOST_SPELT:
        advice = f"dropna={setting_literal(dropna)} counts the blanks as a level."
    else:
        advice = "dropna=False counts the blanks of every column as a level; a dict by column, of some."
    return advice, Remedy("Count the blanks", {"dropna": dropna})
