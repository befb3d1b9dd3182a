"""Every setting, declared once: its default, its check and its help."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from phik_widgets.analysis.settings import checks
from phik_widgets.analysis.settings.checks import Binning as Binning
from phik_widgets.analysis.settings.checks import as_edge as as_edge
from phik_widgets.analysis.settings.checks import column_name as column_name
from phik_widgets.analysis.settings.checks import require_columns as require_columns
from phik_widgets.data.scale import Edge
from phik_widgets.errors import suggestion
from phik_widgets.stats.cells import CI_METHODS
from phik_widgets.stats.checks import one_of, real_number, whole_number
from phik_widgets.stats.g_test import FEWEST_SIMULATIONS, METHODS, MOST_SIMULATIONS, SAMPLINGS, Procedure

DEFAULT_BINS = 10
MEASURE_NAMES = {"phik": "φK", "matched_phi": "matched φ"}
#: The settings under which a few extreme rows, or the shape of a table, cannot mislead.
ROBUST: Mapping[str, Any] = MappingProxyType({"bins": "auto", "measure": "matched_phi"})
#: The settings that take a dict by column. The key `...` stands for every column that is not named.
BY_COLUMN = ("bins", "missing_values", "level_order", "dropna")


class Declaration(NamedTuple):
    default: Any
    check: checks.Check
    #: What it takes, as a NumPy docstring puts it.
    takes: str
    #: A line short enough to stand under a control.
    summary: str
    #: For docstrings, flags and the reference.
    help: str


def _setting(default: Any, check: checks.Check, takes: str, summary: str, help: str) -> Any:
    return field(default=default, metadata={"declaration": Declaration(default, check, takes, summary, help)})


def _choice(choices: tuple[str, ...], summary: str, help: str) -> Any:
    """A setting that takes one of these words, the first by default."""
    takes = "{" + ", ".join(f'"{choice}"' for choice in choices) + "}"
    return _setting(choices[0], partial(one_of, choices=choices), takes, summary, help)


class Drops(NamedTuple):
    """Which of a column's records are left out of its pairs."""

    missing: bool
    underflow: bool
    overflow: bool


class ColumnSettings(NamedTuple):
    """All that the settings say about one column. It is hashable, to serve as a cache key."""

    binning: int | Literal["auto"] | tuple[Edge, ...]
    quantile: bool
    missing_values: tuple[Hashable, ...]
    level_order: tuple[Hashable, ...]
    max_categories: int | None
    drops: Drops


