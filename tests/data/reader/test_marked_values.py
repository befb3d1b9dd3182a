"""Values that are not what they seem. The expected values are those that the cells were written from."""

import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError

NUMBERS = [1.5, 2.25, 30.5]
WRITTEN = list(map(str, NUMBERS))


@pytest.mark.parametrize(
    "cell", [":", ": c", "*", "**", "/", "_", "·", "†", "-.-", "(..)", "−", "[x]", "(D)"]
)
def test_punctuation_is_missing_among_numbers(load_column, cell):
    values, loaded = load_column([*WRITTEN, cell], "\t")
    assert values == [*NUMBERS, None]
    assert f'"{cell}" read as missing' in loaded.guesses[-1]


@pytest.mark.parametrize(
    "cells", [["0", "+", "++", "+++"], ["-", "0", "+"], ["$", "$$", "$$$"], ["a", "*", "b"]]
)
def test_symbols_that_are_grades(load_column, cells):
    assert load_column(cells)[0] == cells


@pytest.mark.parametrize(
    "flag", [" e", " bep", "p", "E", "*", " **", "†", " (p)", "(r)", "[a]", " [1]", "¹", "ᵃ", "^b"]
)
def test_flags_after_numbers(load_column, flag):
    values, loaded = load_column([*WRITTEN, f"10.9{flag}"])
    assert values == [*NUMBERS, 10.9]
    assert "flags" in loaded.risky_guesses[0]


def test_flags_beside_other_marks(load_column):
    assert load_column(["1.234,5 p", "7,5", ":"], ";")[0] == [1234.5, 7.5, None]
    assert load_column(["12%*", "7%"])[0] == [0.12, 0.07]
    assert load_column(["10.9 p", "3.5 e"])[0] == [10.9, 3.5]
    assert load_column(["105 e", "2500"])[0] == [105, 2500]
    assert load_column([f"{n} e" if n % 3 else n for n in range(100, 120)])[0] == list(range(100, 120))


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "2 a", "2 b", "3"],
        [*map(str, range(20)), "12A"],
        ["1.5", "2.5", "1.2M"],
        ["900", "1.5 k", "2.5 bn"],
        ["3.5 d", "2.5 w"],
        ["0", "1.5 days", "2.5 wks"],
        ["1st", "2nd", "3rd"],
    ],
)
def test_letters_that_are_no_flags(load_column, cells):
    assert load_column(cells)[0] == cells


def test_a_published_table_with_flags(load):
    loaded = load(
        "unit,geo\\TIME_PERIOD\t2021 \t2022 \nPC,G0\t10.9 e\t: \nPC,G1\t5.7 \t6.4 \nPC,G2\t6.8 \t6.2 e\n"
    )
    assert loaded.frame.iloc[:, 1:].fillna(0).to_dict("list") == {
        "2021": [10.9, 5.7, 6.8],
        "2022": [0, 6.4, 6.2],
    }
    assert len(loaded.risky_guesses) == 1


@pytest.mark.parametrize("censored", [["<0.5"], ["<0.5", "<0.1"] * 10])
def test_a_nearly_numeric_column_names_the_option(load_column, censored):
    cells = [f"{n}.5" for n in range(1, 20)] + censored
    values, loaded = load_column(cells)
    [guess] = loaded.story
    assert values == cells and guess.is_warning and "number_cols=['x']" in guess.text
    assert load_column(cells, **guess.remedies[0].changes)[0] == [float(cell.lstrip("<")) for cell in cells]


def test_number_cols(load_column):
    values, loaded = load_column(["007", "≥ 90", "65+", "3 p", "about 3", "n/a", ""], number_cols="x")
    assert values == [7, 90, 65, 3, None, None, None]
    assert "about 3" in loaded.guesses[1]
    assert load_column(["<0,5", "1,25"], ";", number_cols="x")[0] == [0.5, 1.25]
    for cells, cause in {("a", "b"): "no number", ("1 kg", "2 lb"): "different units"}.items():
        with pytest.raises(ReadError, match=cause):
            load_column(cells, number_cols="x")


def test_a_remedy_keeps_the_columns_named_before(load):
    [*_, guess] = load("a,b\n" + "".join(f"{n},{n}\n" for n in range(5)) + "<1,<2\n", number_cols="a").story
    assert guess.remedies[0].changes == {"number_cols": ["a", "b"]}


@pytest.mark.parametrize("between", [",", ";"])
@pytest.mark.parametrize(
    "cells",
    [
        ["1", "1,2", "2,3", "1,10", "3"],
        ["1", "2", "3", "1,2", "1,3", "2,3"],
        ["1,2", "1,2,4", "3"],
        ["3,1", "2,4,1"],
        ["1, 2", "2"],
        ["101", "102", "103", "101,102", "102,103"],
    ],
)
def test_lists_of_answer_codes(load_column, cells, between):
    values, loaded = load_column(cells, between)
    assert values == cells
    assert "answer codes" in loaded.guesses[-1]


