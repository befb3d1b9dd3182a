"""`bins="auto"`, short scales and the histogram. Expected counts come from pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.histogram import histogram
from phik_widgets.analysis.settings.declarations import Settings

COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "counts": lambda rng, n: rng.poisson(9, n),
    "scale": lambda rng, n: rng.choice(6, n, p=[0.01, 0.02, 0.5, 0.3, 0.16, 0.01]),
    "mostly zeros": lambda rng, n: np.where(rng.random(n) < 0.8, 0, rng.normal(1, 1, n)),
    "nearly all zeros": lambda rng, n: np.where(np.arange(n) % 200 == 7, rng.normal(size=n), 0),
    "one common count": lambda rng, n: np.r_[0, np.ones(n - 12, int), 2:13],
    "capped": lambda rng, n: np.minimum(rng.integers(0, 60, n), 50),
}
INCREASING = (np.exp, lambda v: v * 1.0, lambda v: v**3, lambda v: v / 7 - 1e3, lambda v: pd.Series(v).rank())


def frame_of(values):
    return pd.DataFrame({"v": values, "w": np.arange(len(values)) % 3})


def totals_of(values, **settings):
    return pw.contingency(frame_of(values), "v", "w", **{"bins": "auto", **settings}).observed.sum(axis=1)


def run_of(values, **settings):
    return SettingsRun(OpenTable(frame_of(values)), Settings().updated(settings))


@pytest.mark.parametrize(("n", "count"), [(12, 2), (45, 3), (101, 4), (1000, 5), (2000, 7), (5003, 10)])
def test_bins_are_equally_full_and_as_many_as_documented(rng, n, count):
    values = rng.lognormal(size=n)
    assert totals_of(values).tolist() == pd.qcut(values, count).value_counts().tolist()


@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("n", [60, 3000])
def test_an_increasing_transformation_changes_nothing(rng, kind, n):
    values = COLUMNS[kind](rng, n)
    expected = totals_of(values).tolist()
    assert 2 <= len(expected) <= 10 and sum(expected) == n
    for transform in INCREASING:
        assert totals_of(transform(values)).tolist() == expected
    ranks = pd.Series(values).rank(method="dense").astype(int)
    assert totals_of(pd.Timestamp("2020-01-01") + pd.to_timedelta(ranks, "D")).tolist() == expected


@pytest.mark.parametrize("kind", COLUMNS)
def test_weights_are_repeated_rows(rng, kind):
    frame = frame_of(COLUMNS[kind](rng, 90)).assign(n=rng.integers(1, 9, 90))
    weighted = pw.contingency(frame, "v", "w", bins="auto", weights="n")
    repeated = pw.contingency(frame.loc[frame.index.repeat(frame.n)], "v", "w", bins="auto")
    pd.testing.assert_frame_equal(weighted.observed, repeated.observed)


@pytest.mark.parametrize("values", [[1, 2, 5, 30], [0.25, 0.5, 7.5, 70.0], [-3, 0, 2**62, 2**62 + 1]])
def test_a_column_of_few_values_has_a_bin_for_each_however_rare(values):
    totals = totals_of(np.repeat(values, [1, 900, 97, 2]))
    assert totals.tolist() == [1, 900, 97, 2]
    assert [float(label.replace(",", "")) for label in totals.index] == pytest.approx(values)


def test_a_common_value_has_its_own_bin(rng):
    values = COLUMNS["mostly zeros"](rng, 3000)
    assert totals_of(values)["0"] == (values == 0).sum()


@pytest.mark.parametrize("wild", [-1e9, 1e9])
def test_three_wild_rows_in_a_thousand_move_no_pair_far(rng, wild):
    frame = pd.DataFrame(
        {kind: COLUMNS[kind](rng, 1000) for kind in ("normal", "counts", "capped")}, dtype=float
    )
    frame = frame.assign(zeros=np.maximum(rng.normal(size=1000), 0), related=frame.normal + frame.counts / 3)
    frame["capped too"] = np.minimum(frame.related + rng.normal(size=1000), 4.5)
    before = pw.matched_phi_matrix(frame, bins="auto")
    frame.iloc[:3] = wild
    assert (pw.matched_phi_matrix(frame, bins="auto") - before).abs().max().max() <= 0.05


def test_auto_for_some_columns_or_for_the_rest(rng):
    values = rng.lognormal(size=4000)
    assert totals_of(values, bins={"v": "auto"}).tolist() == [400] * 10
    assert totals_of(values, bins={"w": 2, ...: "auto"}).tolist() == [400] * 10
    assert totals_of(values, bins={"w": "auto"}).tolist() == totals_of(values, bins=10).tolist() != [400] * 10


@pytest.mark.parametrize("bins", [2, 3, 10])
def test_quantile_bins_keep_two_neighbouring_values_apart(bins):
    assert totals_of(np.repeat([1, 2], [32, 68]), bins=bins, quantile=True).to_dict() == {"1": 32, "2": 68}


def test_a_short_scale_has_no_empty_bin_and_its_released_table(rng):
    values = rng.integers(1, 7, 300)
    assert run_of(values).coding_of("v").edges == (0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5)
    expected = pd.Series(values).value_counts().sort_index().rename(str)
    assert totals_of(values, bins=10).to_dict() == expected.to_dict()


def test_dates_in_a_zone_are_labelled_as_dates_but_times_are_not():
    days = pd.date_range("2021-03-26", periods=6, tz="Europe/Paris")  # the clocks change on the 28th
    assert list(totals_of(days.repeat(3), bins=2).index) == [
        "2021-03-26 to 2021-03-28",
        "2021-03-29 to 2021-03-31",
    ]
    assert list(totals_of(days.repeat(3)).index) == list(days.strftime("%Y-%m-%d"))
    assert ":" in totals_of(pd.date_range(days[0], days[1], freq="h"), bins=2).index[0]


def histogram_of(values):
    run = run_of(values)
    return histogram(run, run.coding_of("v"))


@pytest.mark.parametrize("grid", [np.arange(6), np.arange(150), np.arange(30) * 50, np.arange(130) / 10])
def test_the_histogram_of_evenly_spread_values_is_flat(grid):
    bars = histogram_of(grid.repeat(9))
    assert sum(bars.counts) == 9 * len(grid)
    assert bars.heights == pytest.approx([bars.heights[0]] * len(bars.heights))


def test_a_long_tail_of_whole_numbers_has_one_peak():
    delays = np.arange(-60, 1200)
    bars = histogram_of(delays.repeat(1 + (20_000 / (1 + (delays / 15) ** 2) ** 1.5).astype(int)))
    heights = np.array(bars.heights) / max(bars.heights)
    peak = heights.argmax()
    assert bars.axis.compressed and min(bars.counts) > 0
    assert np.diff(heights[: peak + 1]).min() > -0.01 and np.diff(heights[peak:]).max() < 0.01


@pytest.mark.parametrize("count", [7, 10, 19])
def test_the_quantile_preset_is_exact(rng, count):
    values = rng.normal(size=5001)
    expected = np.sort(values)[np.arange(1, count) * 5000 // count]
    assert histogram_of(values).quantiles_for(count) == expected.tolist()
