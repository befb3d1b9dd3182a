"""Rows that are not records. Every table is built here from known records, which are the expected values."""

import csv
import io
import random

import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.data.reader import ReadError


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def records(*columns, n=60):
    """Each column is a list to draw from, or a function of the row's number."""
    rng = random.Random(0)
    return [[kind(at) if callable(kind) else rng.choice(kind) for kind in columns] for at in range(n)]


def serial(at):
    return 9000 + at


def day(at):
    return f"2024-03-{at % 28 + 1:02} 10:00:00"


def person(at):
    return "".join(random.Random(at).choices("abcdefghij", k=6)).title()


YES_NO, JA_NEIN, AGES = ["Yes", "No"], ["Ja", "Nein", "Weiß nicht"], list(range(18, 80))
LEVELS = [round(0.37 * step, 2) for step in range(1, 200)]

SUBHEADERS = {
    "one word under every question": (
        [["RespondentID", "Bike?", "Soup?", "Sing?"], ["", "Response", "Response", "Response"]],
        (serial, YES_NO, YES_NO, YES_NO),
        None,
    ),
    "in German, without an identifier": (
        [["Rad?", "Suppe?"], ["Antwort", "Antwort"]],
        (JA_NEIN, JA_NEIN),
        None,
    ),
    "one question": ([["id", "Bike?"], ["", "Response"]], (serial, YES_NO), None),
    "question texts and import codes": (
        [
            ["StartDate", "Email", "Q1", "Q2"],
            ["Start Date", "Recipient Email", "How old\nare you?", "Do you cycle?"],
            [f'{{"ImportId":"{name}"}}' for name in ("startDate", "email", "QID1", "QID2")],
        ],
        (day, [""], AGES, YES_NO),
        None,
    ),
    "question texts above labels alone": (
        [["Q1", "Q2", "Q3"], ["Votre nom", "Aimez-vous le vélo ?", "Et la soupe ?"]],
        (person, ["Oui", "Non"], ["Oui", "Non"]),
        None,
    ),
    "labels beside free text": ([["name", "v1"], ["Name", "Age in years"]], (person, AGES), None),
    "Japanese": ([["ID", "Q1", "Q2"], ["回答者", "年齢", "性別"]], (serial, AGES, ["男", "女"]), None),
    "types": ([["id", "kind", "mass"], ["int", "string", "float"]], (serial, YES_NO, LEVELS), None),
    "units and statistics of a logger": (
        [["TIMESTAMP", "RECORD", "AirT"], ["TS", "RN", "Deg C"], ["", "", "Avg"]],
        (day, serial, LEVELS),
        None,
    ),
    "a unit that is a symbol": ([["site", "share"], ["", "%"]], (YES_NO, LEVELS), None),
    "dashes for no unit": ([["site", "n", "ratio"], ["", "-", "-"]], (YES_NO, AGES, LEVELS), None),
    "dashes above columns with gaps": (
        [["site", "n", "m"], ["", "-", "-"]],
        (YES_NO, AGES, [*AGES[:5], ""]),
        None,
    ),
    "a rule": ([["name", "kind"], ["------", "----"]], (person, YES_NO), None),
    "details": (
        [
            ["Title", "Widget index", "Gadget index"],
            ["CDID", "AAAA", "BBBB"],
            ["Source dataset ID", "XX", "XX"],
            ["PreUnit", "", ""],
            ["Base year", "2019", "2019"],
            ["Release date", "19-03-2025", "19-03-2025"],
            ["Important notes", "", ""],
        ],
        (lambda at: f"{1980 + at // 4} Q{at % 4 + 1}", LEVELS, LEVELS),
        None,
    ),
    "details of one series": (
        [
            ["Series", "Rate"],
            ["Unit:", "Percent"],
            ["Currency:", "NA"],
            ["Multiplier:", "1"],
            ["Time Period", "RIFSPFF"],
        ],
        (day, LEVELS),
        None,
    ),
    "tick boxes and a ranking": (
        [
            ["id", "Bike?", "Pets?", "", "", "Rank these", "", "Why?"],
            ["", "Response", "Cat", "Dog", "Other (please specify)", "Tea", "Milk", "Open-Ended Response"],
        ],
        (serial, YES_NO, ["Cat", ""], ["Dog", ""], person, [1, 2], [1, 2], person),
        ["id", "Bike?", "Pets? Cat", "Pets? Dog", "Pets? Other (please specify)", "Rank these Tea"],
    ),
    "a header that is mostly blank": (
        [["id", "Rate", "", "", "", "", ""], ["", *"abcdef"]],
        (serial, *[["Good", "Bad"]] * 6),
        ["id", "Rate a", "Rate b"],
    ),
    "tick boxes alone": (
        [["id", "Pets?", "", ""], ["", "Cat", "Dog", "Fish"]],
        (serial, ["Cat", ""], ["Dog", ""], ["Fish", ""]),
        ["id", "Pets? Cat", "Pets? Dog", "Pets? Fish"],
    ),
    "a question with a field for other answers": (
        [["id", "Bike?", "Town?", ""], ["", "Response", "Response", "Other"]],
        (serial, YES_NO, ["Oslo", "Rome"], person),
        ["id", "Bike?", "Town?", "Town? Other"],
    ),
    "a repeated question": (
        [["id", "Rate", "Rate"], ["", "price", "taste"]],
        (serial, [1, 2, 3], [1, 2, 3]),
        ["id", "Rate price", "Rate taste"],
    ),
    "years under their groups": (
        [["Town", "Births", "", "Deaths", ""], ["", 2019, 2020, 2019, 2020]],
        (person, AGES, AGES, AGES, AGES),
        ["Town", "Births 2019", "Births 2020", "Deaths 2019", "Deaths 2020"],
    ),
    "two levels and an index name from pandas": (
        [["", "mass", "mass"], ["", "min", "max"], ["town", "", ""]],
        (person, LEVELS, LEVELS),
        ["town", "mass min", "mass max"],
    ),
}


