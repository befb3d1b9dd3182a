"""The φK matrix of a large Parquet set through DuckDB: time and peak memory, beside a plain scan.

    python benchmarks/duckdb_scan.py [--rows 100000000] [--quantile]

The set takes about 40 bytes a row in the temporary folder, and is removed afterwards.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROWS_PER_FILE = 2_000_000
MEMORY_TARGET, TIME_TARGET = 2e9, 4


def write(folder: Path, n_rows: int) -> None:
    """Ten dependent columns: four floats, two integers, a timestamp, a boolean and two of text."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng = np.random.default_rng(0)
    sizes, regions = pa.array(["XS", "S", "M", "L", "XL"]), pa.array([f"region {n}" for n in range(20)])
    for start in range(0, n_rows, ROWS_PER_FILE):
        n = min(ROWS_PER_FILE, n_rows - start)
        shared, angle = rng.normal(size=n), rng.uniform(0, 2 * np.pi, n)
        columns = {
            "score": shared + rng.normal(size=n),
            "income": pa.array(np.exp(10 + shared / 4 + rng.normal(0, 0.2, n)), mask=rng.random(n) < 0.02),
            "east": (np.cos(angle) + rng.normal(0, 0.1, n)).astype(np.float32),
            "north": (np.sin(angle) + rng.normal(0, 0.1, n)).astype(np.float32),
            "age": rng.integers(18, 90, n),
            "claims": rng.poisson(np.exp(shared / 3)),
            "joined": np.datetime64("2015-01-01", "us") + rng.integers(0, 3 * 10**14, n),
            "active": shared + rng.normal(size=n) > 0,
            "size": sizes.take(np.digitize(shared + rng.normal(size=n), [-2, -0.7, 0.7, 2])),
            "region": regions.take((angle * 3 + rng.integers(0, 5, n)).astype(int) % 20),
        }
        pq.write_table(pa.table(columns), folder / f"{start}.parquet", row_group_size=250_000)


def measure(task: str, folder: Path, quantile: bool) -> tuple[float, float, int]:
    """Elapsed and processor seconds after the imports, and the peak resident bytes of the whole process."""
    import duckdb  # noqa: F401

    from phik_widgets import phik_matrix
    from phik_widgets.data.lazy import scan_parquet

    start, used = time.perf_counter(), time.process_time()
    relation = scan_parquet(folder)
    if task == "plain scan":
        # Counts and extremes could be answered from Parquet's metadata. A hash needs every value.
        relation.aggregate("bit_xor(hash(COLUMNS(*)))").fetchall()
    else:
        matrix = phik_matrix(relation, quantile=quantile)
        assert matrix.shape == (10, 10) and matrix.notna().all(axis=None)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, time.process_time() - used, peak


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(n_rows: int, quantile: bool = False) -> bool:
    """Whether the φK matrix meets its targets. Each run has a fresh process, and the best time counts."""
    tasks = {"plain scan": False, "φK matrix": False} | (
        {"φK matrix, quantile bins": True} if quantile else {}
    )
    times, peaks = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_fresh_process(write, folder, n_rows)
        stored = sum(file.stat().st_size for file in folder.iterdir())
        print(f"{n_rows:,} rows × 10 columns, {stored / 1e9:.1f} GB of Parquet, {os.cpu_count()} cores")
        for task, by_quantiles in tasks.items():
            runs = [
                in_fresh_process(measure, task, folder, by_quantiles) for _ in range(1 if by_quantiles else 2)
            ]
            times[task], processor, _ = min(runs)
            peaks[task] = max(peak for _, _, peak in runs)
            print(
                f"{task:<26}{times[task]:7.1f} s{times[task] / times['plain scan']:6.1f}×"
                f"{processor:7.1f} s of CPU{peaks[task] / 1e6:8,.0f} MB at peak",
                flush=True,
            )
    return times["φK matrix"] <= TIME_TARGET * times["plain scan"] and max(peaks.values()) < MEMORY_TARGET


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--quantile", action="store_true", help="also measure equal-population bins")
    options = parser.parse_args()
    if compare(options.rows, options.quantile):
        return 0
    print(f"Over the target of {TIME_TARGET}× the plain scan and {MEMORY_TARGET / 1e9:.0f} GB.")
    return 1


if __name__ == "__main__":
    sys.exit(main())
