"""Tables of three or more variables."""

import math

import numpy as np
import pytest
from scipy.stats import chi2_contingency, multivariate_normal, norm

from phik_widgets import stats
from phik_widgets.stats.g_test import SAMPLINGS
from phik_widgets.stats.multiway import multiway_rho, normal_chi2
from tests.stats import reference


def common_correlation(rho: float, axes: int) -> np.ndarray:
    return rho + (1 - rho) * np.eye(axes)


def test_the_normals_chi2_against_direct_integration():
    shape, steps = (2, 3, 4), 60
    centres = (np.arange(steps) + 0.5) * 10 / steps - 5
    points = np.stack(np.meshgrid(centres, centres, centres, indexing="ij"), axis=-1)

    def cells(rho: float) -> np.ndarray:
        mass = multivariate_normal(cov=common_correlation(rho, 3)).pdf(points) * (10 / steps) ** 3
        return mass.reshape(2, 30, 3, 20, 4, 15).sum(axis=(1, 3, 5))

    assert normal_chi2(shape, 0.5) == pytest.approx(((cells(0.5) - cells(0)) ** 2 / cells(0)).sum(), rel=0.01)


@pytest.mark.parametrize(("rho", "axes"), [(0.3, 3), (0.5, 3), (0.2, 4)])
def test_a_sample_of_the_common_correlation_normal_gives_back_its_rho(rho, axes):
    points = np.random.default_rng(0).multivariate_normal(
        np.zeros(axes), common_correlation(rho, axes), 200_000
    )
    counts = np.histogramdd(points, bins=5, range=[(-5, 5)] * axes)[0]
    assert stats.phik(counts) == pytest.approx(rho, abs=0.04)


def test_the_scaling_is_the_papers_for_two_axes(table):
    chi2 = chi2_contingency(table).statistic
    assert multiway_rho(chi2, 0, [table.sum(axis=1), table.sum(axis=0)]) == pytest.approx(
        reference.phik(table, pedestal=False), abs=1e-5
    )


@pytest.mark.parametrize("totals", [[20, 20], [5, 30, 100]])
def test_a_one_to_one_table_gives_one(totals):
    counts = np.zeros((len(totals),) * 3)
    np.fill_diagonal(counts, totals)
    assert stats.phik(counts) == 1


def test_independent_variables_give_zero_and_a_constant_one_nan():
    product = np.einsum("i,j,k->ijk", [1, 2], [3, 1, 2], [5, 5])
    assert stats.phik(product) == 0
    assert stats.significance(product).z < 0
    assert math.isnan(stats.phik(product[:1]))
    assert math.isnan(stats.significance(product[:1]).z)


def test_parity_shows_in_three_variables_and_in_no_pair():
    counts = 50 * (np.indices((2, 2, 2)).sum(axis=0) % 2)
    assert all(stats.phik(counts.sum(axis=axis)) == 0 for axis in range(3))
    assert stats.phik(counts) > 0.5
    assert stats.significance(counts).z > 10
    assert stats.phik(counts, expected=counts) == 0


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_dense_table_gets_the_textbook_z(sampling):
    counts = np.random.default_rng(2).poisson(200, (2, 3, 4)) + 25 * np.eye(3, 4, dtype=int)
    textbook = chi2_contingency(counts, lambda_="log-likelihood")
    result = stats.significance(counts, sampling)
    assert result.g == pytest.approx(textbook.statistic)
    assert result.n_edof == pytest.approx(textbook.dof, rel=0.03)
    assert result.z == pytest.approx(norm.isf(textbook.pvalue), abs=0.1)


def test_sparse_independent_tables_have_a_standard_normal_z():
    tables = np.random.default_rng(0).multinomial(60, np.full(125, 1 / 125), 200).reshape(-1, 5, 5, 5)
    z = np.array([stats.significance(table, n_simulations=300).z for table in tables])
    assert abs(z.mean()) < 0.2
    assert z.std() == pytest.approx(1, abs=0.15)


def test_three_rare_values_in_one_record_get_their_exact_p():
    counts = np.zeros((2, 2, 2))
    counts[0, 0, 0], counts[1, 1, 1] = 1, 10**7 - 1
    assert stats.significance(counts).z == pytest.approx(norm.isf(1e-14), abs=0.01)
