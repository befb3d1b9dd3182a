import pytest

from phik_widgets.data.reader import ReadError


@pytest.mark.parametrize(
    "spelling", ["", " ", "NA", "n/a", "NULL", "NaN", "None", "-", "?", "#DIV/0!", "\\N"]
)
def test_missing_among_numbers(load_column, spelling):
    assert load_column(["1.5", spelling, "2"])[0] == [1.5, None, 2.0]


@pytest.mark.parametrize("spelling", ["", "NA", "N/A", "NULL", "nan", "?", "-", "#N/A"])
def test_missing_among_labels(load_column, spelling):
    assert load_column(["red", spelling, "blue"])[0] == ["red", None, "blue"]


@pytest.mark.parametrize(
    "cells",
    [
        ["NL", "NA", "DE"],
        ["EMEA", "NA", "APAC"],
        ["Mild", "None", "Severe"],
        ["None", "None"],
        ["Na", "Cl", "Nan"],
        ["+", "-"],
        ["yes", "no", "unknown"],
    ],
)
def test_values_that_only_look_missing(load_column, cells):
    assert load_column(cells)[0] == cells


def test_na_values_replace_the_guess_among_labels(load_column):
    assert load_column(["NL", "NA"], na_values=["NA"])[0] == ["NL", None]
    assert load_column(["red", "NA", ""], na_values=[])[0] == ["red", "NA", None]


def test_numeric_na_values(load_column):
    assert load_column(["1.5", "-999.0", "-999", "n/a"], na_values=[-999])[0] == [1.5, None, None, None]


def test_text_cols(load, load_column):
    assert load_column(["1.50", "NA", " 2 ", ""], text_cols=["x"])[0] == ["1.50", "NA", "2", None]
    assert load("a,a\n1.50,2.50\n", text_cols="a (2)").frame.iloc[0].tolist() == [1.5, "2.50"]
    with pytest.raises(ReadError, match="Did you mean 'price'"):
        load("price\n1\n", text_cols=["prise"])


def test_booleans(load_column):
    values, loaded = load_column(["TRUE", "false", "True"])
    assert (values, loaded.frame["x"].dtype) == ([True, False, True], bool)
    assert load_column(["TRUE", "", "FALSE"])[0] == [True, None, False]


@pytest.mark.parametrize("other", ["MILD", "Mild.", "Ｍｉｌｄ"])
def test_near_duplicates_stay_apart_with_a_warning(load_column, other):
    values, loaded = load_column(["Mild", other])
    assert values == ["Mild", other]
    assert f'"{other}" in row 3' in loaded.risky_guesses[0]
