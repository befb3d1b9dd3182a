"""The controls, worked through the messages that the browser sends."""

import pandas as pd
import pytest

import phik_widgets as pw


@pytest.fixture
def controls(model):
    made = pw.Controls(model)
    yield made
    made.close()


def more_of(controls):
    controls._questions.controls["More"].act(None)
    return controls._panels["More"]


def choose(picker, label):
    picker.act([option.label for option in picker.options].index(label))


def test_controls_follow_the_model_even_past_their_range(controls):
    controls.model.update(bins=120, noise_c=7.5, sampling="rows", z_threshold=12)
    assert [control.value for control in controls._inputs.values()] == [120, 7.5, "rows", 12]


def test_the_bins_control_keeps_edges_placed_by_hand(controls):
    controls.model.bins = {"mileage": [0, 1e5, 2e5]}
    controls._inputs["bins"].value = 4
    assert controls.model.bins == {"mileage": [0, 1e5, 2e5], "driver_age": 4}


def test_auto_bins_go_on_and_off_and_yield_to_the_slider(controls):
    def press():
        controls._auto.controls["auto"].act(None)
        return controls.model.bins

    controls._inputs["bins"].value = 7
    assert [press(), press(), press()] == ["auto", 7, "auto"]
    controls._inputs["bins"].value = 8
    assert controls.model.bins == 8 and not controls._auto.controls["auto"].pressed


def test_a_slider_gets_only_values_that_the_browser_would_not_change(controls, model, monkeypatch):
    sliders, sent = controls._inputs, []
    monkeypatch.setattr(sliders["bins"], "_send", lambda message, buffers: sent.append(message["state"]))
    model.update(bins=80, z_threshold=1.645, noise_c=7.33)
    assert sent == [{"max": 80}, {"value": 80}]
    assert (sliders["z_threshold"].value, sliders["noise_c"].value) == (1.6, 7.3)
    sliders["noise_c"].set_state({"value": 7.300000000000001})
    assert (model.z_threshold, model.noise_c) == (1.645, 7.33)
    assert "1.645" in str(controls._measure.state)


def test_a_late_echo_does_not_overwrite_a_value_from_code(controls, model):
    slider = controls._inputs["z_threshold"]
    model.z_threshold = 6.6
    model.z_threshold = 2
    slider.set_state({"value": 6.600000000000001})
    assert model.z_threshold == slider.value == 2
    slider.set_state({"value": 6.600000000000001})
    assert model.z_threshold == 6.6


def test_the_pickers_set_the_target_the_groups_and_the_measure(controls, model):
    bar = controls._questions
    for picker, label in {"Target": "area", "Split by": "car_size", "Measure": "matched φ"}.items():
        choose((bar.controls | controls._measure.controls)[picker], label)
    assert (model.target, model.by, model.measure) == ("area", "car_size", "matched_phi")
    assert "area" not in [option.label for option in bar.controls["Split by"].options]
    choose(bar.controls["Target"], "(none)")
    assert model.target is None


@pytest.mark.parametrize("given", [{}, {"bins": 10}, {"measure": "phik"}, {"quantile": True}])
@pytest.mark.parametrize(("picker", "keyword"), [("Target", "target"), ("Split by", "by")])
def test_a_picker_equals_its_keyword_and_is_undone_in_one_step(cars, given, picker, keyword):
    controls = pw.Controls(cars, **given)
    before = controls._live.state.request.settings
    with pw.PhikModel(cars, **given, **{keyword: "area"}) as by_keyword:
        for _ in range(2):
            controls.model.wait()
            choose(controls._questions.controls[picker], "area")
            assert controls._live.state.request.settings == by_keyword._live.state.request.settings
            controls._live.undo()
            assert controls._live.state.request.settings == before
            assert getattr(controls.model, keyword) is None
    controls.close()


def test_a_pick_keeps_what_a_control_has_set_and_the_trait_changes_no_default(cars):
    picked, assigned = pw.Controls(cars), pw.PhikModel(cars)
    picked._inputs["bins"].value = 4
    picked.model.wait()
    choose(picked._questions.controls["Target"], "area")
    assigned.target = "area"
    assert (picked.model.bins, picked.model.measure) == (4, "matched_phi")
    assert (assigned.bins, assigned.measure) == (10, "phik")
    picked.close()
    assigned.close()


def test_a_choice_made_while_the_options_change_picks_the_column_that_was_seen(controls, model):
    model.by = "car_color"
    seen = [option.label for option in controls._questions.controls["Target"].options]
    model.by = None
    controls._questions.controls["Target"].act([seen.index("area"), "area"])
    assert model.target == "area"


def test_column_controls(controls, model):
    more = more_of(controls)
    more._columns.controls["use 'car_color'"].act(False)
    choose(more._columns.controls["kind 'driver_age'"], "categorical")
    more._options.controls["Keep missing values"].act(True)
    choose(more._options.controls["Order"], "by clustering")
    assert model.columns == ["driver_age", "area", "mileage", "car_size"]
    assert (model.interval_cols, model.dropna, model.order) == (["mileage"], False, "cluster")
    more._columns.controls["Pair only"].act(None)
    more._columns.controls["use 'mileage'"].act(False)
    assert model.columns == ["mileage", "car_size"] and "at least two" in str(more._options.state)
    more._columns.controls["Search columns"].act("CAR")
    assert [key for key in more._columns.controls if "use" in key] == ["use 'car_color'", "use 'car_size'"]


def test_a_columns_own_settings_are_typed_shown_and_cleared():
    frame = pd.DataFrame({"age": [20, 30, 40, -999] * 9, "code": ["99", "a, b", "c", "d"] * 9})
    controls = pw.Controls(frame, level_order={"code": ["d", "c"]})
    model, columns = controls.model.wait(), more_of(controls)._columns
    columns.controls["missing 'age'"].act("-999, 0.5")
    columns.controls["missing 'code'"].act('99, "a, b"')
    columns.controls["blanks 'age'"].act(True)
    columns.controls["level_order 'code'"].act(None)
    assert model.missing_values == {"age": [-999, 0.5], "code": ["99", "a, b"]}
    assert (model.dropna, model.level_order) == ({"age": False}, None)
    assert columns.controls["missing 'code'"].value == '99, "a, b"' and columns.controls["blanks 'age'"].value
    for name in frame:
        columns.controls[f"missing {name!r}"].act("")
    assert model.missing_values is None
    controls.close()
