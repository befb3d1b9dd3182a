"""The errors and the warning that this package raises, and the wording they share."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Sequence

from phik_widgets.variables import Variable, described


class DataError(ValueError):
    """The table cannot be analysed as it is. The message names the cause and the remedy.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.phik_matrix(pw.datasets.smiley().head(0))
    Traceback (most recent call last):
    phik_widgets.errors.DataError: The table has no rows. Check the filter or the file that produced it.
    """


class SettingError(ValueError):
    """A setting has a value it cannot take. The message names the setting and what it accepts.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.phik_matrix(pw.datasets.smiley(), noise_c=-1)
    Traceback (most recent call last):
    phik_widgets.errors.SettingError: noise_c must be a number of 0 or more, not -1.
    """


class PhikWarning(UserWarning):
    """Something was set aside, merged or regularised, or a result needs care.

    Examples
    --------
    >>> import warnings, phik_widgets as pw
    >>> with warnings.catch_warnings(action="ignore", category=pw.PhikWarning):
    ...     pw.phik_matrix(pw.datasets.smiley().assign(one=1)).attrs["notes"]
    ('"one" set aside: every value is the same.',)
    """


def display_name(column: Hashable) -> str:
    """A column as a reader sees it: by its label, if it has one."""
    return column.shown if isinstance(column, Variable) else plain_name(column)


def full_name(column: Hashable) -> str:
    """The whole label and the name, for lists of the columns and for search."""
    label = described(column).label
    return f"{label} ({column})" if label and label != column else plain_name(column)


def searched_text(column: Hashable) -> str:
    return full_name(column).casefold()


def plain_name(column: Hashable) -> str:
    """A column's name as text; the parts of a MultiIndex name are joined."""
    if isinstance(column, tuple):
        return " / ".join(str(part) for part in column if part != "")
    return str(column)


def name_in_words(column: Hashable) -> str:
    """A column's name as lower-case words, to guess its meaning from: "zip code" for ZipCode."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain_name(column))
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def quoted(column: Hashable) -> str:
    """A column's name in quotes, for notes and errors, whose remedies take the name."""
    if not (label := described(column).label) or label == column:
        return f'"{plain_name(column)}"'
    shown = display_name(column).removesuffix(f" ({column})")
    return f"{shown} ({column})" if shown.startswith("“") else f'"{shown}" ({column})'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(total: int, name: Callable[[int], str], most: int = 3) -> str:
    """The names of the first few of `total` things, and how many more there are."""
    names = ", ".join(name(place) for place in range(min(total, most)))
    return names if total <= most else f"{names} and {total - most:,} more"


def quoted_names(columns: Sequence[Hashable]) -> str:
    return some_of(len(columns), lambda index: quoted(columns[index]))


def pair_name(pair: Iterable[Hashable]) -> str:
    return " × ".join(map(display_name, pair))


def suggestion(wrong: Hashable, known: Iterable[Hashable]) -> str:
    """A sentence that offers the closest known name, or nothing when none is close."""
    by_text = {plain_name(name).lower(): name for name in known}
    close = difflib.get_close_matches(plain_name(wrong).lower(), by_text, n=1)
    return f" Did you mean {by_text[close[0]]!r}?" if close else ""
