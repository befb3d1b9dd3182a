"""The shape of the open pair. Expected counts and medians come from NumPy and pandas."""

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.display.pair_views import SHAPE
from phik_widgets.model.live import live_of


@pytest.fixture
def shown():
    views = []

    def make(frame, *pair, **settings):
        views.append(pw.ContingencyTable(frame, mode="shape", pair=pair, **settings))
        views[-1].model.wait()
        return views[-1]

    yield make
    for view in views:
        view.close()


@pytest.fixture
def skewed(rng):
    x = rng.lognormal(sigma=1.5, size=8000)
    return pd.DataFrame({"x": x, "y": np.log(x) + rng.normal(size=8000), "kind": np.where(x > 2, "b", "a")})


def shape_of(view):
    return SHAPE.content(live_of(view.model).state.results)


def drag(view, side, edge, position, name=1):
    view._plot.surface.hear({"type": "drag", "name": name, "side": side, "edge": edge, "position": position})
    view.model.wait()


def test_the_density_counts_every_row_and_spreads_a_skewed_column(shown, skewed):
    shape = shape_of(shown(skewed, "x", "y"))
    up, across = (
        pd.cut(skewed[side.bins.column], side.histogram.edges, labels=False, include_lowest=True)
        for side in (shape.down, shape.across)
    )
    wanted = np.zeros_like(shape.counts())
    np.add.at(wanted, (up, across), 1)
    np.testing.assert_array_equal(shape.counts(), wanted)
    low, high = shape.across.positions(skewed.x.quantile([0.05, 0.95]))
    assert high - low > 0.35


def test_the_median_line_follows_the_true_curve(shown, skewed):
    shape = shape_of(shown(skewed, "x", "y"))
    x, y = (
        np.array([side.histogram.axis.value(place) for place in places])
        for side, places in zip((shape.across, shape.down), shape.median_line(), strict=True)
    )
    np.testing.assert_allclose(y, np.log(x), atol=0.3)


def test_no_median_is_drawn_in_the_gap_between_two_clusters(shown, rng):
    frame = pd.DataFrame({"x": np.arange(2000.0), "y": np.tile([0, 10], 1000) + rng.random(2000)})
    assert np.isnan(shape_of(shown(frame, "x", "y")).median_line()[1]).all()


def test_the_smiley_is_upright(shown):
    occupied = shape_of(shown(pw.datasets.smiley(), "x", "y")).counts() > 0
    assert occupied[85:95, 20:30].any() and occupied[85:95, 70:80].any() and occupied[5:15, 45:55].any()
    assert not occupied[40:, 45:55].any()


def test_a_target_runs_up_whichever_of_the_pair_it_is(shown, skewed):
    assert shape_of(shown(skewed, "y", "x", target="y")).down.bins.column == "y"


@pytest.mark.parametrize("pair", [("y", "kind"), ("kind", "y")])
def test_each_level_has_its_distribution_and_its_cells_select_rows(shown, skewed, pair):
    view = shown(skewed, *pair, bins={"y": [-9, 0, 9]})
    shape = shape_of(view)
    assert shape.counts().sum(axis=1).tolist() == skewed.groupby("kind").size().tolist()
    np.testing.assert_allclose(shape.trend.medians_by_level, skewed.groupby("kind").y.median(), atol=0.08)
    view._plot.surface.hear({"type": "open", "panel": 0, "row": 0, "column": 0})
    wanted = skewed.query("kind == 'b' and y <= 0")
    assert view.model.wait().selected_rows.index.tolist() == wanted.index.tolist()
    lines = dict(view._plot.surface.picture.panels[0].describe(0, 0).lines)
    assert lines["share of the row"].endswith(f"of {(skewed.kind == 'b').sum():,}")


def test_a_drag_moves_one_edge_and_is_undone_in_one_step(shown, skewed):
    view = shown(skewed, "x", "y", bins={"y": [-9, -1, 0, 9]})
    # The edges of rows are counted from the top, and so are their positions.
    for position in 1 - shape_of(view).down.positions([1, 2]):
        drag(view, 0, 1, position)
    assert view.model.bins["y"] == [-9, -1, 2, 9]
    drag(view, 0, 1, 0.99)
    assert view.model.bins["y"] == [-9, -1, 2, 9]
    live_of(view.model).undo()
    assert view.model.wait().bins["y"] == [-9, -1, 0, 9]


def test_pairs_without_a_shape_show_their_table(shown, cars, skewed):
    assert shown(cars, "area", "car_color").mode == "z"
    assert shown(skewed, "x", "y", by="kind").mode == "observed"


@pytest.mark.parametrize(
    "x",
    [
        [0.0] * 39 + [1e300],
        [1, 2] * 20,
        [np.nan] * 37 + [1.5, 2.5, 9.5],
        [-np.inf, np.inf, *range(38)],
        pd.date_range("2020-01-01", periods=40, freq="h", tz="UTC"),
        pd.to_timedelta(range(40), unit="s"),
        [2**62 + step for step in range(40)],
    ],
)
def test_awkward_columns_are_drawn_inside_the_figure(shown, rng, x):
    frame = pd.DataFrame({"x": x, "y": rng.normal(size=40), "kind": [*"ab"] * 20})
    for pair in (("x", "y"), ("y", "x"), ("kind", "x")):
        picture = shown(frame, *pair, interval_cols=["x", "y"])._plot.surface.picture
        assert picture.name.endswith("shape")
        for layer in picture.shapes:
            assert (layer.points >= -4).all() and (layer.points <= [picture.width, picture.height]).all()
