"""Types and habits that only one engine has."""

import datetime as dt
import subprocess
import sys
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source
from phik_widgets.model.live import live_of

SIZES = ["small", "medium", "large"]
ORDERED = pd.Categorical(["large", "small", "medium", "small"], SIZES, ordered=True)


def summary(data, **settings):
    run = SettingsRun(OpenTable(data), Settings().updated(settings))
    return run.plan.set_aside, {
        coding.column: (coding.labels, totals.tolist(), isinstance(coding, Levels) and coding.ordered)
        for coding, totals in zip(run.codings, run.totals, strict=True)
    }


def assert_same_summary(frame, reference):
    for settings in ({}, {"interval_cols": []}):
        assert summary(frame, **settings) == summary(reference, **settings)


def test_polars_types():
    import polars as pl

    wide = [-(2**40), 0, 5, 5]
    frame = pl.DataFrame(
        {
            "enum": pl.Series(list(ORDERED), dtype=pl.Enum(SIZES)),
            "wide": pl.Series(wide, dtype=getattr(pl, "Int128", pl.Int64)),
            "": [None] * 4,
        }
    )
    assert_same_summary(frame, pd.DataFrame({"enum": ORDERED, "wide": wide, "": [None] * 4}))


@pytest.mark.parametrize("lazy", [False, True], ids=["polars", "polars_lazy"])
@pytest.mark.slow
def test_polars_needs_no_pyarrow(lazy):
    program = f"""
import sys; sys.modules["pyarrow"] = None
import polars as pl, phik_widgets as pw
from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source

frame = pl.DataFrame(dict(x=range(40), y=["a"] * 20 + ["b"] * 20))
frame = frame.lazy() if {lazy} else frame
assert pw.cross_terms(frame, quantile=True, bins=2).lazy().collect().width == 4
assert open_source(frame).first_rows([(Levels("y", ("a", "b")), 1)], 2)["x"].tolist() == [20, 21]
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_arrow_types(to_pandas):
    texts, days = ["b", "a", None, "a"], [dt.date(2020, 1, day) for day in (1, 2, 2, 9)]
    table = pa.table(
        {
            "view": pa.array(texts, pa.string_view()),
            "half": pa.array(np.array([0.1, 0.5, np.nan, 2], np.float16)),
            "coded": pa.array([10, 2, 2, None]).dictionary_encode(),
            "nothing": pa.nulls(4),
            "small decimal": pa.array(
                [Decimal("0.1"), Decimal("0.3"), None, Decimal("0.3")], pa.decimal32(3, 1)
            ),
            "date64": pa.array(days, pa.date64()),
            "time32": pa.array([1, 2, 2, None], pa.time32("s")),
        }
    )
    assert_same_summary(table, to_pandas(table))
    source = OpenTable(table).source
    assert source.rows([(Levels("view", ("a", "b")), 0)]).schema == table.schema


def test_duckdb_types(duckdb_engine):
    ids = [uuid.UUID(int=number) for number in (1, 2, 2, 1)]
    relation = duckdb_engine.connection.sql(
        f"""
        SELECT size::ENUM('small', 'medium', 'large') AS size, wide::HUGEINT AS wide, id::UUID AS code,
            day::DATE AS day, name COLLATE NOCASE AS name, NULL AS nothing
        FROM (VALUES
            ('large', -9, '{ids[0]}', '2020-01-01', 'a'), ('small', 0, '{ids[1]}', 'infinity', 'A'),
            ('medium', 5, '{ids[2]}', '2020-02-01', 'a'), ('small', 5, '{ids[3]}', '-infinity', 'b')
        ) AS t(size, wide, id, day, name)
        """
    )
    days = [dt.date(2020, 1, 1), None, dt.date(2020, 2, 1), None]
    reference = {"size": ORDERED, "wide": [-9, 0, 5, 5], "code": ids, "day": days, "name": list("aAab")}
    assert_same_summary(relation, pd.DataFrame({**reference, "nothing": None}))


@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize(
    "zone", ["GMT+08:00", "UTC+8", "UT-3", "PST", "IST", "EST", "+0530", "-05:30", "+8", "Z", "Etc/GMT+8"]
)
def test_spark_session_zones(spark_engine, zone):
    """The expected clock times are Spark's own."""
    session, setting = spark_engine.session, "spark.sql.session.timeZone"
    before = session.conf.get(setting)
    session.conf.set(setting, zone)
    try:
        frame = session.sql(
            "SELECT timestamp_seconds(1704067200 + id * 15552000) AS t FROM range(0, 2, 1, 1)"
        )
        shown = [row[0] for row in frame.selectExpr("CAST(t AS STRING)").collect()]
        [profile] = open_source(frame).profiles(["t"])
    finally:
        session.conf.set(setting, before)
    assert [f"{profile.scale.to_edge(end):%Y-%m-%d %H:%M:%S}" for end in (profile.low, profile.high)] == shown


