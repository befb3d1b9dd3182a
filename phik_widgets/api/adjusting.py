"""The plain functions about a target that is adjusted for other columns, or counted against exposure."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from types import EllipsisType
from typing import Any, Unpack

import pandas as pd

from phik_widgets.analysis.diagnostics.table_notes import notes_of
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.effects import effect_of, ranked
from phik_widgets.analysis.questions.exposure import exposure_notes
from phik_widgets.analysis.questions.level_rates import level_rates
from phik_widgets.analysis.questions.sentences.adjusted import verdict
from phik_widgets.analysis.questions.target_model import TargetModel
from phik_widgets.analysis.settings.checks import column_name, require_columns
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import QUESTION_DEFAULTS, Request
from phik_widgets.api.calls import attrs_with_notes, open_call
from phik_widgets.data.scale import Scale
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import SettingError, quoted
from phik_widgets.stats.checks import Floats

_ABOUT_PHIK = ("small_sample", "few_rows", "by_chance", "no_value", "sparse_test", "ceiling")


def run_of_target(
    data: Any, settings: dict[str, Any], target: Hashable, **question: Any
) -> tuple[SettingsRun, Request]:
    """Open a table for a function that needs a target, and count the target's pairs."""
    if target is None:
        raise SettingError("target takes the name of the column to explain, not None.")
    opened, request = open_call(data, settings, QUESTION_DEFAULTS, target=target, **question)
    return SettingsRun(opened, request.settings, [target]), request


def notes_beside_model(run: SettingsRun) -> list[Diagnostic]:
    [target] = run.only
    return [*exposure_notes(run, target), *(note for note in notes_of(run) if note.kind not in _ABOUT_PHIK)]


@takes_settings(**QUESTION_DEFAULTS.always)
def effects(
    data: Any,
    target: Hashable,
    *,
    adjust_for: Iterable[Hashable] | EllipsisType | None = None,
    level: Hashable | None = None,
    **settings: Unpack[SettingKeywords],
) -> pd.DataFrame:
    """How clearly each column goes with a target, alone and once other columns are allowed for.

    Each column's levels or bins are tested against one model of the target on the adjusting columns.
    A column that only echoes those has a high `z_alone` and a low `z`. `by_level` gives the sizes.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    target : column name
        A yes/no column, one of many levels, a number, or with `exposure` a count of events.
    adjust_for : list of column names or ..., optional
        The columns to allow for, or ``...`` for all the others. A column is never adjusted for itself.
    level : label or value, optional
        The level of the target that is set against the rest. By default it is the yes or the rarer of
        two, the top of a scale, or the commonest.

    Returns
    -------
    pandas.DataFrame
        Indexed by column, by falling `z`. ``attrs["quantity"]`` says what was tested, such as
        "median wage", and ``attrs["notes"]`` has the notes.

        - `z_alone`, `z`: the test without and with adjusting. `z` is NaN for a column that follows
          wholly from the adjusting columns.
        - `q`: the false discovery rate of calling this column and all above it related.

    Examples
    --------
    A car's size goes with its mileage, and adds nothing to what its colour says of the area:

    >>> import phik_widgets as pw
    >>> found = pw.effects(pw.datasets.car_insurance(), "area", adjust_for=["car_color"])
    >>> print(found.index[0], found.loc["car_size", "z"] < 3)
    car_color True
    """
    run, request = run_of_target(data, given(**settings), target, adjust_for=adjust_for, level=level)
    codings = [coding for coding in run.codings if coding.column != target]
    model = TargetModel(run, request.target, request.adjust_for, request.level, codings)
    found = ranked(effect_of(model, coding) for coding in codings)
    place = {column: index for index, column in enumerate(run.position)}
    index = run.labels[[place[effect.column] for effect in found]]
    result = pd.DataFrame([(each.z_alone, each.z, each.q) for each in found], index, ["z_alone", "z", "q"])
    notes = [*model.notes(), *(note for each in found for note in each.notes), *notes_beside_model(run)]
    result.attrs.update(attrs_with_notes(None, notes))
    result.attrs["quantity"] = model.rows.quantity.name
    return result


def in_unit(scale: Scale, values: Floats) -> Any:
    return values if scale.kind == "number" else [scale.to_edge(round(value)) for value in values.tolist()]


@takes_settings(**QUESTION_DEFAULTS.always)
def by_level(
    data: Any,
    column: Hashable,
    target: Hashable,
    *,
    adjust_for: Iterable[Hashable] | EllipsisType | None = None,
    level: Hashable | None = None,
    **settings: Unpack[SettingKeywords],
) -> pd.DataFrame:
    """A target's share, rate or median in each level of a column, raw and adjusted for other columns.

    An adjusted figure is what a model predicts on average if every row is put in that level, and keeps its
    own values of the adjusting columns. It describes association, and is no proof of a cause.

    Parameters
    ----------
    data : frame or path
        A pandas, Polars, Arrow, DuckDB, Spark or Dask frame, or the path of a file. It is never changed.
    column : column name
        Its levels or bins are compared.
    target : column name
        A yes/no column or one of many levels gives shares, and a number medians. A small count gives means,
        and with `exposure` rates for each unit of that.
    adjust_for : list of column names or ..., optional
        The columns to allow for, or ``...`` for all the others. A column is never adjusted for itself.
    level : label or value, optional
        The level of the target whose share is given. By default it is the yes or the rarer of two, the top
        of a scale, or the commonest.

    Returns
    -------
    pandas.DataFrame
        Indexed by the column's labels, as text. ``attrs`` has `z`, which is that of `effects`, the `verdict`
        in words, the `quantity`, such as "median wage", and the `notes`.

        - `n`: the rows that have both columns.
        - `raw`, `adjusted`: the quantity without and with adjusting.
        - `difference`: `adjusted` less that of the largest level; `low` and `high` are its 95% interval.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> sizes = pw.by_level(pw.datasets.car_insurance(), "car_size", "area", adjust_for=["car_color"])
    >>> print(sizes["n"].sum(), *sizes.columns)
    2000 n raw adjusted difference low high
    """
    if column_name("column", column) == target:
        raise SettingError(f"column and target both name {quoted(target)}. Choose another column for one.")
    run, request = run_of_target(data, given(**settings), target, adjust_for=adjust_for, level=level)
    require_columns("column", [column], run.opened.source.columns)
    coding = run.coding_of(column)
    model = TargetModel(run, request.target, request.adjust_for, request.level, [coding])
    rates = level_rates(model, coding, effect_of(model, coding), is_all=request.adjust_for is ...)
    scale = rates.quantity.scale
    of_differences = Scale("duration") if scale.kind == "datetime" else scale
    difference, low, high = (in_unit(of_differences, each) for each in rates.adjusted.differences)
    raw, adjusted = (in_unit(scale, each.levels.value) for each in (rates.raw, rates.adjusted))
    figures = {"raw": raw, "adjusted": adjusted, "difference": difference, "low": low, "high": high}
    result = pd.DataFrame({"n": rates.sizes, **figures}, pd.Index(rates.labels).rename(column))
    used = {column, target, *model.terms, *run.settings.withheld}
    notes = [note for note in notes_beside_model(run) if not note.subject or used.intersection(note.subject)]
    result.attrs.update(attrs_with_notes(None, [*model.notes(), *rates.notes, *notes]))
    sentence = str(verdict(rates, run.settings.z_threshold))
    result.attrs.update(z=rates.effect.z, verdict=sentence, quantity=rates.quantity.name)
    return result
