"""Design effects against closed forms, and against their definition written out pair of rows by pair."""

import numpy as np
import pytest
from scipy.signal import lfilter

from phik_widgets.data.memory.links import RowLayout
from phik_widgets.stats.design import Dependence, DependentPair, effects_of
from phik_widgets.stats.subject_totals import own_effect


def pair_design(x, y, weights=None, subjects=None, times=None, dropped=None):
    weights = None if weights is None else weights / weights.mean()
    layout, size = RowLayout(len(x), weights, subjects, times), max(x.max(), y.max()) + 1
    kept = np.arange(size) != dropped
    sides = [Dependence(layout.links(codes.astype(np.uint8), size), kept) for codes in (x, y)]
    table = np.bincount(x * size + y, weights, size**2).reshape(size, size) * np.outer(kept, kept) * 1.0
    design = DependentPair(*sides, table.sum(), 0.0)
    return design, effects_of([design.of_table(table)])


def test_weights_that_are_unrelated_to_the_columns_give_kishs_effect():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 4, (2, 50_000))
    weights = rng.choice([1.0, 4.0], len(x))
    design, effects = pair_design(x, y, weights)
    kish = 8.5 / 2.5**2
    assert (effects.mean, effects.spread) == (pytest.approx(kish, rel=0.01), pytest.approx(1, rel=0.01))
    assert design.of_cells() == pytest.approx(kish, rel=0.03)
    assert design.of_shares() == pytest.approx(kish, rel=0.03)


def test_columns_that_are_fixed_for_a_subject_are_worth_one_row_a_subject():
    rng = np.random.default_rng(1)
    subjects = rng.permutation(np.repeat(np.arange(300), 6))
    design, effects = pair_design(*rng.integers(0, 3, (2, 300))[:, subjects], subjects=subjects)
    assert effects.mean == pytest.approx(6 * 300 / 299)
    assert design.of_cells() == pytest.approx(6 * 300 / 299)


def test_the_mean_effect_is_that_of_dealing_the_subjects_out_afresh():
    rng = np.random.default_rng(2)
    latent = rng.normal(size=(2, 25, 1)) + rng.normal(size=(2, 25, 8))
    x, y = np.digitize(latent, [-0.6, 0.6])

    def chi2(a, b):
        table = np.bincount((a * 3 + b).ravel(), minlength=9).reshape(3, 3)
        expected = np.outer(table.sum(1), table.sum(0)) / table.sum()
        return ((table - expected) ** 2 / expected).sum()

    dealt = np.mean([chi2(x, rng.permuted(y[rng.permutation(25)], axis=1)) for _ in range(4000)])
    _, effects = pair_design(x.ravel(), y.ravel(), subjects=np.repeat(np.arange(25), 8))
    assert 4 * effects.mean == pytest.approx(dealt, rel=0.04)


@pytest.mark.parametrize("n", [30_000, 300_000])
@pytest.mark.parametrize("stay", [0.0, 0.7, 0.98])
def test_two_markov_chains_give_bartletts_sum(n, stay):
    """A chain that keeps its level with this chance, or else draws afresh, has the correlations stayʰ."""
    rng = np.random.default_rng(3)
    x, y = (rng.integers(0, 4, n)[np.cumsum(rng.random(n) >= stay) - 1] for _ in range(2))
    shuffled = rng.permutation(n)
    _, effects = pair_design(x[shuffled], y[shuffled], times=shuffled)
    assert effects.mean == pytest.approx((1 + stay**2) / (1 - stay**2), rel=0.1)


def test_rows_that_share_a_time_belong_together():
    rng = np.random.default_rng(4)
    times = np.repeat(np.arange(2000), 5)
    _, effects = pair_design(*rng.integers(0, 2, (2, 2000))[:, times], times=times)
    assert effects.mean == pytest.approx(5, rel=0.02)


def test_lags_stay_within_a_subject():
    rng = np.random.default_rng(5)
    x, y = (lfilter([1], [1, -0.8], rng.normal(size=(2, 200, 150)))[..., 50:] > 0).astype(int).reshape(2, -1)
    lags = np.arange(1, 100)
    of_signs = 2 / np.pi * np.arcsin(0.8**lags)
    _, effects = pair_design(
        x, y, subjects=np.repeat(np.arange(200), 100), times=np.tile(np.arange(100), 200)
    )
    assert effects.mean == pytest.approx(1 + 2 * (1 - lags / 100) @ of_signs**2, rel=0.05)


