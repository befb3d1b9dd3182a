"""A scan that Spark or Dask runs whole is stopped in the engine, and the user's own work is not."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from dask.callbacks import Callback

from phik_widgets.data.cancelling import cancellable
from phik_widgets.data.frames import open_source

N_PARTITIONS = 100


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr("phik_widgets.data.cancelling._GRACE_SECONDS", 0)


def stopping_once(has_begun):
    def checkpoint():
        if has_begun():
            raise InterruptedError

    return cancellable(checkpoint)


@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize("name", ["spark", "spark_connect"])
def test_spark_stops_our_query_alone(request, name):
    session = request.getfixturevalue(f"{name}_engine").session
    checks = itertools.count()
    minutes_of_work = session.range(10**11, numPartitions=1).selectExpr("sin(id) AS x")
    naps = session.range(3, numPartitions=1).selectExpr("java_method('java.lang.Thread', 'sleep', 1000L)")

    with ThreadPoolExecutor() as pool:
        users_own = pool.submit(naps.collect)
        with pytest.raises(InterruptedError), stopping_once(lambda: next(checks) > 5):
            open_source(minutes_of_work).profiles(["x"])
        assert len(users_own.result()) == 3
    assert open_source(session.range(5)).profiles(["id"])[0].high == 4


@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_dask_leaves_the_other_partitions_unread(scheduler, dask_engine, tmp_path):
    def slowly(number):
        (tmp_path / str(number)).touch()
        time.sleep(0.1)
        return pd.DataFrame({"x": [number]})

    frame = dd.from_map(slowly, range(N_PARTITIONS), meta={"x": "int64"})
    with dask.config.set(scheduler=scheduler, num_workers=2):
        with pytest.raises(InterruptedError), stopping_once(lambda: any(tmp_path.iterdir())):
            open_source(frame).profiles(["x"])
        assert open_source(frame.partitions[:3]).profiles(["x"])[0].high == 2
    assert len(list(tmp_path.iterdir())) < N_PARTITIONS / 2


@pytest.mark.parametrize("scheduler", ["threads", "sync"])
def test_a_scan_leaves_the_callbacks_of_dask_alone(scheduler, monkeypatch):
    monkeypatch.setattr(Callback, "active", set())
    earlier, meanwhile, seen = Callback(start=lambda _: None), Callback(finish=lambda *_: None), []

    def partition(number):
        meanwhile.register()
        seen.append(len(Callback.active))
        return pd.DataFrame({"x": [number]})

    earlier.register()
    with dask.config.set(scheduler=scheduler):
        source = open_source(dd.from_map(partition, range(3), meta={"x": "int64"}))
        source.profiles(["x"])
    assert seen == [2, 2, 2] and len(Callback.active) == 2
