import gc
import threading

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw

VIEWS = [
    "CorrelationHeatmap",
    "SignificanceHeatmap",
    "GlobalCorrelations",
    "ContingencyTable",
    "BinEditor",
    "Controls",
    "Findings",
    "Explorer",
]


def open_widgets():
    return len(ipywidgets.Widget.get_manager_state()["state"])


@pytest.fixture
def explorer(model):
    made = pw.explore(model)
    yield made
    made.close()


def numbers(view):
    return [text for text in view._plot._numbers.text.tolist() if text != "•"]


@pytest.mark.parametrize("name", VIEWS)
def test_each_view_takes_a_frame_and_closing_frees_everything(cars, name, caplog):
    widgets, threads = open_widgets(), set(threading.enumerate())
    view = getattr(pw, name)(cars, bins=6)
    assert view.model.wait().bins == 6 and open_widgets() > widgets
    view.close()
    assert open_widgets() == widgets and not caplog.records
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()
    with pytest.raises(RuntimeError, match="closed"):
        view.model.bins = 5


def test_closing_one_view_leaves_a_shared_model_and_the_other_views(model, cars):
    first, second = pw.CorrelationHeatmap(model), pw.CorrelationHeatmap(model)
    first.close()
    model.bins = 4
    model.wait()
    phik = pw.phik_matrix(cars, bins=4).to_numpy()
    assert numbers(second) == [f"{value:.2f}" for value in phik[~np.eye(5, dtype=bool)]]
    second.close()


def test_a_thousand_changes_make_no_widgets(explorer):
    controls = explorer.controls._inputs
    explorer.controls._more_button.value = True
    gc.collect()
    before = open_widgets()
    for step in range(1000):
        name, value = [("bins", 3 + step % 40), ("noise_c", step % 47 / 10), ("z_threshold", step % 83 / 10)][
            step % 3
        ]
        controls[name].value = value
        if step % 50 == 0:
            explorer.tab = ["phik", "significance", "global", "findings"][step // 50 % 4]
            explorer.model.wait()
    assert explorer.model.wait().bins == 3 + 999 % 40
    assert open_widgets() == before


def test_controls_follow_the_model_even_past_their_range(explorer):
    explorer.model.update(bins=120, noise_c=7.5, sampling="rows", z_threshold=12)
    assert [control.value for control in explorer.controls._inputs.values()] == [120, 7.5, "rows", 12]


def test_the_bins_control_keeps_edges_placed_by_hand(explorer):
    explorer.model.bins = {"mileage": [0, 1e5, 2e5]}
    explorer.controls._inputs["bins"].value = 4
    assert explorer.model.bins == {"mileage": [0, 1e5, 2e5], "driver_age": 4}


def test_the_threshold_fades_pairs_and_marks_cells(explorer, cars):
    explorer.model.z_threshold = 15
    explorer.model.wait()
    faded = explorer.correlation_heatmap._plot._shown[0].muted
    np.testing.assert_array_equal(faded, pw.significance_matrix(cars) < 15)
    outliers = (pw.contingency(cars, "mileage", "car_size").z.abs() >= 15).to_numpy().sum()
    assert explorer.contingency_table._plot._numbers.text.tolist().count("•") == outliers > 0


def test_table_modes_pickers_and_selection(explorer, cars):
    table = explorer.contingency_table
    table._pickers[0].value, table._pickers[1].value = 2, 0
    table.mode = "observed"
    explorer.model.wait()
    assert numbers(table) == [
        str(count) for count in pd.crosstab(cars.area, cars.car_color).to_numpy().ravel()
    ]
    table._plot._click(3, 0)
    pd.testing.assert_frame_equal(
        explorer.model.selected_rows, cars.query("area == 'suburbs' and car_color == 'black'")
    )
    table._pickers[0].value = 0
    assert explorer.model.pair == ("car_color", "area") and explorer.model.selected_cell is None


def test_column_controls(explorer):
    explorer.controls._more_button.value = True
    more, model = explorer.controls._more, explorer.model
    more._change_column({"type": "include", "index": 0, "value": False})
    more._change_column({"type": "kind", "index": 1, "value": False})
    more._inputs["dropna"].value, more._inputs["order"].value = True, "cluster"
    assert model.columns == ["driver_age", "area", "mileage", "car_size"]
    assert (model.interval_cols, model.dropna, model.order) == (["mileage"], False, "cluster")
    more._change_column({"type": "all", "value": False})
    more._change_column({"type": "include", "index": 3, "value": False})
    assert model.columns == ["mileage", "car_size"] and "at least two" in more._refusal.value


def test_a_failure_shows_in_the_widget_which_stays_usable(explorer):
    before = numbers(explorer.correlation_heatmap)
    explorer.model.weights = "area"
    with pytest.raises(pw.DataError):
        explorer.model.wait()
    assert "is not numeric" in explorer._status._message.value and explorer._frame.state["stale"]
    assert numbers(explorer.correlation_heatmap) == before
    explorer.model.weights = None
    explorer.model.wait()
    assert explorer._status._message.value == "" and not explorer._frame.state["stale"]


def test_pairs_with_no_rows_or_one_level_are_drawn(caplog):
    frame = pd.DataFrame({"a": [1, 2, None, None] * 9, "b": [None, None, 1, 2] * 9, "c": list("xxyz") * 9})
    explorer = pw.explore(frame, pair=("a", "b"))
    explorer.model.wait()
    assert "no shared rows" in explorer.contingency_table._nothing.value
    explorer.contingency_table.mode, explorer.model.pair = "observed", ("c", "a")
    explorer.model.wait()
    assert numbers(explorer.contingency_table) == ["9", "9"]
    for explorer.tab in ("significance", "global", "findings"):
        assert not caplog.records
    explorer.close()


def test_a_slider_gets_only_values_that_the_browser_would_not_change(explorer, model, monkeypatch):
    sliders, sent = explorer.controls._inputs, []
    monkeypatch.setattr(sliders["bins"], "_send", lambda message, buffers: sent.append(message["state"]))
    model.update(bins=80, z_threshold=1.645, noise_c=7.33)
    model.wait()
    assert sent == [{"max": 80}, {"value": 80}]
    assert (sliders["z_threshold"].value, sliders["noise_c"].value) == (1.6, 7.3)
    sliders["noise_c"].value = 7.300000000000001
    assert (model.z_threshold, model.noise_c) == (1.645, 7.33)
    assert "1.645" in explorer.controls._captions["z_threshold"].value


def test_only_aggregates_go_to_the_browser(rng):
    def state_size(n_rows):
        explorer = pw.explore(pd.DataFrame(rng.random((n_rows, 3))))
        explorer.model.wait()
        size = len(str(ipywidgets.Widget.get_manager_state()))
        explorer.close()
        return size

    assert state_size(200_000) - state_size(2000) < 20_000


def test_a_file_path_shows_the_readers_guesses(cars, tmp_path):
    cars.to_csv(tmp_path / "cars.csv", sep=";", decimal=",", index=False)
    explorer = pw.explore(tmp_path / "cars.csv")
    np.testing.assert_allclose(explorer.model.wait().phik, pw.phik_matrix(cars))
    assert "decimal comma" in explorer._notes.widget.value
    explorer.close()
