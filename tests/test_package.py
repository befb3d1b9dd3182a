import ast
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import phik_widgets as pw

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "phik_widgets").rglob("*.py"))
#: Each layer, and what it may not import.
FORBIDDEN = {
    "stats": {"pandas", "traitlets", "data", "analysis", "model", "display", "sharing", "widgets", "app"},
    "data": {"traitlets", "stats", "analysis", "model", "display", "sharing", "widgets", "app"},
    "analysis": {"traitlets", "ipywidgets", "model", "display", "sharing", "widgets", "app"},
    "model": {"bqplot", "ipywidgets", "display", "sharing", "widgets", "app"},
    "display": {"traitlets", "bqplot", "ipywidgets", "model", "sharing", "widgets", "app"},
    "sharing": {"traitlets", "bqplot", "ipywidgets", "model", "widgets", "app"},
    "widgets": {"scipy", "app"},
}


def run(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (
                (prefix + alias.name).removeprefix("phik_widgets.").split(".")[0] for alias in node.names
            )


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_go_one_way(layer):
    for path in (ROOT / "phik_widgets" / layer).rglob("*.py"):
        assert not set(imported_by(path)) & (FORBIDDEN[layer] | {"phik"}), path


def test_the_plain_functions_load_no_widget_library_and_no_engine():
    script = """
import sys, phik_widgets as pw
cars = pw.datasets.car_insurance()
for name in "phik_matrix significance_matrix global_phik top_pairs outlier_cells report".split():
    getattr(pw, name)(cars)
pw.read_table
print(*sys.modules)"""
    loaded = set(run(sys.executable, "-c", script).split())
    assert not loaded & {
        "traitlets",
        "ipywidgets",
        "bqplot",
        "anywidget",
        "IPython",
        "phik",
        "polars",
        "duckdb",
        "dask",
        "pyspark",
    }


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in pw.__all__:
        assert getattr(pw, name).__doc__ and f"pw.{name}" in reference, name


def public_objects():
    for module in (pw, pw.stats, pw.datasets):
        for name in module.__all__:
            if callable(found := getattr(module, name)):
                yield pytest.param(found, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("public", public_objects())
def test_every_public_docstring_has_its_parameters_its_result_and_an_example(public):
    text = inspect.getdoc(public)
    assert "Examples\n--------" in text and ">>> " in text
    if inspect.isfunction(public):
        assert "Returns\n-------" in text
        listed = " ".join(re.findall(r"^(\S.*?) : ", text, re.MULTILINE)).replace(",", "").split()
        assert set(inspect.signature(public).parameters) <= set(listed)


def test_a_name_with_an_underscore_stays_in_its_module():
    for path in SOURCES:
        assert not path.stem.startswith("_") or path.stem.endswith("__"), path
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("phik_widgets")):
                assert not any(re.match("_[^_]", alias.name) for alias in node.names), path


def test_the_examples_in_docstrings():
    with_examples = [path for path in SOURCES if ">>> " in path.read_text(encoding="utf-8")]
    modules = [
        importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for path in with_examples
    ]
    assert modules and not sum(doctest.testmod(module).failed for module in modules)


@pytest.mark.xdist_group("browser")  # the app's test installs the same wheel
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_install_works_outside_the_checkout(installed, kind, tmp_path):
    site, environment = installed(kind)
    script = """
import phik_widgets as pw
from phik_widgets.widgets import frontend
print(frontend._FOLDER, len(pw.report(pw.datasets.smiley(99))))"""
    printed = run(sys.executable, "-c", script, cwd=tmp_path, env=environment)
    assert printed.startswith(str(site / "phik_widgets"))
