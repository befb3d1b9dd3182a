"""The one way from keywords to a checked `Request`, for every entry point."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any, NamedTuple

from phik_widgets.analysis.settings import checks
from phik_widgets.analysis.settings.declarations import (
    DECLARATIONS,
    ROBUST,
    Settings,
    declarations_of,
    declare,
    declare_choice,
)
from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import SettingError, quoted, suggestion


@dataclass(frozen=True)
class Request:
    """The settings, and the question that is asked under them."""

    settings: Settings = Settings()
    target: Hashable | None = declare(
        None,
        checks.column_name,
        "column name",
        "The column to explain. Every other column is ranked against it.",
        names="column",
    )
    adjust_for: list[Hashable] | EllipsisType | None = declare(
        None,
        checks.adjusting_columns,
        "list of column names, or ...",
        "The columns to allow for when each column is set against the target, or ... for all the others.",
        names="columns",
    )
    level: Hashable | None = declare(
        None,
        checks.level,
        "label or value",
        "The level of the target whose share is given. By default the yes or the rarer of two, the top of a "
        "scale, or the commonest.",
    )
    by: Hashable | None = declare(
        None,
        checks.column_name,
        "column name",
        "The column whose levels or bins split the rows into groups.",
        names="column",
    )
    whole_matrix: bool = declare(
        False,
        checks.flag,
        "bool",
        "Compute every pair even with a target among many columns, where only its own are needed.",
    )
    pair: tuple[Hashable, Hashable] | None = declare(
        None,
        checks.column_pair,
        "tuple",
        "The open pair. By default the strongest significant one.",
        names="columns",
    )
    order: str = declare_choice(("data", "cluster"), "The order of the columns on screen.")

    def value_of(self, name: str) -> Any:
        """The value of any of `KEYWORDS`."""
        return getattr(self.settings if name in DECLARATIONS else self, name)

    def counts_events(self, column: Hashable) -> bool:
        """Whether this column is a target that is measured as a rate."""
        return self.settings.exposure is not None and self.target is not None and column == self.target

    @property
    def has_model(self) -> bool:
        """Whether the target is analysed by a model of its rows, and not from its pairs alone."""
        asked = self.adjust_for, self.level, self.settings.exposure
        return self.target is not None and any(each is not None for each in asked)


#: All that a user may give by name: the settings, then the question.
KEYWORDS = DECLARATIONS | declarations_of(Request)


class Defaults(NamedTuple):
    """Where an entry point starts from other values than the declared ones. These are released."""

    always: Mapping[str, Any] = {}
    #: With a `target` or `by`.
    with_question: Mapping[str, Any] = {}

    def applied_to(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """One that holds `always` also fills a dict by column, for the columns that it does not name."""
        filled = dict(keywords)
        for name, default in self.always.items():
            given = keywords.get(name, default)
            filled[name] = {...: default, **given} if isinstance(given, Mapping) else given
        if keywords.get("target") is None and keywords.get("by") is None:
            return filled
        # Whoever gives `quantile` has said how to bin.
        skipped = "bins" if "quantile" in keywords else None
        return {name: value for name, value in self.with_question.items() if name != skipped} | filled

    def keywords_for(self, settings: Settings) -> dict[str, Any]:
        """The fewest keywords that give these settings here, and under the declared defaults too."""
        keywords = settings.non_default()
        for name in (*self.always, *self.with_question):
            keywords[name] = value = getattr(settings, name)
            if isinstance(value, dict) and name in self.always:
                keywords[name] = {**value, ...: settings.value_for(name, ...)}
        return keywords


PLAIN_DEFAULTS = Defaults()
MATCHED_DEFAULTS = Defaults({"measure": "matched_phi"})
#: For the functions about groups, duplicates and time.
QUESTION_DEFAULTS = Defaults({"bins": "auto"})
#: For the model, the widgets, the report and the command.
EXPLORER_DEFAULTS = Defaults(with_question=ROBUST)


def with_values(request: Request, changes: Mapping[str, Any]) -> Request:
    """Checks each value on its own. That needs no table, so a bad one is refused before a file is read."""
    for name in changes:
        if name not in KEYWORDS and (hint := suggestion(name, KEYWORDS)):
            raise TypeError(f"{name!r} is not a setting.{hint}")
    asked = {name: changes[name] for name in changes if name in KEYWORDS and name not in DECLARATIONS}
    settings = request.settings.updated({name: changes[name] for name in changes if name not in asked})
    checked = {name: KEYWORDS[name].checked(name, value) for name, value in asked.items()}
    return replace(request, settings=settings, **checked)


def _following_target(request: Request, before: Request, changes: Mapping[str, Any]) -> Request:
    """Let go of what was said beside an earlier target and no longer fits. Refuse it if it is said now."""
    target, settings, adjust_for = request.target, request.settings, request.adjust_for
    if target is None:
        for name in ("adjust_for", "level"):
            if changes.get(name) is not None and request.value_of(name) is not None:
                raise SettingError(
                    Message(Keyword(name), " needs a ", Keyword("target"), ". Name that first.")
                )
        return replace(request, adjust_for=None, level=None)
    if isinstance(adjust_for, list):
        for column in adjust_for if "adjust_for" in changes else ():
            settings.require_not_withheld("adjust_for", column)
            if column == target:
                cause = f" names the target, {quoted(target)}. Name only the columns to allow for."
                raise SettingError(Message(Keyword("adjust_for"), cause))
        adjust_for = [c for c in adjust_for if c != target and c not in settings.withheld] or None
    level = request.level if "level" in changes or target == before.target else None
    return replace(request, adjust_for=adjust_for, level=level)


def _without_answers(before: Request, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The further changes that let go of the answers to each question that is no longer split."""
    still_split = with_values(before, changes).settings.select_many or ()
    joined = [question for question in before.settings.select_many or () if question not in still_split]
    further: dict[str, Any] = {}
    for name, declared in KEYWORDS.items():
        value = before.value_of(name)
        gone = {column for column in declared.columns_in(value) if before.settings.is_answer(column, joined)}
        if not gone:
            continue
        if isinstance(value, dict):
            further[name] = {key: own for key, own in value.items() if key not in gone} or declared.default
        elif isinstance(value, list):
            kept = [each for each in value if gone.isdisjoint(each if isinstance(each, dict) else [each])]
            further[name] = [*kept, *joined] if name == "columns" else kept
        else:
            further[name] = None
    chosen_on = (before.settings.bins_chosen_on or {}).items()
    return further | {
        "bins_chosen_on": {c: on for c, on in chosen_on if not before.settings.is_answer(on, joined)}
    }


