"""The real engines, each behind the same few calls. A missing engine fails its tests."""

import datetime as dt
import itertools
import socket
import sys
from decimal import Decimal
from pathlib import Path

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytest.register_assert_rewrite("parity")

ZONE = "Europe/Amsterdam"
#: The quick compiler alone is faster for a JVM that lives a minute.
SHORT_LIVED_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
SPARK, DASK = pytest.mark.xdist_group("spark"), [pytest.mark.xdist_group("dask"), pytest.mark.slow]
LAZY = ["polars_lazy", "duckdb", pytest.param("spark", marks=SPARK), pytest.param("dask", marks=DASK)]
ENGINES = ["arrow", "polars", "stream", "duckdb_small", *LAZY]


class Meter:
    """Counts the rows that an engine really reads, in any process, and can make the reading fail."""

    def __init__(self, engine, folder, n_rows):
        self.engine = engine
        self._log, self._fault, self._n_rows = folder / "rows", folder / "fault", n_rows
        self._log.write_text("")

    def tap(self):
        log, fault = self._log, self._fault

        def tapped(batch):
            if len(batch) and fault.exists():
                raise OSError("the disk is on fire")
            with log.open("a") as file:
                file.write(f"{len(batch)}\n")
            return batch

        return tapped

    def scans(self):
        """Since the last call."""
        rows = sum(map(int, self._log.read_text().split()))
        self._log.write_text("")
        return rows / self._n_rows

    def fail(self, failing):
        self._fault.touch() if failing else self._fault.unlink()


def _pieces(table, count=3):
    bounds = np.linspace(0, len(table), count + 1).astype(int).tolist()
    return [table.slice(start, end - start) for start, end in itertools.pairwise(bounds)]


class Engine:
    #: Columns of the `typed` table whose type the engine does not have.
    lacks = ()
    #: Whether its tables are to be read in many batches, like those that are too large to keep.
    is_large = False
    checks_its_first_scan = False

    def kind_of_rows(self, frame):
        return type(frame)


class Arrow(Engine):
    def frame(self, table):
        return pa.concat_tables(_pieces(table))

    def to_arrow(self, frame):
        return frame


class Stream(Arrow):
    """A stream that can be read only once."""

    is_large = True

    def frame(self, table):
        return pa.RecordBatchReader.from_batches(table.schema, iter(table.to_batches(97)))

    def kind_of_rows(self, frame):
        return pa.Table


class Polars(Engine):
    lacks = ("ordered",)  # Polars drops the flag; its Enum has a test of its own

    def __init__(self, lazy):
        self.lazy = self.is_large = lazy

    def frame(self, table):
        import polars as pl

        whole = pl.from_arrow(table)
        frame = pl.concat([whole[:140], whole[140:140], whole[140:290], whole[290:]], rechunk=False)
        return frame.lazy() if self.lazy else frame

    def tapped(self, table, tap):
        return self.frame(table).map_batches(
            tap, streamable=True, projection_pushdown=False, predicate_pushdown=False
        )

    def to_arrow(self, frame):
        return (frame.collect() if self.lazy else frame).to_arrow()


class DuckDB(Engine):
    lacks = ("ordered", "coded", "duration_ns", "zoned_ns")

    def __init__(self, is_large):
        import duckdb

        self.is_large = is_large
        self.checks_its_first_scan = duckdb.__version__.startswith("1.")
        self.connection = duckdb.connect()
        self.connection.execute(f"SET TimeZone = '{ZONE}'")
        self._serial = itertools.count()

    def frame(self, table):
        return self.connection.from_arrow(table)

    def tapped(self, table, tap):
        name = f"tap{next(self._serial)}"
        self.connection.create_function(name, tap, ["BOOLEAN"], "BOOLEAN", type="arrow", side_effects=True)
        return self.frame(table).filter(f"{name}(coalesce(hash(#1) >= 0, true))")

    def to_arrow(self, frame):
        return frame.to_arrow_table()


class Spark(Engine):
    lacks = ("ordered", "coded", "uint8", "uint64", "naive_ns", "naive_s", "zoned_ns", "duration_ns", "time")

    def __init__(self, session, folder):
        self.session, self._folder, self._serial = session, folder, itertools.count()

    def frame(self, table):
        """Through Parquet, which keeps NaN apart from null and needs no Python worker."""
        folder = self._folder / f"table{next(self._serial)}"
        folder.mkdir()
        durations = [pa.types.is_duration(column.type) for column in table.columns]
        stored = pa.table(
            {
                f"c{i}": column.cast(pa.int64()) if durations[i] else column
                for i, column in enumerate(table.columns)
            }
        )
        for number, piece in enumerate(_pieces(stored, 2)):
            pq.write_table(piece, folder / f"{number}.parquet")
        columns = (
            f"INTERVAL '0.000001' SECOND * c{i}" if is_duration else f"c{i}"
            for i, is_duration in enumerate(durations)
        )
        return self.session.read.parquet(str(folder)).selectExpr(*columns).toDF(*table.column_names)

    def tapped(self, table, tap):
        frame = self.frame(table).coalesce(1)
        return frame.mapInArrow(lambda batches: map(tap, batches), frame.schema)

    def to_arrow(self, frame):
        return nw.from_native(frame).collect("pyarrow").to_native()


