"""Text is read as dates, or split into its answers, in the same way on every engine."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.declarations import Settings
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


def survey():
    rng = np.random.default_rng(1)
    days = np.datetime64("2023-01-01") + rng.integers(0, 200, 300)
    modes = [
        ";".join(rng.choice(["Bus", "Car", "it's"], n, replace=False)) or None
        for n in rng.integers(0, 4, 300)
    ]
    return pa.table(
        {"by": modes, "day": [f"{day:%d/%m/%Y}" for day in days.tolist()], "n": days.astype(int) // 30}
    )


SETTINGS = {"select_many": ["by"], "date_cols": ["day"], "where_not": [{"by: Bus": "no"}, {"n": -1}]}


def test_the_settings_give_what_they_give_in_pandas(engine):
    expected = pw.phik_matrix(survey().to_pandas(), **SETTINGS)
    found = pw.phik_matrix(engine.frame(survey()), **SETTINGS)
    assert expected.loc["day", "n"] > 0.9 and "by: it's" in expected
    pd.testing.assert_frame_equal(found, expected)
    assert found.attrs["notes"][-3:] == expected.attrs["notes"][-3:]


def test_a_scanned_file_stays_on_disk(tmp_path):
    pq.write_table(survey(), tmp_path / "part.parquet")
    assert not OpenTable(tmp_path).whole(Settings().updated(SETTINGS)).source.in_memory
    assert pw.phik_matrix(tmp_path, **SETTINGS).equals(pw.phik_matrix(survey().to_pandas(), **SETTINGS))
