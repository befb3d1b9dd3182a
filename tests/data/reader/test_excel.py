import io
import re
import zipfile
from datetime import date, datetime, time

import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError, limits
from phik_widgets.data.reader.excel import XLS_MAGIC

ROWS = [["city", "age"], ["Oslo", 31], ["Rome", 45]]
TABLE = {"city": ["Oslo", "Rome"], "age": [31, 45]}


def with_declared_extent(content, extent):
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(rewritten, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb'(?<=<dimension ref=")[^"]+', extent, source.read(name)))
    return rewritten.getvalue()


def test_cell_types(load, workbook):
    rows = [
        ["n", "x", "flag", "day", "at", "zip", "country", 2024],
        [1, 0.1, True, date(2024, 1, 2), time(8, 30), "00501", "NA", 5],
        [2, None, False, datetime(2024, 3, 4, 5, 6), time(9), 20095, "NL", 6],
    ]
    expected = {
        "n": [1, 2],
        "x": [0.1, None],
        "flag": [True, False],
        "day": pd.Series([datetime(2024, 1, 2), datetime(2024, 3, 4, 5, 6)], dtype="datetime64[us]"),
        "at": pd.to_timedelta(["8h30min", "9h"]).as_unit("us"),
        "zip": ["00501", "20095"],
        "country": ["NA", "NL"],
        "2024": [5, 6],
    }
    pd.testing.assert_frame_equal(load(workbook(data=rows)).frame, pd.DataFrame(expected))


def test_text_among_typed_cells(load, workbook):
    rows = [["x", "day", "mixed"], [1.234, date(2024, 1, 2), 1], ["2,5", "31/01/2024", True], [3, "n/a", "a"]]
    frame = load(workbook(data=rows)).frame
    assert frame["x"].tolist() == [1.234, 2.5, 3]
    assert frame["day"].tolist() == [pd.Timestamp(2024, 1, 2), pd.Timestamp(2024, 1, 31), pd.NaT]
    assert frame["mixed"].tolist() == ["1", "True", "a"]


def test_title_offset_and_total(load, workbook):
    rows = [[], [None, "Staff"], [], *([None, *row] for row in ROWS), [], [None, "Total", 76]]
    loaded = load(workbook(data=rows))
    assert loaded.frame.to_dict("list") == TABLE
    assert (loaded.frame["age"].dtype, loaded.options.header_row) == ("int64", 4)


def test_merged_cells_apply_to_all_their_rows(load, workbook):
    content = workbook(lambda book: book["data"].merge_cells("A2:A3"), data=ROWS)
    assert load(content).frame["city"].tolist() == ["Oslo", "Oslo"]


def test_choice_of_sheet(load, workbook):
    content = workbook(Intro=[["About this file"], ["Made in May"]], staff=ROWS, other=[["a", "b"], [1, 2]])
    loaded = load(content)
    assert (loaded.frame.to_dict("list"), loaded.options.sheet) == (TABLE, "staff")
    assert loaded.sheets == ("Intro", "staff", "other")
    assert '"Intro", "other"' in loaded.risky_guesses[0]
    assert list(load(content, sheet="other").frame) == list(load(content, sheet=2).frame) == ["a", "b"]
    with pytest.raises(ReadError, match="Did you mean 'staff'"):
        load(content, sheet="Staf")


def test_hidden_sheet_is_passed_over(load, workbook):
    def hide(book):
        book["lookup"].sheet_state = "hidden"
        book.active = 1

    assert load(workbook(hide, lookup=[["a", "b"], [1, 2]], staff=ROWS)).options.sheet == "staff"


def test_empty_workbook(load, workbook):
    with pytest.raises(ReadError, match='"data" is empty'):
        load(workbook(data=[]))


def test_a_declared_or_formatted_extent_costs_nothing(load, workbook):
    def format_far_cell(book):
        book["data"].cell(1_000_000, 16_000).number_format = "0.00"

    declared = with_declared_extent(workbook(data=ROWS), b"A1:XFD1048576")
    for content in (declared, workbook(format_far_cell, data=ROWS)):
        assert load(content).frame.to_dict("list") == TABLE


def test_one_far_cell_is_refused_before_it_fills_the_memory(load, workbook):
    with pytest.raises(ReadError, match="29,000 rows and 1,000 columns"):
        load(workbook(lambda book: book["data"].cell(29_000, 1000, "stray"), data=ROWS))


def test_parts_at_the_root(load, workbook, monkeypatch):
    moved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(data=ROWS))) as source, zipfile.ZipFile(moved, "w") as target:
        for name in source.namelist():
            target.writestr(name.removeprefix("xl/"), re.sub(rb'(?<=["/])xl/', b"", source.read(name)))
    assert load(moved.getvalue()).frame.to_dict("list") == TABLE
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 5)
    with pytest.raises(ReadError, match="3 rows and 2 columns"):
        load(moved.getvalue())


@pytest.mark.parametrize(
    "sign",
    ["EncryptedPackage".encode("utf-16-le"), bytes.fromhex("0908 1000 0006 0500") + bytes(12) + b"\x2f\0"],
    ids=["xlsx", "xls"],
)
def test_a_password_is_named(load, sign):
    with pytest.raises(ReadError, match="protected by a password"):
        load(XLS_MAGIC + bytes(504) + sign + bytes(512))


def test_far_cell_outside_the_declared_extent(load, workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 1000)
    content = workbook(lambda book: book["far"].cell(500, 30, "stray"), staff=ROWS, far=ROWS)
    content = with_declared_extent(content, b"A1:B3")
    assert load(content).frame.to_dict("list") == TABLE
    with pytest.raises(ReadError, match="500 rows and 30 columns"):
        load(content, sheet="far")


def test_unpacked_size_limit(load, workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ReadError, match="unpacked"):
        load(workbook(data=ROWS))
