"""Signatures, help, flags and the reference all follow the one declaration of each setting."""

import ast
import inspect
import re
from pathlib import Path
from typing import get_args, get_type_hints

import jedi
import pytest

import phik_widgets as pw
from phik_widgets.analysis.settings import keywords
from phik_widgets.analysis.settings.declarations import DECLARATIONS
from phik_widgets.analysis.settings.keywords import SettingKeywords, keywords_of
from phik_widgets.app.cli import main
from phik_widgets.data.read_options import READER_OPTIONS

ROOT = Path(__file__).parents[3]
KEYWORDS = keywords_of(SettingKeywords)
#: Every public function and class whose first argument is the table.
TAKERS = [
    name
    for name in pw.__all__
    if callable(public := getattr(pw, name))
    and not (isinstance(public, type) and issubclass(public, Exception))
    and next(iter(inspect.signature(public).parameters)).startswith("data")
]
OWN_DEFAULTS = {
    **{name: {"bins": "auto"} for name in ("compare", "by_group", "redundant", "families", "correlogram")},
    **{name: {"bins": "auto"} for name in ("effects", "by_level", "segments", "interactions")},
    "interaction_terms": {"bins": "auto"},
    "matched_phi_matrix": {"measure": "matched_phi"},
}


def squashed(text):
    return "".join(text.split())


def test_the_typed_keywords_are_the_settings_and_the_readers_options():
    hints = get_type_hints(SettingKeywords)
    assert hints.keys() == {*DECLARATIONS, *READER_OPTIONS}
    for name, declared in DECLARATIONS.items():
        if declared.takes.startswith("{"):
            assert list(get_args(hints[name])) == re.findall(r'"(\w+)"', declared.takes)


def test_the_signature_for_editors_has_the_declared_defaults():
    module = ast.parse(inspect.getsource(keywords))
    [spelt] = [node.args for node in ast.walk(module) if getattr(node, "name", "") == "given"]
    defaults = zip(spelt.kwonlyargs, map(ast.literal_eval, spelt.kw_defaults), strict=True)
    assert {name.arg: value for name, value in defaults} == {n: k.default for n, k in KEYWORDS.items()}


def test_functions_model_report_and_widgets_are_all_checked():
    assert {"phik_matrix", "compare", "PhikModel", "report", "explore", "Explorer", "Findings"} <= {*TAKERS}


@pytest.mark.parametrize("name", TAKERS)
def test_signature_and_help_show_every_setting(name):
    public = getattr(pw, name)
    parameters, doc = inspect.signature(public).parameters, inspect.getdoc(public)
    for setting, keyword in KEYWORDS.items():
        assert parameters[setting].default == OWN_DEFAULTS.get(name, {}).get(setting, keyword.default)
        assert doc.count(f"\n{setting} : ") == 1
        assert squashed(keyword.help) in squashed(doc)
    assert doc.index("Parameters\n---") < doc.index("\nCI_method : ") < doc.index("Examples\n---")


@pytest.mark.parametrize("name", TAKERS)
@pytest.mark.slow
def test_jedi_completes_the_settings_in_a_notebook_and_in_a_file(name, monkeypatch, tmp_path):
    # Two test processes would read each other's half-written cache.
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))
    call = f"pw.{name}(frame, noise_"
    wanted = ["noise_c=", "noise_correction="]
    assert [found.name for found in jedi.Interpreter(call, [{"pw": pw}]).complete()] == wanted
    source, environment = f"import phik_widgets as pw\n{call}", jedi.InterpreterEnvironment()
    in_file = jedi.Script(source, project=jedi.Project(ROOT), environment=environment)
    assert [found.name for found in in_file.complete()] == wanted


def test_the_command_has_a_flag_with_the_same_help_for_every_setting(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    shown = capsys.readouterr().out
    for name, declared in DECLARATIONS.items():
        assert re.search(rf"--{name.replace('_', '-')}\b", shown, re.IGNORECASE), name
        assert squashed(declared.help) in squashed(shown), name


def test_the_reference_has_a_row_for_every_setting_and_no_other():
    section = (ROOT / "docs/reference.md").read_text("utf-8").split("## Settings")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \| (.+) \|$", section, re.MULTILINE)
    assert [name for name, _, _ in rows] == list(DECLARATIONS)
    for name, default, meaning in rows:
        assert ast.literal_eval(default.strip("`")) == DECLARATIONS[name].default, name
        assert meaning.replace("`", "").startswith(DECLARATIONS[name].help), name
