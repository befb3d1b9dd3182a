from datetime import date

import numpy as np
import pandas as pd
import pytest

from phik_widgets import SettingError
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
        *((period, "2024-04-01") for period in ("2024 Q2", "Q2 2024", "2024M04", "2024-W14")),
        ("05/05/2024", "2024-05-05"),
    ],
)
def test_times_zones_and_edges(load_column, cell, moment):
    assert load_column([cell])[0] == [pd.Timestamp(moment)]


@pytest.mark.parametrize(
    "expected",
    [
        {"08:30": "8h30min", "26:00:05": "26h5s"},
        {"3:15 AM": "3h15min", "12:05 a.m.": "5min", "12:00:30PM": "12h30s", "4 pm": "16h"},
        {"9:30": "9h30min", "24:00": "24h", "-0:15": "-15min"},
        {"56:20": "56min20s", "3:05": "3min5s"},
        {"12:40": "12min40s", "1:02:03": "1h2min3s"},
        {"23:30": "23h30min", "09:15:20": "9h15min20s"},
        {"1:23.45": "83.45s", "1:24": "84s"},
        {"2 days 01:00:00": "49h", "1 day, 0:30:00": "24h30min", "14h30": "14h30min"},
    ],
    ids=lambda expected: next(iter(expected)),
)
def test_durations(load_column, expected):
    assert load_column(list(expected))[0] == list(map(pd.Timedelta, expected.values()))


@pytest.mark.parametrize(
    "cells",
    [
        [*(f"{hour}:15 AM" for hour in range(1, 12)), "noon"],
        [f"1h {minute}m" for minute in range(30)],
        [f"{day}/03" for day in range(1, 30)],
    ],
    ids=lambda cells: cells[-1],
)
def test_times_that_stay_text_get_a_warning(load_column, cells):
    values, loaded = load_column(cells)
    assert values == cells and "kept as text" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    ("layout", "start", "step", "periods"),
    [
        ("%m/%d/%Y", "2015-01-01", "MS", 30),
        ("%d/%m/%Y", "2015-01-01", "MS", 13),
        ("%m.%d.%Y", "2015-01-01", "QS", 12),
        ("%y-%m-%d", "2023-01-05", "5D", 60),
        ("%y/%m/%d %H:%M", "2021-01-04", "B", 90),
        ("%y-%m-%d", "1998-01-01", "MS", 40),
        ("%d-%m-%y", "2023-01-05", "5D", 60),
        ("%d/%m/%y", "2024-01-13", "D", 15),
        ("%b-%y", "1998-01-01", "MS", 40),
        ("%b-%y", "2015-01-01", "MS", 12),
        ("%y-%b", "2015-01-01", "MS", 40),
        ("%m/%Y", "2015-01-01", "MS", 40),
        ("%b-%d", "2000-01-01", "D", 366),
        ("%d-%b", "2000-03-01", "7D", 20),
    ],
)
def test_the_evenly_spaced_reading_is_taken(load_column, layout, start, step, periods):
    days = pd.date_range(start, periods=periods, freq=step)
    assert load_column([*days.strftime(layout)] * 2)[0] == [*days] * 2


def test_two_even_readings_are_still_open(load_column):
    with pytest.raises(AmbiguousFileError):
        load_column([f"{month:02}/01/2015" for month in range(1, 13)])


def test_irregular_dates_are_never_turned_round(load_column):
    rng = np.random.default_rng(0)
    for size, span in zip(rng.integers(4, 60, 40), rng.choice([20, 400, 4000], 40), strict=True):
        days = pd.Timestamp(2010, 1, 13) + pd.to_timedelta([0, *rng.integers(0, span, size)], "D")
        assert load_column(days.strftime("%d-%m-%y"))[0] == list(days)


def test_a_slip_does_not_put_the_year_first(load_column):
    cells = [f"{day}/03/24" for day in (13, 14, 17, 22, 29)] + ["31/02/24"]
    values, loaded = load_column(cells)
    assert values == cells and "31/02/24" in loaded.risky_guesses[0]


def test_a_column_follows_another_with_the_year_first(load):
    rows = [f"23-01-{day:02},23-02-{day * day % 27 + 1:02}" for day in range(3, 31, 3)] + [
        "23-02-02,23-03-01"
    ]
    assert load("\n".join(["a,b", *rows])).frame["b"][0] == pd.Timestamp(2023, 2, 10)


@pytest.mark.parametrize(
    ("name", "ages"),
    [
        ("x", range(18, 90)),
        ("x", range(60, 110)),
        ("x", range(1, 100)),
        ("x", [2, 61]),
        ("x", range(-5, 3)),
        ("x", range(-6, -1)),
        ("born", range(92, 103)),
    ],
    ids=str,
)
def test_years_of_two_digits(load, name, ages):
    years = [date.today().year - age for age in ages]
    loaded = load("\n".join([f"{name},n", *(f"1/15/{year % 100:02},1" for year in years)]))
    assert loaded.frame[name].dt.year.tolist() == years
    assert f"{min(years)} to {max(years)}" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    ("cell", "layout", "value"),
    [
        ("23-01-05", "%y-%m-%d", pd.Timestamp(2023, 1, 5)),
        ("050123", "%d%m%y", pd.Timestamp(2023, 1, 5)),
        ("20230105", "%Y%m%d", pd.Timestamp(2023, 1, 5)),
        ("29/02", "%d/%m", pd.Timestamp(2000, 2, 29)),
        ("12:30", "%M:%S", pd.Timedelta("12min30s")),
        ("56:20", "%H:%M", pd.Timedelta("56h20min")),
        ("0830", "%H%M", pd.Timedelta("8h30min")),
    ],
)
def test_a_stated_format(load, cell, layout, value):
    for stated in (layout, {"x": layout}, [f"x={layout}"]):
        loaded = load(f"x,y\n{cell},a\nn/a,b\n", date_format=stated)
        assert loaded.frame.to_dict("list") == {"x": [value, pd.NaT], "y": ["a", "b"]}


def test_a_format_that_does_not_fit(load):
    text = "day,n\n23-01-05,1\nsoon,2\n"
    faults = {
        "day=%y-%m-%d": '"soon" in row 3',
        "%y-%m-%d": "no whole column",
        "dai=%y": "Did you mean 'day'",
    }
    for stated, fault in faults.items():
        with pytest.raises(ReadError, match=fault):
            load(text, date_format=stated)
    for stated in ("yy-mm-dd", "%Q", {"day": 3}):
        with pytest.raises(SettingError, match="date_format must be"):
            load(text, date_format=stated)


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


@pytest.mark.parametrize(
    "written",
    [
        "2015 FEB",
        "2015\xa0FEB",
        "1\xa0Feb\xa02015",
        "2015-Feb",
        "2015 February",
        "2015feb",
        "FEB2015",
        "Feb/2015",
        "2015m2",
        "2015年2月",
    ],
)
def test_a_year_with_its_month(load_column, written):
    assert load_column([written, "2015 JAN"])[0] == [pd.Timestamp(2015, 2, 1), pd.Timestamp(2015, 1, 1)]
