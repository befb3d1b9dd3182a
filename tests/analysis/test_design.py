"""`subject`, `time` and `survey_weights`, from the plain functions to the words of a finding."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import phik_widgets as pw
from phik_widgets.analysis.questions.target import target_view
from phik_widgets.diagnostic import remedies_of

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")


@pytest.fixture(scope="module")
def survey(real):
    return real("carData", "CES11")


@pytest.fixture(scope="module")
def people():
    """Each has the same values at every visit."""
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, 400))
    frame = pd.DataFrame({"a": a, "b": 0.4 * a + b > 0, "c": np.digitize(c, [-0.5, 0.5]).astype(str)})
    return frame.assign(d=rng.normal(size=400) + c, person=range(400))


@pytest.fixture(scope="module")
def visits(people):
    return people.loc[people.index.repeat(6)].sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def walks():
    steps = np.random.default_rng(1).normal(size=(1000, 6))
    return pd.DataFrame(steps.cumsum(axis=0), columns=[*"abcdef"]).assign(
        day=pd.date_range("2020", periods=1000)
    )


@pytest.mark.parametrize(
    ("x", "y", "z_in_r"),
    [
        ("gender", "abortion", -0.12),
        ("gender", "importance", 6.15),
        ("abortion", "importance", 18.14),
        ("abortion", "urban", 2.15),
        ("education", "urban", 4.10),
    ],
)
def test_z_under_survey_weights_is_that_of_svychisq(survey, x, y, z_in_r):
    table = pw.contingency(survey, x, y, survey_weights="weight")
    assert table.significance.z == pytest.approx(z_in_r, abs=0.3, rel=0.1 * (z_in_r > 5))
    assert table.n == len(survey) == pytest.approx(table.observed.to_numpy().sum())


def test_weighted_shares_and_their_errors_are_those_of_r(survey, run_of):
    view = target_view(run_of(survey, survey_weights="weight"), "gender", "abortion", "abortion")
    assert view.shares[:, 1] == pytest.approx([0.1902, 0.1784], abs=1e-4)
    assert (view.high - view.low)[:, 1] / (2 * 1.96) == pytest.approx([0.0139, 0.0140], rel=0.04)
    assert view.sizes.tolist() == survey.gender.value_counts().sort_index().tolist()


def test_the_scale_of_survey_weights_plays_no_part(cars, rng):
    weights = rng.lognormal(size=len(cars))
    tiny, huge = (
        pw.top_pairs(cars.assign(w=weights * k), survey_weights="w", bins="auto") for k in (1e-9, 1e12)
    )
    pd.testing.assert_frame_equal(tiny, huge, rtol=1e-5)
    equal = pw.top_pairs(cars.assign(w=0.3), survey_weights="w", measure="matched_phi")
    pd.testing.assert_frame_equal(equal, pw.top_pairs(cars, measure="matched_phi"), rtol=1e-5)


def test_counts_are_of_rows_whatever_their_weights(cars, rng):
    frame = cars.mask(rng.random(cars.shape) < 0.2).assign(
        w=rng.lognormal(size=len(cars)) * (cars.index % 9 > 0)
    )
    present = frame[frame.w > 0]
    for pair in pw.top_pairs(frame, survey_weights="w").itertuples():
        assert pair.n == len(present[[pair.x, pair.y]].dropna())
    groups = pw.by_group(frame, "mileage", "driver_age", "area", survey_weights="w")
    assert (
        groups.n.to_dict() == present.dropna(subset=["mileage", "driver_age"]).area.value_counts().to_dict()
    )
    assert f"{present.area.isna().sum()} in" in " ".join(
        pw.phik_matrix(frame, survey_weights="w").attrs["notes"]
    )


def test_repeating_each_subject_changes_nothing(people, visits):
    once = people.drop(columns="person")
    for settings in ({"bins": 4}, {"bins": "auto"}):
        found = pw.top_pairs(visits, subject="person", measure="matched_phi", **settings).set_index(
            ["x", "y"]
        )
        wanted = pw.top_pairs(once, measure="matched_phi", **settings).set_index(["x", "y"]).loc[found.index]
        for name, tolerance in {
            "phik": 0.02,
            "matched_phi": 0.02,
            "low": 0.03,
            "high": 0.02,
            "z": 0.25,
        }.items():
            assert found[name].to_numpy() == pytest.approx(wanted[name].to_numpy(), abs=tolerance), name
    table = pw.contingency(visits, "b", "c", subject="person")
    assert (table.n, table.effective_n) == (2400, pytest.approx(400, abs=2))
    np.testing.assert_allclose(table.z, pw.contingency(once, "b", "c").z, atol=0.01)
    found, wanted = pw.compare(visits, "c", subject="person"), pw.compare(once, "c")
    for name in ("z_within", "z_differs"):
        assert np.sort(found[name]) == pytest.approx(np.sort(wanted[name]), abs=0.4), name


def test_frequency_weights_repeat_a_row_within_its_subject(people, visits):
    found = pw.significance_matrix(people.assign(n=6), subject="person", weights="n")
    pd.testing.assert_frame_equal(found, pw.significance_matrix(visits, subject="person"))


def test_groups_that_share_their_subjects_add_no_evidence(people):
    waves = pd.concat([people.assign(wave=str(wave)) for wave in range(5)])
    compared = pw.compare(waves, "wave", subject="person", columns=["a", "b"]).iloc[0]
    assert compared.z_within == pytest.approx(
        pw.contingency(people, "a", "b", bins="auto").significance.z, abs=0.3
    )


def test_a_few_subjects_do_not_make_duplicates():
    rng = np.random.default_rng(2)
    firms = pd.DataFrame({"firm": range(12), "size": rng.normal(size=12), "kind": rng.choice([*"abc"], 12)})
    frame = firms.loc[firms.index.repeat(40)]
    assert len(pw.redundant(frame, columns=["size", "kind"])) == 1
    assert pw.redundant(frame, subject="firm").empty


def test_random_walks_are_unrelated_and_their_changes_are_advised(walks):
    assert pw.top_pairs(walks).z.min() > 3
    with pytest.warns(pw.PhikWarning, match="little can be told from their levels") as caught:
        found = pw.top_pairs(walks.sample(frac=1, random_state=0), time="day")
    assert found.z.max() < 3
    assert any(f"differences={[*'abcdef']}" in str(each.message) for each in caught)
    assert pw.correlogram(walks, "a", "b", time="day", max_lag=3).z.max() < 3


@pytest.mark.parametrize("convert", [pd.DataFrame.copy, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("series", [{"subject": "firm"}, {"where": {"firm": "IBM"}}])
def test_differences_are_those_of_pandas_within_each_series(real, convert, series):
    firms = real("AER", "Grunfeld").astype({"firm": str})
    firms.loc[5, "invest"] = -999
    expected = firms.replace(-999, np.nan).groupby("firm")[["invest", "value"]].diff().round(9)
    expected = expected.add_suffix(": change").join(firms[["firm", "year"]])
    common = {"time": "year", "missing_values": {"invest": [-999]}, **series}
    found = pw.contingency(
        convert(firms.sample(frac=1, random_state=0).reset_index(drop=True)),
        "invest: change",
        "value: change",
        differences=["invest", "value"],
        **common,
    )
    wanted = pw.contingency(expected, "invest: change", "value: change", time="year", **series)
    pd.testing.assert_frame_equal(found.observed, wanted.observed)


def test_differences_that_cannot_be_taken_are_refused(real):
    firms = real("AER", "Grunfeld")
    for settings, cause in (
        ({"differences": ["invest"]}, "must go with time"),
        ({"differences": ["invest"], "time": "year"}, "several rows"),
        ({"differences": ["firm"], "time": "year"}, "holds no numbers"),
    ):
        with pytest.raises(ValueError, match=cause):
            pw.phik_matrix(firms, **settings)


@pytest.mark.parametrize(
    "settings", [{"subject": "who"}, {"time": "when"}, {"subject": "who", "time": "when"}]
)
def test_a_design_on_independent_rows_hardly_moves_z(cars, settings):
    frame = cars.assign(who=np.arange(len(cars)) % 100, when=np.arange(len(cars)))
    columns = list(cars.columns)
    found = pw.significance_matrix(frame, columns=columns, **settings).to_numpy()
    assert found == pytest.approx(pw.significance_matrix(cars).to_numpy(), abs=0.3, rel=0.1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0, -2.0], "go down to -2"),
        ([1.0, None], "missing or infinite in 1,000 rows"),
        ([1.0, np.inf], "missing or infinite"),
        ([0, 0], "all 0"),
        (["a", "b"], "not numbers"),
    ],
)
def test_bad_survey_weights_are_refused(cars, values, message):
    with pytest.raises(pw.DataError, match=f'"w".*{message}'):
        pw.phik_matrix(cars.assign(w=values * 1000), survey_weights="w")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subject": "area", "sampling": "rows"}, 'sampling="rows" takes the rows as independent'),
        ({"time": "mileage", "method": "monte_carlo"}, 'cannot go with time. Use method="hybrid"'),
        ({"weights": "one", "survey_weights": "mileage"}, "exclude each other"),
        ({"subject": "mileage", "time": "mileage"}, "time and subject both name"),
        ({"subject": "mileage", "survey_weights": "mileage"}, "both name"),
        ({"subject": "one"}, 'subject names "one", which has 1 value'),
        ({"time": "one"}, 'time names "one", which has 1 value'),
        ({"time": "area"}, '"area" have no order in time'),
        ({"subject": "lists"}, "nested data"),
    ],
)
def test_a_design_that_makes_no_sense_is_refused(cars, settings, message):
    with pytest.raises((pw.SettingError, pw.DataError), match=message):
        pw.phik_matrix(cars.assign(one=1, lists=[[1]] * len(cars)), **settings)


def test_rows_without_a_subject_or_a_time_stay_and_are_noted(visits):
    frame = visits.assign(
        person=visits.person.mask(np.arange(2400) < 30, -9), day=[None] * 7 + [*range(2393)]
    )
    table = pw.contingency(frame, "b", "c", subject="person", time="day", missing_values={"person": [-9]})
    notes = " ".join(table.observed.attrs["notes"])
    assert table.n == 2400
    assert '"person" is missing in 30 rows' in notes
    assert '"day" is missing in 7 rows' in notes


def test_fractional_weights_are_sent_to_the_other_setting(survey):
    with pytest.raises(pw.DataError, match='survey_weights="weight"') as refusal:
        pw.phik_matrix(survey, weights="weight")
    assert remedies_of(refusal.value)[0].changes == {"weights": None, "survey_weights": "weight"}


def offers(frame, **settings):
    return [note for note in pw.phik_matrix(frame, **settings).attrs["notes"] if "If so, give" in note]


@pytest.mark.parametrize(
    ("table", "settings", "keywords"),
    [
        ("plm/Males", {}, 'subject="nr" and time="year"'),
        ("plm/Males", {"subject": "nr"}, 'time="year"'),
        ("ggplot2/economics", {}, 'time="date"'),
        ("stevedata/mm_nhis", {"weights": "perweight"}, 'survey_weights="perweight"'),
    ],
)
def test_the_functions_name_the_design_that_a_table_suggests(real, table, settings, keywords):
    with pytest.warns(pw.PhikWarning, match=f"If so, give {keywords}."):
        pw.phik_matrix(real(*table.split("/")), **settings)


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("ggplot2/diamonds", {}),
        ("palmerpenguins/penguins", {}),
        ("modeldata/credit_data", {}),
        ("modeldata/ames", {}),
        ("datasets/crimtab", {"weights": "Freq"}),
        ("plm/Males", {"subject": "nr", "time": "year"}),
    ],
)
def test_ordinary_tables_get_no_offer(real, table, settings):
    assert not offers(real(*table.split("/")), **settings)


def test_subjects_that_repeat_only_far_down_a_long_table_are_noticed(rng):
    wave = pd.DataFrame({"customer_id": range(9000), "x": rng.normal(size=9000), "y": rng.normal(size=9000)})
    assert 'subject="customer_id"' in offers(pd.concat([wave, wave]))[0]


def test_suggested_bins_do_not_cut_out_single_subjects(visits):
    assert len(pw.suggest_bins(visits, "a", "c")) > 2
    assert len(pw.suggest_bins(visits, "a", "c", subject="person")) == 2
    assert len(pw.suggest_bins(visits, "a", "b", subject="person")) > 2


def test_nearly_equal_weights_leave_the_quantile_bins_as_they_were(people, rng):
    frame = people[["a", "d"]].assign(w=rng.uniform(1, 1.01, len(people)))
    plain, weighted = (pw.contingency(frame, "a", "d", bins="auto", survey_weights=w) for w in (None, "w"))
    np.testing.assert_allclose(weighted.observed, plain.observed, rtol=0.01)