def changed_request(before: Request, changes: Mapping[str, Any], columns: Collection[Hashable]) -> Request:
    """The request with these changes, or a `SettingError`. A pair that no longer suits becomes None."""
    further = _without_answers(before, changes) if "select_many" in changes else {}
    request = _following_target(with_values(before, {**further, **changes}), before, changes)
    settings, target, by, pair = request.settings, request.target, request.by, request.pair
    for name, declared in KEYWORDS.items():
        # Which answers there are takes a scan, so the work itself checks those.
        if named := [c for c in declared.columns_in(request.value_of(name)) if not settings.is_answer(c)]:
            checks.require_columns(name, named, columns)
    settings.check_design()
    if chosen_on := settings.bins_chosen_on:
        # Like a level, a name of an unusual type comes back from a file or a script as its text.
        partners = [str(column) for column in chosen_on.values() if not settings.is_answer(column)]
        checks.require_columns("bins_chosen_on", partners, [*map(str, columns)])
    for role, column in (("target", target), ("by", by)):
        if column is not None:
            settings.require_not_withheld(role, column)
    if target is not None and target == by:
        raise SettingError(
            f"target and by both name {quoted(by)}, and a column cannot be split by itself. "
            "Choose another column for one."
        )
    if target is not None and not settings.includes(target):
        if "target" not in changes:
            raise SettingError(
                f"columns leaves out the target, {quoted(target)}. Keep it, or clear the target."
            )
        settings = settings.updated({"columns": [*(settings.columns or ()), target]})
    left_out = [column for column in pair or () if not settings.includes(column)]
    if "pair" not in changes and (left_out or (target is not None and target != before.target)):
        pair = None
    elif left_out:
        settings.require_not_withheld("pair", left_out[0])
        raise SettingError(f"pair names {quoted(left_out[0])}, which is not analysed. Add it to columns.")
    # The table's own names know their labels.
    own = {column: column for column in columns}
    pair = pair and (own.get(pair[0], pair[0]), own.get(pair[1], pair[1]))
    return replace(request, settings=settings, target=own.get(target, target), by=own.get(by, by), pair=pair)


def require_two_columns(settings: Settings) -> None:
    if settings.columns is not None and len(settings.columns) < 2:
        raise SettingError("columns needs at least two columns, or None for all of them.")
