import os
import re
import shlex
import socket
import subprocess
import sys
import threading

import pandas as pd
import pytest
from hosts import free_port

import phik_widgets as pw
from phik_widgets.analysis.settings.declarations import DECLARATIONS, Settings
from phik_widgets.app import flags
from phik_widgets.app.cli import main, parser
from phik_widgets.data.opening import READER_OPTIONS, ReadOptions
from phik_widgets.diagnostic import Keyword, Message, spelt
from phik_widgets.files import REPORT, write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes with a name")


@pytest.fixture
def served(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "phik_widgets.app.server.serve", lambda *given, **options: calls.append((*given, options))
    )
    return calls


@pytest.fixture
def launch_of(served):
    def run(line):
        assert main(shlex.split(line)) == 0
        return served.pop()[0]

    return run


def parsed(line):
    return vars(parser().parse_args(flags.shielded(shlex.split(line))))


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"phik-widgets {pw.__version__}\n"


def test_every_setting_and_reader_option_has_a_flag_with_its_declared_help():
    shown = "".join(parser().format_help().split())
    for name, declared in {**DECLARATIONS, **READER_OPTIONS}.items():
        assert "--" + name.replace("_", "-").lower() in shown and "".join(declared.help.split()) in shown


def test_subject_is_repeated_for_nested_units_and_leaves_the_file_its_name():
    assert parsed("--subject village t.csv")["subject"] == ["village"]
    assert parsed(flags.as_flags("subject", ["a b", "c"]) + " t.csv")["subject"] == ["a b", "c"]


def test_the_flags_of_the_first_release(served, cars, tmp_path):
    cars.assign(w=1).to_csv(tmp_path / "t.csv", index=False)
    port = free_port()
    line = f"""--bins 5 {tmp_path / "t.csv"} --port={port} --no-browser --quantile --columns area mileage
        --interval-cols mileage --noise-c 1.5 --no-noise-correction --sampling rows --method asymptotic
        --n-simulations 500 --seed 3 --z-threshold 2 --no-dropna --max-categories=none --weights w
        --encoding utf-8 --delimiter , --decimal . --thousands '' --header-row 1 --footer-rows 0 --no-dayfirst
        --na-values - -99 --text-cols area --sheet 2024"""
    assert main(shlex.split(line)) == 0
    [(launch, given_port, options)] = served
    assert (given_port, options) == (port, {"open_browser": False})
    assert launch.keywords == {
        **{"bins": 5, "quantile": True, "columns": ["area", "mileage"], "interval_cols": ["mileage"]},
        **{"noise_c": 1.5, "noise_correction": False, "sampling": "rows", "method": "asymptotic", "seed": 3},
        **{"n_simulations": 500, "z_threshold": 2, "dropna": False, "max_categories": None, "weights": "w"},
    }
    assert launch.reading == {
        **{"encoding": "utf-8", "delimiter": ",", "decimal": ".", "thousands": "", "header_row": 1},
        **{"footer_rows": 0, "dayfirst": False, "na_values": ["-", "-99"], "text_cols": ["area"]},
        "sheet": "2024",
    }


def test_a_question_starts_on_the_robust_settings(launch_of):
    assert launch_of("--target area --by car_size --measure phik").keywords == {
        "target": "area",
        "by": "car_size",
        "bins": "auto",
        "measure": "phik",
    }


def test_a_filter_is_read_as_its_columns_are(launch_of, tmp_path, capsys):
    days = pd.date_range("2024-01-01", periods=80)
    frame = pd.DataFrame({"n": [-1, 2, 3, 99] * 20, "code": ["a", "1..2", None, "b", "99"] * 16, "day": days})
    frame.to_parquet(file := tmp_path / "t.parquet")
    flags = "--where n -1 '2<..' --where day ..2024-02 --where-not code 99 1..2 --and n 99"
    assert launch_of(f"{file} {flags} --where-not code '(missing)'").keywords == {
        "where": {
            "n": [-1, pd.Interval(2, float("inf"))],
            "day": pd.Interval(pd.Timestamp.min, pd.Timestamp("2024-03-01"), "left"),
        },
        "where_not": [{"code": ["99", "1..2"], "n": 99}, {"code": None}],
    }
    assert main(shlex.split(f"{file} {flags} --report {tmp_path}/r.html")) == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    kept = frame[:60].query("n != 2 and not (code in ['99', '1..2'] and n == 99)")
    assert (
        f"{len(kept)} of 80 rows" in page
        and "day &lt; 2024-03-01; without code = 99 or 1..2 and n = 99" in page
    )
    assert main([str(file), "--where", "n", "many"]) == 1
    assert """--where for "n": 'many' is not a number""" in capsys.readouterr().err


