"""Clustered samples: nested units, unequal subjects, and what is offered or warned of."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")
HOME = np.repeat(np.arange(600), 5)


def alike_within(units, n_columns=2, spread=3, seed=0):
    """Unrelated columns, whose rows are alike within each of these units."""
    rng = np.random.default_rng(seed)
    values = spread * rng.normal(size=(units.max() + 1, n_columns))[units]
    names = ["x", "y", *(f"z{place}" for place in range(2, n_columns))]
    return pd.DataFrame(values + rng.normal(size=values.shape), columns=names)


def villages(n_columns=2, **more):
    return alike_within(HOME, n_columns, **more).assign(village=HOME // 20, home=HOME % 20)


def false_alarms(frame, **settings):
    return (pw.top_pairs(frame, bins="auto", **settings).z > 1.645).mean()


def notes(frame, **settings):
    return " ".join(pw.phik_matrix(frame, **settings).attrs["notes"])


def test_households_within_villages_give_few_false_alarms_once_both_are_named():
    frame = villages(30)
    assert false_alarms(frame.drop(columns="home"), subject="village") > 0.5
    assert 0.03 <= false_alarms(frame, subject=["village", "home"]) <= 0.07


def test_numbers_that_restart_equal_numbers_that_do_not():
    frame = villages(3)
    restarting, running = (
        pw.significance_matrix(each, subject=["village", "home"]) for each in (frame, frame.assign(home=HOME))
    )
    pd.testing.assert_frame_equal(restarting, running)


def test_a_unit_that_ties_no_rows_changes_nothing():
    frame = villages(3).assign(country="one", person=range(3000))
    settings = {"columns": ["x", "y", "z2"]}
    pd.testing.assert_frame_equal(
        pw.significance_matrix(frame, subject=["country", "village", "home", "person"], **settings),
        pw.significance_matrix(frame, subject=["village", "home"], **settings),
    )


@pytest.mark.parametrize("sizes", [[800] + [12] * 100, 400 // np.arange(1, 201)], ids=["dominant", "zipf"])
def test_unequal_subjects_give_few_false_alarms(sizes):
    who = np.repeat(np.arange(len(sizes)), sizes)
    assert false_alarms(alike_within(who, 30, spread=1).assign(who=who), subject="who") <= 0.07


def test_a_dominant_subject_is_warned_of_by_the_effective_number():
    who = np.repeat(np.arange(101), [800] + [12] * 100)
    # 2,000² / (800² + 100 × 12²) is 6.1.
    assert '101 subjects of "who" differ so much in size that they count as about 6' in notes(
        alike_within(who).assign(who=who), subject="who"
    )


@pytest.mark.parametrize("more", [{}, {"survey_weights": "w"}, {"time": "w"}])
def test_one_row_for_each_subject_equals_no_subject(more):
    frame = alike_within(np.arange(40), 4).assign(who=range(40), w=np.arange(1, 41))
    found = pw.top_pairs(frame, subject="who", measure="matched_phi", **more)
    pd.testing.assert_frame_equal(
        found, pw.top_pairs(frame.drop(columns="who"), measure="matched_phi", **more)
    )
    assert "each row is its own subject" in " ".join(found.attrs["notes"])


def test_one_repeated_subject_is_nearly_no_subject():
    frame = alike_within(np.arange(40), 2).assign(who=[0, *range(39)])
    assert pw.contingency(frame, "x", "y", subject="who").effective_n == pytest.approx(40, abs=0.25)


@pytest.mark.parametrize(
    ("change", "subject", "offered"),
    [
        (lambda frame: frame, "village", ["village", "home"]),
        (lambda frame: frame, "home", ["village", "home"]),
        (lambda frame: frame.drop(columns="home").assign(k=HOME * 7), "village", ["village", "k"]),
        (lambda frame: frame.set_axis(["x", "y", "stratum", "psu"], axis=1), "psu", ["stratum", "psu"]),
    ],
)
def test_a_unit_that_was_left_out_is_offered(change, subject, offered):
    frame = change(villages()).sample(frac=1, random_state=0)
    assert f"If so, give subject={offered}." in notes(frame, subject=subject)
    assert "If so" not in notes(frame, subject=offered)


def test_a_finer_unit_is_found_in_a_long_shuffled_table():
    home = np.random.default_rng(0).permutation(np.repeat(np.arange(20_000), 3))
    frame = alike_within(home).assign(village=home // 50, household=home)
    assert "subject=['village', 'household']" in notes(frame, subject="village")


def test_a_category_or_an_idle_unit_is_not_offered():
    arm = np.arange(3000) % 3
    frame = alike_within(HOME // 20).assign(village=HOME // 20, home=HOME, arm=arm, ward=arm)
    assert "If so" not in notes(frame.assign(x=frame.x + 3 * arm), subject="village")


def test_units_in_the_wrong_order_and_missing_ones_are_warned_of():
    frame = villages().assign(home=HOME)
    assert "comes first: subject=['village', 'home']" in notes(frame, subject=["home", "village"])
    gaps = frame.assign(village=frame.village.mask(HOME < 2), home=frame.home.mask(HOME < 3))
    found = notes(gaps, subject=["village", "home"])
    assert '"village" is missing in 10 rows' in found
    assert '"home" is missing in 5 rows' in found


@pytest.mark.parametrize("settings", [{}, {"weights": "n"}, {"survey_weights": "n"}])
def test_the_open_pair_warns_of_a_finer_unit_that_is_no_column(settings):
    frame = villages().assign(n=1 + HOME % 2)
    with pytest.warns(pw.PhikWarning, match='totals by "village" vary'):
        table = pw.contingency(
            frame.drop(columns="home"), "x", "y", subject="village", bins="auto", **settings
        )
    assert any("totals by" in doubt for doubt in table.doubts)
    declared = pw.contingency(frame, "x", "y", subject=["village", "home"], bins="auto", **settings)
    assert not declared.doubts


def test_groups_that_vary_within_subjects_are_found_to_differ():
    who, rng = np.repeat(np.arange(100), 20), np.random.default_rng(0)

    def z_differs(seed, gains):
        frame = alike_within(who, spread=2, seed=seed).assign(who=who, group=rng.random(2000) < 0.5)
        frame["y"] += np.where(frame.group, *gains) * frame.x
        return pw.compare(frame, "group", subject="who").z_differs.iloc[0]

    assert np.median([z_differs(seed, (0.3, 0)) for seed in range(9)]) > 3
    assert abs(np.mean([z_differs(seed, (0.3, 0.3)) for seed in range(9)])) < 1


def test_survey_weights_are_offered_and_body_weights_are_not(real):
    survey = real("carData", "CES11")
    assert 'If so, give survey_weights="weight".' in notes(survey)
    assert "If so" not in notes(survey, survey_weights="weight")
    for table in ("datasets/ChickWeight", "Stat2Data/NCbirths", "Stat2Data/Hawks", "ISLR/Auto"):
        assert "survey_weights" not in notes(real(*table.split("/")))


def test_nested_units_with_tuple_names_survive_the_script_and_a_settings_file(tmp_path):
    frame = villages()
    frame.columns = pd.MultiIndex.from_product([["a"], frame.columns])
    for subject in (("a", "village"), [("a", "village"), ("a", "home")]):
        with pw.PhikModel(frame, subject=subject) as model, pw.PhikModel(frame) as other:
            model.save_settings(tmp_path / "settings.json")
            other.load_settings(tmp_path / "settings.json")
            exec(model.to_code(), script := {"df": frame})
            assert other.subject == script["settings"]["subject"] == subject