class Dask(Engine):
    def frame(self, table):
        import dask
        import dask.dataframe as dd

        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_pandas(reference_of(table), npartitions=3)

    def tapped(self, table, tap):
        frame = self.frame(table)
        return frame.map_partitions(tap, meta=frame)

    def to_arrow(self, frame):
        return pa.Table.from_pandas(frame.compute(), preserve_index=False)


def reference_of(table):
    """The pandas frame with the same values. Nullable integers stay integers."""

    def convertible(dtype):  # for older PyArrow
        if pa.types.is_dictionary(dtype):
            return pa.dictionary(pa.int32(), dtype.value_type, dtype.ordered)
        return pa.decimal128(38, dtype.scale) if pa.types.is_decimal(dtype) else dtype

    table = pa.table([column.cast(convertible(column.type)) for column in table.columns], table.column_names)
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get)


@pytest.fixture(scope="session")
def to_pandas():
    return reference_of


@pytest.fixture(scope="session")
def arrow_engine():
    return Arrow()


@pytest.fixture(scope="session")
def stream_engine():
    return Stream()


@pytest.fixture(scope="session")
def polars_engine():
    return Polars(lazy=False)


@pytest.fixture(scope="session")
def polars_lazy_engine():
    return Polars(lazy=True)


@pytest.fixture(scope="session")
def duckdb_engine():
    engine = DuckDB(is_large=True)
    yield engine
    engine.connection.close()


@pytest.fixture(scope="session")
def duckdb_small_engine():
    engine = DuckDB(is_large=False)
    yield engine
    engine.connection.close()


@pytest.fixture(scope="session")
def spark_engine(tmp_path_factory):
    import pyspark
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(folder),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.shuffle.partitions": "2",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.sql.session.timeZone": ZONE,
        "spark.driver.extraJavaOptions": f"{SHORT_LIVED_JVM} -Djava.io.tmpdir={folder}",
    }
    if not pyspark.__version__.startswith("3."):  # which ships without the server of Spark Connect
        with socket.create_server(("127.0.0.1", 0)) as unused:
            settings["spark.connect.grpc.binding.port"] = str(unused.getsockname()[1])
        settings["spark.connect.grpc.binding.address"] = "127.0.0.1"
        settings["spark.plugins"] = "org.apache.spark.sql.connect.SparkConnectPlugin"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    yield Spark(session, folder)
    session.stop()


@pytest.fixture(scope="session")
def spark_connect_engine(spark_engine, tmp_path_factory):
    from pyspark.sql.connect.session import SparkSession

    port = spark_engine.session.conf.get("spark.connect.grpc.binding.port")
    session = SparkSession(f"sc://127.0.0.1:{port}")
    yield Spark(session, tmp_path_factory.mktemp("connect"))
    session.client.close()


@pytest.fixture(scope="session")
def dask_engine(tmp_path_factory):
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set({"temporary-directory": str(tmp_path_factory.mktemp("dask"))}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster),
    ):
        yield Dask()


@pytest.fixture
def as_if_large(monkeypatch):
    """After this is called, no table's values are kept, and a batch has few rows."""

    def patch(rows_per_batch=150):
        monkeypatch.setattr("phik_widgets.data.lazy.streaming.KEPT_BYTES", -1)
        monkeypatch.setattr("phik_widgets.data.lazy.streaming._FEWEST_ROWS", rows_per_batch)
        monkeypatch.setattr("phik_widgets.data.lazy.streaming._MOST_ROWS", rows_per_batch)
        monkeypatch.setattr("phik_widgets.data.lazy.polars._CROWDED", 10)

    return patch


def _engine(request, as_if_large):
    engine = request.getfixturevalue(f"{request.param}_engine")
    if engine.is_large:
        as_if_large()
    request.getfixturevalue("monkeypatch").setattr(
        "phik_widgets.data.memory.typed_table._FEWEST_ROWS_OF_PIECE", 140
    )
    return engine


@pytest.fixture(params=ENGINES)
def engine(request, as_if_large):
    return _engine(request, as_if_large)


@pytest.fixture(params=[*ENGINES, pytest.param("spark_connect", marks=SPARK)])
def any_engine(request, as_if_large):
    """Spark Connect runs the same queries as Spark, so it joins only the tests that reach every call."""
    return _engine(request, as_if_large)


@pytest.fixture(params=LAZY)
def metered(request, as_if_large, tmp_path: Path):
    """Makes a lazy frame of a table, and the meter that watches it."""
    engine = _engine(request, as_if_large)

    def make(table):
        meter = Meter(engine, tmp_path, len(table))
        return engine.tapped(table, meter.tap()), meter

    return make


