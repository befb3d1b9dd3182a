import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw


@pytest.fixture
def steps(rng):
    """The chance of y, and the mean of size, jump where x passes 30 and 70."""
    x = rng.uniform(0, 100, 6000)
    level = np.digitize(x, [30, 70])
    y = rng.random(6000) < np.array([0.1, 0.6, 0.25])[level]
    return pd.DataFrame({"x": x, "y": y, "size": np.exp(level + rng.normal(size=6000))})


@pytest.mark.parametrize("target", ["y", "size"])
def test_the_true_steps_are_found_as_round_numbers(steps, target):
    assert pw.suggest_bins(steps, "x", target) == [steps.x.min(), 30, 70, steps.x.max()]


def test_a_numeric_target_goes_by_its_own_edges_if_it_has_any(rng):
    x = rng.uniform(0, 100, 4000)
    frame = pd.DataFrame({"x": x, "y": 10 * (x > 30) + 10 * (x > 70) + rng.random(4000)})
    assert pw.suggest_bins(frame, "x", "y", bins={"y": [0, 15, 30]})[1:-1] == [70]


def test_weights_count_as_repeated_rows(steps, rng):
    frame = steps.head(400).assign(count=rng.integers(0, 9, 400))
    repeated = frame.loc[frame.index.repeat(frame["count"])]
    assert pw.suggest_bins(frame, "x", "y", weights="count") == pw.suggest_bins(repeated, "x", "y")


def test_copies_of_a_subjects_row_earn_no_more_cuts(steps):
    once = steps.head(300).assign(person=range(300))
    copies = once.loc[once.index.repeat(20)]
    as_subjects, as_rows = (pw.suggest_bins(copies, "x", "y", subject=name) for name in ("person", None))
    assert len(as_subjects) == len(pw.suggest_bins(once, "x", "y")) < len(as_rows)


def test_dates_are_cut_at_the_turn_of_a_year(rng):
    days = pd.Series(pd.date_range("2019-03-01", "2022-10-01").repeat(3))
    frame = pd.DataFrame({"day": days, "y": rng.random(len(days)) < np.where(days.dt.year > 2020, 0.7, 0.2)})
    assert pw.suggest_bins(frame, "day", "y")[1:-1] == [pd.Timestamp("2020-12-31")]


def test_zeros_can_have_a_bin_of_their_own(steps):
    frame = steps.assign(x=steps.x.where(steps.x > 30, 0))
    edges = pw.suggest_bins(frame, "x", "y")
    assert pw.apply_bins(frame, bins={"x": edges}).x.cat.categories[:2].tolist() == ["0", ">0–70"]


def test_unrelated_columns_get_no_cut_and_a_warning(steps, rng):
    with pytest.warns(pw.PhikWarning, match='No cut of "x" is worth making: no bins of 20 rows'):
        edges = pw.suggest_bins(steps.assign(y=rng.permutation(steps.y)), "x", "y")
    assert edges == [steps.x.min(), steps.x.max()]


@pytest.mark.parametrize(
    ("column", "target", "message"),
    [("y", "x", '"y" is categorical'), ("x", "x", "two different"), ("x", "sise", "Did you mean 'size'")],
)
def test_what_cannot_be_suggested(steps, column, target, message):
    with pytest.raises(ValueError, match=message):
        pw.suggest_bins(steps, column, target)


def test_only_the_pair_that_the_edges_were_chosen_on_is_marked(steps):
    edges = pw.suggest_bins(steps, "x", "y")

    def marked(**settings):
        doubts = pw.top_pairs(steps, **settings).attrs["doubts"]
        return [pair for pair, reasons in doubts.items() if any("Z is too high" in each for each in reasons)]

    assert (
        marked(bins={"x": edges}) == marked(bins={"x": [*edges]}, bins_chosen_on={"x": "y"}) == [("x", "y")]
    )
    assert "Z is too high" in " ".join(pw.significance_matrix(steps, bins={"x": edges}).attrs["notes"])
    with pytest.raises(pw.SettingError, match="Did you mean 'size'"):
        marked(bins={"x": [*edges]}, bins_chosen_on={"x": "sise"})
    assert marked(bins={"x": [*edges]}) == marked(bins=4, bins_chosen_on={"x": "y"}) == []


@pytest.mark.parametrize("settings", [{}, {"bins": "auto"}, {"bins": 4, "quantile": True, "dropna": False}])
def test_binned_columns_have_the_labels_and_counts_of_the_table(cars, settings):
    frame = cars.assign(mileage=cars.mileage.mask(cars.index % 9 == 0)).set_axis(cars.index[::-1])
    before, binned = frame.copy(), pw.apply_bins(frame, **settings)
    pd.testing.assert_frame_equal(frame, before)
    numbers = ["driver_age", "mileage"]
    pd.testing.assert_frame_equal(binned.drop(columns=numbers), frame.drop(columns=numbers))
    assert list(binned) == list(frame) and binned.mileage.cat.ordered
    observed = pw.contingency(frame, *numbers, **settings).observed
    found = pd.crosstab(binned.driver_age, binned.mileage)
    found = found.loc[found.any(axis=1), found.any()]
    assert (list(found.index), list(found)) == (list(observed.index), list(observed))
    assert (found.to_numpy() == observed.to_numpy()).all()


