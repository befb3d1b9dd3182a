"""What the model's controls cost on the lazy engines."""

import pandas as pd
import pytest

import phik_widgets as pw


def test_what_each_control_costs(metered, cars, to_pandas):
    frame, meter = metered(cars)
    pair = ("age", "size")
    with pw.PhikModel(frame, pair=pair) as model, pw.PhikModel(to_pandas(cars), pair=pair) as reference:

        def scans_for(**settings):
            meter.scans()
            for each in (model, reference):
                each.update(**settings)
                each.wait()
            pd.testing.assert_frame_equal(model.phik, reference.phik, check_exact=True)
            return meter.scans()

        model.wait()
        assert scans_for(noise_c=2.0, sampling="multinomial", z_threshold=5.0, dropna=False) == 0
        assert scans_for(bins={"mileage": 4}) == 1
        assert scans_for(bins=10) == 0

        observed = model.contingency.observed
        model.selected_cell = (observed.index[0], "S")
        rows = model.wait().selected_rows
        assert meter.scans() == 0
        assert type(rows) is type(frame)
        assert len(meter.engine.to_arrow(rows)) == observed.iloc[0]["S"] > 0


def test_a_failed_query_is_shown_and_tried_again(metered, cars, to_pandas):
    table = cars.select(["size", "claims"])
    frame, meter = metered(table)
    meter.fail(True)
    with pw.PhikModel(frame, interval_cols=[]) as model:
        with pytest.raises(Exception, match="the disk is on fire"):
            model.wait()
        assert "the disk is on fire" in str(model.error)
        meter.fail(False)
        model.noise_c = 1.0
        assert model.wait().error is None
        expected = pw.phik_matrix(to_pandas(table), interval_cols=[], noise_c=1.0)
        pd.testing.assert_frame_equal(model.phik, expected)
