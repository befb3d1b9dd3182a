"""Every engine hands over its rows as codes, and samples a long table."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from phik_widgets.data.coded_rows import numbered
from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.source import ColumnValues, RowQuery
from phik_widgets.data.survey import under_survey_weights
from phik_widgets.stats.checks import keep_going

N = 600
QUERY = RowQuery(
    [Levels("x", (2, 0))], [ColumnValues("row", ()), ColumnValues("years", (-9,))], ColumnValues("who", ())
)


@pytest.fixture(scope="module")
def policies():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "row": np.arange(N),
            "x": rng.integers(0, 3, N),
            "years": rng.choice([0.5, 1.25, -9, np.nan], N),
            "who": rng.choice(np.array([*"abcdefg", None]), N),
            "w": rng.choice([0, 0.5, 3], N),
        }
    )


def test_rows_come_as_codes_and_a_long_table_as_a_seeded_sample(engine, policies, monkeypatch):
    frame = engine.frame(pa.Table.from_pandas(policies).replace_schema_metadata())
    source, _ = under_survey_weights(open_source(frame), "w")

    def fetched():
        rows = source.coded_rows(QUERY, keep_going)
        rows = rows.taken(np.argsort(rows.amounts[0]))
        expected = policies.iloc[rows.amounts[0].astype(int)]
        assert rows.codes[0].tolist() == expected.x.map({2: 0, 0: 1, 1: 2}).tolist()
        np.testing.assert_array_equal(rows.amounts[1], expected.years.replace(-9, np.nan))
        assert rows.weights == pytest.approx(expected.w / policies.w[policies.w > 0].mean())
        who = expected.who.fillna(expected.row.astype(str))
        assert pd.factorize(numbered(rows.subjects))[0].tolist() == pd.factorize(who)[0].tolist()
        return expected.row.tolist(), rows.share

    present = policies.row[policies.w > 0].tolist()
    assert fetched() == (present, 1)
    monkeypatch.setattr("phik_widgets.data.coded_rows.MOST_ROWS", 200)
    sample, share = fetched()
    assert share == pytest.approx(200 / len(present))
    assert 160 < len(set(sample)) == len(sample) < 240
    assert np.mean(sample) == pytest.approx(N / 2, abs=40)
    assert fetched()[0] == sample