@pytest.mark.parametrize("n", [25, 250])
@pytest.mark.parametrize(("top", "columns", "names"), SUBHEADERS.values(), ids=SUBHEADERS)
def test_rows_under_the_header_are_left_out(load, top, columns, names, n):
    body = records(*columns, n=n)
    loaded = load(as_csv(top + body))
    alone = load(as_csv([[f"c{at}" for at in range(len(columns))], *body])).frame
    pd.testing.assert_frame_equal(loaded.frame.set_axis(alone.columns, axis="columns"), alone)
    names = names or top[0]
    assert list(loaded.frame)[: len(names)] == names
    assert len(alone) == n
    assert loaded.risky_guesses[0].startswith(("Row 2 was left out", "Rows 2 to"))


def test_rows_under_the_header_with_doubled_line_ends(load):
    top, columns, _ = SUBHEADERS["question texts and import codes"]
    frame = load(as_csv(top + records(*columns)).replace("\n", "\r\r\n")).frame
    assert (len(frame), list(frame)) == (60, top[0])


def test_rows_under_the_header_of_a_sheet(load, workbook):
    top, columns, names = SUBHEADERS["tick boxes and a ranking"]
    frame = load(workbook(data=top + records(*columns))).frame
    assert (len(frame), list(frame)[: len(names)], frame["Rank these Tea"].dtype) == (60, names, "int64")


@pytest.mark.parametrize(
    ("first", "columns"),
    [
        ([8999, "Maybe", "Never"], (serial, YES_NO, YES_NO)),
        (["Zed", "Maybe"], (person, YES_NO)),
        (["Yes", "Maybe", "Never"], (YES_NO, YES_NO, YES_NO)),
        (["Zed", "thirty"], (person, AGES)),
        (["Zed", "", ""], (person, AGES, AGES)),
        (["Zed", "n/a", "-"], (person, AGES, AGES)),
        (["Zed", "<0.5", "1.5 e"], (person, LEVELS, LEVELS)),
        (["S0", "ND", "BDL"], (lambda at: f"S{at + 1}", LEVELS, LEVELS)),
        (["Zed", "ND", "ND"], (person, [*LEVELS[:9], "ND"], [*LEVELS[:9], "ND"])),
        (["World", 900, 800], (person, AGES, AGES)),
        (["", "Cat", "Dog"], (["x", "y"], ["Cat", ""], ["Dog", ""])),
        (["Zed", "a long remark", "another"], (person, person, person)),
        (["--", "--"], (["--", "++", "+-"], ["-+", "++"])),
    ],
    ids=lambda value: "-".join(map(str, value)) if isinstance(value, list) else "",
)
def test_an_odd_first_record_is_kept(load, first, columns):
    names = ["one", "two", "three"][: len(first)]
    assert len(load(as_csv([names, first, *records(*columns)])).frame) == 61


