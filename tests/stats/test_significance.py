"""The test of independence, through `stats.significance`."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency, norm

from benchmarks.calibration import z_scores
from phik_widgets import DataError, SettingError, stats
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.g_test import METHODS, SAMPLINGS, Procedure, significance_of_batch
from phik_widgets.stats.null_models import fit_fraction
from tests.stats import reference

SPARSE = np.random.default_rng(1).multinomial(60, np.full(100, 0.01)).reshape(10, 10) + np.eye(10, dtype=int)
LUMPY = np.array([[0, 0, 0, 1, 1], [0, 1, 1, 3, 8], [1, 0, 1, 12, 27], [4, 10, 18, 535, 2286]])


def test_reference_values(table):
    result = stats.significance(table, "multinomial")
    g, mean = (
        chi2_contingency(table, lambda_="log-likelihood").statistic,
        reference.multinomial_mean_of_g(table),
    )
    assert result.g == pytest.approx(g, abs=1e-5)
    assert result.n_edof == pytest.approx(mean, abs=1e-3)
    assert result.f == 1
    assert result.z == pytest.approx(norm.isf(chi2.sf(g, mean)), abs=1e-3)


def test_the_asymptotic_method_is_the_textbook_g_test(table):
    textbook = chi2_contingency(table, lambda_="log-likelihood")
    result = stats.significance(table, method="asymptotic")
    assert (result.g, result.p, result.n_edof) == pytest.approx(tuple(textbook)[:3], rel=1e-9, abs=0)


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("method", METHODS)
def test_every_procedure_agrees_on_a_dense_table(sampling, method):
    dense = [[520, 480, 470], [480, 530, 490], [500, 490, 540]]
    textbook = norm.isf(chi2_contingency(dense, lambda_="log-likelihood").pvalue)
    tolerance = 0.15 if method == "monte_carlo" else 0.01
    assert stats.significance(dense, sampling, method).z == pytest.approx(textbook, abs=tolerance)


def test_monte_carlo_counts_the_observed_table_as_a_draw(table):
    assert stats.significance(table, method="monte_carlo", n_simulations=99).p == pytest.approx(0.01)


def test_f_is_fitted_below_four_records_a_cell_and_gives_the_papers_h():
    result = stats.significance(SPARSE, "multinomial")
    n_edof, f = result.n_edof, result.f
    assert 0.01 <= f < 0.9
    h = f * chi2.sf(result.g, n_edof) + (1 - f) * norm.sf(result.g, n_edof, math.sqrt(n_edof))
    assert result.p == pytest.approx(h)
    assert stats.significance(SPARSE + 4, "multinomial").f == 1


@pytest.mark.parametrize("f", [0, 0.4, 1])
def test_the_fit_recovers_a_known_f(f):
    rng, size = np.random.default_rng(0), 50_000
    draws = np.where(rng.random(size) < f, rng.chisquare(100, size), rng.normal(100, 10, size))
    found = fit_fraction(draws, 100)
    assert found == pytest.approx(f, abs=0.03)
    assert found >= 0.01


@pytest.mark.parametrize(("counts", "sampling"), [(SPARSE, "multinomial"), (LUMPY, "auto")])
def test_simulation_depends_on_the_seed_and_not_on_the_layout(counts, sampling):
    z = stats.significance(counts, sampling, seed=3).z
    assert stats.significance(np.pad(counts[::-1].T, 1), sampling, seed=3).z == pytest.approx(z, abs=1e-6)
    assert 0 < abs(stats.significance(counts, sampling, seed=4).z - z) < 0.2


def test_a_batch_gives_each_table_its_own_result():
    tables = np.array([LUMPY, LUMPY + 9, np.eye(4, 5), np.zeros((4, 5)), LUMPY * [[1], [0], [0], [0]]], int)
    alone = [stats.significance(table).z if table.any() else math.nan for table in tables]
    np.testing.assert_allclose(z_scores(tables), alone)


@pytest.mark.parametrize("procedure", [Procedure(), Procedure(method="monte_carlo")])
def test_a_checkpoint_can_cancel_the_work(procedure):
    def cancel() -> None:
        raise InterruptedError

    with pytest.raises(InterruptedError):
        significance_of_batch(TableBatch.of(LUMPY.astype(float)), procedure, cancel)


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("method", METHODS)
def test_z_is_finite_on_extreme_tables(sampling, method):
    extremes = [np.eye(2), np.ones((6, 6)), np.diag([1, 1e12 - 1]), np.eye(2) * 5e11, np.full((2, 2), 2.5e11)]
    for counts in [*extremes, [[1, 1], [1, 0]], [[0, 1], [1, 1e9]]]:
        result = stats.significance(counts, sampling, method, n_simulations=50)
        assert np.isfinite([result.z, result.g, result.n_edof]).all()
        assert 0 <= result.p <= 1


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_trillion_records_keep_their_precision(sampling):
    counts = 2.5e11 + 5e5 * np.array([[1, -1], [-1, 1]])
    assert stats.significance(counts, sampling).p == pytest.approx(chi2.sf(4, 1), rel=1e-3)
    assert stats.significance(counts, sampling, "monte_carlo").p == pytest.approx(chi2.sf(4, 1), abs=0.015)


@pytest.mark.parametrize("counts", [np.eye(2), np.eye(200), np.eye(2)[np.arange(500) % 2]])
def test_an_identifier_says_nothing_either_way(counts):
    assert stats.significance(counts).z == 0


def test_two_rare_values_that_never_meet_are_no_evidence():
    assert stats.significance([[0, 1], [1, 10**6]]).z == pytest.approx(0)


def test_z_rises_with_the_dependence_of_a_lumpy_table():
    z = [stats.significance([[both, 30 - both], [40 - both, 930 + both]]).z for both in range(2, 31)]
    assert (np.diff(z) >= 0).all()


def test_a_constant_variable_gives_nan():
    assert np.isnan(astuple(stats.significance([[1, 2], [0, 0]]))).all()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"table": [[0.5, 1], [1, 1]]}, DataError, "fractions"),
        ({"table": np.eye(2) * 1e15}, DataError, "rounding"),
        ({"sampling": "multinomal"}, SettingError, "Did you mean 'multinomial'"),
        ({"method": "exact"}, SettingError, "method must be one of"),
        ({"seed": -1}, SettingError, "seed"),
        ({"n_simulations": 1}, SettingError, "n_simulations"),
    ],
)
def test_bad_arguments_are_explained(arguments, error, message):
    with pytest.raises(error, match=message):
        stats.significance(**{"table": np.eye(2), **arguments})
