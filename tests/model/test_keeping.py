"""Saved settings and generated code."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.settings.request import KEYWORDS
from phik_widgets.model.live import live_of

VERSION_1 = Path(__file__).with_name("settings_version_1.json")
VERSION_2 = Path(__file__).with_name("settings_version_2.json")
VERSION_3 = Path(__file__).with_name("settings_version_3.json")
VERSION_4 = Path(__file__).with_name("settings_version_4.json")
STAMP = pd.Timestamp("2020-01-01")


@pytest.fixture
def awkward(rng):
    hours = pd.to_timedelta(rng.integers(0, 2000, 400), "h")
    columns = [7, "7", ("a", 1), STAMP, 2.5]
    values = [
        rng.normal(size=400),
        (STAMP + hours).tz_localize("UTC").tz_convert("Europe/Paris"),
        hours,
        STAMP + hours,
        rng.integers(1, 4, 400),
    ]
    return pd.DataFrame(dict(enumerate(values))).set_axis(pd.Index(columns, tupleize_cols=False), axis=1)


TUNED = {
    "bins": {
        7: [-np.inf, 0.1, 2**62 + 1, np.inf],
        "7": [
            pd.Timestamp(day, tz="Europe/Paris")
            for day in ("2020-01-01", "2020-02-01 12:00:00.000000001", "2020-06-01")
        ],
        ("a", 1): [pd.Timedelta(-1, "h"), pd.Timedelta(500, "h"), pd.Timedelta(90, "D")],
        STAMP: 4,
    },
    "columns": [7, "7", ("a", 1), STAMP],
    "weights": 2.5,
    "noise_c": 0.5,
    "sampling": "rows",
    "max_categories": None,
    "dropna": False,
    "pair": (STAMP, ("a", 1)),
    "order": "cluster",
}
TUNED_2 = {
    **TUNED,
    "bins": {7: [-np.inf, 0.1, np.inf], STAMP: 4, ...: "auto"},
    "columns": None,
    "weights": None,
    "measure": "matched_phi",
    "missing_values": {7: [-999, 0.5, np.inf, "n/a", True], STAMP: [STAMP], ...: [pd.Timedelta(3, "h")]},
    "level_order": {2.5: [3, 1, 2]},
    "dropna": {"7": False},
    "target": STAMP,
    "by": 2.5,
}


FILTERED = {
    "where": {
        7: [pd.Interval(-np.inf, 1.5, "both"), None],
        "7": pd.Interval(*(pd.Timestamp(day, tz="Europe/Paris") for day in ("2020-01-05", "2020-06-01"))),
        STAMP: pd.Interval(STAMP, pd.Timestamp.max),
    },
    "where_not": [{2.5: 1, ("a", 1): pd.Interval(pd.Timedelta(0), pd.Timedelta(30, "D"))}, {STAMP: STAMP}],
}
TUNED_3 = {
    **FILTERED,
    "bins": {7: [-np.inf, 0.1, np.inf]},
    "bins_chosen_on": {7: STAMP},
    "subject": ("a", 1),
    "time": "7",
    "survey_weights": 2.5,
}


def everything(model):
    return {name: getattr(model, name) for name in KEYWORDS}


@pytest.mark.parametrize("tuned", [TUNED, TUNED_2, FILTERED, TUNED_3])
def test_settings_round_trip(awkward, tmp_path, tuned):
    with pw.PhikModel(awkward, **tuned) as first, pw.PhikModel(awkward, seed=9) as second:
        first.wait().save_settings(tmp_path / "s.json")
        second.load_settings(tmp_path / "s.json")
        assert everything(second) == everything(first)
        pd.testing.assert_frame_equal(second.wait().phik, first.phik)
    assert [path.name for path in tmp_path.iterdir()] == ["s.json"]


def test_a_version_1_file_still_opens_whole_and_clears_what_it_lacks(awkward):
    with pw.PhikModel(awkward, **TUNED_2) as model:
        model.load_settings(VERSION_1)
        assert {name: getattr(model, name) for name in TUNED} == TUNED
        assert (model.measure, model.missing_values, model.target, model.by) == ("phik", None, None, None)


@pytest.mark.parametrize(("path", "tuned"), [(VERSION_2, TUNED_2), (VERSION_3, TUNED_3)])
def test_a_later_file_still_opens_whole(awkward, path, tuned):
    with pw.PhikModel(awkward) as model:
        model.load_settings(path)
        assert {name: getattr(model, name) for name in tuned} == tuned


TUNED_4 = {
    "date_cols": {"day": "day_first"},
    "select_many": {"pets": ";"},
    "subject": ["village", "home"],
    "time": "day",
    "differences": ["income"],
    "exposure": "years",
    "target": "claims",
    "adjust_for": ["pets: cat", "income: change"],
    "level": 1,
}


def test_a_file_of_version_4_opens_whole():
    rows = np.arange(240)
    frame = pd.DataFrame(
        {"village": rows // 60, "home": rows // 12 % 5, "income": rows**2 % 97, "years": 1.0}
    )
    frame["day"] = [f"{13 + row % 12}/01/2024" for row in rows]
    frame = frame.assign(
        pets=np.array(["cat", "cat;dog", "dog", "fish;cat", "fish"])[rows % 5], claims=rows % 3
    )
    with pw.PhikModel(frame) as model:
        model.load_settings(VERSION_4)
        assert {name: getattr(model, name) for name in TUNED_4} == TUNED_4
        assert "pets: cat" in model.wait().phik


@pytest.mark.parametrize("dtype", [object, None])
def test_a_column_named_none_is_restored(cars, tmp_path, dtype):
    frame = cars.set_axis(pd.Index([None, *cars.columns[1:]], dtype=dtype), axis=1)
    with pw.PhikModel(frame) as first, pw.PhikModel(frame) as second:
        nameless = first.wait().phik.columns[0]
        first.update(pair=(nameless, "mileage"), dropna={nameless: False})
        first.wait().save_settings(tmp_path / "s.json")
        second.load_settings(tmp_path / "s.json")
        assert pd.isna(second.wait().pair[0]) and second.pair[1] == "mileage"
        np.testing.assert_array_equal(second.contingency.observed, first.contingency.observed)


def test_an_order_of_levels_that_json_lacks_is_kept(cars, tmp_path):
    frame = cars.assign(band=pd.cut(cars.driver_age, [0, 30, 50, 120]).astype(object))
    tuned = {"level_order": {"band": sorted(set(frame.band), reverse=True)}, "pair": ("band", "area")}
    with pw.PhikModel(frame, **tuned) as first, pw.PhikModel(frame) as second:
        first.save_settings(tmp_path / "s.json")
        second.load_settings(tmp_path / "s.json")
        assert list(second.wait().contingency.observed.index) == ["(50, 120]", "(30, 50]", "(0, 30]"]
    check_code(frame, **tuned)


def settings_file(**settings):
    return json.dumps({"format": "phik-widgets-settings", "version": 1, "settings": {"seed": 5, **settings}})


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "not valid JSON"),
        (settings_file()[:-9], "not valid JSON"),
        ("[1]", "not a phik-widgets settings file"),
        (settings_file().replace('"version": 1', '"version": 99'), "version is 99.*Upgrade"),
        (settings_file(binz=3), "unknown setting 'binz'"),
        (settings_file(bins=0), "bins must be"),
        (settings_file(bins={"x": 1}), "bins are damaged"),
        (settings_file(bins=[{"date": "soon"}]), "bins are damaged"),
        (settings_file(dropna={"by_column": [{"column": "area"}]}), "dropna are damaged"),
        (settings_file(where={"by_column": [{"column": "area", "where": "moon"}]}), "leaves no rows"),
        (settings_file(where_not=[{"by_column": [{"column": "area"}]}]), "where_not are damaged"),
        (settings_file(target="price"), "column 'price', which this table does not have"),
        (settings_file(columns=["area", "price"]), "column 'price', which this table does not have"),
        (settings_file(bins=[{"date": "2020-01-01"}, {"date": "2021-01-01"}]), "holds numbers"),
        (settings_file(weights="driver_age"), "fractional"),
    ],
)
def test_a_bad_or_mismatched_file_changes_nothing(model, tmp_path, content, reason):
    (tmp_path / "s.json").write_text(content)
    before = live_of(model).state
    with pytest.raises(pw.SettingError, match=f"Nothing was loaded from .*s.json.*{reason}"):
        model.load_settings(tmp_path / "s.json")
    assert live_of(model).state is before


def test_a_failed_save_leaves_the_old_file(model, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "s.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*s\.json"):
        model.save_settings(tmp_path / "s.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def check_code(frame, **settings):
    with pw.PhikModel(frame, **settings) as model:
        names = {"df": frame}
        exec(model.wait().to_code(), names)
        np.testing.assert_array_equal(names["phik"], model.phik)
        np.testing.assert_array_equal(names["significance"], model.significance)
        pd.testing.assert_frame_equal(names["table"].z, model.contingency.z)
        assert "os" not in names
    return names


def test_code_reproduces_the_numbers(awkward, cars):
    check_code(awkward, **TUNED)
    check_code(awkward, **FILTERED)
    check_code(cars)


def test_code_asks_the_same_questions(awkward, cars):
    assert {"matched_phi", "ranking", "comparison", "groups"} <= check_code(awkward, **TUNED_2).keys()
    names = check_code(cars, target="car_size", by="area", bins=10, pair=("mileage", "car_size"))
    pd.testing.assert_frame_equal(names["comparison"], pw.compare(cars, "area", "car_size", bins=10))
    assert set(names["ranking"].x) == {"car_size"}


def test_code_reads_the_file_as_the_model_did(cars, tmp_path):
    cars.to_csv(path := tmp_path / "it's.csv", index=False)
    with pw.PhikModel(path, na_values=["hills"], footer_rows=100) as model:
        names = {}
        exec(model.wait().to_code(), names)
        pd.testing.assert_frame_equal(names["phik"], model.phik)


def test_names_stay_text_in_code(hostile):
    check_code(
        hostile, columns=list(hostile), bins={hostile.columns[2]: 3}, pair=tuple(hostile.columns[[3, 0]])
    )


def test_what_is_saved_during_a_change_of_columns_loads(model, tmp_path):
    model.columns = ["area", "car_color"]
    model.save_settings(tmp_path / "s.json")
    model.columns = None
    model.load_settings(tmp_path / "s.json")
    assert model.wait().pair == ("car_color", "area")


@pytest.mark.parametrize("name", ["class", "settings", "a b"])
def test_code_needs_a_usable_frame_name(model, name):
    with pytest.raises(pw.SettingError, match="frame_name"):
        model.to_code(name)
