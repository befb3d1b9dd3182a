"""The settings `where` and `where_not`: what they take, and how they read in words."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.settings.checks import cell_values
from phik_widgets.data.coding import MISSING
from phik_widgets.data.labels import as_decimal, duration_text, level_text, natural_key, number_text
from phik_widgets.data.scale import nanoseconds
from phik_widgets.data.subset import Condition, Subset, is_endless, scale_of
from phik_widgets.errors import SettingError, display_name, quoted

#: By column: a value, None for missing, a `pd.Interval`, or a list of these.
Conditions = dict[Hashable, Any]

_EXAMPLE = '{"area": "city", "size": ["S", "M"], "age": pd.Interval(30, 40)}'
_MOST_NAMED = 3


def choices_in(condition: Any) -> list[Any]:
    return condition if isinstance(condition, list) else [condition]


def as_condition(choices: Sequence[Any]) -> Any:
    return choices[0] if len(choices) == 1 and not isinstance(choices[0], tuple) else list(choices)


def _plain(choice: Any) -> Any:
    if isinstance(choice, Decimal):
        return int(choice) if choice.is_finite() and choice == choice.to_integral_value() else float(choice)
    if isinstance(choice, pd.Interval):
        left, right = (
            end.item() if isinstance(end, np.number) else end for end in (choice.left, choice.right)
        )
        if isinstance(left, pd.Timestamp) and left.utcoffset() != right.utcoffset():
            # Written down, a time keeps only its offset, and the two ends must be of one zone.
            left, right = left.tz_convert("UTC"), right.tz_convert("UTC")
        return pd.Interval(left, right, choice.closed)
    return choice


def _condition(name: str, value: Any) -> Any:
    is_one = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    given = [value] if is_one else sorted(value, key=natural_key) if isinstance(value, set) else list(value)
    if not given or isinstance(value, Mapping) or any(map(callable, given)) or isinstance(value, slice):
        raise SettingError(f"{name} takes a value, a list of values or a pd.Interval, not {value!r}.")
    if isinstance(value, pd.Series) and value.dtype == bool:
        raise SettingError(f"{name} takes the values to look for, not a mask. Pass data[mask] instead.")
    if isinstance(value, tuple) and len(value) == 2 and all(map(scale_of, value)):
        raise SettingError(
            f"{name} is ambiguous. Write pd.Interval{value!r} for a range, or a list for two values."
        )
    has_missing = any(pd.api.types.is_scalar(each) and pd.isna(each) for each in given)
    choices = [*map(_plain, cell_values(name, given)), *[None] * has_missing]
    return choices[0] if is_one else choices


def _conditions(name: str, value: object) -> Conditions:
    if not isinstance(value, Mapping) or ... in value:
        raise SettingError(f"{name} must be a dict by column, such as {_EXAMPLE}.")
    return {column: _condition(f"{name} for {quoted(column)}", own) for column, own in value.items()}


def check_where(name: str, value: object) -> Conditions | None:
    return _conditions(name, value) or None


def check_where_not(name: str, value: object) -> list[Conditions] | None:
    checked = (_conditions(name, each) for each in (value if isinstance(value, list | tuple) else [value]))
    return [conditions for conditions in checked if conditions] or None


def _end_text(end: Any) -> str:
    """An end of a range in full, since any rounding could put rows on its other side."""
    if isinstance(end, pd.Timestamp):
        return end.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(end, pd.Timedelta):
        return duration_text(nanoseconds(end))
    return number_text(as_decimal(end.item() if isinstance(end, np.number) else end))


def _range_text(name: str, interval: pd.Interval[Any]) -> str:
    ends = [end for end in (interval.left, interval.right) if not is_endless(end)]
    if not ends:
        return f"{name} has a value"
    texts, below = [*map(_end_text, ends)], "≤" if interval.closed_right else "<"
    if len(ends) == 2:
        return f"{texts[0]} {'≤' if interval.closed_left else '<'} {name} {below} {texts[1]}"
    sign = below if is_endless(interval.left) else "≥" if interval.closed_left else ">"
    return f"{name} {sign} {texts[0]}"


def condition_text(column: Hashable, condition: Any, most: int | None = _MOST_NAMED) -> str:
    """Such as "size = S or M" and "30 < age ≤ 40", with at most so many values by name."""
    name, choices = display_name(column), choices_in(condition)
    values = [
        MISSING if each is None else level_text(each) for each in choices if not isinstance(each, pd.Interval)
    ]
    if most is not None and len(values) > most + 1:
        values = [*values[:most], f"{len(values) - most:,} more"]
    listed = " or ".join(filter(None, [", ".join(values[:-1]), *values[-1:]]))
    ranges = [_range_text(name, each) for each in choices if isinstance(each, pd.Interval)]
    return " or ".join([*ranges, *([f"{name} = {listed}"] if values else [])])


class RowFilter(NamedTuple):
    """Both settings as one value."""

    where: Conditions
    where_not: list[Conditions]

    def __bool__(self) -> bool:
        return bool(self.where or self.where_not)

    @property
    def changes(self) -> dict[str, Any]:
        return {"where": self.where or None, "where_not": self.where_not or None}

    def subset(self, missing_values: Callable[[Hashable], tuple[Hashable, ...]]) -> Subset:
        def all_of(conditions: Conditions) -> tuple[Condition, ...]:
            return tuple(
                Condition(c, tuple(choices_in(own)), missing_values(c)) for c, own in conditions.items()
            )

        return Subset(all_of(self.where), tuple(map(all_of, self.where_not)))

    def parts(self) -> list[RowFilter]:
        """Each condition of `where`, and each dict of `where_not`, by itself."""
        kept = (RowFilter({column: condition}, []) for column, condition in self.where.items())
        return [*kept, *(RowFilter({}, [together]) for together in self.where_not)]

    def less(self, part: RowFilter) -> RowFilter:
        return RowFilter(
            {column: condition for column, condition in self.where.items() if column not in part.where},
            [together for together in self.where_not if together not in part.where_not],
        )

    def on(self, column: Hashable) -> RowFilter:
        """The parts that are about this column alone."""
        where = {column: self.where[column]} if column in self.where else {}
        return RowFilter(where, [together for together in self.where_not if list(together) == [column]])

    def text(self, most: int | None = _MOST_NAMED) -> str:
        def all_of(conditions: Conditions, joint: str) -> str:
            return joint.join(condition_text(*each, most) for each in conditions.items())

        left_out = (f"without {all_of(together, ' and ')}" for together in self.where_not)
        return "; ".join(filter(None, [all_of(self.where, "; "), *left_out]))
