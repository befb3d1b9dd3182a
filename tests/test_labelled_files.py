"""A labelled survey from the file to the results, the report and the script."""

import html
import pickle
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of
from phik_widgets.widgets.listing import name_matches

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")

RATINGS = {1: "Very poor", 2: "Poor", 3: "Fair", 4: "Good", 5: "Very good"}
JOBS = {1: "Farmer", 2: "Roofer", 3: "Courier", 4: "Nurse", 5: "Teacher", 6: "Clerk"}
LONG = "Thinking about the last twelve months, and about all your jobs, how much did you earn before tax?"
LABELS = {"V1": "Main occupation", "V2": "Works <b>outdoors</b>", "V3": LONG}


@pytest.fixture(params=["path", "frame"])
def opened(request, tmp_path):
    def save(table, **details):
        pyreadstat.write_sav(pd.DataFrame(table), str(tmp_path / "survey.sav"), **details)
        return tmp_path / "survey.sav" if request.param == "path" else pw.read_table(tmp_path / "survey.sav")

    return save


def skipped_together(code):
    """Independent answers, but the same third of the people were not asked either question."""
    answers = np.random.default_rng(0).integers(1, 6, (600, 2))
    answers[::3] = code
    return pd.DataFrame(answers, columns=["q1", "q2"])


def notes_on_missing(data, **settings):
    return [note for note in pw.phik_matrix(data, **settings).attrs["notes"] if "missing_values" in note]


@pytest.mark.parametrize(("code", "label"), [(-1, "Inapplicable"), (6, "6. Not asked"), (99, "Ei tietoa")])
def test_a_code_for_no_answer_is_found_and_left_out_by_code_or_label(opened, code, label):
    table = skipped_together(code)
    data = opened(table, variable_value_labels={name: {**RATINGS, code: label} for name in table})
    [warning] = notes_on_missing(data)
    assert f'{code} = "{label}" (400 times)' in warning and f"missing_values=[{code}]" in warning
    expected = pw.phik_matrix(table[table["q1"] != code]).iloc[0, 1]
    for missing in ([code], [label], {"q1": [str(code)], "q2": [label]}):
        assert pw.phik_matrix(data, missing_values=missing).iloc[0, 1] == pytest.approx(expected)
        assert not notes_on_missing(data, missing_values=missing)


def test_a_label_tells_a_code_among_measurements(opened):
    table = {"age": [*range(18, 96), 96, 96] * 3, "g": [1, 2] * 120}
    data = opened(table, variable_value_labels={"age": {96: "Not asked"}})
    assert '96 = "Not asked" (6 times)' in notes_on_missing(data)[0]
    assert pw.contingency(data, "age", "g", missing_values=["Not asked"]).observed.sum().sum() == 234


def test_a_code_that_is_an_answer_elsewhere_is_left_out_by_column(opened):
    table = {"a": [1, 2, 3] * 20, "b": [1, 2, 3, 4] * 15}
    labels = {"a": {1: "Yes", 2: "No", 3: "Refused"}, "b": {**RATINGS, 4: "Don't know"}}
    assert "{'a': [3], 'b': [4]}" in notes_on_missing(opened(table, variable_value_labels=labels))[0]


def test_other_is_an_answer_whatever_its_code(opened):
    table = skipped_together(97)
    assert not notes_on_missing(
        opened(table, variable_value_labels={name: {**RATINGS, 97: "Other"} for name in table})
    )


def test_labels_without_codes():
    table = skipped_together(0).map({**RATINGS, 0: "Not asked"}.get)
    assert "missing_values=['Not asked']" in notes_on_missing(table)[0]
    assert not notes_on_missing(table.replace("Not asked", "Don't know"))