@pytest.mark.slow
def test_no_record_of_a_random_table_is_lost(load):
    rng = random.Random(1)
    skewed = ["a"] * 20 + ["b"] * 5 + list("cdefg")
    kinds = [YES_NO, skewed, AGES, LEVELS, [1, 2, 3], [0, 0, 1], [*AGES, "", "NA"], ["Cat", ""], person, day]
    for _ in range(150):
        body = records(*rng.choices(kinds, k=rng.randint(2, 5)), serial, n=rng.choice([8, 30, 90]))
        rng.shuffle(body)
        names = [f"name {letter}" for letter in "uvwxyz"][: len(body[0])]
        assert len(load(as_csv([names, *body])).frame) == len(body)


def test_the_number_of_rows_under_the_header_can_be_set(load):
    text = "name,town\nYour name,Where you live\nAnn,Oslo\nBob,Rome\n"
    loaded = load(text, subheader_rows=1)
    assert (loaded.frame["name"].tolist(), loaded.risky_guesses) == (["Ann", "Bob"], ())
    assert len(load("a,b\nkg,cm\n1,2\n3,4\n", subheader_rows=0).frame) == 3
    with pytest.raises(ReadError, match="leaves no rows"):
        load(text, subheader_rows=3)


def test_a_survey_export_shows_no_false_dependence(tmp_path):
    top, columns, _ = SUBHEADERS["one word under every question"]
    (tmp_path / "survey.csv").write_text(as_csv(top + records(*columns, n=200)))
    with pytest.warns(pw.PhikWarning, match='Row 2 was left out.*"Response"'):
        pairs = pw.top_pairs(tmp_path / "survey.csv")
    # The answers are drawn independently.
    assert len(pairs) == 3 and pairs["z"].max() < 3


TOWNS = [["Oslo", 1200, 10.25], ["Rome", 3400, 7.5], ["Bern", 560, 1.75], ["Graz", 78, 20.5]]


@pytest.mark.parametrize(
    "last",
    [
        ["All towns", 5238, 40],
        ["Yhteensä", 5238, ""],
        ["Europe", 5239, 40.01],
        ["EU-4", "5,238", "40.0"],
        ["Σ", "5238 p", 40],
    ],
    ids=str,
)
def test_a_last_row_of_sums_is_a_total(load, last):
    loaded = load(as_csv([["town", "n", "area"], *TOWNS, last]))
    assert loaded.frame.to_numpy().tolist() == TOWNS
    assert "footer_rows=0" in loaded.risky_guesses[0]


@pytest.mark.parametrize(
    "text",
    [
        "a;b\nw;1.200,50 €\nx;2,25 €\ny;3,00 €\nz;4,00 €\nAlle;1.209,75 €\n",
        "a,b,n,rate\nw,p,12,0.5\nx,q,7,0.1\ny,p,30,0.3\nz,q,4,0.2\nAll,Both,53,0.33\n",
        "m,n\n1,20\n5,31\n2,18\n9,40\n17,109\n",
        "a,share\nw,33.3%\nx,33.3%\ny,16.6%\nz,16.7%\nEveryone,100%\nSource: a poll\n",
    ],
)
def test_totals_in_other_layouts(load, text):
    assert len(load(text).frame) == 4


@pytest.mark.parametrize(
    "text",
    [
        "a,n\nw,1\nx,2\ny,3\nz,6\n",
        "a,n\nw,1\nx,1\nw,1\nx,1\nw,4\n",
        "a,m,n,k\nv,1,5,7\nw,1,6,2\nx,1,7,9\ny,1,8,1\nz,4,6,3\n",
        "step,n\n1,1\n2,1\n3,2\n4,4\n5,8\n",
        "a,m,n\nw,0,0\nx,0,0\ny,0,0\nz,0,0\n",
    ],
)
def test_a_sum_by_chance_is_a_record(load, text):
    assert len(load(text).frame) == text.count("\n") - 1


COLOURS, SIZES = ["blue", "red"], ["small", "large"]