def test_an_unknown_zone_is_not_guessed():
    table = pa.table({"t": pa.array([1, 2], pa.timestamp("s", "Mars/Olympus"))})
    assert "Mars/Olympus" in open_source(table).profiles(["t"])[0].unsupported


@pytest.mark.xdist_group("spark")
def test_spark_collations_and_names_that_differ_in_case(spark_engine):
    text = "a" if spark_engine.session.version.startswith("3.") else "collate(a, 'UTF8_LCASE')"
    frame = spark_engine.session.sql(
        f"SELECT {text}, b, NULL FROM VALUES ('a', 1), ('A', 2), ('a', 2), ('b', 1) AS t(a, b)"
    ).toDF("x", "X", "nothing")
    assert summary(frame) == summary(pd.DataFrame({"x": list("aAab"), "X": [1, 2, 2, 1], "nothing": None}))


@pytest.mark.xdist_group("dask")
def test_dask_types(dask_engine):
    import dask
    import dask.dataframe as dd

    reference = pd.DataFrame(
        {
            0: pd.cut([1, 5, 12, 12], [0, 2, 10, 20]),
            1: pd.Categorical([10, 2, 2, None]),
            2: np.array([1j, 2, 3, 4]),
            3: pd.Series([None, None, 1, 2.5], dtype=object),
            4: pd.Series(["a", 1, 2, "a"], dtype=object),
            5: pd.array([True, None, False, True]),
            "size": ORDERED,
        }
    )
    with dask.config.set({"dataframe.convert-string": False}):
        frame = dd.from_pandas(reference, npartitions=2)
    frame["size"] = frame["size"].cat.as_unknown()
    assert_same_summary(frame, reference)


def test_duplicate_names_are_refused():
    with pytest.raises(pw.DataError, match="Duplicate"):
        pw.phik_matrix(pa.table([[1, 2], [3, 4]], ["a", "a"]))


TEXT_VIEW = pa.string_view()


@pytest.mark.parametrize(
    ("value", "dtype"),
    [
        (["a", None], pa.large_list(TEXT_VIEW)),
        (["a", "a"], pa.large_list(pa.dictionary(pa.uint32(), TEXT_VIEW))),
        ([["a"], []], pa.list_(pa.list_(TEXT_VIEW))),
        ([b"a", b"b"], pa.list_(pa.binary_view(), 2)),
        ({"tags": ["a"], "n": 1}, pa.struct({"tags": pa.list_(TEXT_VIEW), "n": pa.int8()})),
        ([("a", "b")], pa.map_(TEXT_VIEW, TEXT_VIEW)),
    ],
    ids=str,
)
def test_the_rows_of_a_cell_keep_text_views_that_lie_inside_other_types(value, dtype):
    if "dictionary" in str(dtype):  # which only a cast can make
        inner = pa.array([value, None] * 2, pa.list_(pa.dictionary(pa.uint32(), pa.string()))).cast(dtype)
    else:
        inner = pa.array([value, None] * 2, dtype)
    table = pa.table({"x": list("aabb"), "y": list("uvuv"), "inner": inner})
    with pw.PhikModel(table, pair=("x", "y")) as model:
        model.wait().selected_cell = ("b", "u")
        rows, shown = model.wait().selected_rows, live_of(model).state.selection.first_rows(5)
    assert shown["inner"].tolist() == [value]
    assert rows.schema == table.schema and rows.to_pylist() == table[2:3].to_pylist()
