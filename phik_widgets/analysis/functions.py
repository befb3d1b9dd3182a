"""The plain functions. Each takes a frame or a file path, and any setting as a keyword."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from phik_widgets.analysis import findings
from phik_widgets.analysis.contingency import Contingency
from phik_widgets.analysis.cross_terms import add_cross_terms
from phik_widgets.analysis.notes import Note
from phik_widgets.analysis.run import OpenTable, SettingsRun
from phik_widgets.analysis.settings import Settings, column_name, require_columns
from phik_widgets.errors import PhikWarning, SettingError
from phik_widgets.stats.checks import whole_number


def checked_pair(name: str, pair: object, columns: pd.Index[Any]) -> tuple[Hashable, Hashable]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise SettingError(f"{name} takes two column names, such as ('age', 'income'), not {pair!r}.")
    x, y = (column_name(name, column) for column in pair)
    require_columns(name, (x, y), columns)
    if x == y:
        raise SettingError(f"{name} needs two different columns, and names {x!r} twice.")
    return x, y


def _evaluate(data: object, settings: Mapping[str, Any], target: Hashable | None = None) -> SettingsRun:
    checked = Settings().updated(settings)
    opened = OpenTable(data)
    if target is not None:
        require_columns("target", [column_name("target", target)], opened.source.columns)
        if checked.columns is not None:
            checked = checked.updated({"columns": [*checked.columns, target]})
    return SettingsRun(opened, checked, target)


def _noted(run: SettingsRun, more: Iterable[Note] = ()) -> dict[Hashable, Any]:
    """Warn of each caution on behalf of the calling function's caller, and return the result's attrs."""
    notes = [*run.notes(), *more]
    for note in notes:
        if note.caution:
            warnings.warn(note.text, PhikWarning, stacklevel=3)
    return {"notes": tuple(note.text for note in notes)}


def _with_set_aside(matrix: pd.DataFrame, run: SettingsRun) -> pd.DataFrame:
    chosen = run.labels_of(run.plan.profiles)
    return matrix.reindex(index=chosen, columns=chosen)


def phik_matrix(data: Any, **settings: Any) -> pd.DataFrame:
    """φK of every pair of columns, in the table's column order.

    A column that cannot be analysed is NaN, with a warning. `result.attrs["notes"]` has every note.

    >>> import phik_widgets as pw
    >>> pw.phik_matrix(pw.datasets.car_insurance(), bins=5).shape
    (5, 5)
    """
    run = _evaluate(data, settings)
    matrix = _with_set_aside(run.phik_matrix(), run)
    matrix.attrs.update(_noted(run))
    return matrix


def significance_matrix(data: Any, **settings: Any) -> pd.DataFrame:
    """The one-sided Z of every pair's test of independence. The diagonal tests a column against itself."""
    run = _evaluate(data, settings)
    run.compute_significance()
    matrix = _with_set_aside(run.significance_matrix()[0], run)
    matrix.attrs.update(_noted(run))
    return matrix


def global_phik(data: Any, **settings: Any) -> pd.Series[float]:
    """How well all the other columns together account for each column.

    `result.attrs["regularised"]` is True, with a warning, where the paper's formula did not apply.
    """
    run = _evaluate(data, settings)
    usable, notes = run.global_phik()
    result = usable.reindex(run.labels_of(run.plan.profiles))
    result.attrs.update({**usable.attrs, **_noted(run, notes)})
    return result


def contingency(data: Any, x: Hashable, y: Hashable, **settings: Any) -> Contingency:
    """The observed and expected counts and the Z of every cell of one pair, with x down and y across."""
    checked = Settings().updated(settings)
    opened = OpenTable(data)
    pair = checked_pair("contingency", (x, y), opened.source.columns)
    run = SettingsRun(opened, checked.updated({"columns": pair}))
    result = run.contingency(x, y)
    result.observed.attrs.update(_noted(run))
    return result


def top_pairs(data: Any, target: Hashable | None = None, **settings: Any) -> pd.DataFrame:
    """The pairs by falling φK, as the columns x, y, phik, z, p, q and n.

    q is p adjusted for the false discovery rate (Benjamini–Hochberg) over the pairs listed. With a
    `target`, only that column's pairs are computed, and it is x in every row.
    """
    run = _evaluate(data, settings, target)
    result = findings.top_pairs(run, target)
    result.attrs.update(_noted(run))
    return result


def outlier_cells(data: Any, target: Hashable | None = None, **settings: Any) -> pd.DataFrame:
    """Every cell with abs(Z) at or above `z_threshold`, most significant first.

    The columns are x, x_level, y, y_level, observed, expected and z. With a `target`, only that
    column's pairs are computed, and it is x in every row.
    """
    run = _evaluate(data, settings, target)
    result = findings.all_outlier_cells(run, target)
    result.attrs.update(_noted(run))
    return result


def cross_terms(
    data: Any,
    pairs: Sequence[tuple[Hashable, Hashable]] | None = None,
    *,
    max_pairs: int = 5,
    apply_to: Any = None,
    **settings: Any,
) -> Any:
    """The rows with two features added for each pair: "x × y excess" and "x × y deficit".

    A feature is the error σ of the expected count of the row's cell where that cell's Z is beyond
    `z_threshold` in the feature's direction, and 0 elsewhere.

    Args:
        data: The rows from which bins, cells and σ are learnt. To learn from claims rather than
            policies, pass the claim count as `weights`.
        pairs: The pairs of columns. None takes the `max_pairs` strongest significant ones.
        max_pairs: Used only when `pairs` is None.
        apply_to: Other rows to give the features to, such as a held-out set. None is `data`.

    Returns:
        A new frame of the kind that was passed in, lazy if that was.
    """
    checked = Settings().updated(settings)
    max_pairs = whole_number("max_pairs", max_pairs, 1)
    opened = OpenTable(data)
    if pairs is None:
        run = SettingsRun(opened, checked)
        best = findings.significant_pairs(run).head(max_pairs)
        chosen = list(zip(best["x"], best["y"], strict=True))
    else:
        chosen = list(dict.fromkeys(checked_pair("pairs", pair, opened.source.columns) for pair in pairs))
        run = SettingsRun(opened, checked.updated({"columns": [c for pair in chosen for c in pair]}))
    _noted(run)
    return add_cross_terms(run, chosen, opened.source if apply_to is None else OpenTable(apply_to).source)
