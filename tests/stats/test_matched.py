import tracemalloc
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm, random_table

from benchmarks.calibration import batch_of, even
from benchmarks.calibration_matched import information, normal_cells
from phik_widgets import DataError, datasets
from phik_widgets.stats import matched_phi
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.matched import matched_phi_of_batch, matched_phi_within

T = [[30, 12, 5], [10, 25, 14], [4, 9, 31], [8, 8, 8]]


def stacked(tables):
    """A batch of tables of any shapes."""
    height, width = np.max([np.shape(table) for table in tables], axis=0)
    padded = np.zeros((len(tables), height, width))
    for place, table in zip(padded, tables, strict=True):
        place[: len(table), : len(table[0])] = table
    return batch_of(padded)


def is_unreliable(table):
    return matched_phi_of_batch(stacked([table])).unreliable.item()


def of_codes(x, y):
    cells, counts = np.unique(np.column_stack([x, y]), axis=0, return_counts=True)
    tables = (np.zeros(codes.max() + 1, np.int64) for codes in (x, y))
    return matched_phi_of_batch(TableBatch(*cells.T, counts.astype(float), *tables, 1))


def equally_full(x, y, bins=10):
    return pd.crosstab(pd.qcut(x, bins, labels=False), pd.qcut(y, bins, labels=False)).to_numpy()


