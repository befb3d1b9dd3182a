"""How often each lazy engine really reads the rows."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import phik_widgets as pw
from phik_widgets.data.frames import open_source


def table_of(n_numbers, n_texts):
    rng = np.random.default_rng(0)
    numbers = {f"x{index}": rng.normal(size=500) for index in range(n_numbers)}
    return pa.table(numbers | {f"t{index}": rng.choice(["a", "b"], 500) for index in range(n_texts)})


@pytest.mark.parametrize("table", [table_of(1, 1), table_of(7, 5)], ids=["1 pair", "66 pairs"])
def test_scans_do_not_grow_with_the_columns(metered, table):
    frame, meter = metered(table)
    pw.phik_matrix(frame, quantile=True)
    # Profiles, levels, quantiles and pairs, after any first try at keeping the values.
    assert meter.scans() == 4 + meter.engine.is_large + meter.engine.checks_its_first_scan


@pytest.mark.parametrize("name", ["polars_lazy", "duckdb"])
def test_a_table_that_fits_is_read_once(request, name, cars):
    engine, calls = request.getfixturevalue(f"{name}_engine"), []
    frame = engine.tapped(cars, lambda batch: calls.append(len(batch)) or batch)
    with pw.PhikModel(frame, quantile=True) as model:
        model.wait().bins = {"age": 3}
        assert model.wait().error is None
    assert sum(calls) == len(cars) * (1 + engine.checks_its_first_scan)


def test_opening_runs_no_query(metered, cars):
    frame, meter = metered(cars)
    assert list(open_source(frame).columns) == cars.column_names
    assert meter.scans() == 0


def test_importing_loads_no_engine():
    # pandas itself imports PyArrow when it can.
    program = (
        "import sys, pandas; before = set(sys.modules); "
        "import phik_widgets.data.frames, phik_widgets.data.lazy;"
        "loaded = {name.partition('.')[0] for name in set(sys.modules) - before};"
        "assert not loaded & {'polars', 'duckdb', 'pyspark', 'dask', 'pyarrow'}, loaded"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_polars_that_hides_failed_scans_is_refused(monkeypatch, polars_lazy_engine, cars):
    frame = polars_lazy_engine.frame(cars)
    monkeypatch.setattr("polars.__version__", "1.36.1")
    with pytest.raises(pw.DataError, match=r"Polars 1\.36\.1 .* frame\.collect\(\)"):
        pw.phik_matrix(frame)
    assert pw.phik_matrix(frame.collect()).shape == (5, 5)
