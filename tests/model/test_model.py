import gc
import subprocess
import sys
import threading
import weakref
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import pytest
import traitlets

import phik_widgets as pw
from phik_widgets.analysis.pairs import statistics
from phik_widgets.analysis.pairs import store as pairs
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.model.live import live_of


class Gate:
    """Holds the worker inside a function until it is opened."""

    def __init__(self, monkeypatch, owner, name, when=lambda *_: True):
        self.reached, self.opened, self.calls = threading.Event(), threading.Event(), 0
        original = getattr(owner, name)

        def held(*arguments):
            self.calls += 1
            if when(*arguments):
                self.reached.set()
                assert self.opened.wait(30)
            return original(*arguments)

        monkeypatch.setattr(owner, name, held)


def work_of(model, **changes):
    work = live_of(model).opened.caches(live_of(model).state.request.settings).store.work
    before = work.copy()
    model.update(**changes)
    model.wait()
    return work["counted"] - before["counted"], work["GTest"] - before["GTest"]


def test_every_setting_is_a_trait_with_its_default(model):
    assert {name: getattr(model, name) for name in DECLARATIONS} == {
        n: f.default for n, f in DECLARATIONS.items()
    }
    assert set(DECLARATIONS) <= set(model.trait_names())


def test_results_are_those_of_the_plain_functions(model, cars):
    settings = {"bins": {"mileage": 6}, "noise_c": 1.0, "sampling": "rows", "CI_method": "exact_poisson"}
    model.update(**settings, pair=("area", "driver_age"))
    model.wait()
    pd.testing.assert_frame_equal(model.phik, pw.phik_matrix(cars, **settings))
    pd.testing.assert_frame_equal(model.significance, pw.significance_matrix(cars, **settings))
    pd.testing.assert_series_equal(model.global_phik, pw.global_phik(cars, **settings))
    pd.testing.assert_frame_equal(
        model.contingency.z, pw.contingency(cars, "area", "driver_age", **settings).z
    )


def test_it_opens_on_the_strongest_pair_that_is_significant(cars):
    lucky = pd.Series(["a", "a", "b", "b"]).reindex(cars.index)
    with pw.PhikModel(cars.assign(u=lucky, v=lucky)[["u", "v", "car_color", "area"]]) as model:
        assert model.wait().phik.loc["u", "v"] == 1
        assert model.pair == ("car_color", "area")


def test_results_are_read_only_and_can_be_observed_and_linked(model):
    class Other(traitlets.HasTraits):
        value, c = traitlets.Any(), traitlets.Float()

    other, seen = Other(), []
    traitlets.dlink((model, "phik"), (other, "value"))
    traitlets.link((model, "noise_c"), (other, "c"))
    model.observe(lambda change: seen.append((change.name, change.new)), ["busy", "noise_c"])
    other.c = 2.0
    assert model.wait().phik is other.value
    assert seen == [("busy", True), ("noise_c", 2.0), ("busy", False)]
    with pytest.raises(traitlets.TraitError, match="read-only"):
        model.phik = None
    with model.hold_trait_notifications():
        model.bins, model.seed = 4, 1
    assert model.wait().contingency.observed.shape == (4, 6)


@pytest.mark.parametrize(
    "changes",
    [
        {"bins": 0},
        {"sampling": "x"},
        {"pair": ("area", "area")},
        {"pair": ("area", "nope")},
        {"columns": ["area"]},
        {"order": "x"},
        {"selected_cell": ("a", "b")},
    ],
)
def test_a_bad_value_changes_nothing(model, changes):
    before = live_of(model).state
    with pytest.raises(traitlets.TraitError, match=next(iter(changes))) as caught:
        model.update(seed=0 if "selected_cell" in changes else 5, **changes)
    assert isinstance(caught.value, pw.SettingError) and live_of(model).state is before


def test_a_misspelt_setting(model, cars):
    with pytest.raises(TypeError, match="Did you mean 'bins'"):
        model.binz = 3
    with pytest.raises(TypeError, match="Did you mean 'z_threshold'"):
        pw.PhikModel(cars, threshold=3)


def test_each_change_does_only_the_work_it_must(model):
    assert work_of(model, z_threshold=5) == (0, 0)
    assert work_of(model, noise_c=2) == (0, 0)
    assert work_of(model, pair=("area", "mileage"), order="cluster") == (0, 0)
    assert work_of(model, sampling="multinomial") == (0, 15)
    assert work_of(model, bins={"mileage": 7}) == (4, 5)
    assert work_of(model, dropna=False)[0] == 0
    assert work_of(model, bins=10, dropna=True) == (0, 0)


def test_c_and_the_threshold_touch_no_rows(model, monkeypatch):
    for owner, name in ((MemorySource, "count_pairs"), (MemorySource, "quantiles")):
        monkeypatch.setattr(owner, name, None)
    before = model.phik.loc["area", "car_color"]
    model.update(noise_c=3, z_threshold=1)
    assert model.wait().phik.loc["area", "car_color"] < before


