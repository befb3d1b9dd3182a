"""The plain functions about combinations of columns that matter for a target: segments and interactions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from phik_widgets.analysis.questions.interactions import MainEffects
from phik_widgets.analysis.questions.segments import MOST_SEGMENTS, find_segments
from phik_widgets.analysis.settings.checks import column_pair, require_columns
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import QUESTION_DEFAULTS
from phik_widgets.api.adjusting import in_unit, notes_beside_model, run_of_target
from phik_widgets.api.calls import attrs_with_notes, rows_to_apply_to
from phik_widgets.errors import SettingError, quoted
from phik_widgets.stats.checks import whole_number


@takes_settings(**QUESTION_DEFAULTS.always)
def segments(
    data: Any,
    target: Hashable,
    *,
    level: Hashable | None = None,
    max_segments: int = MOST_SEGMENTS,
    direction: Literal["high", "low"] = "high",
    **settings: Unpack[SettingKeywords],
) -> pd.DataFrame:
    """Short, distinct rules for the rows where a target is unusually high, or low.

    They are the best of a search through thousands, so new rows will show somewhat less of a difference.
    Columns that may leak the target are left out.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name
        A yes/no column, one of many levels, a number, or with `exposure` a count of events.
    level : label or value, optional
        The level of the target whose share is given, as in `by_level`.
    max_segments : int, default 5
        There are fewer if no more stand out from chance.
    direction : {"high", "low"}, default "high"
        Which to look for.

    Returns
    -------
    pandas.DataFrame
        A row for each segment, best first. ``attrs`` has the `quantity`, such as "median wage", the number
        of rules tried as `n_tried`, and the `notes`.

        - `where`: a dict for the setting of that name. `description` has its one or two conditions in words.
        - `n`: the segment's rows.
        - `rate`, `rest`: the quantity in the segment, and in all other rows.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> pw.segments(pw.datasets.car_insurance(), "area", level="suburbs").loc[0, "where"]
    {'car_color': 'black'}
    """
    most = whole_number("max_segments", max_segments, 1)
    if direction not in ("high", "low"):
        raise SettingError(f'direction must be "high" or "low", not {direction!r}.')
    run, request = run_of_target(data, given(**settings), target, level=level)
    answer = find_segments(run, request.target, request.level, [direction], most)
    found, scale = answer.found[direction], answer.quantity.scale
    result = pd.DataFrame(
        {
            "where": pd.Series([each.rows.where for each in found], dtype=object),
            "description": pd.Series([each.description for each in found], dtype=str),
            "n": np.array([each.n for each in found], np.int64),
            "rate": in_unit(scale, np.array([each.rate for each in found])),
            "rest": in_unit(scale, np.array([each.rest for each in found])),
        }
    )
    result.attrs.update(attrs_with_notes(None, [*answer.notes, *notes_beside_model(run)]))
    result.attrs.update(quantity=answer.quantity.name, n_tried=answer.n_tried)
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def interactions(
    data: Any, target: Hashable, *, level: Hashable | None = None, **settings: Unpack[SettingKeywords]
) -> pd.DataFrame:
    """Rank pairs of columns by what their cells add to a model of the target on each column by itself.

    That model multiplies odds or rates, and adds the normal scores of a number. Columns that may leak the
    target are left out. Of more than 20 columns, those that go most clearly with the target are paired.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name
        A yes/no column, one of many levels, a number, or with `exposure` a count of events.
    level : label or value, optional
        The level of the target that is set against the rest, as in `by_level`.

    Returns
    -------
    pandas.DataFrame
        A row for each pair that was tried, by falling `z`. ``attrs`` has the `quantity` and the `notes`.

        - `x`, `y`: the columns.
        - `z`, `q`: the test of the pair's cells, and the false discovery rate down to this pair. NaN if
          one column follows from the other.
        - `x_level`, `y_level`: the labels of its most surprising cell.
        - `actual`, `expected`: the events in that cell, or a number's median, and what the model predicts.

    Examples
    --------
    >>> import numpy as np, pandas as pd, phik_widgets as pw
    >>> rng = np.random.default_rng(0)
    >>> book = pd.DataFrame({"van": rng.random(9000) < 0.2, "city": rng.random(9000) < 0.3})
    >>> book["claims"] = rng.poisson(np.where(book["van"] & book["city"], 0.3, 0.1))
    >>> pw.interactions(book, "claims").loc[0, ["x_level", "y_level"]].tolist()
    ['True', 'True']
    """
    run, request = run_of_target(data, given(**settings), target, level=level)
    model = MainEffects(run, request.target, request.level)
    answer, scale = model.interactions(), model.quantity.scale
    pairs = [each.cells for each in answer.ranked]
    columns = pd.DataFrame([cells.pair for cells in pairs], columns=["x", "y"], dtype=object)
    labels = [cells.labels(cells.most_surprising) for cells in pairs]
    result = columns.assign(
        z=np.array([cells.z for cells in pairs]),
        q=np.array([each.q for each in answer.ranked]),
        x_level=[x for x, _ in labels],
        y_level=[y for _, y in labels],
        actual=in_unit(scale, np.array([cells.actual[cells.most_surprising] for cells in pairs])),
        expected=in_unit(scale, np.array([cells.expected[cells.most_surprising] for cells in pairs])),
    )
    result.attrs.update(attrs_with_notes(None, [*answer.notes, *notes_beside_model(run)]))
    result.attrs["quantity"] = model.quantity.name
    return result


@takes_settings(**QUESTION_DEFAULTS.always)
def interaction_terms(
    data: Any,
    target: Hashable,
    pairs: Sequence[tuple[Hashable, Hashable]] | None = None,
    *,
    level: Hashable | None = None,
    max_pairs: int = 5,
    apply_to: Any = None,
    **settings: Unpack[SettingKeywords],
) -> Any:
    """Return the rows with a column of 0 and 1, such as "car = van × area = city", for each cell a GLM needs.

    A pair's most surprising cell comes first, and then each that still passes `z_threshold` beside those.

    Parameters
    ----------
    data : frame or path
        The rows from which bins and cells are learnt.
    target : column name
        As in `interactions`.
    pairs : list of pairs of column names, optional
        By default the first `max_pairs` of `interactions` that pass `z_threshold` with a q of 0.05 or less.
    level : label or value, optional
        As in `interactions`.
    max_pairs : int, default 5
        Used only without `pairs`.
    apply_to : frame or path, optional
        Other rows to give the columns to, such as a held-out set. By default `data`.

    Returns
    -------
    frame
        A new frame of the kind that was passed in, lazy if that was.

    Examples
    --------
    >>> import numpy as np, pandas as pd, phik_widgets as pw
    >>> rng = np.random.default_rng(0)
    >>> book = pd.DataFrame({"van": rng.random(9000) < 0.2, "city": rng.random(9000) < 0.3})
    >>> book["claims"] = rng.poisson(np.where(book["van"] & book["city"], 0.3, 0.1))
    >>> pw.interaction_terms(book, "claims").columns[-1]
    'van = True × city = True'
    """
    max_pairs = whole_number("max_pairs", max_pairs, 1)
    run, request = run_of_target(data, given(**settings), target, level=level)
    chosen = [*{frozenset(p): p for p in (column_pair("pairs", pair) for pair in pairs or ())}.values()]
    columns = [*dict.fromkeys(column for pair in chosen for column in pair)]
    require_columns("pairs", columns, run.opened.source.columns)
    if target in columns:
        raise SettingError(f"pairs names the target, {quoted(target)}. Name pairs of other columns.")
    model = MainEffects(run, request.target, request.level, columns)
    if pairs is None:
        first = model.interactions().ranked[:max_pairs]
        chosen = [each.cells.pair for each in first if each.is_clear(run.settings.z_threshold)]
    attrs_with_notes(None, [*model.notes, *notes_beside_model(run)])
    return model.with_terms(chosen, rows_to_apply_to(run.opened, run.settings, apply_to))
