"""A session that still holds the libraries from before `pip install`."""

import subprocess
import sys
import tomllib
from pathlib import Path

import ipywidgets
import pytest
import traitlets

from phik_widgets.versions import OLDEST, require_current

COLAB = """
import sys, types
for name, version in ("traitlets", "5.7.1"), ("ipywidgets", "7.7.1"):
    sys.modules[name] = types.SimpleNamespace(__version__=version)
import phik_widgets as pw
cars = pw.datasets.car_insurance(200)
pw.phik_matrix(cars)
for name in "explore", "PhikModel":
    try:
        getattr(pw, name)(cars)
    except ImportError as error:
        print(*error._render_traceback_())"""


@pytest.mark.slow
def test_the_functions_work_and_the_widgets_say_in_one_line_to_restart():
    lines = subprocess.check_output([sys.executable, "-c", COLAB], text=True).splitlines()
    assert [line.startswith("Restart the session") for line in lines] == [True, True]
    assert "traitlets 5.7.1 and ipywidgets 7.7.1" in lines[0]


@pytest.mark.parametrize("library", [traitlets, ipywidgets])
def test_the_floors_are_those_that_pip_installs(library, monkeypatch):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    name = library.__name__
    assert f"{name}>={OLDEST[name]}" in [line.split(",")[0] for line in project["project"]["dependencies"]]
    monkeypatch.setattr(library, "__version__", OLDEST[name])
    require_current(name)
    monkeypatch.setattr(library, "__version__", "5.13.9")
    with pytest.raises(ImportError, match=f"{name} 5.13.9"):
        require_current(name)
