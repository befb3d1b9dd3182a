import numpy as np
import pytest

from phik_widgets.display.palette import DARK, LIGHT, STEPS, colour_table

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
    for pair in zip(*colour_table(theme, ramp)[:2], strict=True):
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_scales_do_not_rely_on_telling_red_from_green(theme):
    steps = np.diff([luminance(fill) for fill in colour_table(theme, "sequential")[0][:STEPS]])
    assert (steps > 0).all() or (steps < 0).all()
    for sight in (DEUTERANOPIA, PROTANOPIA):
        deficit, excess = (sight @ linear(theme.diverging[end]) for end in (0, -1))
        assert deficit[2] > 2 * deficit[0] and excess[0] > 2 * excess[2]
