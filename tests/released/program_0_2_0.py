"""A program written against release 0.2.0. Neither it nor `numbers_0_2_0.json`, its output there, may change.

It uses what that release added, and prints what it found as JSON. Wording, notes and the pair that a model
opens by itself are free to change, so it records none of them.
"""

import json
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import narwhals
import numpy as np
import pandas as pd
import pyarrow

import phik_widgets as pw

PAIR = ("mileage", "driver_age")
EDGES = {"driver_age": [18, 30, 45, 60, 100]}
PLANS = ["Free", "Basic", "Premium"]
SETTINGS = {
    "defaults": {},
    "auto": {"bins": "auto", "measure": "matched_phi"},
    "auto for one": {"bins": {"mileage": "auto"}, "missing_values": [-999, 99], "dropna": {"rating": False}},
    "by column": {
        "measure": "matched_phi",
        "bins": {**EDGES, ...: 4},
        "missing_values": {"mileage": [-999], ...: [99]},
        "dropna": {"mileage": True, ...: False},
        "level_order": {"plan": PLANS},
    },
}
#: The columns that a dict leaves out get "auto" in the functions for questions, and 10 bins in a model.
BINS = {
    "not given": {},
    "count": {"bins": 4},
    "quantile": {"quantile": True},
    "count of quantiles": {"bins": 3, "quantile": True},
    "dict": {"bins": EDGES},
    "dict with the rest": {"bins": {**EDGES, ...: 3}},
}


