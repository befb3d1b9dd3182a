"""Long columns are sifted before they are sorted. The reference is a sort of all the records."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from phik_widgets.data.memory.pandas_table import PandasTable
from phik_widgets.data.memory.source import MemorySource

N = 140_000
SHARES = [Fraction(part, 40) for part in range(41)]
COLUMNS = {
    "normal": lambda rng: rng.normal(size=N),
    "heavy tails": lambda rng: rng.standard_cauchy(N) ** 5,
    "the whole range of floats": lambda rng: rng.uniform(-1, 1, N) * np.finfo(float).max,
    "tiny": lambda rng: rng.normal(size=N) * 1e-310,
    "far from zero": lambda rng: 1e15 + rng.normal(size=N),
    "both zeros": lambda rng: rng.choice([-1.0, -0.0, 0.0, 1.0], N),
    "with gaps": lambda rng: np.where(rng.random(N) < 0.2, rng.choice([np.nan, np.inf], N), rng.random(N)),
    "rising": lambda rng: np.arange(N) / 7,
    "32-bit floats": lambda rng: rng.normal(size=N).astype(np.float32),
    "small integers": lambda rng: rng.integers(-128, 128, N, np.int8),
    "integers that floats round": lambda rng: 2**63 + rng.integers(0, 5000, N, np.uint64),
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", COLUMNS)
def test_quantiles_are_those_of_a_full_sort(kind, weighted):
    rng = np.random.default_rng(0)
    values, copies = COLUMNS[kind](rng), rng.integers(1, 5, N) if weighted else np.ones(N, int)
    frame = pd.DataFrame({"x": values})
    source = MemorySource(PandasTable(frame), copies.astype(float) if weighted else None)

    records = np.sort(np.repeat(values, copies))
    records = records[np.isfinite(records)].tolist()
    assert source.quantiles({"x": SHARES})["x"] == [records[int(q * (len(records) - 1))] for q in SHARES]
    np.testing.assert_array_equal(frame["x"], values)
