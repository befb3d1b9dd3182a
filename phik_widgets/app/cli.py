"""`phik-widgets [FILE]`: serve the explorer, or write a report."""

from __future__ import annotations

import argparse
import importlib.util
import re
import socket
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from phik_widgets import __version__
from phik_widgets.analysis.run import OpenTable
from phik_widgets.analysis.settings import SETTING_FIELDS, Settings, explanation
from phik_widgets.app.tables import Origin, open_table
from phik_widgets.data.reader import ReadOptions
from phik_widgets.errors import DataError, SettingError
from phik_widgets.sharing.report import DEFAULT_TABLES, evaluated, page
from phik_widgets.stats.g_test import METHODS, SAMPLINGS

_READ_OPTIONS = [option.name for option in fields(ReadOptions)]
_SWITCH = {"action": argparse.BooleanOptionalAction}
_NAMES = {"nargs": "+", "metavar": "NAME"}


def _port(text: str) -> int:
    if not text.isdigit() or not 0 < int(text) < 2**16:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; use a number from 1 to 65535")
    return int(text)


def _count_or_none(text: str) -> int | None:
    if text.lower() != "none" and not text.isdigit():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor none")
    return int(text) if text.isdigit() else None


_SETTING_FLAGS: dict[str, dict[str, Any]] = {
    "bins": {"type": int, "metavar": "N"},
    "quantile": _SWITCH,
    "columns": _NAMES,
    "interval_cols": _NAMES,
    "noise_c": {"type": float, "metavar": "C"},
    "noise_correction": _SWITCH,
    "sampling": {"choices": SAMPLINGS},
    "method": {"choices": METHODS},
    "n_simulations": {"type": int, "metavar": "N"},
    "seed": {"type": int, "metavar": "N"},
    "z_threshold": {"type": float, "metavar": "Z"},
    "dropna": _SWITCH,
    "max_categories": {"type": _count_or_none, "metavar": "N|none"},
    "weights": {"metavar": "NAME"},
}
_READING_FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "The worksheet to read."},
    "encoding": {"help": "Such as utf-8 or cp1252."},
    "delimiter": {"metavar": "CHAR", "help": 'The character between fields, or "tab".'},
    "decimal": {"metavar": "CHAR", "help": "The decimal mark."},
    "thousands": {"metavar": "CHAR", "help": "The mark between thousands."},
    "header_row": {
        "type": int,
        "metavar": "N",
        "help": "The row of column names, from 1; 0 if there is none.",
    },
    "footer_rows": {"type": int, "metavar": "N", "help": "Rows at the end that are not data."},
    "dayfirst": {**_SWITCH, "help": "Whether 01/02/2024 is the first of February."},
    "na_values": {"nargs": "+", "metavar": "TEXT", "help": "Values that mean missing."},
    "text_cols": {**_NAMES, "help": "Columns to keep as written."},
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "phik-widgets",
        description="Explore how the columns of a table depend on each other, in the browser.",
        # An abbreviation that works today could become ambiguous when a flag is added.
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV, TSV, Excel, Parquet or JSON Lines. Default: sample data.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument("--port", type=_port, help="Default: 8866, or a free port near it.")
    parser.add_argument("--no-browser", action="store_true", help="Only print the address.")
    parser.add_argument("--report", metavar="OUT.html", help="Write the report, and start no server.")
    settings, reading = (
        parser.add_argument_group("settings"),
        parser.add_argument_group("reading (default: guessed)"),
    )
    for name, spec in _SETTING_FLAGS.items():
        settings.add_argument(_flag(name), default=argparse.SUPPRESS, help=explanation(name), **spec)
    for name, spec in _READING_FLAGS.items():
        reading.add_argument(_flag(name), default=argparse.SUPPRESS, **spec)
    return parser


def _in_flags(message: str) -> str:
    """The message with its remedies, such as dayfirst=True, spelt as they are on the command line."""

    def as_flag(found: re.Match[str]) -> str:
        name, switch = found.groups()
        if name == "header_row" and switch == "False":
            return "--header-row 0"
        return {"True": _flag(name), "False": _flag(f"no_{name}"), None: f"{_flag(name)} "}[switch]

    return re.sub(rf"\b({'|'.join([*_SETTING_FLAGS, *_READING_FLAGS])})=(True|False)?", as_flag, message)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise SettingError(f"Port {port} is not free. Choose another with --port.") from error


def _run(given: dict[str, Any]) -> None:
    settings = {name: given[name] for name in SETTING_FIELDS if name in given}
    checked = Settings().updated(settings)
    reading = {name: given[name] for name in _READ_OPTIONS if name in given}
    if reading.get("header_row") == 0:
        reading["header_row"] = False
    file, report = given["file"], given["report"]
    if report is None and importlib.util.find_spec("voila") is None:
        raise SettingError('Serving the app needs Voila. Install the "app" extra, or write a --report.')
    if file is not None and report is not None and Path(report).exists() and Path(report).samefile(file):
        raise SettingError("--report names the data file itself. Choose another name for the report.")
    if report is None and given["port"] is not None:
        _require_free(given["port"])
    origin = Origin.of(file)
    table = open_table(origin, ReadOptions(**reading))
    for guess in table.risky_guesses:
        print(f"note: {_in_flags(guess)}", file=sys.stderr)
    if report is not None:
        with evaluated(table.data, settings) as (run, request):
            page(run, request, f"φK report: {origin.name}", DEFAULT_TABLES, table.guesses).save(report)
        print(f"Wrote {report}")
        return
    if table.options is None:
        # A scanned file may be huge, so only the names are checked before the page shows its progress.
        checked.check_columns(OpenTable(table.data).source.columns)
    else:
        OpenTable(table.data).check(checked)
    del table

    from phik_widgets.app.server import serve

    launch = {"file": file and str(Path(file).resolve()), "settings": settings, "reading": reading}
    serve(launch, given["port"], open_browser=not given["no_browser"])


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        _run(vars(_parser().parse_args(arguments)))
    except (DataError, SettingError) as error:
        print(f"phik-widgets: {_in_flags(str(error))}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"phik-widgets: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
