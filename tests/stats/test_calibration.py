"""A short, seeded part of benchmarks/calibration.py."""

import pytest

from benchmarks import calibration

SCENARIOS = {(scenario.name, scenario.n): scenario for scenario in calibration.SCENARIOS}


@pytest.mark.parametrize(
    "key",
    [
        ("5×5", 1000),
        ("10×10", 100),
        ("20×20", 100),
        ("300×5", 500),
        ("30 × 30 Zipf levels", 300),
        ("Gaussians, 10 bins", 100),
        ("two 1% flags", 1000),
        ("2×2", 40),
    ],
    ids=str,
)
def test_independent_variables_are_called_significant_at_the_stated_rate(key):
    scenario = SCENARIOS[key]
    z = calibration.study(scenario, 4000)
    assert (0 if scenario.discrete else 0.035) <= calibration.rate(z, 1.645) <= 0.065
    assert calibration.rate(z, 3) <= 0.003


def test_power_on_a_dense_table_equals_the_papers():
    default, paper = (
        calibration.rate(calibration.study(SCENARIOS["5×5", 1000], 2000, procedure, 0.06), 1.645)
        for procedure in (calibration.DEFAULT, calibration.PAPER)
    )
    assert 0.3 < paper < 0.8
    assert default == pytest.approx(paper, abs=0.005)


@pytest.mark.parametrize("key", [("5 × 5 steep Zipf levels", 1000), ("1% flag × 10 levels", 1000)], ids=str)
def test_z_hardly_moves_with_the_seed(key):
    mean, sd = calibration.seed_spread(SCENARIOS[key], count=15, seeds=8)
    assert sd.max() > 0
    assert (sd[mean < 3] < 0.1).all()
    assert (sd[mean >= 3] < 0.05 * mean[mean >= 3]).all()
