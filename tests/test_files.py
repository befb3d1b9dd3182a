"""No output replaces a file of another kind, or takes the name of another format."""

import json
from pathlib import Path

import pytest

import phik_widgets as pw
from phik_widgets.app.cli import main

TABLE = "a,b\n" + "x,u\ny,v\n" * 10


@pytest.fixture(scope="module")
def writers():
    with pw.PhikModel(pw.datasets.smiley(50)) as model:
        page = pw.report(model.wait())
        yield {
            "report": lambda path: pw.report(model, path),
            "save": page.save,
            "settings": model.save_settings,
        }


@pytest.mark.parametrize("writer", ["report", "save", "settings"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("data.csv", TABLE.encode()),
        ("data", TABLE.encode()),
        ("data.html", TABLE.encode()),
        ("data.json", b'{"a": 1, "b": 2}\n'),
        ("notes.txt", b"one line"),
        ("work", b'{"cells": [{"format": "phik-widgets-settings"}]}'),
    ],
)
def test_a_file_of_another_kind_stays(writers, tmp_path, writer, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(pw.SettingError, match="left as it is"):
        writers[writer](tmp_path / name)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


@pytest.mark.parametrize(
    ("writer", "name"), [("report", "r.PDF"), ("save", "r.json"), ("settings", "s.html")]
)
def test_an_ending_never_lies(writers, tmp_path, writer, name):
    with pytest.raises(pw.SettingError, match=r"Name it (r\.html|s\.json)"):
        writers[writer](tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out", "out.txt", "out.2024"])
def test_each_kind_replaces_an_empty_file_and_its_own_but_not_the_other(writers, tmp_path, name):
    for own, other in [("save", "settings"), ("settings", "save")]:
        (tmp_path / name).write_text("")
        writers[own](tmp_path / name)
        writers[own](tmp_path / name)
        with pytest.raises(pw.SettingError):
            writers[other](tmp_path / name)
    assert json.loads((tmp_path / name).read_text())["format"] == "phik-widgets-settings"


def test_settings_of_every_release_are_replaced(writers, tmp_path):
    frozen = list((Path(__file__).parent / "model").glob("settings_version_*.json"))
    assert frozen
    for file in frozen:
        (tmp_path / "s.json").write_bytes(file.read_bytes())
        writers["settings"](tmp_path / "s.json")
        assert (tmp_path / "s.json").read_bytes() != file.read_bytes()


def test_the_input_is_never_the_output(tmp_path, capsys):
    (data := tmp_path / "data.csv").write_text(TABLE)
    with pytest.raises(pw.SettingError, match="the data file itself"):
        pw.report(data, data)
    assert main(["--report", str(data)]) == 1 and "is not a report" in capsys.readouterr().err
    assert main([str(data), "--report", str(tmp_path / "x.pdf")]) == 1
    assert "print it as a PDF" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == [TABLE]
