"""Every engine beside pandas, on a tall and a wide table.

    python benchmarks/engines.py [memory] [slider] [duckdb] [dask] [spark] [scan] [--runs 5]

The contenders of a row take turns, and each one's best run counts.
"scan" is the 100 million rows of duckdb_scan.py.
"""

import argparse
import itertools
import os
import tempfile
import threading
import time
import warnings
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path

import duckdb
import duckdb_scan
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import workloads

import phik_widgets as pw

TARGET = 1.5
BINS = {"equal widths": {}, "quantile bins": {"quantile": True}}


def mixed():
    """Ten columns of floats, five of floats with holes and five of text."""
    frame = workloads.floats(2_000_000, 20)
    for name in frame.columns[10:15]:
        frame[name] = frame[name].mask(frame["x0"] > 2)
    levels = pd.Series([f"level {number}" for number in range(12)])
    for name in frame.columns[15:]:
        frame[name] = levels.take(np.clip(frame[name] * 2 + 6, 0, 11).astype(int)).array
    return frame


TABLES = {
    "2M × 20": partial(workloads.floats, 2_000_000, 20),
    "2M × 20 mixed": mixed,
    "50,000 × 100": partial(workloads.floats, 50_000, 100),
}
PLAIN_TABLES = ("2M × 20", "50,000 × 100")


@cache
def stored(table, folder):
    """The table, and its Parquet files. Read back, it comes in chunks as users' tables do."""
    frame, path = TABLES[table](), Path(folder, str(list(TABLES).index(table)))
    path.mkdir()
    for part, rows in enumerate(np.array_split(np.arange(len(frame)), 4)):
        frame.iloc[rows].to_parquet(path / f"{part}.parquet", index=False, row_group_size=125_000)
    return frame, path


def race(title, contenders, runs, target=None, models=()):
    """The first contender is the peer. All must give the same matrix. A run starts once `models` are idle."""
    best = dict.fromkeys(contenders, (np.inf, np.inf))
    for _ in range(runs):
        matrices = []
        for name, work in contenders.items():
            for model in models:
                model.wait()
            start, used = time.perf_counter(), time.process_time()
            matrices.append(work())
            best[name] = min(best[name], (time.perf_counter() - start, time.process_time() - used))
        for matrix in matrices[1:]:
            pd.testing.assert_frame_equal(matrix, matrices[0])
    peer, _ = next(iter(best.values()))
    print(title)
    for name, (seconds, processor) in best.items():
        verdict = f"  over {target}×" if target and seconds > target * peer else ""
        print(
            f"  {name:<24}{seconds:8.3f} s{seconds / peer:7.2f}×{processor:8.2f} s of CPU here{verdict}",
            flush=True,
        )


def in_memory(table, folder):
    frame, path = stored(table, folder)
    return {"pandas": frame, "Polars": pl.read_parquet(path), "Arrow": pq.read_table(path)}


def memory(folder, runs):
    for table in TABLES:
        frames = in_memory(table, folder)
        for bins, settings in BINS.items():
            contenders = {name: partial(pw.phik_matrix, frame, **settings) for name, frame in frames.items()}
            race(f"φK matrix, {table}, {bins}", contenders, runs, TARGET)


def slider(folder, runs):
    """From a change of the bins to the model's new matrix. Drawing it is the same for every engine."""

    def moved(model, changes):
        arrived = threading.Event()
        model.observe(handler := lambda _: arrived.set(), "phik")
        model.bins = next(changes)
        arrived.wait()
        model.unobserve(handler, "phik")
        return model.phik

    for table in PLAIN_TABLES:
        frames = in_memory(table, folder) | {"DuckDB": relation(stored(table, folder)[1])}
        for title, change in {"all bins": int, "one column's bins": lambda count: {"x1": count}}.items():
            with ExitStack() as stack:
                models = {name: stack.enter_context(pw.PhikModel(frame)) for name, frame in frames.items()}
                contenders = {
                    name: partial(moved, model, map(change, itertools.count(11)))
                    for name, model in models.items()
                }
                race(
                    f"slider, {table}, {title}",
                    contenders,
                    runs,
                    TARGET,
                    models.values(),
                )


def relation(path):
    return duckdb.read_parquet(f"{path}/*.parquet")


def on_duckdb(folder, runs):
    for table, (bins, settings) in itertools.product(TABLES, BINS.items()):
        _, path = stored(table, folder)
        contenders = {
            ".df(), then pandas": lambda path=path, settings=settings: pw.phik_matrix(
                relation(path).df(), **settings
            ),
            "DuckDB": lambda path=path, settings=settings: pw.phik_matrix(relation(path), **settings),
            "Polars, lazy": lambda path=path, settings=settings: pw.phik_matrix(
                pl.scan_parquet(path), **settings
            ),
        }
        race(f"φK matrix from Parquet, {table}, {bins}", contenders, runs, TARGET)


@contextmanager
def dask_reader(folder):
    import dask.dataframe as dd
    from distributed import Client

    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=folder
    ):
        yield dd.read_parquet


@contextmanager
def spark_reader(folder):
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": folder,
        "spark.driver.memory": "4g",
        "spark.sql.shuffle.partitions": "2",
    }
    with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
        yield session.read.parquet


def on_cluster(name, reader, folder, runs):
    """Two runs at most: the first warms the cluster up."""
    with reader(folder) as read:
        for table in PLAIN_TABLES:
            _, path = stored(table, folder)
            contenders = {
                "read_parquet, pandas": lambda path=path: pw.phik_matrix(pd.read_parquet(path)),
                name: partial(pw.phik_matrix, read(str(path))),
            }
            race(f"φK matrix from Parquet, {table}", contenders, min(runs, 2))


ROWS = {
    "memory": memory,
    "slider": slider,
    "duckdb": on_duckdb,
    "dask": partial(on_cluster, "Dask", dask_reader),
    "spark": partial(on_cluster, "Spark", spark_reader),
    "scan": lambda folder, runs: duckdb_scan.compare(100_000_000),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; all if none is given")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}")
    warnings.simplefilter("ignore", pw.PhikWarning)
    print(workloads.machine())
    with tempfile.TemporaryDirectory() as folder:
        for row in options.rows or ROWS:
            ROWS[row](folder, options.runs)


if __name__ == "__main__":
    main()
