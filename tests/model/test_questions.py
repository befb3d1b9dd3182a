"""The model's target and groups, its choice of the open pair, and undoing."""

import inspect

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.settings.declarations import DECLARATIONS, ROBUST
from phik_widgets.data.opening import READER_OPTIONS
from phik_widgets.diagnostic import Remedy
from phik_widgets.model.live import live_of

ROBUST_REMEDY = Remedy("Use the robust settings", ROBUST)


@pytest.fixture
def misleading(rng):
    """By construction a and b share nothing but three wild rows, while c and d have ρ = 0.6."""
    frame = pd.DataFrame(rng.normal(size=(1000, 4)), columns=list("abcd"))
    frame["d"] = 0.6 * frame["c"] + 0.8 * frame["d"]
    frame.loc[:2, ["a", "b"]] = [[500, 500], [1000, 1000], [750, 750]]
    with pw.PhikModel(frame) as model:
        assert model.wait().pair == ("a", "b")
        yield model


@pytest.mark.parametrize(
    ("given", "started"),
    [
        ({}, (10, "phik")),
        ({"target": None}, (10, "phik")),
        ({"target": "area"}, ("auto", "matched_phi")),
        ({"by": "area"}, ("auto", "matched_phi")),
        ({"target": "area", "bins": 10}, (10, "matched_phi")),
        ({"target": "area", "quantile": False}, (10, "matched_phi")),
        ({"by": "area", "measure": "phik"}, ("auto", "phik")),
    ],
)
def test_a_question_starts_on_the_robust_settings_unless_told_otherwise(cars, given, started):
    with pw.PhikModel(cars, **given) as model:
        assert (model.bins, model.measure) == started


def test_a_new_target_opens_its_strongest_pair_across_and_leaves_the_settings(model):
    model.pair = ("driver_age", "mileage")
    for target, partner in (("area", "car_color"), ("mileage", "car_size")):
        model.target = target
        assert model.wait().pair == (partner, target) == (model.contingency.x, model.contingency.y)
    model.target = None
    assert (model.wait().pair, model.bins, model.measure) == (("car_size", "mileage"), 10, "phik")


def test_a_column_named_zero_can_be_the_target(cars):
    with pw.PhikModel(cars.set_axis(range(cars.shape[1]), axis=1), target=0) as model:
        assert model.wait().pair[1] == 0 and model.measure == "matched_phi"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": "aera"}, "target names 'aera'.*Did you mean 'area'"),
        ({"by": ["area", "car_size"]}, "by takes the name of a column"),
        ({"target": "area", "by": "area"}, "target and by both"),
        ({"by": "driver_age", "weights": "driver_age"}, "by and weights both"),
        ({"target": "one"}, "set aside because every value is the same"),
        ({"by": "one"}, "set aside because every value is the same"),
        ({"whole_matrix": "yes"}, "whole_matrix must be True or False"),
    ],
)
def test_a_bad_question_changes_nothing(cars, changes, message):
    with pw.PhikModel(cars.assign(one=1)) as model:
        before = live_of(model.wait()).state
        with pytest.raises(pw.SettingError, match=message):
            model.update(**changes)
        assert live_of(model).state is before


def test_the_target_is_always_analysed_and_the_groups_need_not_be(cars):
    with pw.PhikModel(cars, columns=["car_color", "mileage"], target="area", by="car_size") as model:
        assert set(model.wait().phik) == {"car_color", "mileage", "area"}
        with pytest.raises(pw.SettingError, match='leaves out the target, "area"'):
            model.columns = ["car_color", "mileage"]


def test_the_models_own_pair_gives_way_to_the_groups(model):
    model.by = "car_size"
    assert "car_size" not in model.wait().pair


def test_a_target_among_many_columns_waits_with_the_rest_of_the_matrix(rng):
    with pw.PhikModel(pd.DataFrame(rng.integers(2, size=(200, 62))), target=3) as model:
        assert model.wait().matched_phi[3].notna().all() and np.isnan(model.phik.loc[0, 1])
        model.whole_matrix = True
        assert model.wait().phik.notna().all(axis=None)


def test_the_models_own_pair_is_chosen_again_after_a_remedy_or_a_new_measure(misleading):
    live = live_of(misleading)
    live.apply(ROBUST_REMEDY)
    assert misleading.wait().pair == ("c", "d")
    live.undo()
    assert (misleading.wait().pair, misleading.bins, misleading.measure) == (("a", "b"), 10, "phik")
    misleading.quantile = True
    assert misleading.wait().pair == ("a", "b")
    misleading.measure = "matched_phi"
    assert misleading.wait().pair == ("c", "d")


@pytest.mark.parametrize("how", ["pair", "cell", "edit"])
def test_a_pair_that_the_user_chose_or_worked_on_stays(misleading, how):
    live, table = live_of(misleading), misleading.contingency.observed
    if how == "pair":
        misleading.pair = ("a", "b")
    elif how == "cell":
        misleading.selected_cell = (table.index[0], table.columns[0])
    else:
        live.apply(Remedy("Edit a", {"bins": {"a": [-5, 0, 5]}}), keep_pair=True)
    live.apply(ROBUST_REMEDY)
    assert misleading.wait().pair == ("a", "b")


def test_undo_takes_back_a_whole_drag_and_nothing_else(model):
    live = live_of(model)
    live.apply(Remedy("Keep blanks", {"dropna": False}))
    for step in range(3):
        live.apply(Remedy("Move an edge", {"bins": {"mileage": [0, 5e4 + step, 2e5]}}), continues=step > 0)
    live.apply(Remedy("Change nothing", {"dropna": False}))
    model.noise_c = 2
    assert [step.label for step in live.state.undo] == ["Keep blanks", "Move an edge"]
    live.undo()
    assert (model.bins, model.dropna, model.noise_c) == (10, False, 2)
    for _ in range(2):
        live.undo()
    assert model.dropna is True


def test_a_later_change_of_the_same_setting_is_never_undone(model):
    live = live_of(model)
    live.apply(ROBUST_REMEDY)
    model.bins = 4
    live.undo()
    assert model.bins == 4 and not live.state.undo


def test_a_path_takes_the_readers_options(tmp_path):
    (tmp_path / "days.csv").write_text("n,day\n1,01/02/2024\n2,01/03/2024\n")
    with pw.PhikModel(tmp_path / "days.csv", dayfirst=True, pair=("n", "day")) as model:
        assert "2024-03-01" in model.wait().contingency.observed.columns[-1]
        assert "dayfirst=True" in model.to_code()
        with pytest.raises(TypeError, match="Make a new model"):
            model.update(dayfirst=False)


def test_help_shows_every_keyword():
    for name in (*DECLARATIONS, *READER_OPTIONS, "target", "by", "pair", "order"):
        assert name in inspect.signature(pw.PhikModel).parameters and f"\n{name} :" in pw.PhikModel.__doc__
