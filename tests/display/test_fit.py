"""Text is measured by Adobe's metrics of Helvetica, which Arial shares, and by DejaVu Sans for other signs.

Both come with Matplotlib, and owe nothing to the estimate by which the code lays text out.
"""

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from fontTools import afmLib, agl, ttLib
from matplotlib.path import Path as Outline

import phik_widgets as pw
from phik_widgets.display.bars import bar_picture
from phik_widgets.display.curve import curve_picture
from phik_widgets.display.grid_picture import DOT, grid_picture
from phik_widgets.display.grids import matrix_grid
from phik_widgets.display.layout import Room, grid_layout
from phik_widgets.display.pair import question_picture
from phik_widgets.display.palette import LIGHT
from phik_widgets.display.picture import Picture
from phik_widgets.display.tables import TABLE_MODES, table_grid
from phik_widgets.display.target_rows import row_labels
from phik_widgets.display.text import shortened_apart
from phik_widgets.model.live import live_of

FONTS = Path(matplotlib.get_data_path(), "fonts")
HELVETICA = afmLib.AFM(str(FONTS / "pdfcorefonts" / "Helvetica.afm"))
DEJAVU = ttLib.TTFont(FONTS / "ttf" / "DejaVuSans.ttf")
SIZES = [(320, 380), (410, 300), (700, 480)]


@cache
def ems_of(character):
    if HELVETICA.has_char(name := agl.UV2AGL.get(ord(character), "")):
        _, width, _ = HELVETICA[name]
        return width / 1000
    width, _ = DEJAVU["hmtx"][DEJAVU.getBestCmap()[ord(character)]]
    return width / DEJAVU["head"].unitsPerEm


def ems(text):
    return sum(map(ems_of, text))


def corners(text):
    """As complex numbers. Letters reach about 0.42 em above and below their middle."""
    width = ems(text.content) * text.font
    left = {"start": 0, "middle": -width / 2, "end": -width}[text.align]
    box = np.array([0, width, width, 0]) + left + 0.42j * text.font * np.array([-1, -1, 1, 1])
    return complex(text.x, text.y) + box * np.exp(1j * np.radians(text.angle))


def faults(picture):
    texts = [text for text in picture.texts if text.content != DOT]
    boxes = np.array([corners(text) for text in texts])
    x, y = boxes.real, boxes.imag
    outside = (
        (x.min(1) < -0.5) | (x.max(1) > picture.width + 0.5) | (y.min(1) < 0) | (y.max(1) > picture.height)
    )
    reaches = (x.min(1)[:, None] < x.max(1)) & (y.min(1)[:, None] < y.max(1))

    def outline(index):
        return Outline(np.column_stack([x[index], y[index]])[[0, 1, 2, 3, 0]])

    return [f"clipped: {texts[index].content}" for index in np.flatnonzero(outside)] + [
        f"{texts[one].content} on {texts[other].content}"
        for one, other in np.argwhere(np.triu(reaches & reaches.T, 1))
        if outline(one).intersects_path(outline(other), filled=True)
    ]


def test_the_check_sees_overlap_and_clipping():
    picture = Picture("", LIGHT, 100, 40)
    picture.write("WWW", 0, 10, 12, "start")
    picture.write("beside", 30, 10, 12, "start")
    picture.write("too far", 80, 30, 12, "start")
    assert faults(picture) == ["clipped: too far", "WWW on beside"]


@pytest.mark.parametrize("room", [9, 14])
def test_long_look_alike_names_stay_distinct(room):
    names = [f"customer_survey_question_{number}_how_satisfied_are_you" for number in range(40)] + ["age"]
    texts = shortened_apart(names, [room] * len(names))
    assert len(set(texts)) == len(names) and texts[-1] == "age"
    assert max(map(ems, texts)) <= room


@pytest.mark.parametrize("room", [10, 12, 14])
def test_questions_that_begin_and_end_alike_show_the_word_that_differs(room):
    names = [
        f"How satisfied are you with the {it} today?" for it in ("service you received", "price you paid")
    ]
    service, price = shortened_apart(names, [room] * 2)
    assert "service" in service and "price" in price


