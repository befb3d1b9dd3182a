import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of


@pytest.mark.parametrize("by", ["maker", "size"])
@pytest.mark.parametrize("choice", [0, 1])
def test_each_remedy_for_too_many_groups_works(by, choice):
    rows = np.arange(640)
    frame = pd.DataFrame({"maker": [f"m{row % 32}" for row in rows], "size": rows / 7, "flag": rows % 3 == 0})
    with pw.PhikModel(frame, bins=40, method="asymptotic") as model:
        live = live_of(model.wait())
        model.by = by
        with pytest.raises(pw.SettingError, match="the limit is 30") as refusal:
            model.wait()
        live.apply(refusal.value.remedies[choice])
        assert live_of(model.wait()).state.results.by == [by, None][choice]
