import pandas as pd
import pytest

from phik_widgets.data.reader import AmbiguousFileError, ReadError


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-31", "2024-03-02"],
        ["2024/01/31", "2024/3/2"],
        ["31/01/2024", "02/03/2024"],
        ["1/31/2024", "3/2/2024"],
        ["31.01.2024", "2.3.2024"],
        ["31-01-24", "02-03-24"],
        ["31 Jan 2024", "2nd March 2024"],
        ["31-JAN-24", "02MAR2024"],
        ["January 31, 2024", "Sat, Mar 2 2024"],
        ["31. Januar 2024", "2. März 2024"],
        ["2024年1月31日", "2024-03-02"],
    ],
)
def test_spellings(load_column, cells):
    assert load_column([*cells, "n/a"])[0] == [pd.Timestamp(2024, 1, 31), pd.Timestamp(2024, 3, 2), None]


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        ("2024-01-31T15:04:05.25", "2024-01-31 15:04:05.25"),
        ("1/31/2024 3:04 PM", "2024-01-31 15:04"),
        ("1/31/2024 12:04:05 am", "2024-01-31 00:04:05"),
        ("2024-01-31 15:04+02:00", "2024-01-31 13:04Z"),
        ("Wed, 31 Jan 2024 15:04:05 GMT", "2024-01-31 15:04:05Z"),
        ("2024-01-31T15:04:05Z", "2024-01-31 15:04:05Z"),
        ("9999-12-31", "9999-12-31"),
        ("Jan 2024", "2024-01-01"),
        ("05/05/2024", "2024-05-05"),
    ],
)
def test_times_zones_and_edges(load_column, cell, moment):
    assert load_column([cell])[0] == [pd.Timestamp(moment)]


def test_durations(load_column):
    assert load_column(["08:30", "26:00:05"])[0] == [pd.Timedelta("8h30min"), pd.Timedelta("26h5s")]


def test_open_order_is_refused_until_it_is_given(load_column):
    cells = ["01/02/2024", "03/04/2024"]
    with pytest.raises(AmbiguousFileError, match='"x" has dates such as "01/02/2024" in row 2') as caught:
        load_column(cells)
    assert caught.value.option == "dayfirst"
    assert load_column(cells, dayfirst=True)[0][0] == pd.Timestamp(2024, 2, 1)
    assert load_column(cells, dayfirst=False)[0][0] == pd.Timestamp(2024, 1, 2)
    assert load_column(cells, text_cols="x")[0] == cells


def test_one_late_date_settles_the_order(load_column):
    assert load_column(["01/02/2024"] * 300 + ["13/02/2024"])[0][0] == pd.Timestamp(2024, 2, 1)


@pytest.mark.parametrize("text", ["a,b\n01/02/2024,13/02/2024\n", "a,b\n01.02.2024,x\n", "a,b\n1 Feb 24,x\n"])
def test_indirect_evidence_warns(load, text):
    loaded = load(text)
    assert loaded.frame["a"][0] == pd.Timestamp(2024, 2, 1)
    assert loaded.risky_guesses[0].startswith('"a"')


def test_contradictions_are_refused(load_column):
    with pytest.raises(ReadError, match=r'"13/01/2024" in row 2.*"01/13/2024" in row 3'):
        load_column(["13/01/2024", "01/13/2024"])
    with pytest.raises(ReadError, match="Set dayfirst=True"):
        load_column(["13/01/2024"], dayfirst=False)


def test_impossible_date_keeps_the_column_as_text(load_column):
    cells = ["2024-02-28", "2024-02-29", "2024-02-30"]
    values, loaded = load_column(cells)
    assert values == cells
    assert '"2024-02-30" in row 4' in loaded.risky_guesses[0]


def test_today_is_not_a_date(load_column):
    assert load_column(["2024-01-31", "today"])[0] == ["2024-01-31", "today"]


def test_serial_numbers_are_pointed_out(load):
    loaded = load("order_date,salary\n45427,45000\n45415,52000\n")
    assert loaded.frame["order_date"].tolist() == [45427, 45415]
    assert [guess.split(":")[0] for guess in loaded.risky_guesses] == ['"order_date"']


@pytest.mark.parametrize(
    "cell",
    [
        "March 13, 2024 2:15 PM (GMT+1)",
        "2024-03-13 13:15 (UTC)",
        "Mar 13, 2024 @ 13:15:00 UTC",
        "13.03.2024, 14:15 Uhr MEZ",
        "20240313T131500Z",
    ],
)
def test_more_ways_to_write_a_zoned_time(load_column, cell):
    assert load_column([cell])[0] == [pd.Timestamp("2024-03-13 13:15", tz="UTC")]


def test_a_zone_in_words_leaves_the_time_on_the_clock(load_column):
    values, loaded = load_column(["March 13, 2024 at 1:15 PM Central Standard Time"])
    assert values == [pd.Timestamp("2024-03-13 13:15")] and "zone" in loaded.risky_guesses[0]