@pytest.mark.parametrize("count", [2, 5, 18, 50, 200, 1000])
@pytest.mark.parametrize("name", ["a rather long column name, number {}", "WOMEN’S_MOOD_Q{}", "x{}"])
def test_labels_have_room(count, name):
    names = [name.format(number) for number in range(count)]
    for width, height in SIZES:
        layout = grid_layout(names, names, Room(width, height, names[0], names[1]))
        layout.write_labels(picture := Picture("", LIGHT, width, height))
        assert layout.areas[0].right <= width and faults(picture) == []


def results_of(frame, **settings):
    with pw.PhikModel(frame, method="asymptotic", **settings) as model:
        return live_of(model.wait()).state.results


@pytest.fixture(scope="module")
def awkward():
    rng = np.random.default_rng(3)
    base = rng.normal(size=3000)

    def levels(count, name):
        return pd.qcut(base + rng.normal(size=3000), count, labels=False).astype(str).astype(object) + name

    return pd.DataFrame(
        {
            "Household income before tax, in dollars": np.exp(base + rng.normal(size=3000)) * 1e6,
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta((base * 300).round(), "D"),
            "three": levels(3, " Managers, Directors and Senior Officials"),
            "twelve": levels(12, " WEST"),
            "flag": base + rng.normal(size=3000) > 3,
            "weight": rng.integers(1, 5000, 3000),
        }
    )


INCOME = "Household income before tax, in dollars"


@pytest.mark.parametrize("pair", [(INCOME, "day"), ("three", "twelve"), ("flag", "three")])
def test_tables_matrices_bars_and_the_curve_fit(awkward, pair):
    results = results_of(awkward, pair=pair, weights="weight")
    grids = [matrix_grid(results, False), *(table_grid(results.table, mode, 3) for mode in TABLE_MODES)]
    for width, height in SIZES:
        for grid in grids:
            picture = grid_picture(grid, width, height, LIGHT)
            assert faults(picture) == [] and picture.height <= height + 1
        values = results.global_phik.to_numpy()
        assert faults(bar_picture("", results.names, values, width, height, LIGHT, print)) == []
    assert faults(curve_picture(results, 220, LIGHT)) == []


@pytest.mark.parametrize(
    ("target", "other", "by"),
    [
        ("flag", INCOME, None),
        ("three", "day", None),
        ("twelve", "three", None),
        (INCOME, "twelve", None),
        ("day", "three", None),
        ("flag", "three", "twelve"),
        (INCOME, "day", "three"),
        (INCOME, "day", "twelve"),
    ],
)
def test_targets_and_groups_fit(awkward, target, other, by):
    results = results_of(awkward, target=target, by=by, pair=(other, target), weights="weight")
    for width, height in SIZES:
        for mode in ["target", *(TABLE_MODES if by else ())]:
            assert faults(question_picture(results, mode, width, height, LIGHT)) == [], (width, mode)


def test_the_levels_of_a_rating_are_spelled_out_above_their_bars():
    scale = ["Very dissatisfied", "Dissatisfied", "Neutral", "Satisfied", "Very satisfied"]
    frame = pd.DataFrame({"rating": scale * 40, "shop": ["a", "b"] * 100})
    picture = question_picture(results_of(frame, target="rating"), "target", 410, 300, LIGHT)
    written = {word for text in picture.texts for word in text.content.split()}
    assert {word for level in scale for word in level.split()} <= written and faults(picture) == []


def test_levels_are_ranked_by_their_mean_place_on_a_rating():
    """On a scale from 0 to 2 the means are 1.1 for "a", 0.6 for "b" and 0.9 for "c"."""
    counts = {"a": [10, 70, 20], "b": [70, 0, 30], "c": [20, 70, 10]}
    rows = [
        (shop, rating) for shop in counts for rating in np.repeat(["low", "medium", "high"], counts[shop])
    ]
    results = results_of(pd.DataFrame(rows, columns=["shop", "rating"]), target="rating")
    assert row_labels(results.target_view) == ["a", "c", "b"]
