"""The copied script runs on the table that was analysed."""

import io

import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import phik_widgets as pw

pytestmark = pytest.mark.slow


@pytest.fixture
def notebook(cars):
    """The variables of a running IPython, whose `df` is not the table to be analysed."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.user_ns["df"] = cars
    yield shell.user_ns
    shell.reset()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("name", ["south", "table", "df"])
def test_a_frame_goes_by_its_own_name_and_outlives_the_script(notebook, cars, name):
    notebook["_"] = notebook[name] = part = cars.head(300)
    with pw.PhikModel(part) as model:
        exec(model.wait().to_code(), notebook)
        pd.testing.assert_frame_equal(notebook["phik"], model.phik)
        assert notebook[name] is part and "phik_matrix(df," in model.to_code("df")


def test_a_frame_without_a_name_is_asked_for(notebook, cars):
    notebook["south"] = cars.head(300)
    with pw.PhikModel(notebook["south"]) as model:
        notebook["south"] = cars.tail(300)
        code = model.wait().to_code()
    assert f"# First set df_2 to the table that was analysed: 300 rows of {cars.columns[0]!r}" in code
    with pytest.raises(NameError, match="df_2"):
        exec(code, notebook)


def test_an_open_file_is_asked_for_with_its_options(notebook):
    notebook["file"] = io.BytesIO(b'"a\nimport os";b\n' + b"1,5;x\n2,5;y\n" * 9)
    with pw.PhikModel(notebook["file"], decimal=",") as model:
        comment = model.to_code().splitlines()[2]
    assert comment.startswith("# First set df_2") and comment.endswith("pw.read_table(file, decimal=',').")


@pytest.mark.parametrize("file", ["cars.csv", "parts"])
def test_a_file_is_read_again_from_any_folder(notebook, cars, tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    cars.head(300).to_csv("cars.csv", index=False)
    cars.head(300).to_parquet("parts/0.parquet")
    with pw.PhikModel(file, columns=["area", "car_color"]) as model:
        assert repr(file) in model.wait().to_code()
        monkeypatch.chdir(tmp_path / "parts")
        exec(model.to_code(), notebook)
        pd.testing.assert_frame_equal(notebook["phik"], model.phik)
    assert notebook["df"] is cars
