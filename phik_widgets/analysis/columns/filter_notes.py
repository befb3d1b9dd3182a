"""Why a filter leaves no rows, and the warnings about one that leaves some."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import partial

from phik_widgets.analysis.columns.choices import Choices, ColumnChoices
from phik_widgets.analysis.columns.filtering import passes
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.row_filter import RowFilter, choices_in
from phik_widgets.data.labels import level_text
from phik_widgets.data.missing import places_of
from phik_widgets.diagnostic import Diagnostic, Remedy, with_remedies
from phik_widgets.errors import DataError, quoted, quoted_names, some_of, suggestion
from phik_widgets.literals import cell_literal

ChoicesOf = Callable[[Hashable], ColumnChoices]


def _what_it_holds(found: ColumnChoices, wanted: object) -> str:
    profile, levels = found.profile, [level for level in found.levels if level is not None]
    if profile.scale is not None and profile.low is not None and profile.high is not None:
        low, high = (level_text(profile.scale.to_edge(end)) for end in (profile.low, profile.high))
        as_text = ", and are not text" if isinstance(wanted, str) and profile.scale.kind == "number" else ""
        return f" Its values run from {low} to {high}{as_text}."
    listed = some_of(len(levels) + found.n_unlisted, lambda place: cell_literal(levels[place]), most=5)
    hint = suggestion(wanted, levels) if isinstance(wanted, str) else ""
    return hint or (f" Its values are {listed}." if levels else " It has no values.")


def removals(rows: RowFilter, culprit: RowFilter | None = None) -> list[Remedy]:
    parts = (culprit or rows).parts()
    return [Remedy(f"Remove {quoted(part.text())}", rows.less(part).changes) for part in parts]


def nothing_left(rows: RowFilter, is_empty: Callable[[RowFilter], bool], choices_of: ChoicesOf) -> Exception:
    parts = rows.parts()
    culprit = parts[0] if len(parts) == 1 else next(filter(is_empty, parts), None)
    if culprit is None:
        reason = f"none meets all of these together: {rows.text()}. Remove or widen one."
    elif culprit.where:
        [(column, condition)] = culprit.where.items()
        reason = f"none has {culprit.text()}.{_what_it_holds(choices_of(column), choices_in(condition)[0])}"
    else:
        reason = f"every row has {culprit.text().removeprefix('without ')}."
    return with_remedies(DataError(f"The filter leaves no rows: {reason}"), *removals(rows, culprit))


def _unknown_values(rows: RowFilter, choices_of: ChoicesOf) -> Iterator[Diagnostic]:
    """A misspelt value among others, or one to leave out, would otherwise pass unseen."""
    several = {column: own for column, own in rows.where.items() if len(choices_in(own)) > 1}
    for column, condition in (each for together in (several, *rows.where_not) for each in together.items()):
        if not (texts := [choice for choice in choices_in(condition) if isinstance(choice, str)]):
            continue
        found = choices_of(column)
        if (scale := found.profile.scale) is not None:
            unknown = [text for text in texts if not (scale.period or places_of([text], scale))]
        else:
            known = {*map(str, found.levels), *found.profile.missing_values}
            suspects = (text for text in texts if text not in known and not found.n_unlisted)
            unknown = [
                text
                for text in suspects
                if not any(passes(RowFilter({column: text}, []), column, found.levels))
            ]
        if unknown:
            named = some_of(len(unknown), [*map(repr, unknown)].__getitem__)
            text = f"The filter names {named}, which {quoted(column)} does not hold."
            yield Diagnostic("unknown_value", (column,), text + _what_it_holds(found, unknown[0]))


def filter_notes(choices: Choices, settings: Settings) -> list[Diagnostic]:
    """The warnings on values that the table does not hold, and on conditions that leave out nothing."""
    rows, choices_of = settings.row_filter, partial(choices.of, settings)
    notes = list(_unknown_values(rows, choices_of))
    warned = {note.subject[0] for note in notes}
    for together in rows.where_not:
        if warned.isdisjoint(together) and not choices.any_row_meets(settings, together):
            part, [(column, condition), *others] = RowFilter({}, [together]), together.items()
            text = f"The filter leaves out nothing: no row has {part.text().removeprefix('without ')}."
            text += "" if others else _what_it_holds(choices_of(column), choices_in(condition)[0])
            notes.append(Diagnostic("unknown_value", (*together,), text, remedies=(*removals(rows, part),)))
    return notes


def emptied_cells(rows: RowFilter) -> Iterator[Diagnostic]:
    for columns in dict.fromkeys(tuple(together) for together in rows.where_not if len(together) > 1):
        text = (
            f"The filter empties a combination of {quoted_names(columns)}, which by itself can relate them."
        )
        yield Diagnostic("emptied_cell", columns, text)
