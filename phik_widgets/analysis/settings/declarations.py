"""Every setting, declared once: its default, its check and its help."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from phik_widgets.analysis.settings import checks
from phik_widgets.analysis.settings.checks import Binning, column_name, require_columns
from phik_widgets.analysis.settings.row_filter import Conditions, RowFilter, check_where, check_where_not
from phik_widgets.data.scale import Edge
from phik_widgets.data.subset import Subset
from phik_widgets.diagnostic import Keyword, Message, Remedy, with_remedies
from phik_widgets.errors import SettingError, plain_name, quoted, suggestion
from phik_widgets.stats.cells import CI_METHODS
from phik_widgets.stats.checks import one_of, real_number, whole_number
from phik_widgets.stats.g_test import FEWEST_SIMULATIONS, METHODS, MOST_SIMULATIONS, SAMPLINGS, Procedure

DEFAULT_BINS = 10
MEASURE_NAMES = {"phik": "φK", "matched_phi": "matched φ"}
#: The settings under which a few extreme rows, or the shape of a table, cannot mislead.
ROBUST: Mapping[str, Any] = MappingProxyType({"bins": "auto", "measure": "matched_phi"})
#: The settings that say what a row is, and the only test that can allow for them.
DESIGN = ("subject", "time", "survey_weights")
DESIGN_TEST: Mapping[str, Any] = MappingProxyType({"sampling": "auto", "method": "hybrid"})
#: How a value names columns: it is a name, a list of names, or it may be a dict with names for keys.
#: In such a dict, the key `...` stands for every column that is not named. Conditions are such a dict
#: without that key, or a list of them. Nested columns are one name or a list.
Naming = Literal["column", "columns", "nested", "by_column", "conditions"]


class Declaration(NamedTuple):
    default: Any
    check: checks.Check
    #: What it takes, as a NumPy docstring puts it.
    takes: str
    #: A line short enough to stand under a control.
    summary: str
    #: For docstrings, flags and the reference.
    help: str
    #: From this follow the check that the columns exist, the saved form and the generated code.
    names: Naming | None = None
    #: Whether the columns that it names describe the rows or give way to others, and so are not analysed.
    withholds_column: bool = False

    def checked(self, name: str, value: object) -> Any:
        try:
            return None if value is None and self.default is None else self.check(name, value)
        except SettingError as error:
            # Every check begins its message with the name that it was given.
            if str(error).startswith(name):
                error.args = (Message(Keyword(name), str(error).removeprefix(name)),)
            raise

    def columns_in(self, value: Any) -> list[Hashable]:
        if self.names == "by_column":
            return [column for column in value if column is not ...] if isinstance(value, dict) else []
        if self.names is None or value is None or value is ...:
            return []
        if self.names == "conditions":
            return [column for each in (value if isinstance(value, list) else [value]) for column in each]
        return list(value) if self.names == "columns" or isinstance(value, list) else [value]


def declare(default: Any, check: checks.Check, takes: str, summary: str, help: str = "", **more: Any) -> Any:
    """A dataclass field with its `Declaration`. Without `help`, the summary says it all."""
    declaration = Declaration(default, check, takes, summary, help or summary, **more)
    return field(default=default, metadata={"declaration": declaration})


def declare_choice(choices: tuple[str, ...], summary: str, help: str = "") -> Any:
    """A setting that takes one of these words, the first by default."""
    takes = "{" + ", ".join(f'"{choice}"' for choice in choices) + "}"
    return declare(choices[0], partial(one_of, choices=choices), takes, summary, help)


def declarations_of(holder: Any) -> dict[str, Declaration]:
    return {each.name: each.metadata["declaration"] for each in fields(holder) if each.metadata}


def answer_column(question: Hashable, answer: str) -> str:
    """The name of the yes/no column that `select_many` makes for this answer."""
    return f"{plain_name(question)}: {answer}"


def change_column(column: Hashable) -> str:
    """The name of the column that `differences` makes. The settings treat it as they do an answer."""
    return answer_column(column, "change")


class Drops(NamedTuple):
    """Which of a column's rows are left out of its pairs."""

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

    bins: Binning | dict[Hashable, Binning] = declare(
        DEFAULT_BINS,
        checks.by_column(checks.binning),
        'int, "auto", list of edges, or dict of these by column',
        "How finely numbers and dates are cut.",
        'How numbers, dates and durations are cut: a count of bins, their edges, or "auto" for equally full '
        "bins, as many as the rows support.",
        names="by_column",
    )
    quantile: bool = declare(
        False,
        checks.flag,
        "bool",
        "Equally full bins, not equally wide.",
        "Make a count of bins equally full instead of equally wide.",
    )
    measure: str = declare_choice(
        tuple(MEASURE_NAMES),
        "What strength is measured by.",
        "What pairs are coloured and ranked by: φK, or matched φ, which means the same on every table shape.",
    )
    interval_cols: list[Hashable] | None = declare(
        None,
        checks.column_names,
        "list of column names",
        "The columns that are binned; the others are categories.",
        "The columns to bin; all others are categorical. By default numbers, dates and durations are binned.",
        names="columns",
    )
    columns: list[Hashable] | None = declare(
        None,
        checks.column_names,
        "list of column names",
        "The columns to analyse.",
        "The columns to analyse, by default all. Results keep the table's order.",
        names="columns",
    )
    where: Conditions | None = declare(
        None,
        check_where,
        "dict by column of a value, None for missing, a pd.Interval, or a list of these",
        "Keeps only the rows that meet these conditions.",
        "Keeps only the rows that have one of these values, or lie in this range, in each column named.",
        names="conditions",
    )
    where_not: list[Conditions] | None = declare(
        None,
        check_where_not,
        "dict as for where, or list of these",
        "Leaves out the rows that meet these conditions.",
        "Leaves out the rows that meet all of these conditions together.",
        names="conditions",
    )
    missing_values: list[Hashable] | dict[Hashable, list[Hashable]] | None = declare(
        None,
        checks.by_column(checks.missing_values),
        "list, or dict of lists by column",
        "Values that count as missing.",
        "Values that count as missing, such as -999.",
        names="by_column",
    )
    level_order: dict[Hashable, list[Hashable]] | None = declare(
        None,
        checks.level_orders,
        "dict of lists by column",
        "The order of a column's levels.",
        "The order of a column's levels, which makes it ordinal. Levels that are not listed come last.",
        names="by_column",
    )
    date_cols: dict[Hashable, str] | None = declare(
        None,
        partial(checks.conversions, words=("auto", "day_first", "month_first")),
        'list of column names, or dict by column of "auto", "day_first", "month_first" or a format',
        "Columns of text to read as dates.",
        "Columns of text to read as dates. Text that is no date counts as missing.",
        names="by_column",
    )
    select_many: dict[Hashable, str] | None = declare(
        None,
        checks.conversions,
        'list of column names, or dict by column of the separator or "auto"',
        "Columns that list several answers in a cell.",
        'Columns whose cells list several answers. Each gives way to yes/no columns named "column: answer".',
        names="by_column",
        withholds_column=True,
    )
    noise_c: float = declare(
        0.0,
        partial(real_number, low=0),
        "float",
        "Higher c discounts more as noise.",
        "The paper's c: raises the noise pedestal of φK by this many standard deviations.",
    )
    noise_correction: bool = declare(
        True,
        checks.flag,
        "bool",
        "Subtracts the χ² due to chance.",
        "Subtract the noise pedestal, the χ² due to chance, before φK is worked out.",
    )
    sampling: str = declare_choice(
        SAMPLINGS,
        "Which totals the test holds fixed.",
        "Which totals of a table the significance test holds fixed.",
    )
    method: str = declare_choice(
        METHODS, "How G is turned into a p-value.", "How the test turns its statistic G into a p-value."
    )
    n_simulations: int | None = declare(
        None,
        partial(whole_number, low=FEWEST_SIMULATIONS, high=MOST_SIMULATIONS),
        "int",
        "Tables simulated for a pair, where any are.",
        "Tables simulated for a pair, where any are. By default the method decides.",
    )
    seed: int = declare(0, partial(whole_number, low=0), "int", "The same seed gives the same simulations.")
    z_threshold: float = declare(
        3.0,
        partial(real_number, low=0),
        "float",
        "Mutes weaker pairs, marks outliers.",
        "A pair with Z, or a cell with abs(Z), at or above this counts as significant.",
    )
    dropna: bool | dict[Hashable, bool] = declare(
        True,
        checks.by_column(checks.flag),
        "bool, or dict of bools by column",
        "Leave out missing values, pair by pair.",
        "Leave out missing values, pair by pair. Otherwise they are a level of their own.",
        names="by_column",
    )
    drop_underflow: bool = declare(
        True,
        checks.flag,
        "bool",
        "Leave out values below the first edge.",
        "Leave out values below the first edge. Otherwise they are a bin of their own.",
    )
    drop_overflow: bool = declare(
        True,
        checks.flag,
        "bool",
        "Leave out values above the last edge.",
        "Leave out values above the last edge. Otherwise they are a bin of their own.",
    )
    max_categories: int | None = declare(
        100,
        checks.level_limit,
        "int or None",
        "The rarest levels beyond this are merged.",
        "The most levels a column keeps; the rarest are merged into one. None merges nothing.",
    )
    weights: Hashable | None = declare(
        None,
        column_name,
        "column name",
        "A column of whole-number frequencies.",
        "A column of whole-number frequencies, equal to repeating the rows.",
        names="column",
        withholds_column=True,
    )
    subject: Hashable | list[Hashable] | None = declare(
        None,
        checks.nested_columns,
        "column name, or list of column names",
        "Who or what each row belongs to.",
        "The column that says who or what a row belongs to, where one has several rows. For nested units, "
        "such as households in villages, give several, the widest first. They are not analysed.",
        names="nested",
        withholds_column=True,
    )
    time: Hashable | None = declare(
        None,
        column_name,
        "column name",
        "What puts the rows in time order.",
        "The column that puts the rows in time order, where they form a series, or one for each subject.",
        names="column",
    )
    differences: list[Hashable] | None = declare(
        None,
        checks.column_names,
        "list of column names",
        "Series whose changes are analysed.",
        'Series that give way to their change since the row before in time, named "column: change".',
        names="columns",
        withholds_column=True,
    )
    survey_weights: Hashable | None = declare(
        None,
        column_name,
        "column name",
        "Sampling weights, of any scale.",
        "A column of sampling weights, of any scale. It is not analysed, and excludes weights.",
        names="column",
        withholds_column=True,
    )
    exposure: Hashable | None = declare(
        None,
        column_name,
        "column name",
        "Time at risk. The target counts events.",
        "The column of time at risk, or of units in a class. The target is then a count of events, and is "
        "given as a rate. It is not analysed, and leaves φK as it is.",
        names="column",
        withholds_column=True,
    )
    CI_method: str = declare_choice(
        CI_METHODS,
        "How the error of an expected count is taken.",
        "How the error of a cell's expected count is taken.",
    )
    bins_chosen_on: dict[Hashable, Hashable] | None = declare(
        None,
        checks.partners,
        "dict of column names by column",
        "The column that each one's edges were chosen on.",
        "For a column whose edges were chosen on these rows, the other column of that pair, whose Z is then "
        "marked as too high. Suggested edges set it themselves.",
        names="by_column",
    )

    def updated(self, changes: Mapping[str, Any]) -> Settings:
        for name in changes:
            if name not in DECLARATIONS:
                hint = suggestion(name, DECLARATIONS) or f" The settings are {', '.join(DECLARATIONS)}."
                raise TypeError(f"{name!r} is not a setting.{hint}")
        new = replace(
            self, **{name: DECLARATIONS[name].checked(name, value) for name, value in changes.items()}
        )
        return new._with_origins_of(changes["bins"]) if "bins" in changes else new

    def _with_origins_of(self, bins: Any) -> Settings:
        """Update `bins_chosen_on`.

        Suggested edges bring the pair they were chosen on, which lasts while the column has edges.
        """
        chosen_on = dict(self.bins_chosen_on or {})
        for edges in bins.values() if isinstance(bins, Mapping) else [bins]:
            if isinstance(edges, checks.SuggestedEdges):
                chosen_on |= edges.chosen_on
        lasting = {
            column: on for column, on in chosen_on.items() if isinstance(self.binning_of(column), list)
        }
        return replace(self, bins_chosen_on=lasting or None)

    def check_columns(self, available: Collection[Hashable]) -> None:
        for name in DECLARATIONS:
            if named := self.columns_named_in(name):
                require_columns(name, named, available)

    @property
    def design(self) -> dict[str, Any]:
        """Those of `DESIGN` that are given."""
        return {name: getattr(self, name) for name in DESIGN if getattr(self, name) is not None}

    def check_design(self) -> None:
        if self.differences and self.time is None:
            order = " needs the order of the rows, so it must go with "
            raise SettingError(Message(Keyword("differences"), order, Keyword("time"), "."))
        if not (design := self.design):
            return
        if self.weights is not None and self.survey_weights is not None:
            both = Keyword("weights"), " and ", Keyword("survey_weights"), " exclude each other. "
            raise SettingError(
                Message(*both, "Keep the first for counts of rows, or the second for a sample.")
            )
        for name in design:
            for column in self.columns_named_in(name):
                if self.withheld.get(column) != name:
                    self.require_not_withheld(name, column)
        for name, needed in DESIGN_TEST.items():
            if (given := getattr(self, name)) != needed:
                cause = Keyword(name, given), " takes the rows as independent, so it cannot go with "
                error = SettingError(
                    Message(*cause, Keyword(next(iter(design))), ". Use ", Keyword(name, needed), ".")
                )
                raise with_remedies(error, Remedy("Use the default test", dict(DESIGN_TEST)))

    def columns_named_in(self, name: str) -> list[Hashable]:
        return DECLARATIONS[name].columns_in(getattr(self, name))

    @property
    def withheld(self) -> dict[Hashable, str]:
        """The columns that describe the rows and are not analysed, each with the setting that names it."""
        return {column: name for name in _WITHHOLDING for column in self.columns_named_in(name)}

    def includes(self, column: Hashable) -> bool:
        if column in self.withheld:
            return False
        return self.columns is None or column in self.columns or self.is_answer(column, self.columns)

    @property
    def replaced(self) -> list[Hashable]:
        """The columns that give way to others that are made of them."""
        return [*(self.select_many or ()), *(self.differences or ())]

    def is_answer(self, column: Hashable, questions: Collection[Hashable] | None = None) -> bool:
        """Whether the name is one that `select_many` gives an answer, to any column or to one of these."""
        split = (each for each in self.replaced if questions is None or each in questions)
        return any(plain_name(column).startswith(answer_column(question, "")) for question in split)

    @property
    def conversions(self) -> Hashable:
        """All that decides how columns are converted, as a cache key. It is empty if none is."""
        split = self.select_many or {}
        missing = (self.of_column(column).missing_values for column in split)
        texts = (*(self.date_cols or {}).items(), *zip(split.items(), missing, strict=True))
        if not self.differences:
            return texts
        series = (self.differences, self.columns_named_in("subject"), [self.time], self.subset.columns)
        return (*texts, *(tuple((c, self.of_column(c).missing_values) for c in each) for each in series))

    def require_not_withheld(self, role: str, column: Hashable) -> None:
        if (name := self.withheld.get(column)) is not None:
            both = f" both name {quoted(column)}. Choose another column for one."
            raise SettingError(Message(Keyword(role), " and ", Keyword(name), both))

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
            named[column] = (
                rest if value is None else DECLARATIONS[name].checked(name, {column: value})[column]
            )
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
    def row_filter(self) -> RowFilter:
        return RowFilter(self.where or {}, self.where_not or [])

    @property
    def subset(self) -> Subset:
        return self.row_filter.subset(lambda column: self.of_column(column).missing_values)

    @property
    def procedure(self) -> Procedure:
        return Procedure(self.sampling, self.method, self.n_simulations, self.seed)


DECLARATIONS = declarations_of(Settings)
BY_COLUMN = tuple(name for name, declared in DECLARATIONS.items() if declared.names == "by_column")
_WITHHOLDING = tuple(name for name, declared in DECLARATIONS.items() if declared.withholds_column)


def explanation(name: str) -> str:
    return DECLARATIONS[name].summary
