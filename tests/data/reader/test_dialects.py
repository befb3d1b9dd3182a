"""Quotes, spaces, and text that is no table. The expected values are those that the text was written from."""

import csv
import io
import random

import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError


@pytest.mark.parametrize("between", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("written", "meant", "is_risky"),
    [
        (r'"tube 3\" wide"', 'tube 3" wide', False),
        (r'"the \"big, red\" one"', 'the "big, red" one', False),
        (r'"size 3\""', 'size 3"', False),
        (r'"a \\ and a \" in C:\dir"', r'a \ and a " in C:\dir', False),
        ('"two\n\\"lines\\""', 'two\n"lines"', False),
        ('"C:\\dir\\"', "C:\\dir\\", False),
        ('5" nail', '5" nail', False),
        ('he said "hi" twice', 'he said "hi" twice', False),
        ('"tube 3" wide"', 'tube 3" wide', True),
        ('"the "big, red" one"', 'the "big, red" one', True),
        ('"Big" Jim', '"Big" Jim', True),
        ('"unclosed', '"unclosed', True),
    ],
)
def test_quotes_inside_a_field(load, between, written, meant, is_risky):
    rows = [["id", "item", "size"], ["1", written, "4"], ["2", '"bolt"', "5"], ["3", "nut", "7"]]
    loaded = load("".join(between.join(row) + "\n" for row in rows))
    assert loaded.frame.to_dict("list") == {
        "id": [1, 2, 3],
        "item": [meant, "bolt", "nut"],
        "size": [4, 5, 7],
    }
    assert bool(loaded.risky_guesses) == is_risky


def test_whatever_the_csv_module_writes_is_read_back(load):
    rng = random.Random(0)
    for style in [{}, {"quoting": csv.QUOTE_ALL}] * 40:
        cells = ["x" + "".join(rng.choices("ab\\\"', \n", k=4)) + "y" for _ in range(6)]
        text = io.StringIO()
        csv.writer(text, **style).writerows([("n", "cell"), *enumerate(cells)])
        assert load(text.getvalue()).frame["cell"].tolist() == cells


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("size,kind,n\n'1','a',0\n'3','b',1\n", [[1, "a", 0], [3, "b", 1]]),
        ("'who','n'\n'Lee, Ann',1\n'O'Neil',2\n'it''s',3\n", [["Lee, Ann", 1], ["O'Neil", 2], ["it's", 3]]),
        ("who;n\n'a \"b\"';1\n'it\\'s';2\nc;3\n", [['a "b"', 1], ["it's", 2], ["c", 3]]),
        ("who,n\n't Hooft,1\n's-Gravenhage,2\n", [["'t Hooft", 1], ["'s-Gravenhage", 2]]),
        ("era,who\n'80s,the boys'\n'90s,the girls'\n", [["'80s", "the boys'"], ["'90s", "the girls'"]]),
    ],
)
def test_single_quotes_and_apostrophes(load, text, rows):
    assert load(text).frame.to_numpy().tolist() == rows


def test_quoting_can_be_set(load):
    assert load('a,b\n1,"Rome\n2,x\n', quoting="none").frame["b"].tolist() == ['"Rome', "x"]
    assert load("a,b\n1,'x'\n2,'y'\n", quoting="double").frame["b"].tolist() == ["'x'", "'y'"]
    ditto = 'a,b\n1,Rome\n2,"\n3,"\n'
    assert load(ditto, **load(ditto).story[0].remedies[0].changes).frame["b"].tolist() == ["Rome", '"', '"']


ABC = {"a": [2, 8, 4], "b": [16, 120, 34], "c": [0.56, 0.31, 0.42]}


@pytest.mark.parametrize(
    "text",
    [
        "a b c\n2 16 0.56\n8 120 0.31\n4 34 0.42\n",
        "a b c\n2 16 0,56\n8 120 0,31\n4 34 0,42\n",
        " a   b    c \n 2  16 0.56 \n\n 8 120 0.31\n 4  34 0.42  \n",
        "a b\tc\n2\t16  0.56\n8 120 0.31\n4 \t34 0.42\n",
        "# made in May, by Ann\na b c\n2 16 0.56\n8 120 0.31\n4 34 0.42\n",
        "a  b    c\n-  ---  ----\n2  16   0.56\n8  120  0.31\n4  34   0.42\n",
        "| a | b | c |\n|:--|---|--:|\n| 2 | 16 | 0.56 |\n| 8 | 120 | 0.31 |\n| 4 | 34 | 0.42 |\n",
        '"a" "b" "c"\n"1" 2 16 0.56\n"2" 8 120 0.31\n"3" 4 34 0.42\n',
        "a b c\n3 2 16 0.56\n17 8 120 0.31\n40 4 34 0.42\n",
        "a b c\n17 2 16 0.56\n3 8 120 0.31\n40 4 34 0.42\n",
        "a\tb\tc\nx\t2\t16\t0.56\ny\t8\t120\t0.31\nz\t4\t34\t0.42\n",
        pd.DataFrame(ABC).to_string(),
        pd.DataFrame(ABC, index=["Mazda RX4 Wag", "Valiant", "Fiat 128"]).to_string(),
    ],
)
def test_spaced_tables(load, text):
    assert load(text).frame.drop(columns="column 1", errors="ignore").to_dict("list") == ABC


