"""A subset holds the rows that plain Python picks, and gives what those rows alone give."""

import datetime as dt
import math
from decimal import Decimal

import duckdb
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from parity import assert_same, evaluate

import phik_widgets as pw
from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.row_filter import RowFilter
from phik_widgets.data.frames import open_source
from phik_widgets.data.subset import Condition, Subset
from phik_widgets.errors import SettingError

UNFILTERED = ("list", "struct", "id", "weight")
ORDERED = (int, float, Decimal, dt.date, dt.timedelta)


def is_missing(value):
    return value is None or value != value


def as_given(value):
    """As a user can write it in a setting."""
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, dt.date):
        return pd.Timestamp(value)
    return pd.Timedelta(value) if isinstance(value, dt.timedelta) else value


def drawn_condition(rng, name, cells):
    """A condition, and the rows that meet it."""
    cells = [None if is_missing(cell) else as_given(cell) for cell in cells]
    present = sorted({cell for cell in cells if cell is not None})
    picked = [present[index] for index in rng.permutation(len(present))[:4]]
    choices, declared = picked[:1] + [None] * (rng.random() < 0.5 or not picked), ()
    ranges = []
    if len(picked) == 4 and isinstance(picked[0], ORDERED):
        low, declared_missing, high = sorted(picked[1:])
        ranges = [pd.Interval(low, high, closed=rng.choice(["left", "right", "both", "neither"]).item())]
        declared = (declared_missing,) if rng.random() < 0.3 else ()

    def meets(cell):
        if cell is None or cell in declared:
            return None in choices
        return cell in choices or any(cell in interval for interval in ranges)

    return Condition(name, (*choices, *ranges), declared), np.array([*map(meets, cells)])


def ids_in(source, subset):
    rows = source.subset(subset)
    if type(rows).__name__ == "SparkSource":  # for which this is a far lighter query
        return sorted(row.id for row in rows.features([]).select("id").collect())
    return sorted(rows.level_counts(["id"], 1000)[0].values)


def check_every_type(source, table, seed):
    """Several columns at a time, since a query on Spark takes a while."""
    rng = np.random.default_rng(seed)
    names = [name for name in rng.permutation(table.column_names).tolist() if name not in UNFILTERED]
    for start in range(0, len(names), 3):
        drawn = [drawn_condition(rng, name, table[name].to_pylist()) for name in names[start : start + 3]]
        (kept, inside), *others = drawn
        if others:
            inside = inside & ~np.all([rows for _, rows in others], axis=0)
        subset = Subset((kept,), (tuple(condition for condition, _ in others),) if others else ())
        assert ids_in(source, subset) == np.flatnonzero(inside).tolist(), subset


def test_every_type_on_every_engine(engine, typed):
    table = typed.drop_columns(list(engine.lacks))
    check_every_type(open_source(engine.frame(table)), table, seed=0)


@pytest.mark.parametrize("seed", range(8))
def test_every_type_in_pandas(typed, to_pandas, seed):
    check_every_type(open_source(to_pandas(typed)), typed, seed)


def test_values_as_they_are_saved_or_typed(engine):
    table = pa.table(
        {
            "id": range(4),
            "long": pa.array([Decimal(10**20 + step) for step in range(4)], pa.decimal128(38, 0)),
            "day": [dt.date(2024, 1, day) for day in (1, 2, 3, 4)],
            "flag": [True, False, None, True],
            "bytes": [b"a", b"\xff", None, b""],
            "x": pa.array([0.1, -math.inf, math.nan, 3.0], pa.float32()),
        }
    )
    source = open_source(engine.frame(table))
    for column, choices, expected in [
        ("long", (10**20 + 1,), [1]),
        ("day", ("2024-01-02", pd.Interval(pd.Timestamp("2024-01-03"), pd.Timestamp.max)), [1, 3]),
        ("flag", (1,), [0, 3]),
        ("bytes", (str(b"\xff"),), [1]),
        ("x", (0.1, "3", pd.Interval(-math.inf, 0, closed="left")), [0, 1]),
        ("x", (pd.Interval(0, 0.1),), [0]),
        ("x", (pd.Interval(0.1, 3),), [3]),
        ("id", ("1", 1.5), []),
    ]:
        assert ids_in(source, Subset((Condition(column, choices),))) == expected, column


@pytest.mark.parametrize(
    ("column", "complaint"),
    [("text", "not numbers, dates or durations"), ("date", "holds dates"), ("list", "flatten it")],
)
def test_a_condition_that_cannot_fit_is_refused(engine, typed, column, complaint):
    source = open_source(engine.frame(typed.select(["id", column])))
    with pytest.raises(SettingError, match=f'"{column}".*{complaint}'):
        ids_in(source, Subset((Condition(column, (pd.Interval(0, 1),)),)))


