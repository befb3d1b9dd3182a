"""--where, --where-not and --and. Typed, 99 and "99" look alike, so the table says which is meant."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from phik_widgets.analysis.columns.choices import Choices, ColumnChoices
from phik_widgets.analysis.columns.filtering import ENDLESS, interval_of
from phik_widgets.analysis.settings.checks import require_columns
from phik_widgets.analysis.settings.declarations import DECLARATIONS, Settings
from phik_widgets.analysis.settings.row_filter import Conditions, as_condition
from phik_widgets.data.coding import MISSING
from phik_widgets.data.labels import level_text
from phik_widgets.data.source import Source
from phik_widgets.diagnostic import Keyword, Message
from phik_widgets.errors import SettingError, quoted
from phik_widgets.widgets.edge_edits import parsed
from phik_widgets.widgets.typed_range import with_end

FILTERS = ("where", "where_not")
_RANGE = re.compile(r"(?P<low>.*?)(?P<above><?)\.\.(?P<below><?)(?P<high>.*)")
_HELP = {
    "where": f"{DECLARATIONS['where'].help} Repeat it for other columns. A range is 30..40, 30.. or ..40, "
    f'and "30<..<40" leaves out its ends. "{MISSING}" stands for missing values.',
    "where_not": f"{DECLARATIONS['where_not'].help} Repeat it to leave out others.",
    "and": "Narrows the --where or --where-not before it by another column.",
}


class _Condition(argparse.Action):
    """A flag's action, which gathers each setting as a list of dicts whose values are still text."""

    def __call__(
        self, parser: argparse.ArgumentParser, found: Any, values: Any, flag: str | None = None
    ) -> None:
        column, *typed = values
        given = vars(found)
        if not typed:
            parser.error(f"{flag} takes a column's name and then its values")
        if self.dest != "and":
            dicts = given.setdefault(f"typed_{self.dest}", [])
            if self.dest == "where_not" or not dicts:
                dicts.append({})
            given["last_conditions"] = dicts[-1]
        if "last_conditions" not in given:
            parser.error("--and must follow --where or --where-not")
        if column in given["last_conditions"]:
            parser.error(f"{flag} names {quoted(column)} again. Give all its values after one flag")
        given["last_conditions"][column] = typed


def add_filter_flags(parser: argparse.ArgumentParser, text: Callable[[str], str]) -> None:
    group = parser.add_argument_group("a subset of the rows")
    for name, help in _HELP.items():
        form: dict[str, Any] = {"nargs": "+", "type": text, "metavar": ("NAME", "VALUE"), "help": help}
        group.add_argument(
            f"--{name.replace('_', '-')}", dest=name, action=_Condition, default=argparse.SUPPRESS, **form
        )


def _choice(typed: str, found: ColumnChoices) -> Hashable:
    if (scale := found.profile.scale) is None:
        named = (
            level for level in found.levels if level is not None and typed in (level_text(level), str(level))
        )
        return next(named, None if typed == MISSING else typed)
    if ends := _RANGE.fullmatch(typed):
        span = with_end(ENDLESS, scale, 0, ends["low"], is_included=not ends["above"])
        return interval_of(with_end(span, scale, 1, ends["high"], is_included=not ends["below"]), scale)
    return None if typed == MISSING else scale.to_edge(parsed(scale, typed))


def filter_given(parsed_flags: Mapping[str, Any], source: Source) -> dict[str, Any]:
    """`where` and `where_not`, as far as they were given."""
    choices = Choices(source)

    def conditions(name: str, typed: Mapping[Hashable, Sequence[str]]) -> Conditions:
        require_columns(name, typed, source.columns)
        read = {}
        for column, values in typed.items():
            found = choices.of(Settings(), column)
            try:
                read[column] = as_condition([_choice(value, found) for value in values])
            except ValueError as error:
                raise SettingError(Message(Keyword(name), f" for {quoted(column)}: {error}")) from error
        return read

    given = {
        name: [conditions(name, each) for each in parsed_flags.get(f"typed_{name}", ())] for name in FILTERS
    }
    return {name: dicts[0] if name == "where" else dicts for name, dicts in given.items() if dicts}
