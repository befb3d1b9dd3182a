import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.data.coding import Levels
from phik_widgets.data.memory.counting import count_coded_pairs


@pytest.mark.parametrize("n_rows", [40, 300_000])
@pytest.mark.parametrize("weighted", [False, True])
def test_packed_threaded_and_sparse_counting_agree_with_crosstab(rng, n_rows, weighted):
    shared = rng.normal(size=n_rows)
    frame = pd.DataFrame({f"x{i}": shared + rng.normal(size=n_rows) for i in range(3)})
    for name, levels in (("few", 3), ("many", 900), ("more", 1100)):
        frame[name] = pd.Categorical(rng.integers(min(levels, n_rows // 2), size=n_rows))
    weights = rng.integers(1, 4, n_rows) if weighted else np.ones(n_rows, int)
    settings = {"weights": "w"} if weighted else {}
    phik = pw.phik_matrix(
        frame.assign(w=weights) if weighted else frame,
        max_categories=None,
        noise_correction=False,
        **settings,
    )
    codes = {
        name: pd.cut(v, 10, labels=False) if v.dtype == float else v.cat.codes for name, v in frame.items()
    }
    for index, x in enumerate(frame):
        for y in frame.columns[:index]:
            table = pd.Series(weights).groupby([codes[x], codes[y]]).sum().unstack(fill_value=0)
            assert phik.loc[x, y] == pytest.approx(pw.stats.phik(table, noise_correction=False), abs=1e-9)


def test_many_bins_count_as_pandas_cuts_them(rng):
    frame = pd.DataFrame({"x": rng.random(20_000), "g": rng.random(20_000) > 0.5})
    observed = pw.contingency(frame, "x", "g", bins=700).observed
    np.testing.assert_array_equal(observed, pd.crosstab(pd.cut(frame.x, 700), frame.g))


def test_high_cardinality_pairs_allocate_no_dense_table(rng):
    frame = pd.DataFrame({name: pd.Categorical(rng.integers(5000, size=30_000)) for name in "ab"})
    tracemalloc.start()
    z = pw.significance_matrix(frame, max_categories=None).loc["a", "b"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(z) < 4
    assert peak < 5000 * 5000 * 2


@pytest.mark.parametrize(("n_rows", "n_columns"), [(17_000, 60), (200_000, 7)])
def test_tiles_and_couples_count_as_numpy_does(rng, n_rows, n_columns):
    sizes = rng.choice([3, 9, 9, 9, 30], n_columns)
    codings = [Levels(column, tuple(range(size - 2))) for column, size in enumerate(sizes)]
    codes = {coding: rng.integers(coding.size, size=n_rows, dtype=np.uint8) for coding in codings}
    pairs = list(combinations(codings, 2))
    found = [counted for block in count_coded_pairs(pairs, codes, None) for counted in block.pairs()]
    assert sorted(index for index, _ in found) == list(range(len(pairs)))
    for index, counted in found:
        x, y = pairs[index]
        cells, counts = np.unique(codes[x].astype(int) * y.size + codes[y], return_counts=True)
        assert (counted.cells.tolist(), counted.counts.tolist()) == (cells.tolist(), counts.tolist())


def test_single_floats_fall_in_the_bins_of_their_exact_values():
    edges = [-1e300, -0.1, 0.0, 1e-50, 0.1, 0.5, 0.7, 1e300]
    near = np.float32([-3e38, -0.1, 0, 0.1, 0.5, 0.7, 3e38])
    values = np.concatenate([near, *(np.nextafter(near, np.float32(end)) for end in (-np.inf, np.inf))])
    frame = pd.DataFrame({"x": values, "g": np.arange(len(values)) % 2 == 0})
    wanted = pd.crosstab(pd.cut(values.astype(float), edges, labels=False), frame.g)
    observed = pw.contingency(frame, "x", "g", bins={"x": edges}).observed.to_numpy()
    assert observed[observed.any(axis=1)].tolist() == wanted.to_numpy().tolist()
