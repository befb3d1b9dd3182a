"""Interactions. Expected events come from statsmodels, and the truth from what was planted."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import chi2, norm

import phik_widgets as pw


def book(rng, n, van_in_city=1.0):
    """The young drive sports cars, vans avoid the city, and the rate has a step at 30."""
    age, area = rng.integers(18, 80, n), rng.choice(["city", "town", "country"], n)
    car = np.where(rng.random(n) < np.where(age <= 30, 0.5, 0.1), "sports", "family")
    car = np.where(rng.random(n) < np.where(area == "city", 0.1, 0.3), "van", car)
    rate = (
        0.4
        * 2.0 ** (age <= 30)
        * 1.4 ** (car == "sports")
        * van_in_city ** ((car == "van") & (area == "city"))
    )
    years = rng.uniform(0.1, 1, n)
    return pd.DataFrame(
        {"age": age, "car": car, "area": area, "years": years, "claims": rng.poisson(rate * years)}
    )


def test_insurance_has_none_and_its_expected_claims_are_those_of_a_glm(real):
    frame = real("MASS", "Insurance")
    found = pw.interactions(frame, "Claims", exposure="Holders")
    assert found.columns.tolist() == ["x", "y", "z", "q", "x_level", "y_level", "actual", "expected"]
    assert len(found) == 3 and found.z.max() < 1
    glm = smf.glm(
        "Claims ~ C(District) + Group + Age", frame, family=sm.families.Poisson(), exposure=frame.Holders
    )
    fitted = glm.fit().fittedvalues
    for pair in found.itertuples():
        cell = (frame[pair.x].astype(str) == pair.x_level) & (frame[pair.y] == pair.y_level)
        assert (pair.actual, pair.expected) == pytest.approx(
            (frame.Claims[cell].sum(), fitted[cell].sum()), 1e-3
        )


def test_sex_and_class_come_first_on_the_titanic(real):
    first = pw.interactions(real("carData", "TitanicSurvival"), "survived").iloc[0]
    assert (first.x, first.y) == ("sex", "passengerClass") and 6 < first.z < 8


def test_z_is_close_to_that_of_the_likelihood_ratio(rng):
    frame = book(rng, 20_000, 1.3).drop(columns="age")
    fits = [
        smf.glm(f"claims ~ car {sign} area", frame, family=sm.families.Poisson(), exposure=frame.years).fit()
        for sign in "+*"
    ]
    wanted = norm.isf(chi2.sf((fits[0].deviance - fits[1].deviance) / (fits[1].pearson_chi2 / len(frame)), 4))
    assert pw.interactions(frame, "claims", exposure="years").z[0] == pytest.approx(wanted, abs=0.3)


def test_a_planted_doubling_is_an_excess_and_the_mix_of_the_book_is_nothing(rng):
    frame = book(rng, 60_000, 2)
    found = pw.interactions(frame, "claims", exposure="years", bins={"age": [17, 30, 45, 60, 80]})
    assert found.loc[found.z > 3, ["x_level", "y_level"]].to_numpy().tolist() == [["van", "city"]]
    assert 1.4 < found.actual[0] / found.expected[0] < 2
    classes = (
        frame.groupby(["car", "area", frame.age // 10], as_index=True)[["years", "claims"]]
        .sum()
        .reset_index()
    )
    first = pw.interactions(classes, "claims", exposure="years").iloc[0]
    assert (first.x_level, first.y_level) == ("van", "city") and first.z > 3


@pytest.mark.slow
@pytest.mark.parametrize("subject", [None, "who"])
@pytest.mark.slow
def test_false_alarms_under_overdispersion_and_subjects(rng, subject):
    z = []
    for _ in range(100):
        frame = book(rng, 600).loc[np.arange(3000) // 5] if subject else book(rng, 3000)
        frailty = rng.gamma(1, 1, 3000)[frame.index]
        frame["claims"] = rng.poisson(frailty * frame.years * 2.0 ** (frame.age <= 30))
        frame = frame.assign(who=frame.index) if subject else frame
        z += pw.interactions(frame, "claims", exposure="years", subject=subject).z.tolist()
    assert 0.02 <= np.mean(np.array(z) > norm.isf(0.05)) <= 0.08


def test_a_number_is_told_in_medians(rng):
    frame = pd.DataFrame({"a": rng.choice([*"pqr"], 4000), "b": rng.choice([*"xyz"], 4000)})
    cell = (frame.a == "q") & (frame.b == "z")
    frame["pay"] = rng.lognormal(7 + 0.5 * (frame.a == "p") - 0.6 * cell, 0.5)
    first = pw.interactions(frame, "pay").iloc[0]
    assert (first.x_level, first.y_level, first.actual) == ("q", "z", frame.pay[cell].median())
    assert first.actual < 0.85 * first.expected < np.exp(7)


def test_a_wide_table_pairs_the_columns_that_matter_and_says_so(rng):
    frame = pd.DataFrame(rng.random((3000, 30)) < 0.5).add_prefix("c")
    found = pw.interactions(frame.assign(y=rng.random(3000) < 0.1 + 0.4 * (frame.c28 & frame.c29)), "y")
    assert len(found) == 190 and (found.x[0], found.y[0]) == ("c28", "c29")
    assert "Of 30 columns, the 20 most related to the target were paired." in found.attrs["notes"]


def test_pairs_without_a_test(rng):
    frame = pd.DataFrame({"a": rng.integers(0, 40, 5000), "b": rng.integers(0, 40, 5000)}).astype(str)
    frame = frame.assign(c=rng.random(5000) < 0.5, y=rng.random(5000) < 0.3).assign(same=lambda rows: ~rows.c)
    with pytest.warns(pw.PhikWarning, match="No test for 1 pair. a × b has over 640 cells"):
        found = pw.interactions(frame, "y")
    assert found.z.isna().tolist() == [False] * 4 + [True] and found.y.iloc[-1] == "same"
    assert pw.interactions(frame[["c", "y"]], "y").shape == (0, 8)


def test_the_terms_are_the_needed_cells_of_any_rows(rng):
    frame, later = book(rng, 40_000, 2), book(rng, 300).drop(columns=["claims", "years"])
    rows = pw.interaction_terms(frame, "claims", exposure="years", apply_to=later)
    wanted = ((later.car == "van") & (later.area == "city")).astype(float)
    pd.testing.assert_frame_equal(rows, later.assign(**{"car = van × area = city": wanted}))
    named = pw.interaction_terms(frame, "claims", [("area", "car"), ("age", "area")], exposure="years")
    assert named.columns[5:].tolist() == ["area = city × car = van"]
    with pytest.raises(pw.SettingError, match="pairs names the target"):
        pw.interaction_terms(frame, "claims", [("area", "claims")])
    with pytest.raises(pw.DataError, match="Duplicate column names"):
        pw.interaction_terms(frame, "claims", exposure="years", apply_to=rows)
