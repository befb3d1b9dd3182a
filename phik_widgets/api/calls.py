"""What every plain function does: resolve its keywords, open the table, and pass on the notes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Self

from phik_widgets.analysis.diagnostics.table_notes import notes_of
from phik_widgets.analysis.pairs.opened import OpenTable, open_request, split_keywords
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.checks import column_pair, require_columns
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.request import PLAIN_DEFAULTS, Defaults, Request
from phik_widgets.data.source import Source
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import PhikWarning


def open_call(
    data: object, settings: Mapping[str, Any], defaults: Defaults = PLAIN_DEFAULTS, **question: Any
) -> tuple[OpenTable, Request]:
    """Open the table of a function's call.

    `question` holds the function's own `target` or `by`. Among its `settings` they are no keywords.
    """
    Settings().updated(split_keywords(settings)[1])
    return open_request(data, {**settings, **question}, defaults)


def run_of_call(
    data: object,
    settings: Mapping[str, Any],
    defaults: Defaults = PLAIN_DEFAULTS,
    target: Hashable | None = None,
) -> SettingsRun:
    opened, request = open_call(data, settings, defaults, target=target)
    return SettingsRun(opened, request.settings, [] if target is None else [target])


def for_pairs(opened: OpenTable, settings: Settings, name: str, pairs: Iterable[object]) -> Settings:
    """The settings for just the columns of these pairs, which the argument `name` gave."""
    columns = [column for pair in pairs for column in column_pair(name, pair)]
    require_columns(name, columns, opened.source.columns)
    for column in set(columns).intersection(settings.replaced):
        settings.require_not_withheld(name, column)
    return settings.updated({"columns": columns})


def run_of_pairs(opened: OpenTable, settings: Settings, name: str, pairs: Iterable[object]) -> SettingsRun:
    return SettingsRun(opened, for_pairs(opened, settings, name, pairs))


def rows_to_apply_to(opened: OpenTable, settings: Settings, apply_to: object) -> Source:
    """The rows of `apply_to`. Other rows are not filtered, and another file is read with the same options."""
    if apply_to is None:
        return opened.rows(settings)
    other = OpenTable(apply_to, opened.reader_options if isinstance(apply_to, str | os.PathLike) else None)
    return opened.converted_alike(other.source, settings)


def attrs_with_notes(run: SettingsRun | None, more: Iterable[Diagnostic] = ()) -> dict[Hashable, Any]:
    """Raise each warning on behalf of the calling function's caller, and return the result's attrs."""
    notes = [*(notes_of(run) if run else ()), *more]
    for note in notes:
        if note.is_warning:
            warnings.warn(str(note.text), PhikWarning, stacklevel=3)
    return {"notes": tuple(str(note.text) for note in notes)}


class ReasonsByPair(Mapping[Any, tuple[str, ...]], dict[Any, tuple[str, ...]]):  # type: ignore[metaclass, misc]
    """A read-only dict from (x, y) to that pair's warnings, which is safe to keep in a frame's `attrs`.

    pandas copies `attrs` at every step, and `to_parquet` writes them as JSON, which has no tuples for keys.
    So this is shared, not copied, and holds its items beside the dict's own storage, where JSON finds none.
    """

    def __init__(self, reasons: Mapping[Any, tuple[str, ...]]) -> None:
        self._reasons = reasons

    def __getitem__(self, pair: Any) -> tuple[str, ...]:
        return self._reasons[pair]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._reasons)

    def __len__(self) -> int:
        return len(self._reasons)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return repr(self._reasons)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._reasons,)

    def __deepcopy__(self, _: object) -> Self:
        return self
