"""A short, seeded part of benchmarks/calibration.py and benchmarks/calibration_matched.py."""

import pytest

from benchmarks import calibration, calibration_matched

pytestmark = pytest.mark.slow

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


@pytest.mark.parametrize("cut", calibration_matched.DENSE, ids=lambda cut: cut.name)
def test_matched_phi_finds_the_rho_of_a_cut_normal(cut):
    for rho in calibration_matched.STRENGTHS:
        tables = cut.tables(rho, 500)
        found = calibration_matched.score(calibration_matched.matched(tables), rho)
        assert abs(found.bias) <= 0.02
        assert found.coverage >= 0.92
        assert found.marked == 0
        ours, plain = (
            calibration_matched.score(estimate(tables[:25]), rho).width
            for estimate in (calibration_matched.matched, calibration_matched.plain)
        )
        assert ours <= plain


@pytest.mark.parametrize(
    "cut", [cut for cut in calibration_matched.SPARSE if cut.name != "100×100"], ids=lambda cut: cut.name
)
def test_matched_phi_covers_rho_on_a_sparse_table_or_is_marked(cut):
    for rho in (0.2, 0.5, 0.8):
        found = calibration_matched.matched(cut.tables(rho, 150))
        assert calibration_matched.score(found, rho).covered_or_marked >= 0.9


def test_matched_phi_has_no_bias_where_the_plain_estimate_is_far_too_low():
    tables = calibration_matched.Cut("30×30, equal widths", 500, 30, 30).tables(0.8, 30)
    assert calibration_matched.plain(tables).value.mean() < 0.72
    assert calibration_matched.matched(tables).value.mean() == pytest.approx(0.8, abs=0.015)


@pytest.mark.parametrize("key", [key for key in SCENARIOS if key[0] != "100×100"], ids=str)
def test_the_interval_of_matched_phi_seldom_leaves_out_independence(key):
    assert calibration_matched.false_alarms(SCENARIOS[key], 400) <= 0.05
