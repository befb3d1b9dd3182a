"""Filtering on screen, worked through the messages that the browser sends."""

import io

import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.analysis.settings.row_filter import RowFilter
from phik_widgets.display.text import width_in_ems
from phik_widgets.widgets.filters import FilterPanel, set_filter


@pytest.fixture(scope="module")
def staff(real):
    return real("modeldata", "attrition")[["Age", "Attrition", "Department", "OverTime", "MonthlyIncome"]]


@pytest.fixture
def explorer(staff):
    made = pw.explore(staff, target="Attrition", by="Department", pair=("OverTime", "Attrition"))
    made.model.wait()
    yield made
    made.close()


def click(explorer, title):
    """On the place in the pair's figure that has this title in its tooltip."""
    surface = explorer.contingency_table._plot.surface
    spots = (
        {"panel": place, "row": row, "column": column}
        for place, panel in enumerate(surface.picture.panels)
        for row in range(panel.rows)
        for column in range(panel.columns)
        if panel.describe(row, column).title == title
    )
    surface.hear({"type": "open", **next(spots)})


def press(explorer, label):
    explorer.contingency_table._selected.controls[label].act(None)
    return explorer.model.wait()


def chips(explorer):
    controls = explorer.controls._questions.controls
    return {key.removeprefix("Remove "): chip for key, chip in controls.items() if key.startswith("Remove ")}


def test_a_cell_of_one_group_has_that_groups_rows(explorer, staff, monkeypatch):
    click(explorer, "Department = Sales\nOverTime = Yes")
    expected = staff.query("Department == 'Sales' and OverTime == 'Yes' and Attrition == 'Yes'")
    assert explorer.model.selected_cell == ("Yes", "Yes", "Sales") and len(expected) == 48
    assert explorer.model.selected_rows.equals(expected)
    table, sent = explorer.contingency_table, []
    assert table._records.state["count"].startswith("48 ")
    assert [panel.group for panel in table._plot.surface.picture.panels if panel.selected] == ["Sales"]
    monkeypatch.setattr(table._records, "send", lambda _, buffers: sent.extend(buffers))
    table._records.hear({"view": 0})
    table._records.downloads.wait(30)
    assert pd.read_csv(io.BytesIO(sent[0])).MonthlyIncome.tolist() == expected.MonthlyIncome.tolist()

    scopes = table._selected.controls["Selected"]
    assert [option.label.split(" rows: ")[0] for option in scopes.options] == ["48", "416", "237", "446"]
    explorer.model.by = None
    assert explorer.model.selected_cell is None


def test_the_count_names_the_subjects_that_are_left(real):
    men = real("plm", "Males")[["nr", "union", "ethn", "married"]]
    kept = men[men.married == "yes"]
    made = pw.explore(men, subject="nr", where={"married": "yes"})
    made.model.wait()
    count = f"{len(kept):,} of 4,360 rows, from {kept.nr.nunique()} subjects"
    assert count in str(made.controls._questions.state)
    made.close()


def test_only_a_group_ends_the_split_and_undo_brings_it_back(explorer, staff):
    click(explorer, "Department = Sales")
    model = press(explorer, "Only these rows")
    assert (model.where, model.by, model.contingency.n) == ({"Department": "Sales"}, None, 446)
    assert "446 of 1,470 rows" in str(explorer.controls._questions.state)
    click(explorer, "OverTime = Yes")
    assert model.selected_rows.equals(
        staff.query("Department == 'Sales' and OverTime == 'Yes'").query("Attrition == 'Yes'")
    )
    explorer._live.undo()
    assert (model.where, model.by, model.wait().selected_cell) == (None, "Department", None)


def test_without_a_cell_and_its_chip(explorer):
    click(explorer, "Department = Sales\nOverTime = Yes")
    model = press(explorer, "Without these rows")
    assert model.where_not == [{"OverTime": "Yes", "Attrition": "Yes", "Department": "Sales"}]
    assert (model.contingency.n, model.target, model.by) == (1470 - 48, "Attrition", "Department")
    chips(explorer)["without OverTime = Yes and Attrition = Yes and Department = Sales"].act(None)
    assert model.wait().contingency.n == 1470 and not chips(explorer)


