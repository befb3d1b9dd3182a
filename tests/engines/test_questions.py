"""Every engine answers the questions as the pandas path does."""

import numpy as np
import pyarrow.compute as pc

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
