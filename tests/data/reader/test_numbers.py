import math

import pytest

from phik_widgets.data.reader import AmbiguousFileError

BEYOND_THE_SAMPLE = 300


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "12"], [1234.5, 12.0]),
        (["1.234,5", "12"], [1234.5, 12.0]),
        (["1.234.567", "1.000"], [1234567, 1000]),
        (["1\xa0234,5", "1\u202f000"], [1234.5, 1000.0]),
        (["1'234.5", "1’000"], [1234.5, 1000.0]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["0,539", "1,234"], [0.539, 1.234]),
        (["7.1%", "50 %", "0"], [0.071, 0.5, 0.0]),
        (["$1,200.50", "-$3", "$-4", "($5.00)", "6"], [1200.5, -3.0, -4.0, -5.0, 6.0]),
        (["12,50 €", "€ 3"], [12.5, 3.0]),
        (["12 kg", "13kg"], [12, 13]),
        (["−1.5", "１２", "2.5-"], [-1.5, 12.0, -2.5]),
        (["1,5E+3", "2e-2"], [1500.0, 0.02]),
        (["1.5", "-Infinity", ".5"], [1.5, -math.inf, 0.5]),
    ],
)
def test_spellings(load_column, cells, values):
    read, _ = load_column(cells, ";")
    assert read == values
    assert list(map(type, read)) == list(map(type, values))


@pytest.mark.parametrize(
    "cells",
    [
        ["00501", "20095"],
        ["0612 345 678", "123 456 789"],
        ["1.2.10", "1.3.11"],
        ["192.168.1.1", "10.0.0.1"],
        ["(1)", "(2)"],
        ["12A", "14A"],
        ["18-24", "25-34"],
        ["1/2", "3/4"],
        ["12345678901234567890123", "12345678901234567890124"],
    ],
)
def test_codes_stay_as_written(load_column, cells):
    assert load_column(cells)[0] == cells


def test_codes_forced_to_text_for_a_spreadsheet(load):
    assert load('a,zip\nx,="007"\ny,="120"\n').frame["zip"].tolist() == ["007", "120"]


@pytest.mark.parametrize(
    ("late", "between", "first_and_last"),
    [
        ("00501", ",", ["12", "00501"]),
        ("1.234,5", ";", [12, 1234.5]),
        ("2.5", ",", [12, 2.5]),
        ("-", ",", [12, None]),
        ("many", ",", ["12", "many"]),
    ],
)
def test_late_rows_count_as_much_as_the_first(load_column, late, between, first_and_last):
    values, _ = load_column(["12"] * BEYOND_THE_SAMPLE + [late], between)
    assert [values[0], values[-1]] == first_and_last


def test_late_leading_zero_beside_a_column_of_codes(load):
    frame = load("zip,n\n" + "007,12\n" * BEYOND_THE_SAMPLE + "007,012\n").frame
    assert frame.iloc[-1].tolist() == ["007", "012"]


def test_long_identifiers_with_gaps_are_not_rounded(load_column):
    assert load_column(["9007199254740993", "1"])[0] == [9007199254740993, 1]
    assert load_column(["9007199254740993", ""])[0] == ["9007199254740993", None]


@pytest.mark.parametrize("leading", [1, BEYOND_THE_SAMPLE])
@pytest.mark.parametrize(("cell", "between"), [("1.000", ";"), ("1,234", ";"), ("1,234", "\t")])
def test_three_digits_after_a_mark_are_ambiguous(load_column, cell, between, leading):
    with pytest.raises(AmbiguousFileError, match=f'"x" has "{cell}" in row {leading + 2}') as caught:
        load_column(["12"] * leading + [cell], between)
    assert caught.value.option == "decimal"


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"decimal": "."}, 1.234),
        ({"decimal": ","}, 1234),
        ({"thousands": "."}, 1234),
        ({"thousands": ""}, 1.234),
    ],
)
def test_options_settle_the_marks(load_column, options, value):
    assert load_column(["1.234"], ";", **options)[0] == [value]


def test_other_columns_settle_the_marks(load):
    loaded = load("a;b\n1.234;0,5\n950;1,25\n")
    assert loaded.frame["a"].tolist() == [1234, 950]
    assert "other columns" in loaded.risky_guesses[0]


def test_between_commas_a_point_is_decimal_and_a_comma_is_not(load_column):
    values, loaded = load_column(["1.234", "2.500"])
    assert (values, loaded.guesses) == ([1.234, 2.5], ())
    values, loaded = load_column(["1,234", "2,500"])
    assert values == [1234, 2500]
    assert "thousands mark" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1.5", "2.5", "about 3", "4.5", "5.5"], '"about 3" in row 4'),
        (["1.5", "2.5", "3,5"], '"3,5" in row 4'),
        (["$1", "€2"], "mixes the units"),
        (["5%", "6"], "lacks the %"),
    ],
)
def test_nearly_numeric_column_stays_text_and_says_why(load_column, cells, cause):
    values, loaded = load_column(cells)
    assert values == cells
    assert cause in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    "cells",
    [[" $-   ", "$2.50"], ["$ -", "$ 2.50"], ["- €", "2,50 €"], ["£–", "£2.50"], ["CHF -", "CHF 2.50"]],
)
def test_an_accountants_dash_is_zero(load_column, cells):
    for options in ({}, {"number_cols": "x"}):
        values, loaded = load_column(cells, ";", **options)
        assert (values, loaded.risky_guesses) == ([0, 2.5], ())
