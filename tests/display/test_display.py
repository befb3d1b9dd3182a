from itertools import pairwise

import numpy as np
import pytest

from phik_widgets.display.layout import grid_layout
from phik_widgets.display.palette import DARK, LIGHT, STEPS, colour_table
from phik_widgets.display.text import shortened_apart, width_in_ems

#: Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
DEUTERANOPIA = [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]
PROTANOPIA = [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]]


def linear(colour):
    value = np.array([int(colour[start : start + 2], 16) for start in (1, 3, 5)]) / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def luminance(colour):
    return linear(colour) @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize("theme", [LIGHT, DARK])
@pytest.mark.parametrize("ramp", ["sequential", "diverging"])
def test_text_on_every_colour_meets_wcag_aa(theme, ramp):
    for pair in zip(*colour_table(theme, ramp), strict=True):
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_scales_do_not_rely_on_telling_red_from_green(theme):
    steps = np.diff([luminance(fill) for fill in colour_table(theme, "sequential")[0][:STEPS]])
    assert (steps > 0).all() or (steps < 0).all()
    for sight in (DEUTERANOPIA, PROTANOPIA):
        deficit, excess = (sight @ linear(theme.diverging[end]) for end in (0, -1))
        assert deficit[2] > 2 * deficit[0] and excess[0] > 2 * excess[2]


@pytest.mark.parametrize("ems", [9, 14])
def test_long_look_alike_names_stay_distinct(ems):
    names = [f"customer_survey_question_{number}_how_satisfied_are_you" for number in range(40)] + ["age"]
    texts = shortened_apart(names, [ems] * len(names))
    assert len(set(texts)) == len(names) and texts[-1] == "age"
    assert max(map(width_in_ems, texts)) <= ems


@pytest.mark.parametrize("count", [2, 5, 18, 50, 200, 1000])
@pytest.mark.parametrize("width", [320, 700])
def test_labels_have_room(count, width):
    names = [f"a rather long column name, number {number}" for number in range(count)]
    layout = grid_layout(names, names, width, 480, titled=True, square=False)
    assert layout.left + count * layout.cell_width <= width and layout.bottom <= 480
    assert max(map(width_in_ems, layout.rows.texts)) * layout.rows.font <= layout.left
    assert all((b - a) * layout.cell_height >= layout.rows.font for a, b in pairwise(layout.rows.cells))
