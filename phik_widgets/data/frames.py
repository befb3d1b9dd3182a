"""From a frame of any kind to a `Source`."""

from __future__ import annotations

import pandas as pd

from phik_widgets.data.memory.source import PandasSource
from phik_widgets.data.source import Source
from phik_widgets.errors import DataError, quoted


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
