"""Plain sentences on what was left out or merged in each column."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from phik_widgets.analysis.columns.level_order import listed_levels
from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.columns.unusable import (
    TICK_BOX,
    about_tick_boxes,
    count_blanks,
    has_identifier_name,
)
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import OTHER, Bins, Coding, Levels
from phik_widgets.data.labels import level_text
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity
from phik_widgets.errors import counted, quoted, quoted_names, some_of
from phik_widgets.stats.checks import Ints

#: More levels than this make a table that nobody can read, so no button offers them.
_MOST_LEVELS_OFFERED = 500


def leaving_out(columns: Sequence[Hashable], plan: Plan) -> tuple[Remedy, ...]:
    """The remedy that leaves these columns out, if two others remain."""
    others = [other for other in plan.profiles if other not in columns]
    remedy = Remedy(f"Leave out {quoted_names(columns)}", {"columns": others})
    return (remedy,) if len(plan.codings) - len(columns) >= 2 else ()


def _with_offer(note: Diagnostic, plan: Plan) -> Diagnostic:
    """The note on one column, followed by the offer to convert that column, if there is one."""
    offer = plan.offers.get(note.subject[0])
    if offer is None:
        return note
    text = Message(note.text, " It ", offer.text)
    return replace(note, text=text, severity=Severity.URGENT, remedies=(*offer.remedies, *note.remedies))


def _set_aside(plan: Plan, settings: Settings) -> Iterator[Diagnostic]:
    if tick_boxes := plan.tick_boxes:
        advice, remedy = count_blanks(tick_boxes, settings)
        severity = Severity.URGENT if len(tick_boxes) > 1 else Severity.WARNING
        text = Message(about_tick_boxes(tick_boxes), " ", advice)
        yield Diagnostic("set_aside", tuple(tick_boxes), text, severity, (remedy,))
    for column, reason in plan.set_aside.items():
        if reason != TICK_BOX:
            yield _with_offer(
                Diagnostic("set_aside", (column,), f"{quoted(column)} set aside: {reason}."), plan
            )


def _merged(levels: Levels, totals: Ints, plan: Plan) -> Diagnostic:
    n_levels, n_rows = len(levels.values) + levels.merged, int(totals[levels.other_code])
    is_most = bool(2 * n_rows > totals[: levels.missing_code].sum())
    advice: list[str | Keyword] = [" Raise ", Keyword("max_categories"), " to keep them apart."]
    remedies = leaving_out([levels.column], plan) if is_most else ()
    if levels.column in plan.offers:
        advice, remedies = [], ()
    elif n_levels <= _MOST_LEVELS_OFFERED:
        remedies = (Remedy(f"Keep all {n_levels} levels", {"max_categories": n_levels}), *remedies)
    else:
        remedies = leaving_out([levels.column], plan)
    text = Message(
        f"{quoted(levels.column)}: the {levels.merged:,} rarest levels ({counted(n_rows, 'row')}) "
        f"are merged into {OTHER}{', which weakens its φK' if is_most else ''}.",
        *advice,
    )
    return Diagnostic(
        "merged", (levels.column,), text, Severity.URGENT if is_most else Severity.WARNING, remedies
    )


def _without_effect(coding: Coding, settings: Settings) -> Iterator[Diagnostic]:
    """Notes on what the settings say about this column and it cannot use."""
    column, own = coding.column, settings.of_column(coding.column)

    def unused(setting: str, cause: str, label: str) -> Diagnostic:
        text = Message(f"{quoted(column)} is {cause}, so ", Keyword(setting), " has no effect on it.")
        remedy = Remedy(label, {setting: settings.with_column(setting, column, None)})
        return Diagnostic("no_effect", (column,), text, Severity.NOTE, (remedy,))

    if isinstance(coding, Bins):
        if own.level_order:
            yield unused("level_order", "binned", "Remove the order")
        return
    if isinstance(own.binning, tuple) and column in settings.columns_named_in("bins"):
        yield unused("bins", "categorical", "Remove the edges")
    if own.level_order and (unlisted := coding.values[len(listed_levels(coding.values, own.level_order)) :]):
        names = quoted_names([*map(level_text, unlisted)])
        lacks = f" for {quoted(column)} lacks {names}. Levels that it does not list come last."
        yield Diagnostic("unlisted_levels", (column,), Message(Keyword("level_order"), lacks))


def _left_out(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Diagnostic]:
    below, above, missing = {}, {}, {}
    for coding, total in zip(plan.codings, totals, strict=True):
        drops = settings.drops_of(coding.column)
        if drops.missing:
            missing[coding.column] = int(total[coding.missing_code])
        if isinstance(coding, Bins) and drops.underflow:
            below[coding.column] = int(total[coding.underflow_code])
        if isinstance(coding, Bins) and drops.overflow:
            above[coding.column] = int(total[coding.overflow_code])
    for n_rows, what, setting, label in (
        (below, "Underflow values (below the first edge, or −inf)", "drop_underflow", "Keep underflow"),
        (above, "Overflow values (above the last edge, or inf)", "drop_overflow", "Keep overflow"),
        (missing, "Missing values", "dropna", "Keep missing values"),
    ):
        if columns := sorted(filter(n_rows.get, n_rows), key=n_rows.__getitem__, reverse=True):
            counts = [f"{n_rows[column]:,} in {quoted(column)}" for column in columns]
            listed = f"{what} are left out pair by pair: {some_of(len(counts), counts.__getitem__)}. "
            text = Message(listed, Keyword(setting, False), " keeps them.")
            severity = Severity.NOTE if setting == "dropna" else Severity.WARNING
            yield Diagnostic("left_out", tuple(columns), text, severity, (Remedy(label, {setting: False}),))


def column_notes(plan: Plan, totals: Sequence[Ints], settings: Settings) -> Iterator[Diagnostic]:
    """The notes on each column. `totals` hold the rows of each code of each of the plan's codings."""
    yield from _set_aside(plan, settings)
    for coding, total in zip(plan.codings, totals, strict=True):
        if settings.weights is not None and has_identifier_name(column := coding.column):
            cause = f"{quoted(column)} is analysed, because weights repeat its values."
            text = Message(cause, " If it only numbers the rows, leave it out of ", Keyword("columns"), ".")
            yield Diagnostic("identifier", (column,), text, Severity.URGENT, leaving_out([column], plan))
        if isinstance(coding, Levels) and coding.merged:
            yield _with_offer(_merged(coding, total, plan), plan)
        elif offer := plan.offers.get(coding.column):
            text = Message(f"{quoted(coding.column)} ", offer.text)
            yield Diagnostic("unconverted", (coding.column,), text, Severity.WARNING, offer.remedies)
        yield from _without_effect(coding, settings)
    yield from _left_out(plan, totals, settings)
