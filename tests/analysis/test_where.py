"""`where` and `where_not` give what the frame gives once pandas has filtered it."""

import datetime as dt
import math
from functools import partial

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.columns import filtering
from phik_widgets.analysis.columns.choices import merged_levels
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.row_filter import RowFilter

pytestmark = pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")

CALLS = {
    "apply_bins": (),
    "phik_matrix": (),
    "matched_phi_matrix": (),
    "significance_matrix": (),
    "global_phik": (),
    "top_pairs": (),
    "outlier_cells": (),
    "cross_terms": (),
    "redundant": (),
    "families": (),
    "compare": ("area",),
    "by_group": ("mileage", "car_size", "area"),
    "correlogram": ("mileage",),
}
FILTER = {
    "where": {"area": ["hills", "suburbs", "downtown"], "driver_age": pd.Interval(25, 60)},
    "where_not": {"car_color": "black", "car_size": ["S", "M"]},
}


def filtered(cars):
    kept = cars.area.isin(["hills", "suburbs", "downtown"]) & cars.driver_age.between(25, 60, "right")
    return cars[kept & ~((cars.car_color == "black") & cars.car_size.isin(["S", "M"]))]


@pytest.mark.parametrize("name", CALLS)
def test_every_function_gives_what_the_filtered_frame_gives(cars, name):
    found = getattr(pw, name)(cars, *CALLS[name], **FILTER)
    expected = getattr(pw, name)(filtered(cars), *CALLS[name])
    pd.testing.assert_frame_equal(pd.DataFrame(found), pd.DataFrame(expected), check_exact=True)
    if "notes" in found.attrs:
        found.attrs["notes"] = tuple(note for note in found.attrs["notes"] if "The filter" not in note)
    assert found.attrs == expected.attrs


def test_leaving_out_a_cell_is_said_to_relate_its_columns(rng):
    coins = pd.DataFrame(rng.random((400, 2)) < 0.5, columns=["a", "b"])
    with pytest.warns(pw.PhikWarning, match='empties a combination of "a", "b", which by itself can relate'):
        assert pw.phik_matrix(coins, where_not={"a": True, "b": True}).loc["a", "b"] > 0.5


def test_one_pair_and_new_rows(cars):
    found = pw.contingency(cars, "mileage", "area", **FILTER)
    assert found.observed.equals(pw.contingency(filtered(cars), "mileage", "area").observed)
    edges = pw.suggest_bins(cars, "mileage", "car_size", **FILTER)
    assert edges == pw.suggest_bins(filtered(cars), "mileage", "car_size")
    assert len(pw.cross_terms(cars, apply_to=cars, **FILTER)) == len(cars)


def test_weights_are_checked_in_the_kept_rows_alone(cars):
    cars["n"] = np.where(cars.area == "hills", np.nan, 2)
    with pw.PhikModel(cars, weights="n", where_not={"area": "hills"}) as model:
        assert model.wait().contingency.n == 2 * (cars.area != "hills").sum()


def test_a_range_holds_nothing_that_counts_as_missing():
    frame = pd.DataFrame({"x": [-999, np.nan, 1, 2, 3, 9], "a": list("pqpqpq"), "b": list("rrssrs")})

    def kept(**filter):
        return pw.cross_terms(frame, [("a", "b")], missing_values=[-999], **filter).index.tolist()

    assert kept(where={"x": pd.Interval(-math.inf, 3)}) == [2, 3, 4]
    assert kept(where_not={"x": pd.Interval(-math.inf, 3)}) == [0, 1, 5]
    assert kept(where={"x": [np.nan, 1]}) == [0, 1, 2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"where": "area == 'hills'"}, "where must be a dict by column"),
        ({"where": {"aera": "hills"}}, "where names 'aera'.*Did you mean 'area'"),
        ({"where_not": [{"aera": "hills"}]}, "where_not names 'aera'"),
        ({"where": {"mileage": (0, 9)}}, r"Write pd.Interval\(0, 9\) for a range"),
        ({"where": {"area": []}}, "takes a value, a list of values or a pd.Interval"),
        ({"where": {"mileage": lambda x: x > 3}}, "takes a value"),
        ({"where": {"mileage": pd.Series([True, False])}}, "not a mask"),
        ({"where": {"area": pd.Interval(0, 1)}}, 'A range does not fit "area"'),
    ],
)
def test_a_bad_filter_is_refused(cars, keywords, message):
    with pytest.raises(pw.SettingError, match=message):
        pw.phik_matrix(cars, **keywords)


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"where": {"car_size": "S", "area": "Hills"}}, "none has area = Hills. Did you mean 'hills'?"),
        (
            {"where": {"year": "2007"}},
            "none has year = 2007. Its values run from 2006 to 2007, and are not text.",
        ),
        ({"where_not": {"year": [2006, 2007]}}, "every row has year = 2006 or 2007."),
        (
            {"where": {"year": 2007}, "where_not": {"year": pd.Interval(2006, 2010)}, "weights": "year"},
            "none meets all of these together: year = 2007; without 2006 < year ≤ 2010. Remove or widen one.",
        ),
    ],
)
def test_a_filter_that_leaves_nothing_says_why(cars, keywords, reason):
    with pytest.raises(pw.DataError) as raised:
        pw.phik_matrix(cars.assign(year=2006 + cars.index % 2), **keywords)
    assert str(raised.value) == f"The filter leaves no rows: {reason}"


