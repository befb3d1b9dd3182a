"""What must hold for any table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from phik_widgets import stats

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def tables(most_axes: int = 2) -> st.SearchStrategy[np.ndarray]:
    counts = st.one_of(st.integers(0, 3), st.integers(0, 60), st.integers(0, 10**9))
    shapes = array_shapes(min_dims=2, max_dims=most_axes, min_side=2, max_side=4)
    return arrays(np.int64, shapes, elements=counts).filter(
        lambda table: all(len(set(levels.tolist())) > 1 for levels in table.nonzero())
    )


def relabelled(table: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return table[np.ix_(*(rng.permutation(size) for size in table.shape))]


@quick
@given(tables(3), st.integers(0, 99))
def test_phik_is_in_range_and_ignores_the_order_of_axes_and_levels(table, seed):
    value = stats.phik(table)
    assert 0 <= value <= 1
    assert stats.phik(relabelled(table, seed).T) == pytest.approx(value, abs=1e-6)


@quick
@given(tables(3), st.floats(0, 5), st.floats(0, 5))
def test_phik_never_rises_with_c(table, c, more):
    without_pedestal = stats.phik(table, noise_correction=False)
    assert stats.phik(table, c + more) <= stats.phik(table, c) + 1e-8 <= without_pedestal + 2e-8


@quick
@given(tables(), st.integers(0, 99))
def test_z_is_finite_and_ignores_the_order_of_axes_and_levels(table, seed):
    result = stats.significance(table)
    assert np.isfinite(result.z)
    assert result.g >= 0
    assert stats.significance(relabelled(table, seed).T).z == pytest.approx(result.z, rel=1e-4, abs=1e-3)


@quick
@given(tables(), st.integers(0, 99))
def test_cell_z_is_finite_where_defined_and_moves_with_its_cell(table, seed):
    z = stats.outliers(table).z
    elsewhere = table.sum() - table.sum(axis=0) - table.sum(axis=1, keepdims=True) + table
    np.testing.assert_array_equal(np.isfinite(z), elsewhere > 0)
    moved = stats.outliers(relabelled(table, seed).T).z
    np.testing.assert_allclose(moved, relabelled(z, seed).T, rtol=1e-6, atol=1e-6)


@quick
@given(arrays(np.float64, (5, 5), elements=st.floats(0, 1)))
def test_global_phik_lies_between_the_strongest_pair_and_one(values):
    pairs = np.triu(values, 1) + np.triu(values, 1).T
    found = stats.global_phik(pairs + np.eye(5)).values
    assert ((pairs.max(axis=1) <= found) & (found <= 1)).all()
