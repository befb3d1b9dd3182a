from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.model.live import live_of
from phik_widgets.widgets.typed_edges import readings


class Editing:
    def __init__(self, values, **settings):
        frame = pd.DataFrame(
            {"v": values, "w": np.arange(len(values)) / 7, "g": np.arange(len(values)) % 2 == 0}
        )
        self.view = pw.BinEditor(frame, "v", **settings)
        self.model, self.editor = self.view.model.wait(), self.view._editors[0][0]

    def do(self, kind, **fields):
        self.editor.hear({"type": kind, **fields})
        bins = self.model.wait().bins
        return bins["v"] if isinstance(bins, dict) else bins

    @property
    def shown(self):
        return self.editor.state


@pytest.fixture
def editing():
    made = []
    yield lambda *arguments, **settings: made.append(Editing(*arguments, **settings)) or made[-1]
    for one in made:
        one.view.close()


def test_move_add_remove_and_type(editing):
    session = editing(np.linspace(0, 100, 1001), bins=4)
    assert session.do("move", index=1, position=0.301) == [0, 30, 50, 75, 100]
    assert session.model.bins["w"] == 4
    assert session.do("move", index=1, position=0.9) == [0, 30, 50, 75, 100]
    assert session.do("add", position=0.1) == [0, 10, 30, 50, 75, 100]
    assert session.do("remove", index=3) == [0, 10, 30, 75, 100]
    assert session.do("nudge", index=1, steps=5) == [0, 15, 30, 75, 100]
    assert session.do("type", index=1, text="82.25") == [0, 30, 75, 82.25, 100]
    assert session.do("type", text="1,000") == [0, 30, 75, 82.25, 100, 1000]
    assert [forms[0] for forms in session.shown["counts"]] == ["301", "450", "72", "178", "0"]
    assert session.do("reset") == 4


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("25, 35, 50, 65", [0, 25, 35, 50, 65, 5000]),
        ("25,35,50", [0, 25, 35, 50, 5000]),
        ("[-inf, 2.5, inf]", [-np.inf, 2.5, np.inf]),
        ("50\t25\n0\n", [0, 25, 50, 5000]),
        ("1,000, 2,500; 9,000", [0, 1000, 2500, 9000]),
    ],
)
def test_a_typed_list_replaces_the_edges_and_leaves_no_row_out(editing, text, edges):
    assert editing(np.linspace(0, 5000, 1001)).do("type", index=1, text=text) == edges


@pytest.mark.parametrize(
    ("low", "high", "text", "meanings"),
    [
        (50.05, 18_777.2, "300,600,900", [[300, 600, 900]]),
        (50.05, 18_777.2, "300,600", [[300, 600]]),
        (50.05, 18_777.2, "300 600 900", [[300, 600, 900]]),
        (50.05, 18_777.2, "300,600, 900", [[300, 600, 900]]),
        (50.05, 18_777.2, "0,300,600", [[0, 300, 600]]),
        (50.05, 18_777.2, "1,250", [[1250]]),
        (1e6, 1e9, "300,600,900", [[300_600_900]]),
        (0, 1e9, "300,600,900", [[300_600_900], [300, 600, 900]]),
        (0, 700, "300,600,900", [[300_600_900], [300, 600, 900]]),
        (0, 1e5, "25,000", [[25_000]]),
        (0, 1e5, "25 000", [[25_000]]),
        (0, 1e5, "12,500, 25,500", [[12_500, 25_500]]),
        (0, 1e5, "1000,2000", [[1000, 2000]]),
        (18, 80, "25,35", [[25, 35]]),
        (0.5, 9.5, "1,5", [[1, 5], [1.5]]),
        (0.01, 0.99, "0,125", [[0.125]]),
        (-9e3, 9e3, "-1,000; 1e-05", [[-1000, 1e-5]]),
    ],
)
def test_the_range_tells_a_list_from_a_number(editing, low, high, text, meanings):
    session = editing(np.resize([low, high, *np.linspace(low, high, 40).round()[1:-1]], 400), bins=2)
    assert readings(session.editor._subject[0], text) == meanings


def test_in_doubt_it_asks_and_changes_nothing(editing):
    session = editing(np.linspace(0, 1e6, 1001), bins=2)
    assert session.do("type", text="300,600") == 2 and "'300,600' mean?" in session.shown["refusal"]
    one, two = session.shown["choices"]
    assert (one["label"], two["label"]) == ("One edge at 300600", "Edges at 300 | 600")
    assert session.do("type", text=two["text"]) == [0, 300, 600, 1e6] and not session.shown["choices"]


def test_an_edge_that_is_deleted_twice_takes_no_other_with_it(editing):
    session = editing(np.linspace(0, 100, 1001), bins=4)
    assert [session.do("remove", index=1, exact="25") for _ in range(2)] == [[0, 50, 75, 100]] * 2


def test_a_list_of_dates_and_a_list_with_a_fault(editing):
    session = editing(pd.date_range("2020-01-01", periods=999), bins=2)
    assert session.do("type", text="2021-01-01, soon") == 2 and "'soon'" in session.shown["refusal"]
    edges = session.do("type", text="2021-01-01, 2022-01-01 12:00")
    assert edges[1:3] == [pd.Timestamp("2021-01-01"), pd.Timestamp("2022-01-01 12:00")]


