"""Checks of the values that settings take. Each gives a copy in a standard form, or a `SettingError`."""

from __future__ import annotations

import datetime as dt
import numbers
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import pairwise
from types import EllipsisType
from typing import Any, Literal

import numpy as np
import pandas as pd

from phik_widgets.data.scale import Edge
from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import SettingError, quoted, suggestion
from phik_widgets.limits import MAX_BINS, MAX_LEVELS
from phik_widgets.stats.checks import whole_number

_DURATION = re.compile(r"-?[\d.]+ ?[a-zA-Zµ:]")
Binning = int | Literal["auto"] | list[Edge]
#: Takes the name to use in an error, and the value.
Check = Callable[[str, Any], Any]


class SuggestedEdges(list[Edge]):
    """Edges that remember the pair they were chosen on, which `bins` passes on to `bins_chosen_on`."""

    def __init__(self, edges: Iterable[Edge] = (), chosen_on: Mapping[Hashable, Hashable] = {}) -> None:
        super().__init__(edges)
        self.chosen_on = dict(chosen_on)


def as_edge(value: object) -> Edge:
    """A number, date or duration from any usual spelling of one; otherwise a ValueError."""
    edge: Any
    if isinstance(value, dt.timedelta | np.timedelta64):
        edge = pd.Timedelta(value)
    elif isinstance(value, dt.date | np.datetime64):
        edge = pd.Timestamp(value)
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        edge = int(value) if isinstance(value, numbers.Integral) else float(value)
    elif isinstance(value, str) and value[:4].isdigit() and value[4:5] == "-":
        edge = pd.Timestamp(value)
    elif isinstance(value, str) and _DURATION.match(value):
        edge = pd.Timedelta(re.sub(r"(?<=[\d ])d\b", "D", value))
    else:
        raise ValueError(f"{value!r} is not a number, a date ('2024-12-31') or a duration ('90 min')")
    if pd.isna(edge):
        raise ValueError("an edge is missing")
    result: Edge = edge
    return result


def binning(name: str, value: object) -> Binning:
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        if not isinstance(value, numbers.Integral):
            raise SettingError(
                f'{name} must be a whole number of bins or a list of edges, or "auto", not {value!r}.'
            )
        return whole_number(name, value, 2, MAX_BINS)
    given = list(value)
    if not 2 <= len(given) <= MAX_BINS + 1:
        raise SettingError(f"{name} needs from 2 to {MAX_BINS + 1:,} edges, and has {len(given):,}.")
    try:
        edges: list[Any] = [as_edge(edge) for edge in given]
        disorder = [(left, right) for left, right in pairwise(edges) if not left < right]
    except (ValueError, TypeError) as error:
        raise SettingError(f"{name} needs edges of one kind, in rising order: {error}.") from error
    if disorder:
        left, right = disorder[0]
        raise SettingError(f"{name} needs edges in rising order, but {right} follows {left}.")
    return edges


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SettingError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def column_name(name: str, value: object) -> Hashable:
    if not pd.api.types.is_hashable(value):
        raise SettingError(f"{name} takes the name of a column, not a {type(value).__name__}.")
    return value


def column_names(name: str, value: object) -> list[Hashable]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise SettingError(f"{name} must be a list of column names, such as [{value!r}], or None.")
    return list(dict.fromkeys(column_name(name, column) for column in value))


def nested_columns(name: str, value: object) -> Hashable | list[Hashable]:
    """A column's name, or a list of two or more. A tuple is one name, as under a MultiIndex."""
    if not isinstance(value, list | np.ndarray | pd.Index):
        return column_name(name, value)
    names = column_names(name, value)
    return names if len(names) > 1 else next(iter(names), None)


def adjusting_columns(name: str, value: object) -> list[Hashable] | EllipsisType | None:
    if value is ... or isinstance(value, str):
        return ... if value is ... else [value]
    columns = column_names(name, value)
    return ... if ... in columns else columns or None