@pytest.mark.parametrize(
    "body",
    [
        records(COLOURS, SIZES, YES_NO, n=30),
        records(person, COLOURS, SIZES),
        records(lambda at: f"p{at}", COLOURS),
        records(COLOURS),
        records(lambda at: COLOURS[at % 2], lambda at: SIZES[at % 2]),
        [["green", "small", "Yes"], *records(COLOURS, SIZES, YES_NO)],
        [["", "small", "Yes"], *records(COLOURS, SIZES, YES_NO)],
        [["", 1, 0, 1], *records(COLOURS, [0, 1], [0, 1], [0, 1])],
        [["green", 70, 25, 41], *records(COLOURS, AGES, AGES, AGES)],
        [[0.4, "green"], *records(LEVELS, COLOURS)],
        [[31, "", ""], [40, "", ""], *records(AGES, LEVELS, LEVELS)],
        [["?", "small", 30], *records(COLOURS, SIZES, AGES)],
    ],
    ids=lambda body: "-".join(map(str, body[0])),
)
def test_labels_without_a_header_keep_every_row(load, body):
    loaded = load(as_csv(body))
    assert (len(loaded.frame), loaded.frame.columns[0]) == (len(body), "column 1")


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (["cat", "dog"], (["cat", ""], ["dog", ""])),
        (["smoker", "drinker", "age"], (["smoker", "no"], ["drinker", "no"], AGES)),
        (["treatment", "colour"], (["treatment", "control"], COLOURS)),
        (["name", "treatment"], (person, ["treatment", "control"])),
    ],
)
def test_a_name_may_be_a_value_too(load, names, columns):
    assert list(load(as_csv([names, *records(*columns)])).frame) == names


def test_joined_files_of_labels_keep_their_header(load):
    part = as_csv([["colour", "size"], *records(COLOURS, SIZES, n=8)])
    assert load(part * 5).frame.shape == (40, 2)


@pytest.mark.parametrize(
    "index",
    [range(60), range(1, 61), random.Random(0).sample(range(900), 60), [*range(30), *range(30)], range(6)],
    ids=["pandas", "R", "sampled", "joined", "short"],
)
def test_a_saved_index_is_set_aside(tmp_path, index):
    frame = pd.DataFrame(
        records(lambda at: YES_NO[at % 2], AGES, n=len(index)), index=index, columns=["g", "v"]
    )
    frame.to_csv(tmp_path / "saved.csv")
    for data in (tmp_path / "saved.csv", pw.read_table(tmp_path / "saved.csv")):
        matrix = pw.phik_matrix(data)
        assert matrix["column 1"].isna().all() and matrix["g"].notna().sum() == 2


@pytest.mark.parametrize(
    "rows",
    [
        [["", "v"], *records(lambda at: 1950 + at, AGES)],
        [["", "v"], *records([1, 2, 3], AGES)],
        [["v", ""], *records(AGES, serial)],
        records(serial, LEVELS),
    ],
    ids=["years", "groups", "not the first", "no header"],
)
def test_other_columns_without_a_name_are_no_index(load, rows):
    assert "saved_index" not in load(as_csv(rows)).frame.attrs


def test_a_row_of_column_formats_is_no_record(load):
    rows = records(day, AGES, YES_NO)
    frame = load(as_csv([["date", "flow", "checked"], ["20d", "14n", "10s"], *rows], "\t")).frame
    assert frame["flow"].tolist() == [row[1] for row in rows]


@pytest.mark.parametrize("details", [["Logger", "Field", "1207", "v3", "run"], ["Logger", "Field"]])
def test_details_of_another_length_above_names_and_units(load, details):
    rows = records(day, AGES, LEVELS)
    frame = load(as_csv([details, ["time", "load", "level"], ["TS", "kW", "m"], *rows])).frame
    assert list(frame) == ["time", "load", "level"]
    assert frame["load"].tolist() == [row[1] for row in rows]


def test_a_total_above_the_records_is_pointed_out(load):
    rows = records(person, AGES, AGES)
    total = ["Everyone", *(sum(row[at] for row in rows) for at in (1, 2))]
    text = as_csv([["name", "in", "out"], ["", "(kg)", "(kg)"], total, *rows])
    loaded = load(text)
    [warning] = [guess for guess in loaded.story if "Everyone" in guess.text]
    assert warning.is_warning and len(loaded.frame) == len(rows) + 1
    assert load(text, **warning.remedies[0].changes).frame.to_numpy().tolist() == rows


def test_spaced_columns_under_a_title_with_units_for_some(load):
    rows = records(serial, AGES, LEVELS)
    lines = ["Weather at the pier", "  run   days   rain", "                 mm"]
    lines += [f"{run:5} {days:6} {rain:6}" for run, days, rain in rows]
    frame = load("\n".join(lines)).frame
    assert list(frame) == ["run", "days", "rain"] and frame.to_numpy().tolist() == rows


