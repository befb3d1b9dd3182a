"""phik-widgets beside `phik`: the time of each, the ratio, and whether the answers agree.

    python benchmarks/speed.py [--only NAME ...] [--no-peer]

Both run in one warm process. Our caches are emptied before each run, and `phik` gets the better of
njobs=1 and njobs=-1. The exit status is 1 if any answers disagree.
"""

import argparse
import statistics
import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import phik
import workloads

import phik_widgets as pw
from phik_widgets.stats.normal_curve import clear_curves

RUNS = 7


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def ours(work, runs=RUNS):
    seconds = []
    for _ in range(runs + 1):
        clear_curves()
        elapsed, result = timed(work)
        seconds.append(elapsed)
    return statistics.median(seconds[1:]), result


def peer(function, frame):
    numeric = list(frame.select_dtypes("number"))
    function(frame.iloc[:200, -3:], interval_cols=[c for c in numeric if c in frame.columns[-3:]], njobs=-1)
    runs = [
        timed(lambda n=n: function(frame, interval_cols=numeric, njobs=n, verbose=False)) for n in (-1, 1)
    ]
    return min(runs, key=lambda run: run[0])


def comparable(frame):
    """Our settings for `phik`'s own bins, whose edges it nudges, so that both count the same tables."""
    numeric = [column for column in frame.select_dtypes("number") if frame[column].nunique() > 1]
    edges = {column: phik.binning.bin_edges(frame[column].astype(float), 10) for column in numeric}
    return {"bins": {column: edges[column].tolist() for column in numeric}}


def is_two_by_two(frame, x, y, bins):
    shared = frame[[x, y]].dropna()
    return all((pd.cut(shared[c], bins[c]) if c in bins else shared[c]).nunique() == 2 for c in (x, y))


def phik_gap(frame, theirs, **settings):
    """The largest difference, leaving out 2×2 tables, where `phik` applies Yates' correction."""
    settings = {**comparable(frame), **settings}
    gaps = (
        (pw.phik_matrix(frame, **settings).loc[theirs.index, theirs.columns] - theirs).abs().stack().dropna()
    )
    for (x, y), gap in gaps.sort_values(ascending=False).items():
        if x != y and not is_two_by_two(frame, x, y, settings["bins"]):
            return gap
    return 0.0


def z_gap(frame, theirs):
    """The largest relative difference from `phik`'s simulated Z, under the same sampling scheme."""
    mine = pw.significance_matrix(frame, sampling="multinomial", **comparable(frame))
    gaps = ((mine - theirs).abs() / np.maximum(mine.abs(), 5)).loc[mine.index, mine.columns].to_numpy()
    return np.nanmax(gaps[~np.eye(len(gaps), dtype=bool)])


def row(name, seconds, their_seconds, target, gap, tolerance):
    if their_seconds is None:
        print(f"| {name} | {seconds:.3f} s | | | {target}× | |", flush=True)
        return True
    verdict = f"{gap:.1e}" + ("" if gap <= tolerance else f" **over {tolerance:g}**")
    ratio = their_seconds / seconds
    print(
        f"| {name} | {seconds:.3f} s | {their_seconds:.1f} s | {ratio:.0f}× | {target}× | {verdict} |",
        flush=True,
    )
    return gap <= tolerance


def phik_rows(name, frame, with_peer, variants, tolerance=1e-4):
    their_seconds, theirs = peer(phik.phik_matrix, frame) if with_peer else (None, None)
    gap = phik_gap(frame, theirs, max_categories=None) if with_peer else None
    agreed = True
    for label, (settings, target) in variants.items():
        seconds, _ = ours(lambda settings=settings: pw.phik_matrix(frame, **settings))
        agreed &= row(f"φK matrix, {name}{label}", seconds, their_seconds, target, gap, tolerance)
    return agreed


def million(with_peer):
    frame = workloads.floats(1_000_000, 20)
    agreed = phik_rows("1M × 20 floats", frame, with_peer, {"": ({}, 200)})
    print(f"| `DataFrame.corr()` of the same | {ours(frame.corr, 3)[0]:.3f} s | | | | |")
    return agreed


def diamonds(with_peer):
    frame = workloads.diamonds()
    their_seconds, theirs = peer(phik.significance_matrix, frame) if with_peer else (None, None)
    seconds, _ = ours(lambda: pw.significance_matrix(frame))
    gap = z_gap(frame, theirs) if with_peer else None
    return row("significance matrix, diamonds", seconds, their_seconds, 50, gap, 0.05)


def flights(with_peer):
    variants = {"": ({}, 200), ", `max_categories=None`": ({"max_categories": None}, 20)}
    return phik_rows("flights", workloads.flights(), with_peer, variants, 1e-3)


def ames(with_peer):
    return phik_rows("Ames, 2,930 × 74 mixed", workloads.ames(), with_peer, {"": ({}, 30)})


def scaling(with_peer):
    small, large = workloads.floats(1_000_000, 20), workloads.floats(10_000_000, 20)
    seconds = [ours(lambda frame=frame: pw.phik_matrix(frame), 3)[0] for frame in (small, large)]
    tracemalloc.start()
    pw.phik_matrix(large)
    share = tracemalloc.get_traced_memory()[1] / large.memory_usage().sum()
    tracemalloc.stop()
    print(f"\n10M × 20: {seconds[1]:.2f} s, {seconds[1] / seconds[0]:.1f}× the time of 1M; ", end="")
    print(f"peak extra memory {share:.0%} of the frame's size")
    return True


def main():
    cases = {case.__name__: case for case in (million, diamonds, flights, ames, scaling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--no-peer", action="store_true", help="time phik-widgets alone")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(workloads.machine())
    print(
        "\n| work | phik-widgets | `phik` | ratio | target | largest difference |\n|---|---|---|---|---|---|"
    )
    agreed = [cases[name](not arguments.no_peer) for name in arguments.only]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
