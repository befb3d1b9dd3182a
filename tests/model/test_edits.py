import json
import random

import pandas as pd
import pytest

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.request import Request, changed_request
from phik_widgets.model.edits import EditableTable
from phik_widgets.model.kept import KeptEdits
from phik_widgets.model.undo import replaced_values

CHOICES = {
    "bins": [
        4,
        "auto",
        {"mileage": [0, 1e5]},
        {"driver_age": 3, ...: "auto"},
        {"mileage": 3, "driver_age": 4},
    ],
    "columns": [["area", "mileage"], ["driver_age", "area", "mileage"]],
    "interval_cols": [["mileage"], ["driver_age"]],
    "where": [{"area": None}, {"area": "hills", "mileage": pd.Interval(0, 1e5)}],
    "where_not": [[{"car_size": "M", "area": "hills"}]],
    "missing_values": [[0], {"mileage": [1]}, {"area": ["hills"], ...: [0]}],
    "dropna": [False, {"area": False}],
    "level_order": [{"car_size": ["S", "M"]}],
    "max_categories": [None, 5],
    "target": ["area"],
    "order": ["cluster"],
}


@pytest.mark.parametrize("seed", range(60))
def test_the_stored_edits_between_two_requests_lead_from_one_to_the_other(cars, seed):
    draw, source = random.Random(seed), OpenTable(cars).source
    table = EditableTable(source.columns)
    table.note_kinds(source.profiles(source.columns))

    def drawn():
        keywords = {name: draw.choice(values) for name, values in CHOICES.items() if draw.random() < 0.5}
        return changed_request(Request(), keywords, source.columns)

    before, after = drawn(), drawn()
    stored = json.dumps(KeptEdits("", [], table.between(before, after), 0).as_json())
    edits = KeptEdits.from_json(json.loads(stored)).edits
    assert table.fitting(edits, before) == edits
    reached = changed_request(before, table.changes(edits, before), source.columns)
    assert not replaced_values(reached, after)