def test_a_bin_of_zeros_that_is_widened_starts_at_zero(editing):
    session = editing(np.maximum(np.linspace(-100, 100, 1001), 0), bins="auto")
    assert session.do("type", index=1, text="5")[:2] == [0, 5]


def test_an_edit_keeps_the_open_ends_of_labels_true(editing):
    session = editing(np.r_[np.linspace(-9, 9, 500), np.zeros(500)], bins="auto", pair=("v", "g"))
    zero = session.do("type", text="1.21").index(0)
    assert ">0 to 1.21" in session.model.contingency.observed.index
    session.do("remove", index=zero)
    labels = session.model.contingency.observed.index
    assert labels[zero - 2].endswith(" to <0") and labels[zero - 1] == "0 to 1.21"


def test_a_command_finds_its_edge_after_an_unanswered_edit_has_shifted_it(editing):
    session = editing(np.linspace(0, 100, 1001), bins=4)
    middle = session.shown["edges"][2]["exact"]
    session.do("add", position=0.1)
    assert session.do("remove", index=2, exact=middle) == [0, 10, 25, 75, 100]


def test_refusals_leave_the_edges(editing):
    session = editing(np.linspace(0, 100, 1001), bins=2)
    assert session.do("remove", index=1) == 2 and "at least two bins" in session.shown["refusal"]
    assert session.do("type", index=1, text="1.5.2") == 2 and "such as 12.5" in session.shown["refusal"]


def test_it_follows_the_model(editing):
    session = editing(np.linspace(0, 100, 1001))
    session.model.bins = {"v": [10, 20, 60]}
    session.model.wait()
    assert [edge["position"] for edge in session.shown["edges"]] == pytest.approx([0.1, 0.2, 0.6])
    left_out = "Left out: 100 rows below the first edge. Left out: 400 rows above the last edge."
    assert session.shown["outside"] == left_out
    session.model.drop_underflow = False
    session.model.wait()
    assert session.shown["outside"].startswith("In a bin of their own: 100 rows below")


def test_presets_on_a_long_tail(editing, rng):
    values = rng.lognormal(0, 2, 4000)
    session = editing(values, bins=4)
    assert session.do("quantile") == pytest.approx(
        np.quantile(values, [0, 0.25, 0.5, 0.75, 1], method="lower")
    )
    assert min(np.diff([edge["position"] for edge in session.shown["edges"]])) > 0.02
    area = sum((end - start) * height for start, end, height in session.shown["bars"])
    assert area == pytest.approx(4000, rel=0.01)
    assert session.do("uniform") == pytest.approx(np.linspace(values.min(), values.max(), 5))


def test_dates_snap_to_days_on_their_own_clock_and_can_be_typed(editing):
    session = editing(pd.date_range("2020-01-01", "2021-12-31", periods=999, tz="Asia/Kolkata"), bins=2)
    moved = session.do("move", index=1, position=0.25)[1]
    assert moved == moved.normalize() and abs(
        moved - pd.Timestamp("2020-07-01 12:00", tz="Asia/Kolkata")
    ) <= pd.Timedelta(12, "h")
    assert session.do("type", index=1, text="2021-03-01")[1] == pd.Timestamp("2021-03-01", tz="Asia/Kolkata")
    assert (
        session.do("type", index=1, text="01/02/2021")[1].month == 3
        and "2024-12-31" in session.shown["refusal"]
    )


def test_durations_can_be_typed(editing):
    session = editing(pd.to_timedelta(np.arange(500), "min"), bins=2)
    assert session.do("type", index=1, text="1.5 h")[1] == pd.Timedelta(90, "min")


def test_an_arrow_key_moves_a_whole_step_on_a_short_scale(editing):
    session = editing(np.arange(500) % 7, bins=[0, 2, 6])
    assert session.do("nudge", index=1, steps=1) == [0, 3.5, 6]
    assert session.do("nudge", index=1, steps=-1) == [0, 2.5, 6]
    assert session.do("nudge", index=0, steps=1) == [0.5, 2.5, 6]
    assert session.do("move", index=1, position=0.7) == [0.5, 4.5, 6]


@pytest.mark.parametrize("bins", [10, "auto"])
def test_a_scale_from_one_to_six_shows_six_bins(editing, bins):
    shown = editing(np.arange(600) % 6 + 1, bins=bins).shown
    assert shown["remark"] == "6 bins" and [tick["text"] for tick in shown["ticks"]] == list("123456")
    assert [full for full, _ in shown["counts"]] == ["100"] * 6
    assert len(shown["bars"]) == 6 and np.ptp([height for *_, height in shown["bars"]]) < 0.1


@pytest.mark.parametrize("bins", [10, "auto", [11, 14, 20, 25]])
def test_on_a_short_scale_the_bars_between_two_edges_are_that_bins_records(editing, bins):
    shown = editing(np.repeat(np.arange(11, 26), np.arange(150, 0, -10)), bins=bins).shown
    start, end, height = np.array(shown["bars"]).T
    drawn = [
        (height * np.maximum(np.minimum(end, right) - np.maximum(start, left), 0)).sum()
        for left, right in pairwise(edge["position"] for edge in shown["edges"])
    ]
    assert drawn == pytest.approx([int(full) for full, _ in shown["counts"]], abs=1)


