"""Every engine answers the questions as the pandas path does."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.comparison import group_findings, pair_by_group
from phik_widgets.analysis.questions.redundancy import redundancies
from phik_widgets.analysis.questions.target import rank_for_target, target_view
from phik_widgets.analysis.settings.declarations import ROBUST, Settings


def answers(data):
    run = SettingsRun(OpenTable(data), Settings().updated({**ROBUST, "weights": "claims"}))
    groups = pair_by_group(run, "age", "mileage", "size").groups
    return {
        "ranking": [(entry.column, entry.leak, entry.sentence) for entry in rank_for_target(run, "senior")],
        "medians": target_view(run, "size", "mileage", "mileage").spread.median,
        "groups": [(group.label, group.statistics.n_rows, round(group.spearman, 9)) for group in groups],
        "findings": repr(group_findings(run, "size")),
        "duplicates": redundancies(run),
    }


def test_the_same_answers(engine, cars, to_pandas):
    table = cars.drop_columns("sold").append_column("senior", pc.greater(cars["age"], 66))
    expected = answers(to_pandas(table))
    assert expected["duplicates"] and expected["ranking"][0][1]
    np.testing.assert_equal(answers(engine.frame(table)), expected)


@pytest.mark.parametrize("design", [{}, {"subject": "person", "survey_weights": "sampled"}])
def test_the_same_blanks(engine, to_pandas, rng, design):
    place = np.arange(600)
    late, absent = place >= 300, rng.random(600) < np.where(place >= 300, 0.5, 0.1)
    table = pa.table(
        {
            "late": late,
            "amount": pa.array(rng.normal(size=600), mask=absent),
            "day": pa.array(np.datetime64("2020-01-01") + place % 90, mask=absent | (place == 7)),
            "code": pa.array(place % 5 - 1, mask=place % 50 == 0),
            "ticked": pa.array(["x"] * 600, mask=place % 3 > 0),
            "person": place // 3,
            "sampled": 1 + place % 4 / 2,
        }
    )
    asked = {"target": "late", "missing_values": {"code": [-1]}, **design}
    expected = pw.blanks(to_pandas(table), **asked)
    assert expected.index.tolist() == ["ticked", "day", "amount", "code"] or design
    pd.testing.assert_frame_equal(pw.blanks(engine.frame(table), **asked), expected, rtol=1e-4)
