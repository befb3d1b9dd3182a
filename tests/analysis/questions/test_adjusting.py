"""`effects` and `by_level`. Expected values come from statsmodels, SciPy and pandas, or are planted."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

import phik_widgets as pw

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")


def margins(fit, frame, column, levels, **more):
    return [fit.predict(frame.assign(**{column: level}), **more).mean() for level in levels]


@pytest.fixture(scope="module")
def hmda(real):
    return real("AER", "HMDA")


@pytest.fixture
def book(rng):
    """Online policies are newer, and have 1.4 times the claims a year."""
    online, age = rng.random(20_000) < 0.4, rng.choice(["young", "middle", "old"], 20_000)
    years = np.where(online, rng.uniform(0.05, 0.6, 20_000), rng.uniform(0.4, 1, 20_000))
    rate = 0.15 * np.where(online, 1.4, 1) * np.where(age == "young", 2, 1)
    return pd.DataFrame({"online": online, "age": age, "years": years, "claims": rng.poisson(rate * years)})


def test_adjusted_shares_are_the_margins_of_a_logistic_regression(hmda):
    controls = ["phist", "single", "selfemp", "hschool"]
    frame = hmda.assign(y=(hmda.deny == "yes").astype(int))
    fit = smf.logit(f"y ~ afam + {' + '.join(controls)}", frame).fit(disp=0, cov_type="HC0")
    found = pw.by_level(hmda, "afam", "deny", adjust_for=controls)
    np.testing.assert_allclose(found.raw, frame.groupby("afam").y.mean())
    np.testing.assert_allclose(found.adjusted, margins(fit, frame, "afam", ["no", "yes"]), atol=0.002)
    interval = fit.get_margeff(dummy=True).conf_int()[0]
    np.testing.assert_allclose(found.loc["yes", ["low", "high"]], interval, atol=0.005)


def test_a_numeric_control_gives_what_a_regression_on_its_spline_gives(real):
    default = real("ISLR", "Default")
    frame = default.assign(y=(default.default == "Yes").astype(int))
    fit = smf.glm("y ~ student + bs(balance, df=5)", frame, family=sm.families.Binomial()).fit()
    found = pw.by_level(default, "student", "default", adjust_for=["balance"])
    np.testing.assert_allclose(found.adjusted, margins(fit, frame, "student", ["No", "Yes"]), atol=0.002)
    assert found.raw["Yes"] > found.raw["No"] and "reverses" in found.attrs["verdict"]


def test_with_nothing_to_adjust_for_z_is_close_to_that_of_pearsons_test(hmda):
    """The statistic is the same, and its variance is taken partly from the residuals."""
    p = stats.chi2_contingency(pd.crosstab(hmda.selfemp, hmda.deny), correction=False).pvalue
    found = pw.effects(hmda, "deny")
    assert found.z["selfemp"] == found.z_alone["selfemp"] == pytest.approx(stats.norm.isf(p), abs=0.2)


def test_an_echo_shrinks_and_a_gap_that_stays_is_told_with_its_interval(hmda):
    found = pw.effects(hmda, "deny", adjust_for=...)
    assert list(found) == ["z_alone", "z", "q"] and found.z.is_monotonic_decreasing
    assert (found.z_alone[["hirat", "mhist"]] > 3).all() and (found.z[["hirat", "mhist"]] < 2).all()
    gap = pw.by_level(hmda, "afam", "deny", adjust_for=...)
    assert 0.01 < gap.low["yes"] < 0.04 < gap.difference["yes"] < 0.06 and gap.attrs["z"] == found.z["afam"]
    assert "95% interval" in gap.attrs["verdict"] and "vanish" not in gap.attrs["verdict"]


def test_rates_are_events_over_exposure_and_the_margins_of_a_poisson_regression(book):
    assert book.groupby("online").claims.mean().is_monotonic_decreasing
    found = pw.by_level(book, "online", "claims", exposure="years", adjust_for=["age"])
    totals = book.groupby("online")[["claims", "years"]].sum()
    np.testing.assert_allclose(found.raw, totals.claims / totals.years)
    fit = smf.glm("claims ~ online + age", book, family=sm.families.Poisson(), exposure=book.years).fit()
    expected = np.array(margins(fit, book, "online", [False, True], exposure=book.years)) / book.years.mean()
    np.testing.assert_allclose(found.adjusted, expected, rtol=0.002)


def test_a_row_for_each_class_gives_the_conclusions_of_a_row_for_each_policy(book):
    book["area"] = np.arange(len(book)) % 5
    classes = book.groupby(["online", "age", "area"], as_index=False).sum()
    asked = {"target": "claims", "exposure": "years", "adjust_for": ..., "interval_cols": ["claims"]}
    short, long = (pw.effects(each, **asked) for each in (classes, book))
    assert (short.z > 3).to_dict() == (long.z > 3).to_dict() == {"age": True, "online": True, "area": False}
    np.testing.assert_allclose(*(pw.by_level(each, "online", **asked).adjusted for each in (classes, book)))


def test_a_number_is_told_in_medians(rng):
    skill = rng.normal(size=20_000)
    trained = rng.random(20_000) < expit(1.5 * skill)
    base = np.exp(6 + 0.5 * skill + 0.3 * rng.normal(size=20_000))
    frame = pd.DataFrame({"skill": np.exp(skill), "trained": trained, "wage": base * (1 + 0.2 * trained)})
    found = pw.by_level(frame, "trained", "wage", adjust_for=["skill"])
    np.testing.assert_allclose(found.raw, frame.groupby("trained").wage.median(), rtol=0.01)
    np.testing.assert_allclose(found.adjusted, np.median(base) * np.array([1, 1.2]), rtol=0.02)


def test_any_level_of_a_target_can_be_told(cars):
    found = pw.by_level(cars, "car_size", "area", level="hills")
    expected = (cars.area == "hills").groupby(cars.car_size.astype(str)).mean()
    np.testing.assert_allclose(found.raw, expected[found.index])
    with pytest.raises(pw.SettingError, match="no level of"):
        pw.effects(cars, "area", level="hils")


def test_bins_filters_blanks_and_frequencies_are_honoured(hmda):
    frame = hmda[["deny", "pirat", "phist", "single"]].assign(n=np.arange(len(hmda)) % 3 + 1)
    frame.loc[:99, "pirat"] = -1
    asked = {"column": "pirat", "target": "deny", "adjust_for": ["phist"], "bins": [0, 0.3, 0.4, 3]}
    found = pw.by_level(frame, **asked, weights="n", where={"single": "no"}, missing_values=[-1])
    rows = frame.loc[frame.index.repeat(frame.n)].query("single == 'no'").drop(columns="n")
    rows = rows.assign(pirat=rows.pirat.mask(rows.pirat < 0))
    assert (
        found.n.tolist()
        == pd.cut(rows.pirat, asked["bins"], include_lowest=True).value_counts(sort=False).tolist()
    )
    pd.testing.assert_frame_equal(found, pw.by_level(rows, **asked), rtol=1e-4)


def test_subjects_widen_the_interval_as_a_clustered_regression_does(rng):
    who = np.repeat(np.arange(150), 12)
    treated, lean = rng.random(150) < 0.5, 1.5 * rng.normal(size=150)
    frame = pd.DataFrame(
        {"who": who, "x": treated[who], "y": (rng.random(1800) < expit(lean[who])).astype(int)}
    )
    fit = smf.ols("y ~ x", frame).fit(cov_type="cluster", cov_kwds={"groups": who})
    found = pw.by_level(frame, "x", "y", subject="who")
    assert (found.high - found.low).max() == pytest.approx(2 * 1.96 * fit.bse.iloc[1], rel=0.05)


def test_survey_weights_give_weighted_shares_whatever_their_scale(hmda, rng):
    frame = hmda[["deny", "afam", "phist"]].assign(w=rng.uniform(1, 9, len(hmda)))
    asked = {"column": "afam", "target": "deny", "adjust_for": ["phist"], "survey_weights": "w"}
    found, totals = pw.by_level(frame, **asked), frame.groupby(["afam", "deny"]).w.sum().unstack()
    np.testing.assert_allclose(found.raw, totals.yes / totals.sum(axis=1))
    pd.testing.assert_frame_equal(found, pw.by_level(frame.assign(w=1000 * frame.w), **asked), rtol=1e-4)
    assert "of rows" not in found.attrs["verdict"] and "weighted" in found.attrs["verdict"]


@pytest.mark.slow
def test_echoes_of_a_skewed_curved_control_are_seldom_significant(rng):
    def z():
        score = rng.normal(size=2_000)
        signal = 0.6 * score + 0.3 * np.minimum(score**2, 4)
        echoes = pd.DataFrame(signal[:, None] + rng.normal(size=(2_000, 20)) > 0.5)
        frame = echoes.assign(income=np.exp(score), y=rng.random(2_000) < expit(signal - 1))
        return pw.effects(frame, "y", adjust_for=["income"]).drop("income")

    found = pd.concat([z() for _ in range(30)])
    assert (found.z_alone > 1.645).mean() > 0.9 and 0.03 <= (found.z > 1.645).mean() <= 0.07


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"years": lambda b: b.years.mask(b.index == 0, -1)}, "negative in 1 row"),
        ({"years": lambda b: b.years.mask(b.index == b.claims.idxmax(), 0)}, "0 in 1 row with events"),
        ({"years": "long"}, "holds no numbers"),
        ({"claims": lambda b: b.claims / 3}, "count of events"),
    ],
)
def test_impossible_exposure_is_refused(book, change, cause):
    with pytest.raises(pw.DataError, match=cause):
        pw.effects(book.assign(**change), "claims", exposure="years")


@pytest.mark.parametrize(
    ("change", "asked", "warning"),
    [
        ({"years": lambda b: b.years.mask(b.index < 7)}, {"exposure": "years"}, "leave out 7 rows"),
        ({}, {}, 'give exposure="exposure"'),
        ({"paid": lambda b: b.claims > 0}, {"adjust_for": ["paid"], "level": 0}, "all but determines"),
        (
            {"shop": lambda b: 2 * (b.index % 4) + (b.online ^ (b.index % 500 == 0))},
            {"adjust_for": ["shop"], "interval_cols": ["claims"]},
            "extrapolat",
        ),
        ({"day": lambda b: b.index}, {"adjust_for": ["age"], "time": "day"}, "not corrected for time"),
    ],
)
def test_what_could_mislead_is_warned_of(book, change, asked, warning):
    frame = book.assign(**change) if asked else book.rename(columns={"years": "exposure"})
    with pytest.warns(pw.PhikWarning, match=warning):
        pw.by_level(frame, "online", "claims", **asked)


def test_years_of_service_are_no_exposure_for_a_salary(real):
    assert "exposure" not in " ".join(pw.effects(real("carData", "Salaries"), "salary").attrs["notes"])


def test_more_terms_than_the_events_can_bear_are_warned_of(hmda):
    with pytest.warns(pw.PhikWarning, match="too many for"):
        pw.effects(hmda.head(300), "deny", adjust_for=...)


def test_suggested_bins_follow_the_rate_and_not_the_count(rng):
    age = rng.integers(18, 80, 30_000)
    years = np.where(age > 60, 1, 0.3)
    frame = pd.DataFrame(
        {"age": age, "years": years, "claims": rng.poisson(years * np.where(age <= 30, 0.5, 0.2))}
    )
    assert pw.suggest_bins(frame, "age", "claims", exposure="years") == [18, 30, 79]
    assert 60 in pw.suggest_bins(frame, "age", "claims")