@pytest.mark.parametrize("shared", [True, False])
def test_missing_values_leave_each_subject_fewer_rows(shared):
    rng = np.random.default_rng(6)
    subjects = np.repeat(np.arange(2000), 9)
    x, y = rng.integers(0, 2, (2, 2000))[:, subjects]
    x[gone := rng.random(len(x)) < 0.5] = 2
    y[gone if shared else rng.random(len(x)) < 0.5] = 2
    _, effects = pair_design(x, y, subjects=subjects, dropped=2)
    assert effects.mean == pytest.approx(1 + 8 * (0.5 if shared else 0.25), rel=0.03)


@pytest.mark.parametrize(("n_subjects", "size"), [(5, 4), (60, 4), (60, 200), (400, 4), (10**6, 4)])
@pytest.mark.parametrize("weighted", [False, True])
def test_every_way_to_sum_subjects_gives_the_definition(n_subjects, size, weighted):
    rng = np.random.default_rng(7)
    subjects = np.unique(rng.integers(n_subjects, size=500), return_inverse=True)[1]
    codes, weights = rng.integers(size, size=500).astype(np.uint8), rng.lognormal(size=500) ** weighted
    links = RowLayout(500, weights if weighted else None, subjects, None).links(codes, size)
    rows = np.eye(size)[codes] * weights[:, None]
    assert links.subjects == pytest.approx(rows.T @ (subjects[:, None] == subjects) @ rows)


def test_nested_units_give_the_effect_of_dealing_out_villages_and_their_households():
    rng = np.random.default_rng(8)
    shape, homes = (20, 6, 4), np.repeat(np.arange(120), 4)
    latent = sum(rng.normal(size=(2, *shape[:depth], *[1] * (3 - depth))) for depth in (1, 2, 3))
    x, y = (latent > 0).astype(np.uint8)

    def dealt():
        moved = np.array([village[rng.permutation(6)] for village in y[rng.permutation(20)]])
        return x.size * np.corrcoef(x.ravel(), rng.permuted(moved, axis=2).ravel())[0, 1] ** 2

    def side(codes):
        wide, fine = (
            RowLayout(480, None, unit, None).links(codes.ravel(), 2) for unit in (homes // 6, homes)
        )
        return Dependence(wide._replace(finer=(fine.subjects,)), np.ones(2, bool))

    found = DependentPair(side(x), side(y), 480, 0.0).mean_effect()
    assert found == pytest.approx(np.mean([dealt() for _ in range(3000)]), rel=0.06)


def test_a_pairs_own_effect_is_the_variance_of_its_subjects_residual_totals():
    rng = np.random.default_rng(9)
    subjects, x, weights = np.arange(600) % 30, rng.integers(3, size=600), rng.lognormal(size=600)
    y = (x + subjects * rng.integers(2, size=600)) % 4

    def scores(codes):
        indicators = np.eye(codes.max() + 1)[codes]
        shares = np.average(indicators, axis=0, weights=weights)
        return (indicators - shares) / np.sqrt(shares)

    products = (scores(x)[:, :, None] * scores(y)[:, None, :]).reshape(600, -1)
    residuals = weights[:, None] * (products - np.average(products, axis=0, weights=weights))
    totals, shares = np.eye(30)[subjects].T @ residuals, np.bincount(subjects, weights) / weights.sum()
    wanted = ((totals**2).sum(axis=1) / (1 - shares)).sum() / weights.sum() / 6
    assert own_effect(subjects, x, y, weights).mean == pytest.approx(wanted)


def test_a_sample_of_the_rows_shows_the_own_effect_of_all():
    rng = np.random.default_rng(10)
    subjects = np.repeat(np.arange(2000), 20)
    x, y = rng.integers(2, size=(2, 2000))[:, subjects]
    some = rng.random(len(x)) < 0.5
    assert own_effect(subjects[some], x[some], y[some], np.ones(some.sum()), 0.5).mean == pytest.approx(
        20, rel=0.03
    )
