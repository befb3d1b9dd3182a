"""Whole numbers that are codes or row numbers get a warning with its remedy, and amounts get none."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of

N = 240
POSTCODES = [10001, 10002, 10003, 10011, 60601, 60602, 60603, 60604, 94102, 94103, 94104, 94107]


def warnings_of(run):
    return {note.kind: note for note in run.misleading.warnings}


def beside_noise(rng, **columns):
    return pd.DataFrame({**columns, "u": rng.normal(size=N), "v": rng.choice(list("abc"), N)})


@pytest.mark.parametrize("bins", [10, "auto"])
@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("zip_code", POSTCODES),
        ("V17", POSTCODES),
        ("HomeZIP", [2139, *range(10_037, 99_000, 5_701)]),
        ("PLZ", np.array([*range(1067, 99_000, 7_013)], float)),
        ("occupation", [*range(11, 97, 4)]),
        ("store number", [*range(1, 25)]),
        ("productId", [*range(500, 524)]),
    ],
)
def test_codes_are_offered_as_categories(rng, run_of, name, codes, bins):
    drawn = rng.integers(len(codes), size=N)
    frame = beside_noise(rng, **{name: np.take(codes, drawn), "late": drawn % 2 == 0})
    before = run_of(frame, bins=bins)
    warning = warnings_of(before)["codes"]
    assert warning.subject == (name,) and warning.remedies[0].changes == {"interval_cols": ["u"]}
    after = run_of(frame, bins=bins, **warning.remedies[0].changes)
    assert after.statistics_of(name, "late").phik > 0.95 and not warnings_of(after)


@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(N),
        np.arange(N, 0, -1.0),
        np.arange(N) + 70_001,
        np.random.default_rng(0).permutation(N) + 1,
        np.sort(np.random.default_rng(0).choice(3 * N, N, replace=False)),
    ],
    ids=["from 0", "falling", "from elsewhere", "shuffled", "with gaps"],
)
def test_row_numbers_are_offered_for_leaving_out(rng, run_of, numbers):
    for settings in ({"bins": 10}, {"interval_cols": ["No.", "u"]}, {"where": {"v": ["a", "b"]}}):
        warning = warnings_of(run_of(beside_noise(rng, **{"No.": numbers}), **settings))["row_numbers"]
        assert warning.subject == ("No.",) and warning.remedies[0].changes == {"columns": ["u", "v"]}


def test_amounts_times_and_ranks_get_no_warning(rng, run_of):
    frame = beside_noise(
        rng,
        age=rng.integers(18, 80, N),
        salary=rng.integers(10_000, 99_999, N),
        price=rng.choice([1199, 1200, 1499, 1500, 1999, 2000, 2499, 2500, 2999, 3000, 4999, 5000], N),
        built=np.arange(N) + 1780,
        day=np.arange(N),
        rank=rng.permutation(N) + 1,
        region=rng.integers(1, 6, N),
        zip_code=rng.choice(POSTCODES, N),
    )
    assert not warnings_of(run_of(frame, bins={"zip_code": [0, 50_000, 99_999], ...: 10}))


def test_the_screen_does_not_open_on_row_numbers(rng):
    age = rng.integers(18, 80, N)
    frame = pd.DataFrame(
        {"age": age, "smokes": rng.random(N) < age / 80, "asked by": np.repeat([*"ABC"], N // 3)}
    )
    frame = frame.assign(**{"No.": range(1, N + 1), "_index": range(1, N + 1)})
    with pytest.warns(pw.PhikWarning, match='"No.", "_index" seem to number the rows'):
        assert pw.top_pairs(frame).phik[0] == pytest.approx(1)
    explorer = pw.explore(frame)
    with explorer.model as model:
        assert set(model.wait().pair) == {"age", "smokes"}
        assert any("number the rows" in note.text for note in live_of(model).state.results.shown_notes)
