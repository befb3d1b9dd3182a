"""What a user has changed, setting by setting and column by column, and how to lay that over other settings.

Edits are made on the saved form of the settings, so they are plain JSON and cover every declared setting.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

from phik_widgets.analysis.columns.unusable import may_be_identifier
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.declarations import answer_column
from phik_widgets.analysis.settings.request import KEYWORDS, Request, changed_request, require_two_columns
from phik_widgets.data.source import Profile
from phik_widgets.errors import DataError, SettingError
from phik_widgets.model.settings_file import as_saved, from_saved, name_as_json
from phik_widgets.model.undo import UNDOABLE


class Part(NamedTuple):
    """A whole setting, or what it says about one column."""

    setting: str
    #: The column's saved name as JSON text. Empty for a whole setting, and for the columns that it omits.
    column: str = ""


Edits = dict[Part, Any]
#: Comes back with the edits, but is none itself: looking around is no work to lose.
PAIR = Part("pair")
#: The value for a column that a setting does not name. None will not do, since a filter can ask for it.
_UNNAMED = {"unnamed": True}
#: These lists also say something of each column that they omit, which must not reach a table's new columns.
#: So their parts are the columns that they treat otherwise than the default does.
_CHECKLISTS = ("columns", "interval_cols")


class EditableTable:
    """Takes the settings of one table apart into `Part`s, and puts them together again."""

    def __init__(self, columns: Iterable[Hashable]) -> None:
        #: By their saved names.
        self.columns = {json.dumps(name_as_json(column)): column for column in columns}
        self._not_binned: set[Hashable] = set()

    def note_kinds(self, profiles: Iterable[Profile]) -> None:
        """Learn which columns are not binned unless `interval_cols` says so."""
        self._not_binned.update(p.column for p in profiles if p.scale is None or may_be_identifier(p))

    def _listed_by_default(self, setting: str) -> set[str]:
        return {name for name, c in self.columns.items() if setting == "columns" or c not in self._not_binned}

    def _in_order(self, names: set[str]) -> list[str]:
        """The names in the table's order. Those of columns that a setting makes come last."""
        return [*(name for name in self.columns if name in names), *sorted(names - self.columns.keys())]

    def parts(self, request: Request) -> Edits:
        parts: Edits = {}
        for setting, saved in as_saved(request).items():
            if setting in _CHECKLISTS:
                if saved is not None:
                    listed, usual = {*map(json.dumps, saved)}, self._listed_by_default(setting)
                    parts |= {Part(setting, name): name in listed for name in self._in_order(listed ^ usual)}
            elif isinstance(saved, dict) and "by_column" in saved:
                parts[Part(setting)] = saved.get("others", KEYWORDS[setting].default)
                for one in saved["by_column"]:
                    parts[Part(setting, json.dumps(one["column"]))] = one[setting]
            else:
                parts[Part(setting)] = saved
        return parts

    def between(self, before: Request, after: Request) -> Edits:
        """The edits that lead from one request to the other."""
        old = self.parts(before)
        return _differing(dict.fromkeys(old, _UNNAMED) | self.parts(after), old)

    def unmet(self, edits: Edits, request: Request) -> Edits:
        """Those of the edits that would change the request."""
        return _differing(edits, self.parts(request)) if edits else {}

    def changes(self, edits: Edits, request: Request) -> dict[str, Any]:
        """The whole values of the edited settings. What the edits do not touch is taken from the request."""
        parts = self.parts(request) | edits
        saved = {setting: self._joined(setting, parts) for setting in {part.setting for part in edits}}
        values = from_saved(saved, self.columns.values())
        return {setting: value for setting, value in values.items() if setting in saved}

    def _joined(self, setting: str, parts: Edits) -> Any:
        own = {p.column: value for p, value in parts.items() if p.setting == setting and value != _UNNAMED}
        rest = own.pop("", None)
        if not own:
            return rest
        if setting in _CHECKLISTS:
            listed = (self._listed_by_default(setting) - own.keys()) | {name for name in own if own[name]}
            return [*map(json.loads, self._in_order(listed))]
        each = [{"column": json.loads(name), setting: value} for name, value in own.items()]
        return {"by_column": each} | ({} if rest == KEYWORDS[setting].default else {"others": rest})

    def fitting(self, edits: Edits, request: Request, table: OpenTable | None = None) -> Edits:
        """As many of the edits as suit the names of the columns and, given the `table`, its values too."""

        if not edits:
            return {}

        def fits(some: Edits) -> bool:
            try:
                edited = changed_request(request, self.changes(some, request), self.columns.values())
                require_two_columns(edited.settings)
                # A look at a lazy frame costs a query, so there the work itself finds out.
                if table is not None and table.source.in_memory:
                    table.check_fit(edited)
                    return table.plan(edited.settings).set_aside.keys().isdisjoint(edited.pair or ())
            except (DataError, SettingError):
                return False
            return True

        made = tuple(json.dumps(answer_column(column, ""))[:-1] for column in self.columns.values())
        named = (p for p in edits if not p.column or p.column in self.columns or p.column.startswith(made))
        known = [part for part in named if part.setting in KEYWORDS]
        if table is not None and any(part.setting == "interval_cols" for part in known):
            self.note_kinds(table.whole(request.settings).source.profiles(list(self.columns.values())))
        kept = _most_that_fit({}, [(part, edits[part]) for part in known], fits)
        # One edit may have waited for a later one, as a target does for the end of its use as weights.
        return _most_that_fit(kept, [(part, edits[part]) for part in known if part not in kept], fits)


def _differing(edits: Edits, parts: Edits) -> Edits:
    return {
        part: value
        for part, value in edits.items()
        if part.setting in UNDOABLE and value != parts.get(part, _UNNAMED)
    }


def _most_that_fit(kept: Edits, others: list[tuple[Part, Any]], fits: Callable[[Edits], bool]) -> Edits:
    """`kept` with as many of the others as fit. Halving needs few checks where there are hundreds."""
    if not others or fits(kept | dict(others)):
        return kept | dict(others)
    if len(others) == 1:
        return kept
    half = len(others) // 2
    return _most_that_fit(_most_that_fit(kept, others[:half], fits), others[half:], fits)
