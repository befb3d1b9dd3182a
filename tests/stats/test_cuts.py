from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import chi2_contingency, entropy

from phik_widgets.stats.cuts import best_cuts, excess_g


def drawn(rng, shares, rows_each):
    return rng.multinomial(rows_each, np.column_stack([shares, 1 - np.asarray(shares)])).astype(float)


def by_trying_all(table):
    def score(cuts):
        bins = [table[start:stop].sum(axis=0) for start, stop in pairwise([0, *cuts, len(table)])]
        penalty = table.shape[1] - 1 + np.log(len(table))
        return sum(-each.sum() * entropy(each) - penalty for each in bins)

    places = range(1, len(table))
    return list(max((cuts for count in range(len(table)) for cuts in combinations(places, count)), key=score))


@pytest.mark.parametrize("seed", range(6))
def test_the_cuts_are_the_best_of_all_possible_ones(seed):
    rng = np.random.default_rng(seed)
    table = rng.multinomial(60, rng.dirichlet([4, 4, 4], 8)).astype(float)
    assert best_cuts(table, [0] * 7) == by_trying_all(table) != []


@pytest.mark.parametrize(("n_fine", "n_levels"), [(2, 2), (3, 2), (5, 3), (100, 2), (100, 10)])
def test_noise_is_seldom_cut(n_fine, n_levels):
    rng = np.random.default_rng(1)
    tables = rng.multinomial(2000 // n_fine, [1 / n_levels] * n_levels, (300, n_fine)).astype(float)
    assert np.mean([bool(best_cuts(table, [0] * n_fine)) for table in tables]) <= 0.05


@pytest.mark.parametrize(("rows_each", "cut"), [(5, 4), (1000, 2)])
def test_a_bin_holds_two_percent_and_twenty_rows(rows_each, cut):
    table = np.array([[rows_each, 0]] + [[0, rows_each]] * 99, float)
    assert best_cuts(table, range(0, -99, -1)) == [cut]


def test_a_cut_moves_to_a_rounder_place_only_where_that_changes_little():
    roundness = [0, 0, 0, 0, 9, 0, 0]
    sharp = np.array([[80, 20]] * 4 + [[20, 80]] * 4, float)
    assert best_cuts(sharp, roundness) == [4]
    assert best_cuts(np.array([[80, 20]] * 4 + [[49.5, 50.5]] + [[20, 80]] * 3, float) / 5, roundness) == [5]


def test_a_design_effect_counts_as_fewer_rows(rng):
    table = drawn(rng, np.linspace(0.3, 0.7, 20), 200)
    assert best_cuts(9 * table, [0] * 19, design_effect=9) == best_cuts(table, [0] * 19)
    assert len(best_cuts(9 * table, [0] * 19)) > len(best_cuts(table, [0] * 19))


def test_the_excess_is_g_less_its_degrees_of_freedom_in_a_full_table_and_nothing_for_noise(rng):
    table = drawn(rng, np.linspace(0.3, 0.7, 5), 5000)
    g = chi2_contingency(table, lambda_="log-likelihood").statistic
    assert excess_g(table) == pytest.approx(g - 4, abs=0.01)
    sparse = rng.multinomial(20, [0.1] * 10, (200, 30)).astype(float)
    assert np.mean([excess_g(each) for each in sparse]) == pytest.approx(0, abs=5)