def test_an_entry_that_matches_nothing_says_so():
    table = pd.DataFrame({"n": [0, 10, 20, 50] * 10, "word": ["Yes", "No", "Maybe", "No"] * 10})
    assert not notes_on_missing(table, missing_values=[0, 20, "20", "Maybe"])
    notes = notes_on_missing(table, missing_values=[20, 30, 99, "maybe"])
    assert [note.split()[2] for note in notes] == ["30,", "99,", "'maybe',"]
    assert notes[2].endswith("Did you mean 'Maybe'?")
    many = pd.DataFrame({"n": range(300), "word": ["zebra", *(f"w{at % 120}" for at in range(299))]})
    assert len(notes_on_missing(many, interval_cols=["n"], missing_values=["zebra", "yak"])) == 1
    assert notes_on_missing(table, missing_values={"word": [20]}) == [
        'missing_values has 20, which matches no value in "word".'
    ]


@pytest.fixture
def jobs(opened):
    rng = np.random.default_rng(0)
    job = rng.integers(1, 7, 600)
    table = {"V1": job, "V2": 1 + (rng.random(600) < job / 7), "V3": rng.normal(job, 1), "V4": 7 - job}
    return opened(
        table,
        column_labels=LABELS,
        variable_value_labels={"V1": JOBS, "V2": {1: "Yes", 2: "No"}},
        variable_measure={"V1": "nominal", "V4": "nominal"},
    )


def test_a_nominal_variable_has_no_ranks(jobs):
    assert list(pw.contingency(jobs, "V1", "V2").observed.index) == list(JOBS.values())
    for column in ("V1", "V4"):
        page = pw.report(jobs, columns=[column, "V3"])
        assert "6 levels" in page and pw.by_group(jobs, column, "V3", "V2")["spearman"].isna().all()
        assert not re.search(rf"({'|'.join(JOBS.values())}) to ", page)
    assert (pw.by_group(jobs, "V4", "V3", "V2", interval_cols=["V4", "V3"])["spearman"] < -0.5).all()


def test_results_and_code_keep_the_names(jobs):
    bare = pw.read_table(jobs) if not isinstance(jobs, pd.DataFrame) else jobs.copy()
    del bare.attrs["labels"]
    for function in (pw.phik_matrix, pw.top_pairs, pw.cross_terms):
        pd.testing.assert_frame_equal(function(jobs), function(bare))
    assert b"phik_widgets" not in pickle.dumps(pw.contingency(jobs, "V1", "V2").observed)
    with pw.PhikModel(jobs, target="V3", by="V2", bins={"V3": 4}) as model:
        code = model.wait().to_code()
    assert "'V3'" in code.replace('"', "'") and not any(label[:9] in code for label in LABELS.values())


@pytest.mark.parametrize("question", [{}, {"target": "V3"}, {"by": "V2"}], ids=str)
def test_the_report_names_no_column_without_its_label(jobs, question):
    page = pw.report(jobs, **question)
    assert "<b>outdoors" not in page
    text = html.unescape(re.sub(r"<(style|code|pre|svg)\b.*?</\1>|<[^>]+>", " ", page, flags=re.DOTALL))
    assert f"{LONG} (V3)" in text and "Main occupation (V1)" in text
    assert "Main occupation ×" in text or "Main occupation is" in text
    # The notes on reading the file quote its own names.
    assert not re.findall(r".{0,30}(?<![(\x22])V[123]\b.{0,30}", text)


def test_search_finds_a_name_and_any_part_of_a_long_label():
    table = pd.DataFrame({"V1": [0, 1] * 50, "V2": [0, 1] * 50, "V3": [0, 1] * 50})
    table.attrs["labels"] = {"V1": f"{LONG} Leave out tips. {LONG}", "V2": "Other", "V3": "Other"}
    with pw.PhikModel(table) as model:
        results = live_of(model.wait()).state.results
    assert results.names[1:] == ["Other (V2)", "Other (V3)"] and "tips" not in results.names[0]
    for search, found in {"tips": ["V1"], "v1": ["V1"], "other": ["V2", "V3"]}.items():
        assert [column for column in results.columns if name_matches(search, column)] == found
