import io
import os
import sys
import threading

import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.data.opening import open_table
from phik_widgets.data.reader import limits

SIZES = ["tiny", "it's big", "huge"]


@pytest.fixture
def frame():
    sizes = pd.Categorical(["huge", "tiny", "it's big", None] * 10, SIZES, ordered=True)
    return pd.DataFrame({'the "size"': sizes, "kind": ["a", "b"] * 20}, index=range(80, 0, -2))


def levels(data):
    return list(pw.contingency(data, 'the "size"', "kind").observed.index)


def test_parquet_has_the_same_columns_and_order_loaded_or_scanned(frame, tmp_path, monkeypatch):
    path = tmp_path / "it's [all].parquet"
    frame.to_parquet(path, index=True, row_group_size=7)
    loaded = open_table(path)
    assert isinstance(loaded.frame, pd.DataFrame) and levels(path) == SIZES
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    scanned = open_table(path)
    assert not scanned.source.in_memory and levels(path) == SIZES
    assert list(scanned.source.columns) == list(loaded.source.columns) == list(frame)
    assert open_table(path, {"na_values": "a"}).frame["kind"].isna().sum() == 20


def test_the_rows_of_a_scanned_file_come_back_in_pandas(cars, tmp_path, monkeypatch):
    cars.to_parquet(path := tmp_path / "cars.parquet")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    found, expected = (pw.cross_terms(data, [("area", "car_color")]) for data in (path, cars))
    pd.testing.assert_frame_equal(found.iloc[:, -2:], expected.iloc[:, -2:])
    with pw.PhikModel(path, pair=("area", "car_color")) as model:
        model.wait().selected_cell = ("hills", "red")
        assert (
            model.selected_rows.mileage.tolist()
            == cars.query("area == 'hills' and car_color == 'red'").mileage.tolist()
        )


def test_large_parquet_without_duckdb(frame, tmp_path, monkeypatch):
    frame.to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    monkeypatch.setitem(sys.modules, "duckdb", None)
    assert open_table(tmp_path / "t.parquet").frame.shape == frame.shape
    monkeypatch.setattr(limits, "MAX_PARQUET_BYTES", 10)
    for path in (tmp_path / "t.parquet", tmp_path):
        with pytest.raises(pw.ReadError, match=r"phik-widgets\[duckdb\]"):
            open_table(path)


def test_a_folder_of_parquet(frame, tmp_path):
    frame.to_parquet(tmp_path, partition_cols=["kind"], index=False)
    (tmp_path / "README.txt").write_text("About the data")
    assert levels(tmp_path) == SIZES


def pairs(n):
    return pd.DataFrame({"a": [0, 1, 2] * n, "b": [0, 1, 1] * n})


@pytest.mark.parametrize(
    ("sign", "opened", "named"),
    [
        ("_delta_log/0.json", "", "polars.scan_delta"),
        ("_delta_log/0.json", "data/year=1", "delta_scan"),
        ("_delta_log/0.json", "..", 'format."delta'),
        ("metadata/v1.metadata.json", "data", "iceberg_scan"),
        (".hoodie/hoodie.properties", "", "Hudi"),
    ],
)
def test_the_folder_of_a_table_format_is_refused(tmp_path, sign, opened, named):
    table = tmp_path / "table"
    for path in (table / sign, table / "data/year=1/part.parquet"):
        path.parent.mkdir(parents=True)
        pairs(5).to_parquet(path)
    with pytest.raises(pw.DataError, match=f"deleted and replaced rows.*{named}|{named}.*deleted"):
        open_table((table / opened).resolve())


def test_only_the_folders_below_a_table_give_columns(tmp_path):
    table = tmp_path / "a=7" / "year=x" / "table"
    for folder in ("year=2023/it's=a%20b", "year=2024/it's=__HIVE_DEFAULT_PARTITION__", ""):
        (table / folder).mkdir(parents=True, exist_ok=True)
        pairs(1).to_parquet(table / folder / "part.parquet")
    rows = open_table(table).source.features([]).sort_values(["year", "a"])
    assert list(rows) == ["a", "b", "it's", "year"] and rows["a"].tolist() == [0, 1, 2] * 3
    assert rows["year"].dropna().tolist() == [2023] * 3 + [2024] * 3
    assert rows["it's"].dropna().tolist() == ["a b"] * 3