def test_a_tab_among_spaces_is_one_more_space(load):
    rows = records(LEVELS, AGES, lambda at: f"model {person(at)}")
    frame = load("\n".join(f'{level:<7}{age}\t"{name}"' for level, age, name in rows)).frame
    assert frame.to_numpy().tolist() == rows


def test_a_block_of_details_may_have_numbers_in_its_second_row(load):
    details = [["Unit:", "Percent", "Percent"], ["Multiplier:", 1, 1], ["Period", "R/1", "R/12"]]
    rows = records(day, LEVELS, LEVELS)
    frame = load(as_csv([["Series", "month", "year"], *details, *rows])).frame
    assert frame["year"].tolist() == [row[2] for row in rows]


def sentence(at):
    return " ".join(person(7 * at + word).lower() for word in range(5))


FREE_TEXT = (sentence, lambda at: sentence(at + 100))
MARKS = (person, serial, list(range(11)), list(range(21)), AGES)


@pytest.mark.parametrize(
    ("top", "columns"),
    [
        ([["name", "id", "a", "b", "c"], ["Points Possible", "", "10.00", "20.00", "100.00"]], MARKS),
        ([["Q1", "Q2"], ["What did you like?", "What else?"]], FREE_TEXT),
        ([["Like?", "Else?"], ["Open-Ended Response"] * 2], FREE_TEXT),
        ([["Q1", "Q2"], ["Tell us", "Tell us more"], ['{"id":"a"}', '{"id":"b"}']], FREE_TEXT),
    ],
    ids=["full marks", "questions", "one phrase", "import codes"],
)
def test_rows_of_the_same_type_as_the_records(load, top, columns):
    body = records(*columns)
    assert load(as_csv(top + body)).frame.to_numpy().tolist() == body


def test_full_marks_that_may_be_a_record_are_pointed_out(load):
    body = records(person, *MARKS[2:])
    text = as_csv([["name", "a", "b", "c"], ["Out of", 10, 20, 100], *body])
    [warning] = load(text).story
    assert warning.is_warning and load(text, **warning.remedies[0].changes).frame.to_numpy().tolist() == body


def test_a_respondent_may_give_the_top_answer_throughout(load):
    body = [["Ann", "", "", 5, 5, 5], *records(person, YES_NO, YES_NO, *[[1, 2, 3, 4, 5]] * 3)]
    loaded = load(as_csv([list("uvwxyz"), *body]))
    assert (len(loaded.frame), loaded.guesses) == (61, ())


def test_values_may_begin_with_the_name_of_their_column(load):
    body = records(lambda at: f"item {at}", person, n=8)
    assert load(as_csv([["item", "owner"], *body])).frame.to_numpy().tolist() == body


@pytest.mark.parametrize(
    "columns",
    [
        FREE_TEXT,
        (person, lambda at: f"{person(at)}@example.org"),
        (lambda at: f"AB-{at}", person),
        (lambda at: at % 2, lambda at: 1 - at % 3 % 2),
    ],
    ids=["sentences", "addresses", "codes", "0 and 1"],
)
def test_names_that_may_be_a_record_are_pointed_out(load, columns):
    body = records(*columns)
    [warning] = [guess for guess in load(as_csv(body)).story if guess.is_warning]
    assert load(as_csv(body), **warning.remedies[0].changes).frame.to_numpy().tolist() == body


def test_a_first_record_may_begin_with_a_blank(load):
    body = [["", 2.5, 7.25], *records(["", *LEVELS[:4]], LEVELS, LEVELS)]
    assert len(load(as_csv(body)).frame) == 61


@pytest.mark.parametrize(
    "end",
    [
        "All,5238,40\nMin,78,1.75\nMax,3400,20.5\n",
        "All,5238,40\n1,Provisional figures,\n",
        "Source: a poll, May 2020\n",
        "\nLegend:\nE,use with caution\n\nFootnotes:\n1,Estimates are rounded.\n",
        "\nFigures are rounded, so they, alas, differ\n",
        "__________\nFigures are rounded\n",
        "Total,5238,40\n" + "".join(f"{sentence(at)}\n" for at in range(60)),
    ],
    ids=lambda end: end.split()[0],
)
def test_what_follows_a_total_or_a_remark_is_left_out(load, end):
    assert load(as_csv([["town", "n", "area"], *TOWNS]) + end).frame.to_numpy().tolist() == TOWNS


