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
    assert type(scanned.frame).__name__ == "DuckDBPyRelation" and levels(path) == SIZES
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
