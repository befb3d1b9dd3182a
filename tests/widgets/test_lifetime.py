"""What an explorer weighs, and what running its cell again leaves behind."""

import gc
import weakref

import ipywidgets
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import phik_widgets as pw
from phik_widgets.widgets.boxes import widgets_under

CELL = "pw.explore(fresh(), method='asymptotic')"


def open_widgets():
    return len(ipywidgets.Widget.get_manager_state()["state"])


def is_whole(explorer):
    return all(widget.comm is not None for widget in [explorer, *widgets_under(explorer)])


@pytest.fixture
def shell(cars):
    """IPython itself. `fresh()` makes a table, and `frames` has a weak reference to each."""
    made = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    made.frames = []

    def fresh():
        frame = cars.head(200).copy()
        made.frames.append(weakref.ref(frame))
        return frame

    made.user_ns.update(pw=pw, ipywidgets=ipywidgets, fresh=fresh)
    made.run = lambda code, cell: made.run_cell(code, store_history=True, cell_id=cell).raise_error()
    before = set(ipywidgets.widgets.widget._instances.values())
    yield made
    for widget in set(ipywidgets.widgets.widget._instances.values()) - before:
        widget.close()
    made.reset()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("with_ids", [True, False])
def test_ten_runs_of_a_cell_hold_no_more_than_three_explorers(shell, with_ids):
    before = open_widgets()
    shell.run(CELL, "a" if with_ids else None)
    shell.last_execution_result.result.model.wait()
    one = open_widgets() - before
    for _ in range(9):
        shell.run(CELL, "a" if with_ids else None)
    assert open_widgets() - before <= (1 if with_ids else 3) * one
    gc.collect()
    models = [found for found in gc.get_objects() if type(found) is pw.PhikModel]
    assert sum(model.method == "asymptotic" for model in models) <= 3
    assert sum(frame() is not None for frame in shell.frames) <= 3


@pytest.mark.parametrize("use", ["kept[0]", "ipywidgets.VBox(kept[:1])", "kept[0].correlation_heatmap"])
def test_a_kept_explorer_sleeps_and_wakes_with_what_its_model_did_meanwhile(shell, use):
    kept = shell.user_ns["kept"] = []
    for _ in range(2):
        shell.run(f"kept.append({CELL})", "a")
    assert kept[0].comm is None and is_whole(kept[1])
    kept[0].model.bins = 4
    kept[0].model.wait()
    shell.run(use, "b")
    assert is_whole(kept[0]) and kept[0].controls._inputs["bins"].value == 4
    kept[0].controls._inputs["bins"].value = 6
    assert kept[0].model.wait().bins == 6
    shell.run("pass", "a")
    assert is_whole(kept[0]) and kept[1].comm is None


def test_a_kept_model_outlives_its_explorer(shell):
    shell.run(f"model = {CELL}.model", "a")
    shell.run("pass", "a")
    shell.user_ns["model"].bins = 3
    assert shell.user_ns["model"].wait().phik.shape == (5, 5)


def test_closing_a_sleeping_explorer_closes_its_model(shell):
    shell.run(f"kept = {CELL}", "a")
    shell.run("kept.close()", "a")
    with pytest.raises(RuntimeError, match="closed"):
        shell.user_ns["kept"].model.bins = 5
