import numpy as np
import pandas as pd
import pytest
from scipy import stats

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.cross_checks import CURVE_BINS, cross_checks
from phik_widgets.analysis.settings.declarations import Settings


def test_top_pairs_ranks_the_matrix_and_adjusts_p(cars):
    ranked, phik, z = pw.top_pairs(cars), pw.phik_matrix(cars), pw.significance_matrix(cars)
    assert len(ranked) == 10 and ranked.phik.is_monotonic_decreasing
    for row in ranked.itertuples():
        assert (row.phik, row.z, row.n) == pytest.approx((phik.loc[row.x, row.y], z.loc[row.x, row.y], 2000))
    p = np.sort(stats.norm.sf(ranked.z))
    by_hand = [min(p[later] * 10 / (later + 1) for later in range(rank, 10)) for rank in range(10)]
    np.testing.assert_allclose(np.sort(ranked.q), by_hand)


def test_a_target_computes_only_its_pairs(cars):
    opened = OpenTable(cars)
    SettingsRun(opened, Settings(), only=["area"])
    assert opened.caches(Settings()).store.work["counted"] == 4
    ranked = pw.top_pairs(cars, target="area")
    assert set(ranked.x) == {"area"}
    assert ranked.set_index("y").phik.to_dict() == pytest.approx(
        pw.phik_matrix(cars)["area"].drop("area").to_dict()
    )


def test_a_bad_target(cars):
    with pytest.raises(pw.SettingError, match="Did you mean 'area'"):
        pw.top_pairs(cars, target="aera")
    with pytest.raises(pw.DataError, match='"one" is set aside'):
        pw.top_pairs(cars.assign(one=1), target="one")


def test_outlier_cells_are_all_those_past_the_threshold(cars):
    cells = pw.outlier_cells(cars, target="area", z_threshold=4).query("y == 'car_color'")
    counts = pd.crosstab(cars.area, cars.car_color)
    z = pd.DataFrame(pw.stats.outliers(counts).z, counts.index, counts.columns).stack()
    assert set(zip(cells.x_level, cells.y_level, strict=True)) == set(z[z.abs() >= 4].index)
    first = cells.iloc[0]
    a = counts.loc[first.x_level, first.y_level]
    b, c = counts.loc[first.x_level].sum() - a, counts[first.y_level].sum() - a
    assert (first.observed, first.expected) == pytest.approx((a, b * c / (2000 - a - b - c)))
    assert cells.z.abs().is_monotonic_decreasing


def test_no_outliers_gives_the_same_columns(cars):
    nothing = pw.outlier_cells(cars, z_threshold=99)
    assert nothing.empty and list(nothing) == ["x", "x_level", "y", "y_level", "observed", "expected", "z"]


def test_cross_terms_are_sigma_in_the_outlier_cells_of_the_learning_rows(cars):
    learn, held_out = cars.head(1500).assign(claims=np.arange(1500) % 3), cars.tail(500).copy()
    held_out.iloc[0, 0] = "never seen"
    extended = pw.cross_terms(learn, [("area", "car_color")], apply_to=held_out, weights="claims")
    counts = pd.crosstab(learn.area, learn.car_color, learn.claims, aggfunc="sum")
    cells = pw.stats.outliers(counts)
    for kind, sign in (("excess", 1), ("deficit", -1)):
        sigma = pd.DataFrame(
            cells.expected_error * (sign * cells.z >= 3), counts.index, counts.columns
        ).stack()
        wanted = [sigma.get(key, 0) for key in zip(held_out.area, held_out.car_color, strict=True)]
        assert any(wanted)
        np.testing.assert_allclose(extended[f"area × car_color {kind}"], wanted)
    pd.testing.assert_frame_equal(extended.iloc[:, :5], held_out)


def test_cross_terms_choose_the_strongest_pairs_and_bin_new_rows_with_the_old_edges(cars):
    whole = pw.cross_terms(cars, max_pairs=1)
    assert list(whole.columns[5:]) == ["mileage × car_size excess", "mileage × car_size deficit"]
    few = cars[cars.mileage.between(50_000, 90_000)]
    pd.testing.assert_frame_equal(pw.cross_terms(cars, max_pairs=1, apply_to=few), whole.loc[few.index])


