"""Apply the options to a table from a format that stores its types."""

from __future__ import annotations

import pandas as pd

from phik_widgets.data.read_options import ReadOptions

from .columns import RawTable, check_named_columns, mask_missing_numbers, type_columns
from .errors import ReadError
from .guesses import GuessLog


def with_options(frame: pd.DataFrame, options: ReadOptions, log: GuessLog) -> pd.DataFrame:
    if frame.empty:
        raise ReadError("The file has no rows of data. Save it again with its rows.")
    has_named_index = any(name is not None and name not in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=not has_named_index)
    check_named_columns(frame, options)
    for name in options.text_cols or ():
        frame[name] = frame[name].astype(str).where(frame[name].notna())
    for name in options.number_cols or ():
        raw = RawTable(frame[[name]].set_axis(frame.index + 1))
        only = ReadOptions(number_cols=(name,), na_values=options.na_values, decimal=options.decimal)
        frame[name] = type_columns(raw, only, log)[name]
    if options.na_values:
        for name in frame.columns:
            column = mask_missing_numbers(frame[name], options)
            frame[name] = column.mask(column.isin(options.na_values)) if column.dtype.kind == "O" else column
    return frame
