"""What an explorer weighs, and what running its cell again leaves behind."""

import gc
import sys
from types import SimpleNamespace

import ipywidgets
import pytest

import phik_widgets as pw
from phik_widgets.widgets.boxes import widgets_under

pytestmark = pytest.mark.slow

CELL = "pw.explore(fresh(), method='asymptotic')"
WIDGET = "application/vnd.jupyter.widget-view+json"


def open_widgets():
    return len(ipywidgets.Widget.get_manager_state()["state"])


def is_whole(explorer):
    return all(widget.comm is not None for widget in [explorer, *widgets_under(explorer)])


def rerun(shell, code=CELL):
    shell.run(code, "a")
    return shell.last_execution_result.result


def test_the_still_picture_has_the_code_once_a_setting_has_changed(shell):
    explorer = rerun(shell)
    assert "<details>" not in explorer._static_output._markup()
    explorer.model.z_threshold = 5
    assert "z_threshold=5.0,\n" in explorer._static_output._markup()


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


@pytest.mark.parametrize("view", [CELL, "pw.CorrelationHeatmap(fresh())"])
def test_a_view_that_was_appended_to_an_output_lasts_until_it_is_cleared(shell, view):
    kept = shell.user_ns["kept"] = []
    shell.run("out = ipywidgets.Output()", "a")
    for _ in range(3):
        shell.run(f"kept.append({view}); out.append_display_data(kept[-1])", "b")
    assert all(map(is_whole, kept))
    out = shell.user_ns["out"]
    assert [each["data"][WIDGET]["model_id"] for each in out.outputs] == [each.model_id for each in kept]
    out.outputs = out.outputs[1:]
    shell.run("pass", "c")
    assert kept[0].comm is None and is_whole(kept[1]) and is_whole(kept[2])


def test_a_view_that_an_output_captured_lasts_though_no_browser_reports_it(shell):
    kept, out = shell.user_ns["kept"], shell.user_ns["out"] = [], ipywidgets.Output()
    for _ in range(2):
        shell.run(f"kept.append({CELL})\nwith out: display(kept[-1])", "b")
    shell.run("pass", "b")
    assert all(map(is_whole, kept))
    out.close()
    shell.run("pass", "c")
    assert [each.comm for each in kept] == [None, None]


@pytest.mark.parametrize("view", [CELL, "pw.CorrelationHeatmap(fresh())"])
def test_a_view_in_a_display_handle_lasts_until_another_takes_its_place(shell, view):
    kept = shell.user_ns["kept"] = []
    shell.run("handle = display('soon', display_id=True)", "a")
    for _ in range(2):
        shell.run(f"kept.append({view}); handle.update(kept[-1])", "b")
    shell.run("pass", "b")
    assert kept[0].comm is None and is_whole(kept[1])
    assert shell.published[-1]["update"] and kept[1].model_id in str(shell.published[-1]["data"])


def test_colab_names_its_cells_in_the_request(shell):
    kept = shell.user_ns["kept"] = []
    for cell in "abcda":
        shell.request["metadata"] = {"colab": {"cell_id": cell}}
        shell.run(f"kept.append({CELL})", None)
    assert [is_whole(each) for each in kept] == [False, True, True, True, True]


@pytest.mark.parametrize("view", [CELL, "pw.CorrelationHeatmap(fresh())", f"{CELL}.contingency_table"])
def test_in_colab_every_view_names_the_custom_widget_manager(shell, monkeypatch, view):
    output = SimpleNamespace(
        enable_custom_widget_manager=lambda: None, _widgets=SimpleNamespace(_installed_url="manager.js")
    )
    monkeypatch.setitem(sys.modules, "google.colab.output", output)
    shell.run(f"kept = {view}; display(kept)", "a")
    wanted = {WIDGET: {"colab": {"custom_widget_manager": {"url": "manager.js"}}}}
    assert shell.published[0]["metadata"] == wanted
    assert shell.user_ns["kept"]._repr_mimebundle_()[1] == wanted
