import io

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.app.page import Page
from phik_widgets.app.tables import Origin
from phik_widgets.data.reader import MAX_FILE_BYTES, ReadOptions


@pytest.fixture
def page():
    widgets = set(ipywidgets.Widget.get_manager_state()["state"])
    made = Page(Origin.of(None), ReadOptions(), {"bins": 6, "columns": ["area", "mileage", "car_size"]})
    yield made
    made.close()
    assert set(ipywidgets.Widget.get_manager_state()["state"]) == widgets


def upload(page, name, content, size=None):
    page._handle(
        {"type": "chunk", "name": name, "size": size or len(content), "offset": 0, "buffers": [content]}
    )


@pytest.mark.parametrize(
    ("content", "size", "cause"),
    [
        (b"", None, "empty"),
        (b"PK\x03\x04broken", None, "damaged"),
        (b"a,b\n1,1\n2,1\n", None, "two usable columns"),
        (b"", MAX_FILE_BYTES + 1, "limit of 200 MB"),
    ],
)
def test_a_bad_upload_shows_its_cause_and_leaves_the_opened(page, content, size, cause):
    before = page.explorer
    upload(page, "<bad>.csv", content, size)
    assert cause in page._message.value and "&lt;bad&gt;.csv" in page._message.value
    assert page.explorer is before and before.model.wait().bins == 6


def test_an_upload_replaces_the_explorer_and_keeps_the_settings_that_fit(page):
    before, smiley = page.explorer, pw.datasets.smiley(500)
    upload(page, "smiley.csv", smiley.to_csv(index=False).encode())
    np.testing.assert_allclose(page.explorer.model.wait().phik, pw.phik_matrix(smiley, bins=6))
    assert before.comm is None


def test_an_ambiguous_upload_is_settled_in_the_form(page):
    upload(page, "days.csv", b"n,day\n1,01/02/2024\n2,01/03/2024\n")
    assert "“Dates”" in page._message.value
    page._form._choices["dayfirst"].value = True
    page._read_again()
    first, last = page.explorer.model.wait().contingency.observed.columns
    assert first.startswith("2024-02-01") and last.endswith("2024-03-01")


def test_another_sheet_can_be_chosen(page, cars):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        cars.head(50).to_excel(writer, sheet_name="cars", index=False)
        pw.datasets.smiley(40).to_excel(writer, sheet_name="smiley", index=False)
    upload(page, "two.xlsx", book.getvalue())
    page._form._choices["sheet"].value = "smiley"
    page._read_again()
    assert list(page.explorer.model.wait().phik) == ["x", "y"]
