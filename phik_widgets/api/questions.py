"""The plain functions about groups, duplicates, families, blanks and time."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from phik_widgets.analysis.diagnostics.design_notes import design_notes
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import comparison as groups
from phik_widgets.analysis.questions.blanks import TELLING_BLANKS, find_blanks
from phik_widgets.analysis.questions.evidence import evidence_of
from phik_widgets.analysis.questions.families import FAMILY_THRESHOLD, find_families
from phik_widgets.analysis.questions.grouping import Grouping, group_coding
from phik_widgets.analysis.questions.lags import MAX_LAG, TimeSeries
from phik_widgets.analysis.questions.redundancy import determinations
from phik_widgets.analysis.settings.checks import column_name, require_columns
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import QUESTION_DEFAULTS, Request
from phik_widgets.api.calls import attrs_with_notes, open_call, run_of_call, run_of_pairs
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, SettingError, counted, display_name, quoted
from phik_widgets.stats.checks import real_number, whole_number
from phik_widgets.variables import plain_index


class Correlogram(pd.DataFrame):
    """A notebook shows it with a figure. Anything derived from it is a plain frame."""

    def _repr_html_(self) -> str | None:
        from phik_widgets.sharing.static import correlogram_html  # here, since only a notebook needs it

        table: str | None = pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        is_whole = "title" in self.attrs and {"matched_phi", "low", "high", "z"} <= set(self.columns)
        return (
            correlogram_html(self, table or "")
            if is_whole and len(self) and self.index.dtype.kind == "i"
            else table
        )


def _check_by(opened: OpenTable, request: Request) -> None:
    if request.by is None:
        raise SettingError("by takes the name of the column that makes the groups, not None.")
    group_coding(opened.caches(request.settings).planner, request.by, request.settings)


def _names(columns: list[Hashable]) -> pd.Series[Any]:
    return pd.Series(columns, dtype=object)


@takes_settings(**QUESTION_DEFAULTS.always)
def compare(
    data: Any, by: Hashable, target: Hashable | None = None, **settings: Unpack[SettingKeywords]
) -> pd.DataFrame:
    """Whether each pair's relation is still there within groups, and whether it differs between them.

    To compare two frames, stack them with a column that says which is which, and pass that as `by`.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    by : column name
        Its levels or bins are the groups, at most 30. Rows in no group are left out of every figure.
    target : column name, optional
        Only this column's pairs are computed, and it is `x` in every row.

    Returns
    -------
    pandas.DataFrame
        A row for each pair without `by`, by falling `z_differs`. ``attrs["notes"]`` has the notes.

        - `x`, `y`: the columns.
        - `overall`, `within`: matched φ ignoring the groups, and with the group held fixed.
        - `z_within`: high where the columns are related within the groups.
        - `z_differs`: high where the relation differs between the groups, not counting differences in
          their sizes or margins. NaN where the tables are too sparse.

        Neither Z allows for the number of pairs: 1 in 740 passes 3 by chance.

    Examples
    --------
    Area and colour go together equally in cars of every size:

    >>> import phik_widgets as pw
    >>> pairs = pw.compare(pw.datasets.car_insurance(), by="car_size", target="area").set_index("y")
    >>> print(pairs.loc["car_color", "z_within"] > 3, pairs.loc["car_color", "z_differs"] > 3)
    True False
    """
    opened, request = open_call(data, given(**settings), QUESTION_DEFAULTS, by=by, target=target)
    _check_by(opened, request)
    run = SettingsRun(opened, request.settings, [] if target is None else [target])
    grouping, indices = Grouping(run, by), groups.pairs_beside(run, by, target)
    if not len(indices):
        raise DataError(f"compare needs two usable columns besides {quoted(by)}. Add or choose more columns.")
    pairs, notes = groups.axes_of_pairs(run, indices), grouping.notes()
    evidence = evidence_of(grouping, pairs)
    if too_large := sum(grouping.too_large(*pair) for pair in pairs):
        text = f"No figures for {counted(too_large, 'pair')}, whose groups {groups.TOO_LARGE}"
        notes.append(Diagnostic("too_large", (by,), text))
    names = [
        run.names_of(index) if target is None else run.names_of(index, target)[::-1]
        for index in indices.tolist()
    ]
    figures = ("overall", "within", "z_within", "z_differs")
    result = pd.DataFrame(
        {
            "x": _names([x for x, _ in names]),
            "y": _names([y for _, y in names]),
            **{name: [getattr(pair, name) for pair in evidence] for name in figures},
        }
    ).sort_values("z_differs", ascending=False, kind="stable", ignore_index=True)
    result.attrs.update(attrs_with_notes(run, notes))
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def by_group(
    data: Any, x: Hashable, y: Hashable, by: Hashable, **settings: Unpack[SettingKeywords]
) -> pd.DataFrame:
    """One pair's relation in each group, on bins that all the groups share.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    x, y : column names
        The pair. The verdict speaks of `y` as the outcome.
    by : column name
        Its levels or bins are the groups, at most 30.

    Returns
    -------
    pandas.DataFrame
        Indexed by the groups' labels, as text. ``attrs["verdict"]`` says in words what the groups do to
        the relation, and ``attrs["notes"]`` has the notes.

        - `n`: the rows that have both columns.
        - `phik`, `matched_phi`: the strength, from 0 to 1; `low` and `high` are matched φ's 95% interval.
        - `z`: the test of independence in that group.
        - `spearman`: the rank correlation, which gives the direction. NaN unless both columns are ordered.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> sizes = pw.by_group(pw.datasets.car_insurance(), "area", "car_color", by="car_size")
    >>> print(sizes["n"].sum(), *sizes.columns)
    2000 n phik matched_phi low high z spearman
    """
    opened, request = open_call(data, given(**settings), QUESTION_DEFAULTS, by=by)
    if by in (x, y):
        raise SettingError(f"{quoted(by)} cannot be split by itself. Choose another column for by.")
    _check_by(opened, request)
    run = run_of_pairs(opened, request.settings, "by_group", [(x, y)])
    split = groups.pair_by_group(run, x, y, by, target=y)
    if split.comparison is None:
        raise DataError(split.verdict)
    rows = [{**group.statistics.columns, "spearman": group.spearman} for group in split.groups]
    result = pd.DataFrame(rows, pd.Index([group.label for group in split.groups]).rename(by))
    result.attrs.update(attrs_with_notes(run, split.notes))
    result.attrs["verdict"] = split.comparison.sentence
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def redundant(data: Any, threshold: float = 0.95, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """Which columns follow from another one.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    threshold : float, default 0.95
        The least `share` to list, from 0 to 1.

    Returns
    -------
    pandas.DataFrame
        A row for each finding, by falling share. Two columns that determine each other have a row each
        way, so drop only one of them. A pair below `z_threshold` is never listed. ``attrs["notes"]`` has
        the notes.

        - `column`, `determined_by`: knowing the second tells you the first.
        - `share`: how much of the uncertainty about `column` that removes, beyond what chance would
          (Theil's U less chance). It is 1 where `column` follows exactly.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> cars = pw.datasets.car_insurance()
    >>> pw.redundant(cars.assign(is_black=cars["car_color"] == "black"))
         column determined_by  share
    0  is_black     car_color    1.0
    """
    threshold = real_number("threshold", threshold, 0, 1)
    run = run_of_call(data, given(**settings), QUESTION_DEFAULTS)
    found = determinations(run, run.indices, threshold)
    result = pd.DataFrame(
        {
            "column": _names([one.column for one in found]),
            "determined_by": _names([one.determined_by for one in found]),
            "share": np.array([one.share for one in found], np.float64),
        }
    )
    result.attrs.update(attrs_with_notes(run))
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def families(
    data: Any, threshold: float = FAMILY_THRESHOLD, **settings: Unpack[SettingKeywords]
) -> pd.Series[Any]:
    """Which columns move together: clusters by average linkage on matched φ.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    threshold : float, default 0.6
        Two clusters join while the mean matched φ between them is at least this. Lower gives larger families.

    Returns
    -------
    pandas.Series
        For each column, the most central column of its family, or the column itself if it has none.
        ``attrs["notes"]`` has the notes.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.families(pw.datasets.car_insurance())[["area", "car_size"]].tolist()
    ['car_color', 'mileage']
    """
    threshold = real_number("threshold", threshold, 0, 1)
    run = run_of_call(data, given(**settings), QUESTION_DEFAULTS)
    found, chosen = find_families(run, threshold), run.labels_of(run.plan.profiles)
    result = _names([found.head(column) for column in chosen]).set_axis(chosen).rename("family")
    result.attrs.update(attrs_with_notes(run))
    return result


@takes_settings
def blanks(data: Any, target: Hashable | None = None, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """How much is missing, which columns are blank together, and whether being blank goes with a target.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name, optional
        The column to test being blank against.

    Returns
    -------
    pandas.DataFrame
        Indexed by the columns that have missing values, most first. ``attrs["notes"]`` has the notes.

        - `share`: the share of the rows that are blank, weighted if there are weights.
        - `family`: the most central of the columns that are blank together with it, or the column itself.
        - `z`, with a target: the significance of being blank against it. NaN for the target itself.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> cars = pw.datasets.car_insurance()
    >>> cars["mileage"] = cars["mileage"].mask(cars["area"] == "hills")
    >>> print(pw.blanks(cars, target="area").loc["mileage", "z"] > 3)
    True
    """
    opened, request = open_call(data, given(**settings), target=target)
    # A run needs the pairs of one column at least, and the others' would be counted for nothing.
    anchor = opened.plan(request.settings).codings[0].column if target is None else target
    run = SettingsRun(opened, request.settings, [anchor])
    found = find_blanks(run, target)
    columns = list(found.shares)
    result = pd.DataFrame(
        {
            "share": pd.Series(found.shares.values(), dtype=np.float64),
            "family": _names([found.families.head(column) for column in columns]),
        }
    )
    if target is not None:
        z = {column: absence.z for column, absence in found.against_target.items()}
        result["z"] = np.array([z.get(column, np.nan) for column in columns], np.float64)
    place = {column: index for index, column in enumerate(opened.source.columns)}
    result.index = plain_index(opened.source.columns.take([place[column] for column in columns]))
    # The notes on bins and pairs, and on a ranking, have no bearing here.
    own = [note for note in found.notes if note.kind != TELLING_BLANKS]
    notes = [
        *opened.filter_notes(run.settings),
        *design_notes(run),
        *own,
        *opened.reading_notes(run.settings),
    ]
    result.attrs.update(attrs_with_notes(None, notes))
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def correlogram(
    data: Any,
    x: Hashable,
    y: Hashable | None = None,
    *,
    max_lag: int = 20,
    order_by: Hashable | None = None,
    **settings: Unpack[SettingKeywords],
) -> pd.DataFrame:
    """How a column depends on its own or another column's earlier values, whatever the shape or the type.

    Z and the intervals assume rows that do not depend on each other. For one column that is the very
    question. For two columns that each follow their own past, Z is too high, and a warning says so.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars or Arrow table in memory, or the path of a file. It is never changed.
    x : column name
        The column now.
    y : column name, optional
        The column `lag` rows earlier. The default is `x` itself.
    max_lag : int, default 20
        The last lag, in rows, at most 1,000.
    order_by : column name, optional
        The time. The default is the table's own order.

    Returns
    -------
    pandas.DataFrame
        Indexed by lag, from 1 for one column and from 0 for two. A notebook shows it as a figure.
        ``attrs["notes"]`` has the notes.

        - `phik`, `matched_phi`: the strength, from 0 to 1; `low` and `high` are matched φ's 95% interval.
        - `z`: the test of independence at that lag.
        - `n`: the pairs of rows.

    Examples
    --------
    >>> import numpy as np, pandas as pd, phik_widgets as pw
    >>> rain = pd.Series(np.random.default_rng(0).normal(size=500))
    >>> river = pd.DataFrame({"rain": rain, "level": rain.shift(3) ** 2})
    >>> print(pw.correlogram(river, "level", "rain")["matched_phi"].idxmax())
    3
    """
    max_lag = whole_number("max_lag", max_lag, 1, MAX_LAG)
    opened, request = open_call(data, given(**settings), QUESTION_DEFAULTS)
    for name, column in (("x", x), ("y", y), ("order_by", order_by)):
        if column is not None or name == "x":
            require_columns(name, [column_name(name, column)], opened.source.columns)
    columns = [x] if y is None or y == x else [x, y]
    figures, notes = TimeSeries(opened, request.settings, columns, order_by).by_lag(max_lag)
    past = "its own earlier values" if len(columns) == 1 else f"earlier values of {display_name(y)}"
    result = Correlogram(figures)
    result.attrs.update(attrs_with_notes(None, notes))
    result.attrs.update(title=f"{display_name(x)} against {past}", z_threshold=request.settings.z_threshold)
    return result
