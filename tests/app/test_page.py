import io
import json

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.app.launch import Launch, Origin
from phik_widgets.app.page import Page
from phik_widgets.data.reader import MAX_FILE_BYTES
from phik_widgets.widgets.explorer import keeper_of

pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    widgets = set(ipywidgets.Widget.get_manager_state()["state"])
    made = Page(Launch(keywords={"bins": 6, "columns": ["area", "mileage", "car_size"]}))
    yield made
    made.close()
    assert set(ipywidgets.Widget.get_manager_state()["state"]) <= widgets


def upload(page, name, content, size=None, kind="table"):
    content = content.to_csv(index=False).encode() if isinstance(content, pd.DataFrame) else content
    chunk = {"name": name, "size": size or len(content), "offset": 0, "kind": kind}
    page.file_bar.receive({**chunk, "buffers": [content]})


def click(page, label):
    bars = (page.actions, page.messages, page.form_actions, keeper_of(page.explorer).offer)
    [button] = [control for bar in bars for control in bar.controls.values() if control.label == label]
    return button.act(None)


def messages(page):
    return json.dumps([page.messages.state, keeper_of(page.explorer).offer.state], ensure_ascii=False)


@pytest.mark.parametrize(
    ("content", "size", "cause"),
    [
        (b"", None, "empty"),
        (b"PK\x03\x04broken", None, "damaged"),
        (b"a,b\n1,1\n2,1\n", None, "two usable columns"),
        (b"", MAX_FILE_BYTES + 1, "limit of 200 MB"),
    ],
)
def test_a_bad_upload_shows_its_cause_and_leaves_the_analysis(page, content, size, cause):
    before = page.explorer
    upload(page, "<bad>.csv", content, size)
    assert cause in messages(page) and "<bad>.csv" in messages(page)
    assert page.explorer is before and before.model.wait().bins == 6


def test_an_unlike_upload_starts_from_the_commands_general_settings(page):
    before, smiley = page.explorer, pw.datasets.smiley(500)
    before.model.update(z_threshold=5, missing_values=[0])
    upload(page, "smiley.csv", smiley)
    np.testing.assert_allclose(page.explorer.model.wait().phik, pw.phik_matrix(smiley, bins=6))
    assert before.comm is None and page.explorer.model.z_threshold == 3 and "Kept" not in messages(page)


def test_a_like_upload_is_only_offered_the_settings_and_its_new_columns_are_spared(page, cars):
    bins = {"mileage": [0, 5e4, 2e5], "driver_age": 3, ...: 4}
    page.explorer.model.wait().update(
        target="area",
        by="car_color",
        bins=bins,
        interval_cols=["mileage"],
        where={"car_size": ["M", "L"]},
        missing_values=[0],
    )
    table = cars.drop(columns="car_color").assign(weight=cars.mileage % 997)
    upload(page, "next.csv", table)
    model = page.explorer.model.wait()
    np.testing.assert_allclose(model.phik, pw.phik_matrix(table, bins=6))
    assert (model.target, model.where, model.missing_values) == (None, None, None)
    assert "Kind of driver_age; Whether to analyse driver_age; Filter on car_size" in messages(page)
    click(page, "Restore")
    assert (model.target, model.by, model.bins, model.missing_values) == ("area", None, bins, [0])
    assert model.interval_cols == ["mileage", "weight"]
    assert model.columns == ["area", "mileage", "car_size", "weight"]
    assert "Whether to analyse car_color; Split by car_color." in messages(page).partition("do not fit")[2]


def test_each_file_keeps_its_own_settings(page, cars):
    upload(page, "january.csv", cars)
    page.explorer.model.bins = {"mileage": [0, 5e4, 2e5]}
    upload(page, "february.csv", cars)
    click(page, "Dismiss")
    upload(page, "january.csv", cars)
    click(page, "Restore")
    assert page.explorer.model.bins == {"mileage": [0, 5e4, 2e5]}


def test_settings_are_downloaded_loaded_and_undone(page, cars):
    model = page.explorer.model.wait()
    model.update(bins={"mileage": [0, 5e4, 2e5]}, where={"area": "suburbs"}, pair=("area", "mileage"))
    saved = click(page, "Settings")
    upload(page, "cars.csv", cars)
    model = page.explorer.model
    for kind in ("settings", "table"):
        upload(page, saved.name, saved.content, kind=kind)
        assert (model.bins, model.where) == ({"mileage": [0, 5e4, 2e5]}, {"area": "suburbs"})
        assert model.pair == ("area", "mileage")
        page.explorer._live.undo()
        assert (model.bins, model.where) == (6, None)
    upload(page, "smiley.csv", pw.datasets.smiley(500))
    for content, cause in ((saved.content, "which this table does not have"), (b"a,b", "not valid JSON")):
        upload(page, "saved.json", content, kind="settings")
        assert "Nothing was loaded from saved.json" in messages(page) and cause in messages(page)
        assert page.explorer.model.bins == 6


