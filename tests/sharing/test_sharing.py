import csv
import io
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import phik_widgets as pw
from phik_widgets.sharing.csv_files import results_csv
from phik_widgets.sharing.report import evaluated


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_has_the_matrices_findings_tables_notes_and_settings(cars, tmp_path):
    made = pw.report(cars.assign(one=1), tmp_path / "r.html", bins=5)
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == made
    page = Parsed(made)
    significant = pw.top_pairs(cars, bins=5).query("z >= 3")
    assert page.tags.count("svg") == 2 + 2 * len(significant)
    for row in significant.itertuples():
        assert {f"{row.x} × {row.y}", f"{row.phik:.2f}", f"{row.z:.1f}"} <= set(page.texts)
    assert str(pd.crosstab(cars.area, cars.car_color).loc["suburbs", "black"]) in page.texts
    assert '"one" set aside: every value is the same.' in page.texts
    assert page.texts[page.texts.index("bins") + 1] == "5"


def test_the_report_of_a_model_uses_its_settings_and_leaves_them(model, cars):
    model.bins = 4
    assert pw.report(model) == pw.report(cars, bins=4)
    assert pw.report(model, bins=3) == pw.report(cars, bins=3) and model.bins == 4


def test_a_shortened_report_says_so(cars):
    assert "These are the 1 strongest of 3 pairs." in pw.report(cars, max_tables=1)
    assert "No pair reaches Z ≥ 99." in pw.report(cars, z_threshold=99)


def test_pages_load_nothing_and_keep_users_text_as_text(hostile):
    explorer = pw.explore(hostile.assign(**{"<b>one": 1}))
    stand_in = explorer._repr_mimebundle_()["text/html"]
    explorer.close()
    for markup in (pw.report(hostile, title=hostile.columns[0], columns=list(hostile)), stand_in):
        page = Parsed(markup)
        assert not {"img", "script", "link"} & set(page.tags)
        assert not {"src", "href", "onerror"} & page.attributes
        assert hostile.columns[0] in "".join(page.texts)
    assert "$x$" not in stand_in and "$x$" in "".join(Parsed(stand_in).texts)


def rows_of(frame, kind):
    with evaluated(frame, {}) as (run, _):
        return list(csv.reader(io.StringIO(results_csv(run, kind).decode("utf-8-sig"))))


@pytest.mark.parametrize("kind", ["phik", "significance", "pairs", "cells"])
def test_no_text_in_a_csv_starts_a_formula(hostile, kind):
    cells = {
        cell
        for row in rows_of(hostile.assign(**{"@a": hostile["=1+1"] - 9, " +b": hostile["$x$"]}), kind)
        for cell in row
    }
    assert "'=1+1" in cells
    for cell in cells:
        assert not cell.lstrip().startswith(tuple("=+-@")) or np.isfinite(float(cell))


def test_a_csv_holds_the_full_numbers(cars):
    rows = rows_of(cars, "significance")
    assert rows[0][1:] == list(cars)
    np.testing.assert_array_equal(
        np.array([row[1:] for row in rows[1:]], float), pw.significance_matrix(cars)
    )
