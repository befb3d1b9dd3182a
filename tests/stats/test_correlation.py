"""φK and Cramér's φ of two-way tables."""

import math

import numpy as np
import pytest
from scipy.stats.contingency import association

from phik_widgets import DataError, SettingError, stats
from phik_widgets.stats.normal_curve import chi2_at_one, clear_curves, rho_from_ratio
from tests.stats import reference
from tests.stats.reference import binned_normal, normal_ratio


@pytest.mark.parametrize(("noise_c", "expected"), [(0, 0.403672), (1, 0.392453), (2, 0.380547)])
def test_reference_values_for_c(table, noise_c, expected):
    assert reference.phik(table, noise_c) == pytest.approx(expected, abs=2e-6)
    assert stats.phik(table, noise_c) == pytest.approx(expected, abs=2e-6)


def test_reference_value_without_the_pedestal(table):
    assert stats.phik(table, 2, noise_correction=False) == pytest.approx(
        reference.phik(table, pedestal=False), abs=1e-5
    )


def test_two_by_two_has_no_yates_correction():
    assert stats.phik([[10, 2], [3, 15]]) == pytest.approx(reference.phik([[10, 2], [3, 15]]), abs=2e-6)
    assert stats.phik([[5, 0], [0, 5]]) == 1


def test_the_series_is_exact_for_the_default_shape():
    found = rho_from_ratio(np.array([normal_ratio(0.5, 10, 10)]), [10], [10])
    assert found == pytest.approx([0.5], abs=1e-7)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 7), (5, 20), (10, 10), (40, 33), (100, 100)])
def test_the_curve_inverts_to_a_millionth(shape):
    flat_near_one = shape == (2, 3)
    rho = np.array([0.001, 0.3, 0.7, 0.9] + [0.929, 0.931, 0.98, 0.999] * (not flat_near_one))
    ratio = np.array([normal_ratio(value, *shape) for value in rho])
    found = rho_from_ratio(ratio, *(np.full(len(rho), size) for size in shape))
    np.testing.assert_allclose(found, rho, atol=1e-6, rtol=0)


def test_a_very_fine_axis_is_nearly_as_accurate():
    rho = np.array([0.5, 0.92, 0.95, 0.99])
    ratio = np.array([normal_ratio(value, 1000, 200) for value in rho])
    np.testing.assert_allclose(rho_from_ratio(ratio, [1000] * 4, [200] * 4), rho, atol=3e-5, rtol=0)


def test_many_shapes_at_once_equal_one_at_a_time():
    rows, columns = (axis.ravel() for axis in np.mgrid[2:20, 2:20])
    ratio = np.random.default_rng(0).uniform(0, 0.4, len(rows))
    together = rho_from_ratio(ratio, rows, columns)
    clear_curves()
    alone = [rho_from_ratio(ratio[[i]], rows[[i]], columns[[i]]).item() for i in range(len(rows))]
    np.testing.assert_allclose(together, alone, atol=1e-12)


def test_chi2_at_one_of_a_square_table_is_its_levels_less_one():
    assert chi2_at_one((10, 10)) == pytest.approx(9, abs=1e-9)


@pytest.mark.parametrize("rho", [0.2, 0.6, 0.95])
def test_a_binned_normal_gives_back_its_rho(rho):
    assert stats.phik(1e9 * binned_normal(rho, 10, 10)) == pytest.approx(rho, abs=1e-3)


def test_an_empty_level_counts_in_the_shape_and_lowers_the_pedestal():
    occupied = np.array([[30, 12, 5, 9], [10, 25, 14, 3], [4, 9, 31, 7]])
    n, pedestal = occupied.sum(), 3 * 3 - 4
    chi2 = n * 2 * association(occupied) ** 2
    found = stats.phik(np.vstack([occupied, np.zeros(4)]))
    assert normal_ratio(found, 4, 4) == pytest.approx((chi2 - pedestal) / (3 * n - pedestal), rel=1e-5)


@pytest.mark.parametrize("scale", [6e9, 1e300])
def test_the_pedestal_fades_with_many_records(table, scale):
    assert stats.phik(table * scale) == pytest.approx(reference.phik(table, pedestal=False), abs=1e-5)


@pytest.mark.parametrize("one_to_one", [np.eye(300), np.diag([1, 1e12]), [[4, 0, 0], [0, 9, 2]]])
def test_a_functional_table_gives_one(one_to_one):
    assert stats.phik(one_to_one) == 1


def test_chi2_under_the_pedestal_gives_zero():
    assert stats.phik([[10, 11], [11, 10]]) == 0
    assert stats.phik(np.eye(2), noise_c=2) == 0


@pytest.mark.parametrize("function", [stats.phik, stats.cramers_phi])
def test_a_constant_variable_gives_nan(function):
    assert math.isnan(function([[1, 2, 3]]))
    assert math.isnan(function([[1, 0], [2, 0]]))


def test_cramers_phi_matches_scipy(table):
    assert stats.cramers_phi(np.pad(table, 1)) == pytest.approx(association(table))


def test_expected_is_scaled_to_the_observed_total(table):
    product = np.outer(table.sum(axis=1), table.sum(axis=0))
    assert stats.phik(table, expected=product) == pytest.approx(reference.phik(table), abs=2e-6)
    assert stats.phik(table, expected=table / 7) == 0


def test_expected_keeps_the_papers_pedestal(table):
    n, even = table.sum(), table.mean()
    ratio = (((table - even) ** 2 / even).sum() - 6) / (2 * n - 6)
    found = stats.phik(table, expected=np.ones_like(table))
    assert normal_ratio(found, 4, 3) == pytest.approx(ratio, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"table": [1, 2]}, DataError, "two or more variables"),
        ({"table": [[1, 2], [3]]}, DataError, "rectangular"),
        ({"table": [[1, -2], [3, 4]]}, DataError, "negative"),
        ({"table": [[1, math.nan], [3, 4]]}, DataError, "missing"),
        ({"table": np.zeros((2, 2))}, DataError, "no records"),
        ({"table": np.eye(2), "noise_c": -1}, SettingError, "noise_c"),
        ({"table": np.eye(2), "expected": np.ones((2, 3))}, DataError, "Align"),
        ({"table": np.eye(2), "expected": [[0, 1], [1, 1]]}, DataError, r"0 in cell \(0, 0\)"),
    ],
)
def test_bad_arguments_are_explained(arguments, error, message):
    with pytest.raises(error, match=message):
        stats.phik(**arguments)
