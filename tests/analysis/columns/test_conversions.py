"""`select_many` and `date_cols` give what a frame converted in pandas gives, and are offered."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.diagnostics.table_notes import notes_of
from phik_widgets.diagnostic import remedies_of

N = 300
MODES = ["Bicycle", "Bus", "Car", "Ferry", "Train", "Tram", "Walking"]


def travel(separator=";", answers=MODES, seed=0):
    """A survey, and which answers each of its rows ticked."""
    rng = np.random.default_rng(seed)
    ticks = pd.DataFrame(rng.random((N, len(answers))) < 0.35, columns=answers)
    cells = [separator.join(ticks.columns[row]) or None for row in ticks.to_numpy()]
    frame = pd.DataFrame({"by": cells, "helmet": ticks[answers[0]] ^ (rng.random(N) < 0.1)})
    return frame, ticks.map({False: "no", True: "yes"}.get).where(ticks.any(axis=1)).add_prefix("by: ")


def remedies_for(run, column):
    return [
        remedy
        for note in notes_of(run)
        for remedy in note.remedies
        if column in (remedy.changes.get("select_many") or remedy.changes.get("date_cols") or ())
    ]


@pytest.mark.parametrize(
    ("separator", "answers"),
    [
        (";", ["Bicycle, e-bike", "Bus", "Car / van", "Minibus", "On foot"]),
        (", ", ["Bicycle", "Bus, tram or metro", "Car (own, hired)", "Car", "On foot"]),
        ("|", [f"mode {n}" for n in range(20)]),
        (" ", ["1", "2", "10", "12", "102"]),
        ("\n", MODES[:3]),
    ],
)
def test_the_offer_gives_a_column_for_each_answer(run_of, separator, answers):
    frame, ticks = travel(separator, answers)
    frame["age"] = np.arange(N) % 7
    [remedy] = remedies_for(run_of(frame), "by")
    expected = pw.phik_matrix(pd.concat([frame.drop(columns="by"), ticks], axis=1))
    for settings in (remedy.changes, {"select_many": ["by"]}):
        pd.testing.assert_frame_equal(pw.phik_matrix(frame, **settings), expected, check_like=True)
    assert list(frame) == ["by", "helmet", "age"]


@pytest.mark.parametrize(
    "labels",
    [
        [f"{how}{verb}" for how in ("Strongly ", "Somewhat ", "") for verb in ("agree", "disagree")],
        [f"{town}, {state}" for town in ("Salem", "Dover", "Troy", "Paris") for state in ("OR", "DE", "NY")],
        [f"{a}/{b}" for a in ("low", "mid", "high") for b in ("urban", "rural", "coast")],
    ],
)
def test_labels_of_several_words_get_no_offer(run_of, rng, labels):
    assert not remedies_for(run_of(pd.DataFrame({"a": rng.choice(labels, N), "b": rng.random(N)})), "a")


def test_answers_are_columns_like_any_other():
    frame, ticks = travel()
    split = {"select_many": {"by": ";"}}
    table = pw.contingency(frame, "by: Bicycle", "helmet", where={"by: Car": "no"}, **split)
    kept = ticks["by: Car"] == "no"
    assert (
        table.observed.to_numpy().tolist()
        == pd.crosstab(ticks["by: Bicycle"][kept], frame.helmet).values.tolist()
    )
    assert pw.top_pairs(frame, target="by: Bicycle", **split).y[0] == "helmet"
    assert set(pw.phik_matrix(frame, columns=["by"], **split)) == set(ticks)
    assert pw.phik_matrix(frame, columns=["by: Bus", "helmet"], **split).shape == (2, 2)
    other = pd.DataFrame({"by": ["Canoe", "Bus;Canoe", None], "helmet": True})
    applied = pw.apply_bins(frame, apply_to=other, **split)
    assert set(applied) == {*frame, *ticks} and applied["by: Bus"].cat.codes.tolist() == [0, 1, -1]


def test_write_ins_share_a_column_and_labels_carry_over():
    frame, _ = travel()
    frame.loc[:3, "by"] = ["Bus;a horse", "by canoe", "Refused", "['Car';'Bus']"]
    frame.attrs["labels"] = {"by": "Travels by"}
    settings = {"select_many": ["by"], "missing_values": {"by": ["Refused"]}}
    rows = pw.apply_bins(frame, **settings)
    assert rows["by: (other)"].cat.codes.tolist()[:4] == [1, 1, -1, 0] and rows["by: Car"][3] == "yes"
    assert rows.attrs["labels"]["by: Bus"] == "Travels by: Bus" and frame.attrs["labels"] == {
        "by": "Travels by"
    }
    assert any('"a horse", "by canoe"' in note for note in pw.phik_matrix(frame, **settings).attrs["notes"])


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"select_many": "by"}, "must be a list"),
        ({"select_many": {"by": ""}}, "takes text"),
        ({"select_many": {"by": "|"}}, r"no cell has '\|'"),
        ({"select_many": ["by"], "target": "by: Bicicle"}, "Did you mean 'by: Bicycle'"),
        ({"select_many": ["by"], "where": {"by: Kar": "no"}}, "Did you mean 'by: Car'"),
        ({"select_many": ["by"], "target": "by"}, "both name"),
        ({"date_cols": {"by": "dmy"}}, "day_first"),
        ({"date_cols": ["by"]}, "holds no dates"),
    ],
)
def test_what_does_not_fit_is_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        pw.top_pairs(travel()[0], **settings)


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y %H:%M", "%b %d, %Y", "%Y-%m-%dT%H:%M:%S"]
)
@pytest.mark.parametrize("n_days", [30, 150, N], ids=["levels", "merged", "set aside"])
def test_the_offer_reads_text_as_dates(run_of, rng, layout, n_days):
    days = pd.Series(pd.Timestamp(2021, 3, 1) + pd.to_timedelta(np.arange(N) % n_days, "D"))
    frame = pd.DataFrame({"day": days, "sales": days.dt.day_of_year + rng.normal(size=N), "u": rng.random(N)})
    as_text = frame.assign(day=days.dt.strftime(layout))
    [remedy] = remedies_for(run_of(as_text, interval_cols=["sales", "u"]), "day")
    expected = pw.contingency(frame, "day", "sales").observed
    pd.testing.assert_frame_equal(
        pw.contingency(as_text, "day", "sales", **remedy.changes).observed, expected
    )
    assert pw.contingency(frame, "day", "sales", **remedy.changes).observed.equals(expected)


def test_an_open_order_of_day_and_month_is_asked():
    frame = pd.DataFrame({"day": [f"{d}/{m}/2020" for d in (1, 2) for m in range(1, 13)], "x": range(24)})
    for settings in ({}, {"date_cols": ["day"]}):
        with pytest.raises(pw.DataError, match=r'day_first.* or "month_first"') as refusal:
            pw.phik_matrix(frame, **settings)
        orders = [remedy.changes for remedy in remedies_of(refusal.value)]
        last = [pw.suggest_bins(frame, "day", "x", **changes)[-1] for changes in orders]
        assert last == [pd.Timestamp(2020, 12, 2), pd.Timestamp(2020, 2, 12)]


def test_text_that_is_no_date_is_named():
    frame = pd.DataFrame({"day": [20240131, 20240201, 20240231, 20240305] * 5, "x": [0, 1] * 10})
    with pytest.warns(pw.PhikWarning, match='no date counts as missing: "20240231"'):
        assert pw.contingency(frame, "day", "x", date_cols={"day": "%Y%m%d"}).n == 15


def test_a_where_not_that_leaves_out_nothing_says_so(cars):
    with pytest.warns(pw.PhikWarning, match="leaves out nothing: no row has driver_age = -1. Its values run"):
        pw.phik_matrix(cars, where_not={"driver_age": -1})
    for where_not, n_notes in [
        ({"mileage": pd.Interval(-9, -1), "area": "hills"}, 1),
        ({"area": "hills"}, 0),
    ]:
        notes = pw.phik_matrix(cars, where_not=where_not).attrs["notes"]
        assert sum("leaves out nothing" in note for note in notes) == n_notes
