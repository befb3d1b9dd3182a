"""Every engine finds the segments and interactions that the pandas path finds."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phik_widgets as pw


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        {"target": "claims", "exposure": "years", "subject": "who"},
        {"target": "years", "columns": ["age", "van"]},
    ],
)
@pytest.mark.slow
def test_the_same_combinations(engine, to_pandas, rng, asked):
    age, van = rng.integers(18, 80, 3000), rng.random(3000) < 0.4
    risk = np.where(van & (age <= 30), 4, 1)
    years = rng.uniform(0.1, 1, 3000) * risk
    columns = {"age": pa.array(age, mask=age == 50), "van": van, "who": np.arange(3000) // 3, "years": years}
    table = pa.table({**columns, "claims": rng.poisson(0.5 * years * risk)})
    for function in (pw.segments, pw.interactions):
        expected = function(to_pandas(table), **asked)
        assert len(expected)
        pd.testing.assert_frame_equal(function(engine.frame(table), **asked), expected, rtol=1e-4)
    terms = pw.interaction_terms(to_pandas(table), **asked)
    added = pw.interaction_terms(to_pandas(table), apply_to=engine.frame(table), **asked)
    cells = pw.contingency(added, terms.columns[5], "van").observed
    assert cells.sum(axis=1).iloc[-1] == terms.iloc[:, 5].sum() > 0
