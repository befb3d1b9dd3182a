"""Every engine sums a column's links, and counts under survey weights, as plain pandas does."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phik_widgets as pw
from phik_widgets.data.coding import Levels
from phik_widgets.data.frames import open_source
from phik_widgets.data.source import ColumnValues, Ties
from phik_widgets.data.survey import under_survey_weights
from phik_widgets.stats.checks import keep_going

N = 500
X, PART = Levels("x", (0, 1, 2)), Levels("part", (0, 1))


@pytest.fixture(scope="module")
def visits():
    rng = np.random.default_rng(0)
    number = pd.array(rng.integers(0, 60, N), "Int64")
    number[:40][rng.random(40) < 0.5] = None
    return pd.DataFrame(
        {
            "x": rng.integers(0, 3, N),
            "part": rng.integers(0, 2, N),
            "number": number,
            "name": [None if value is pd.NA else f"p{value}" for value in number],
            "w": rng.lognormal(size=N) * (rng.random(N) > 0.1) / 1000,
        }
    )


def test_links_and_counts_under_survey_weights(engine, visits, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.folding.KEPT_BYTES", 15_000)
    frame = engine.frame(pa.Table.from_pandas(visits).replace_schema_metadata())
    source, rows = under_survey_weights(open_source(frame), "w")
    present = visits[visits.w > 0].assign(w=lambda d: d.w / d.w.mean(), code=lambda d: d.part * X.size + d.x)
    codes = range(PART.size * X.size)
    who = present.name.fillna(present.index.to_series().astype(str))
    by_subject = pd.crosstab(who, present.code, present.w, aggfunc="sum").reindex(columns=codes).fillna(0)

    for subject in ("number", "name"):
        facts, [links] = source.links([X], Ties((ColumnValues(subject, ()),)), keep_going, PART)
        assert (facts.n_subjects, facts.without_subject) == (
            present.name.nunique(),
            present.name.isna().sum(),
        )
        assert links.subjects == pytest.approx((by_subject.T @ by_subject).to_numpy())
    _, [alone] = source.links([X], Ties(), keep_going, PART)
    assert alone.subjects is None
    for found in (links, alone):
        assert found.rows.tolist() == np.bincount(present.code, minlength=len(codes)).tolist()
        assert found.squares == pytest.approx(np.bincount(present.code, present.w**2, len(codes)))

    [(_, counts)] = source.count_pairs([(PART, X)], keep_going)
    assert counts.counts == pytest.approx(present.groupby("code").w.sum().to_numpy())
    assert source.profiles(["x"])[0].n_rows == rows.level_counts(["x"], 5)[0].n_present == len(present)
    by_weight = visits.w[visits.w > 0].sort_values()
    median = by_weight[by_weight.cumsum() > by_weight.sum() / 2].iloc[0]
    assert source.quantiles({"w": [Fraction(1, 2)]})["w"] == [median]


def test_nested_units_are_told_apart_where_their_numbers_restart(engine, visits, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.folding.KEPT_BYTES", 15_000)
    source = open_source(engine.frame(pa.Table.from_pandas(visits).replace_schema_metadata()))
    units = tuple(ColumnValues(name, ()) for name in ("part", "number"))
    facts, [links] = source.links([X], Ties(units), keep_going)

    who = (visits.part.astype(str) + visits.name).fillna(visits.index.to_series().astype(str))
    by_subject = pd.crosstab(who, visits.x).reindex(columns=range(X.size), fill_value=0)
    sizes = by_subject.sum(axis=1)
    assert links.subjects == pytest.approx((by_subject.T @ by_subject).to_numpy())
    assert (facts.n_units, facts.without_subject) == (len(sizes), visits.name.isna().sum())
    assert (facts.total, facts.squares, facts.cubes) == (N, (sizes**2).sum(), (sizes**3).sum())


@pytest.mark.parametrize(("first", "decimals"), [(10**18, 0), (10**30, 2), (2**53 - 40, 0)])
def test_long_decimal_identifiers_stay_apart(engine, first, decimals, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.folding.KEPT_BYTES", 15_000)
    # Each comes twice, far apart, so that batches with and without long ones must agree.
    ids = [Decimal(first + step) for step in (*range(100), *range(100))]
    table = pa.table({"x": np.arange(201) % 3, "id": pa.array([*ids, None], pa.decimal128(38, decimals))})
    facts, _ = open_source(engine.frame(table)).links([X], Ties((ColumnValues("id", ()),)), keep_going)
    assert (facts.n_subjects, facts.without_subject, facts.squares) == (100, 1, 401)


@pytest.mark.filterwarnings("ignore::phik_widgets.PhikWarning")
def test_a_design_gives_the_answer_of_pandas(engine, visits):
    table = visits.assign(y=visits.x + visits.w * 500, z=visits.x.where(visits.index % 5 > 0))
    frame = engine.frame(pa.Table.from_pandas(table).replace_schema_metadata())
    settings = {"subject": "name", "survey_weights": "w", "columns": ["x", "y", "z"], "bins": 3, "by": "part"}
    pd.testing.assert_frame_equal(pw.compare(frame, **settings), pw.compare(table, **settings))


def test_time_needs_the_rows_in_memory(duckdb_engine, visits):
    with pytest.raises(pw.DataError, match=r"time needs the rows in memory.*\.df\(\) in DuckDB"):
        pw.phik_matrix(duckdb_engine.frame(pa.Table.from_pandas(visits)), time="number")
