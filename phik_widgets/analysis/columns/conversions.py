"""The table with its text read as `date_cols` and `select_many` say, and with its `differences`.

Each distinct text is read once.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.differences import with_differences
from phik_widgets.analysis.columns.text_offers import TEXTS_SEEN, date_remedies
from phik_widgets.analysis.settings.declarations import Settings, answer_column
from phik_widgets.data.answers import answers_in, evident_separator, separators_in, ticked_answers
from phik_widgets.data.coding import OTHER, Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.labels import level_text
from phik_widgets.data.source import BinnedColumn, DateFeature, Feature, Profile, Source
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Severity, with_remedies
from phik_widgets.errors import DataError, counted, quoted, quoted_names
from phik_widgets.limits import MAX_ANSWERS, MAX_LOOKED_UP
from phik_widgets.stats.checks import keep_going
from phik_widgets.variables import described

_Conversion = tuple[list[Feature], list[Diagnostic]]


class Converted(NamedTuple):
    source: Source
    notes: list[Diagnostic]


def _every_level(source: Source, profile: Profile, missing: tuple[Hashable, ...] = ()) -> Levels:
    """The column's distinct values, commonest first."""
    column, limit = profile.column, profile.n_rows if source.in_memory else MAX_LOOKED_UP
    if profile.unsupported:
        raise DataError(f"{quoted(column)} cannot be converted: {profile.unsupported}.")
    [counts] = source.level_counts([column], limit, {column: missing})
    if counts.n_distinct > limit:
        raise DataError(
            f"{quoted(column)} has {counts.n_distinct:,} different values, and a lazy frame can look up "
            f"{limit:,}. Convert the column in its own engine."
        )
    return Levels(column, tuple(counts.values), missing_values=missing)


def _texts(levels: Levels) -> list[str]:
    return [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in levels.values]


def _dates(source: Source, model: Source, column: Hashable, settings: Settings) -> _Conversion:
    """The column as dates, with the day and month in the order that `model` shows."""
    from phik_widgets.data.reader.text_dates import date_readings

    [profile], layout = source.profiles([column]), settings.value_for("date_cols", column)
    if profile.scale is not None and profile.scale.kind == "datetime":
        return [], []
    if model is not source:
        known = _every_level(model, model.profiles([column])[0])
        layout = next(iter(date_readings(str(column), _texts(known), layout)))
    levels = _every_level(source, profile)
    texts = _texts(levels)
    readings = date_readings(str(column), texts, layout)
    if len(readings) > 1:
        cause = f"The dates of {quoted(column)} do not show whether the day or the month comes first. Give "
        error = DataError(Message(cause, Keyword("date_cols", {column: "day_first"}), ' or "month_first".'))
        raise with_remedies(error, *date_remedies(column, readings, settings))
    [times] = readings.values()
    is_date, notes = ~np.isnat(times), []
    if is_date.any():
        example = f"{quoted(texts[is_date.argmax()])} is {level_text(pd.Timestamp(times[is_date.argmax()]))}"
        notes.append(
            Diagnostic("dates", (column,), f"{quoted(column)} is read as dates: {example}.", Severity.NOTE)
        )
    elif model is source:
        cause = f" names {quoted(column)}, which holds no dates in that form. Give their format, such as "
        raise DataError(Message(Keyword("date_cols"), cause, '"%d/%m/%Y".'))
    if strays := [texts[at] for at in np.flatnonzero(~is_date) if texts[at].strip()]:
        text = f"{quoted(column)}: text that is no date counts as missing: {quoted_names(strays)}."
        notes.append(Diagnostic("not_dates", (column,), text))
    return [DateFeature(levels, np.append(times, np.full(2, "NaT", times.dtype)))], notes


def _rows_by_text(source: Source, levels: Levels) -> dict[str, int]:
    [(_, itself)] = source.count_pairs([(levels, levels)], keep_going)
    n_rows = np.bincount(itself.cells // levels.size, itself.counts, levels.size).astype(int)
    return dict(zip(_texts(levels), n_rows.tolist(), strict=False))


def _answers(source: Source, model: Source, column: Hashable, settings: Settings) -> _Conversion:
    """A yes/no column for each answer that `model` has. A cell without any answer is missing in all."""
    separator, missing = settings.value_for("select_many", column), settings.of_column(column).missing_values
    levels = _every_level(model, model.profiles([column])[0], missing)
    known = _rows_by_text(model, levels)
    if separator == "auto":
        separator = evident_separator([*known][:TEXTS_SEEN]) or [*separators_in([*known]), ";"][0]
    if not any(separator in text for text in known):
        cause = f" names {quoted(column)}, in which no cell has {separator!r} between its answers."
        raise DataError(Message(Keyword("select_many"), cause, " Give the separator that it has."))
    answers = ticked_answers(known, separator)
    common = [answer for answer, found in answers.items() if found.n_rows > 1][:MAX_ANSWERS]
    parts = {answer: {answers[answer].part} for answer in common}
    text = f"{quoted(column)} is split into a yes/no column for each of {counted(len(common), 'answer')}."
    if rare := [answer for answer in answers if answer not in parts]:
        parts[OTHER] = {answers[answer].part for answer in rare} | parts.get(OTHER, set())
        text += f" The rarest share {quoted(answer_column(column, OTHER))}: {quoted_names(rare)}."
    if model is not source:
        levels = _every_level(source, source.profiles([column])[0], missing)
    ticked = [answers_in(cell, separator) for cell in _texts(levels)]
    features: list[Feature] = []
    for answer, wanted in parts.items():
        if (name := answer_column(column, answer)) in source.columns:
            raise DataError(f"The table already has a column {quoted(name)}. Drop or rename it.")
        places = [int(not wanted.isdisjoint(each)) if each else -1 for each in ticked]
        features.append(BinnedColumn(levels, ("no", "yes"), np.array([*places, -1, -1]), name))
    return features, [Diagnostic("answers", (column,), text, Severity.NOTE)]


def converted(source: Source, settings: Settings, model: Source | None = None) -> Converted:
    """The table with the answers as further columns, and with dates in place of their text.

    Other rows get the answers and the order of day and month from `model`, the table that was analysed.
    """
    features: list[Any] = []
    notes: list[Diagnostic] = []
    labels: dict[Hashable, str] = {}
    for setting, convert in (("date_cols", _dates), ("select_many", _answers)):
        for column in (name for name in source.columns if name in settings.columns_named_in(setting)):
            new, new_notes = convert(source, model or source, column, settings)
            features, notes = [*features, *new], [*notes, *new_notes]
            if label := described(column).label:
                labels |= {each.name: label + str(each.name).removeprefix(str(column)) for each in new}
    if features:
        frame = source.extended(features)
        if labels:
            frame.attrs = {**frame.attrs, "labels": {**frame.attrs["labels"], **labels}}
        source = open_source(frame)
    if settings.differences:
        source, note = with_differences(source, settings)
        notes.append(note)
    return Converted(source, notes)
