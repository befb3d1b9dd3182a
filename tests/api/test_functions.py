import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phik_widgets as pw

properties = settings(max_examples=25, deadline=None, derandomize=True, database=None)


@st.composite
def frames(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, noise = draw(st.integers(30, 400)), draw(st.floats(0.05, 3))
    shared = rng.normal(size=n)
    noisy = [shared + noise * rng.normal(size=n) for _ in range(3)]
    return pd.DataFrame(
        {
            "float": np.where(rng.random(n) < 0.1, np.nan, noisy[0]),
            "whole": np.round(2 * noisy[1]).astype(int),
            "word": np.array(list("abcd"))[np.argsort(np.argsort(noisy[2])) * 4 // n],
        }
    )


@properties
@given(frames())
def test_matrices_are_symmetric_and_in_range(frame):
    phik, z = pw.phik_matrix(frame).to_numpy(), pw.significance_matrix(frame).to_numpy()
    assert (phik == phik.T).all() and (z == z.T).all()
    assert ((phik >= 0) & (phik <= 1)).all() and np.isfinite(z).all()


@properties
@given(frames(), st.sampled_from(["auto", "multinomial", "hypergeometric"]))
@pytest.mark.slow
def test_row_order_column_order_and_labels_do_not_matter(frame, sampling):
    other = frame.sample(frac=1, random_state=0).iloc[:, ::-1]
    other["word"] = other["word"].map({"a": "z", "b": "k", "c": "m", "d": "b"})
    for function in (pw.phik_matrix, pw.significance_matrix):
        ours, theirs = (function(data, sampling=sampling, n_simulations=200) for data in (frame, other))
        np.testing.assert_allclose(ours, theirs.loc[ours.index, ours.columns], atol=1e-6)


@properties
@given(frames())
def test_phik_never_rises_with_c(frame):
    matrices = np.array([pw.phik_matrix(frame, noise_c=c) for c in (0, 0.5, 1, 3)])
    assert (np.diff(matrices, axis=0) <= 1e-12).all()


@properties
@given(frames(), st.booleans())
def test_weights_equal_repeated_rows(frame, quantile):
    weights = np.arange(len(frame)) % 4
    repeated = frame.loc[frame.index.repeat(weights)]
    for function in (pw.phik_matrix, pw.significance_matrix):
        weighted = function(frame.assign(w=weights), weights="w", quantile=quantile, max_categories=3)
        pd.testing.assert_frame_equal(weighted, function(repeated, quantile=quantile, max_categories=3))


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        (0.5, "fractional.*survey_weights="),
        (-1, "negative"),
        (np.nan, "missing"),
        ("x", "not numeric"),
        (0, "adds up to 0"),
        (10**11, "adds up to"),
    ],
)
def test_bad_weights_are_refused_with_the_reason(cars, weights, reason):
    with pytest.raises(pw.DataError, match=f'"w".*{reason}'):
        pw.phik_matrix(cars.assign(w=weights), weights="w")


def test_a_binned_normal_gives_back_its_correlation(rng):
    frame = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 100_000))
    assert pw.phik_matrix(frame).loc[0, 1] == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize("sampling", ["auto", "multinomial", "rows", "columns", "hypergeometric"])
@pytest.mark.parametrize("pair", [("driver_age", "mileage"), ("mileage", "driver_age")])
def test_a_contingency_is_the_statistics_of_its_own_table(cars, sampling, pair):
    table = pw.contingency(cars.head(150), *pair, sampling=sampling, seed=4)
    counts = pd.crosstab(*(pd.cut(cars.head(150)[name], 10) for name in pair))
    np.testing.assert_array_equal(table.observed, counts)
    np.testing.assert_allclose(table.z, pw.stats.outliers(counts).z)
    assert (table.observed.index.name, table.observed.columns.name) == pair
    assert table.significance.z == pytest.approx(pw.stats.significance(counts, sampling, seed=4).z)


