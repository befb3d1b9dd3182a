"""What a design costs: φK, Z and matched φ of 1,000,000 rows and 20 columns, as a ratio to the same without.

Run `python benchmarks/design_speed.py`. It exits with 1 if a ratio is past its target.
"""

import sys
import time

import numpy as np
import pandas as pd
from workloads import floats, machine

from phik_widgets.analysis.diagnostics import design_notes
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings

N_ROWS, REPEATS = 1_000_000, 3


def seconds(frame, settings, looks_for_a_design=False):
    start = time.perf_counter()
    run = SettingsRun(OpenTable(frame), Settings().updated(settings))
    run.compute_significance()
    run.matched()
    if looks_for_a_design:
        start = time.perf_counter()
        list(design_notes.design_notes(run))
    return time.perf_counter() - start


def main():
    rng, plain = np.random.default_rng(0), floats(N_ROWS, 20)
    columns, rows = list(plain.columns), np.arange(N_ROWS)
    frame = plain.assign(
        visitor=rows // 10,
        scattered=rng.integers(N_ROWS // 10, size=N_ROWS),
        couple=rows // 2,
        weight=rng.lognormal(size=N_ROWS),
        date=pd.date_range("2020", periods=N_ROWS, freq="min"),
        wave=rows % 10,
    )
    cases = {
        "100,000 subjects, in order": ({"subject": "visitor"}, 2),
        "100,000 subjects, shuffled": ({"subject": "scattered"}, 2),
        "500,000 subjects": ({"subject": "couple"}, 2),
        "survey weights": ({"survey_weights": "weight"}, 2),
        "time": ({"time": "date"}, 4),
        "subjects and time": ({"subject": "visitor", "time": "wave"}, 4),
    }
    print(machine())
    passed = True
    for name, (design, target) in cases.items():
        timings = [[seconds(frame, {"columns": columns, **d}) for d in ({}, design)] for _ in range(REPEATS)]
        without, declared = np.min(timings, axis=0)
        print(f"| {name} | {without:.2f} s | {declared:.2f} s | {declared / without:.1f}× |", flush=True)
        passed &= declared <= target * without
    for name, table in {
        "no design": plain,
        "no design, and a date": plain.assign(date=frame["date"]),
    }.items():
        look, whole = (min(seconds(table, {}, looks) for _ in range(REPEATS)) for looks in (True, False))
        print(f"| {name}: looking for one | {whole:.2f} s | +{look:.3f} s | +{look / whole:.0%} |")
        passed &= look <= 0.1 * whole
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
