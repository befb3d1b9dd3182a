"""Agreement with the `phik` package, on its own synthetic car insurance file."""

import numpy as np
import pandas as pd
import pytest
from phik import resources
from phik.outliers import outlier_significance_matrix_from_hist2d
from phik.phik import global_phik_array, phik_from_hist2d, phik_matrix

import phik_widgets as pw

INTERVAL = ["driver_age", "mileage"]


@pytest.fixture(scope="module")
def cars() -> pd.DataFrame:
    return pd.read_csv(resources.fixture("fake_insurance_data.csv.gz"))


def test_phik_matrix(cars):
    theirs = phik_matrix(cars, interval_cols=INTERVAL, njobs=1)
    np.testing.assert_allclose(
        pw.phik_matrix(cars), theirs.loc[cars.columns, cars.columns], atol=1e-4, rtol=0
    )


def test_global_phik(cars):
    values, names = global_phik_array(cars, interval_cols=INTERVAL, njobs=1)
    ours = pw.global_phik(cars)
    assert not ours.attrs["regularised"]
    np.testing.assert_allclose(ours[names], values.ravel(), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("x", "y", "phik", "z"), [("car_color", "area", 0.59046, 37.6), ("mileage", "car_size", 0.76859, 49.3)]
)
@pytest.mark.parametrize("sampling", ["auto", "multinomial"])
def test_reference_pairs(cars, x, y, phik, z, sampling):
    pair = pw.contingency(cars, x, y, sampling=sampling)
    assert pair.phik == pytest.approx(phik, abs=1e-5)
    assert pair.significance.z == pytest.approx(z, rel=0.01)


@pytest.mark.parametrize("ci_method", ["poisson", "exact_poisson"])
@pytest.mark.parametrize(
    ("x", "y"), [("car_color", "area"), ("mileage", "car_size"), ("driver_age", "mileage")]
)
def test_cell_z(cars, x, y, ci_method):
    ours = pw.contingency(cars, x, y, CI_method=ci_method)
    counts = pd.crosstab(*(pd.cut(cars[name], 10) if name in INTERVAL else cars[name] for name in (x, y)))
    if y == "car_size":
        counts = counts[["XS", "S", "M", "L", "XL", "XXL"]]
    np.testing.assert_array_equal(ours.observed, counts)
    theirs = outlier_significance_matrix_from_hist2d(counts.to_numpy(), CI_method=ci_method)[1]
    moderate = np.abs(theirs) < 7
    assert moderate.mean() > 0.5
    np.testing.assert_allclose(ours.z.to_numpy()[moderate], theirs[moderate], atol=1e-3, rtol=0)


def test_phik_against_a_given_expectation(table):
    expected = np.arange(1.0, 13).reshape(4, 3)
    expected *= table.sum() / expected.sum()
    theirs = phik_from_hist2d(table, expected=expected)
    assert pw.stats.phik(table, expected=expected) == pytest.approx(theirs, abs=1e-4)
