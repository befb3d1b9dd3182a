import csv
import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats.contingency import expected_freq

import phik_widgets as pw
from phik_widgets.api.report import result_table
from phik_widgets.sharing.csv_files import results_csv


def rows_of(frame, kind):
    content = results_csv(result_table(frame, kind), is_matrix=kind not in ("pairs", "cells"))
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.mark.parametrize("kind", ["phik", "matched_phi", "significance", "pairs", "cells"])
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


def test_matched_phi_is_downloaded_under_either_measure(cars):
    matrix = np.array([row[1:] for row in rows_of(cars, "matched_phi")[1:]], float)
    np.testing.assert_array_equal(matrix, pw.matched_phi_matrix(cars))
    header, *rows = rows_of(cars, "pairs")
    assert header == ["x", "y", "phik", "z", "p", "q", "n", "matched_phi", "low", "high"]
    wanted = pw.top_pairs(cars, measure="matched_phi").set_index(["x", "y"])
    for x, y, *numbers in rows:
        assert list(map(float, numbers[-3:])) == wanted.loc[(x, y), header[-3:]].tolist()


def test_cells_state_the_count_that_independence_gives(cars):
    """Expected values are SciPy's, from a table that pandas counted."""
    table = pd.crosstab(cars.area, cars.car_color)
    wanted = pd.DataFrame(expected_freq(table), table.index, table.columns)
    header, *rows = rows_of(cars[["area", "car_color"]], "cells")
    assert rows and header[-3:] == ["expected", "z", "expected_if_unrelated"]
    for cell in (dict(zip(header, row, strict=True)) for row in rows):
        assert float(cell["expected_if_unrelated"]) == pytest.approx(
            wanted.loc[cell["x_level"], cell["y_level"]]
        )
