"""Sharing a DuckDB connection, and opening Parquet through DuckDB."""

import contextlib
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import phik_widgets as pw
from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.lazy import scan_parquet

IS_DUCKDB_1 = duckdb.__version__.startswith("1.")


@pytest.fixture
def connection():
    with duckdb.connect() as connection:
        yield connection


def held_open(connection):
    """A relation whose scan waits, and the events for "it has begun" and "let it go on"."""
    begun, released = threading.Event(), threading.Event()

    def hold(values):
        begun.set()
        assert released.wait(30)
        return values

    connection.create_function("hold", hold, ["BIGINT"], "BIGINT", type="arrow", side_effects=True)
    return connection.sql("SELECT hold(range % 3) AS x FROM range(9)"), begun, released


@pytest.mark.skipif(IS_DUCKDB_1, reason="DuckDB 1 waits with the GIL held, which the test's function needs")
def test_a_query_waits_for_that_of_the_user(connection):
    held, begun, released = held_open(connection)
    source = open_source(connection.sql("SELECT * FROM range(5) AS t(x)"))
    with ThreadPoolExecutor() as pool:
        users = pool.submit(held.fetchall)
        assert begun.wait(30)
        ours = pool.submit(source.profiles, ["x"])
        with pytest.raises(TimeoutError):
            ours.result(0.2)
        released.set()
        assert len(users.result()) == 9
        assert ours.result()[0].high == 4


def test_a_relation_on_a_cursor_leaves_the_connection_free(connection):
    cursor = connection.cursor()
    held, begun, released = held_open(cursor)
    with ThreadPoolExecutor() as pool:
        ours = pool.submit(open_source(held).profiles, ["x"])
        assert begun.wait(30)
        try:
            assert connection.sql("SELECT 42").fetchall() == [(42,)]
        finally:
            released.set()
        assert ours.result()[0].high == 2


def test_rows_asked_for_during_a_scan_come_after_it(connection):
    held, begun, released = held_open(connection)
    source = open_source(held)
    with ThreadPoolExecutor() as pool:
        scan = pool.submit(source.profiles, ["x"])
        assert begun.wait(30)
        rows = pool.submit(source.rows, [(Levels("x", (0, 1, 2)), 1)])
        wait([rows], 0.2)
        released.set()
        scan.result()
    assert rows.result().fetchall() == [(1,)] * 3


@pytest.mark.skipif(IS_DUCKDB_1, reason="DuckDB 1 drops an unread result at the next query")
@pytest.mark.slow
def test_an_unread_result_is_reported_and_left_alone(connection):
    source = open_source(connection.sql("SELECT * FROM range(5) AS t(x)"))
    reader = connection.sql("SELECT * FROM range(1000000)").to_arrow_reader(1000)
    first = reader.read_next_batch()
    with pytest.raises(duckdb.Error, match="open result"):
        source.profiles(["x"])
    assert len(first) + len(reader.read_all()) == 1_000_000
    assert source.profiles(["x"])[0].high == 4


def test_sources_share_a_connection_between_threads(connection, cars):
    sources = [open_source(connection.from_arrow(cars)) for _ in range(2)]

    def work(turn):
        source = sources[turn % 2]
        source.rows([(Levels("size", ("S",)), 0)])
        return source.profiles(["age", "sold"]), source.level_counts(["size"], 5)

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(work, range(8))
    assert others == [first] * 7


def test_a_query_of_the_user_cannot_cut_a_scan_short(connection, as_if_large):
    """DuckDB 2 refuses the query. DuckDB 1 runs it and ends the scan, which must not go unnoticed."""
    as_if_large(10_000)
    source, calls = open_source(connection.sql("SELECT range % 2 AS x FROM range(1000000)")), []

    def interfere():
        calls.append(None)
        if len(calls) == 3:
            with contextlib.suppress(duckdb.Error):
                connection.execute("SELECT 42").fetchall()

    x = Levels("x", (0, 1))
    with pytest.raises((pw.DataError, OSError)) if IS_DUCKDB_1 else contextlib.nullcontext():
        [(_, counts)] = source.count_pairs([(x, x)], interfere)
        assert counts.counts.tolist() == [500_000, 500_000]