def test_the_newest_settings_win_without_a_backlog(model, cars, monkeypatch):
    gate, shapes = Gate(monkeypatch, pairs.PairStore, "count"), []
    model.observe(lambda change: shapes.append(change.new.observed.shape), "contingency")
    model.bins = 3
    assert gate.reached.wait(30) and model.busy and model.stale
    for bins in (4, 5, 6, 7):
        model.bins = bins
    with pytest.raises(TimeoutError):
        model.wait(0.01)
    gate.opened.set()
    pd.testing.assert_frame_equal(model.wait().phik, pw.phik_matrix(cars, bins=7))
    assert set(shapes) == {(7, 6)} and not model.stale
    assert gate.calls == 3  # the held job, the last one, and the plain function


def test_phik_and_the_open_pair_come_before_slow_significance_which_can_be_cancelled(model, monkeypatch):
    monkeypatch.setattr("phik_widgets.model.job._PATIENCE", -1)
    gate = Gate(monkeypatch, statistics, "significance_of_batch", when=lambda batch, *_: len(batch.n) > 1)
    model.bins = 5
    assert gate.reached.wait(30)
    assert model.busy and not model.stale and model.contingency.observed.shape == (5, 6)
    assert (
        np.isnan(model.significance.loc["area", "mileage"])
        and model.significance.loc["mileage", "car_size"] > 9
    )
    model.cancel()
    gate.opened.set()
    with pytest.raises(CancelledError):
        model.wait()
    model.refresh()
    assert model.wait().significance.notna().all(axis=None)


def test_a_failure_keeps_the_last_results_and_the_next_change_recovers(model):
    good = model.phik
    model.weights = "driver_age"
    with pytest.raises(pw.DataError, match="fractional"):
        model.wait()
    assert model.phik is good and model.stale and not model.busy and "driver_age" in str(model.error)
    model.weights = None
    assert model.wait().error is None and not model.stale


def test_a_failing_observer_does_not_stop_the_work(model, caplog):
    model.observe(lambda _: model.wait(), "phik")
    model.bins = 4
    assert model.wait().contingency.observed.shape == (4, 6)
    assert "would wait for itself" in caplog.text


def test_changes_from_many_threads(model, cars):
    threads = [
        threading.Thread(target=lambda n=n, v=v: [setattr(model, n, x) for x in v])
        for n, v in (("bins", range(30, 5, -1)), ("seed", range(25)), ("noise_c", [1, 2] * 12))
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    pd.testing.assert_frame_equal(model.wait().phik, pw.phik_matrix(cars, bins=6, noise_c=2))


def test_selected_rows_are_the_cells_records_until_its_bins_change(model, cars):
    assert model.selected_rows.empty and list(model.selected_rows) == list(cars)
    model.bins = {"mileage": [0, 50_000, 200_000]}
    model.selected_cell = (model.wait().contingency.observed.index[0], "XS")
    model.noise_c = 1
    pd.testing.assert_frame_equal(
        model.wait().selected_rows, cars.query("mileage <= 50_000 and car_size == 'XS'")
    )
    model.bins = 3
    assert model.wait().selected_cell is None and model.selected_rows.empty


def test_set_aside_columns_are_left_out_with_a_note(cars):
    with pw.PhikModel(cars.assign(one=1)) as model:
        assert list(model.wait().phik) == list(cars)
        assert model.notes == ('"one" set aside: every value is the same.',)
        with pytest.raises(pw.SettingError, match="set aside"):
            model.pair = ("one", "area")
        model.columns = ["area", "car_color"]
        assert model.wait().pair == ("car_color", "area")


def test_clustering_puts_related_columns_side_by_side(model):
    model.order = "cluster"
    results = live_of(model.wait()).state.results
    place = {results.columns[position]: index for index, position in enumerate(results.order)}
    assert abs(place["area"] - place["car_color"]) == abs(place["mileage"] - place["car_size"]) == 1


def test_closing_frees_the_worker_and_the_caches(cars):
    threads = set(threading.enumerate())
    model = pw.PhikModel(cars, method="monte_carlo", n_simulations=1_000_000)
    opened = weakref.ref(live_of(model).opened)
    model.close()
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()
    gc.collect()
    assert opened() is None
    with pytest.raises(RuntimeError, match="closed"):
        model.bins = 3


LONG_DRAG = """
import gc
import phik_widgets as pw

model = pw.PhikModel(pw.datasets.car_insurance()[["mileage", "car_size"]].head(300), method="asymptotic")

def objects_after(steps):
    for step in steps:
        model.bins = [0, 50_000 + step, 200_000]
        model.wait()
    gc.collect()
    return len(gc.get_objects())

settled = objects_after(range(300))
print(objects_after(range(300, 400)) - settled)
"""


@pytest.mark.slow
def test_a_long_drag_holds_no_more_than_a_short_one():
    # A process of its own, or the count would take in other tests' threads, such as the Dask cluster's.
    assert int(subprocess.check_output([sys.executable, "-c", LONG_DRAG])) < 100
