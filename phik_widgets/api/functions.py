"""The plain functions. Each takes a frame or a file path, and any setting as a keyword."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Unpack

import pandas as pd

from phik_widgets.analysis.diagnostics.doubts import doubts_of_pair, find_doubts
from phik_widgets.analysis.diagnostics.subject_totals import doubts_of_subject_totals
from phik_widgets.analysis.diagnostics.table_notes import global_phik_with_notes
from phik_widgets.analysis.pairs.contingency import Contingency
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, PHIK
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.blanks import absences, telling_blanks
from phik_widgets.analysis.questions.cross_terms import add_cross_terms
from phik_widgets.analysis.settings.checks import column_pair
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import MATCHED_DEFAULTS
from phik_widgets.api.calls import (
    ReasonsByPair,
    attrs_with_notes,
    open_call,
    rows_to_apply_to,
    run_of_call,
    run_of_pairs,
)
from phik_widgets.stats.checks import whole_number


def _with_set_aside(matrix: pd.DataFrame, run: SettingsRun) -> pd.DataFrame:
    chosen = run.labels_of(run.plan.profiles)
    return matrix.reindex(index=chosen, columns=chosen)


@takes_settings
def phik_matrix(data: Any, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """How strongly each pair of columns is related, as the paper's φK.

    φK runs from 0 (no relation beyond noise) to 1 (one column follows from the other). It has no sign,
    and depends on the bins and on the table's shape; `matched_phi_matrix` depends on them far less.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.

    Returns
    -------
    pandas.DataFrame
        Square, in the table's column order. A column that cannot be analysed is NaN, with a warning.
        ``attrs["notes"]`` says what was left out or merged, and which numbers need care.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> matrix = pw.phik_matrix(pw.datasets.car_insurance())
    >>> print(matrix.loc["area", "car_color"].round(2))
    0.49
    """
    run = run_of_call(data, given(**settings))
    matrix = _with_set_aside(run.strength_matrix(PHIK), run)
    matrix.attrs.update(attrs_with_notes(run))
    return matrix


@takes_settings(**MATCHED_DEFAULTS.always)
def matched_phi_matrix(data: Any, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """How strongly each pair of columns is related, on a scale that is the same for every table shape.

    Matched φ runs from 0 to 1. It is the correlation that a bivariate normal, cut at the table's own
    margins, would need to show as much dependence. It is steadiest with ``bins="auto"``.
    ``top_pairs(data, measure="matched_phi")`` gives the intervals.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.

    Returns
    -------
    pandas.DataFrame
        Laid out as that of `phik_matrix`, notes included.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> matrix = pw.matched_phi_matrix(pw.datasets.car_insurance(), bins="auto")
    >>> print(matrix.loc["mileage", "car_size"].round(1))
    0.8
    """
    run = run_of_call(data, given(**settings), MATCHED_DEFAULTS)
    matrix = _with_set_aside(run.strength_matrix(MATCHED_PHI), run)
    matrix.attrs.update(attrs_with_notes(run))
    return matrix


@takes_settings
def significance_matrix(data: Any, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """How sure each relation is: the one-sided Z of every pair's test of independence.

    Unrelated columns reach Z = 3 about once in 740 pairs. Z grows with the number of rows, so it says
    whether a relation is real, and not how strong it is.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.

    Returns
    -------
    pandas.DataFrame
        Laid out as that of `phik_matrix`, notes included. The diagonal tests a column against itself.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> z = pw.significance_matrix(pw.datasets.car_insurance())
    >>> print(z.loc["area", "car_color"] > 3, z.loc["mileage", "car_color"] > 3)
    True False
    """
    run = run_of_call(data, given(**settings))
    run.compute_significance()
    z, _ = run.significance_matrix()
    matrix = _with_set_aside(z, run)
    matrix.attrs.update(attrs_with_notes(run))
    return matrix


@takes_settings
def global_phik(data: Any, **settings: Unpack[SettingKeywords]) -> pd.Series[float]:
    """How well all the other columns together account for each column, from 0 to 1.

    For a column near 1, `redundant` says what it duplicates.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.

    Returns
    -------
    pandas.Series
        One value a column. ``attrs["regularised"]`` is True, with a warning, where the paper's formula did
        not apply and the values are only a ranking. ``attrs["notes"]`` has every note.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> print(pw.global_phik(pw.datasets.car_insurance())["mileage"].round(1))
    0.7
    """
    run = run_of_call(data, given(**settings))
    usable, notes = global_phik_with_notes(run)
    result = usable.reindex(run.labels_of(run.plan.profiles))
    result.attrs.update({**usable.attrs, **attrs_with_notes(run, notes)})
    return result


@takes_settings
def contingency(data: Any, x: Hashable, y: Hashable, **settings: Unpack[SettingKeywords]) -> Contingency:
    """One pair of columns, cell by cell.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    x, y : column names
        The columns that run down and across.

    Returns
    -------
    Contingency
        The frames `observed`, `independent`, `expected`, `expected_error` and `z`, and the pair's `n`,
        `phik`, `matched_phi`, `cramers_phi`, `significance` and `doubts`. Notes are in ``observed.attrs``.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> table = pw.contingency(pw.datasets.car_insurance(), "mileage", "car_size", bins=3)
    >>> table.observed.shape, table.n
    ((3, 6), 2000)
    """
    opened, request = open_call(data, given(**settings))
    run = run_of_pairs(opened, request.settings, "contingency", [(x, y)])
    of_totals = doubts_of_subject_totals(run, x, y)
    result = run.cell_table(x, y).labelled(run.statistics_of(x, y), of_totals + doubts_of_pair(run, x, y))
    result.observed.attrs.update(attrs_with_notes(run, of_totals))
    return result


@takes_settings
def top_pairs(data: Any, target: Hashable | None = None, **settings: Unpack[SettingKeywords]) -> pd.DataFrame:
    """The pairs of columns, strongest first.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name, optional
        Compute only this column's pairs. It is then x in every row. A warning names the columns whose
        blanks go with it and are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each pair that has a value: `x`, `y`, `phik`, `z`, `p`, `q` and `n`, the rows that both
        columns have. `q` is p adjusted for the false discovery rate (Benjamini–Hochberg) over the pairs
        listed. ``measure="matched_phi"`` adds `matched_phi` and its 95% interval, `low` to `high`, and
        ranks by `low`. ``attrs["notes"]`` has every note. ``attrs["doubts"]`` is a dict from (x, y) to the
        reasons why that pair's strength may mislead, for the pairs that the explorer marks.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.top_pairs(pw.datasets.car_insurance(), target="area")["y"].head(2).tolist()
    ['car_color', 'driver_age']
    """
    run = run_of_call(data, given(**settings), target=target)
    ranked, doubts = findings.top_pairs(run, target), find_doubts(run)
    marked = ranked[doubts.marked[run.first[ranked.index], run.second[ranked.index]]]
    reasons = {
        (x, y): tuple(doubt.text for doubt in doubts.of(run.position[x], run.position[y]))
        for x, y in zip(marked["x"], marked["y"], strict=True)
    }
    result = ranked.reset_index(drop=True)
    of_blanks = [] if target is None else telling_blanks(run, target, absences(run, target))
    result.attrs.update({**attrs_with_notes(run, of_blanks), "doubts": ReasonsByPair(reasons)})
    return result


@takes_settings
def outlier_cells(
    data: Any, target: Hashable | None = None, **settings: Unpack[SettingKeywords]
) -> pd.DataFrame:
    """The combinations of two columns' levels that are seen too often or too seldom.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name, optional
        Compute only this column's pairs. It is then x in every row.

    Returns
    -------
    pandas.DataFrame
        A row for each cell with abs(Z) at or above `z_threshold`, most significant first: `x`, `x_level`,
        `y`, `y_level`, `observed`, `expected` and `z`. `expected` is the paper's estimate from the other
        cells; `Contingency.independent` has the counts of unrelated columns.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> first = pw.outlier_cells(pw.datasets.car_insurance()).iloc[0]
    >>> first["x"], first["y"], first["y_level"]
    ('mileage', 'car_size', 'XS')
    """
    run = run_of_call(data, given(**settings), target=target)
    result = findings.all_outlier_cells(run, target).drop(columns="expected_if_unrelated")
    result.attrs.update(attrs_with_notes(run))
    return result


@takes_settings
def cross_terms(
    data: Any,
    pairs: Sequence[tuple[Hashable, Hashable]] | None = None,
    *,
    max_pairs: int = 5,
    apply_to: Any = None,
    **settings: Unpack[SettingKeywords],
) -> Any:
    """The rows with two features for a GLM added for each pair: "x × y excess" and "x × y deficit".

    A feature is the error σ of the expected count of the row's cell where that cell's Z is beyond
    `z_threshold` in the feature's direction, and 0 elsewhere.

    Parameters
    ----------
    data : frame or path
        The rows from which bins, cells and σ are learnt. To learn from claims rather than policies, pass
        the claim count as `weights`.
    pairs : list of pairs of column names, optional
        By default the `max_pairs` strongest significant ones.
    max_pairs : int, default 5
        Used only without `pairs`.
    apply_to : frame or path, optional
        Other rows to give the features to, such as a held-out set. By default `data`.

    Returns
    -------
    frame
        A new frame of the kind that was passed in, lazy if that was.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.cross_terms(pw.datasets.car_insurance(), [("area", "car_color")]).columns[-2:].tolist()
    ['area × car_color excess', 'area × car_color deficit']
    """
    max_pairs = whole_number("max_pairs", max_pairs, 1)
    opened, request = open_call(data, given(**settings))
    if pairs is None:
        run = SettingsRun(opened, request.settings)
        best = findings.significant_pairs(run).head(max_pairs)
        chosen = list(zip(best["x"], best["y"], strict=True))
    else:
        chosen = list(dict.fromkeys(column_pair("pairs", pair) for pair in pairs))
        run = run_of_pairs(opened, request.settings, "pairs", chosen)
    attrs_with_notes(run)
    return add_cross_terms(run, chosen, rows_to_apply_to(opened, run.settings, apply_to))
