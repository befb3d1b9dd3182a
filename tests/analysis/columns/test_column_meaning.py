"""Codes for missing values, tick boxes, saved indexes and squeezed bins, and the remedies of their notes."""

import re

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.diagnostics import table_notes
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.memory.source import MemorySource

N = 400


def notes_of(data, word, **settings):
    run = SettingsRun(OpenTable(data), Settings().updated(settings))
    return [note for note in table_notes.notes_of(run) if word in note.text]


def as_written(text, setting):
    """The remedy as a user would copy it out of the sentence."""
    return {setting: eval(re.search(rf"{setting}=(\[.*\]|\{{.*\}}|False)", text)[1])}


def with_codes(values, codes, times=4):
    values = pd.Series(values).copy()
    if codes:
        values.iloc[: times * len(codes)] = list(codes) * times
    return pd.DataFrame({"v": values, "w": np.arange(len(values)) % 3})


def test_a_shared_code_is_named_kept_and_left_out_in_one_step(rng, tmp_path):
    clean = pd.DataFrame({"temp": rng.normal(15, 5, N), "humidity": rng.normal(55, 12, N)}).round(1)
    clean[::12] = np.nan
    clean.fillna(-999).to_csv(path := tmp_path / "air.csv", index=False)
    with pytest.warns(pw.PhikWarning, match=r'"temp", "humidity": -999 \(68 times\)'):
        assert pw.phik_matrix(path).iloc[0, 1] > 0.99
    [note] = notes_of(path, "-999")
    for changes in (note.remedies[0].changes, as_written(note.text, "missing_values")):
        pd.testing.assert_frame_equal(pw.phik_matrix(path, **changes), pw.phik_matrix(clean))
        assert not notes_of(path, "-999", **changes)


def test_a_code_among_words_is_named_and_a_number_among_numbered_labels_is_not(rng):
    clean = pd.DataFrame({name: rng.choice(["Yes", "No", "Maybe"], N) for name in ("cat", "dog")})
    clean[::5] = None
    clean["bus"] = rng.choice(["12", "7a", "99", "night"], N)
    coded = clean.fillna("99")
    [note] = notes_of(coded, "a code")
    assert note.text.startswith('"cat", "dog": 99 (160 times)')
    for changes in (note.remedies[0].changes, as_written(note.text, "missing_values")):
        pd.testing.assert_frame_equal(pw.phik_matrix(coded, **changes), pw.phik_matrix(clean))


CODED = {
    "temperature": (lambda rng: rng.normal(5, 10, N), [-200]),
    "wide and positive": (lambda rng: rng.integers(2, 1500, N), [-200]),
    "age": (lambda rng: rng.integers(18, 65, N), [99]),
    "income": (lambda rng: rng.lognormal(10, 0.5, N).round(), [999_998, 999_999]),
    "scale": (lambda rng: rng.integers(1, 6, N), [97, 98, 99]),
    "one digit": (lambda rng: rng.integers(1, 5, N), [8, 9]),
    "8 alone": (lambda rng: rng.integers(1, 6, N), [8]),
    "close to the scale": (lambda rng: rng.integers(1, 6, N), [7, 8, 9]),
    "scale from 0": (lambda rng: rng.integers(0, 5, N), [9]),
    "scale with an unused point": (lambda rng: rng.integers(2, 6, N), [9]),
    "doubled digits": (lambda rng: rng.integers(1, 6, N), [66, 77, 88, 99]),
    "before yes and no": (lambda rng: rng.integers(1, 3, N), [-1]),
    "many negative codes": (lambda rng: rng.integers(1, 6, N), [-8, -6, -5, -4, -3, -2, -1]),
    "negative codes": (lambda rng: rng.integers(1, 6, N), [-9, -8]),
    "just before a scale": (lambda rng: rng.integers(1, 6, N), [-1]),
    "both ends": (lambda rng: rng.normal(50, 9, N), [-999, 9999]),
    "single precision": (lambda rng: rng.normal(size=N).astype("f4"), [float(np.float32(-999.9))]),
    "fill value": (lambda rng: rng.normal(size=N), [9.969209968386869e36]),
    "any far value": (lambda rng: rng.normal(20, 3, N), [-273.15]),
    "date": (lambda rng: pd.date_range("2020-01-01", periods=N), [pd.Timestamp("1900-01-01")]),
}


