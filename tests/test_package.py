import ast
import doctest
import functools
import graphlib
import importlib
import importlib.util
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import phik_widgets as pw

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "phik_widgets").rglob("*.py"))
#: Each folder imports only from those before it. The modules beside them come first of all.
LAYERS = [
    "stats",
    "data",
    "analysis/settings",
    "analysis/columns",
    "analysis/pairs",
    "analysis/diagnostics",
    "analysis/questions",
    "analysis/session",
    "display",
    "sections",
    "model",
    "sharing",
    "api",
    "widgets",
    "app",
]
WIDGET_LIBRARIES = {"traitlets", "bqplot", "ipywidgets"}
#: What else each may not import.
FORBIDDEN = {
    "stats": {"pandas", *WIDGET_LIBRARIES},
    "data": {"phik_widgets.stats", *WIDGET_LIBRARIES},
    "analysis": WIDGET_LIBRARIES,
    "sections": WIDGET_LIBRARIES,
    "model": {"bqplot", "ipywidgets"},
    # They render a snapshot, and never ask the live run.
    "display": {"phik_widgets.model", "phik_widgets.analysis.pairs.run", *WIDGET_LIBRARIES},
    "sharing": {"phik_widgets.model", "phik_widgets.analysis.pairs.run", *WIDGET_LIBRARIES},
    "api": {"phik_widgets.model", *WIDGET_LIBRARIES},
    "widgets": {"scipy"},
}


def run(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@functools.cache
def imports():
    """What each module imports, inside functions and under TYPE_CHECKING too."""
    found = {module_of(path): set() for path in SOURCES}
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[module_of(path)] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                package = ".".join(path.parent.relative_to(ROOT).parts)
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{base}.{alias.name}" for alias in node.names)
                found[module_of(path)] |= {name if name in found else base for name in names}
    return found


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def test_imports_go_one_way():
    def layer(module):
        folders = (f"phik_widgets.{folder.replace('/', '.')}" for folder in LAYERS)
        return next((number for number, folder in enumerate(folders) if is_within(module, folder)), -1)

    for module, imported in imports().items():
        forbidden = {"phik", *FORBIDDEN.get(f"{module}.".split(".")[1], ())}
        assert not any(is_within(name, package) for name in imported for package in forbidden), module
        if layer(module) >= 0 or module.startswith("phik_widgets.analysis"):
            assert max(map(layer, imported), default=-1) <= layer(module), module


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(imports()).static_order())) >= len(SOURCES)


@pytest.mark.slow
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


def test_a_first_matrix_loads_none_of_the_slow_parts_of_scipy():
    script = (
        "import sys, phik_widgets as pw; pw.phik_matrix(pw.datasets.car_insurance()); print(*sys.modules)"
    )
    assert not {"scipy.stats", "scipy.optimize", "scipy.cluster"} & set(
        run(sys.executable, "-c", script).split()
    )


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in pw.__all__:
        assert getattr(pw, name).__doc__ and f"pw.{name}" in reference, name


def public_objects():
    for module in (pw, pw.stats, pw.datasets):
        for name in module.__all__:
            if callable(found := getattr(module, name)):
                yield pytest.param(found, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("public", list(public_objects()))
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


@pytest.mark.slow
def test_the_examples_in_docstrings():
    with_examples = [path for path in SOURCES if ">>> " in path.read_text(encoding="utf-8")]
    modules = [importlib.import_module(module_of(path)) for path in with_examples]
    assert modules and not sum(doctest.testmod(module).failed for module in modules)


@pytest.mark.xdist_group("browser")  # the app's test installs the same wheel
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
@pytest.mark.slow
def test_an_install_works_outside_the_checkout(installed, kind, tmp_path):
    site, environment = installed(kind)
    script = """
import phik_widgets as pw
from phik_widgets.widgets import frontend
print(frontend._FOLDER, len(pw.report(pw.datasets.smiley(99))))"""
    printed = run(sys.executable, "-c", script, cwd=tmp_path, env=environment)
    assert printed.startswith(str(site / "phik_widgets"))