def table():
    cars = pw.datasets.car_insurance(n=900, seed=4)
    row, mileage, age = np.arange(len(cars)), cars["mileage"].round(), cars["driver_age"]
    return pd.DataFrame(
        {
            "driver_age": age,
            "area": cars["area"].astype(str),
            "mileage": mileage.where(row % 50 > 0, -999),
            "plan": np.array(PLANS)[
                ((age > 35).to_numpy(int) + (age > 55).to_numpy(int) + (row % 5 == 0)) % 3
            ],
            "rating": (1 + (mileage // 40_000 + row % 3) % 5).where(row % 31 > 0, 99).where(row % 11 > 0),
            "is_senior": np.where(age > 60, "yes", "no"),
        }
    )


def plain(frame):
    return {"index": list(map(str, frame.index)), "columns": list(frame), "values": frame.to_numpy().tolist()}


def upper(matrix):
    """A symmetric matrix, with each pair once."""
    return {"columns": list(matrix), "values": matrix.to_numpy()[np.triu_indices(len(matrix), 1)].tolist()}


def interval(matched):
    return [matched.value, matched.low, matched.high]


def functions(frame, settings):
    pair = pw.contingency(frame, "plan", "rating", **settings)
    return {
        "matched": upper(pw.matched_phi_matrix(frame, **settings)),
        "top": plain(pw.top_pairs(frame, **settings).head(6)),
        "target": plain(pw.top_pairs(frame, target="plan", **settings)),
        "observed": plain(pair.observed),
        "independent": plain(pair.independent.head(1)),
        "interval": interval(pair.matched_phi),
    }


def groups(frame, settings):
    split = pw.by_group(frame, x="mileage", y="driver_age", by="plan", **settings)
    return {
        "compare": plain(pw.compare(frame, by="plan", columns=[*PAIR, "area"], **settings)),
        "target": plain(pw.compare(frame, "area", target="mileage", **settings)),
        "by group": plain(split),
        "has a verdict": isinstance(split.attrs["verdict"], str),
    }


def other_questions(frame):
    series = frame.assign(day=np.arange(len(frame))[::-1], echo=frame["driver_age"].shift(-2))
    lagged = pw.correlogram(series, x="echo", y="driver_age", max_lag=3, order_by="day")
    own = pw.correlogram(frame, "mileage")
    return {
        "binned groups": plain(pw.by_group(frame, "mileage", "rating", "driver_age", bins=EDGES)),
        "redundant": plain(pw.redundant(frame)),
        "nearly redundant": plain(pw.redundant(frame, threshold=0.3, bins=EDGES)),
        "lagged": plain(lagged),
        "own past": [own.index.tolist(), plain(own.head(2))],
        "of counts": interval(pw.stats.matched_phi(table=[[30, 12, 5], [10, 25, 14], [4, 9, 31]])),
    }


def results(model):
    model.wait(60)
    return {
        "measure": model.measure,
        "phik": upper(model.phik),
        "matched": upper(model.matched_phi),
        "z": upper(model.significance),
        "open pair": [list(model.contingency.observed.index), interval(model.contingency.matched_phi)],
    }


def model_with(frame, **keywords):
    with pw.PhikModel(frame, columns=[*PAIR, "area"], pair=PAIR, **keywords) as model:
        return results(model)


def traits(frame, folder):
    with pw.PhikModel(frame, columns=list(PAIR)) as model:
        found = {"defaults": [model.target, model.by, model.whole_matrix, model.measure, model.bins]}
        found["unset"] = [model.missing_values, model.level_order, model.dropna]
        model.target, model.by = "plan", "area"
        found["assigned"] = [model.columns, model.bins, model.measure, "plan" in model.wait(60).pair]
        model.update(pair=("plan", "driver_age"), whole_matrix=True, **SETTINGS["by column"])
        found["updated"] = results(model)
        model.save_settings(folder / "settings.json")
        script = {"df": frame}
        exec(model.to_code(), script)
        found["script"] = [name in script for name in ("matched_phi", "ranking", "comparison", "groups")]
    with pw.PhikModel(frame) as again:
        again.load_settings(folder / "settings.json")
        found["loaded"] = [again.target, again.by, again.whole_matrix, again.level_order, results(again)]
    with pw.PhikModel(frame, target="plan") as asked, pw.PhikModel(frame, by="plan", measure="phik") as split:
        found["starts"] = [asked.bins, asked.measure, split.bins, split.measure]
    return found


def many_columns():
    frame = pd.DataFrame(np.random.RandomState(0).randint(2, size=(300, 62))).add_prefix("c")
    with pw.PhikModel(frame, target="c0") as model:
        n_values = [int(model.wait(60).phik.iloc[1:, 1:].where(~np.eye(61, dtype=bool)).count().sum())]
        model.whole_matrix = True
        return [*n_values, int(model.wait(60).phik.count().sum())]


def widgets(frame):
    explorer = pw.explore(frame, target="plan", whole_matrix=True, pair=("mileage", "plan"), order="cluster")
    explorer.model.wait(60)
    found = [explorer.tab, explorer.contingency_table.mode, explorer.model.order]
    for tab, mode in (("phik", "row_percent"), ("global", "column_percent"), ("target", "target")):
        explorer.tab, explorer.contingency_table.mode = tab, mode
        found += [explorer.tab, explorer.contingency_table.mode]
    others = [
        pw.BinEditor(explorer.model, column="plan"),
        pw.ContingencyTable(frame, mode="row_percent", by="area", pair=PAIR),
        pw.CorrelationHeatmap(frame, measure="matched_phi"),
    ]
    for widget in (*others, explorer):
        model = widget.model.wait(60)
        found.append([model.target, model.by, model.measure, model.bins])
        widget.close()
    return found


class Stream:
    def __init__(self, frame):
        self._table = pyarrow.Table.from_pandas(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.__arrow_c_stream__(requested_schema)


def sources(frame, folder):
    path = folder / "units.csv"
    rows = [f"'{age}';{miles:.0f}" for miles, age in frame[list(PAIR)].to_numpy()]
    path.write_text("\n".join(["age;miles", "years;miles", "'18';<100", *rows]), encoding="utf-8")
    options = {"delimiter": ";", "quoting": "single", "subheader_rows": 1, "number_cols": ["age", "miles"]}
    with pw.PhikModel(path, **options) as model:
        from_file = upper(model.wait(60).matched_phi)
    return {
        "narwhals": upper(pw.matched_phi_matrix(narwhals.from_native(frame))),
        "stream": upper(pw.matched_phi_matrix(Stream(frame))),
        "read": plain(pw.read_table(path, **options).head(2).astype(float)),
        "file": [upper(pw.matched_phi_matrix(path, **options)), from_file],
    }


def report_and_command(frame, folder):
    def strengths(page):
        return sorted(re.findall(r"\b[01]\.\d\d\b", re.sub(r"<[^>]*>", " ", page)))

    path, page = folder / "cars.csv", folder / "command.html"
    frame.to_csv(path, index=False)
    flags = (
        "--target plan --by area --whole-matrix --measure phik --pair mileage plan --order cluster "
        "--bins auto --bins-for driver_age 18 30 45 60 100 --missing-values 99 "
        "--missing-values-for mileage -999 --dropna-for rating no --level-order plan Free Basic Premium "
        "--quoting double --subheader-rows 0 --number-cols mileage"
    )
    command = [sys.executable, "-m", "phik_widgets", path, "--report", page, *flags.split()]
    subprocess.run(command, check=True, capture_output=True)
    settings = {
        "measure": "phik",
        "bins": {**EDGES, ...: "auto"},
        "missing_values": {"mileage": [-999], ...: [99]},
        "dropna": {"rating": False},
        "level_order": {"plan": PLANS},
    }
    asked = strengths(pw.report(path, target="plan", by="area", whole_matrix=True, **settings))

    def shows_numbers_of(bins, /, **keywords):
        shown = strengths(pw.report(frame, max_tables=0, **keywords))
        pairs = pw.top_pairs(frame, "plan", bins=bins, measure="matched_phi").query("z >= 3")
        return all(f"{value:.2f}" in shown for value in pairs[["phik", "matched_phi", "low"]].to_numpy().flat)

    return {
        "the command agrees": bool(asked) and strengths(page.read_text(encoding="utf-8")) == asked,
        "default bins": shows_numbers_of("auto", target="plan"),
        "dict of bins": shows_numbers_of({"mileage": 4}, by="area", bins={"mileage": 4}),
    }


def run():
    frame = table()
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", pw.PhikWarning)
        return {
            "functions": {name: functions(frame, settings) for name, settings in SETTINGS.items()},
            "groups": {name: groups(frame, bins) for name, bins in BINS.items()},
            "other questions": other_questions(frame),
            "target": {name: model_with(frame, target="area", **bins) for name, bins in BINS.items()},
            "by": {name: model_with(frame, by="plan", **BINS[name]) for name in ("not given", "dict")},
            "traits": traits(frame, Path(folder)),
            "many columns": many_columns(),
            "widgets": widgets(frame),
            "sources": sources(frame, Path(folder)),
            "report": report_and_command(frame, Path(folder)),
            "unchanged": frame.equals(table()),
        }


if __name__ == "__main__":
    print(json.dumps(run()))
