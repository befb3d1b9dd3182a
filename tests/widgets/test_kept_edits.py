"""Edits through reruns and restarts. A dict stands in for the browser's storage."""

import json

import pytest

from phik_widgets.widgets import keeping
from phik_widgets.widgets.explorer import keeper_of

pytestmark = pytest.mark.slow

CELL = "pw.explore(fresh(), method='asymptotic')"
EDGES = [0, 50_000, 300_000]


@pytest.fixture
def run(shell):
    def run(code=CELL, cell="a", stored=None):
        shell.run(code, cell)
        explorer = shell.last_execution_result.result
        if stored is not None:
            keeper_of(explorer)._hear({"stores": True, "records": [*stored.values()]})
        return explorer

    return run


def words(bar):
    items = [item for line in bar.state["items"] for item in line.get("items", [line])]
    return " ".join(item["text"] for item in items if "text" in item)


def offer(explorer):
    return words(keeper_of(explorer).offer)


def click(explorer, label):
    (keeper_of(explorer).offer.controls | explorer._notes.controls)[label].act(None)


def restart(explorer):
    """End the kernel, and return what the browser then holds."""
    stored = json.loads(json.dumps(keeper_of(explorer).storage.state))
    explorer.close()
    keeping._in_kernel.clear()
    return stored


def test_an_offer_lasts_through_other_edits_and_a_failed_run(run):
    run().model.update(bins={"mileage": EDGES}, pair=("area", "mileage"))
    run().model.z_threshold = 5
    with pytest.raises(NameError):
        run("oops")
    explorer = run("pw.explore(fresh(), noise_c=2)")
    model = explorer.model
    assert offer(explorer) == "Kept from earlier: Bins for mileage; Z ≥ 5." and model.bins == 10
    click(explorer, "Restore")
    assert (model.bins, model.z_threshold, model.noise_c) == ({"mileage": EDGES}, 5, 2)
    assert model.pair == ("area", "mileage") and not offer(explorer)


@pytest.mark.parametrize("answer", ["Restore", "Dismiss"])
def test_undo_brings_the_offer_back(run, answer):
    run().model.bins = {"mileage": EDGES}
    explorer = run()
    click(explorer, answer)
    assert not offer(explorer)
    explorer._live.undo()
    assert explorer.model.bins == 10 and "mileage" in offer(explorer) and "mileage" in offer(run())


def test_a_dismissed_offer_stays_away(run):
    run().model.z_threshold = 5
    click(run(), "Dismiss")
    assert not offer(run())


def test_restoring_merges_by_column_and_keeps_a_pair_that_was_opened_since(run):
    run().model.update(bins={"mileage": EDGES}, pair=("area", "mileage"))
    explorer = run("pw.explore(fresh(), bins={'driver_age': [18, 40, 90], ...: 4})")
    explorer.model.pair = ("car_color", "area")
    click(explorer, "Restore")
    assert explorer.model.bins == {"mileage": EDGES, "driver_age": [18, 40, 90], ...: 4}
    assert explorer.model.wait().pair == ("car_color", "area")


def test_nothing_is_offered_for_the_cells_own_code_a_look_around_or_another_cell(run):
    run(f"e = {CELL}; e.model.bins = 4; e").model.pair = ("area", "mileage")
    explorer = run()
    assert not offer(explorer)
    explorer.model.bins = 5
    assert not offer(run(cell="b"))


def test_what_does_not_fit_is_named_and_waits_for_its_column(run):
    run().model.update(bins={"mileage": 3, "driver_age": 4}, target="mileage")
    explorer = run("pw.explore(fresh().drop(columns='mileage'))")
    click(explorer, "Restore")
    assert (explorer.model.bins, explorer.model.target) == ({"driver_age": 4}, None)
    assert offer(explorer) == "Not applied, as they do not fit this table: Bins for mileage; Target mileage."
    explorer = run()
    click(explorer, "Restore")
    assert (explorer.model.bins, explorer.model.target) == ({"mileage": 3, "driver_age": 4}, "mileage")


@pytest.mark.parametrize("cell", ["a", "in another notebook"])
def test_the_browser_carries_edits_through_a_restart(run, cell):
    explorer = run(stored={})
    explorer.model.bins = {"mileage": EDGES}
    assert "in this browser" in words(explorer._notes)
    damaged = {"x": None, "y": {"edits": 3}, "z": {"edits": [["bins", "{", 3]]}}
    explorer = run(cell=cell, stored=restart(explorer) | damaged)
    assert explorer.model.bins == 10
    click(explorer, "Restore")
    assert explorer.model.bins == {"mileage": EDGES}


def test_forgetting_erases_names_and_values_and_can_be_taken_back(run):
    run("pw.explore(fresh().drop(columns='area'))").model.bins = {"mileage": EDGES}
    explorer = run(stored={})
    click(explorer, "Restore")
    storage = keeper_of(explorer).storage
    for label, is_kept in (("Forget them", False), ("Keep them", True), ("Forget them", False)):
        click(explorer, label)
        explorer.model.z_threshold += 1
        assert ("mileage" in json.dumps(storage.state)) == is_kept
    assert explorer.model.bins == {"mileage": EDGES} and len(storage.state) == 2
    assert not offer(run(stored=restart(explorer)))


def test_without_the_browsers_storage_the_line_says_so(run):
    explorer = run(stored={})
    explorer.model.z_threshold = 5
    keeper_of(explorer)._hear({"stores": False, "records": []})
    assert "until the kernel stops" in words(explorer._notes)
