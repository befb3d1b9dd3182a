import numpy as np
import pytest
from scipy import stats

from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.direction import DIRECTIONS, directions
from phik_widgets.stats.groups import batch_of_tables

SHAPES = {
    "rises": lambda x, noise: x + noise,
    "falls": lambda x, noise: -np.minimum(x, 0) + noise / 3,
    "bends": lambda x, noise: x**2 + noise,
}


def direction(table):
    return DIRECTIONS[int(directions(TableBatch.of(table)).kind[0])]


@pytest.mark.parametrize("n_rows", [400, 100_000])
@pytest.mark.parametrize("wanted", SHAPES)
def test_a_known_shape_is_named_either_way_round(rng, wanted, n_rows):
    x, noise = rng.normal(size=(2, n_rows))
    y = SHAPES[wanted](x, noise)
    table = np.histogram2d(x, y, [np.quantile(each, np.linspace(0, 1, 7)) for each in (x, y)])[0]
    assert direction(table) == direction(table.T) == wanted


def test_a_ring_has_no_trend():
    assert direction(np.array([[0.0, 50, 0], [50, 0, 50], [0, 50, 0]])) == "no trend"


def test_tables_that_share_a_batch_get_the_sign_of_their_own_spearman(rng):
    x, noise = rng.normal(size=(2, 12, 500))
    y = np.linspace(-1, 1, 12)[:, None] * 4 * x + noise
    tables = np.array([np.histogram2d(*each, 5)[0] for each in zip(x, y, strict=True)])
    wanted = [np.sign(stats.spearmanr(*each).statistic) for each in zip(x, y, strict=True)]
    # An empty table and one of a single row have none.
    tables[3], tables[4, 1:], wanted[3:5] = 0, 0, [0, 0]
    assert directions(batch_of_tables(tables)).sign.tolist() == wanted


def test_a_slight_trend_gives_no_sign_to_a_relation_that_lies_elsewhere():
    """A cross over a faint rise."""
    row, column = np.indices((20, 20))
    table = 200.0 * ((row == column) | (row + column == 19)) + (row - 9.5) * (column - 9.5) / 9 + 11
    assert direction(table) == "rises" and directions(TableBatch.of(table)).sign == 0
