"""Frames as users derive them. Each must give what its own collected rows give."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from parity import assert_same, evaluate

pytestmark = pytest.mark.slow

#: For each way of deriving, the same step on a DuckDB relation, a Polars, a Spark and a Dask frame.
#: `a` has the columns k, x and size; `b` has k, copy and noise, and lacks some of the keys.
STEPS = {
    "join on a shared key": {
        "duckdb": lambda a, b: a.join(b, "k"),
        "polars": lambda a, b: a.join(b, on="k"),
        "spark": lambda a, b: a.join(b, "k"),
        "dask": lambda a, b: a.merge(b, on="k"),
    },
    "left join, filled": {
        "duckdb": lambda a, b: a.join(b, "k", "left").project("* REPLACE (coalesce(copy, 4.5) AS copy)"),
        "polars": lambda a, b: a.join(b, on="k", how="left").fill_null(4.5),
        "spark": lambda a, b: a.join(b, "k", "left").fillna(4.5),
        "dask": lambda a, b: filled_with_the_mean(a.merge(b.astype({"copy": "int64"}), on="k", how="left")),
    },
    "outer join, filtered and sorted": {
        "duckdb": lambda a, b: b.join(a, "k", "outer").filter("x > 2").order("noise DESC"),
        "polars": lambda a, b: b.join(a, on="k", how="full").filter(polars().col("x") > 2).sort("noise"),
        "spark": lambda a, b: b.join(a, "k", "outer").where("x > 2").orderBy("noise"),
        "dask": lambda a, b: b.merge(a, on="k", how="outer").query("x > 2").sort_values("k"),
    },
    "union with an empty part": {
        "duckdb": lambda a, b: a.filter("k < 0").union(a).union(a.filter("k < 99")),
        "polars": lambda a, b: polars().concat([a.clear(), a, a.head(99)]),
        "spark": lambda a, b: a.where("k < 0").union(a).union(a.where("k < 99")),
        "dask": lambda a, b: dask().concat([a[a.k < 0], a, a[a.k < 99]]),
    },
    "names swapped, and cast": {
        "duckdb": lambda a, b: a.project("x::VARCHAR AS size, size AS k, k::DECIMAL(9, 1) AS x"),
        "polars": lambda a, b: a.cast({"x": str, "size": polars().Categorical}).rename({"x": "k", "k": "x"}),
        "spark": lambda a, b: a.selectExpr("string(x) AS size", "size AS k", "CAST(k AS DECIMAL(9, 1)) AS x"),
        "dask": lambda a, b: a.astype({"x": str, "size": "category"}).rename(columns={"x": "k", "k": "x"}),
    },
    "grouped": {
        "duckdb": lambda a, b: a.aggregate("x, size, sum(k) AS total"),
        "polars": lambda a, b: a.group_by("x", "size").sum(),
        "spark": lambda a, b: a.groupBy("x", "size").sum("k"),
        "dask": lambda a, b: a.groupby(["x", "size"]).sum().reset_index(),
    },
}


def polars():
    import polars

    return polars


def dask():
    import dask.dataframe

    return dask.dataframe


def filled_with_the_mean(frame):
    assert frame["copy"].dtype == "int64"  # as declared, though the rows without a match make it floats
    return frame.assign(copy=frame["copy"].fillna(frame["copy"].mean().compute()))


@pytest.fixture(scope="module")
def tables():
    rng, n = np.random.default_rng(5), 600
    keys, x = np.arange(n), rng.integers(0, 30, n)
    a = pa.table({"k": keys, "x": x, "size": rng.choice(["S", "M", "L"], n)})
    return a, pa.table({"k": keys, "copy": x, "noise": rng.normal(size=n)}).slice(0, 450)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    "engine",
    [
        "polars",
        "polars_lazy",
        "duckdb",
        "duckdb_small",
        pytest.param("spark", marks=pytest.mark.xdist_group("spark")),
        pytest.param("dask", marks=pytest.mark.xdist_group("dask")),
    ],
    indirect=True,
)
def test_derived(engine, step, tables, to_pandas):
    kind = type(engine).__name__.lower()
    frame = STEPS[step][kind](*map(engine.frame, tables))
    collected = frame.compute() if kind == "dask" else to_pandas(engine.to_arrow(frame))
    found, expected = evaluate(frame, dropna=False), evaluate(collected, dropna=False)
    assert_same(found, expected)
    last = found.codings[-1]
    rows = found.caches.source.first_rows([(last, 1)], 10**6)
    assert list(rows.columns) == list(collected.columns)
    assert len(rows) == expected.totals[-1][1] > 0


@pytest.mark.xdist_group("dask")
def test_dask_partitions_that_differ_from_their_declared_types(dask_engine):
    parts = [
        pd.DataFrame({"n": np.int8([1, 2, 3]), "t": [np.nan] * 3, "d": [None] * 3, "m": [1, 2, 2]}),
        pd.DataFrame(
            {
                "n": [2.5, 900, np.nan],
                "t": list("aba"),
                "d": pd.date_range("2020", periods=3),
                "m": list("xyx"),
            }
        ),
        pd.DataFrame(
            {
                "n": [2, 7, -500],
                "t": [None, "b", "c"],
                "d": pd.date_range("2021", periods=3, unit="s"),
                "m": 1,
            }
        ),
    ]
    frame = dask().from_map(lambda index: parts[index], range(3), meta=parts[0], enforce_metadata=False)
    collected = pd.concat(parts, ignore_index=True)
    for settings in ({"quantile": True, "bins": 3}, {"interval_cols": []}):
        assert_same(evaluate(frame, **settings), evaluate(collected, **settings))