@pytest.mark.parametrize(
    "table",
    [
        {"town": ["New York", "Oslo", "Rome"], "n": [1, 20, 300]},
        {"home town": ["Bern", "Oslo", "Rome"], "n": [1, 20, 300]},
        {"a": [1.5, None, 2.5], "b": [1, 20, 300], "c": ["x", "y", "z"]},
        {"colour": ["red", "blue", "green"], "size": ["S", "XL", "M"]},
        {"when": pd.date_range("2024-01-01 10:30", periods=3, unit="us"), "n": [1, 20, 300]},
    ],
    ids=lambda table: next(iter(table)),
)
def test_printed_frames(load, table):
    frame = pd.DataFrame(table)
    pd.testing.assert_frame_equal(load(frame.to_string(index=False, na_rep="")).frame, frame)


def test_spaced_labels(load):
    assert load("colour size\n" + "red S\nred L\nblue S\nblue L\n" * 3).frame.shape == (12, 2)
    assert load("full name\nAnn Lee\nBob Ray\nCy Lee\n").frame.shape == (3, 1)
    assert load("start date\n1 Jan 2024\n2 Feb 2024\n").frame.shape == (2, 1)


def test_one_column_names_the_delimiter_that_would_split_it(load):
    text = "a~b\n1~x\n2~y\n"
    [guess] = load(text).story
    assert guess.is_warning and 'delimiter="~"' in guess.text
    assert load(text, **guess.remedies[0].changes).frame.shape == (2, 2)


def test_an_error_names_the_guesses_before_it(load):
    with pytest.raises(ReadError, match=r"more fields.*split at semicolons.*starts in row 2"):
        load("Staff\na;b\n1;2\n3;4\n5;6;7\n")


NO_TABLES = {
    "ARFF": "% Iris\n@relation iris\n@attribute a numeric\n@attribute b {x,y}\n@data\n"
    + "1.5,x\n2.5,y\n" * 20,
    "YAML": "people:\n  - name: Ann\n    age: 31\n  - name: Bob\n    age: 45\n",
    "YAML records": "- name: Ann\n  age: 31\n- name: Bob\n  age: 45\n",
    "INI": "[server]\nhost = a\nport = 80\n\n[client]\nnames = a, b\n",
    "settings": "A=1\nB=2\nC=3\n",
    "SQL": "CREATE TABLE t (a int, b text);\n" + "INSERT INTO t VALUES (1, 'x');\n" * 5,
    "SQL in one statement": "-- dump\nINSERT INTO t VALUES\n(1,'a'),\n(2,'b'),\n(3,'c');\n",
    "R code": "structure(list(a = c(1, 2, 3), b = c(4, 5,\n6)), row.names = c(NA, -3L))\n",
    "Python": "import os\n\ndef f(a, b):\n    return a + b\n\nprint(f(1, 2))\n",
    "LaTeX": "\\begin{tabular}{ll}\na & b \\\\\n1 & 2 \\\\\n\\end{tabular}\n",
    "RTF": "{\\rtf1\\ansi a,b\\par\n1,2\\par}\n",
    "XML": "<rows>\n<row a='1' b='2'/>\n</rows>\n",
    "sparse vectors": "1 1:0.5 3:1.2\n0 2:0.1 3:0.4\n1 1:0.9 2:0.3\n",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 1 0.5\n2 3 1.5\n",
    "calendar": "BEGIN:VCALENDAR\nVERSION:2.0\nBEGIN:VEVENT\nSUMMARY:Lunch\nEND:VEVENT\n",
    "SYLK": "ID;PWXL;N;E\nB;Y2;X2\nC;Y1;X1;K1\nC;X2;K2\nE\n",
    "pairs in a log": "level=info n=1 ok=true\nlevel=warn n=2 ok=false\nlevel=info n=3 ok=true\n",
    "log": "Mar 1 10:00:01 host cron: job started\nMar 1 10:00:02 host sshd: user ann logged in from afar\n"
    * 3,
    "FASTA": ">one Homo sapiens\nACGTAC\nGGTACA\n>two\nTTGACA\n",
    "subtitles": "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n},900\nHello there\n\n" for n in range(1, 5)),
    "Markdown": "# Title\n\nSome text here.\n\n## Use\n\nRun it.\n",
    "a list in Markdown": "# Notes\n\n- buy milk\n- call Ann\n",
    "prose": "This folder holds the results of the survey.\nThey were gathered in May, by post.\n"
    "Ask the office before you pass them on to others.\n",
}


