"""A target row by row, as a model takes it: a yes or no, events against exposure, or a normal score."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.run import PlannedRun
from phik_widgets.analysis.pairs.tables import Axis, side_of
from phik_widgets.analysis.questions.sentences import featured_level
from phik_widgets.data.coded_rows import CodedRows, numbered
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.labels import level_text
from phik_widgets.data.scale import DAY, Scale
from phik_widgets.data.source import ColumnValues, RowQuery
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity, with_remedies
from phik_widgets.errors import DataError, SettingError, counted, display_name, quoted, some_of, suggestion
from phik_widgets.stats.checks import Bools, Floats
from phik_widgets.stats.glm import Codes, Link, Response, normal_scores

Kind = Literal["share", "rate", "mean", "median"]
_LINKS: dict[Kind, Link] = {"share": "logit", "rate": "log", "mean": "log", "median": "identity"}
#: A count with so few values, or mostly one, has the same median nearly everywhere.
_FEW_VALUES, _LARGEST_COUNT = 5, 1_000
_YEAR = 365.25 * DAY
_NO_EXPOSURE = Remedy("Use no exposure", {"exposure": None})


class Quantity(NamedTuple):
    """What is measured of the target."""

    kind: Kind
    target: Hashable
    #: The label of the level whose rows are the events, if the target is not itself a count or a number.
    level: str | None = None
    #: What a rate is per, such as "year" or "unit of Holders".
    unit: str = ""
    scale: Scale = Scale("number")
    #: Whether it rests on survey weights.
    is_weighted: bool = False

    @property
    def name(self) -> str:
        """Its name for a sentence or an axis, such as "median wage"."""
        target = display_name(self.target)
        events = target if self.level is None else f"rows where {target} is {self.level}"
        if self.kind == "rate":
            return f"{events} per {self.unit}"
        if self.kind != "share":
            return f"{self.kind} {target}"
        return f"weighted share where {target} is {self.level}" if self.is_weighted else f"share of {events}"


@dataclass(frozen=True, eq=False)
class TargetRows:
    """The rows that have a target, and exposure if that is named. With subjects they are sorted by them."""

    quantity: Quantity
    response: Response
    codes: dict[Coding, Codes]
    #: For a median, the target's distinct values in rising order, and each row's place among them.
    values: Floats
    places: Codes
    notes: tuple[Diagnostic, ...]
    #: Of the table's rows: 1, unless these are a sample.
    share: float

    def totals(self, coding: Coding) -> Floats:
        """Return the weight of each code."""
        return np.asarray(np.bincount(self.codes[coding], self.response.weights, coding.size), np.float64)


def _exposure_error(run: PlannedRun, cause: str, advice: str, *remedies: Remedy) -> Exception:
    text = Message(Keyword("exposure"), f" names {quoted(run.settings.exposure)}, {cause}. {advice}")
    return with_remedies(DataError(text), *remedies, _NO_EXPOSURE)


def _exposure_scale(run: PlannedRun, exposure: ColumnValues) -> Scale:
    [profile] = run.caches.source.profiles([exposure.column], {exposure.column: exposure.missing_values})
    if profile.scale is None or profile.scale.kind == "datetime":
        advice = "Choose a column of time at risk, or of units in each row."
        raise _exposure_error(run, "which holds no numbers or durations", advice)
    return profile.scale


def _exposed(
    run: PlannedRun, exposure: Floats, events: Floats, scale: Scale
) -> tuple[Bools, list[Diagnostic]]:
    """Return the rows that have exposure and notes on the others, or raise if any is impossible."""
    column, settings = run.settings.exposure, run.settings
    ends: Any = (pd.Timedelta.min, pd.Timedelta(0)) if scale.kind == "duration" else (-np.inf, 0)
    rest = [*(settings.where_not or ()), {column: pd.Interval(ends[0], ends[1], "both")}]
    for wrong, how in (
        (exposure < 0, "negative in {}"),
        ((exposure == 0) & (events > 0), "0 in {} with events"),
    ):
        if wrong.any():
            cause = f"which is {how.format(counted(int(wrong.sum()), 'row'))}"
            remedy = Remedy("Keep the rows with exposure", {"where_not": rest})
            raise _exposure_error(run, cause, "Correct those rows, or leave them out.", remedy)
    known, notes = np.isfinite(exposure), []
    if not (known & (exposure > 0)).any():
        raise _exposure_error(run, "which is 0 or missing in every row", "Choose another column.")
    for lacking, how, severity in (
        (~known, "missing or infinite", Severity.WARNING),
        (exposure == 0, "0", Severity.NOTE),
    ):
        if lacking.any():
            text = f"Rates leave out {counted(int(lacking.sum()), 'row')} where {quoted(column)} is {how}."
            notes.append(Diagnostic("no_exposure", (column,), text, severity))
    return known & (exposure > 0), notes


def _rows_of_level(axis: Axis, level: Hashable, codes: Codes, amounts: Floats | None) -> tuple[str, Bools]:
    """Find a level by its label or its value. Return its label, and which rows have it."""
    coding, labels = axis.coding, [axis.label(place) for place in range(len(axis.codes))]
    by_value = dict(zip(coding.values, coding.labels, strict=False)) if isinstance(coding, Levels) else {}
    by_text = {str(value): label for value, label in by_value.items()}
    for label in (by_value.get(level), level_text(level), by_text.get(str(level))):
        if label in labels:
            return label, codes == coding.labels.index(label)
    with suppress(ValueError):
        if amounts is not None and (rows := amounts == float(str(level))).any():
            return level_text(level), rows
    hint = suggestion(level, labels) or f" Its levels are {some_of(len(labels), labels.__getitem__, 8)}."
    cause = f" names {level!r}, which is no level of {quoted(coding.column)} in these rows.{hint}"
    error = SettingError(Message(Keyword("level"), cause))
    raise with_remedies(error, Remedy("Use the usual level", {"level": None}))


def _events(
    run: PlannedRun, coding: Coding, level: Hashable | None, rows: CodedRows, weights: Floats
) -> tuple[str | None, Floats]:
    """Return a level's label with a 1 for each of its rows, or else None with the target's own numbers."""
    codes, amounts = rows.codes[0], rows.amounts[0] if isinstance(coding, Bins) else None
    totals = np.asarray(np.bincount(codes, weights, coding.size), np.float64)
    axis, is_counted = Axis(coding, np.flatnonzero(totals)), run.settings.exposure is not None
    if level is None and amounts is not None:
        known = amounts[~np.isnan(amounts)]
        is_flag = np.isin(known, [known.min(initial=np.inf), known.max(initial=-np.inf)]).all()
        if is_counted or not is_flag or len(axis.codes) < 2:
            return None, amounts
    if level is None and is_counted and len(np.setdiff1d(axis.codes, coding.missing_code)) > 2:
        cause = (
            f", the target is a count of events, and {quoted(coding.column)} has levels. Choose a count, or "
        )
        text = Message("With ", Keyword("exposure"), cause, "name the event with ", Keyword("level"), ".")
        raise with_remedies(DataError(text), _NO_EXPOSURE)
    if level is None:
        place = featured_level(axis, totals[axis.codes])
        return axis.label(place), (codes == axis.codes[place]).astype(np.float64)
    label, events = _rows_of_level(axis, level, codes, amounts)
    return label, events.astype(np.float64)


def _require_counts(coding: Coding, events: Floats) -> None:
    wrong = events[(events < 0) | (events != np.round(events)) | np.isinf(events)]
    is_number = not isinstance(coding, Bins) or coding.scale.kind == "number"
    if len(wrong) or not is_number:
        such = f"values such as {wrong[0]:g}" if is_number else "dates or durations"
        cause = f", the target is a count of events, and {quoted(coding.column)} has {such}. "
        advice = "Choose a column of whole numbers from 0 up, not a rate or an amount."
        raise with_remedies(DataError(Message("With ", Keyword("exposure"), cause, advice)), _NO_EXPOSURE)


def _design_notes(run: PlannedRun, rows: CodedRows) -> Iterable[Diagnostic]:
    if rows.share < 1:
        text = f"Adjusted figures and rates rest on a random sample of {counted(len(rows.codes[0]), 'row')}."
        yield Diagnostic("sampled_rows", (), Message(text, " Another ", Keyword("seed"), " draws another."))
    if run.settings.time is not None:
        scope = "" if rows.subjects is None else " beyond what goes on within a subject"
        text = f"Z and the intervals of adjusted figures and rates are not corrected for time{scope}. "
        yield Diagnostic("time_not_corrected", (), f"{text}Trends and long spells make them look too sure.")


def _fetched(run: PlannedRun, codings: list[Coding], exposure: list[ColumnValues]) -> CodedRows:
    """Return the rows that the settings keep of the first coding, with subjects numbered and in order."""
    target = codings[0]
    own = [ColumnValues(target.column, target.missing_values)] if isinstance(target, Bins) else []
    query = RowQuery(codings, own + exposure, run.design.subject, run.settings.seed)
    rows = run.caches.source.coded_rows(query, run.checkpoint)
    kept = np.flatnonzero(side_of(target, run.settings).kept[rows.codes[0]])
    if rows.subjects is not None:
        kept = kept[np.argsort(rows.subjects[kept], kind="stable")]
    return rows if rows.subjects is None and len(kept) == len(rows.codes[0]) else rows.taken(kept)


def _weights(rows: CodedRows) -> Floats:
    return np.ones(len(rows.codes[0])) if rows.weights is None else rows.weights


def target_rows(
    run: PlannedRun, target: Hashable, codings: Iterable[Coding], level: Hashable | None = None
) -> TargetRows:
    """Fetch the target and these codings in one scan, and decide what is measured of the target."""
    coding, column = run.coding_of(target), run.settings.exposure
    wanted = list(dict.fromkeys([coding, *codings]))
    exposures = (
        [] if column is None else [ColumnValues(column, run.settings.of_column(column).missing_values)]
    )
    scales = [_exposure_scale(run, each) for each in exposures]
    rows = _fetched(run, wanted, exposures)
    notes = list(_design_notes(run, rows))
    if not len(rows.codes[0]):
        raise DataError(f"No row has a value of {quoted(target)} within its bins. Widen its edges.")
    label, y = _events(run, coding, level, rows, _weights(rows))
    # A missing number has no rank and is no count, even where missing values are kept as a level.
    usable, quantity = ~np.isnan(y), Quantity("share", target, label)
    for scale in scales:
        if label is None:
            _require_counts(coding, y[usable])
        exposed, exposure_notes = _exposed(run, np.where(usable, rows.amounts[-1], 1), y, scale)
        usable, notes = usable & exposed, notes + exposure_notes
        unit = "year" if scale.kind == "duration" else f"unit of {display_name(column)}"
        quantity = Quantity("rate", target, label, unit)
    if not usable.all():
        rows, y = rows.taken(usable), y[usable]
    if not len(y) or (y.max() == 0 if scales else y.min() == y.max()):
        raise DataError(
            f"{quoted(target)} does not vary in the rows that count. Choose another target or level."
        )

    weights, values, places = _weights(rows), np.zeros(0), np.zeros(0, np.int64)
    if isinstance(coding, Bins) and label is None and not scales:
        values, places = np.unique(y.clip(coding.low, coding.high), return_inverse=True)
        totals = np.asarray(np.bincount(places, weights), np.float64)
        is_count = coding.scale.step == 1 and 0 <= y.min() <= y.max() <= _LARGEST_COUNT
        if is_count and (len(values) <= _FEW_VALUES or totals.max() >= totals.sum() / 2):
            quantity = Quantity("mean", target)
        else:
            quantity, y = Quantity("median", target, scale=coding.scale), normal_scores(totals)[places]
    response = Response(
        _LINKS[quantity.kind],
        y,
        weights,
        rows.amounts[-1] / (_YEAR if scales[0].kind == "duration" else 1) if scales else 1.0,
        # Rows without a subject come first, and are numbered last.
        None if rows.subjects is None else pd.factorize(numbered(rows.subjects))[0],
        run.design.is_weighted,
    )
    return TargetRows(
        quantity._replace(is_weighted=run.design.is_weighted),
        response,
        dict(zip(wanted, rows.codes, strict=True)),
        values,
        places,
        tuple(notes),
        rows.share,
    )
