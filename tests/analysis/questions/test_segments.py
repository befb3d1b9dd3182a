"""Segments. Sizes and rates are counted again in pandas, from each segment's `where`."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw


def inside(frame, where):
    def holds(values, choice):
        if isinstance(choice, pd.Interval):
            return values.map(lambda value: pd.notna(value) and value in choice).astype(bool)
        return (
            values.isna() if choice is None else values.isin(choice if isinstance(choice, list) else [choice])
        )

    return np.logical_and.reduce([holds(frame[column], choice) for column, choice in where.items()])


@pytest.fixture
def planted(rng):
    n = 6000
    frame = pd.DataFrame(
        {"age": rng.uniform(18, 80, n), "plan": rng.choice([*"abcd"], n), "noise": rng.lognormal(size=n)}
    )
    is_risky = (frame.age <= 30) & (frame.plan == "c")
    return frame.assign(left=rng.random(n) < np.where(is_risky, 0.7, 0.1))


def test_a_planted_rule_is_found_once_with_its_round_cut(planted):
    found = pw.segments(planted, "left")
    assert found.columns.tolist() == ["where", "description", "n", "rate", "rest"]
    assert found.description.tolist() == ["age ≤ 30 and plan = c"]
    assert pw.contingency(planted, "noise", "left", where=found["where"][0]).n == found.n[0]


@pytest.mark.parametrize("direction", ["high", "low"])
@pytest.mark.parametrize(
    ("table", "target", "settings", "measure"),
    [
        ("AER/HMDA", "deny", {}, lambda rows: (rows.deny == "yes").mean()),
        ("carData/TitanicSurvival", "survived", {"level": "no"}, lambda rows: (rows.survived == "no").mean()),
        ("AER/CPS1985", "wage", {}, lambda rows: rows.wage.median()),
        ("AER/NMES1988", "hospital", {}, lambda rows: rows.hospital.mean()),
        (
            "MASS/Insurance",
            "Claims",
            {"exposure": "Holders"},
            lambda rows: rows.Claims.sum() / rows.Holders.sum(),
        ),
    ],
)
def test_segments_are_true_and_distinct(real, table, target, settings, measure, direction):
    frame = real(*table.split("/"))
    found, covered = pw.segments(frame, target, direction=direction, **settings), np.zeros(len(frame), bool)
    assert 1 <= len(found) <= 5
    for where, _, n, rate, rest in found.itertuples(index=False):
        rows = inside(frame, where)
        assert (n, rate, rest) == pytest.approx((rows.sum(), measure(frame[rows]), measure(frame[~rows])))
        assert (rate > rest) == (direction == "high") and len(where) <= 2
        assert covered[rows].mean() < 0.5 or "exposure" in settings
        covered |= rows


def test_a_looser_cut_is_no_second_segment(real):
    assert pw.segments(real("ISLR", "Default"), "default").description.tolist() == ["balance > 1500"]


def test_any_kind_of_column_makes_a_condition(rng):
    n, grades = 4000, [*"ABCDEFGHIJ"]
    day, grade, flag = rng.integers(0, 1000, n), rng.integers(0, 10, n), rng.integers(0, 2, n)
    frames = {
        "day > 2021-12-31": (pd.Timestamp("2020-01-01") + pd.to_timedelta(day, "D"), day > 730),
        "grade = G to J": (pd.Categorical.from_codes(grade, grades, ordered=True), grade > 5),
        "flag = 1": (flag, flag == 1),
        "score = (missing)": (np.where(grade < 2, np.nan, rng.normal(size=n)), grade < 2),
        "ratio ≤ 0.5": (((grade + 1) / 10).astype(np.float32), grade < 5),
    }
    for description, (values, is_risky) in frames.items():
        name = description.split()[0]
        frame = pd.DataFrame({name: values, "other": day % 3, "y": rng.random(n) < 0.1 + 0.4 * is_risky})
        first = pw.segments(frame, "y", dropna=False).iloc[0]
        kept = pw.contingency(frame, "other", "y", where=first["where"]).n
        assert (first.description, first.n, kept) == (description, is_risky.sum(), is_risky.sum())


def test_a_segment_within_a_filter_keeps_the_filter(planted):
    first = pw.segments(planted, "left", where={"age": pd.Interval(25, 60), "plan": ["b", "c"]}).iloc[0]
    assert first["where"] == {"age": pd.Interval(25, 30), "plan": "c"}
    assert first.n == inside(planted, first["where"]).sum()


def test_frequencies_give_what_the_rows_give(real):
    counts = real("datasets", "Titanic")
    rows = counts.loc[counts.index.repeat(counts.Freq)].drop(columns="Freq")
    pd.testing.assert_frame_equal(
        pw.segments(counts, "Survived", weights="Freq"), pw.segments(rows, "Survived")
    )


def test_a_column_that_gives_away_one_level_is_set_aside(real):
    loans = real("openintro", "loans_full_schema")[["loan_status", "balance", "grade", "paid_interest"]]
    with pytest.warns(pw.PhikWarning, match='possible leak: "balance"'):
        found = pw.segments(loans, "loan_status", level="Fully Paid")
    assert len(found) and not any("balance" in where for where in found["where"])


def test_chance_gives_no_segment_even_within_subjects_or_with_heavy_counts(rng):
    n_found = np.zeros(4, int)
    for _ in range(10):
        who = np.arange(1500) // 15
        frame = pd.DataFrame({"a": rng.normal(size=100)[who], "b": rng.integers(0, 4, 100)[who]})
        tied = frame.assign(y=rng.random(1500) < rng.beta(1, 2, 100)[who])
        heavy = frame.assign(y=rng.poisson(rng.lognormal(-1, 2, 1500)), years=1.0)
        found = (
            pw.segments(frame.assign(y=rng.random(1500) < 0.2), "y"),
            pw.segments(heavy, "y", exposure="years"),
            pw.segments(tied.assign(who=who), "y", subject="who"),
            pw.segments(tied, "y"),
        )
        n_found += [len(each) > 0 for each in found]
    assert n_found[:3].max() <= 1 and n_found[3] >= 5


def test_bad_arguments_and_small_tables(planted):
    for keywords, words in (({"max_segments": 0}, "max_segments"), ({"direction": "up"}, '"high" or "low"')):
        with pytest.raises(pw.SettingError, match=words):
            pw.segments(planted, "left", **keywords)
    assert pw.segments(planted.head(25), "plan").shape == (0, 5)
    assert pw.segments(planted[["left"]].assign(copy=planted.left), "left").empty
