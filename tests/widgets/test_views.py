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


def test_closing_one_view_leaves_a_shared_model_and_the_other_views(model):
    first, second = pw.CorrelationHeatmap(model), pw.CorrelationHeatmap(model)
    first.close()
    before = str([mark.get_state() for mark in second.figure.marks])
    model.bins = 4
    model.wait()
    assert str([mark.get_state() for mark in second.figure.marks]) != before
    second.close()


@pytest.mark.slow
def test_a_thousand_changes_make_no_widgets(explorer):
    controls, tabs = explorer.controls._inputs, ["phik", "significance", "global", "findings"]
    explorer.controls._toggle_panel("More")
    for explorer.tab in tabs:
        explorer.model.wait()
    before = open_widgets()
    for step in range(1000):
        changes = [("bins", 3 + step % 20), ("noise_c", step % 47 / 10), ("z_threshold", step % 83 / 10)]
        name, value = changes[step % 3]
        controls[name].value = value
        if step % 100 == 0:
            explorer.tab = tabs[step // 100 % 4]
            explorer.model.wait()
    assert explorer.model.wait().bins == 3 + 999 % 20
    assert open_widgets() == before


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
    assert "decimal comma" in str(explorer._notes.state)
    explorer.close()
