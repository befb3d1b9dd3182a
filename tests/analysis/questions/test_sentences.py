"""The wording of each sentence is pinned here. Other tests assert its numbers."""

import re

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.diagnostics.doubts import find_doubts
from phik_widgets.analysis.questions.findings import describe, top_pairs
from phik_widgets.analysis.questions.sentences import cell_sentence, percent
from phik_widgets.api.calls import run_of_call

ROWS = r"\((\d+) of (\d+)\)"


def finding(frame, x, y, **settings):
    run = run_of_call(frame[[x, y, *filter(None, [settings.get("weights")])]], settings)
    [found] = describe(run, top_pairs(run), find_doubts(run), None)
    return found


def test_a_pair_and_its_cell_are_told_against_the_rest(real):
    credit = real("modeldata", "credit_data").dropna(subset="Job")
    is_bad = (credit.Status == "bad").groupby(credit.Job == "partime").mean()
    assert is_bad.round(2).tolist() == [0.25, 0.6]
    words = "Where Job is partime, Status is bad in 60% of rows (271 of 452), against 25% of the rest."
    for pair in (("Job", "Status"), ("Status", "Job")):
        found = finding(credit, *pair)
        assert found.cells[0].sentence == words and found.sentence.endswith("of the rest.")
        assert not any("good" in cell.sentence for cell in found.cells)
    table = finding(credit, "Job", "Status").table
    assert cell_sentence(table, 3, 0, outcome="Job").startswith("Where Status is bad")


def test_a_finding_speaks_of_the_few_who_differ(real):
    cells = finding(real("datasets", "Titanic"), "Class", "Age", weights="Freq").cells
    words = "Where Age is Child, Class is Crew in 0% of rows (0 of 109), against 42% where it is Adult."
    assert words in [cell.sentence for cell in cells] and round(885 / 2092, 2) == 0.42
    assert not any(cell.sentence.startswith("Where Age is Adult") for cell in cells)


def test_no_sentence_rests_on_merged_levels():
    found = finding(countries(), "country", "rich", max_categories=4)
    assert not any("(other)" in text for text in (found.sentence, *(cell.sentence for cell in found.cells)))
    assert re.search(ROWS, found.sentence)[2] == "40"


def countries():
    names = np.repeat([f"c{number}" for number in range(33)], [40] * 3 + [10] * 30)
    return pd.DataFrame({"country": names, "rich": np.arange(420) >= 120})


def test_large_numbers_are_written_one_way(rng):
    people = rng.integers(60_000, 1_319_000_000, 2000)
    found = finding(pd.DataFrame({"people": people, "large": people > 4e8}), "people", "large")
    edge = re.search(r"above ([\d,]+),", found.sentence)[1]
    assert any(label.endswith(f"–{edge}") for label in found.table.row_labels)
    assert not any("e" in label for label in found.table.row_labels)


def test_a_share_is_never_rounded_to_none_or_all():
    assert " ".join(map(percent, (0, 0.0004, 0.284, 0.9996, 1))) == "0% 0.04% 28% 99.96% 100%"


@pytest.mark.parametrize("levels", [["no", "yes"], ["bus", "car", "foot"], [1, 2, 3, 4]])
def test_every_sentence_on_a_target_gives_the_share_of_one_level(levels):
    rng = np.random.default_rng(0)
    place = rng.integers(len(levels), size=3_000)
    # Each column goes with another level, and one has blanks that change which level is the commonest.
    frame = pd.DataFrame({f"x{i}": (place == i) ^ (rng.random(3_000) < 0.2) for i in range(len(levels))})
    frame["x0"] = frame.x0.where((place > 0) | (rng.random(3_000) < 0.3)).map({True: "a", False: "b"})
    frame = frame.assign(y=np.array(levels)[place], g=rng.choice(["p", "q"], 3_000))
    told = re.findall(r", y is ([^,]*) in [\d.]+%", pw.report(frame, target="y", by="g"))
    assert len(told) >= len(levels) and len(set(told)) == 1


def test_weighted_counts_are_not_called_rows():
    rng = np.random.default_rng(0)
    x = rng.random(600) < 0.5
    frame = pd.DataFrame({"x": x, "y": x ^ (rng.random(600) < 0.2), "w": rng.uniform(1, 9, 600)})
    share = np.average(frame.y[x], weights=frame.w[x])
    page = pw.report(frame, target="y", survey_weights="w")
    assert f"y is True in {share:.0%} (weighted)" in page
    assert "% of rows" not in page and "number counts rows" not in page
