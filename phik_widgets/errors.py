"""The errors and the warning that this package raises, and the wording they share."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Hashable, Iterable


class DataError(ValueError):
    """The table cannot be analysed as it is. The message names the cause and the remedy."""


class SettingError(ValueError):
    """A setting has a value it cannot take. The message names the setting and what it accepts."""


class PhikWarning(UserWarning):
    """Something was set aside, merged or regularised, or a result needs care."""


def display_name(column: Hashable) -> str:
    """A column name as a reader sees it; the parts of a MultiIndex name are joined."""
    if isinstance(column, tuple):
        return " / ".join(str(part) for part in column if part != "")
    return str(column)


def quoted(column: Hashable) -> str:
    return f'"{display_name(column)}"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(total: int, name: Callable[[int], str], most: int = 3) -> str:
    """The names of the first few of `total` things, and how many more there are."""
    names = ", ".join(name(place) for place in range(min(total, most)))
    return names if total <= most else f"{names} and {total - most:,} more"


def suggestion(wrong: Hashable, known: Iterable[Hashable]) -> str:
    """A sentence that offers the closest known name, or nothing when none is close."""
    by_text = {display_name(name).lower(): name for name in known}
    close = difflib.get_close_matches(display_name(wrong).lower(), by_text, n=1)
    return f" Did you mean {by_text[close[0]]!r}?" if close else ""
