"""Changing a model's filter, beside changing all its bins: the time until it has results to draw.

    python benchmarks/filters.py

The target is a ratio of at most 1. The changes take turns, each to a value that the model has not seen.
What the browser then draws is the same for both.
"""

import statistics
import threading
import time

import duckdb
import numpy as np
import pandas as pd
import workloads

import phik_widgets as pw

SHARES = (0.1, 0.5, 0.9)
COUNTS = (8, 12, 9, 11, 7, 13, 6)


def lap(model, **change):
    shown = threading.Event()

    def hear(news):
        if not news.new:
            shown.set()

    model.observe(hear, "stale")
    start = time.perf_counter()
    model.update(**change)
    shown.wait()
    seconds = time.perf_counter() - start
    model.unobserve(hear, "stale")
    model.wait()
    return seconds


def laps(frame, column, data):
    """The median time for all bins, and for a filter that keeps each of `SHARES`."""
    rounds = []
    with pw.PhikModel(data) as model:
        model.wait()
        for run, count in enumerate(COUNTS):
            bins = lap(model, bins=count, where=None)
            ends = frame[column].quantile(np.add(SHARES, run / 1000))
            filters = [
                lap(model, bins=10, where={column: pd.Interval(-np.inf, end + run / 1e9)}) for end in ends
            ]
            rounds.append([bins, *filters])
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def main():
    diamonds, million = workloads.diamonds(), workloads.floats(1_000_000, 20)
    ames, wide = workloads.ames(), workloads.floats(10_000, 200)
    print(f"{workloads.machine()}\n")
    print(
        f"| data | all bins | {' | '.join(f'keeping {share:.0%}' for share in SHARES)} |\n|---|{'---:|' * 4}"
    )
    for name, frame, column, data in [
        ("`diamonds`", diamonds, "depth", diamonds),
        ("Ames housing", ames, "Latitude", ames),
        ("1,000,000 × 20", million, "x0", million),
        ("the same through DuckDB", million, "x0", duckdb.from_df(million)),
        ("10,000 × 200", wide, "x0", wide),
    ]:
        bins, *filters = laps(frame, column, data)
        ratios = " | ".join(f"{seconds / bins:.2f}×" for seconds in filters)
        print(f"| {name} | {1000 * bins:,.0f} ms | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
