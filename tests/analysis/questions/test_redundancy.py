"""The duplicates are planted, or are known from how the public tables were made."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.questions.redundancy import redundancies


def found_in(frame, **keywords):
    found = pw.redundant(frame, **keywords)
    return set(zip(found["column"], found["determined_by"], strict=True))


def test_which_column_determines_which(rng):
    city, age = rng.integers(12, size=3000), rng.integers(18, 90, size=3000)
    frame = pd.DataFrame(
        {
            "city": city.astype(str),
            "country": (city // 4).astype(str),
            "age": age,
            "born": 2020 - age,
            "adult": np.where(age >= 21, "yes", "no"),
            "noise": rng.normal(size=3000),
        }
    )
    both_ways = {("age", "born"), ("born", "age")}
    assert found_in(frame) == {("country", "city"), ("adult", "age"), ("adult", "born"), *both_ways}


@pytest.mark.parametrize(("rows", "levels"), [(120, 100), (60, 60), (300, 100), (1000, 900)])
def test_many_random_levels_determine_nothing(rng, rows, levels):
    frame = pd.DataFrame({f"flag{index}": rng.random(rows) < 0.3 for index in range(8)})
    frame["code"] = rng.integers(levels, size=rows).astype(str)
    assert pw.redundant(frame, 0.5, max_categories=None).empty


def test_squeezed_bins_invent_no_duplicate(rng, run_of):
    frame = pd.DataFrame(rng.normal(size=(2000, 2)), columns=["a", "b"])
    frame.iloc[:6] = 1e6
    assert not redundancies(run_of(frame, bins=10))
    [real_one] = redundancies(run_of(frame.assign(c=2 * frame["a"]), bins=10))
    assert real_one.sentence == "a and c say the same thing."


def test_the_screen_lists_a_mutual_pair_once(real, run_of):
    sentences = [one.sentence for one in redundancies(run_of(real("modeldata", "mlc_churn")))]
    assert sum("total_day_charge" in sentence for sentence in sentences) == 1
    assert any(s.startswith("number_vmail_messages nearly determines voice_mail_plan") for s in sentences)


def test_a_duplicate_on_part_of_the_rows_says_so(cars, run_of):
    [found] = redundancies(run_of(cars.assign(region=cars["area"].head(200))))
    assert found.sentence == "area and region say the same thing in the 200 rows that have both."


def test_the_threshold(real):
    ames = real("modeldata", "ames")[["MS_SubClass", "Bldg_Type", "Pool_QC", "Pool_Area"]]
    assert ("Pool_Area", "Pool_QC") in found_in(ames)
    assert ("Bldg_Type", "MS_SubClass") in found_in(ames, threshold=0.85) - found_in(ames)
    with pytest.raises(pw.SettingError, match="threshold"):
        pw.redundant(ames, 95)


@pytest.mark.parametrize("rows", [23, 30, 47, 101])
def test_in_a_short_table_a_trend_is_no_duplicate_but_a_copy_is(rng, rows):
    # Both columns are in their upper half in the same rows, and unrelated within each half.
    half = np.arange(rows) >= (rows + 1) // 2
    a, b = half + rng.random((2, rows))
    frame = pd.DataFrame({"a": a, "b": b, "backwards": -a})
    assert found_in(frame) == {("a", "backwards"), ("backwards", "a")}


def test_a_label_does_not_determine_the_number_that_it_was_cut_from(rng):
    size = rng.normal(size=1000)
    frame = pd.DataFrame({"size": size, "fifth": pd.qcut(size, 5, labels=list("abcde"))})
    assert found_in(frame) == {("fifth", "size")}
