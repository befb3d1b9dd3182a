import pandas as pd
import pytest

import phik_widgets as pw


@pytest.mark.slow
def test_suggested_bins_and_binned_rows(any_engine, cars, to_pandas):
    engine, reference = any_engine, to_pandas(cars).sort_values("sold", ignore_index=True)
    edges = pw.suggest_bins(engine.frame(cars), "mileage", "size")
    assert edges == pw.suggest_bins(reference, "mileage", "size") and len(edges) > 3
    # Without its last edge, so that some rows lie beyond.
    settings = {"bins": {"mileage": edges[:-1]}, "columns": ["age", "mileage"]}
    rows = pw.apply_bins(frame := engine.frame(cars), **settings)
    assert type(rows) is engine.kind_of_rows(frame)
    found = to_pandas(engine.to_arrow(rows)).sort_values("sold", ignore_index=True)
    assert list(found) == cars.column_names
    for column, wanted in pw.apply_bins(reference, **settings)[settings["columns"]].items():
        if type(engine).__name__ != "Spark":
            assert found[column].cat.categories.tolist() == wanted.cat.categories.tolist()
        pd.testing.assert_series_equal(found[column].astype(object).astype(wanted.dtype), wanted)
