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


@pytest.fixture
def page():
    widgets = set(ipywidgets.Widget.get_manager_state()["state"])
    made = Page(Launch(keywords={"bins": 6, "columns": ["area", "mileage", "car_size"]}))
    yield made
    made.close()
    assert set(ipywidgets.Widget.get_manager_state()["state"]) <= widgets


def upload(page, name, content, size=None):
    page.file_bar.receive({"name": name, "size": size or len(content), "offset": 0, "buffers": [content]})


def click(page, label):
    bars = (page.actions, page.messages, page.form_actions)
    [button] = [control for bar in bars for control in bar.controls.values() if control.label == label]
    return button.act(None)


def messages(page):
    return json.dumps(page.messages.state, ensure_ascii=False)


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


def test_an_upload_replaces_the_explorer_and_names_the_settings_that_do_not_fit(page):
    before, smiley = page.explorer, pw.datasets.smiley(500)
    upload(page, "smiley.csv", smiley.to_csv(index=False).encode())
    np.testing.assert_allclose(page.explorer.model.wait().phik, pw.phik_matrix(smiley, bins=6))
    assert before.comm is None and "were reset: columns." in messages(page)


def test_an_upload_keeps_each_setting_that_still_fits(page, cars):
    bins = {"mileage": [0, 5e4, 2e5], "driver_age": 3, ...: 4}
    page.explorer.model.update(columns=None, target="area", by="car_color", bins=bins)
    upload(page, "next.csv", cars.drop(columns=["driver_age", "car_color"]).to_csv(index=False).encode())
    model = page.explorer.model
    assert (model.target, model.by, model.measure) == ("area", None, "phik")
    assert model.bins == {"mileage": [0, 5e4, 2e5], ...: 4}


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


def test_another_sheet_can_be_chosen_and_undoing_brings_its_settings_back(page, cars):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        cars.head(50).to_excel(writer, sheet_name="cars", index=False)
        pw.datasets.smiley(40).to_excel(writer, sheet_name="smiley", index=False)
    upload(page, "two.xlsx", book.getvalue())
    click(page, "How it was read")
    page.form.fields["sheet"].value = "smiley"
    click(page, "Read again")
    assert list(page.explorer.model.wait().phik) == ["x", "y"]
    click(page, "Undo “Read again”")
    assert page.explorer.model.columns == ["area", "mileage", "car_size"]


def test_a_file_that_has_gone_since_the_start_is_explained(tmp_path):
    page = Page(Launch(Origin.of(str(tmp_path / "gone.csv"))))
    assert "gone.csv" in messages(page) and "No such file" in messages(page)
    page.close()
