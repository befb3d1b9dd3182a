import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw


def groups_of(families):
    return sorted(
        sorted(columns) for columns in families.groupby(families).groups.values() if len(columns) > 1
    )


def test_planted_factors_are_found_and_named_by_their_most_central_column(rng):
    a, b = rng.normal(size=(2, 3000))
    noise = rng.normal(size=(6, 3000))
    frame = pd.DataFrame(
        {
            "a1": a + 0.6 * noise[0],
            "b1": np.exp(3 * (b + 0.4 * noise[1])),
            "a2": a + 0.1 * noise[2],
            "alone": noise[3],
            "b2": np.where(b + 0.4 * noise[4] > 0, "yes", "no"),
            "a3": -a + 0.6 * noise[5],
            "constant": 1,
        }
    )
    assert pw.families(frame).tolist() == ["a2", "b1", "a2", "alone", "b1", "a2", "constant"]
    assert pw.families(frame, 0.95).tolist() == list(frame)
    with pytest.raises(pw.SettingError, match="threshold"):
        pw.families(frame, 60)


def test_the_families_of_a_staff_survey(real):
    found = groups_of(pw.families(real("modeldata", "attrition")))
    assert sorted(map(len, found)) == [2, 2, 3, 4, 4]
    assert ["Department", "EducationField", "JobRole"] in found


def test_a_handful_of_shared_rows_makes_no_family(rng):
    frame = pd.DataFrame(rng.normal(size=(200, 4)))
    frame.iloc[4:, :3] = np.nan
    assert not groups_of(pw.families(frame))
