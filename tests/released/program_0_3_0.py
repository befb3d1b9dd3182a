"""A program written against release 0.3.0. Neither it nor `numbers_0_3_0.json`, its output there, may change.

It uses what that release added, and prints what it found as JSON. It records no wording and no notes.
"""

import json
import warnings

import numpy as np
import pandas as pd

import phik_widgets as pw

DESIGNS = {
    "subject": {"subject": "who"},
    "time": {"time": "day"},
    "survey": {"survey_weights": "w"},
    "all": {"subject": "who", "time": "day", "survey_weights": "w"},
}
FILTERS = {
    "where": {"where": {"area": ["hills", "suburbs"], "driver_age": pd.Interval(30, 70)}},
    "where_not": {"where_not": [{"area": "hills", "car_size": "M"}, {"car_color": "black"}]},
}


def upper(matrix):
    return matrix.to_numpy()[np.triu_indices(len(matrix), 1)].tolist()


def figures(frame, settings):
    table = pw.contingency(frame, "area", "car_color", **settings)
    compared = pw.compare(frame, "car_size", **settings | {"columns": ["area", "mileage", "driver_age"]})
    return {
        "phik": upper(pw.phik_matrix(frame, **settings)),
        "matched": upper(pw.matched_phi_matrix(frame, **settings)),
        "z": upper(pw.significance_matrix(frame, **settings)),
        "table": [table.n, table.effective_n, table.z.to_numpy().tolist(), len(table.doubts)],
        "within": compared.set_index(["x", "y"]).sort_index()[["within", "z_within"]].to_numpy().tolist(),
    }


def main():
    warnings.simplefilter("ignore", pw.PhikWarning)
    # One of driver_age's equal-width edges is 49, which 0.3.0 missed in rounding. The power avoids it.
    cars = pw.datasets.car_insurance().assign(driver_age=lambda rows: rows.driver_age**1.01)
    rows = np.arange(len(cars))
    frame = cars.assign(who=rows // 5, day=rows, w=1 + rows % 7 / 3)
    found = {
        name: figures(frame, {"columns": list(cars), **own}) for name, own in (DESIGNS | FILTERS).items()
    }
    edges = pw.suggest_bins(cars, "mileage", "car_size")
    binned = pw.apply_bins(cars, bins={"mileage": edges}, columns=["mileage"])
    found["bins"] = [[*map(float, edges)], binned.mileage.cat.codes.value_counts().sort_index().tolist()]
    found["families"] = pw.families(cars).to_dict()
    with pw.PhikModel(frame, columns=list(cars)) as model:
        model.update(subject="who", **FILTERS["where"])
        model.target = "area"
        found["model"] = [upper(model.wait(60).phik), model.bins, model.measure]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
