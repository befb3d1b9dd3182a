import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError

HEADER = "city,age,height\n"
ROWS = "Oslo,31,1.8\nRome,45,1.65\nBern,28,1.7\n"
CSV = HEADER + ROWS
CLEAN = pd.DataFrame({"city": ["Oslo", "Rome", "Bern"], "age": [31, 45, 28], "height": [1.8, 1.65, 1.7]})

HARMLESS = {
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "mixed line ends": CSV.replace("\n", "\r\n", 2),
    "no final newline": CSV.rstrip(),
    "blank lines": "\n\n" + CSV.replace("Rome", "\n  \n,,\nRome") + "\n,,\n\n",
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", "   "),
    "declared delimiter": "sep=~\n" + CSV.replace(",", "~"),
    "padding": CSV.replace(",", " \xa0,  "),
    "nul padding": CSV.replace("Oslo", "Oslo\0\0"),
    "all quoted": '"' + CSV.rstrip().replace(",", '", "').replace("\n", '"\n"') + '"\n',
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter below the header": HEADER + ROWS.replace("\n", ",\n"),
    "trailing delimiter in the header": CSV.replace("\n", ",\n", 1).replace(",", ";"),
    "end-of-file mark": CSV.rstrip() + "\x1a\n",
    "empty first column": "".join(f",{line}\n" for line in CSV.splitlines()),
    "title": "Staff list\n\n" + CSV,
    "padded title": "Staff list,,\n,,\n" + CSV,
    "title of two lines": '"Staff\nlist"\n' + CSV,
    "comments": "# Exported: 2025-10-14\n# Source: a, b, c, d\n" + CSV,
    "joined files": CSV.replace("Bern", "\ufeff" + HEADER + "Bern"),
}
WARNED = {
    "export details": ("Exported,2025-10-14\nBy,Ann\n" + CSV, "Exported"),
    "title with commas": ("Staff, by city, 2024\n\n" + CSV, "Staff"),
    "group names": ("Where,Body,\n" + CSV, "Where"),
    "units": (HEADER + ",years,m\n" + ROWS, "years"),
    "total": (CSV + "Total,104,5.15\n", "Total"),
    "total without a label": (CSV + ",104,5.15\n", "104"),
    "total and remark": (CSV + "Grand total:,104,\nFigures are provisional\n", "provisional"),
    "source": (CSV + "Source: census\n", "census"),
    "remark after a gap": (CSV + "\nFigures are provisional,,\n", "provisional"),
    "code fence": ("```csv\n" + CSV + "```\n", "```"),
}


@pytest.mark.parametrize("text", HARMLESS.values(), ids=HARMLESS)
def test_same_table_without_a_warning(load, text):
    loaded = load(text)
    pd.testing.assert_frame_equal(loaded.frame, CLEAN)
    assert not loaded.risky_guesses


@pytest.mark.parametrize(("text", "left_out"), WARNED.values(), ids=WARNED)
def test_same_table_with_a_warning_of_what_was_left_out(load, text, left_out):
    loaded = load(text)
    pd.testing.assert_frame_equal(loaded.frame, CLEAN)
    assert left_out in loaded.risky_guesses[0]


def test_title_is_shown_in_the_guesses(load):
    assert "Staff list" in load(HARMLESS["title"]).guesses[0]


@pytest.mark.parametrize("last", ["Total Oil,3,1.5", "Paris,,", ",50,1.5", "#5,3,1.5"])
def test_last_rows_that_are_data(load, last):
    assert len(load(CSV + last).frame) == 4


def test_total_as_a_category_is_data(load):
    assert load("sex,n\nM,1\nTotal,1\nF,2\nTotal,2\n").frame["n"].tolist() == [1, 1, 2, 2]


def test_header_and_footer_can_be_set(load):
    assert len(load(WARNED["total"][0], footer_rows=0).frame) == 4
    assert load(CSV, footer_rows=2).frame["city"].tolist() == ["Oslo"]
    pd.testing.assert_frame_equal(load("a,b,c\n" + CSV, header_row=2).frame, CLEAN)
    assert load("a,b\nc,d\n", header_row=False).frame["column 1"].tolist() == ["a", "c"]
    with pytest.raises(ReadError, match="header_row is 9"):
        load(CSV, header_row=9)


