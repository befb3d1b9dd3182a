"""A program written against release 0.1.0. Neither it nor `numbers_0_1_0.json`, its output there, may change.

Run as a script, it prints what it found as JSON.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np
import pandas as pd
import traitlets

import phik_widgets as pw

T = [[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]]
SETTINGS = {
    "defaults": {},
    "quantile": {"bins": 6, "quantile": True, "noise_c": 1.5},
    "edges": {
        "bins": {"mileage": [20_000, 60_000, 150_000]},
        "drop_underflow": False,
        "drop_overflow": False,
    },
    "levels": {
        "interval_cols": ["mileage"],
        "columns": ["area", "mileage", "claims", "gaps"],
        "dropna": False,
    },
    "merged": {"max_categories": 4, "noise_correction": False, "CI_method": "exact_poisson"},
    "weights": {"weights": "claims", "sampling": "rows", "z_threshold": 5.0},
    "asymptotic": {"method": "asymptotic"},
    "simulated": {"method": "monte_carlo", "n_simulations": 50, "seed": 3, "columns": ["area", "gaps"]},
}


def table():
    cars = pw.datasets.car_insurance(n=600, seed=1)
    row = np.arange(len(cars))
    return cars.assign(claims=row % 3, gaps=cars["driver_age"].where(row % 7 > 0), constant=1)


def plain(frame):
    return {"index": list(map(str, frame.index)), "columns": list(frame), "values": frame.to_numpy().tolist()}


def functions(frame, settings):
    pair = pw.contingency(frame, "mileage", "area", **settings)
    return {
        "phik": plain(pw.phik_matrix(frame, **settings)),
        "z": plain(pw.significance_matrix(frame, **settings)),
        "global": pw.global_phik(frame, **settings).to_dict(),
        "top": plain(pw.top_pairs(frame, **settings).head(4)),
        "target": plain(pw.top_pairs(frame, "area", **settings).head(2)),
        "cells": plain(pw.outlier_cells(frame, target="area", **settings).head(3)),
        "pair": [pair.x, pair.y, pair.n, pair.phik, pair.cramers_phi, vars(pair.significance)],
        "first row": [
            plain(getattr(pair, name).head(1)) for name in ("observed", "expected", "expected_error", "z")
        ],
    }


def statistics():
    cells, whole = pw.stats.outliers(T, CI_method="poisson"), pw.stats.global_phik([[1, 0.6], [0.6, 1]])
    return {
        "phik": [pw.stats.phik(T, 1.0), pw.stats.phik(T, noise_correction=False), pw.stats.cramers_phi(T)],
        "significance": vars(pw.stats.significance(T, "multinomial", "hybrid", 0, n_simulations=None)),
        "cells": [getattr(cells, name).tolist() for name in ("expected", "expected_error", "p", "z")],
        "global": [whole.values.tolist(), whole.regularised],
    }


def model_and_widgets(frame, folder):
    with pw.PhikModel(frame, bins=5, order="cluster") as model:
        found = {"first pair": model.wait(60).pair}
        heard = []
        model.observe(lambda change: heard.append(change.new), "noise_c")
        model.update(noise_c=1.0, pair=("area", "car_size"))
        model.cancel()
        try:
            model.wait()
        except CancelledError:
            model.refresh()
        model.wait()
        model.selected_cell = (model.contingency.observed.index[0], "M")
        model.save_settings(folder / "settings.json")
        found["model"] = [plain(model.phik), plain(model.significance), model.global_phik.to_dict(), heard]
        found["state"] = [model.busy, model.stale, model.progress, model.error, len(model.selected_rows)]
        found["notes"] = isinstance(model.notes, tuple) and any("constant" in note for note in model.notes)
        compile(model.to_code("frame"), "code", "exec")

        explorer = pw.explore(model)
        found["shown"] = [explorer.tab, explorer.contingency_table.mode, explorer.model is model]
        explorer.tab, explorer.contingency_table.mode = "findings", "expected"
        parts = {
            "controls": pw.Controls,
            "correlation_heatmap": pw.CorrelationHeatmap,
            "significance_heatmap": pw.SignificanceHeatmap,
            "global_correlations": pw.GlobalCorrelations,
            "findings": pw.Findings,
            "contingency_table": pw.ContingencyTable,
            "bin_editor": pw.BinEditor,
        }
        found["parts"] = [isinstance(getattr(explorer, name), kind) for name, kind in parts.items()]
        drawn = [
            kind(model) for kind in parts.values() if hasattr(kind, "save_png") and hasattr(kind, "save_svg")
        ]
        found["figures"] = [type(widget.figure).__name__ for widget in drawn]
        for widget in (explorer, pw.BinEditor(model, column="mileage"), *drawn):
            widget.close()
        found["report"] = "car_size" in pw.report(model, folder / "report.html", title="Cars", max_tables=1)
    with pw.PhikModel(frame) as again:
        again.load_settings(folder / "settings.json")
        found["loaded"] = [again.bins, again.noise_c, again.pair, again.order]
    return found


def files(frame, folder):
    path, page = folder / "cars.csv", folder / "command.html"
    frame.to_csv(path, sep=";", decimal=",", index=False)
    read = pw.read_table(path, delimiter=";", decimal=",", text_cols=["claims"], encoding="utf-8")
    command = [sys.executable, "-m", "phik_widgets", path, "--report", page, "--bins", "4", "--quantile"]
    subprocess.run([*command, "--delimiter", ";"], check=True, capture_output=True)
    return [read.shape, read["claims"].iloc[1], plain(pw.phik_matrix(path)), page.exists()]


def refusals(frame):
    def refusal(call):
        try:
            call()
        except (ValueError, TypeError) as error:
            kinds = (pw.SettingError, pw.DataError, pw.ReadError, traitlets.TraitError, TypeError)
            return [isinstance(error, kind) for kind in kinds]

    return [
        refusal(lambda: pw.phik_matrix(frame, bins=1)),
        refusal(lambda: pw.phik_matrix(frame, binz=3)),
        refusal(lambda: pw.phik_matrix(frame[["area"]])),
        refusal(lambda: pw.PhikModel(frame, sampling="no")),
        issubclass(pw.AmbiguousFileError, pw.DataError),
    ]


def run():
    frame = table()
    terms = pw.cross_terms(frame, [("area", "car_color")], apply_to=frame.head(100))
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", pw.PhikWarning)
        return {
            **{name: functions(frame, settings) for name, settings in SETTINGS.items()},
            "smiley": plain(pw.phik_matrix(pw.datasets.smiley(n=500, seed=2))),
            "cross terms": terms.iloc[:, -2:].sum().to_dict(),
            "statistics": statistics(),
            "model": model_and_widgets(frame, Path(folder)),
            "files": files(frame, Path(folder)),
            "refusals": refusals(frame),
            "unchanged": frame.equals(table()) and isinstance(terms, pd.DataFrame),
        }


if __name__ == "__main__":
    print(json.dumps(run()))
