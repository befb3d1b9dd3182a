"""What is accepted as a frame."""

import narwhals as nw
import narwhals.stable.v2 as stable
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from parity import assert_same, evaluate

import phik_widgets as pw
from phik_widgets.data.cancelling import cancellable
from phik_widgets.data.frames import open_source


class OnlyAStream:
    def __init__(self, table):
        self._table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize("api", [nw, stable])
@pytest.mark.parametrize("engine", ["arrow", "polars", "duckdb"], indirect=True)
def test_narwhals_frames(engine, api, cars, to_pandas):
    frame = api.from_native(engine.frame(cars))
    assert_same(evaluate(frame, weights="claims"), evaluate(to_pandas(cars), weights="claims"))
    assert type(pw.cross_terms(frame, weights="claims")) is type(frame)


def test_anything_with_an_arrow_stream(cars, to_pandas, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.arrow_stream._SPOOLED_BYTES", 1000)
    for data in (OnlyAStream(cars), cars.combine_chunks().to_batches()[0]):
        assert_same(evaluate(data), evaluate(to_pandas(cars)))


def test_a_stream_outlives_a_bad_setting_but_not_a_reading(cars):
    reader = cars.to_reader()
    with pytest.raises(pw.SettingError):
        pw.phik_matrix(reader, columns=["age", "no such column"])
    assert pw.phik_matrix(reader).shape == (5, 5)
    with pytest.raises(pw.DataError, match="read before"):
        pw.phik_matrix(reader)


def test_a_cancelled_stream_loses_no_rows(cars):
    source, calls = open_source(cars.to_reader(100)), []

    def checkpoint():
        calls.append(None)
        if len(calls) == 4:
            raise InterruptedError

    with pytest.raises(InterruptedError), cancellable(checkpoint):
        source.profiles(["age"])
    assert source.profiles(["age"])[0].n_rows == len(cars)


def test_a_failed_stream_never_passes_for_a_shorter_one(cars):
    def batches():
        yield from cars.to_batches()
        raise OSError("the disk is on fire")

    source = open_source(pa.RecordBatchReader.from_batches(cars.schema, batches()))
    for _ in range(2):
        with pytest.raises(OSError, match="on fire"):
            source.profiles(["age"])


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (None, "NoneType"),
        ({"a": [1]}, "dict"),
        (np.ones((2, 2)), r"numpy\.ndarray"),
        (pa.chunked_array([[1]]), r"pyarrow\.lib\.ChunkedArray"),
        (pd.Series([1]), r"pandas\.[\w.]*Series"),
        (type("DataFrame", (), {"__module__": "other.library"})(), r"other\.library\.DataFrame"),
    ],
)
def test_what_is_refused_is_named_in_full(data, name):
    with pytest.raises(TypeError, match=rf"must be a pandas, Polars, .* not {name}\.$"):
        open_source(data)
