"""Plain sentences on what was left out or merged in each column, and on which columns need care."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from phik_widgets.analysis.columns.level_order import listed_levels
from phik_widgets.analysis.columns.misleading import sentinel_notes, squeeze_notes
from phik_widgets.analysis.columns.misleading import squeezed_columns as squeezed_columns
from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.columns.remedies import Note as Note
from phik_widgets.analysis.columns.remedies import Remedy as Remedy
from phik_widgets.analysis.columns.remedies import about_tick_boxes, count_blanks
from phik_widgets.analysis.columns.unusable import TICK_BOX, has_identifier_name
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import OTHER, Bins, Coding, Levels
from phik_widgets.data.labels import level_text
from phik_widgets.errors import counted, quoted, some_of
from phik_widgets.stats.checks import Ints

_DATE_TEXT = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{4}")
#: More levels than this make a table that nobody can read, so no button offers them.
_MOST_LEVELS_OFFERED = 500

REGULARISED = Note(
    "Global φK is regularised, because the φK matrix has gaps or is not positive definite "
    "(duplicated or very many columns do that). Read it as a ranking."
)


class _LeftOut(NamedTuple):
    column: Hashable
    records: int


def _leave_out(column: Hashable, plan: Plan) -> tuple[Remedy, ...]:
    others = [other for other in plan.profiles if other != column]
    return (Remedy(f"Leave out {quoted(column)}", {"columns": others}),) if len(plan.codings) > 2 else ()


def _set_aside(plan: Plan, settings: Settings) -> Iterator[Note]:
    if tick_boxes := plan.tick_boxes:
        advice, remedy = count_blanks(tick_boxes, settings)
        yield Note(f"{about_tick_boxes(tick_boxes)} {advice}", urgent=len(tick_boxes) > 1, remedies=(remedy,))
    for column, reason in plan.set_aside.items():
        if reason != TICK_BOX:
            yield Note(f"{quoted(column)} set aside: {reason}.")


def _merged(levels: Levels, totals: Ints, plan: Plan) -> Note:
    n_levels, records = len(levels.values) + levels.merged, int(totals[levels.other_code])
    is_most = bool(2 * records > totals[: levels.missing_code].sum())
    advice, remedies = (
        "Raise max_categories to keep them apart.",
        _leave_out(levels.column, plan) if is_most else (),
    )
    if all(isinstance(value, str) and _DATE_TEXT.match(value) for value in levels.values):
        advice = "They look like dates: convert the column (pandas.to_datetime) to have it binned instead."
    elif n_levels <= _MOST_LEVELS_OFFERED:
        remedies = (Remedy(f"Keep all {n_levels} levels", {"max_categories": n_levels}), *remedies)
    else:
        remedies = _leave_out(levels.column, plan)
    return Note(
        f"{quoted(levels.column)}: the {levels.merged:,} rarest levels ({counted(records, 'row')}) "
        f"are merged into {OTHER}{', which weakens its φK' if is_most else ''}. {advice}",
        urgent=is_most,
        remedies=remedies,
    )


def _without_effect(coding: Coding, settings: Settings) -> Iterator[Note]:
    """On what the settings say about this column and it cannot use."""
    column, own = coding.column, settings.of_column(coding.column)

    def remove(setting: str, label: str) -> tuple[Remedy, ...]:
        return (Remedy(label, {setting: settings.with_column(setting, column, None)}),)

    if isinstance(coding, Bins):
        if own.level_order:
            text = f"{quoted(column)} is in interval_cols, so its level_order has no effect."
            yield Note(text, caution=False, remedies=remove("level_order", "Remove the order"))
        return
    if isinstance(own.binning, tuple) and column in settings.columns_named_in("bins"):
        text = f"{quoted(column)} is categorical, so its edges in bins have no effect."
        yield Note(text, caution=False, remedies=remove("bins", "Remove the edges"))
    if own.level_order and (unlisted := coding.values[len(listed_levels(coding.values, own.level_order)) :]):
        names = some_of(len(unlisted), lambda index: quoted(level_text(unlisted[index])))
        yield Note(f"level_order for {quoted(column)} lacks {names}. Levels that it does not list come last.")


def _left_out(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Note]:
    below, above, missing = [], [], []
    for coding, total in zip(plan.codings, totals, strict=True):
        drops = settings.drops_of(coding.column)
        if drops.missing:
            missing.append(_LeftOut(coding.column, int(total[coding.missing_code])))
        if isinstance(coding, Bins) and drops.underflow:
            below.append(_LeftOut(coding.column, int(total[coding.underflow_code])))
        if isinstance(coding, Bins) and drops.overflow:
            above.append(_LeftOut(coding.column, int(total[coding.overflow_code])))
    for found, what, setting, label in (
        (below, "Underflow values (below the first edge, or −inf)", "drop_underflow", "Keep underflow"),
        (above, "Overflow values (above the last edge, or inf)", "drop_overflow", "Keep overflow"),
        (missing, "Missing values", "dropna", "Keep missing values"),
    ):
        if dropped := sorted((each for each in found if each.records), key=lambda each: -each.records):
            counts = [f"{each.records:,} in {quoted(each.column)}" for each in dropped]
            listed = some_of(len(counts), counts.__getitem__)
            yield Note(
                f"{what} are left out pair by pair: {listed}. {setting}=False keeps them.",
                caution=setting != "dropna",
                remedies=(Remedy(label, {setting: False}),),
            )


def column_notes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Note]:
    """`plan` should be `examined`, and `totals` hold the records of each code of each of its codings."""
    yield from sentinel_notes(plan, totals, settings)
    yield from _set_aside(plan, settings)
    yield from squeeze_notes(plan, totals, settings)
    for coding, total in zip(plan.codings, totals, strict=True):
        if settings.weights is not None and has_identifier_name(coding.column):
            yield Note(
                f"{quoted(coding.column)} is analysed, because weights repeat its values. If it only numbers "
                "the rows, leave it out with columns=[...].",
                urgent=True,
                remedies=_leave_out(coding.column, plan),
            )
        if isinstance(coding, Levels) and coding.merged:
            yield _merged(coding, total, plan)
        yield from _without_effect(coding, settings)
    yield from _left_out(plan, totals, settings)
