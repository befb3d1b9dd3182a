"""Wide tables beside release 0.1.0, the import and φK beside 0.2.0, and our own options beside each other.

    python benchmarks/against_release.py [--only NAME ...]

A release comes from git, and runs in a process of its own. Each time is the median of several runs in a
warm process, with the caches emptied before each.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import workloads

RELEASES = {"0.1.0": "a95d399", "0.2.0": "6d0e78a"}
ROOT = Path(__file__).resolve().parents[1]
MILLION, WIDE = partial(workloads.floats, 1_000_000, 20), partial(workloads.floats, 10_000, 200)
#: Each piece of work: its table, function, settings and number of runs.
WORK = {
    "significance, Ames": (workloads.ames, "significance_matrix", {}, 7),
    "significance, 10,000 × 200": (WIDE, "significance_matrix", {}, 5),
    "φK, 10,000 × 1,000": (partial(workloads.floats, 10_000, 1_000), "phik_matrix", {}, 1),
    "φK, Ames": (workloads.ames, "phik_matrix", {}, 15),
    "φK, loans": (workloads.loans, "phik_matrix", {}, 15),
    "φK, flights with every level": (workloads.flights, "phik_matrix", {"max_categories": None}, 5),
    "matched φ, Ames": (workloads.ames, "matched_phi_matrix", {}, 7),
    "matched φ, 10,000 × 200": (WIDE, "matched_phi_matrix", {}, 5),
    "φK, 1M × 20": (MILLION, "phik_matrix", {}, 9),
    "quantile bins, 1M × 20": (MILLION, "phik_matrix", {"quantile": True}, 9),
    "auto bins, 1M × 20": (MILLION, "phik_matrix", {"bins": "auto"}, 9),
}
BESIDE_RELEASE = ("significance, Ames", "significance, 10,000 × 200", "φK, 10,000 × 1,000")
#: 0.2.0 had fewer warnings, and cheaper ones.
WITH_WARNINGS = ("φK, Ames", "φK, loans", "φK, flights with every level")
BESIDE_EACH_OTHER = {
    "matched φ, Ames": ("significance, Ames", 2),
    "matched φ, 10,000 × 200": ("significance, 10,000 × 200", 2),
    "quantile bins, 1M × 20": ("φK, 1M × 20", 2.5),
    "auto bins, 1M × 20": ("φK, 1M × 20", 2.5),
}
FIRST_CALL = """
import time, pandas
start = time.perf_counter()
import phik_widgets as pw
pw.phik_matrix(pw.datasets.car_insurance())
print(time.perf_counter() - start)"""


def time_here(name):
    import phik_widgets as pw

    table, function, settings, runs = WORK[name]
    frame, work = table(), partial(getattr(pw, function), **settings)
    curves = next(module for key, module in sys.modules.items() if key.endswith("normal_curve"))
    work(frame.iloc[:, :10])
    seconds = []
    for _ in range(runs):
        curves.clear_curves()
        start = time.perf_counter()
        work(frame)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def time_in(package_folder, name):
    environment = {**os.environ, "PYTHONPATH": str(package_folder)}
    return float(subprocess.check_output([sys.executable, __file__, "--time", name], env=environment))


@contextmanager
def released(version):
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        command = ["git", "archive", "-o", archive, RELEASES[version], "phik_widgets"]
        subprocess.run(command, cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        yield folder


def first_call(names):
    """In fresh processes, which take turns. The first two only compile."""
    print("\n| work | now | 0.2.0 | ratio | target |\n|---|---:|---:|---:|---:|")
    command = [sys.executable, "-c", FIRST_CALL]
    with released("0.2.0") as folder:
        runs = [[float(subprocess.check_output(command, cwd=at)) for at in (ROOT, folder)] for _ in range(8)]
    now, then = map(statistics.median, zip(*runs[1:], strict=True))
    print(f"| {names[0]} | {now:.2f} s | {then:.2f} s | {now / then:.2f} | 0.5 |", flush=True)


def beside_release(names):
    print("\n| work | now | 0.1.0 | faster by | target |\n|---|---:|---:|---:|---:|")
    with released("0.1.0") as folder:
        for name in names:
            now, then = time_in(ROOT, name), time_in(folder, name)
            print(f"| {name} | {now:.2f} s | {then:.2f} s | {then / now:.1f}× | 4× |", flush=True)


def with_warnings(names):
    print("\n| work | now | 0.2.0 | ratio | target |\n|---|---:|---:|---:|---:|")
    with released("0.2.0") as folder:
        for name in names:
            now, then = time_in(ROOT, name), time_in(folder, name)
            print(f"| {name} | {now:.3f} s | {then:.3f} s | {now / then:.2f} | 1.1 |", flush=True)


def beside_each_other(names):
    print("\n| work | time | beside | its time | ratio | target |\n|---|---:|---|---:|---:|---:|")
    for name in names:
        other, target = BESIDE_EACH_OTHER[name]
        own, base = time_in(ROOT, name), time_in(ROOT, other)
        print(f"| {name} | {own:.3f} s | {other} | {base:.3f} s | {own / base:.2f} | {target} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", default=[""], metavar="NAME", help="part of a row's name")
    parser.add_argument("--time", choices=WORK, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.time:
        print(time_here(arguments.time))
        return
    print(workloads.machine())
    for compare, names in (
        (first_call, ["the import and a first small φK matrix"]),
        (beside_release, BESIDE_RELEASE),
        (with_warnings, WITH_WARNINGS),
        (beside_each_other, BESIDE_EACH_OTHER),
    ):
        if chosen := [name for name in names if any(part in name for part in arguments.only)]:
            compare(chosen)


if __name__ == "__main__":
    main()