@pytest.mark.parametrize("kind", CODED)
@pytest.mark.parametrize("bins", [10, "auto"])
def test_codes_are_found_under_any_bins(rng, kind, bins):
    values, codes = CODED[kind]
    frame = with_codes(values(rng), codes)
    [note] = notes_of(frame, "for a missing value", bins=bins)
    for changes in (note.remedies[0].changes, as_written(note.text, "missing_values")):
        assert pw.contingency(frame, "v", "w", **changes).n == N - 4 * len(codes)


REAL = {
    "spike at 0": (lambda rng: rng.normal(5000, 50, N), [0], 50),
    "cap": (lambda rng: np.minimum(rng.lognormal(6, 0.8, N).round(), 999), [], 0),
    "floor": (lambda rng: np.maximum(rng.normal(0, 80, N).round(), -99), [], 0),
    "one wild value": (lambda rng: rng.normal(size=N), [1e6], 1),
    "doses": (lambda rng: rng.choice([1, 10, 100, 1000], N), [], 0),
    "prices": (lambda rng: rng.choice([9.99, 19.99, 99.99], N), [], 0),
    "whole prices": (lambda rng: rng.choice([199, 299, 999], N), [], 0),
    "cores": (lambda rng: rng.choice([1, 2, 4, 8], N), [], 0),
    "signs": (lambda rng: rng.integers(-1, 2, N), [], 0),
    "no middle": (lambda rng: rng.choice([-3, -2, -1, 1, 2, 3], N), [], 0),
    "counts": (lambda rng: rng.poisson(0.8, N), [9], 2),
    "percent": (lambda rng: rng.integers(0, 100, N), [99], 30),
}


@pytest.mark.parametrize("kind", REAL)
def test_real_values_are_not_suspected(rng, kind):
    values, codes, times = REAL[kind]
    assert not notes_of(with_codes(values(rng), codes, times), "for a missing value")


def test_one_9_after_a_scale_is_suspected(rng):
    assert notes_of(with_codes(rng.integers(1, 5, N), [9], times=1), "9 (1 time) looks like a code")


def test_a_code_in_one_column_stays_a_value_in_another(rng):
    frame = with_codes(rng.integers(1, 6, N), [99]).assign(w=np.arange(N) % 120)
    [note] = notes_of(frame, "99", missing_values=[-1])
    assert note.remedies[0].changes == {"missing_values": {"v": [-1, 99], ...: [-1]}}
    [note] = notes_of(frame, "99")
    assert as_written(note.text, "missing_values") == {"missing_values": {"v": [99]}}


def test_tidy_columns_cost_no_further_pass(rng, monkeypatch):
    monkeypatch.delattr(MemorySource, "extremes")
    frame = pd.DataFrame({"a": rng.normal(size=N), "b": rng.integers(0, 100, N), "c": rng.integers(0, 2, N)})
    assert pw.phik_matrix(frame).attrs["notes"] == ()


@pytest.mark.parametrize(("value", "reason"), [(-999, r"such as \[-999\]"), ([[1]], "single values")])
def test_bad_missing_values_are_refused(cars, value, reason):
    with pytest.raises(pw.SettingError, match=reason):
        pw.phik_matrix(cars, missing_values=value)


@pytest.fixture
def pets(rng):
    cat = rng.random(N) < 0.4
    dog = cat ^ (rng.random(N) < 0.1)
    return pd.DataFrame(
        {
            "age": np.where(rng.random(N) < 0.1, np.nan, rng.integers(18, 80, N)),
            "cat": np.where(cat, "Cat", None),
            "dog": np.where(dog, 1, np.nan),
        }
    )