def test_a_slanted_label_selects_its_own_bin(staff):
    table = pw.ContingencyTable(staff, pair=("Department", "MonthlyIncome"))
    table.model.wait()
    picture = table._plot.surface.picture
    labels, strip = [text for text in picture.texts if text.angle == -45], picture.panels[-1]
    assert len(labels) == 10
    for label in labels:
        back = width_in_ems(label.content) * label.font / 2**1.5
        assert strip.area.top < label.y + back < strip.area.bottom
        column = int((label.x - back - strip.area.left) / strip.area.width * strip.columns)
        assert strip.cell_of(0, column) == (None, label.content)
    table.close()


def test_a_target_that_is_left_with_one_value_is_cleared(explorer):
    explorer.model.selected_cell = (None, "No")
    model = press(explorer, "Without these rows")
    assert (model.target, model.where_not) == (None, [{"Attrition": "No"}])
    assert "has one value in these rows, so it is no longer the target" in str(explorer._status.state)


def test_a_filter_that_leaves_one_subject_sets_the_subject_aside_until_it_is_undone(real):
    made = pw.explore(real("AER", "Grunfeld"), subject="firm")
    made.model.wait()
    set_filter(made._live, "Only IBM", RowFilter({"firm": "IBM"}, []))
    assert (made.model.wait().subject, made.model.contingency.n) == (None, 20)
    assert "no longer the subject" in str(made._status.state)
    made._live.undo()
    assert (made.model.wait().subject, made.model.where) == ("firm", None)
    made.close()


def test_an_empty_filter_keeps_the_results_and_offers_a_way_back(explorer):
    model = explorer.model
    model.where = {"Department": "Sales"}
    with pytest.raises(pw.DataError, match=r'"Department" is set aside.*The filter leaves 446 rows'):
        model.wait()
    model.by = None
    before = model.wait().phik
    model.where = {"Department": "Sales", "Age": pd.Interval(70, 80)}
    with pytest.raises(pw.DataError, match="18 to 60"):
        model.wait()
    assert model.phik is before and len(chips(explorer)) == 2
    [remedy] = (control for key, control in explorer._status.controls.items() if "Age" in key)
    remedy.act(None)
    assert model.wait().contingency.n == 446


@pytest.fixture
def panel_for():
    made = []

    def make(frame, column, **settings):
        made.append(model := pw.PhikModel(frame, **settings))
        made.append(panel := FilterPanel(model))
        panel._choose_column(column)
        panel.lookups.wait(30)
        return model, lambda key, value=None: panel._bar.controls[key].act(value), panel._bar

    yield make
    for each in made:
        each.close()


def test_ticking_levels(panel_for, staff):
    model, act, bar = panel_for(staff, "Department", by="Department")
    act("tick Sales", False)
    assert (model.where, model.where_not) == (None, [{"Department": "Sales"}])
    act("only Sales")
    assert model.wait().by is None
    act("tick Human_Resources", True)
    assert (model.where, model.where_not) == ({"Department": ["Sales", "Human_Resources"]}, None)
    ticks = {box.label: box.value for key, box in bar.controls.items() if key.startswith("tick")}
    assert [*ticks] == staff.Department.value_counts().index.tolist() and [*ticks.values()] == [
        False,
        True,
        True,
    ]
    act("Keep all")
    assert model.wait().contingency.n == 1470


def test_a_level_in_a_range_that_is_left_out_can_be_ticked_again(panel_for, cars):
    model, act, _ = panel_for(cars.assign(year=cars.index % 4), "year", where_not={"year": pd.Interval(1, 3)})
    act("tick 3", True)
    assert (model.where, model.where_not) == ({"year": [0, 1, 3]}, None)


def test_typing_a_range(panel_for, staff):
    model, act, bar = panel_for(staff, "Age")
    act("end 0", "30")
    act("end 1", "40")
    assert model.wait().contingency.n == staff.Age.between(30, 40).sum()
    for text, complaint in [("20", "must start below its end"), ("old", "is not a number")]:
        act("end 1", text)
        assert complaint in str(bar.state) and model.where == {"Age": pd.Interval(30, 40, "both")}
    act("end 0", "")
    act("end 1", "")
    assert model.where is None


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_range_to_a_date_takes_in_that_whole_day(panel_for, cars, zone):
    cars["sold"] = pd.date_range("2024-01-01", periods=len(cars), freq="h", tz=zone)
    model, act, _ = panel_for(cars, "sold")
    act("end 1", "2024-01-10")
    assert model.wait().contingency.n == 10 * 24
    assert model._live.state.request.settings.row_filter.text() == "sold < 2024-01-11"
