"""What a survey file says about its columns. It travels from the reader to the analysis in `frame.attrs`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import pandas as pd

_LONGEST_LABEL = 120


class Variable(str):
    """A column's name that also knows its label and codes.

    It equals the name, and is written as the name in code, settings and results. Only `display_name` shows
    the label, so whatever names a column to a person shows it too.
    """

    label: str
    #: The code of each value label.
    codes: Mapping[str, Hashable]
    is_nominal: bool
    #: Whether another column would read the same.
    shares_label = False

    def __new__(
        cls, name: str, label: str = "", codes: Mapping[str, Hashable] = {}, is_nominal: bool = False
    ) -> Self:
        variable = super().__new__(cls, name)
        variable.label, variable.codes, variable.is_nominal = " ".join(label.split()), codes, is_nominal
        return variable

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """Pickle as plain text. A pickled result must open without this package."""
        return str, (str(self),)

    @property
    def shown(self) -> str:
        if not self.label:
            return str(self)
        label, half = self.label, _LONGEST_LABEL // 2
        if len(label) > _LONGEST_LABEL:
            # The items of a grid question differ only at the end.
            label = f"{label[:half].rsplit(' ', 1)[0]} … {label[-half:].split(' ', 1)[-1]}"
        # A question has to stand apart from the sentence around it.
        label = f"“{label}”" if "?" in label else label
        return f"{label} ({self})" if self.shares_label else label

    def with_synonyms(self, values: Iterable[Hashable]) -> tuple[Hashable, ...]:
        """The values, with the label of each code and the code of each label."""
        given = tuple(values)
        plain = {value for value in given if not isinstance(value, bool)}
        pairs = (pair for pair in self.codes.items() if plain & {*pair, str(pair[1])})
        return (*given, *(value for pair in pairs for value in pair if value not in plain))


_UNDESCRIBED = Variable("")


def described(column: Hashable) -> Variable:
    """A column's name as a `Variable`, for the label and codes of any column; most have none."""
    return column if isinstance(column, Variable) else _UNDESCRIBED


def plain_index(names: pd.Index[Any]) -> pd.Index[Any]:
    """For a result, whose index must be the one that the table has."""
    if names.dtype != object or not any(isinstance(name, Variable) for name in names):
        return names
    plain = [str(name) if isinstance(name, Variable) else name for name in names]
    return pd.Index(plain, name=names.name, tupleize_cols=False)


class _ByColumn(dict[str, Any]):
    """A dict that is never copied.

    pandas deep-copies `attrs` for every column that is taken, which would stall a survey of thousands.
    """

    def __deepcopy__(self, memo: object) -> _ByColumn:
        return _ByColumn(self)


def describe(frame: pd.DataFrame, variables: Iterable[Variable]) -> None:
    """Attach the labels, in types that JSON can hold, since pandas saves `attrs` with Parquet."""
    every = {str(variable): variable for variable in variables}
    for key, field in (("labels", "label"), ("codes", "codes"), ("nominal", "is_nominal")):
        if found := {name: value for name, each in every.items() if (value := getattr(each, field))}:
            frame.attrs[key] = _ByColumn(found)


def variables_of(data: pd.DataFrame) -> dict[Hashable, Variable]:
    """The columns that `attrs` describe. Other programs use `attrs` too, so what does not fit is ignored."""
    if not data.attrs:
        return {}

    def entries(key: str, kind: type) -> dict[Any, Any]:
        found = data.attrs.get(key)
        pairs = found.items() if isinstance(found, Mapping) else ()
        return {name: value for name, value in pairs if isinstance(name, str) and isinstance(value, kind)}

    labels, nominal = entries("labels", str), entries("nominal", bool)
    codes = {
        name: {label: code for label, code in own.items() if isinstance(code, str | int | float)}
        for name, own in entries("codes", Mapping).items()
    }
    variables: dict[Hashable, Variable] = {
        name: Variable(name, labels.get(name, ""), codes.get(name, {}), nominal.get(name, False))
        for name in labels.keys() | codes.keys() | nominal.keys()
        if name in data.columns and data.columns.nlevels == 1
    }
    uses = Counter(variables[name].shown if name in variables else name for name in data.columns)
    for variable in variables.values():
        variable.shares_label = uses[variable.shown] > 1
    return variables
