"""Whoever selects rows by a label, a chip or a sentence gets the count beside it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from readback import check_chips, check_labels, check_sentence, sentences_in

import phik_widgets as pw

pytestmark = pytest.mark.slow

BINNINGS = [{}, {"bins": "auto"}, {"bins": 7, "quantile": True}]


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=n)

    def related():
        return common + rng.normal(size=n)

    wage = np.exp(6 + related() / 2).round(2)
    return pd.DataFrame(
        {
            "tied": np.where(rng.random(n) < 0.4, rng.choice([354.94, 617.28, 712.25], n), wage),
            "tenths": (related() * 4).round().clip(-15, 15) / 10,
            "single": related().round(1).astype(np.float32),
            "logs": np.log(rng.poisson(np.exp(1 + related() / 2)) + 1),
            "spike": np.where(related() > 1, 10, rng.uniform(2, 38, n).round(1)),
            "whole": (related() * 9_000).astype(int),
            "distinct": 1e6 + related(),
            "day": pd.Timestamp("2021-01-01") + pd.to_timedelta((related() * 90).round(), "D"),
            "moment": pd.Timestamp("2021-01-01") + pd.to_timedelta((related() * 900).round(), "h"),
            "flag": np.where(related() > 0.5, "yes", "no"),
        }
    )


def assert_true(checks, at_least):
    checks = list(checks)
    assert [check for check in checks if check[1]] == [] and len(checks) >= at_least


def labels_checked(frame, data, settings):
    with pw.PhikModel(data, **settings) as model:
        results = model.wait()._live.state.results
        for coding, totals in zip(results.plan.codings[:-1], results.totals, strict=False):
            counts = pd.Series(totals, coding.labels)
            yield from check_labels(frame, coding.column, counts[counts > 0])


@pytest.mark.parametrize(
    "engine", ["arrow", "polars", "stream", "duckdb_small", "polars_lazy", "duckdb"], indirect=True
)
def test_labels_and_sentences_on_every_local_engine(engine):
    frame = table(700)
    rows = pa.Table.from_pandas(frame)
    assert_true(labels_checked(frame, engine.frame(rows), {"bins": "auto"}), 40)
    found = sentences_in(pw.report(engine.frame(rows), target="flag"))
    assert_true((check for sentence in found for check in check_sentence(frame, sentence)), 9)


@pytest.mark.parametrize("settings", BINNINGS, ids=str)
@pytest.mark.parametrize("n", [60, 5_000, 90_000])
def test_labels_and_chips(n, settings):
    frame = table(n, seed=n)
    frame.insert(0, "stay", frame.moment - frame.moment.min())
    assert_true(labels_checked(frame, frame, settings), 25)
    assert_true(check_chips(frame, settings), 25)


@pytest.mark.parametrize(
    "question", [{}, {"target": "tied"}, {"target": "day", "bins": 7, "quantile": True}], ids=str
)
def test_sentences(question):
    frame = table(3_000, seed=1)
    found = sentences_in(pw.report(frame, **question))
    assert_true((check for sentence in found for check in check_sentence(frame, sentence)), 9)


def test_no_sentence_claims_the_infinite_values_that_are_left_out():
    frame = table(3_000)[["whole", "flag"]].astype({"whole": float})
    frame.loc[:99, "whole"] = np.inf
    found = sentences_in(pw.report(frame, target="flag"))
    assert_true((check for sentence in found for check in check_sentence(frame, sentence)), 1)


def test_the_recount_finds_a_common_value_on_the_wrong_side():
    frame = pd.DataFrame({"x": [1.0, 617.28, 617.28, 700.0], "y": [0, 0, 0, 1]})
    assert all(fault for _, fault in check_labels(frame, "x", pd.Series({"1–617": 3, "617–700": 1})))
    claim = "Where x is above 617, y is 1 in 100% of rows (1 of 1), against 0% of the rest."
    [(_, fault)] = check_sentence(frame, claim.removesuffix("."))
    assert "3 rows" in fault


def labels_of(values, **settings):
    frame = pd.DataFrame({"x": values, "y": np.arange(len(values)) % 2})
    return pw.contingency(frame, "x", "y", **settings).observed.sum(axis=1).to_dict()


def test_a_typed_edge_is_printed_as_typed():
    assert labels_of([100.5, 300.5, 400.5, 900.5], bins=[0, 354.94, 1000]) == {
        "0–354.94": 2,
        "354.94–1000": 2,
    }


def test_a_column_of_two_values_is_labelled_by_them():
    assert labels_of([36, 60] * 10) == {"36": 10, "60": 10}


def test_an_equal_width_edge_is_exactly_its_decimal():
    edges = ["0", "0.3", "0.6", "0.9", "1.2", "1.5", "1.8", "2.1", "2.4", "2.7", "3"]
    assert labels_of(np.arange(31) / 10) == {f"{edges[i]}–{edges[i + 1]}": 3 + (i == 0) for i in range(10)}


def test_many_distinct_values_still_have_short_labels():
    labels = labels_of(np.random.default_rng(0).uniform(0, 1, 50_000), bins=7, quantile=True)
    assert max(map(len, labels)) <= len("0.1234–0.1234")


def test_a_sentence_says_that_a_common_value_is_above_its_cut():
    x = np.r_[np.linspace(2, 9.5, 400), [10] * 300, np.linspace(10.5, 38, 300)]
    found = sentences_in(pw.report(pd.DataFrame({"x": x, "y": x >= 10}), target="y"))
    assert any(
        each.startswith("Where x is 10 or more, y is True in 100% of rows (600 of 600)") for each in found
    )
