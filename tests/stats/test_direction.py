import numpy as np
import pytest

from phik_widgets.stats.direction import direction

SHAPES = {
    "rises": lambda x, noise: x + noise,
    "falls": lambda x, noise: -np.minimum(x, 0) + noise / 3,
    "bends": lambda x, noise: x**2 + noise,
}


@pytest.mark.parametrize("n_rows", [400, 100_000])
@pytest.mark.parametrize("wanted", SHAPES)
def test_a_known_shape_is_named_either_way_round(rng, wanted, n_rows):
    x, noise = rng.normal(size=(2, n_rows))
    y = SHAPES[wanted](x, noise)
    table = np.histogram2d(x, y, [np.quantile(each, np.linspace(0, 1, 7)) for each in (x, y)])[0]
    assert direction(table, n_rows) == direction(table.T, n_rows) == wanted


def test_a_ring_has_no_trend():
    assert direction(np.array([[0.0, 50, 0], [50, 0, 50], [0, 50, 0]]), 200) == "no trend"