@pytest.mark.parametrize("quantile", [False, True])
def test_pair_details_against_scipy_and_fresh_binnings(rng, quantile):
    x = rng.lognormal(size=3000)
    frame = pd.DataFrame(
        {"x": x, "y": np.where(rng.random(3000) < 0.1, np.nan, np.round(x + rng.normal(size=3000)))}
    )
    details = cross_checks(SettingsRun(OpenTable(frame), Settings(quantile=quantile, noise_c=1.0)), "x", "y")
    both = frame.dropna()
    assert details.pearson == pytest.approx(stats.pearsonr(both.x, both.y).statistic)
    assert details.spearman == pytest.approx(stats.spearmanr(both.x, both.y).statistic, abs=1e-3)
    fresh = [
        pw.phik_matrix(frame, bins=bins, quantile=quantile, noise_c=1).loc["x", "y"] for bins in CURVE_BINS
    ]
    np.testing.assert_allclose(details.curve, fresh)


def test_spearman_applies_to_ordered_levels_only(cars):
    run = SettingsRun(OpenTable(cars), Settings())
    ordinal, nominal = (cross_checks(run, "mileage", other) for other in ("car_size", "area"))
    assert ordinal.spearman == pytest.approx(
        stats.spearmanr(cars.mileage, cars.car_size.cat.codes).statistic, abs=1e-3
    )
    assert np.isnan([ordinal.pearson, nominal.pearson, nominal.spearman]).all()


def test_matched_phi_of_a_frame_is_that_of_its_crosstab_and_ranks_by_the_lower_end(cars):
    ranked, matrix = pw.top_pairs(cars, measure="matched_phi"), pw.matched_phi_matrix(cars.assign(one=1))
    assert list(ranked) == [*pw.top_pairs(cars), "matched_phi", "low", "high"]
    assert ranked.low.is_monotonic_decreasing and matrix["one"].isna().all()
    alone = pw.stats.matched_phi(pd.crosstab(cars.car_color, cars.area))
    row = ranked.set_index(["x", "y"]).loc["car_color", "area"]
    assert (row.matched_phi, row.low, row.high) == pytest.approx((alone.value, alone.low, alone.high))
    assert matrix.loc["area", "car_color"] == pytest.approx(alone.value)
    assert pw.contingency(cars, "area", "car_color").matched_phi.low == pytest.approx(alone.low)


def test_a_search_keeps_the_pairs_that_have_every_word(cars):
    run = SettingsRun(OpenTable(cars), Settings())
    ranked = findings.top_pairs(run)
    assert len(findings.matching(run, ranked, "AREA")) == 4
    assert findings.matching(run, ranked, "size × mile")[["x", "y"]].to_numpy().tolist() == [
        ["mileage", "car_size"]
    ]


def test_any_run_of_settings_on_one_table_gives_what_a_fresh_table_gives(cars, rng):
    frame = cars.head(300).mask(rng.random((300, 5)) < 0.1)
    opened, names = OpenTable(frame), list(frame)
    for _ in range(25):
        changes = {
            "bins": {"mileage": int(rng.integers(3, 6)), "driver_age": int(rng.integers(3, 6))},
            "dropna": {name: bool(rng.integers(2)) for name in names},
            "columns": [name for name in names if name == "area" or name == "mileage" or rng.random() < 0.7],
        }
        settings, target = Settings().updated(changes), ["area"] if rng.random() < 0.3 else []
        used, fresh = (SettingsRun(table, settings, target) for table in (opened, OpenTable(frame)))
        np.testing.assert_allclose(used.phik, fresh.phik)
        np.testing.assert_allclose(used.matched().low, fresh.matched().low, atol=1e-6)
        np.testing.assert_allclose(
            used.significance_of(used.indices).z, fresh.significance_of(fresh.indices).z
        )