@pytest.fixture(scope="session")
def typed():
    """A column of every type, with the values that engines are most likely to disagree on."""
    rng, n = np.random.default_rng(7), 400

    def drawn(values, dtype=None):
        pool = [*values, None]
        picks = np.concatenate([np.arange(len(pool)), rng.integers(0, len(pool), n - len(pool))])
        return pa.array([pool[index] for index in rng.permutation(picks)], dtype)

    def ticks(values, dtype):
        return drawn(values, pa.int64()).cast(dtype)

    hour, spring = 3_600_000_000, 1_711_843_200_000_000  # Amsterdam skips an hour on 31 March 2024
    around_spring = [spring + step * hour // 2 for step in range(-8, 13)]
    awkward_texts = [
        "",
        " ",
        "a",
        "A",
        "é",
        "😀",
        "\uffee",
        "it's",
        '"',
        "`",
        "\\",
        "\\'",
        "${x}",
        "NULL",
        "a,b",
        "$1",
        "?",
    ]
    sizes = pa.array(["small", "medium", "large", "unused"])
    return pa.table(
        {
            "on edges": drawn([*np.linspace(0, 1, 11), *np.nextafter(np.linspace(0.1, 0.9, 9), 1), -0.0]),
            "non-finite": drawn([-np.inf, np.inf, np.nan, -2.5, 0.0, 1e-300, 1.0, 7.25]),
            "extreme": drawn([-1.7e308, 1.7e308, 5e-324, 0.0, 1e19, 3.0]),
            "float32": drawn(np.linspace(0, 1, 11, dtype=np.float32).tolist(), pa.float32()),
            "int8": drawn([-128, -1, 0, 1, 127], pa.int8()).fill_null(5),
            "uint8": drawn([0, 1, 128, 255], pa.uint8()).fill_null(5),
            "int64": drawn([-(2**63), 2**63 - 1, 0, 2**53, 2**53 + 1]),
            "close": drawn([2**62 + step for step in range(21)]),
            "uint64": drawn([0, 1, 2**63 - 1, 2**63, 2**64 - 2, 2**64 - 1], pa.uint64()),
            "money": drawn([Decimal(step * 7 - 30).scaleb(-2) for step in range(21)], pa.decimal128(9, 2)),
            "precise": drawn(
                [Decimal(int(v)).scaleb(-18) for v in rng.integers(1, 2**62, 20)], pa.decimal128(38, 18)
            ),
            "date": drawn(
                [dt.date(1600, 3, 1), dt.date(1969, 12, 31), dt.date(1970, 1, 1), dt.date(2500, 1, 1)]
            ),
            "naive_us": ticks(around_spring, pa.timestamp("us")),
            "naive_ns": ticks([1000 * spring + step for step in range(21)], pa.timestamp("ns")),
            "naive_ms": ticks([-1, 0, 1, -86_400_001, 10**13], pa.timestamp("ms")),
            "naive_s": ticks([86_400 * day for day in range(-10, 11)], pa.timestamp("s")),
            "zoned_us": ticks(around_spring, pa.timestamp("us", ZONE)),
            "zoned_ns": ticks(
                [1000 * moment + 1 for moment in around_spring], pa.timestamp("ns", "Asia/Kolkata")
            ),
            "duration_us": ticks([-hour, -1, 0, 1, 50 * hour, 24_000 * hour], pa.duration("us")),
            "duration_ns": ticks(range(-10, 11), pa.duration("ns")),
            "boolean": drawn([True, False]),
            "text": drawn(awkward_texts),
            "tied": pa.array([f"{'Zaé😀'[index % 4]}{index % 40}" for index in range(n)]),
            "bytes": drawn([b"", b"\0", b"\xff'", b"a\\x"]),
            "time": drawn([dt.time(0), dt.time(9, 30), dt.time(23, 59, 59, 999_999)]),
            "ordered": pa.DictionaryArray.from_arrays(drawn([0, 1, 2], pa.int8()), sizes, ordered=True),
            "coded": drawn(["x", "y", "z"]).dictionary_encode(),
            "list": drawn([[1], [2, 3]]),
            "struct": drawn([{"a": 1}, {"a": 2}]),
            "no floats": pa.nulls(n, pa.float64()),
            "no text": pa.nulls(n, pa.string()),
            "constant": pa.array([3] * n),
            "id": pa.array(range(n)),
            "weight": pa.array(rng.choice([0, 0, 1, 2, 10**6], n)),
        }
    )


@pytest.fixture(scope="session")
def cars():
    """Dependent columns of each kind, some with holes."""
    rng, n = np.random.default_rng(3), 1500
    age = rng.integers(18, 80, n)
    mileage = np.exp(rng.normal(size=n) + age / 15)
    size = np.array(["S", "M", "L"])[np.digitize(age + rng.normal(0, 8, n), [35, 55])]
    return pa.table(
        {
            "age": age,
            "mileage": pa.array(mileage, mask=rng.random(n) < 0.05),
            "size": pa.array(size, mask=rng.random(n) < 0.05),
            "sold": (np.datetime64("2020-01-01", "us") + (age * 10**13 + rng.integers(0, 10**14, n))),
            "claims": rng.poisson(1.0, n),
        }
    )