@pytest.mark.parametrize("text", [ROWS, "5,3\n2,8\n7,7\n".replace(",", "\t"), "1.5\n2.5\n3.5\n"])
def test_table_without_a_header_keeps_its_first_row(load, text):
    loaded = load(text)
    assert (len(loaded.frame), loaded.frame.columns[0]) == (3, "column 1")
    assert "header_row=1" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    "header",
    ["city,2023,2024", "0,1,2", "city,2024-01,2024-02", "#,a,b", "city,5,10", "[a],[b],[c]", "PAR1,b,c"],
)
def test_unusual_names_are_names(load, header):
    assert list(load(f"{header}\n{ROWS}").frame) == header.split(",")


def test_blank_and_repeated_names(load):
    loaded = load(",a,a,a (2),\n1,2,3,4,5\n")
    assert list(loaded.frame) == ["column 1", "a", "a (3)", "a (2)", "column 5"]
    assert len(loaded.guesses) == 2


@pytest.mark.parametrize("header", [",value", "value,", "x,x", "a,,,"])
def test_sparse_header_is_not_taken_for_a_title(load, header):
    row = ",".join(["7"] * (header.count(",") + 1))
    assert len(load(f"{header}\n{row}\n{row}\n").frame) == 2


def test_repeated_names_get_their_group(load):
    assert list(load(",Men,,Women,\nid,n,age,n,age\n1,2,3,4,5\n").frame)[1:4] == [
        "Men n",
        "Men age",
        "Women n",
    ]


def test_row_names_as_r_writes_them(load):
    frame = load('"a" "b"\n"1" 5 "x"\n"2" 6 "y"\n', delimiter=" ").frame
    assert frame.to_dict("list") == {"column 1": [1, 2], "a": [5, 6], "b": ["x", "y"]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x\nNew York\nSan Jose\n", ["New York", "San Jose"]),
        ("x\n1,5\n2,25\n", [1.5, 2.25]),
        ("x\nAnn\nSmith, J\nBob\n", ["Ann", "Smith, J", "Bob"]),
        ("x\n1 234\n5 678\n", [1234, 5678]),
    ],
)
def test_single_column(load, text, values):
    assert load(text).frame.to_dict("list") == {"x": values}


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("a,tags\n1,x;y;z\n2,x;y;z\n", "x;y;z"),
        ("a;price, net\n1,5;2,5\n3,5;4,5\n", 4.5),
        ("a,b\n1,x|y\n2,z\n", "z"),
    ],
)
def test_other_delimiters_inside_fields(load, text, last):
    frame = load(text).frame
    assert (frame.shape, frame.iloc[-1, -1]) == ((2, 2), last)


@pytest.mark.parametrize("repeats", [1, 100])
def test_long_row_is_refused(load, repeats):
    with pytest.raises(ReadError, match=f"Row {3 * repeats + 2} has more fields"):
        load(HEADER + ROWS * repeats + "Paris, TX,50,1.5\n" + ROWS)


def test_late_trailing_delimiter(load):
    assert load(HEADER + ROWS * 100 + "Graz,50,1.5,,\n").frame.iloc[-1].tolist() == ["Graz", 50, 1.5]


def test_cut_off_row_warns(load):
    loaded = load(CSV + "Graz,5")
    assert loaded.frame["height"].isna().tolist() == [False, False, False, True]
    assert "row 5" in loaded.risky_guesses[0]


def test_unclosed_quote(load):
    with pytest.raises(ReadError, match="quote opens in row 3"):
        load(CSV.replace("Rome", '"Rome'))


def test_rows_between_stray_quotes_warn(load):
    assert (
        "stray quote" in load(CSV.replace("Oslo", '"Oslo').replace("Bern", '"Bern') + ROWS).risky_guesses[0]
    )


def test_very_long_cell(load):
    assert load(f"a,b\n1,{'x' * 200_000}\n2,y\n").frame["b"].str.len().tolist() == [200_000, 1]
