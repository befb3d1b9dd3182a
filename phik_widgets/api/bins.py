"""Suggesting bins, and taking them home."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Unpack

from phik_widgets.analysis.pairs.run import PlannedRun
from phik_widgets.analysis.questions.binned_rows import binned_rows
from phik_widgets.analysis.questions.suggested_bins import no_cut, suggested_edges
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.api.calls import attrs_with_notes, for_pairs, open_call, rows_to_apply_to
from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Edge
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, quoted


@takes_settings
def suggest_bins(
    data: Any, column: Hashable, target: Hashable, **settings: Unpack[SettingKeywords]
) -> list[Edge]:
    """The fewest round edges for a column that keep its relation with another.

    A pair's Z is too high on bins that were chosen from the same rows. Given to `bins`, the edges see to it
    that the pair is marked.

    Parameters
    ----------
    data : frame or path
    column : column name
        A column of numbers, dates or durations.
    target : column name
        Any other column. A number goes by its own edges in `bins`, or else by equally full bins.
        With `exposure` it is a count of events, and the edges keep the changes in its rate.

    Returns
    -------
    list
        The edges, from the column's least value to its greatest. Only those two, and a warning, if no cut
        is worth making. A least value that gets a bin to itself has the first edge just below it.

    Examples
    --------
    >>> import pandas as pd, phik_widgets as pw
    >>> people = pd.DataFrame({"age": [*range(18, 81)] * 10}).eval("retired = age > 65")
    >>> pw.suggest_bins(people, "age", "retired")
    [18, 65, 80]
    """
    opened, request = open_call(data, given(**settings))
    run = PlannedRun(opened, for_pairs(opened, request.settings, "suggest_bins", [(column, target)]))
    if not isinstance(bins := run.coding_of(column), Bins):
        raise DataError(
            f"{quoted(column)} is categorical, so it has no bins to suggest. "
            "Name a column of numbers, dates or durations first, and the target second."
        )
    edges = suggested_edges(run, [bins], target, replace(request, target=target))[column]
    if len(edges) == 2:
        attrs_with_notes(None, [Diagnostic("no_cut", (column, target), no_cut([column], target))])
    return edges


@takes_settings
def apply_bins(data: Any, *, apply_to: Any = None, **settings: Unpack[SettingKeywords]) -> Any:
    """The rows, with each interval column an ordered categorical of the labels of its bins.

    Only a filter drops rows. Values beyond the outer edges get a category of their own, such as "> 80",
    and a warning. A column with a `level_order` becomes an ordered categorical too.

    Parameters
    ----------
    data : frame or path
        The rows from which the bins are learnt.
    apply_to : frame or path, optional
        Other rows to put into the same bins, such as a held-out set. By default `data`. Every batch gets
        the same categories and codes, so pass the training rows here too.

    Returns
    -------
    frame
        A new frame of the kind that was passed in, lazy if that was. Spark, which has no categoricals,
        gets text.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> binned = pw.apply_bins(pw.datasets.car_insurance(), bins={"driver_age": [0, 30, 120]})
    >>> binned["driver_age"].cat.categories.tolist()
    ['0–30', '30–120']
    """
    opened, request = open_call(data, given(**settings))
    plan = opened.plan(request.settings, for_pairs=False)
    source = rows_to_apply_to(opened, request.settings, apply_to)
    rows, notes = binned_rows(plan, source, request.settings, is_new=apply_to is not None)
    attrs_with_notes(None, [*opened.reading_notes(request.settings), *notes])
    return rows