def test_tick_boxes_get_one_note_whose_remedy_counts_only_their_blanks(pets):
    frame = pets.assign(town=["a", "b"] * (N // 2))
    [note] = notes_of(frame, "set aside")
    assert note.remedies[0].changes == as_written(note.text, "dropna")
    counted = pw.phik_matrix(frame, **note.remedies[0].changes)
    assert counted.loc["cat", "dog"] == pytest.approx(
        pw.stats.phik(pd.crosstab(pets.cat.isna(), pets.dog.isna()))
    )
    assert pw.contingency(frame, "age", "cat", **note.remedies[0].changes).n == pets.age.count()


def test_the_error_for_too_few_columns_offers_to_count_the_blanks(pets):
    with pytest.raises(pw.DataError, match="two usable columns") as caught:
        pw.phik_matrix(pets)
    [remedy] = caught.value.remedies
    assert (
        remedy.changes == as_written(str(caught.value), "dropna") == {"dropna": {"cat": False, "dog": False}}
    )


def test_changing_one_column_recounts_only_its_pairs(cars):
    opened, settings = OpenTable(cars), Settings().updated({"bins": "auto"})
    work = SettingsRun(opened, settings).caches.store.work
    for name, column, value, changed in (
        ("missing_values", "area", ["hills"], 4),
        ("missing_values", "mileage", [cars.mileage.max()], 4),
        ("level_order", "area", ["hills"], 4),
        ("bins", "mileage", 3, 4),
        ("dropna", "area", False, 0),
    ):
        SettingsRun(opened, settings)
        work.clear()
        SettingsRun(opened, settings.updated({name: settings.with_column(name, column, value)}))
        assert work["counted"] == changed


def test_a_saved_row_index_is_set_aside(cars, tmp_path):
    cars.to_csv(path := tmp_path / "saved.csv")
    for data in (path, pd.read_csv(path), pd.read_csv(path).rename(columns={"Unnamed: 0": ""})):
        assert pw.phik_matrix(data).iloc[0].isna().all()
    assert pw.phik_matrix(path, interval_cols=["column 1", "mileage", "driver_age"]).iloc[0].notna().all()


SHAPES = {
    "normal": (lambda rng: rng.normal(size=50_000), False),
    "exponential": (lambda rng: rng.exponential(size=50_000), False),
    "rare flag": (lambda rng: (rng.random(2000) < 0.02) * 0.5, False),
    "zeros and an even rest": (lambda rng: (rng.random(2000) < 0.1) * rng.uniform(1, 9, 2000), False),
    "assets": (lambda rng: (rng.random(2000) < 0.6) * rng.lognormal(8, 1.2, 2000).round(), True),
    "two bins": (lambda rng: np.r_[0, 58.9, rng.normal(5.8, 1.1, 2000)], True),
    "flag with a slip": (lambda rng: np.r_[500, rng.integers(0, 2, 2000)], True),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_squeezed_bins_are_pointed_out_and_mended_for_that_column(rng, shape):
    values, is_squeezed = SHAPES[shape]
    frame = with_codes(values(rng), [])
    found = notes_of(frame, "squeeze", bins=12)
    assert len(found) == is_squeezed
    for note in found:
        assert note.remedies[0].changes == {"bins": {"v": "auto", ...: 12}}
        assert not notes_of(frame, "squeeze", **note.remedies[0].changes)


@pytest.mark.parametrize(
    ("word", "settings"),
    [
        ("Underflow", {"bins": {"driver_age": [30, 50, 200]}}),
        ("Overflow", {"bins": {"driver_age": [0, 30, 50]}}),
        ("Missing values", {"missing_values": ["hills"]}),
        ('"car_color": the', {"max_categories": 3}),
        ("bins has no effect", {"bins": {"area": [1, 2]}}),
        ("level_order has no effect", {"interval_cols": ["mileage"], "level_order": {"mileage": [1]}}),
    ],
)
def test_each_remedy_ends_its_note(cars, word, settings):
    [note] = notes_of(cars, word, **settings)
    assert note.remedies
    for remedy in note.remedies:
        assert not notes_of(cars, word, **{**settings, **remedy.changes})