def level(name: str, value: object) -> Hashable:
    """Return a level as a file or a script can hold it. One of any other type is known by its text."""
    if not pd.api.types.is_hashable(value):
        raise SettingError(f"{name} takes one level of the target, not a {type(value).__name__}.")
    plain = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
    is_plain = isinstance(plain, int) or (isinstance(plain, float) and np.isfinite(plain))
    return plain if is_plain else str(plain)


def require_columns(setting: str, wanted: Iterable[Hashable], available: Collection[Hashable]) -> None:
    known = set(available)
    for column in wanted:
        if column not in known:
            hint = suggestion(column, known) or " Check the table's column names."
            unknown = f" names {column!r}, which is not a column of the table.{hint}"
            raise SettingError(Message(Keyword(setting), unknown))


def column_pair(name: str, pair: object) -> tuple[Hashable, Hashable]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise SettingError(f"{name} takes two column names, such as ('age', 'income'), not {pair!r}.")
    x, y = (column_name(name, column) for column in pair)
    if x == y:
        raise SettingError(f"{name} needs two different columns, and names {x!r} twice.")
    return x, y


def level_limit(name: str, value: object) -> int | None:
    return None if value is None else whole_number(name, value, 2, MAX_LEVELS)


def cell_values(name: str, value: object) -> list[Hashable]:
    """Values that a column might hold, each once. Those that are missing anyway are left out."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise SettingError(f"{name} must be a list of values, such as [{value!r}].")
    found: dict[tuple[bool, Hashable], Hashable] = {}
    for item in value:
        if not pd.api.types.is_hashable(item):
            raise SettingError(f"{name} takes single values, not a {type(item).__name__}.")
        plain: Any = item
        if isinstance(item, np.datetime64):
            plain = pd.Timestamp(item)
        elif isinstance(item, np.timedelta64):
            plain = pd.Timedelta(item)
        elif isinstance(item, np.generic):
            plain = item.item()
        if isinstance(plain, tuple) or not pd.isna(plain):
            found.setdefault((isinstance(plain, bool), plain), plain)
    return list(found.values())


def missing_values(name: str, value: object) -> list[Hashable]:
    values = cell_values(name, value)
    for item in values:
        if not isinstance(item, str | int | float | Decimal | dt.date | dt.timedelta):
            raise SettingError(f"{name} takes text, numbers, dates and durations, not {item!r}.")
    return [float(item) if isinstance(item, Decimal) else item for item in values]


def ordered_values(name: str, value: object) -> list[Hashable]:
    if isinstance(value, set | frozenset):
        raise SettingError(f"{name} must be a list, because a set has no order.")
    return cell_values(name, value)


def by_column(check: Check) -> Check:
    """The check of a setting that takes one value for all columns, or a dict of them by column."""

    def checked(name: str, value: object) -> Any:
        if not isinstance(value, Mapping):
            return check(name, value)
        return {
            column: check(f"{name} for {'the other columns' if column is ... else quoted(column)}", own)
            for column, own in value.items()
        }

    return checked


def partners(name: str, value: object) -> Any:
    if not isinstance(value, Mapping) or ... in value:
        raise SettingError(f'{name} must be a dict of column names by column, such as {{"age": "wage"}}.')
    return by_column(column_name)(name, value) or None


def _text_form(name: str, value: object, words: tuple[str, ...]) -> str:
    if not isinstance(value, str) or not value:
        raise SettingError(f'{name} takes text, such as "auto", not {value!r}.')
    if words and value not in words and "%" not in value:
        raise SettingError(f'{name} takes {", ".join(map(quoted, words))} or a format such as "%d/%m/%Y".')
    return value


def conversions(name: str, value: object, words: tuple[str, ...] = ()) -> Any:
    """A dict of texts by column. A list of columns gives each "auto"."""
    if not isinstance(value, Mapping):
        value = dict.fromkeys(column_names(name, value), "auto")
    if ... in value:
        raise SettingError(f"{name} must name each of its columns.")
    return by_column(partial(_text_form, words=words))(name, value) or None


def level_orders(name: str, value: object) -> Any:
    if not isinstance(value, Mapping) or ... in value:
        raise SettingError(
            f'{name} must be a dict of lists by column, such as {{"size": ["small", "medium", "large"]}}.'
        )
    return by_column(ordered_values)(name, value)