def test_a_remark_does_not_set_the_standard_for_a_record(load):
    text = as_csv([["price", "day"], *records(LEVELS, day, n=8)]) + "\nSource: a poll, 2020\n"
    assert len(load(text).frame) == 8


def test_a_pupil_called_max_is_a_record(load):
    assert len(load(as_csv([["town", "n", "area"], *TOWNS, ["Max", 90, 3.5]])).frame) == 5


def test_a_subtotal_is_pointed_out(load):
    loaded = load(
        as_csv([["town", "n", "area"], *TOWNS, ["North", 5238, 40], *records(person, AGES, LEVELS)])
    )
    assert len(loaded.frame) == 65 and loaded.risky_guesses[0].startswith("Row 6 equals the sum")


def test_details_may_be_a_wider_table(load):
    details = "latitude,longitude,elevation,zone\n52.5,13.4,38.0,GMT\n\n"
    frame = load(details + as_csv([["time", "rain"], *records(day, LEVELS)])).frame
    assert (list(frame), len(frame)) == (["time", "rain"], 60)


def test_tick_boxes_alone_keep_those_who_ticked_none_or_all(load):
    body = [*records(["cat", ""], ["dog", ""]), ["cat", ""]]
    assert load(as_csv([["cat", "dog"], *body])).frame.fillna("").to_numpy().tolist() == body


@pytest.mark.parametrize("leader", [[85, 90, ""], [100, 95, "", ""], [100, 95, 90, ""]], ids=str)
def test_the_leader_of_a_league_is_a_record(load, leader):
    body = [[person(at), *[80 - 3 * at] * (len(leader) - 1), 5 + 3 * at] for at in range(11)]
    loaded = load(as_csv([list("uvwxy")[: len(leader) + 1], ["Ash", *leader], *body]))
    assert (len(loaded.frame), loaded.risky_guesses) == (12, ())


@pytest.mark.parametrize("label", [person, lambda at: f"S{at}", YES_NO], ids=["names", "codes", "groups"])
@pytest.mark.parametrize("names", ["subject,0,30,60", "Plant,1,2,4,8", "Sample,400,450,500", "id,0.5,3"])
def test_a_series_of_numbers_names_its_columns(load, names, label):
    body = records(label, *[AGES] * names.count(","))
    frame = load(as_csv([names.split(","), *body])).frame
    assert (list(frame), frame.to_numpy().tolist()) == (names.split(","), body)


def test_rising_numbers_may_be_a_first_record(load):
    body = [["Ann", 21, 34, 60], *records(person, AGES, AGES, AGES)]
    assert load(as_csv(body)).frame.to_numpy().tolist() == body


@pytest.mark.parametrize(
    "levels",
    [
        ([1, 2], [1], ["L", "R"]),
        (["a", "b"], [10, 20]),
        ([1, 2], [0.5, 1.5]),
        (["a", "b"], [2020, 2021], [1, 2]),
    ],
    ids=str,
)
@pytest.mark.parametrize("named", [False, True])
def test_header_rows_as_pandas_writes_them(load, levels, named):
    columns = pd.MultiIndex.from_product(
        levels, names=["site", "probe", "side"][: len(levels)] if named else None
    )
    body = records(*[LEVELS] * len(columns), n=30)
    for index in (None, pd.Index(map(person, range(30)), name="town")):
        frame, book = pd.DataFrame(body, index, columns), io.BytesIO()
        frame.to_excel(book)
        for content in (frame.to_csv(), book.getvalue()):
            read = load(content).frame
            assert read.iloc[:, 1:].to_numpy().tolist() == body
            assert list(read)[1:] == [" ".join(map(str, path)) for path in columns]
            assert index is None or read.columns[0] == "town"


QUESTIONS = {
    "question texts and import codes": {
        "Email": "Recipient Email",
        "Q1": "How old are you?",
        "Q2": "Do you cycle?",
    },
    "question texts above labels alone": {
        "Q1": "Votre nom",
        "Q2": "Aimez-vous le vélo ?",
        "Q3": "Et la soupe ?",
    },
    "labels beside free text": {"v1": "Age in years"},
    "Japanese": {"ID": "回答者", "Q1": "年齢", "Q2": "性別"},
}


@pytest.mark.parametrize("kind", SUBHEADERS)
def test_only_question_texts_become_labels(load, kind):
    top, columns, _ = SUBHEADERS[kind]
    assert load(as_csv(top + records(*columns))).frame.attrs.get("labels") == QUESTIONS.get(kind)