def test_a_bin_of_32_bit_floats_keeps_its_rows_as_a_filter(engine):
    table = pa.table({"id": range(11), "x": np.arange(11, dtype="f4") / 10})
    opened = OpenTable(engine.frame(table))
    bins = opened.caches(Settings()).planner.coding_of("x", Settings().updated({"bins": [0, 0.1, 0.7, 1]}))
    # In 32 bits, 0.1 lies above its edge and 0.7 below.
    for code, expected in zip(
        range(bins.size)[bins.bin_codes], ([0], [*range(1, 8)], [8, 9, 10]), strict=True
    ):
        rows = filtering.only(RowFilter({}, []), [(bins, code)])
        assert ids_in(opened.source, rows.subset(lambda _: ())) == expected


def test_pandas_own_types():
    frame = pd.DataFrame(
        {
            "id": range(4),
            "cut": pd.cut([1, 2, 3, 4], [0, 2, 4]),
            "coded": pd.Categorical([10, 20, None, 30]),
            "month": pd.period_range("2024-01", periods=4, freq="M"),
            "mixed": [1, "1", 2.5, None],
        }
    )
    for column, choices, expected in [
        ("cut", (pd.Interval(0, 2),), [0, 1]),
        ("cut", ("(2, 4]",), [2, 3]),
        ("coded", (pd.Interval(10, 30),), [1, 3]),
        ("month", (pd.Period("2024-02"), "2024-04"), [1, 3]),
        ("mixed", ("1", pd.Interval(2, 3)), [1, 2]),
    ]:
        assert ids_in(open_source(frame), Subset((Condition(column, choices),))) == expected, column


def test_a_mixed_column_is_read_as_its_remaining_values_are():
    frame = pd.DataFrame({"x": [1.5, "unknown", 2.5], "y": [0, 1, 2]})
    source = open_source(frame).subset(Subset(dropped=((Condition("x", ("unknown",)),),)))
    assert source.profiles(["x"]) == open_source(frame.iloc[[0, 2]]).profiles(["x"])
    assert source.profiles(["x"])[0].high == 2.5


FILTER = {
    "where": {"age": pd.Interval(25, 70), "size": ["S", "L", None]},
    "where_not": {"claims": 3},
}


def filtered(frame):
    kept = frame.age.between(26, 70) & (frame["size"].isin(["S", "L"]) | frame["size"].isna())
    return frame[kept & (frame.claims != 3)]


def test_the_analysis_and_the_rows_are_those_of_the_filtered_frame(engine, cars, to_pandas):
    expected, settings = filtered(to_pandas(cars)), {"weights": "claims"}
    opened = OpenTable(engine.frame(cars))
    run = evaluate(opened, **FILTER, **settings)
    assert_same(run, evaluate(expected, **settings))
    assert opened.n_rows_before_filter(run.settings) == to_pandas(cars).claims.sum()
    size = run.coding_of("size")
    rows = engine.to_arrow(opened.rows(run.settings).rows([(size, size.values.index("S"))]))
    assert sorted(rows["age"].to_pylist()) == sorted(expected.age[expected["size"].isin(["S"])])


def test_an_empty_subset_says_why(engine, cars):
    with pytest.raises(pw.DataError, match="none has size = XL"):
        pw.phik_matrix(engine.frame(cars), where={"size": "XL"})


def test_columns_in_chunks_are_taken_chunk_by_chunk(typed, to_pandas, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.memory.typed_table._FEWEST_ROWS_OF_PIECE", 100)
    chunked, kept = pa.Table.from_batches(typed.to_batches(100)), [*range(5, 100, 2), *range(200, 400)]
    found = evaluate(chunked, where={"id": kept}, bins="auto")
    assert_same(found, evaluate(to_pandas(typed).iloc[kept], bins="auto"))


def test_a_narwhals_frame_comes_back_wrapped(cars, to_pandas):
    rows = pw.cross_terms(nw.from_native(cars), [("age", "size")], **FILTER)
    assert isinstance(rows, nw.DataFrame) and len(rows) == len(filtered(to_pandas(cars)))


def test_a_new_filter_on_values_that_are_kept_costs_no_scan(duckdb_small_engine, cars, to_pandas):
    read = []
    opened = OpenTable(duckdb_small_engine.tapped(cars, lambda batch: read.append(len(batch)) or batch))
    evaluate(opened)
    read.clear()
    assert_same(evaluate(opened, **FILTER, bins="auto"), evaluate(filtered(to_pandas(cars)), bins="auto"))
    assert not read


@pytest.mark.parametrize(
    ("scan", "heading"),
    [(duckdb.read_parquet, "Filters"), (pl.scan_parquet, "SELECTION")],
    ids=["duckdb", "polars_lazy"],
)
def test_the_filter_reaches_the_scan_of_a_file(cars, tmp_path, scan, heading):
    pq.write_table(cars, path := tmp_path / "cars.parquet")
    subset = Subset((Condition("size", ("S",)), Condition("age", (pd.Interval(25, 70),))))
    pushed = open_source(scan(str(path))).subset(subset).features([]).explain().partition(heading)[2]
    assert "size" in pushed and "26" in pushed
