import sys

import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError, limits, read_table

pytest.importorskip("pyarrow")


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "n": [1, -999],
            "text": ["007", "NA"],
            "size": pd.Categorical(["S", "L"], categories=["S", "L"], ordered=True),
            "day": pd.to_datetime(["2024-01-31", None]),
        }
    )


def test_types_are_kept(load, frame, tmp_path):
    frame.to_parquet(tmp_path / "table.bin", row_group_size=1)
    pd.testing.assert_frame_equal(read_table(tmp_path / "table.bin"), frame)
    pd.testing.assert_frame_equal(load(frame.to_parquet()).frame, frame)


def test_named_index_becomes_a_column(load, frame):
    assert load(frame.set_index("text").to_parquet()).frame["text"].tolist() == ["007", "NA"]


def test_options(load, frame):
    content = frame.to_parquet()
    assert load(content, text_cols="n").frame["n"].tolist() == ["1", "-999"]
    assert load(content, na_values=[-999, "NA"]).frame.iloc[1].isna().tolist() == [True, True, False, True]


def test_file_on_disk_may_pass_the_file_limit(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    frame.to_parquet(tmp_path / "t.parquet")
    assert len(read_table(tmp_path / "t.parquet")) == 2
    monkeypatch.setattr(limits, "MAX_PARQUET_BYTES", 10)
    with pytest.raises(ReadError, match="unpacked Parquet"):
        read_table(tmp_path / "t.parquet")


@pytest.mark.parametrize(
    "values", [[0] * 20_000, ["x" * 1000] * 200], ids=["many rows", "long repeated text"]
)
def test_small_file_that_unpacks_past_the_limit(load, monkeypatch, values):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(ReadError, match="unpacked Parquet"):
        load(pd.DataFrame({"a": values}).to_parquet())


def test_cut_off_or_empty(load, frame):
    with pytest.raises(ReadError, match="cut off"):
        load(frame.to_parquet()[:-20])
    with pytest.raises(ReadError, match="no rows"):
        load(frame.iloc[:0].to_parquet())


def test_without_pyarrow(load, frame, monkeypatch):
    content = frame.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ReadError, match="needs pyarrow"):
        load(content)
