"""The moments, draws and tails of G, against every possible table."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import gammaln, ndtri, xlogy
from scipy.stats import fisher_exact, hypergeom, random_table

from phik_widgets import stats
from phik_widgets.stats.batch import Margin
from phik_widgets.stats.checks import keep_going
from phik_widgets.stats.moments import conditional_moments
from phik_widgets.stats.shuffling import shuffled_tables
from phik_widgets.stats.simulation import NullSampler, permutation_ps


def g_of(tables: np.ndarray) -> np.ndarray:
    rows, columns = tables.sum(axis=-1, keepdims=True), tables.sum(axis=-2, keepdims=True)
    expected = rows * columns / rows.sum(axis=-2, keepdims=True)
    return 2 * xlogy(tables, tables / np.where(expected > 0, expected, 1)).sum(axis=(-2, -1))


def splits(total: int, parts: int) -> list[np.ndarray]:
    bars = itertools.combinations(range(total + parts - 1), parts - 1)
    return [np.diff([-1, *positions, total + parts - 1]) - 1 for positions in bars]


def every_table(rows: list[int], columns: list[int], sampling: str) -> tuple[np.ndarray, np.ndarray]:
    """All the tables that a sampling scheme can give, and their probabilities."""
    shares = np.ones((len(rows), len(columns)))
    if sampling == "multinomial":
        tables = np.reshape(splits(sum(rows), shares.size), (-1, *shares.shape))
        shares = np.outer(rows, columns)
    elif sampling == "rows":
        tables = np.array(list(itertools.product(*(splits(total, len(columns)) for total in rows))))
        shares *= columns
    else:
        upper = np.array(list(itertools.product(*(splits(total, len(columns)) for total in rows[:-1]))))
        tables = np.concatenate([upper, columns - upper.sum(axis=1, keepdims=True)], axis=1)
        tables = tables[(tables >= 0).all(axis=(1, 2))]
    log_chance = (tables * np.log(shares) - gammaln(tables + 1)).sum(axis=(1, 2))
    chance = np.exp(log_chance - log_chance.max())
    return tables, chance / chance.sum()


def moments(rows: list[int], columns: list[int]) -> list[float]:
    margins = (Margin(np.zeros(len(m), np.int64), np.array(m, float), 1) for m in (rows, columns))
    return [value.item() for value in conditional_moments(*margins)]


def permutation_p(sampler, g):
    return permutation_ps([sampler.permutation_tail(g, 0.3, 0)], lambda: None).item()


def sampler(rows: list[int], columns: list[int], sampling: str = "auto", seed: int = 0) -> NullSampler:
    return NullSampler([np.array(rows, float), np.array(columns, float)], sampling, seed, keep_going)


MARGINS = [
    ([2, 3], [1, 4]),
    ([10, 10], [10, 10]),
    ([3, 4, 5], [2, 4, 6]),
    ([1, 1, 2, 4], [1, 2, 2, 3]),
    ([1, 2, 2927], [12, 24, 46, 2848]),
    ([12, 988], [2, 38, 400, 560]),
    ([45, 55], [48, 52]),
    ([60, 240], [100, 90, 110]),
    ([4000, 6000], [3000, 7000]),
]


@pytest.mark.parametrize(("rows", "columns"), MARGINS)
def test_the_conditional_mean_and_variance(rows, columns):
    tables, chance = every_table(rows, columns, "hypergeometric")
    g = g_of(tables)
    mean, variance = moments(rows, columns)
    assert mean == pytest.approx(chance @ g, rel=1e-4)
    assert variance == pytest.approx(chance @ (g - chance @ g) ** 2, rel=5e-3)
    assert moments(columns, rows) == pytest.approx([mean, variance])


def test_the_moments_reach_those_of_chi2():
    assert moments([3e11, 3e11, 4e11], [1e11, 2e11, 3e11, 4e11]) == pytest.approx([6, 12], rel=1e-6)


@pytest.mark.parametrize("sampling", ["multinomial", "rows", "hypergeometric"])
def test_n_edof_is_the_exact_mean_under_each_scheme(sampling):
    observed = np.array([[2, 0, 1], [1, 4, 1]])
    tables, chance = every_table([3, 6], [3, 4, 2], sampling)
    assert stats.significance(observed, sampling).n_edof == pytest.approx(chance @ g_of(tables), rel=1e-6)
    transposed = stats.significance(observed.T, "columns" if sampling == "rows" else sampling)
    assert transposed.n_edof == pytest.approx(chance @ g_of(tables), rel=1e-6)


@pytest.mark.parametrize("sampling", ["multinomial", "rows", "hypergeometric"])
@pytest.mark.parametrize(("rows", "columns"), [([3, 6], [3, 4, 2]), ([1, 2, 2], [1, 2, 2])])
def test_draws_follow_each_scheme(sampling, rows, columns):
    tables, chance = every_table(rows, columns, sampling)
    draws, g = sampler(rows, columns, sampling).draw(20_000), g_of(tables)
    for level in np.unique(draws.round(6)) - 1e-5:
        assert np.mean(draws > level) == pytest.approx(chance @ (g > level), abs=0.012)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ([2] * 30 + [2940], [5] * 40 + [2800]),
        ([2, 2 * 10**6, 10**6], [10**6, 2 * 10**6, 2]),
        ([3, 4 * 10**11, 6 * 10**11], [10**11, 9 * 10**11 + 3]),
    ],
    ids=["one level holds most records", "millions of records", "a trillion records"],
)
def test_draws_from_large_tables_have_the_exact_moments(rows, columns):
    draws, (mean, variance) = sampler(rows, columns).draw(8000), moments(rows, columns)
    assert draws.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / len(draws)))
    assert draws.var() == pytest.approx(variance, rel=0.12)


@pytest.mark.parametrize("scale", [1, 10**6, 10**10])
def test_shuffled_tables_keep_every_margin(scale):
    margins = [scale * np.array(totals) for totals in ([1, 4, 5], [3, 7], [1, 1, 2, 3, 3])]
    tables = shuffled_tables(margins, 50, np.random.default_rng(0)).reshape(50, 5, 2, 3)
    assert (tables >= 0).all()
    for margin, others in zip(margins, [(1, 2), (1, 3), (2, 3)], strict=True):
        assert (tables.sum(axis=others) == margin).all()


@pytest.mark.parametrize(("rows", "columns"), MARGINS)
def test_the_permutation_p_of_a_small_table(rows, columns):
    tables, chance = every_table(rows, columns, "hypergeometric")
    g = g_of(tables)
    levels = np.unique(g[chance > 1e-8])
    for level in levels[:: max(1, len(levels) // 8)]:
        exact = chance @ (g > level - 1e-8)
        assert permutation_p(sampler(rows, columns), level) == pytest.approx(exact, rel=0.03)


def test_thinned_enumeration_agrees_with_simulation_and_across_seeds():
    rows, columns = [1, 1, 2, 13, 41, 2872], [5, 11, 20, 22, 551, 2321]
    draws = g_of(random_table.rvs(rows, columns, size=100_000, random_state=0))
    for level in np.quantile(draws, [0.95, 0.998]):
        z = -ndtri([permutation_p(sampler(rows, columns, seed=seed), level) for seed in range(8)])
        assert z.mean() == pytest.approx(-ndtri(np.mean(draws > level - 1e-8)), abs=0.06)
        assert z.std(ddof=1) < 0.06


@pytest.mark.parametrize("n", [3000, 10**6, 10**12])
def test_one_coincidence_of_two_rare_values_gets_its_exact_p(n):
    assert stats.significance([[1, 2], [4, n - 7]]).p == pytest.approx(15 / n, rel=0.02)


@pytest.mark.parametrize(("levels", "meetings"), [(20, 1), (10, 3), (24, 2), (24, 5)])
def test_coincidences_among_many_rare_levels_get_their_exact_z(levels, meetings):
    table = np.zeros((levels + 1, levels + 1))
    table[range(meetings), range(meetings)] = table[meetings:, -1] = table[-1, meetings:] = 1
    table[-1, -1] = 3000
    exact = hypergeom.sf(meetings - 1, table.sum(), levels, levels)
    assert stats.significance(table).z == pytest.approx(-ndtri(exact), abs=0.08)


def test_a_small_two_by_two_table_with_equal_margins_gets_fishers_p():
    assert stats.significance([[7, 1], [1, 7]]).p == pytest.approx(fisher_exact([[7, 1], [1, 7]]).pvalue)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [([half, half], [half, half]) for half in (3, 4, 8, 13, 20, 27, 50, 66, 130, 200, 230)]
    + [([2, 98], [3, 97]), ([5, 995], [40, 960]), ([4, 4], [2, 3, 3]), ([3, 3, 3], [3, 3, 3])],
)
def test_small_tables_are_never_liberal(rows, columns):
    tables, chance = every_table(rows, columns, "hypergeometric")
    likely = chance > 1e-7
    z = np.array([stats.significance(table).z for table in tables[likely]])
    sparse = min(rows) * min(columns) / sum(rows) < 5
    assert chance[likely] @ (z > 1.645) <= (0.05 if sparse else 0.065)
    assert chance[likely] @ (z > 3) + chance[~likely].sum() <= 0.003
