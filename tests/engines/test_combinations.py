"""Every engine finds the adjusted rates, segments and interactions that the pandas path finds."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phik_widgets as pw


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


@pytest.mark.parametrize("design", [{"exposure": "years"}, {"subject": "who", "survey_weights": "years"}])
def test_the_same_adjusted_rates(engine, to_pandas, rng, design):
    age, years = rng.integers(18, 80, 900), rng.uniform(0.1, 1, 900)
    columns = {"age": pa.array(age, mask=age == 50), "van": rng.random(900) < age / 90, "years": years}
    table = pa.table({**columns, "who": np.arange(900) // 3, "claims": rng.poisson(years * age / 30)})
    asked = {"target": "claims", "adjust_for": ["age"], **design}
    found, expected = (pw.by_level(data, "van", **asked) for data in (engine.frame(table), to_pandas(table)))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
    assert found.attrs["z"] == pytest.approx(expected.attrs["z"], abs=1e-3)