def test_a_typed_value_is_a_number_or_text_as_the_column_is(launch_of, tmp_path):
    pd.DataFrame({"n": [1, 2, 3, 99] * 5, "code": ["a", "b", "c", "99"] * 5}).to_parquet(
        tmp_path / "t.parquet"
    )
    launch = launch_of(f"{tmp_path}/t.parquet --missing-values-for n 99 --missing-values-for code 99")
    assert launch.keywords == {"missing_values": {"n": [99], "code": ["99"]}}
    launch = launch_of(f"{tmp_path}/t.parquet --missing-values 99 -1e9")
    assert set(launch.keywords["missing_values"]) == {99, "99", -1e9}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("bins", "auto"),
        ("bins", [-5, 0.5, 1e20]),
        ("bins", {"a b": [-1e-7, 0, 1], "c": 4, ...: "auto"}),
        ("bins", {"day": ["2024-01-01", "2024-07-01"]}),
        ("dropna", {"it's": False, '$(x) "y"!': False}),
        ("drop_overflow", False),
        ("missing_values", {"-x": [-200, "n/a, or =", "--"]}),
        ("level_order", {"size": ["S", "M", "<5"]}),
        ("columns", ["a", "b c"]),
        ("max_categories", None),
        ("CI_method", "exact_poisson"),
        ("delimiter", "\t"),
        ("decimal", ","),
        ("thousands", ""),
        ("header_row", False),
        ("subheader_rows", 0),
        ("number_cols", ["CO (µg)", "a\\b"]),
    ],
)
def test_a_remedy_spelt_as_flags_gives_the_same_value(name, value):
    typed = flags.as_flag(Keyword(name, value))
    given = parsed(typed)
    if name in READER_OPTIONS:
        assert ReadOptions(**{name: given[name]}) == ReadOptions(**{name: value})
    else:
        keywords = flags.with_cell_values(flags.keywords_given(given), pd.DataFrame())
        assert Settings().updated(keywords) == Settings().updated({name: value})


def test_only_remedies_are_respelt():
    users_text = '"bins=3" and "text_cols" need fewer bins. Use '
    message = Message(users_text, Keyword("columns"), " or a lower ", Keyword("max_categories"), ".")
    wanted = '"bins=3" and "text_cols" need fewer bins. Use --columns or a lower --max-categories.'
    assert spelt(message, flags.as_flag) == wanted


def test_the_remedy_in_an_error_works_as_written(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("a;b\nx;1,234\ny;2,345\nx;3,456\n".replace(";", "\t"))
    start = [str(tmp_path / "t.csv"), "--report", str(tmp_path / "r.html")]
    assert main(start) == 1
    remedies = re.findall(r'--decimal ".*?"', capsys.readouterr().err)
    assert len(remedies) == 2 and all(main([*start, *shlex.split(remedy)]) == 0 for remedy in remedies)


def test_the_remedies_in_a_warning_work_as_written(tmp_path, capsys, rng):
    frame = pd.DataFrame(rng.normal(20, 3, size=(400, 3)).round(1), columns=["air temp", "wet", "wind"])
    frame.iloc[:20, :2] = -999
    frame.to_csv(tmp_path / "t.csv", index=False)
    start = [str(tmp_path / "t.csv"), "--report", str(tmp_path / "r.html"), "--target", "wet"]
    assert main(start) == 0
    remedies = re.findall(r"--missing-values.*-999", capsys.readouterr().err)
    assert len(remedies) == 2
    for remedy in remedies:
        assert main([*start, *shlex.split(remedy)]) == 0 and "-999" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["cars.csv", "it's [all].parquet"])
def test_a_report_needs_no_server(cars, tmp_path, served, name):
    (cars.to_csv if name.endswith("csv") else cars.to_parquet)(tmp_path / name, index=False)
    assert main([str(tmp_path / name), "--report", str(tmp_path / "r.html"), "--bins", "4"]) == 0
    best = pw.top_pairs(cars, bins=4).iloc[0]
    assert f"φK {best.phik:.2f}" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert not served