def test_a_part_is_read_or_named(tmp_path):
    for name in ("1.parquet", "2.parquet.gzip", "3.snappy.parquet", "000_0", "1.parquet.bak"):
        pairs(5).to_parquet(tmp_path / name)
    (tmp_path / "LICENSE").write_text("Free to use")
    with pytest.warns(pw.PhikWarning, match=r'Left out of the table: "1\.parquet\.bak"'):
        assert pw.contingency(tmp_path, "a", "b").n == 60


@pytest.mark.slow
def test_times_are_the_same_scanned_or_loaded(tmp_path):
    times = {
        "time": pd.date_range("2024-01-01", periods=96, freq="h", tz="Asia/Tokyo"),
        "there": pd.date_range("2024-01-01", periods=96, freq="h", tz="-05:00"),
        "stay": pd.to_timedelta(range(96), "h").as_unit("ms"),
        **{f: pd.period_range("1969-01", periods=96, freq=f) for f in ("M", "Q-NOV", "W", "h")},
    }
    table = pairs(32).assign(n=2, **times)
    table.loc[50, list(times)] = None
    table.to_parquet(tmp_path / "part.parquet")
    first_day = pd.Interval(pd.Timestamp(2023, 1, 1), pd.Timestamp(2024, 1, 2), "both")
    assert pw.contingency(tmp_path, "a", "b", where={"time": first_day}).n == 25
    assert pw.contingency(tmp_path, "a", "b", where={"M": ["1969-01", pd.Period("1970-02")]}).n == 2
    for settings in ({"bins": 3}, {"interval_cols": [], "weights": "n"}):
        for column in times:
            scanned, loaded = (pw.contingency(data, column, "b", **settings) for data in (tmp_path, table))
            pd.testing.assert_frame_equal(scanned.observed, loaded.observed)
    rows = open_table(tmp_path).source.features([])
    assert rows.astype(str).equals(table.astype(str))

    table.astype({"stay": "m8[ns]"}).to_parquet(tmp_path / "other.parquet")
    with pytest.raises(pw.ReadError, match='store "stay" as'):
        open_table(tmp_path)


def test_text_that_begins_like_parquet(tmp_path):
    (tmp_path / "t.csv").write_text("PAR1,PAR2\n1,2\n3,4\n")
    assert list(open_table(tmp_path / "t.csv").frame) == ["PAR1", "PAR2"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_pipe_loses_nothing(tmp_path, write):
    table, content = pd.DataFrame({"a": range(20_000), "b": 7}), io.BytesIO()
    getattr(table, write)(content, index=False)
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content.getvalue()], daemon=True).start()
    pd.testing.assert_frame_equal(open_table(tmp_path / "pipe").frame, table)


def test_the_option_that_an_error_names_is_taken_with_the_path(tmp_path):
    (tmp_path / "t.csv").write_text("day,n\n" + "01/02/2024,1\n03/04/2024,2\n" * 10)
    with pytest.raises(pw.AmbiguousFileError, match="dayfirst=True"):
        pw.phik_matrix(tmp_path / "t.csv")
    # Each column determines the other.
    assert pw.phik_matrix(tmp_path / "t.csv", dayfirst=True).loc["day", "n"] == pytest.approx(1, abs=0.02)


def test_options_are_checked(frame):
    with pytest.raises(pw.SettingError, match="frame already"):
        open_table(frame, {"dayfirst": True})
    with pytest.raises(TypeError, match="Did you mean 'dayfirst'"):
        open_table(io.StringIO("a\n1\n"), {"day_first": True})
    assert open_table(frame, {"dayfirst": None}).frame is frame
