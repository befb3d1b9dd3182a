import numpy as np
import pandas as pd

from phik_widgets.data.coding import Bins
from phik_widgets.data.frames import open_source
from phik_widgets.data.source import BinnedColumn


def test_a_binned_column_takes_the_place_of_its_values(any_engine, cars, to_pandas):
    engine, reference = any_engine, to_pandas(cars)
    frame = engine.frame(cars)
    [profile] = (source := open_source(frame)).profiles(["mileage"])
    bins = Bins("mileage", profile.scale, (0, 10, 50), profile.low, profile.high)
    labels = ("it's low", "high", "> 50")
    rows = source.features([BinnedColumn(bins, labels, np.array([-1, 0, 1, 2, -1]))])
    assert type(rows) is engine.kind_of_rows(frame)
    found = to_pandas(engine.to_arrow(rows)).sort_values("sold", ignore_index=True)
    assert list(found) == cars.column_names
    wanted = pd.cut(reference.sort_values("sold")["mileage"], [0, 10, 50, np.inf], labels=labels)
    assert found["mileage"].astype(object).fillna("").tolist() == wanted.astype(object).fillna("").tolist()
    if type(engine).__name__ != "Spark":
        assert tuple(found["mileage"].cat.categories) == labels
