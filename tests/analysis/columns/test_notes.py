import warnings

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw


def notes_of(frame, **settings):
    return "\n".join(pw.phik_matrix(frame, **settings).attrs["notes"])


@pytest.fixture
def normal(rng):
    return pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 5000), columns=["x", "y"])


def test_clean_data_gets_no_note(cars):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pw.global_phik(cars).attrs == {"regularised": False, "notes": ()}


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("c", 7, "every value is the same"),
        ("c", "text", "every value is the same"),
        ("c", np.nan, "it has no values"),
        ("c", None, "it has no values"),
        ("c", pd.NaT, "it has no values"),
        ("c", np.inf, "it has no finite values"),
        ("c", 1j, "its values are complex"),
        ("c", [f"u{i}" for i in range(2000)], "every value is different"),
        ("c", [f"u{min(i, 1990)}" for i in range(2000)], "nearly every value is different"),
        ("policy_id", np.arange(2000), "every value is different"),
        ("c", [[i % 3] for i in range(2000)], "its values are lists"),
        ("c", [{"k": i % 3} for i in range(2000)], "its values are lists"),
    ],
    ids=range(12),
)
def test_unusable_columns_are_set_aside_with_the_reason(cars, name, values, reason):
    with pytest.warns(pw.PhikWarning, match=f'"{name}" set aside: {reason}') as caught:
        phik = pw.phik_matrix(cars.assign(**{name: values}))
    assert caught[0].filename == __file__
    assert phik[name].isna().all() and phik.loc[name].isna().all()
    np.testing.assert_array_equal(phik.iloc[:5, :5], pw.phik_matrix(cars))


def test_distinct_whole_numbers_are_a_measurement_unless_named_as_an_identifier(cars):
    assert notes_of(cars.assign(day=np.arange(2000))) == ""
    assert notes_of(cars.assign(id=np.arange(2000)), interval_cols=["id", "mileage", "driver_age"]) == ""


def test_a_constant_with_gaps_is_usable_when_missing_is_a_level(cars):
    frame = cars.assign(flag=np.where(cars.area == "hills", 1.0, np.nan))
    assert pw.phik_matrix(frame, dropna=False).loc["flag", "area"] == 1


def test_the_rarest_levels_merge(rng):
    frame = pd.DataFrame({"a": np.repeat(list("abcdef"), [50, 5, 40, 3, 30, 2]), "b": rng.random(130) > 0.5})
    with pytest.warns(pw.PhikWarning, match=r'"a": the 3 rarest levels \(10 rows\)'):
        totals = pw.contingency(frame, "a", "b", max_categories=4).observed.sum(axis=1)
    assert totals.to_dict() == {"a": 50, "c": 40, "e": 30, "(other)": 10}


def test_a_pair_without_shared_rows_is_nan_and_the_rest_stands(cars):
    early = np.arange(2000) < 1000
    frame = cars.assign(driver_age=cars.driver_age.where(early), mileage=cars.mileage.mask(early))
    for function in (pw.phik_matrix, pw.significance_matrix):
        with pytest.warns(pw.PhikWarning, match='"driver_age" × "mileage".*no shared rows'):
            matrix = function(frame)
        assert np.isnan(matrix.loc["driver_age", "mileage"]) and matrix.isna().to_numpy().sum() == 2
    assert pw.contingency(frame, "driver_age", "mileage").n == 0
    assert len(pw.top_pairs(frame)) == 9
    assert 'Missing values are left out pair by pair: 1,000 in "driver_age"' in notes_of(frame)


def test_one_extreme_value_is_pointed_out_and_quantile_bins_mend_it(normal):
    assert "squeeze" not in notes_of(normal)
    normal.loc[0] = [1e6, 0]
    assert pw.phik_matrix(normal).loc["x", "y"] < 0.1
    assert '"x": extreme values squeeze 99.9% of the rows into one bin' in notes_of(normal)
    assert "quantile" in notes_of(normal) and "squeeze" not in notes_of(normal, quantile=True)
    assert pw.phik_matrix(normal, quantile=True).loc["x", "y"] == pytest.approx(0.7, abs=0.06)


def test_a_rare_flag_is_not_called_squeezed(normal):
    assert "squeeze" not in notes_of(normal.assign(flag=(normal.x > 2.5).astype(int)))


def test_high_phik_on_a_small_sample(normal):
    assert 'too few rows for "x" × "y"' in notes_of(normal.assign(y=normal.x).head(20))
    assert "too few rows" not in notes_of(normal)


def test_one_odd_row_that_makes_phik_high(rng):
    frame = pd.DataFrame({name: rng.choice(list("abc"), 1000) for name in "xy"})
    assert not notes_of(frame)
    frame.loc[0] = ["rare", "rare"]
    assert 'A high φK could be chance for "x" × "y": Z is under 3.' in notes_of(frame)
    frame.loc[1] = frame.loc[2] = ["rare", "rare"]
    assert 'A few rows decide φK for "x" × "y"' in notes_of(frame)


def test_a_named_scheme_on_a_sparse_table(normal):
    assert 'too sparse for sampling="multinomial"' in notes_of(
        normal.head(100), bins=20, sampling="multinomial"
    )
    assert "too sparse" not in notes_of(normal.head(100), bins=20) + notes_of(normal, sampling="multinomial")


def test_a_named_scheme_on_rare_flags():
    flags = pd.DataFrame({"a": np.arange(5000) == 0, "b": np.arange(5000) == 1})
    assert "too sparse" in notes_of(flags, sampling="multinomial")


def test_dates_held_as_text_are_pointed_out_first(cars):
    days = (pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(2000) // 2, "D")).strftime("%Y-%m-%d")
    first = notes_of(cars.assign(one=1, day=days)).splitlines()[0]
    assert first.startswith('"day"') and "date_cols" in first


def test_a_row_number_in_a_weighted_table_is_pointed_out(cars):
    assert '"rownames" is analysed' in notes_of(cars.assign(rownames=np.arange(2000), n=3), weights="n")


def test_one_finite_value_beside_infinities(cars):
    assert "every finite value is the same" in notes_of(cars.assign(x=[1.0, np.inf] * 1000))