@pytest.mark.parametrize(
    "columns",
    [
        [3, 1, 2.5, 0, -1],
        pd.date_range("2020-01-01", periods=5),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1), ("b", 2), ("c", 1)], names=["u", "v"]),
        ["1", 1, ("t", 2), 2.5, "e"],
    ],
)
def test_any_column_names(cars, columns):
    renamed = cars.set_axis(columns, axis=1)
    x, y = renamed.columns[0], renamed.columns[2]
    phik = pw.phik_matrix(renamed, bins={renamed.columns[1]: 10})
    pd.testing.assert_index_equal(phik.columns, renamed.columns, exact=False)
    np.testing.assert_array_equal(phik, pw.phik_matrix(cars))
    np.testing.assert_array_equal(pw.global_phik(renamed), pw.global_phik(cars))
    assert pw.contingency(renamed, x, y).phik == pytest.approx(phik.iloc[0, 2])
    assert pw.top_pairs(renamed, target=x).iloc[0].tolist()[:2] == [x, y]
    assert "<svg" in pw.report(renamed)
    explorer = pw.explore(renamed, pair=(x, y))
    assert explorer.model.wait().contingency.x == x
    explorer.close()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bins": 1}, "bins must be a whole number from 2 to 1,000"),
        ({"bins": 10**9}, "bins must be a whole number from 2 to 1,000"),
        ({"bins": 2.5}, "bins must be a whole number of bins or a list"),
        ({"bins": [1, 3, 3]}, "rising order"),
        ({"bins": [1, np.nan]}, "an edge is missing"),
        ({"bins": {"mileage": ["2020-01-01", "2021-01-01"]}}, '"mileage".*holds numbers'),
        ({"bins": {"milage": 5}}, "Did you mean 'mileage'"),
        ({"noise_c": -1}, "noise_c must be a number of 0 or more"),
        ({"sampling": "multinomal"}, "Did you mean 'multinomial'"),
        ({"n_simulations": 10**8}, "n_simulations must be .* to 1,000,000"),
        ({"dropna": "no"}, "True or False"),
        ({"columns": "area"}, r"list of column names, such as \['area'\]"),
        ({"interval_cols": ["area"]}, '"area", whose values are not numbers'),
    ],
)
def test_bad_settings_name_the_setting_and_the_remedy(cars, settings, message):
    with pytest.raises(pw.SettingError, match=message):
        pw.phik_matrix(cars, **settings)


def test_a_misspelt_setting_is_a_type_error(cars):
    with pytest.raises(TypeError, match="Did you mean 'noise_c'"):
        pw.phik_matrix(cars, noisec=1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.set_axis(list("aabcd"), axis=1), 'Duplicate column names: "a"'),
        (lambda frame: frame.head(0), "no rows"),
        (lambda frame: frame[["area"]].assign(one=1), 'two usable columns.*"one" is set aside'),
        (lambda frame: pd.DataFrame(np.eye(1001)), "1,001 columns, and the limit is 1,000"),
    ],
)
def test_unusable_tables(cars, spoil, message):
    with pytest.raises(pw.DataError, match=message):
        pw.phik_matrix(spoil(cars))


def test_limits_on_levels_and_cells():
    frame = pd.DataFrame(
        {"a": np.arange(202_000) // 2, "b": np.arange(202_000) % 2000, "c": np.arange(202_000) % 600}
    )
    with pytest.raises(pw.DataError, match=r'"a" has 101,000 levels.*max_categories'):
        pw.phik_matrix(frame, interval_cols=[], max_categories=None)
    with pytest.raises(pw.DataError, match="2,000 × 600 cells"):
        pw.contingency(frame, "b", "c", interval_cols=[], max_categories=None)


@pytest.mark.parametrize(
    "names", [pd.MultiIndex.from_arrays([list("aabbc"), [1, 2, np.nan, 1, 1]]), [1, 2, np.nan, 4, 5]]
)
def test_a_column_name_that_holds_nan(cars, names):
    np.testing.assert_array_equal(pw.phik_matrix(cars.set_axis(names, axis=1)), pw.phik_matrix(cars))