def random_tables(count, seed):
    """Of many shapes, from nearly empty to full, and from independent to nearly diagonal."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        shape = rng.choice([2, 2, 3, 3, 4, 5, 8, 14], 2)
        rate = rng.choice([0.3, 1, 3, 50]) * np.outer(*(rng.gamma(2, 0.5, size) for size in shape))
        table = rng.poisson(rate + rng.choice([0, 2, 100]) * np.eye(*shape))
        table[0, 0] += 1
        table[1, 1] += 1
        yield table


@pytest.mark.parametrize(
    ("table", "value", "low", "high"),
    [
        (T, 0.61, 0.46, 0.74),
        ([[10, 2], [3, 15]], 0.84, 0.49, 1.00),
        ([[123, 158, 528], [200, 119, 181]], 0.44, 0.37, 0.51),
    ],
)
def test_small_tables_are_close_to_the_plain_estimate(table, value, low, high):
    # From a separate program that solves 2N I(ρ) = G − μ. Its upper ends are too high at strong ρ.
    found = matched_phi(table)
    assert (found.value, found.low) == pytest.approx((value, low), abs=0.015)
    assert high - 0.035 < found.high < high + 0.005


@pytest.mark.parametrize("n", [1e6, 1e12 - 1e3])
@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (even(2), even(2)),
        (even(2), even(3)),
        (even(2), even(5)),
        (even(10), even(10)),
        (even(100), even(100)),
        ([70, 20, 10], [10, 50, 25, 15]),
        ([1, 30, 200, 300, 90, 2], [5, 60, 300, 80, 1]),
        ([99, 1], [98, 2]),
    ],
)
def test_a_normal_without_sampling_noise_gives_its_own_rho(rows, columns, n):
    rho = np.array([0.2, 0.42, 0.5, 0.8, 0.9, 0.97, 0.995])
    exact = normal_cells(rows, columns, rho) * n
    # A table without noise lacks the excess that chance adds to G, which shows where cells are many.
    tolerance = 0.001 + 3 * len(rows) * len(columns) / n
    assert [matched_phi(table).value for table in exact] == pytest.approx(rho, abs=tolerance)


def test_a_large_2x2_table_gives_the_tetrachoric_correlation():
    table = np.array([[700, 100], [80, 120]]) * 10**6
    cuts = norm.ppf([0.8, 0.78])
    tetrachoric = brentq(lambda r: multivariate_normal(cov=[[1, r], [r, 1]]).cdf(cuts) - 0.7, 0, 0.99)
    assert matched_phi(table).value == pytest.approx(tetrachoric, abs=2e-4)


@pytest.mark.parametrize("n", [4e4, 4e8, 1e12])
@pytest.mark.parametrize("score", [3, 30])
def test_the_interval_shrinks_as_the_root_of_the_records(n, score):
    # With equal halves, ρ = sin(π φ / 2), and φ has the standard error √((1 − φ²) / N).
    phi = score / np.sqrt(n)
    found = matched_phi(np.array([[1 + phi, 1 - phi], [1 - phi, 1 + phi]]) * n / 4 * (1 - 1e-12))
    ends = np.sin(np.pi / 2 * (phi + np.array([-1.96, 1.96]) * np.sqrt((1 - phi**2) / n)))
    assert (found.low, found.high) == pytest.approx(ends, abs=0.03 * np.ptp(ends))


def test_it_sees_what_pearson_misses():
    x = np.random.default_rng(0).normal(size=2000)
    smiley = datasets.smiley().to_numpy().T
    for (first, second), least in (((x, x**2), 0.95), (smiley, 0.7)):
        assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
        assert matched_phi(equally_full(first, second)).low > least
        assert matched_phi(np.histogram2d(first, second)[0]).low > least


@pytest.mark.parametrize(
    "counts", [[5, 5], [1, 1, 1], [999, 1], [400, 30, 2, 1], [20] * 100, [1e11, 3e11, 7]]
)
def test_a_one_to_one_table_gives_exactly_1(counts):
    table = np.random.default_rng(0).permutation(np.diag(counts))
    assert matched_phi(table).value == matched_phi(table).high == 1


def test_a_variable_that_determines_the_other_gives_1():
    table = [[50, 0, 0], [0, 9, 0], [20, 0, 0], [0, 0, 70], [0, 33, 0]]
    assert matched_phi(table).value == 1
    assert not is_unreliable(table)


def test_an_identifier_says_nothing():
    table = np.eye(3)[np.arange(60) % 3]
    assert matched_phi(table) == (0, 0, 1)
    assert is_unreliable(table)


def test_an_exactly_independent_table_keeps_an_interval():
    value, low, high = matched_phi(np.outer([10, 20, 5], [1, 2, 3]))
    assert value == low == 0
    assert 0.2 < high < 0.5


@pytest.mark.parametrize(
    ("table", "marked"),
    [
        ([[50, 0], [30, 20]], True),
        ([[5000, 0], [4900, 100]], True),
        ([[50, 0], [30, 10], [0, 5]], True),
        (np.eye(30) + np.roll(np.eye(30), 1, 0), True),
        (np.eye(10) * 100 + np.eye(10, k=9), False),
        (np.eye(10) * 100 + np.eye(10, k=1) * 40, False),
        ([[50, 0], [0, 50]], False),
        ([[990, 10], [10, 0]], False),
        (T, False),
    ],
)
def test_only_a_value_that_rests_on_empty_cells_or_lone_records_is_marked(table, marked):
    assert is_unreliable(table) == marked


def test_an_empty_cell_alone_does_not_give_1():
    # Ten records on one side of an even split are nothing unusual at ρ = 0.5.
    cells = normal_cells([1, 1], [99, 1], np.array([0.5]))[0]
    assert 0.2 < (cells[1, 1] / cells[:, 1].sum()) ** 10 < 0.7
    value, low, high = matched_phi([[500, 0], [490, 10]])
    assert low < 0.5 < value < 0.8
    assert high == 1


TIED = [
    [[30, 10, 5], [10, 25, 10], [5, 10, 30]],
    [[20, 10, 5], [40, 20, 10], [3, 9, 30], [1, 3, 10]],
    [[30, 3, 3, 1], [3, 30, 3, 1], [3, 3, 30, 1], [1, 1, 1, 2]],
    [[9, 2, 0, 0], [3, 20, 0, 0], [0, 0, 40, 5], [0, 0, 1, 7]],
    [[10, 5, 0, 0], [5, 10, 0, 0], [0, 0, 10, 5], [0, 0, 5, 10]],
    [[30, 10, 20, 7], [10, 30, 20, 7]],
    [[4, 8, 12], [1, 2, 3], [10, 20, 30]],
    [[12, 3, 3], [1, 14, 3], [5, 1, 2]],
]


@pytest.mark.parametrize("table", TIED)
def test_no_order_of_a_table_with_ties_changes_the_result(table):
    table = np.array(table)
    orders = [
        table[list(rows)][:, list(columns)]
        for rows in permutations(range(table.shape[0]))
        for columns in permutations(range(table.shape[1]))
    ]
    for field in matched_phi_of_batch(stacked([*orders, *(order.T for order in orders)])):
        assert (field == field[0]).all()


def test_order_transposition_and_empty_levels_change_nothing():
    rng = np.random.default_rng(0)
    tables = [*random_tables(1500, seed=1), rng.poisson(0.02 + 3 * np.eye(150, 140))]
    for some in (tables[:-1], tables[-1:]):
        shuffled = [rng.permutation(rng.permutation(np.pad(table, 1)).T) for table in some]
        np.testing.assert_array_equal(*(matched_phi_of_batch(stacked(each)) for each in (some, shuffled)))


def test_a_table_gives_the_same_result_in_any_batch():
    tables = [*random_tables(100, seed=2), T, T, [[3, 4]]]
    together = matched_phi_of_batch(stacked(tables))
    np.testing.assert_array_equal(np.transpose(together[:3]), [matched_phi(table) for table in tables])


def test_the_value_lies_in_its_interval():
    found = matched_phi_of_batch(stacked(list(random_tables(1500, seed=3))))
    assert (
        np.diff([0 * found.low, found.low, found.value, found.high, 1 + 0 * found.low], axis=0) >= 0
    ).all()


@pytest.mark.parametrize("bins", [2, 3, 5, 10])
def test_three_wild_rows_in_a_thousand_hardly_move_a_clear_relation(bins):
    rng = np.random.default_rng(bins)
    for rho in (0.3, 0.5, 0.8, 0.95, 0.999):
        x, y = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 1000).T
        before = matched_phi(equally_full(x, y, bins)).value
        for sign in (1, -1):
            x[:3], y[:3] = np.arange(1, 4) * 1e6, np.arange(1, 4) * 1e6 * sign
            assert matched_phi(equally_full(x, y, bins)).value == pytest.approx(before, abs=0.05)


@pytest.mark.parametrize(
    ("height", "width", "n"), [(300, 300, 200_000), (20_000, 3, 200_000), (5000, 5000, 100_000)]
)
def test_a_very_large_table_needs_little_memory(height, width, n):
    x, y = norm.cdf(np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], n).T)
    tracemalloc.start()
    found = of_codes((x * height).astype(np.int64), (y * width).astype(np.int64))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.value.item() == pytest.approx(0.9, abs=0.03)
    assert peak < 60e6


def test_a_checkpoint_can_cancel_the_work():
    def cancel():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        matched_phi_of_batch(stacked([T]), cancel)


def test_within_solves_for_one_rho_over_all_tables():
    margins, records = [([1, 1], [1, 1, 1]), ([7, 2, 1], [1, 3])], [3e7, 1e7]

    def total_information(strengths):
        cells = [
            normal_cells(*each, np.array([rho]))[0] for each, rho in zip(margins, strengths, strict=True)
        ]
        return cells, np.dot(records, [information(each) for each in cells])

    cells, observed = total_information([0.3, 0.8])
    expected = brentq(lambda rho: total_information([rho, rho])[1] - observed, 0.3, 0.8)
    tables = [cells[0] * records[0], T, [[5, 5]], cells[1] * records[1], [[4], [2]]]
    found = matched_phi_within(stacked(tables), np.array([3, 0, 3, 3, 1]), 4)
    assert found.value[3] == pytest.approx(expected, abs=3e-4)
    assert found.value[0] == matched_phi(T).value
    assert np.isnan(found.value[1:3]).all()
    assert not found.unreliable.any()


def test_within_covers_rho_over_many_small_tables():
    cells = normal_cells(even(3), even(4), np.array([0.5]))[0]
    tables = np.random.default_rng(0).multinomial(40, cells.ravel(), 6000).reshape(-1, 3, 4)
    found = matched_phi_within(batch_of(tables), np.arange(6000) % 300, 300)
    assert found.value.mean() == pytest.approx(0.5, abs=0.02)
    assert np.mean((found.low <= 0.5) & (found.high >= 0.5)) >= 0.9


def test_the_mean_over_shuffles_of_a_sparse_table_is_what_gives_0():
    tables = random_table.rvs([30, 9, 5, 2, 1, 1], [20, 20, 5, 2, 1], size=4000, random_state=0)
    excess = 2 * 48 * information(tables / 48)
    excess -= excess.mean()
    value = matched_phi_of_batch(batch_of(tables)).value
    assert (value[excess < -0.3] == 0).all()
    assert (value[excess > 0.3] > 0).all()


@pytest.mark.parametrize("table", [[[5, 5]], [[5, 0], [7, 0]], [[1]]])
def test_one_level_gives_nan(table):
    assert np.isnan(matched_phi(table)).all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ones((2, 2, 2)), "two-way"),
        ([[0.4, 0.1], [0.1, 0.4]], "not shares"),
        ([[1, -1], [1, 1]], "negative"),
        ([[0, 0], [0, 0]], "no records"),
        (np.eye(2) * 1e13, "common factor"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        matched_phi(table)
