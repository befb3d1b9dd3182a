import pandas as pd
import pytest

from phik_widgets.data.reader import ReadError, limits

FIRST, SECOND = '{"city": "Oslo", "age": 31}', '{"age": 45, "city": "Rome"}'


@pytest.mark.parametrize(
    "text",
    [
        f"{FIRST}\n{SECOND}\n",
        f"\ufeff{FIRST}\r\n  \r\n{SECOND}",
        f"// export\n{FIRST},\n{SECOND},\n",
        f"```json\n{FIRST}\n{SECOND}\n```",
        f"[\n{FIRST},\n{SECOND}\n]",
        f'{{"count": 2, "data": [{FIRST}, {SECOND}]}}',
        f"{FIRST}\n{SECOND}".replace("31", '"31"'),
        f"{FIRST}\n{SECOND}".replace("Oslo", r"Oslo\u0000"),
    ],
)
def test_layouts(load, text):
    pd.testing.assert_frame_equal(load(text).frame, pd.DataFrame({"city": ["Oslo", "Rome"], "age": [31, 45]}))


def test_types_gaps_and_nesting(load):
    text = (
        '{"zip": "007", "n": 1, "id": 9007199254740993, "day": "2024-01-31", "at": {"x": 0.1}, "t": ["a"]}\n'
        '{"zip": "120", "n": null, "day": "2024-02-01", "at": {"x": 2}, "t": []}\n'
    )
    expected = {
        "zip": ["007", "120"],
        "n": [1, None],
        "id": ["9007199254740993", float("nan")],
        "day": pd.to_datetime(["2024-01-31", "2024-02-01"]).as_unit("us"),
        "at.x": [0.1, 2],
        "t": ['["a"]', "[]"],
    }
    pd.testing.assert_frame_equal(load(text).frame, pd.DataFrame(expected))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{FIRST}\n{SECOND[:-5]}", "Line 2 is not valid JSON"),
        (f"{FIRST}\n[1]", "Record 2"),
        ("[[1, 2], [3, 4]]", "Record 1"),
        ('{"age": {"0": 31, "1": 45}}', "one nested object"),
        ("[]", "no values"),
        ('{"a":' * 500_000, "damaged"),
    ],
    ids=range(6),
)
def test_bad_json(load, text, cause):
    with pytest.raises(ReadError, match=cause):
        load(text)


def test_records_that_share_no_keys_hit_the_cell_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 1000)
    with pytest.raises(ReadError, match="100 rows and 100 columns"):
        load("\n".join(f'{{"k{at}": 1}}' for at in range(100)))