@pytest.mark.parametrize("between", [",", ";"])
@pytest.mark.parametrize(
    "cells",
    [
        ["1", "1,5", "2", "2,5", "5"],
        ["1,65", "1,8", "1,72"],
        ["1,2", "2,1", "3,3", "1"],
        ["1,10", "2,20", "3,40"],
    ],
)
def test_decimal_commas_are_no_lists(load_column, cells, between):
    assert load_column(cells, between)[0] == [float(cell.replace(",", ".")) for cell in cells]


def test_a_given_decimal_comma_is_obeyed(load_column):
    assert load_column(["1", "2", "1,2"], decimal=",")[0] == [1, 2, 1.2]


@pytest.mark.parametrize("leading", [0, 300])
def test_codes_that_look_like_powers_of_ten(load_column, leading):
    cells = ["101"] * leading + ["1E1", "12E4"]
    _, loaded = load_column(cells)
    assert "text_cols=['x']" in loaded.risky_guesses[0]
    assert load_column(cells, **loaded.story[0].remedies[0].changes)[0] == cells


@pytest.mark.parametrize("cells", [["1e+05", "2e-3"], ["1.0E5", "2E5"]])
def test_powers_of_ten_as_programs_write_them(load_column, cells):
    values, loaded = load_column(cells)
    assert (values, loaded.guesses) == (list(map(float, cells)), ())


@pytest.mark.parametrize("twin", ["good\xa0value", "good\u202fvalue", "good \u200bvalue"])
def test_invisible_differences_make_no_level(load_column, twin):
    values, loaded = load_column(["good value", twin, "slow"])
    assert values == ["good value", "good value", "slow"]
    assert "merged" in loaded.guesses[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2024/03/01 1:15:07 PM GMT+1",
        "2024/03/01 5:45:07 PM GMT+5:30",
        "2024/03/01 1:15:07 p. m. GMT+1",
        "2024/03/01 7:15:07 AM EST",
        "2024-03-01 09:15:07 UTC-03:00",
        "2024-03-01 13:15:07 +0100 CET",
        "2024-03-01 13:15:07 Europe/Paris",
        "2024-03-01T13:15:07+01:00[Europe/Paris]",
        "Fri Mar 01 2024 13:15:07 GMT+0100 (Central European Standard Time)",
        "Fri Mar  1 13:15:07 CET 2024",
        "Fri Mar 01 12:15:07 +0000 2024",
        "March 1, 2024 at 4:15:07\u202fAM PST",
    ],
)
def test_zones(load_column, cell):
    assert load_column([cell])[0] == [pd.Timestamp("2024-03-01 12:15:07Z")]


def test_a_zone_with_several_meanings_is_not_guessed(load_column):
    values, loaded = load_column(["2024/03/01 1:15 PM IST", "2024/03/02 1:15 PM GMT"])
    assert values == [pd.Timestamp("2024-03-01 13:15"), pd.Timestamp("2024-03-02 13:15")]
    assert '"IST"' in loaded.risky_guesses[0]


def test_an_unknown_way_of_writing_a_time_gets_a_remark(load_column):
    assert "not known" in load_column(["2024. 3. 1 오후 1:15:07"])[1].risky_guesses[0]


@pytest.mark.parametrize(("cell", "value"), [(": @C", None), (".b", None), ("2.5 [note 1]", 2.5)])
def test_reasons_and_notes_among_numbers(load_column, cell, value):
    assert load_column(["1.5", cell, "3.5", "4.5"])[0] == [1.5, value, 3.5, 4.5]


@pytest.mark.parametrize(
    "cells",
    [
        ["101", "103", "101,102", "101,103,105"],
        ["1", "2", "3", "4", "2,1", "3,1", "1,4", "4,2", "3,2", "1,3", "2,4", "4,3"],
    ],
)
def test_lists_of_long_or_unsorted_codes(load_column, cells):
    assert load_column(cells, between="\t")[0] == cells


def test_many_bounds_among_numbers_get_the_remedy(load_column):
    cells = [f"{n}.5" for n in range(12)] + [f"<{n}" for n in range(1, 6)]
    assert "number_cols" in load_column(cells)[1].risky_guesses[0]


@pytest.mark.parametrize(
    "cells",
    [
        ["101", "102 103 201", "101 103", "201", "103"],
        [f"{a} {b}" for a in range(101, 106) for b in range(a + 1, 107)],
    ],
)
def test_codes_between_spaces_are_not_thousands(load_column, cells):
    values, loaded = load_column(cells)
    assert values == cells and "answer codes" in loaded.risky_guesses[0]
    assert load_column(cells, thousands=" ")[0] == [int(cell.replace(" ", "")) for cell in cells]


def test_amounts_between_spaces_stay_numbers(load_column):
    cells = ["950", "500", "1 500", "2 500", "1 250", "12 750", "102 310", "3 250", "4 750", "1 203 118"]
    assert load_column(cells)[0] == [int(cell.replace(" ", "")) for cell in cells]
