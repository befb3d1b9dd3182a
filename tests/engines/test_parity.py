"""Every engine gives exactly what the pandas path gives."""

import datetime as dt
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from parity import assert_same, assert_same_pair_counts, evaluate, pair_counts

import phik_widgets as pw
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.questions.cross_checks import cross_checks
from phik_widgets.analysis.questions.histogram import histogram
from phik_widgets.data.coding import Bins, Levels
from phik_widgets.data.edges import quantile_shares
from phik_widgets.data.frames import open_source

pytestmark = pytest.mark.slow


@pytest.fixture
def analyses(engine, typed, to_pandas):
    table = typed.drop_columns(list(engine.lacks))
    return OpenTable(engine.frame(table)), OpenTable(to_pandas(table))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"quantile": True, "weights": "weight", "bins": 4, "max_categories": 7},
        {"interval_cols": [], "max_categories": 12},
    ],
    ids=["equal width", "weighted quantiles", "all as levels"],
)
def test_every_type(analyses, settings):
    assert_same(*(evaluate(opened, **settings) for opened in analyses))


def test_missing_values_and_extremes_of_every_type(analyses):
    """Each column is offered every value, and only those of its own kind may match."""
    unwanted = (
        0.1,
        -1,
        1,
        2**53 + 1,
        2**64 - 1,
        -0.23,
        math.inf,
        10**400,
        True,
        "a",
        "it's",
        "medium",
        b"\0",
    )
    unwanted += ("1970-01-01", "2024-03-31 03:00", pd.Timedelta(-1, "us"), dt.time(9, 30), None, math.nan)
    found, expected = (opened.source for opened in analyses)
    columns = [name for name in expected.columns if name not in ("list", "struct")]
    missing = dict.fromkeys(columns, unwanted)
    profiles = expected.profiles(columns, missing)
    assert found.profiles(columns, missing) == profiles
    scaled = [profile for profile in profiles if profile.scale]
    assert found.extremes(scaled, 3) == expected.extremes(scaled, 3)
    ours, theirs = (source.level_counts(columns, 3, missing) for source in (found, expected))
    for name, our, their in zip(columns, ours, theirs, strict=True):
        assert (list(our.values), our.n_distinct, our.n_present) == (
            their.values,
            their.n_distinct,
            their.n_present,
        ), name
    codings = [
        Levels(name, tuple(levels.values), missing_values=unwanted)
        for name, levels in zip(columns, theirs, strict=True)
    ]
    codings += [
        Bins(p.column, p.scale, (p.low, p.high), p.low, p.high, unwanted) for p in scaled if p.low != p.high
    ]
    pairs = list(itertools.pairwise(codings))
    assert pair_counts(found, pairs, codings[0]) == pair_counts(expected, pairs, codings[0])