def test_a_text_file_may_begin_like_parquet(launch_of, tmp_path):
    (tmp_path / "t.csv").write_text("PAR1,PAR2\n1,2\n2,3\n")
    assert list(launch_of(f"{tmp_path}/t.csv").origin.open({}).frame) == ["PAR1", "PAR2"]


@posix_only
def test_a_pipe_is_read_whole_for_every_visitor(launch_of, cars, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[cars.to_csv(index=False)], daemon=True).start()
    origin = launch_of(str(pipe)).origin
    assert [origin.open({}).frame.shape for _ in range(2)] == [cars.shape] * 2


@posix_only
def test_writing_to_a_pipe_leaves_it_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=write_atomically, args=[pipe, "φK", REPORT], daemon=True).start()
    assert pipe.read_text(encoding="utf-8") == "φK" and pipe.is_fifo()


@posix_only
@pytest.mark.slow
def test_a_report_can_be_piped_in_and_out(cars):
    command = [sys.executable, "-m", "phik_widgets", "/dev/stdin", "--report", "/dev/stdout"]
    page = subprocess.check_output(command, input=cars.to_csv(index=False).encode()).decode()
    assert page.strip().endswith("</html>") and "2,000 rows" in page and "car_color" in page


@pytest.mark.slow
def test_help_on_a_stream_that_has_no_greek():
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    shown = subprocess.check_output([sys.executable, "-m", "phik_widgets", "--help"], env=environment)
    assert b"phiK" in shown


@pytest.mark.parametrize(
    ("content", "given", "message"),
    [
        (None, [], "No such file"),
        ("", [], "empty"),
        ("a\n1\n2\n", [], "two usable columns"),
        ("a,b\n1,01/02/2024\n2,03/04/2024\n", [], "--dayfirst or --no-dayfirst"),
        ("a,b\n1,2\n2,3\n", ["--bins", "1"], "bins must be"),
        ("a,b\n1,2\n2,3\n", ["--seed", "x"], "seed must be"),
        ("a,b\n1,2\n2,3\n", ["--weights", "c"], "not a column"),
        ("a,b\n1,2\n2,3\n", ["--target", "c"], "not a column"),
        ("a,b,c\n1,2,0\n2,3,0\n", ["--target", "c"], "every value is the same"),
        ("a,b,c\n1,2,0\n2,3,0\n", ["--by", "c"], "every value is the same"),
        ("a,b\n1,2\n2,3\n", ["--bins-for", "a"], "a column's name and then"),
        ("a,b\n1,2\n2,3\n", ["--dropna-for", "a", "maybe"], "yes or no"),
        ("a,b\n1,2\n2,3\n", ["--report", "t.csv"], "the data file itself"),
        ("a,b\n1,2\n2,3\n", ["--report", "nowhere/r.html"], "nowhere/r.html: No such"),
    ],
)
def test_bad_input_is_one_clear_line_before_any_server(
    tmp_path, monkeypatch, served, capsys, content, given, message
):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "t.csv").write_text(content)
    assert main(["t.csv", *given]) == 1
    assert message in capsys.readouterr().err and not served


def test_a_taken_port_is_reported(served, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1])]) == 1
    assert "is not free" in capsys.readouterr().err and not served


def test_flags_are_laid_over_a_settings_file(launch_of, model, tmp_path, capsys):
    saved = tmp_path / "saved.json"
    model.update(bins={"mileage": [0, 5e4, 2e5]}, where={"area": "hills"}, z_threshold=5, target="car_size")
    model.save_settings(saved)
    given = launch_of(f"--settings {saved} --bins-for driver_age 4 --z-threshold 3 --where car_color red")
    with pw.PhikModel(pw.datasets.car_insurance(), **given.keywords) as started:
        assert started.bins == {"mileage": [0, 5e4, 2e5], "driver_age": 4}
        assert started.where == {"area": "hills", "car_color": "red"}
        assert (started.z_threshold, started.target, started.measure) == (3, "car_size", "phik")
    assert main(["--settings", str(saved), "--report", str(tmp_path / "out.html")]) == 0
    assert "area = hills" in (tmp_path / "out.html").read_text()
    pw.datasets.smiley(50).to_csv(tmp_path / "other.csv", index=False)
    for file, cause in ((saved, "does not have"), (tmp_path / "gone.json", "No such file")):
        assert main([str(tmp_path / "other.csv"), "--settings", str(file)]) == 1
        assert cause in capsys.readouterr().err
