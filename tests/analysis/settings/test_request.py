import re

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.request import (
    EXPLORER_DEFAULTS,
    KEYWORDS,
    QUESTION_DEFAULTS,
    Request,
    with_values,
)

NAMING = [name for name, declared in KEYWORDS.items() if declared.names]


def test_whatever_takes_a_column_says_so():
    assert {
        name for name, declared in KEYWORDS.items() if re.search("column name|by column", declared.takes)
    } <= set(NAMING)


@pytest.mark.parametrize("name", [name for name in NAMING if KEYWORDS[name].names in ("column", "columns")])
def test_a_named_column_is_checked_saved_and_written_as_code(cars, tmp_path, name):
    stamp = pd.Timestamp("2024-01-31")
    frame = cars.assign(extra=np.arange(len(cars)) % 4 + 1).rename(columns={"extra": stamp})
    is_one = KEYWORDS[name].names == "column"
    beside = {"adjust_for": {"target": "area"}, "differences": {"time": "driver_age"}}.get(name, {})
    with pytest.raises(pw.SettingError, match=f"{name} names 'nope'"):
        pw.PhikModel(frame, **{name: "nope" if is_one else ["nope", "mileage"]}, **beside)
    with (
        pw.PhikModel(frame, **{name: stamp if is_one else [stamp, "mileage"]}, **beside) as first,
        pw.PhikModel(frame) as second,
    ):
        first.save_settings(tmp_path / "settings.json")
        second.load_settings(tmp_path / "settings.json")
        assert getattr(second, name) == getattr(first, name) and "df.columns[5]" in first.to_code()


@pytest.mark.parametrize("bins", [10, "auto", {"a": 4}, {"a": 4, ...: "auto"}])
@pytest.mark.parametrize("defaults", [QUESTION_DEFAULTS, EXPLORER_DEFAULTS])
def test_the_keywords_for_some_settings_resolve_to_them(defaults, bins):
    settings = Settings().updated({"bins": bins})
    keywords = defaults.keywords_for(settings)
    for resolved in (keywords, defaults.applied_to({**keywords, "by": "c"})):
        found = with_values(Request(), resolved).settings
        assert [*map(found.of_column, "ab"), found.measure] == [*map(settings.of_column, "ab"), "phik"]