@dataclass(frozen=True)
class Settings:
    """Build and change these through `updated`, which checks the values and copies any lists."""

    bins: Binning | dict[Hashable, Binning] = _setting(
        DEFAULT_BINS,
        checks.by_column(checks.binning),
        'int, "auto", list of edges, or dict of these by column',
        "How finely numbers and dates are cut.",
        'How numbers, dates and durations are cut: a count of bins, their edges, or "auto" for equally full '
        "bins, as many as the rows support.",
    )
    quantile: bool = _setting(
        False,
        checks.flag,
        "bool",
        "Equally full bins, not equally wide.",
        "Make a count of bins equally full instead of equally wide.",
    )
    measure: str = _choice(
        tuple(MEASURE_NAMES),
        "What strength is measured by.",
        "What pairs are coloured and ranked by: φK, or matched φ, which means the same on every table shape.",
    )
    interval_cols: list[Hashable] | None = _setting(
        None,
        checks.column_names,
        "list of column names",
        "The columns that are binned; the others are categories.",
        "The columns to bin; all others are categorical. By default numbers, dates and durations are binned.",
    )
    columns: list[Hashable] | None = _setting(
        None,
        checks.column_names,
        "list of column names",
        "The columns to analyse.",
        "The columns to analyse, by default all. Results keep the table's order.",
    )
    missing_values: list[Hashable] | dict[Hashable, list[Hashable]] | None = _setting(
        None,
        checks.by_column(checks.missing_values),
        "list, or dict of lists by column",
        "Values that count as missing.",
        "Values that count as missing, such as -999.",
    )
    level_order: dict[Hashable, list[Hashable]] | None = _setting(
        None,
        checks.level_orders,
        "dict of lists by column",
        "The order of a column's levels.",
        "The order of a column's levels, which makes it ordinal. Levels that are not listed come last.",
    )
    noise_c: float = _setting(
        0.0,
        partial(real_number, low=0),
        "float",
        "Higher c discounts more as noise.",
        "The paper's c: raises the noise pedestal of φK by this many standard deviations.",
    )
    noise_correction: bool = _setting(
        True,
        checks.flag,
        "bool",
        "Subtracts the χ² due to chance.",
        "Subtract the noise pedestal, the χ² due to chance, before φK is worked out.",
    )
    sampling: str = _choice(
        SAMPLINGS,
        "Which totals the test holds fixed.",
        "Which totals of a table the significance test holds fixed.",
    )
    method: str = _choice(
        METHODS, "How G is turned into a p-value.", "How the test turns its statistic G into a p-value."
    )
    n_simulations: int | None = _setting(
        None,
        partial(whole_number, low=FEWEST_SIMULATIONS, high=MOST_SIMULATIONS),
        "int",
        "Tables simulated for a pair, where any are.",
        "Tables simulated for a pair, where any are. By default the method decides.",
    )
    seed: int = _setting(
        0,
        partial(whole_number, low=0),
        "int",
        "The same seed gives the same simulations.",
        "The same seed gives the same simulations.",
    )
    z_threshold: float = _setting(
        3.0,
        partial(real_number, low=0),
        "float",
        "Mutes weaker pairs, marks outliers.",
        "A pair with Z, or a cell with abs(Z), at or above this counts as significant.",
    )
    dropna: bool | dict[Hashable, bool] = _setting(
        True,
        checks.by_column(checks.flag),
        "bool, or dict of bools by column",
        "Leave out missing values, pair by pair.",
        "Leave out missing values, pair by pair. Otherwise they are a level of their own.",
    )
    drop_underflow: bool = _setting(
        True,
        checks.flag,
        "bool",
        "Leave out values below the first edge.",
        "Leave out values below the first edge. Otherwise they are a bin of their own.",
    )
    drop_overflow: bool = _setting(
        True,
        checks.flag,
        "bool",
        "Leave out values above the last edge.",
        "Leave out values above the last edge. Otherwise they are a bin of their own.",
    )
    max_categories: int | None = _setting(
        100,
        checks.level_limit,
        "int or None",
        "The rarest levels beyond this are merged.",
        "The most levels a column keeps; the rarest are merged into one. None merges nothing.",
    )
    weights: Hashable | None = _setting(
        None,
        column_name,
        "column name",
        "A column of whole-number frequencies.",
        "A column of whole-number frequencies, equal to repeating the rows.",
    )
    CI_method: str = _choice(
        CI_METHODS,
        "How the error of an expected count is taken.",
        "How the error of a cell's expected count is taken.",
    )

    def updated(self, changes: Mapping[str, Any]) -> Settings:
        for name in changes:
            if name not in DECLARATIONS:
                hint = suggestion(name, DECLARATIONS) or f" The settings are {', '.join(DECLARATIONS)}."
                raise TypeError(f"{name!r} is not a setting.{hint}")
        return replace(self, **{name: _checked(name, value) for name, value in changes.items()})

    def check_columns(self, available: Collection[Hashable]) -> None:
        for name in BY_COLUMN:
            require_columns(name, self.columns_named_in(name), available)
        require_columns("interval_cols", self.interval_cols or (), available)
        require_columns("columns", self.columns or (), available)
        require_columns("weights", () if self.weights is None else (self.weights,), available)

    def includes(self, column: Hashable) -> bool:
        is_weights = self.weights is not None and column == self.weights
        return not is_weights and (self.columns is None or column in self.columns)

    def columns_named_in(self, name: str) -> list[Hashable]:
        """The columns that have a value of their own in a setting of `BY_COLUMN`."""
        whole = getattr(self, name)
        return [column for column in whole if column is not ...] if isinstance(whole, dict) else []

    def value_for(self, name: str, column: Hashable) -> Any:
        """What a setting of `BY_COLUMN` gives this column, or with `...` the columns that are not named."""
        whole = getattr(self, name)
        if not isinstance(whole, dict):
            return whole
        return whole[column] if column in whole else whole.get(..., DECLARATIONS[name].default)

    def with_column(self, name: str, column: Hashable, value: Any) -> Any:
        """The whole value of a setting that gives this column this value, and the others what they have.

        None gives the column the same as those that are not named.
        """
        return self.with_columns(name, {column: value})

    def with_columns(self, name: str, values: Mapping[Hashable, Any]) -> Any:
        rest = self.value_for(name, ...)
        named = {column: self.value_for(name, column) for column in self.columns_named_in(name)}
        for column, value in values.items():
            named[column] = rest if value is None else _checked(name, {column: value})[column]
        own = {column: value for column, value in named.items() if value != rest}
        if not own:
            return rest
        return own if rest == DECLARATIONS[name].default else {**own, ...: rest}

    def binning_of(self, column: Hashable) -> Binning:
        binning: Binning = self.value_for("bins", column)
        return binning

    def drops_of(self, column: Hashable) -> Drops:
        return Drops(self.value_for("dropna", column), self.drop_underflow, self.drop_overflow)

    def of_column(self, column: Hashable) -> ColumnSettings:
        binning = self.binning_of(column)
        return ColumnSettings(
            binning=tuple(binning) if isinstance(binning, list) else binning,
            quantile=self.quantile,
            missing_values=tuple(self.value_for("missing_values", column) or ()),
            level_order=tuple(self.value_for("level_order", column) or ()),
            max_categories=self.max_categories,
            drops=self.drops_of(column),
        )

    def non_default(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in DECLARATIONS}
        return {name: value for name, value in values.items() if value != DECLARATIONS[name].default}

    @property
    def procedure(self) -> Procedure:
        return Procedure(self.sampling, self.method, self.n_simulations, self.seed)


DECLARATIONS: dict[str, Declaration] = {each.name: each.metadata["declaration"] for each in fields(Settings)}


def _checked(name: str, value: object) -> Any:
    declared = DECLARATIONS[name]
    return None if value is None and declared.default is None else declared.check(name, value)


def explanation(name: str) -> str:
    return DECLARATIONS[name].summary