@pytest.mark.parametrize("text", NO_TABLES.values(), ids=NO_TABLES)
def test_text_that_is_no_table_is_refused(load, text):
    with pytest.raises(ReadError, match=r"not a table|XML"):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "Q1: age,Q2: town\n31,Oslo\n45,Rome\n",
        "@timestamp,n\n2024-01-01,1\n2024-01-02,2\n",
        "ID;Price\n1;2\n3;4\n",
        "ID;P1\n1;2\n3;4\n",
        "title,n\nAlien: Covenant,1\nDune: Part Two,2\n",
        "Film: title,n\nAlien: Covenant,1\nDune: Part Two,2\n",
        "title\nAlien: Covenant\nDune: Part Two\n",
        '"Last, First"\n"Lee, Ann"\n"Roe, Bob"\n',
        "user,n\n@ann,1\n@bob,2\n",
        "<DATE>,<OPEN>\n20240101,1.5\n20240102,2.5\n",
        "<DATE>\t<OPEN>\n20240101\t1.5\n20240102\t2.5\n",
        "Station: Oslo\nUnit: C\nBy: Ann\nYear: 2024\nKind: daily\nday,temp\n1,2.5\n2,3.5\n",
        "comment\nThe soup was far too cold for my taste\nI would gladly come back for the cake\n",
        "How much did you like the soup that we served today?\nA lot\nNot much\n",
    ],
)
def test_tables_that_resemble_other_text(load, text):
    assert len(load(text).frame) == 2


def test_a_delimiter_overrules_the_refusal(load):
    assert load(NO_TABLES["settings"], delimiter="=", header_row=False).frame.shape == (3, 2)


@pytest.mark.parametrize(
    "text",
    [
        "town n share\nOslo 1 0.5\nRome 2 0.25\n\n(2 rows affected)\n",
        "   town  n  share\n   Oslo  1   0.50\n   Rome  2   0.25\n\n[2 rows x 3 columns]\n",
        "+----+-+-----+\n|town|n|share|\n+----+-+-----+\n|Oslo|1|  0.5|\n|Rome|2| 0.25|\n+----+-+-----+\n",
        '"town,n,share"\n"""Oslo"",1,0.5"\n"""Rome"",2,0.25"\n',
        'town,n,share\n"""Oslo"",1,0.5"\n"""Rome"",2,0.25"\n',
    ],
    ids=["SQL", "pandas", "borders", "quoted lines", "some quoted lines"],
)
def test_what_is_printed_around_a_table(load, text):
    assert load(text).frame.to_dict("list") == {"town": ["Oslo", "Rome"], "n": [1, 2], "share": [0.5, 0.25]}


def test_empty_fields_between_single_spaces(load):
    frame = load('a b town\n1  "New York"\n 2.5 Oslo\n3 4.5 \n').frame
    assert frame.astype(object).where(frame.notna(), 0).to_numpy().tolist() == [
        [1, 0, "New York"],
        [0, 2.5, "Oslo"],
        [3, 4.5, 0],
    ]


@pytest.mark.parametrize(
    ("comment", "names"), [("x y", ["x", "y"]), ("Monthly means", ["column 1", "column 2"])]
)
def test_names_in_a_comment(load, comment, names):
    frame = load(f"# saved today\n# {comment}\n" + "1.5 2.5\n0.5 3.5\n" * 5).frame
    assert (list(frame), len(frame)) == (names, 10)


def test_one_name_above_a_date_and_its_time(load):
    frame = load("at temp rh\n" + "".join(f"2024-01-0{n} 10:00:00 {n}.5 40\n" for n in range(1, 6))).frame
    assert (str(frame["at"][0]), frame["temp"][0]) == ("2024-01-01 10:00:00", 1.5)


def test_row_numbers_under_a_header_that_is_not_indented(load):
    frame = load("Sepal.Length Species\n" + "".join(f"{n}        {n}.5  setosa\n" for n in range(1, 6))).frame
    assert frame["Sepal.Length"].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5]


def test_row_names_of_a_tibble(load):
    frame = load("  kind    mass\n  <fct>  <dbl>\n1 Adelie  3.75\n2 Gentoo  4.5 \n3 Adelie  3.25\n").frame
    assert frame["kind"].tolist() == ["Adelie", "Gentoo", "Adelie"]