@pytest.mark.parametrize(
    "keywords", [{"where": {"area": ["suburbs", "Hills"]}}, {"where_not": {"area": "Hills"}}]
)
def test_a_misspelt_value_does_not_pass_unseen(cars, keywords):
    with pytest.warns(pw.PhikWarning, match="The filter names 'Hills', .* Did you mean 'hills'"):
        pw.phik_matrix(cars, **keywords)


@pytest.mark.parametrize(
    ("condition", "text"),
    [
        (["a", "b", None], "x = a, b or (missing)"),
        (list("abcdefg"), "x = a, b, c or 4 more"),
        (pd.Interval(0.125, math.inf, "both"), "x ≥ 0.125"),
        ([pd.Interval(0.1234567, 20_000.25), None], "0.1234567 < x ≤ 20,000.25 or x = (missing)"),
        (pd.Interval(pd.Timedelta("90min"), pd.Timedelta("9h 1s")), "1.5 h < x ≤ 32,401 s"),
        (pd.Interval(pd.Timestamp.min, pd.Timestamp("2024-03-01"), "left"), "x < 2024-03-01"),
        (pd.Interval(pd.Timedelta("2h"), pd.Timedelta("9h")), "2 h < x ≤ 9 h"),
    ],
)
def test_a_condition_in_words(condition, text):
    assert Settings().updated({"where": {"x": condition}}).row_filter.text() == text


@pytest.fixture(scope="module")
def mixed():
    rng, n = np.random.default_rng(5), 600
    frame = pd.DataFrame(
        {
            "float": rng.normal(size=n).round(1).astype("float32"),
            "zeros": rng.exponential(size=n) * (rng.random(n) < 0.4),
            "whole": rng.choice([-999, *range(40)], n),
            "few": rng.choice([0.5, 1.5, 4.0], n),
            "day": [dt.date(2024, 1, 1) + dt.timedelta(int(days)) for days in rng.integers(0, 90, n)],
            "zoned": pd.Timestamp("2024-03-30", tz="Europe/Paris") + pd.to_timedelta(rng.random(n), "D") * 2,
            "month": pd.period_range("2020-01", periods=30, freq="M")[rng.integers(0, 30, n)],
            "wait": pd.to_timedelta(rng.integers(0, 10**4, n), "s"),
            "text": rng.choice(list("aaabbcdefghij"), n),
            "flag": rng.random(n) < 0.5,
        }
    )
    return frame.mask(rng.random(frame.shape) < 0.03)


@pytest.mark.parametrize("seed", range(2))
def test_only_and_without_share_out_the_rows_of_any_bin_level_or_cell(mixed, run_of, seed):
    """Step by step, so that later bins are cut within earlier conditions."""
    rng = np.random.default_rng(seed)
    bins = [{"float": [-1, 0, 1], ...: 4}, "auto"][seed % 2]
    settings = {"bins": bins, "max_categories": 4, "missing_values": [-999]}
    rows = RowFilter({}, [])

    def kept_by(rows):
        subset = Settings().updated(settings | rows.changes).subset
        return set(whole.subset(subset).features([]).index) if subset else set(mixed.index)

    whole = run_of(mixed, **settings).caches.source
    for _ in range(4):
        run, before, narrower = run_of(mixed, **settings, **rows.changes), kept_by(rows), []
        every = [
            (coding, code)
            for coding, totals in zip(run.codings, run.totals, strict=True)
            for code in np.flatnonzero(totals).tolist()
        ]
        cells = [[every[i] for i in rng.choice(len(every), 2, replace=False)] for _ in range(10)]
        for codes in [*([each] for each in every), *(c for c in cells if c[0][0] is not c[1][0])]:
            inside = set(run.caches.source.rows(codes).index)
            only = filtering.only(rows, codes)
            without = filtering.without(rows, codes, partial(merged_levels, run.caches.source))
            assert (kept_by(only), kept_by(without)) == (inside, before - inside), (rows, only)
            narrower += [new for new, n in [(only, len(inside)), (without, len(before - inside))] if n > 60]
        rows = narrower[rng.integers(len(narrower))]


@pytest.mark.parametrize("dtype", ["float16", "float32", "Float32", "float32[pyarrow]", "Sparse[float32]"])
def test_short_floats_are_compared_in_their_own_precision(dtype):
    frame = pd.DataFrame({"a": pd.Series([0.1, 0.2, 0.7, 9.9] * 10).astype(dtype), "b": [0, 1, 1, 0] * 10})
    for settings, n_rows in [
        ({"where_not": {"a": 9.9}}, 30),
        ({"missing_values": [9.9]}, 30),
        ({"where": {"a": pd.Interval(0.1, 0.2, "both")}}, 20),
        ({"where": {"a": pd.Interval(0.7, 9.9, "both")}}, 20),
        ({"where": {"a": pd.Interval(0.1, 9.9)}}, 30),
    ]:
        assert pw.contingency(frame, "a", "b", **settings).n == n_rows, settings
