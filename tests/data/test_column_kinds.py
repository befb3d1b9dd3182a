"""Any dtype gives the counts that plain pandas gives for the same values."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of

RNG = np.random.default_rng(3)
WHOLE = RNG.permutation(np.r_[0, 97, RNG.integers(0, 98, 598)])
GROUP = np.where(WHOLE + RNG.normal(0, 25, 600) > 50, "high", "low")
GAPS = (np.arange(600) % 17 == 0) & (WHOLE % 97 != 0)
DAYS = pd.Series(pd.Timestamp("2021-01-01") + pd.to_timedelta(WHOLE, "D"))
SECONDS = pd.Series(pd.to_timedelta(WHOLE, "s"))


def table_of(values, **settings):
    return pw.contingency(
        pd.DataFrame({"v": values, "g": GROUP[: len(values)]}), "v", "g", **settings
    ).observed


def labels_of(values, **settings):
    return list(table_of(values, **settings).index)


def objects(convert):
    return pd.Series([convert(int(value)) for value in WHOLE], dtype=object)


def arrow(values, kind):
    return pd.Series(pa.array(values).cast(kind), dtype=pd.ArrowDtype(kind))


SAME_AS_WHOLE = {
    **{
        dtype: pd.Series(WHOLE).astype(dtype)
        for dtype in (
            "int8",
            "uint64",
            "float16",
            "float32",
            "Int16",
            "UInt64",
            "Float64",
            "int32[pyarrow]",
            "double[pyarrow]",
        )
    },
    "sparse": pd.Series(pd.arrays.SparseArray(WHOLE.astype(float))),
    "int objects": objects(int),
    "mixed numbers": objects(lambda value: [int, float, Decimal][value % 3](value)),
    "decimals": objects(lambda value: Decimal(value) / 100),
    "arrow decimals": arrow([Decimal(int(value)) / 100 for value in WHOLE], pa.decimal128(9, 2)),
    "near the int64 limit": pd.Series(WHOLE + (2**63 - 98)).astype("Int64"),
    "at the int64 floor": pd.Series(WHOLE + -(2**63)).astype("Int64"),
    "near the uint64 limit": pd.Series(WHOLE.astype("uint64") + np.uint64(2**64 - 98)).astype("UInt64"),
    "beyond 64 bits": objects(lambda value: 10**30 + value),
    "the whole float range": pd.Series((WHOLE - 48.5) * 3.6e306),
    "subnormal floats": pd.Series(WHOLE * 1e-315),
    **{f"dates in {unit}": DAYS.dt.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "dates with a zone": DAYS.dt.tz_localize("UTC").dt.tz_convert("America/New_York"),
    "date objects": objects(lambda value: dt.date(2021, 1, 1) + dt.timedelta(value)),
    "distant dates": objects(lambda value: dt.datetime(1200, 1, 1) + dt.timedelta(30_000 * value)),
    "mixed zones": objects(
        lambda value: (dt.datetime(2021, 1, 1, tzinfo=dt.UTC) + dt.timedelta(value)).astimezone(
            dt.timezone(dt.timedelta(hours=value % 5))
        )
    ),
    "arrow dates": arrow(DAYS, pa.date32()),
    "arrow timestamps": arrow(DAYS, pa.timestamp("ms", "Asia/Tokyo")),
    "periods": DAYS.dt.to_period("D"),
    "durations": SECONDS,
    "duration objects": objects(lambda value: dt.timedelta(minutes=value)),
    "arrow durations": arrow(SECONDS, pa.duration("us")),
}


@pytest.mark.parametrize("kind", SAME_AS_WHOLE)
@pytest.mark.parametrize("quantile", [False, True])
def test_interval_dtypes_count_as_pandas_cuts_them(kind, quantile):
    values = SAME_AS_WHOLE[kind]
    gaps = GAPS & (not (isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu"))
    cut = pd.qcut if quantile else pd.cut
    expected = pd.crosstab(cut(WHOLE[~gaps], 7), GROUP[~gaps])
    observed = table_of(values.mask(gaps), bins=7, quantile=quantile)
    np.testing.assert_array_equal(observed, expected)
    assert observed.index.is_unique


@pytest.mark.parametrize("kind", SAME_AS_WHOLE)
def test_automatic_bins_depend_on_ranks_and_not_on_the_dtype(kind):
    for rows in (WHOLE >= 0, np.isin(WHOLE, [0, 1, 2, 40, 97])):
        values = SAME_AS_WHOLE[kind][rows].reset_index(drop=True)
        np.testing.assert_array_equal(table_of(values, bins="auto"), table_of(WHOLE[rows], bins="auto"))
    assert (
        table_of(values, bins="auto").sum(axis=1).tolist()
        == np.unique(WHOLE[rows], return_counts=True)[1].tolist()
    )


@pytest.mark.parametrize("kind", SAME_AS_WHOLE)
@pytest.mark.slow
def test_every_interval_dtype_reaches_the_screen(kind):
    explorer = pw.explore(pd.DataFrame({"v": SAME_AS_WHOLE[kind], "w": WHOLE * 2.5}))
    details = live_of(explorer.model.wait()).state.results.cross_checks
    editor, _ = explorer.bin_editor._editors[0]
    editor.hear({"type": "move", "index": 1, "position": 0.14})
    moved = explorer.model.wait().contingency.observed.sum(axis=1).iloc[0]
    explorer.close()
    assert (details.pearson, details.spearman) == pytest.approx((1, 1), abs=1e-6)
    assert moved in ((WHOLE <= 13).sum(), (WHOLE <= 14).sum())


@pytest.mark.parametrize(
    "dtype", ["object", "string", "string[pyarrow]", "category", pd.ArrowDtype(pa.string())]
)
def test_text_dtypes(dtype):
    words = pd.Series(np.array(["b", "OF", "UF", "NaN"])[WHOLE % 4]).mask(GAPS)
    expected = pd.crosstab(words, GROUP).loc[["b", "NaN", "OF", "UF"]]
    observed = table_of(words.astype(dtype))
    assert list(observed.index) == list(expected.index)
    np.testing.assert_array_equal(observed, expected)


@pytest.mark.parametrize("dtype", ["bool", "boolean", "bool[pyarrow]", "object"])
def test_booleans_are_two_levels(dtype):
    observed = table_of(pd.Series(WHOLE > 30).astype(dtype))
    assert observed.sum(axis=1).to_dict() == {"False": (WHOLE <= 30).sum(), "True": (WHOLE > 30).sum()}


def test_ordered_levels_keep_their_order_and_unused_ones_change_nothing():
    sizes = np.array(["small", "medium", "large"])[WHOLE % 3]
    ordered = pd.Categorical(sizes, ["tiny", "small", "medium", "large", "huge"], ordered=True)
    assert labels_of(ordered) == ["small", "medium", "large"]
    dictionary = pa.array(ordered)
    assert labels_of(pd.Series(dictionary, dtype=pd.ArrowDtype(dictionary.type))) == [
        "small",
        "medium",
        "large",
    ]
    with_unused, plain = (pw.phik_matrix(pd.DataFrame({"v": v, "w": WHOLE % 6})) for v in (ordered, sizes))
    pd.testing.assert_frame_equal(with_unused, plain)


def test_other_levels_are_in_natural_order():
    names = ["-2", "1.5", "10", "Item 1", "item 2", "item 10"]
    assert labels_of(np.array(names)[WHOLE % 6]) == names


def test_mixed_objects_stay_apart():
    mixed = pd.Series([[1, "1", 2.5, (1, 2), None, dt.date(2020, 1, 1)][value % 6] for value in WHOLE])
    assert sorted(labels_of(mixed)) == sorted(["1", '"1"', "2.5", "(1, 2)", "2020-01-01"])


def test_a_real_level_never_joins_a_special_one():
    values = pd.Series(np.array(["(missing)", "a"])[WHOLE % 2]).mask(GAPS)
    totals = table_of(values, dropna=False).sum(axis=1)
    assert totals.to_dict() == {**values.value_counts(), "(missing) (2)": GAPS.sum()}


def test_infinities_are_underflow_and_overflow():
    values = WHOLE + 0.5
    values[np.flatnonzero(GAPS)[:3]] = [np.inf, np.inf, -np.inf]
    finite = np.isfinite(values)
    with pytest.warns(pw.PhikWarning, match='Overflow.*2 in "v"'):
        dropped = table_of(values)
    np.testing.assert_array_equal(dropped, pd.crosstab(pd.cut(values[finite], 10), GROUP[finite]))
    kept = table_of(values, drop_underflow=False, drop_overflow=False).sum(axis=1)
    assert (kept["< 0.5"], kept["> 97.5"], kept.sum()) == (1, 2, 600)


def test_arrow_nan_is_missing():
    values = arrow(pa.array(np.where(GAPS, np.nan, WHOLE % 3), from_pandas=False), pa.float64())
    for settings in ({}, {"interval_cols": []}):
        assert table_of(values, dropna=False, **settings).sum(axis=1)["(missing)"] == GAPS.sum()


@pytest.mark.parametrize("dtype", ["int64", "float64", "uint8"])
@pytest.mark.parametrize(
    "edges", [[10, 20, 50.5, 90], [-np.inf, 0, 40, np.inf], [-1000, 96, 97, 1000], [0.5, 1.5, 97]]
)
def test_explicit_edges_are_right_closed_and_the_first_is_included(dtype, edges):
    expected = pd.crosstab(pd.cut(WHOLE, edges, include_lowest=True), GROUP)
    np.testing.assert_array_equal(table_of(WHOLE.astype(dtype), bins={"v": edges}), expected)


def test_zoneless_edges_are_read_on_the_columns_clock():
    local = DAYS.dt.tz_localize("Asia/Tokyo")
    totals = table_of(local, bins=["2021-01-01", dt.date(2021, 2, 1), "2022-01-01"]).sum(axis=1)
    assert totals.tolist() == [(WHOLE <= 31).sum(), (WHOLE > 31).sum()]


@pytest.mark.parametrize("common", [0.0, 50.5, 200.0])
def test_a_value_that_ties_quantile_edges_gets_its_own_bin(common):
    values = np.where(WHOLE % 10 < 8, common, WHOLE + 0.25)
    totals = table_of(values, quantile=True).sum(axis=1)
    assert totals[f"{common:g}"] == (values == common).sum()
    assert totals.sum() == 600


def test_a_rare_flag_survives_quantile_bins():
    assert labels_of((WHOLE > 93).astype(int), quantile=True) == ["0", "1"]


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        (WHOLE % 5 + 1, {}, ["1", "2", "3", "4", "5"]),
        (WHOLE % 5 + 1, {"quantile": True}, ["1", "2", "3", "4", "5"]),
        (np.where(GAPS, np.nan, WHOLE % 3 + 1), {}, ["1", "2", "3"]),
        (WHOLE + 1950, {"bins": 2}, ["1950–1998", "1999–2047"]),
        (WHOLE / 97, {"bins": 3}, ["0–0.33", "0.33–0.67", "0.67–1"]),
        (WHOLE / 97 - 0.5, {"bins": 2}, ["-0.5 to 0", "0 to 0.5"]),
        (WHOLE * 10_000, {"bins": 2}, ["0–485,000", "485,000–970,000"]),
        (WHOLE / 97 * 1e-20, {"bins": 2}, ["0 to 5e-21", "5e-21 to 1e-20"]),
        (DAYS, {"bins": 2}, ["2021-01-01 to 2021-02-18", "2021-02-19 to 2021-04-08"]),
        (
            pd.Timestamp("2021-01-01 09:00") + SECONDS * 120,
            {"bins": 2},
            ["2021-01-01 09:00 to 10:37", "2021-01-01 10:37 to 12:14"],
        ),
        (SECONDS * 2, {"bins": pd.to_timedelta(["0s", "90s", "4min"])}, ["0–1.5 min", "1.5–4 min"]),
        (SECONDS, {"bins": ["0 s", "1 min", "1 d"]}, ["0–0.0167 h", "0.0167–24 h"]),
        (
            pd.period_range("2020-01", periods=6, freq="M")[WHOLE % 6],
            {"bins": 3},
            ["2020-01 to 2020-02", "2020-03 to 2020-04", "2020-05 to 2020-06"],
        ),
        (
            pd.period_range("2020Q3", periods=3, freq="Q")[WHOLE % 3],
            {"quantile": True},
            ["2020Q3", "2020Q4", "2021Q1"],
        ),
        (pd.cut(WHOLE - 50, [-60, -10, 0, 60]).astype(object), {}, ["(-60, -10]", "(-10, 0]", "(0, 60]"]),
        (SECONDS, {"bins": 2}, ["0–48.5 s", "48.5–97 s"]),
    ],
)
def test_labels_are_in_the_columns_own_units(values, settings, expected):
    assert labels_of(values, **settings) == expected


def test_labels_of_a_narrow_range_far_from_zero_are_distinct():
    labels = labels_of(1e9 + WHOLE * 1e-5)
    assert len(set(labels)) == 10
    assert not any("(" in label for label in labels)


def test_the_frame_is_never_changed():
    frame = pd.DataFrame({name: values.mask(GAPS) for name, values in SAME_AS_WHOLE.items()})
    before = frame.copy(deep=True)
    with pw.PhikModel(frame, quantile=True, dropna=False) as model:
        model.wait()
    pw.cross_terms(frame, max_pairs=1)
    pd.testing.assert_frame_equal(frame, before)
