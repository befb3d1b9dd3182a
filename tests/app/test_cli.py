import socket
import sys

import pytest
from hosts import free_port

import phik_widgets as pw
from phik_widgets.app.cli import main
from phik_widgets.app.tables import Origin, open_table
from phik_widgets.data.reader import ReadOptions


@pytest.fixture
def served(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "phik_widgets.app.server.serve", lambda *given, **options: calls.append((*given, options))
    )
    return calls


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"phik-widgets {pw.__version__}\n"


def test_flags_reach_the_server(served):
    port = free_port()
    assert main([f"--port={port}", "--no-browser", "--bins=5", "--no-dropna", "--max-categories=none"]) == 0
    launch = {"file": None, "settings": {"bins": 5, "dropna": False, "max_categories": None}, "reading": {}}
    assert served == [(launch, port, {"open_browser": False})]


@pytest.mark.parametrize("name", ["cars.csv", "it's [all].parquet"])
def test_a_report_needs_no_server(cars, tmp_path, served, name):
    (cars.to_csv if name.endswith("csv") else cars.to_parquet)(tmp_path / name, index=False)
    assert main([str(tmp_path / name), "--report", str(tmp_path / "r.html"), "--bins", "4"]) == 0
    best = pw.top_pairs(cars, bins=4).iloc[0]
    assert f"φK {best.phik:.2f}, Z {best.z:.1f}" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert not served


def test_parquet_is_scanned_by_duckdb_when_that_is_installed(cars, tmp_path, monkeypatch):
    cars.to_parquet(tmp_path / "cars.parquet")
    origin = Origin.of(str(tmp_path / "cars.parquet"))
    assert type(open_table(origin, ReadOptions()).data).__name__ == "DuckDBPyRelation"
    monkeypatch.setitem(sys.modules, "duckdb", None)
    assert open_table(origin, ReadOptions()).data.shape == cars.shape


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (None, [], "No such file"),
        ("", [], "empty"),
        ("a\n1\n2\n", [], "two usable columns"),
        ("a,b\n1,01/02/2024\n2,03/04/2024\n", [], "--dayfirst or --no-dayfirst"),
        ("a,b\n1,2\n2,3\n", ["--bins", "1"], "bins must be"),
        ("a,b\n1,2\n2,3\n", ["--weights", "c"], "not a column"),
        ("a,b\n1,2\n2,3\n", ["--report", "t.csv"], "the data file itself"),
        ("a,b\n1,2\n2,3\n", ["--report", "nowhere/r.html"], "nowhere/r.html: No such"),
    ],
)
def test_bad_input_is_one_clear_line_before_any_server(
    tmp_path, monkeypatch, served, capsys, content, flags, message
):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "t.csv").write_text(content)
    assert main(["t.csv", *flags]) == 1
    assert message in capsys.readouterr().err and not served


def test_a_taken_port_is_reported(served, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1])]) == 1
    assert "is not free" in capsys.readouterr().err and not served