def test_a_download_says_which_filter_it_holds(page):
    def choose(label):
        return page.actions.controls["Download as CSV"].act([0, label])

    assert choose("φK matrix").name == "car-insurance-phik.csv"
    page.explorer.model.where = {"driver_age": pd.Interval(30, 60)}
    matrix, pairs = choose("φK matrix"), choose("Every pair")
    assert matrix.name == "car-insurance-phik (30 ＜ driver_age ≤ 60).csv"
    assert pd.read_csv(io.BytesIO(matrix.content), index_col=0).index.name == "Filter: 30 < driver_age ≤ 60"
    assert {*pd.read_csv(io.BytesIO(pairs.content))["filter"]} == {"30 < driver_age ≤ 60"}


def test_notes_and_the_report_name_controls(page):
    page.explorer.model.bins = {"mileage": [0, 5e4, 1e5]}
    page.explorer.model.wait()
    report = click(page, "Report").content.decode()
    for text in (page.explorer._notes.state["items"][0]["items"][0]["text"], report):
        assert "“More → Keep overflow” keeps them" in text and "drop_overflow=" not in text


@pytest.mark.parametrize(
    ("content", "opens"),
    [(b"%PDF-1.4\n", False), (b"\x89PNG\r\n\x1a\n\0\0", False), (b'a,b\n1,2,3,4\n1\n"x', True)],
)
def test_the_form_opens_only_where_a_field_could_help(page, content, opens):
    upload(page, "file", content)
    assert "Cannot read" in messages(page)
    assert ("phik-hidden" not in page._form_box._dom_classes) == opens


def test_reading_again_keeps_the_settings_and_the_pair_and_undo_brings_back_the_rest(page, cars):
    upload(page, "cars.csv", cars)
    click(page, "Dismiss")
    bins = {"mileage": [0, 5e4, 2e5], ...: 4}
    page.explorer.model.update(
        bins=bins, where={"driver_age": pd.Interval(30, 60)}, pair=("area", "car_size")
    )
    click(page, "How it was read")
    page.form.fields["text_cols"].value = "driver_age"
    click(page, "Read again")
    model = page.explorer.model.wait()
    assert (model.bins, model.where, model.pair) == (bins, None, ("area", "car_size"))
    assert "do not fit this table: Filter on driver_age." in messages(page) and "Kept" not in messages(page)
    click(page, "Undo “Read again”")
    assert page.explorer.model.where == {"driver_age": pd.Interval(30, 60)} and "fit" not in messages(page)


def test_an_ambiguous_upload_is_settled_by_a_button(page):
    upload(page, "days.csv", b"n,day\n1,01/02/2024\n2,01/03/2024\n")
    assert "“Dates” to day first" in messages(page) and "dayfirst" not in messages(page)
    click(page, "Dates: day first")
    page.explorer.model.pair = ("n", "day")
    first, last = page.explorer.model.wait().contingency.observed.columns
    assert "2024-02-01" in first and "2024-03-01" in last
    assert "'days.csv', dayfirst=True" in page.explorer.model.to_code()


def test_a_readers_remedy_is_a_button_that_can_be_undone(page):
    upload(page, "sums.csv", b"kind,n\n" + b"a,1\nb,2\n" * 10 + b"Total,30\n")
    for label, n_rows in (("Keep as data", 21), ("Undo “Keep as data”", 20)):
        click(page, label)
        assert page.explorer.model.wait().contingency.n == n_rows
    assert "Undo" not in messages(page)


def test_other_sheets_are_named_and_each_has_its_own_settings(page, cars):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        cars.head(50).to_excel(writer, sheet_name="cars", index=False)
        pw.datasets.smiley(40).to_excel(writer, sheet_name="smiley", index=False)
    upload(page, "two.xlsx", book.getvalue())
    assert "This workbook has 2 sheets" in messages(page)
    page.explorer.model.z_threshold = 5
    page.messages.controls["Sheet"].act(1)
    assert list(page.explorer.model.wait().phik) == ["x", "y"] and page.explorer.model.z_threshold == 3
    page.messages.controls["Sheet"].act(0)
    click(page, "Restore")
    assert page.explorer.model.z_threshold == 5


def test_a_file_that_has_gone_since_the_start_is_explained(tmp_path):
    page = Page(Launch(Origin.of(str(tmp_path / "gone.csv"))))
    assert "gone.csv" in messages(page) and "No such file" in messages(page)
    page.close()
