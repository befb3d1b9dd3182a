"""Text is read as dates, or split into its answers, in the same way on every engine."""

import datetime as dt

import numpy as np
import pyarrow as pa

from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.source import BinnedColumn, DateFeature


def test_columns_that_are_looked_up(engine):
    table = pa.table({"id": range(300), "text": ["old", "new", "other", None] * 75})
    levels, moments = (
        Levels("text", ("old", "new")),
        [dt.datetime(1901, 2, 3), dt.datetime(2024, 3, 31, 2, 30)],
    )
    features = [
        DateFeature(levels, np.array([*moments, None, None], "M8[us]")),
        BinnedColumn(levels, ("no", "yes"), np.array([0, 1, 0, -1]), "is new"),
    ]
    rows = engine.to_arrow(open_source(engine.frame(table)).extended(features)).sort_by("id")
    assert rows["text"].to_pylist() == [*moments, None, None] * 75
    assert rows["is new"].to_pylist() == ["no", "yes", "no", None] * 75