def test_on_a_short_scale_no_second_edge_lands_between_the_same_two_values(editing):
    edges, between_3_and_4 = [0, 2.2, 3.8, 6], 0.57
    session = editing(np.arange(500) % 7, bins={"v": edges})
    assert session.do("move", index=1, position=between_3_and_4) == edges
    assert session.do("add", position=between_3_and_4) == edges


def test_an_edit_leaves_the_other_columns_on_auto(editing):
    session = editing(np.linspace(0, 100, 1001), bins="auto")
    session.do("type", text="12.5")
    assert 12.5 in session.model.bins["v"] and session.model.bins[...] == "auto"
    assert session.do("reset") == "auto"


def test_a_drag_finds_its_edge_after_an_unanswered_edit_and_is_undone_as_one(editing):
    session = editing(np.linspace(0, 100, 1001), bins=4)
    session.do("add", position=0.1)
    for drag, exact, positions in [(1, "50", (0.5, 0.55, 0.6)), (2, "60", (0.6, 0.65, 0.7))]:
        for position in positions:
            step = {"drag": drag, "index": 2, "exact": exact, "position": position}
            edges = session.do("move", **step, dragging=position != positions[-1])
    assert edges == [0, 10, 25, 70, 75, 100]
    for earlier in ([0, 10, 25, 60, 75, 100], [0, 10, 25, 50, 75, 100]):
        live_of(session.model).undo()
        assert session.model.bins["v"] == earlier


def test_levels_are_put_in_order_by_label_and_can_be_reset():
    frame = pd.DataFrame({"dose": ["weak", "strong", "fair", 7] * 30, "effect": [1.1, 3.2, 2.3, 0.4] * 30})
    view = pw.BinEditor(frame, "dose")
    model, (_, editor) = view.model.wait(), view._editors[0]
    assert editor.state["remark"] == "4 levels · no order"
    editor.hear({"id": 1, "title": "dose", "order": ["7", "weak", "fair", "strong"]})
    assert model.wait().level_order == {"dose": [7, "weak", "fair", "strong"]}
    assert [level["label"] for level in editor.state["levels"]] == ["7", "weak", "fair", "strong"]
    assert (editor.state["remark"], editor.state["answered"]) == ("4 levels · ordered", 1)
    editor.hear({"id": 2, "title": "a column that was open before", "order": None})
    assert model.wait().level_order is not None
    editor.hear({"id": 3, "title": "dose", "order": None})
    assert model.wait().level_order is None
    view.close()


def test_an_unknown_column(cars):
    with pytest.raises(pw.SettingError, match="Did you mean 'mileage'"):
        pw.BinEditor(cars, "milage")


def test_a_catch_all_edge_does_not_crush_the_axis(editing):
    session = editing(np.linspace(0, 100, 1001), bins=[0, 50, 1e6])
    assert [edge["position"] for edge in session.shown["edges"]] == pytest.approx([0, 0.5, 1])


def test_the_bins_control_keeps_its_count_through_hand_tuning(cars):
    explorer = pw.explore(cars, bins=5, columns=["mileage", "area"])
    model, editor = explorer.model.wait(), explorer.bin_editor._editors[1][0]
    editor.hear({"type": "nudge", "index": 1, "steps": 1})
    model.columns = None
    assert len(live_of(model.wait()).state.results.coding_of("driver_age").edges) == 6
    model.bins = {"mileage": [0, 1e5, 2e5], "driver_age": [0, 50, 99]}
    explorer.controls._inputs["bins"].value = 20
    model.wait()
    editor.hear({"type": "reset"})
    assert model.bins["mileage"] == 20
    explorer.close()


@pytest.mark.parametrize(("bins", "rings"), [(2, 2), (10, 2), (40, 2), (41, 0), (200, 0)])
def test_a_ring_for_each_measure_stands_only_at_a_bin_count_on_the_axis(bins, rings):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)), columns=["x", "y"])
    view = pw.BinEditor(frame, bins=bins)
    view.model.wait()
    circles = [
        shapes
        for shapes in view._curve.surface.picture.shapes
        if not shapes.filled and len(shapes.points) == 1
    ]
    assert len(circles) == rings
    view.close()


def test_undo_takes_back_a_move_of_bins_and_then_the_edits_before_it(editing):
    session = editing(np.linspace(0, 100, 1001), bins=4)
    model, controls = session.model, pw.Controls(session.model)
    edges = session.do("type", text="30, 60")
    for count in (5, 6, 7):
        controls._inputs["bins"].value = count
    controls._inputs["z_threshold"].value = 2
    assert model.bins == {"v": edges, "w": 7}
    for earlier in ({"v": edges, "w": 4}, 4):
        live_of(model).undo()
        assert (model.bins, controls._inputs["bins"].value, model.z_threshold) == (earlier, 4, 2)
    controls.close()
