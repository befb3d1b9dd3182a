"""Every setting, declared once: its default, its limits and its one-line explanation."""

from __future__ import annotations

import datetime as dt
import numbers
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.data.scale import Edge
from phik_widgets.errors import SettingError, quoted, suggestion
from phik_widgets.limits import MAX_BINS, MAX_LEVELS
from phik_widgets.stats.cells import CI_METHODS
from phik_widgets.stats.checks import one_of, real_number, whole_number
from phik_widgets.stats.g_test import (
    FEWEST_SIMULATIONS,
    METHODS,
    MOST_SIMULATIONS,
    SAMPLINGS,
    Procedure,
)

DEFAULT_BINS = 10
_DURATION = re.compile(r"-?[\d.]+ ?[a-zA-Zµ:]")
Binning = int | list[Edge]
Check = Callable[[str, Any], Any]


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


def _binning(name: str, value: object) -> Binning:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        if not isinstance(value, numbers.Integral):
            raise SettingError(f"{name} must be a whole number of bins or a list of edges, not {value!r}.")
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


def _bins(name: str, value: object) -> Binning | dict[Hashable, Binning]:
    if isinstance(value, Mapping):
        return {column: _binning(f"{name} for {quoted(column)}", spec) for column, spec in value.items()}
    return _binning(name, value)


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SettingError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def column_name(name: str, value: object) -> Hashable:
    if not pd.api.types.is_hashable(value):
        raise SettingError(f"{name} takes the name of a column, not a {type(value).__name__}.")
    return value


def _column_names(name: str, value: object) -> list[Hashable]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise SettingError(f"{name} must be a list of column names, such as [{value!r}], or None.")
    return list(dict.fromkeys(column_name(name, column) for column in value))


def require_columns(setting: str, wanted: Iterable[Hashable], available: Collection[Hashable]) -> None:
    known = set(available)
    for column in wanted:
        if column not in known:
            hint = suggestion(column, known) or " Check the table's column names."
            raise SettingError(f"{setting} names {column!r}, which is not a column of the table.{hint}")


def _setting(default: Any, check: Check, explanation: str) -> Any:
    def checked(name: str, value: object) -> Any:
        return None if value is None and default is None else check(name, value)

    return field(default=default, metadata={"check": checked, "explanation": explanation})


def _max_categories(name: str, value: object) -> int | None:
    return None if value is None else whole_number(name, value, 2, MAX_LEVELS)


@dataclass(frozen=True)
class Settings:
    """Build and change these through `updated`, which checks the values and copies any lists."""

    bins: Binning | dict[Hashable, Binning] = _setting(
        DEFAULT_BINS, _bins, "How finely numbers and dates are cut."
    )
    quantile: bool = _setting(False, _flag, "Equally full bins, not equally wide.")
    interval_cols: list[Hashable] | None = _setting(
        None, _column_names, "The columns that are binned; the others are categories."
    )
    columns: list[Hashable] | None = _setting(None, _column_names, "The columns to analyse.")
    noise_c: float = _setting(0.0, partial(real_number, low=0), "Higher c discounts more as noise.")
    noise_correction: bool = _setting(True, _flag, "Subtracts the χ² due to chance.")
    sampling: str = _setting("auto", partial(one_of, choices=SAMPLINGS), "Which totals the test holds fixed.")
    method: str = _setting("hybrid", partial(one_of, choices=METHODS), "How G is turned into a p-value.")
    n_simulations: int | None = _setting(
        None,
        partial(whole_number, low=FEWEST_SIMULATIONS, high=MOST_SIMULATIONS),
        "Tables simulated for a pair, where any are.",
    )
    seed: int = _setting(0, partial(whole_number, low=0), "The same seed gives the same simulations.")
    z_threshold: float = _setting(3.0, partial(real_number, low=0), "Mutes weaker pairs, marks outliers.")
    dropna: bool = _setting(True, _flag, "Leave out missing values, pair by pair.")
    drop_underflow: bool = _setting(True, _flag, "Leave out values below the first edge.")
    drop_overflow: bool = _setting(True, _flag, "Leave out values above the last edge.")
    max_categories: int | None = _setting(100, _max_categories, "The rarest levels beyond this are merged.")
    weights: Hashable | None = _setting(None, column_name, "A column of whole-number frequencies.")
    CI_method: str = _setting(
        "poisson", partial(one_of, choices=CI_METHODS), "How the error of an expected count is taken."
    )

    def updated(self, changes: Mapping[str, Any]) -> Settings:
        for name in changes:
            if name not in SETTING_FIELDS:
                hint = suggestion(name, SETTING_FIELDS) or f" The settings are {', '.join(SETTING_FIELDS)}."
                raise TypeError(f"{name!r} is not a setting.{hint}")
        checked = {
            name: SETTING_FIELDS[name].metadata["check"](name, value) for name, value in changes.items()
        }
        return replace(self, **checked)

    def check_columns(self, available: Collection[Hashable]) -> None:
        require_columns("bins", self.bins if isinstance(self.bins, dict) else (), available)
        require_columns("interval_cols", self.interval_cols or (), available)
        require_columns("columns", self.columns or (), available)
        require_columns("weights", () if self.weights is None else (self.weights,), available)

    def includes(self, column: Hashable) -> bool:
        is_weights = self.weights is not None and column == self.weights
        return not is_weights and (self.columns is None or column in self.columns)

    def binning_of(self, column: Hashable) -> Binning:
        return self.bins.get(column, DEFAULT_BINS) if isinstance(self.bins, dict) else self.bins

    def non_default(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in SETTING_FIELDS}
        return {name: value for name, value in values.items() if value != SETTING_FIELDS[name].default}

    @property
    def procedure(self) -> Procedure:
        return Procedure(self.sampling, self.method, self.n_simulations, self.seed)

    @property
    def drops(self) -> tuple[bool, bool, bool]:
        return self.dropna, self.drop_underflow, self.drop_overflow


SETTING_FIELDS = {setting.name: setting for setting in fields(Settings)}


def explanation(name: str) -> str:
    return str(SETTING_FIELDS[name].metadata["explanation"])
