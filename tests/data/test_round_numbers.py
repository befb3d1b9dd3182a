import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phik_widgets.data.round_numbers import roundest
from phik_widgets.data.scale import DAY, Scale

REAL, WHOLE = Scale("number"), Scale("number", 1)


@pytest.mark.parametrize(
    ("scale", "low", "high", "wanted"),
    [
        (REAL, -3.2, 71.0, 0),
        (REAL, 93.1, 104.0, 100),
        (REAL, 0.31, 0.39, 0.35),
        (REAL, 0.3, 0.4, 0.3),
        (REAL, 1.1, 1.11, 1.1),
        (REAL, -27.7, -24.2, -25),
        (WHOLE, 24, 25, 24),
        (WHOLE, 21, 28, 25),
        (WHOLE, 2**62 + 90, 2**62 + 99, 2**62 + 96),
    ],
)
def test_numbers(scale, low, high, wanted):
    assert roundest(scale, low, high).value == wanted


def test_roundness_ranks_across_ranges():
    ranks = [roundest(WHOLE, value, value + 1).roundness for value in (0, 100, 50, 30, 35, 37)]
    assert ranks == sorted(set(ranks), reverse=True)


@pytest.mark.parametrize(
    ("scale", "low", "high", "wanted"),
    [
        (Scale("datetime"), "2020-11-20", "2021-02-03", "2021-01-01"),
        (Scale("datetime", DAY), "2020-11-20", "2021-02-03", "2020-12-31"),
        (Scale("datetime", zone="Asia/Kolkata"), "2020-03-04 19:10", "2020-03-05 03:00", "2020-03-05"),
        (Scale("duration"), "52 min", "71 min", "1 h"),
    ],
)
def test_times(scale, low, high, wanted):
    kind = pd.Timedelta if scale.kind == "duration" else pd.Timestamp
    low, high, wanted = (scale.to_number(kind(text)) for text in (low, high, wanted))
    assert roundest(scale, low, high).value == wanted


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2, unique=True))
def test_it_is_always_in_the_range(ends):
    low, high = sorted(ends)
    assert low <= roundest(REAL, low, high).value < high
    assert roundest(REAL, low, math.nextafter(low, math.inf)).value == low