def test_every_call(any_engine, cars, to_pandas):
    frame, reference = any_engine.frame(cars), to_pandas(cars)
    settings = {"weights": "claims", "quantile": True, "bins": 4, "missing_values": [18, "S"]}
    found, expected = evaluate(frame, **settings), evaluate(reference, **settings)
    assert_same(found, expected)

    ours, theirs = (cross_checks(run, "mileage", "sold") for run in (found, expected))
    assert ours.pearson == pytest.approx(theirs.pearson, abs=1e-12)
    assert (ours.spearman, ours.curve) == (theirs.spearman, theirs.curve)
    ours, theirs = (histogram(run, run.coding_of("mileage")) for run in (found, expected))
    assert (ours.axis, ours.edges, ours.counts) == (theirs.axis, theirs.edges, theirs.counts)

    # From here on the expected values come from pandas itself.
    source, age, size = found.caches.source, found.coding_of("age"), found.coding_of("size")
    present = reference[reference["claims"] > 0]
    by_age = present[present["age"] != 18].groupby("age")["claims"].sum()
    [extremes] = source.extremes([found.plan.profiles["age"]], 20)
    assert extremes == (list(by_age.items())[:20], list(by_age.items())[::-1][:20])

    [(_, counts)] = source.count_pairs([(age, age)], lambda: None, within=size)
    totals = np.bincount(counts.cells // age.size**2, counts.counts)
    by_size = present.groupby("size")["claims"].sum()
    assert totals[: size.other_code].tolist() == by_size[list(size.values)].tolist()

    large = [(size, size.values.index("L"))]
    for limit, n_rows in ((7, 7), (10**6, (present["size"] == "L").sum())):
        first = source.first_rows(large, limit)
        assert list(first.columns) == cars.column_names and len(first) == n_rows
        assert set(first["sold"]) <= set(present.loc[present["size"] == "L", "sold"])
    assert source.first_rows([], 7).shape == (0, cars.num_columns)


def test_first_rows_of_every_type(engine, typed):
    table = typed.drop_columns(list(engine.lacks))
    ids = Levels("id", tuple(range(20, 400)))
    first = open_source(engine.frame(table)).first_rows([(ids, ids.other_code)], 100).sort_values("id")
    assert list(first.columns) == table.column_names
    for name in ("int64", "text", "money", "zoned_us", "boolean"):
        assert [None if pd.isna(value) else value for value in first[name]] == table[name][:20].to_pylist()


def test_edges_of_the_user(analyses):
    bins = {
        "on edges": [0.1, 0.3, 0.7],
        "non-finite": [-math.inf, 0, 1, math.inf],
        "float32": [0.1, 0.2, 0.7],
        "int8": [-1000, -0.5, 1, 1000],
        "int64": [-(2**70), 2**53, 2**70],
        "money": [-0.23, 0.05, 0.33],
        "date": ["1969-12-31 12:00", "1970-01-01", "2000-01-01"],
        "zoned_us": ["2024-03-31 01:00", "2024-03-31 03:00", "2024-03-31 04:30"],
    }
    assert_same(*(evaluate(opened, bins=bins, columns=list(bins)) for opened in analyses))


@pytest.mark.parametrize(("x", "y"), [("close", "extreme"), ("int64", "precise")])
def test_pearson_of_awkward_numbers(analyses, x, y):
    def pearson(opened):
        n, a, b, aa, bb, ab = opened.source.product_sums(*analyses[1].source.profiles([x, y]))
        return n, (n * ab - a * b) / math.sqrt((n * aa - a * a) * (n * bb - b * b))

    found, expected = map(pearson, analyses)
    assert found == pytest.approx(expected, abs=1e-12)


def test_awkward_column_names(engine, cars, to_pandas):
    names = [
        "a b",
        "a.b",
        'it\'s "so"',
        "`x`",
        "*",
        "^a$",
        "c1",
        "records",
        "x); DROP TABLE t; --",
        "é${x}\\",
    ]
    table = pa.table([cars.column(index % 5) for index in range(len(names))], names)
    frame, reference = engine.frame(table), to_pandas(table)
    found, expected = evaluate(frame), evaluate(reference)
    assert_same(found, expected)

    def selected(run):
        cell = [
            (run.coding_of("^a$"), 1),
            (run.coding_of('it\'s "so"'), run.coding_of('it\'s "so"').values.index("S")),
        ]
        return run.caches.source.rows(cell)

    rows = engine.to_arrow(selected(found))
    assert rows.column_names == names
    assert sorted(rows["*"].to_pylist()) == sorted(selected(expected)["*"]) != []
    pairs = [("*", "`x`"), ("^a$", 'it\'s "so"')]
    features = pw.cross_terms(reference, pairs, apply_to=engine.frame(table))
    assert engine.to_arrow(features).column_names == list(pw.cross_terms(reference, pairs))


def test_rows_of_every_kind_of_code(engine, typed, to_pandas):
    table = typed.select(["id", "non-finite", "text", "weight"])
    frame = engine.frame(table)
    found, expected = (open_source(data).weighted("weight") for data in (frame, to_pandas(table)))
    run = evaluate(to_pandas(table), bins={"non-finite": [0, 0.5, 1, 2]}, max_categories=4)
    bins, levels = run.coding_of("non-finite"), run.coding_of("text")
    cells = [[(bins, code)] for code in range(bins.size)] + [[(levels, code)] for code in (1, 3, 4)]
    for cell in [*cells, [(bins, 1), (levels, 3)], []]:
        rows = found.rows(cell)
        assert type(rows) is engine.kind_of_rows(frame)
        rows = engine.to_arrow(rows)
        assert rows.column_names == table.column_names
        assert sorted(rows["id"].to_pylist()) == expected.rows(cell)["id"].tolist()


def test_cross_terms(any_engine, cars, to_pandas):
    engine = any_engine
    frame = engine.frame(cars)
    found, expected = (pw.cross_terms(data, max_pairs=3, bins=20) for data in (frame, to_pandas(cars)))
    assert type(found) is engine.kind_of_rows(frame)
    found = to_pandas(engine.to_arrow(found)).sort_values("sold", ignore_index=True)
    assert expected.iloc[:, 5:].to_numpy().any()
    pd.testing.assert_frame_equal(
        found, expected.sort_values("sold", ignore_index=True), check_dtype=False, check_exact=True
    )


def test_levels_learnt_from_another_type(engine, to_pandas):
    table = pa.table(
        {
            "whole": [1, 2, 3, None],
            "real": [1.0, 2.5, 3.0, None],
            "exact": [Decimal("1.0"), Decimal("2.5"), Decimal("3.0"), None],
            "text": ["1", "x", "\0'", None],
        }
    )
    codings = [Levels(name, (2.5, "x", 1, 2.96, "\0'", 10**30)) for name in table.column_names]
    assert_same_pair_counts(engine.frame(table), to_pandas(table), [(c, c) for c in codings])


def test_bad_weights(engine, to_pandas):
    table = pa.table(
        {
            "text": ["a", "b"],
            "missing": [1, None],
            "nan": [1.0, math.nan],
            "infinite": [1.0, math.inf],
            "negative": [3, -1],
            "fractional": [Decimal("1.5"), Decimal(1)],
            "zero": [0, 0],
            "huge": [2**62, 2**62],
        }
    )
    sources = [open_source(data) for data in (engine.frame(table), to_pandas(table))]
    for name in table.column_names:
        messages = []
        for source in sources:
            with pytest.raises(pw.DataError) as refusal:
                source.weighted(name)
            messages.append(str(refusal.value))
        assert messages[0] == messages[1]


def test_a_table_without_rows(engine, cars):
    with pytest.raises(pw.DataError, match="no rows"):
        pw.phik_matrix(engine.frame(cars.slice(0, 0)))


def test_a_table_of_text_alone(engine, typed, to_pandas):
    table = typed.select(["text", "tied"])
    assert_same(evaluate(engine.frame(table)), evaluate(to_pandas(table)))


def test_quantiles_that_take_several_scans(engine, to_pandas, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.streaming._FEWEST_ROWS", 1000)
    monkeypatch.setattr("phik_widgets.data.lazy.narrowing._BUCKETS_PER_COLUMN", 500)
    rng, n = np.random.default_rng(0), 12_000
    table = pa.table(
        {
            "narrow": np.append(1 + rng.random(n - 2) * 1e-9, [-1.7e308, 1.7e308]),
            "wide": rng.choice([-1, 0, 1], n) * 10 ** rng.uniform(-320, 308, n),
            "whole": np.append(rng.integers(-(10**6), 10**6, n - 2), [-(2**63), 2**63 - 1]),
        }
    )
    shares = {
        "narrow": quantile_shares(100),
        "wide": quantile_shares(7),
        "whole": [Fraction(0), *quantile_shares(50), Fraction(1)],
    }
    source = open_source(engine.frame(table))
    assert source.quantiles(shares) == open_source(to_pandas(table)).quantiles(shares)


def test_many_bins_and_levels(engine, to_pandas, monkeypatch):
    monkeypatch.setattr("phik_widgets.data.lazy.streaming._FEWEST_ROWS", 7000)
    rng, n = np.random.default_rng(1), 20_000
    table = pa.table(
        {
            "real": rng.integers(0, 2001, n) / 2000,
            "whole": rng.integers(0, 5001, n),
            "text": [f"level {number}" for number in rng.integers(0, 3000, n)],
        }
    )
    settings = {"bins": 1000, "max_categories": 2500}
    assert_same(evaluate(engine.frame(table), **settings), evaluate(to_pandas(table), **settings))


def test_more_cells_than_int32_holds(engine, to_pandas):
    table = pa.table({"x": [0, 49_999, 49_999, 70_000, None], "y": [49_999, 49_999, 49_999, 3, None]})
    pair = tuple(Levels(name, tuple(range(50_000))) for name in "xy")
    assert_same_pair_counts(engine.frame(table), to_pandas(table), [pair])


def test_cancelled_counting_leaves_the_source_usable(engine, cars, to_pandas):
    frame, size = engine.frame(cars), Levels("size", ("L", "M", "S"))
    source, calls = open_source(frame), []

    def checkpoint():
        calls.append(None)
        if len(calls) == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        list(source.count_pairs([(size, size)], checkpoint))
    [(_, counts)] = source.count_pairs([(size, size)], checkpoint)
    assert counts.counts[:3].tolist() == to_pandas(cars)["size"].value_counts().sort_index().tolist()


def test_many_columns(engine, to_pandas):
    values = np.random.default_rng(2).normal(size=(52, 300))
    reference = pd.DataFrame({f"x{index}": column for index, column in enumerate(values)})
    expected = evaluate(reference)
    assert all(isinstance(coding, Bins) for coding in expected.codings)
    assert_same(evaluate(engine.frame(pa.table(reference))), expected)
