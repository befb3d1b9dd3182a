"""The expectation and significance of single cells."""

import mpmath
import numpy as np
import pytest
from scipy.stats import norm, poisson

from phik_widgets import DataError, SettingError, stats
from phik_widgets.stats.cells import cell_z
from tests.stats import reference


def z_of(observed: float, expected: float, error: float) -> float:
    return cell_z(*np.array([[observed], [expected], [error]], float)).item()


def test_reference_values(table):
    cells = stats.outliers(table)
    for place in np.ndindex(table.shape):
        found = cells.expected[place], cells.expected_error[place], cells.z[place]
        assert found == pytest.approx(reference.cell(table, *place), abs=1e-6)
    np.testing.assert_allclose(cells.p, norm.sf(cells.z))


@pytest.mark.parametrize(("observed", "z"), [(0, -0.293), (1, 1.098)])
def test_the_papers_footnote(observed, z):
    assert z_of(observed, 0, 0.14) == pytest.approx(z, abs=1e-3)


@pytest.mark.parametrize("observed", [0, 3, 12])
def test_an_exact_expectation_gives_the_poisson_mid_p(observed):
    mid_p = poisson.sf(observed, 4.5) + poisson.pmf(observed, 4.5) / 2
    assert z_of(observed, 4.5, 0) == pytest.approx(norm.isf(mid_p))


@pytest.mark.parametrize(("observed", "expected", "error"), [(2000, 10, 2), (1, 3000, 30), (0, 3000, 30)])
def test_far_excesses_and_deficits(observed, expected, error):
    z = z_of(observed, expected, error)
    with mpmath.workdps(40):
        tau = mpmath.mpf(expected) / error**2
        shape, counts = expected * tau + 1, [count for count in (observed, observed + 1) if count]
        if observed > expected:
            tails = [mpmath.betainc(count, shape, 0, 1 / (1 + tau), regularized=True) for count in counts]
        else:
            tails = [mpmath.betainc(shape, count, 0, tau / (1 + tau), regularized=True) for count in counts]
        assert float(mpmath.log(mpmath.ncdf(-abs(z)))) == pytest.approx(float(mpmath.log(sum(tails) / 2)))
    assert np.sign(z) == np.sign(observed - expected)


def test_an_isolated_cell_has_a_finite_z_that_grows_with_its_count():
    z = [stats.outliers([[count, 0, 0], [0, 40, 10], [0, 20, 30]]).z[0, 0] for count in (1, 2, 10, 1000)]
    assert 0 < z[0] < 3
    assert np.isfinite(z).all()
    assert (np.diff(z) > 0).all()


def test_a_cell_whose_row_and_column_hold_everything_is_nan():
    cells = stats.outliers([[5, 3], [2, 0]])
    for values in (cells.expected, cells.expected_error, cells.p, cells.z):
        np.testing.assert_array_equal(np.isnan(values), [[True, False], [False, False]])


def test_a_trillion_records_give_the_normal_limit():
    counts = 2.5e11 + 5e5 * np.array([[1, -1], [-1, 1]])
    np.testing.assert_allclose(stats.outliers(counts).z, [[2, -2], [-2, 2]], atol=1e-3)


def test_independent_cells_have_a_nearly_standard_normal_z():
    tables = np.random.default_rng(0).multinomial(500, np.full(100, 0.01), 100).reshape(-1, 10, 10)
    z = np.array([stats.outliers(table).z for table in tables])
    assert abs(z.mean()) < 0.1
    assert z.std() == pytest.approx(1, abs=0.06)


def test_bad_arguments_are_explained(table):
    with pytest.raises(DataError, match="two-way"):
        stats.outliers(np.ones((2, 2, 2)))
    with pytest.raises(SettingError, match="exact_poisson"):
        stats.outliers(table, CI_method="exact")
