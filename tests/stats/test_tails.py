"""Far tails against arbitrary-precision arithmetic and the paper's Chernoff formula."""

import math

import mpmath
import numpy as np
import pytest

from phik_widgets.stats.null_models import modified_chi2_tails
from phik_widgets.stats.tails import chi2_log_tails, log_betainc, z_from_log_tails


def modified_z(g, n_edof: float, f: float) -> np.ndarray:
    return z_from_log_tails(*modified_chi2_tails(np.atleast_1d(g), np.array([n_edof]), np.array([f])))


@pytest.mark.parametrize(("n_edof", "f", "z"), [(361, 1, -5.74), (189.3, 1, 1.87), (189.3, 0.1, 2.54)])
def test_the_papers_example(n_edof, f, z):
    assert modified_z(227.4, n_edof, f).item() == pytest.approx(z, abs=0.006)


@pytest.mark.parametrize("degrees", [0.01, 1, 6.15, 361, 9801])
@pytest.mark.parametrize("statistic", [1e-6, 3, 400, 1200, 2e4, 1e7, 1e12])
def test_chi2_tails(statistic, degrees):
    upper, lower = chi2_log_tails(np.array([statistic], float), np.array([degrees], float))
    limits = (statistic / 2, mpmath.inf) if statistic > degrees else (0, statistic / 2)
    with mpmath.workdps(40):
        smaller = mpmath.gammainc(degrees / 2, *limits, regularized=True)
        expected = [float(mpmath.log(smaller)), float(mpmath.log1p(-smaller))]
    found = [upper.item(), lower.item()] if statistic > degrees else [lower.item(), upper.item()]
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-13)


@pytest.mark.parametrize(("a", "b", "x"), [(3, 2.5, 0.2), (900, 4.2, 0.3), (5000, 800, 0.5), (2, 7, 1e-200)])
def test_the_incomplete_beta_function(a, b, x):
    with mpmath.workdps(40):
        expected = float(mpmath.log(mpmath.betainc(a, b, 0, x, regularized=True)))
    assert log_betainc(*np.array([[a], [b], [x]])).item() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("z", [0.5, 8, 37, 40, 1e3, 1e6])
def test_z_from_either_tail(z):
    with mpmath.workdps(40):
        far, near = (np.array([float(mpmath.log(mpmath.ncdf(side)))]) for side in (-z, z))
    assert z_from_log_tails(far, near).item() == pytest.approx(z, rel=1e-10)
    assert z_from_log_tails(near, far).item() == pytest.approx(-z, rel=1e-10)


@pytest.mark.parametrize(
    ("g", "n_edof", "f"), [(1500, 1, 1), (1600, 24, 1), (2600, 189.3, 0.1), (1e5, 81, 1), (1e10, 361, 0.5)]
)
def test_far_z_agrees_with_chernoff_within_one_percent(g, n_edof, f):
    log_p = math.log(f) + n_edof / 2 * (math.log(g / n_edof) + 1 - g / n_edof)
    u = -2 * log_p - math.log(2 * math.pi)
    assert log_p < math.log(1e-310)
    assert modified_z(g, n_edof, f).item() == pytest.approx(math.sqrt(u - math.log(u)), rel=0.01)


@pytest.mark.parametrize("f", [0.01, 1])
def test_z_rises_smoothly_through_the_underflow_of_p(f):
    steps = np.diff(modified_z(np.arange(1000.0, 2500), 50, f))
    assert (steps > 0).all()
    assert np.abs(np.diff(steps)).max() < 1e-4
