"""Expected values come from `contingency` on columns that pandas has shifted, or are planted."""

import warnings

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.signal import lfilter

import phik_widgets as pw


@pytest.fixture
def river(rng):
    rain = pd.Series(rng.normal(size=1500))
    level = rain.shift(3) ** 2 + 0.3 * rng.normal(size=1500)
    return pd.DataFrame({"day": pd.date_range("2020-01-01", periods=1500), "rain": rain, "level": level})


def test_a_lag_is_the_pair_with_a_shifted_column(river):
    edges = [-9, -1, 0, 0.5, 1, 30]
    found = pw.correlogram(river, "level", "rain", max_lag=4, bins=edges)
    assert found.index.tolist() == [0, 1, 2, 3, 4] and (found["z"] >= 3).tolist() == [False] * 3 + [
        True,
        False,
    ]
    for lag, row in found.iterrows():
        pair = pw.contingency(river.assign(rain=river["rain"].shift(lag)), "level", "rain", bins=edges)
        expected = [pair.phik, *pair.matched_phi, pair.significance.z, pair.n]
        assert row.tolist() == pytest.approx(expected)


def test_an_autoregression_gives_its_correlations(rng):
    series = pd.DataFrame({"x": lfilter([1], [1, -0.8], rng.normal(size=20_000))})
    found = pw.correlogram(series, "x", max_lag=5)
    assert found["matched_phi"].to_numpy() == pytest.approx(0.8 ** np.arange(1, 6), abs=0.04)


def test_independent_rows_raise_few_alarms(rng):
    z = pw.correlogram(pd.DataFrame({"x": rng.choice(list("abcd"), 5000)}), "x", max_lag=1000)["z"]
    assert 0.03 < (z >= 1.645).mean() < 0.07


@pytest.mark.parametrize("kind", [lambda frame: frame, pl.from_pandas, pa.Table.from_pandas])
def test_order_by_restores_the_order(river, kind):
    shuffled = river.sample(frac=1, random_state=0).reset_index(drop=True)
    found = pw.correlogram(kind(shuffled), "level", "rain", order_by="day")
    pd.testing.assert_frame_equal(found, pw.correlogram(river, "level", "rain"))
    assert list(shuffled) == list(river)


def test_a_weight_repeats_its_row(rng):
    runs = pd.DataFrame({"state": rng.choice(list("abc"), 300), "length": rng.integers(5, size=300)})
    steps = runs.loc[runs.index.repeat(runs["length"])]
    pd.testing.assert_frame_equal(
        pw.correlogram(runs, "state", weights="length"), pw.correlogram(steps, "state")
    )


def test_two_wandering_columns_get_a_warning(rng):
    walks = pd.DataFrame(rng.normal(size=(500, 2)).cumsum(axis=0), columns=["a", "b"])
    with pytest.warns(pw.PhikWarning, match="Z is too high"):
        pw.correlogram(walks, "a", "b")
    with warnings.catch_warnings(action="error"):
        pw.correlogram(walks.diff(), "a", "b")


def test_odd_times_are_noted(river):
    def notes(frame):
        return " ".join(pw.correlogram(frame, "rain", order_by="day").attrs["notes"])

    assert "1 gap" in notes(river.drop(index=range(10, 20)))
    assert "several series" in notes(pd.concat([river, river]))
    assert "is text" in notes(river.astype({"day": str}))
    assert "5 rows without" in notes(river.assign(day=river["day"].shift(5)))
    assert "stop at 8" in notes(river.head(10))


def test_a_lazy_frame_is_refused(river):
    with pytest.raises(pw.DataError, match=r"in memory.*collect"):
        pw.correlogram(duckdb.from_df(river), "rain")


def test_the_figure_keeps_names_as_text(hostile):
    found = pw.correlogram(hostile, hostile.columns[0], max_lag=7)
    page = found._repr_html_()
    assert all(f">{lag}</text>" in page for lag in range(1, 8)) and "<img" not in page
    assert type(found[["z"]]) is pd.DataFrame


def test_names_of_several_parts(river):
    nested = pd.concat({"site": river}, axis=1)
    found = pw.correlogram(nested, ("site", "level"), ("site", "rain"), order_by=("site", "day"))
    assert found["matched_phi"].idxmax() == 3
