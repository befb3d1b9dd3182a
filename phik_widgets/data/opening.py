"""From whatever the user passed to a `Source`."""

from __future__ import annotations

import os

import pandas as pd

from phik_widgets.data.memory.source import PandasSource
from phik_widgets.data.source import Source
from phik_widgets.errors import DataError, quoted


def read_if_path(data: object) -> tuple[object, list[tuple[str, bool]]]:
    """The table, and for a file each guess of the reader with whether it is a risky one."""
    if not isinstance(data, str | os.PathLike):
        return data, []
    from phik_widgets.data.reader import load_table

    loaded = load_table(data)
    return loaded.frame, [(guess, guess in loaded.risky_guesses) for guess in loaded.guesses]


def open_source(data: object) -> Source:
    """Looks at the column names only, and at whether an in-memory table has rows."""
    source: Source
    if isinstance(data, pd.DataFrame):
        source = PandasSource(data)
    else:
        from phik_widgets.data.lazy import lazy_source

        source = lazy_source(data)
    repeated = source.columns[source.columns.duplicated()].unique()
    if len(repeated):
        names = ", ".join(quoted(name) for name in repeated[:5])
        raise DataError(f"Duplicate column names: {names}. Rename the columns so that each name occurs once.")
    if isinstance(data, pd.DataFrame) and not len(data):
        raise no_rows()
    return source


def no_rows() -> DataError:
    return DataError("The table has no rows. Check the filter or the file that produced it.")
