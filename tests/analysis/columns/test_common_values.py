"""Automatic bins on columns whose values repeat: a spike at one value, and a short scale."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.questions.cross_checks import CURVE_BINS
from phik_widgets.display.curve import present_bin_count
from phik_widgets.model.live import live_of


@pytest.mark.parametrize(
    ("spikes", "wanted"),
    [([0.0], ["0", ">0–10"]), ([10.0], ["0.1–<10", "10"]), ([0.0, 10.0], ["0", ">0–5", "5–<10", "10"])],
)
def test_a_range_says_that_it_leaves_out_the_value_beside_it(spikes, wanted):
    values = np.concatenate([np.repeat(spikes, 2000), np.repeat(np.arange(1, 101) / 10, 2)])
    frame = pd.DataFrame({"rain": values, "odd": np.arange(len(values)) % 2 == 1})
    with pw.PhikModel(frame, bins="auto", pair=("rain", "odd")) as model:
        assert list(model.wait().contingency.observed.index) == wanted


def test_the_curve_keeps_a_bin_for_each_value_once_there_is_room():
    rng = np.random.default_rng(0)
    normal = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 3000)
    frame = pd.DataFrame(np.digitize(normal, [-0.7, -0.05, 0.3, 0.9, 1.5]), columns=["a", "b"])
    as_levels = pw.phik_matrix(frame.astype(str)).loc["a", "b"]
    with pw.PhikModel(frame, bins=6, quantile=True) as model:
        model.wait().update(bins="auto")
        curve = live_of(model.wait()).state.results.cross_checks.curve
    assert curve[CURVE_BINS.index(6) :] == pytest.approx([as_levels] * len(CURVE_BINS[CURVE_BINS.index(6) :]))


@pytest.mark.parametrize("settings", [{"bins": "auto"}, {"quantile": True}])
def test_the_present_bins_of_a_spiked_column_lie_on_the_curve(settings):
    normal = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
    frame = pd.DataFrame(np.clip(normal, [0.4, -np.inf], [np.inf, 1.1]), columns=["rain", "score"])
    with pw.PhikModel(frame, **settings) as model:
        results = live_of(model.wait()).state.results
    assert present_bin_count(results) == pytest.approx(10)
    at_ten = CURVE_BINS.index(10)
    assert results.cross_checks.curve[at_ten] == pytest.approx(results.phik.iloc[0, 1])
    assert results.cross_checks.matched_curve[at_ten] == pytest.approx(results.matched.value.iloc[0, 1])
