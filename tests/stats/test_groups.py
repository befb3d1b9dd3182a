"""Expected values come from scipy, or from a Poisson regression written out here."""

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency, entropy, norm, pearsonr, random_table

from benchmarks import group_calibration
from phik_widgets.stats.determination import shares_determined
from phik_widgets.stats.groups import batch_of_tables, conditional_test, share_due_to_groups, trends
from phik_widgets.stats.interaction import exact_freedom, fit_common_relation, no_interaction_test


def design(shape):
    """Indicators of every two-way margin, a row for each cell."""
    group, row, column = np.indices(shape).reshape(3, -1)
    keys = (group * shape[1] + row, group * shape[2] + column, row * shape[2] + column)
    return np.hstack([np.eye(key.max() + 1)[key] for key in keys])


def regression_fit(table):
    x, observed = design(table.shape), table.ravel()
    fitted = observed + 0.5
    for _ in range(25):
        root, working = np.sqrt(fitted), np.log(fitted) + observed / fitted - 1
        fitted = np.exp(x @ np.linalg.lstsq(x * root[:, None], working * root)[0])
    return fitted.reshape(table.shape)


def test_full_tables_give_the_textbook_tests(rng):
    table = rng.poisson(2000 * rng.uniform(0.95, 1.05, (3, 4, 5))).astype(float)
    fitted = regression_fit(table)
    assert fit_common_relation(table[None])[0][0] == pytest.approx(fitted, rel=1e-6)
    g = 2 * (table * np.log(table / fitted)).sum()
    assert no_interaction_test(table[None]).z == pytest.approx(norm.isf(chi2.sf(g, 2 * 3 * 4)), abs=0.01)
    g = sum(chi2_contingency(group, lambda_="log-likelihood").statistic for group in table)
    assert conditional_test(table[None]).z == pytest.approx(norm.isf(chi2.sf(g, 3 * 3 * 4)), abs=0.01)


@pytest.mark.parametrize("shape", [(2, 5, 3), (6, 2, 4), (3, 3, 3)])
def test_leverages_are_those_of_the_regression(rng, shape):
    fitted = rng.lognormal(1, 1.5, shape) * (rng.random(shape) < 0.85)
    weighted = design(shape) * np.sqrt(fitted.reshape(-1, 1))
    leverage = np.diag(weighted @ np.linalg.pinv(weighted, 1e-10)).reshape(shape)
    assert exact_freedom(fitted[None])[0][fitted > 0] == pytest.approx(1 - leverage[fitted > 0], abs=1e-3)


@pytest.mark.parametrize("test", [conditional_test, no_interaction_test])
def test_order_transposition_and_empty_levels_play_no_part(rng, test):
    tables = rng.poisson(rng.lognormal(1.5, 1, (20, 3, 4, 5))).astype(float)
    changed = np.pad(tables[:, ::-1, ::-1].swapaxes(2, 3), [(0, 0), (1, 0), (0, 2), (1, 1)])
    assert test(changed).z == pytest.approx(test(tables).z, abs=0.02)


def test_nothing_to_test_gives_nan():
    one_level_in_each_group = np.array([[[[5.0, 9], [0, 0]], [[0, 0], [7, 2]]]])
    assert np.isnan(conditional_test(one_level_in_each_group).z).all()
    assert np.isnan(no_interaction_test(one_level_in_each_group).z).all()
    assert np.isnan(no_interaction_test(np.array([[[[30.0, 9], [5, 20]]]])).z).all()


def test_a_fit_that_never_settles_is_no_difference():
    # Empty opposite corners: one odds ratio fits both groups, but only in the limit.
    tables = 1e6 * np.array([[[[0, 3], [4, 2]], [[5, 1], [3, 0]]], [[[5, 3], [0, 2]], [[5, 0], [3, 4]]]])
    assert not (no_interaction_test(tables).z >= 1).any()


@pytest.mark.parametrize(
    "name",
    [
        "2×2, six groups of 50 to 1,600, shifted",
        "3×4, groups of 100, 400 and 2,000, shifted",
        "5×5, groups of 150, 70 and 120, shifted",
        "5% flag × 10, groups of 500 and 4,000",
        "2×2, two groups of 15",
        "3×3, three groups of 12",
        "two 1% flags, three groups of 1,000",
    ],
)
def test_false_alarms_stay_near_five_percent(rng, name):
    [scenario] = [scenario for scenario in group_calibration.SCENARIOS if scenario.name == name]
    for z in group_calibration.null_z(scenario, 1500, rng):
        assert (0 if scenario.sparse else 0.03) <= np.mean(z >= 1.645) <= 0.07
        assert np.mean(z >= 3) <= 0.005


def test_the_trend_of_one_group_is_the_rank_correlation(rng):
    x = rng.integers(4, size=500)
    y = np.clip(rng.integers(5, size=500) - x // 2, 0, 4)
    table = np.bincount(x * 5 + y, minlength=20).reshape(1, 1, 4, 5).astype(float)
    ranks = [np.searchsorted(np.sort(v), v) + np.searchsorted(np.sort(v), v, "right") for v in (x, y)]
    found = trends(table, np.array([True]), np.array([True]))
    assert found.z_overall == pytest.approx(pearsonr(*ranks).statistic * np.sqrt(499))
    assert found.z_within == pytest.approx(found.z_overall)


def test_the_share_of_a_relation_that_groups_produce():
    only_margins = 1000.0 * np.array([np.outer([8, 2], [8, 2]), np.outer([2, 8], [2, 8])])
    same_in_each = 1000.0 * np.array([[[8, 2], [2, 8]]] * 2)
    assert share_due_to_groups(np.array([only_margins, same_in_each])) == pytest.approx([1, 0], abs=1e-3)


def test_the_share_determined_is_theils_u_less_simulated_chance(rng):
    table = np.array([[30.0, 2, 0, 5, 1], [1, 22, 3, 0, 0], [0, 1, 14, 9, 2]])
    rows, columns = table.sum(axis=1), table.sum(axis=0)

    def information(counts):
        return entropy(rows) + entropy(columns) - entropy(counts.ravel())

    chance = np.mean([information(t) for t in random_table.rvs(rows, columns, size=1000, random_state=rng)])
    found = shares_determined(batch_of_tables(table))
    assert found.rows == pytest.approx((information(table) - chance) / (entropy(rows) - chance), abs=3e-3)
    assert found.columns == pytest.approx(
        (information(table) - chance) / (entropy(columns) - chance), abs=3e-3
    )
