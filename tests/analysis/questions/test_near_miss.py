"""What is said where nothing is clear. The relations are planted."""

import html
import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw


def words(frame, **settings):
    return html.unescape(re.sub(r"<[^>]*>", "", pw.report(frame, **settings).partition("</style>")[2]))


def grid(name, counts):
    cells = itertools.product("abcd", "wxyz")
    return pd.DataFrame(cells, columns=["father", "son"]).assign(**{name: counts})


DIAGONAL = (np.eye(4, dtype=int) * 300 + np.arange(16).reshape(4, 4) + 20).ravel()


def offers(frame, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pw.phik_matrix(frame, **settings)
    return re.findall(r'give weights="(\w+)"', " ".join(str(each.message) for each in caught))


@pytest.mark.parametrize("name", ["Freq", "n_cases", "Anzahl"])
def test_a_frequency_table_is_offered_its_weights(name):
    frame = grid(name, DIAGONAL)
    assert offers(frame) == [name] and offers(frame, weights=name) == []
    assert f'"{name}" may say how many' in words(frame) and "could have been missed" not in words(frame)


def test_the_offer_stands_without_the_empty_cells_and_without_the_column():
    assert offers(grid("Freq", DIAGONAL).iloc[3:], columns=["father", "son"]) == ["Freq"]


def test_measurements_and_repeated_combinations_are_no_frequencies():
    assert offers(grid("harvest", 80 + np.arange(16))) == []
    assert offers(pd.concat([grid("count", DIAGONAL)] * 2)) == []


def test_a_trend_that_ten_bins_miss_is_named():
    x, noise, z = np.random.default_rng(0).normal(size=(3, 100))
    frame = pd.DataFrame({"x": x, "y": noise - 0.5 * x, "z": z})
    assert pw.top_pairs(frame).z.max() < 3
    assert f"x and y clearly move in opposite ways (Spearman {frame.corr('spearman').x.y:.2f})" in words(
        frame
    )


@pytest.mark.parametrize("target", [None, 0])
def test_noise_says_how_much_it_could_hide_and_more_rows_hide_less(target):
    def room(n):
        text = words(pd.DataFrame(np.random.default_rng(0).normal(size=(n, 6))), target=target)
        assert "too weak" not in text and "Spearman" not in text.partition("Contents")[0]
        return float(re.search(r"up to matched φ ([\d.]+) could have been missed", text)[1])

    assert room(5_000) < 0.15 < 0.3 < room(80)


def test_a_reversal_that_comes_close_is_named_with_its_shares(real):
    women = real("mosaicData", "Whickham")
    died = (women.outcome == "Dead").groupby(women.smoker).mean()
    within = (women.outcome == "Dead")[women.age.between(53, 64)].groupby(women.smoker).mean()
    text = words(women, by="age")
    assert "outcome × smoker comes close" in text
    assert f"outcome is Dead in {died.Yes:.0%} of rows (139 of 582), against {died.No:.0%}" in text
    assert f"But where age is 53–64, it is {within.Yes:.0%} against {within.No:.0%}." in text