def test_whole_edges_one_apart_are_ranges_on_a_column_of_fractions():
    frame = pd.DataFrame({"x": np.linspace(0, 4, 41)})
    assert pw.apply_bins(frame, bins=[0, 1, 2, 4]).x.cat.categories.tolist() == ["0–1", "1–2", "2–4"]


def test_new_rows_get_the_same_bins_and_none_is_lost():
    ages = pd.DataFrame({"age": [*range(18, 81)] * 2, "wage": np.linspace(1, 9, 126)})
    new = pd.DataFrame({"age": [5, 18, 30, 31, 99, np.inf, None, -9]})
    with pytest.warns(pw.PhikWarning) as caught:
        binned = pw.apply_bins(ages, apply_to=new, bins={"age": [18, 30, 80]}, missing_values=[-9])
    assert binned.age.cat.categories.tolist() == ["< 18", "18–30", "31–80", "> 80"]
    assert binned.age.cat.codes.tolist() == [0, 1, 1, 2, 3, 3, -1, -1]
    absent, below, above = (str(each.message) for each in caught)
    assert '"wage" is not' in absent and "1 row beyond" in below and "2 rows beyond" in above


def test_a_label_that_new_rows_outgrow_is_warned_of():
    ages = pd.DataFrame({"age": [*range(18, 81)] * 2})
    with pytest.warns(pw.PhikWarning, match="runs from 40 to 99"):
        binned = pw.apply_bins(ages, apply_to=pd.DataFrame({"age": [40, 99]}), bins=[0, 30, np.inf])
    assert binned.age.tolist() == ["31–80", "31–80"]


@pytest.mark.parametrize("dropna", [True, False])
def test_every_batch_gets_the_same_categories_and_codes(dropna):
    train = pd.DataFrame({"a": [*np.linspace(10, 50, 99), np.nan]})
    batches = [[25.0], [25.0, 1.0], [25.0, 99.0, np.nan], [25, 30]]
    found = [pw.apply_bins(train, apply_to=pd.DataFrame({"a": b}), bins=4, dropna=dropna).a for b in batches]
    categories = ["< 10", "10–20", "20–30", "30–40", "40–50", "> 50", *["(missing)"] * (not dropna)]
    assert all(each.cat.categories.tolist() == categories and each.cat.codes[0] == 2 for each in found)


def test_a_level_order_goes_home_too():
    order = ["Free", "Basic", "Premium"]
    train = pd.DataFrame({"plan": order * 3, "other": list("abc") * 3})
    assert pw.apply_bins(train, level_order={"plan": order}).dtypes.tolist() == [
        pd.CategoricalDtype(order, ordered=True),
        train.other.dtype,
    ]
    with pytest.warns(pw.PhikWarning, match="1 row with a level that the data lacks"):
        new = pw.apply_bins(
            train, apply_to=pd.DataFrame({"plan": ["Premium", "Gold"]}), level_order={"plan": order}
        )
    assert new.plan.cat.categories.tolist() == order and new.plan.cat.codes.tolist() == [2, -1]


@pytest.mark.parametrize(
    ("values", "bins", "inside", "between", "label"),
    [
        (range(41), [0, 10, 40], 5.5, 10.2, "11–40"),
        ([36, 60] * 5, "auto", 60, 50, "60"),
        ([0.1, 0.3, 0.8, 1.0], [0, 2 / 3, 1], 0.5, 0.668, "0.67–1"),
    ],
)
def test_a_new_value_that_its_label_excludes_is_warned_of(values, bins, inside, between, label, recwarn):
    train = pd.DataFrame({"a": values})
    pw.apply_bins(train, apply_to=pd.DataFrame({"a": [inside]}), bins=bins)
    assert not recwarn.list
    with pytest.warns(pw.PhikWarning, match=f'1 row outside the label of their bin, such as "{label}"'):
        pw.apply_bins(train, apply_to=pd.DataFrame({"a": [inside, between]}), bins=bins)


def test_a_new_row_with_a_blank(cars):
    binned = pw.apply_bins(cars, apply_to=cars.head(1).assign(mileage=None))
    assert binned.mileage.isna().all() and len(binned.mileage.cat.categories) == 1 + 10 + 1


def test_new_rows_must_have_the_columns_in_their_types(cars):
    with pytest.raises(pw.DataError, match="none of the interval columns"):
        pw.apply_bins(cars, apply_to=cars[["area"]])
    with pytest.raises(pw.DataError, match='"mileage" has another type'):
        pw.apply_bins(cars, apply_to=cars.astype({"mileage": str}))