@pytest.mark.slow
def test_a_script_may_end_during_a_scan():
    """DuckDB used to abort the process, in about every second run."""
    program = """
import threading, time, duckdb
from phik_widgets.data.cancelling import cancellable
from phik_widgets.data.frames import open_source

connection = duckdb.connect()
source = open_source(connection.sql("SELECT hash(range) AS x FROM range(1000000000000)"))
scanning = threading.Event()

def scan():
    with cancellable(scanning.set):
        source.profiles(["x"])

class SlowToGo:  # gives the scan time to come back to an interpreter that is being torn down
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

slow = SlowToGo()
threading.Thread(target=scan, daemon=True).start()
scanning.wait()
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_nothing_is_left_on_the_connection(connection, cars):
    relation = connection.from_arrow(cars)
    before = connection.sql("SHOW ALL TABLES").fetchall()
    pw.cross_terms(relation, quantile=True).fetchall()
    assert connection.sql("SHOW ALL TABLES").fetchall() == before


@pytest.mark.parametrize(
    "name", ["a*.parquet", "a?.parquet", "a[b].parquet", 'it\'s "x".parquet', "a\\b.parquet"]
)
def test_a_path_means_that_very_file(tmp_path, name):
    folder = tmp_path / "year=2020"
    folder.mkdir()
    pq.write_table(pa.table({"x": [1]}), folder / name)
    pq.write_table(pa.table({"x": [2]}), folder / "ab.parquet")
    assert scan_parquet(folder / name).fetchall() == [(1,)]


def test_a_path_that_no_pattern_can_match_is_refused(tmp_path):
    pq.write_table(pa.table({"x": [1]}), tmp_path / "a\\[b].parquet")
    with pytest.raises(pw.DataError, match="Rename it"):
        scan_parquet(tmp_path / "a\\[b].parquet")


def test_a_partitioned_folder(tmp_path, cars, to_pandas):
    folder = tmp_path / "[cars]"
    pq.write_to_dataset(cars, folder, partition_cols=["claims"])
    (folder / "_SUCCESS").touch()
    (folder / "notes.txt").write_text("not data")
    pd.testing.assert_frame_equal(pw.phik_matrix(scan_parquet(folder)), pw.phik_matrix(to_pandas(cars)))


def test_paths_that_are_not_parquet(tmp_path):
    with pytest.raises(pw.DataError, match="no Parquet files"):
        scan_parquet(tmp_path)
    with pytest.raises(pw.DataError, match="does not exist"):
        scan_parquet(tmp_path / "*.parquet")
    (tmp_path / "text.parquet").write_text("not Parquet at all")
    with pytest.raises(pw.DataError, match="cannot be read as Parquet"):
        scan_parquet(tmp_path / "text.parquet")


def test_no_relation_without_duckdb(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "duckdb", None)
    assert scan_parquet(tmp_path) is None


@pytest.mark.parametrize("with_statistics", [True, False])
def test_the_ranges_of_large_parquet_files_need_no_scan(with_statistics, as_if_large, rng, tmp_path):
    def ending(values, *last):
        """These come long after the rows that are sampled."""
        return np.append(values[len(last) :], np.array(last, values.dtype))

    floats, whole = rng.normal(size=5000), rng.integers(-9, 9, 5000)
    days = np.datetime64("2020-01-01") + whole
    spared = {
        "nan": ending(floats, np.nan, 50, np.nan),
        "single": pa.array(floats.astype(np.float32), mask=whole == 0),
        "whole": pa.array(ending(whole, -(2**62)), mask=whole == 1),
        "day": days,
        "time": days + rng.integers(10**12, size=5000).astype("m8[ns]"),
        "text": whole.astype(str),
    }
    scanned = {
        "infinite": ending(floats, -np.inf),
        "nearly whole": ending(whole.astype(float), 0.5),
        "nearly days": ending(days.astype("M8[us]"), "2020-01-01T12"),
        "only nan": floats * np.nan,
        "only null": pa.nulls(5000, pa.int64()),
        "coded": ending(whole, 99),
    }
    table, missing = pa.table(spared | scanned), {"coded": (99,)}
    pq.write_table(table, tmp_path / "t.parquet", row_group_size=500, write_statistics=with_statistics)
    wanted = open_source(table).profiles(table.column_names, missing)
    as_if_large(1000)
    source, read = open_source(scan_parquet(tmp_path)), []
    source._batches = lambda columns, *rest, scan=source._batches: (
        read.append(columns) or scan(columns, *rest)
    )
    assert source.profiles(table.column_names, missing) == wanted
    assert read == [list(scanned)]
    thirds = dict.fromkeys(["nan", "whole", "time"], (Fraction(1, 3), Fraction(2, 3)))
    assert source.quantiles(thirds) == open_source(table).quantiles(thirds)


def test_nan_in_parquet_is_missing_though_the_statistics_leave_it_out(tmp_path):
    table = pa.table({"x": [1.5, np.nan, 2.5, -np.nan, None, 3.5] * 9, "g": list("aaaaab") * 9})
    pq.write_table(table, tmp_path / "t.parquet")
    with pw.PhikModel(scan_parquet(tmp_path), pair=("x", "g"), dropna=False) as model:
        model.wait().selected_cell = ("(missing)", "a")
        assert len(model.wait().selected_rows) == 27
