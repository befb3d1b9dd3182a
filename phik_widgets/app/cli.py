"""`phik-widgets [FILE]`: serve the explorer, or write a report."""

from __future__ import annotations

import argparse
import codecs
import importlib.util
import io
import socket
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from phik_widgets import __version__
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.settings.declarations import BY_COLUMN
from phik_widgets.analysis.settings.request import (
    EXPLORER_DEFAULTS,
    KEYWORDS,
    Request,
    changed_request,
    with_values,
)
from phik_widgets.api.report import snapshot_of
from phik_widgets.app import flags
from phik_widgets.app.filter_flags import FILTERS, filter_given
from phik_widgets.app.launch import FORMATS, Launch, Origin
from phik_widgets.data.opening import READER_OPTIONS, OpenedData
from phik_widgets.diagnostic import Message, Remedy, remedies_of, spelt, text_of
from phik_widgets.errors import DataError, SettingError
from phik_widgets.files import REPORT, check_destination, is_stream, write_atomically
from phik_widgets.model import settings_file
from phik_widgets.sharing.page import render

_SPELT_OUT = {
    "φ": "phi",
    "χ": "chi",
    "σ": "sigma",
    "ρ": "rho",
    "²": "2",
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "×": "x",
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    return "".join(_SPELT_OUT.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


def _allow_any_letter() -> None:
    """A console or pipe in an old encoding, as on Windows, has no φ."""
    codecs.register_error("phik_widgets.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="phik_widgets.spell_out")


def _port(typed: str) -> int:
    if not typed.isdecimal() or not 0 < int(typed) < 2**16:
        raise argparse.ArgumentTypeError(f"{flags.text(typed)!r} is not a port; use a number from 1 to 65535")
    return int(typed)


def parser() -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(
        "phik-widgets",
        usage="%(prog)s [FILE] [--report OUT.html] [flags]",
        description="Explore how the columns of a table depend on each other, in the browser.",
        epilog="Name FILE first: a flag that takes several values would take it for one of them. "
        "With --target or --by, the defaults are --bins auto and --measure matched_phi.",
        # An abbreviation that works today could become ambiguous when a flag is added.
        allow_abbrev=False,
    )
    made.add_argument(
        "file", nargs="?", type=flags.text, metavar="FILE", help=f"{FORMATS}. Default: sample data."
    )
    made.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    made.add_argument("--port", type=_port, help="Default: 8866, or a free port near it.")
    made.add_argument("--no-browser", action="store_true", help="Only print the address.")
    made.add_argument(
        "--report", type=flags.text, metavar="OUT.html", help="Write the report, and start no server."
    )
    made.add_argument(
        "--settings",
        type=flags.text,
        metavar="SAVED.json",
        help="Start from a settings file, as the app downloads it. Other flags are laid over it.",
    )
    flags.add_flags(made)
    return made


def _say(kind: str, message: str, remedies: Iterable[Remedy] = ()) -> None:
    print(f"{kind}: {spelt(message, flags.as_flag)}", file=sys.stderr)
    # A condition of a filter is removed by not typing it.
    for remedy in (each for each in remedies if each.changes.keys().isdisjoint(FILTERS)):
        typed = " ".join(flags.as_flags(name, value) for name, value in remedy.changes.items())
        print(f"  {remedy.label}: {typed}", file=sys.stderr)


def _check_serving(port: int | None) -> None:
    if importlib.util.find_spec("voila") is None:
        raise SettingError('Serving the app needs Voila. Install the "app" extra, or write a --report.')
    try:
        socket.create_server(("127.0.0.1", port or 0)).close()
    except OSError as error:
        raise SettingError(f"Port {port} is not free. Choose another with --port.") from error


def _write_report(path: str, launch: Launch, table: OpenedData) -> None:
    snapshot = replace(snapshot_of(table.frame, launch.keywords), reader_options=launch.reading)
    page = render(snapshot, f"φK report: {launch.origin.name}", table.guesses, flags.as_flag)
    write_atomically(path, page, REPORT)
    for note in snapshot.results.notes:
        if note.is_warning:
            _say("warning", note.text, note.remedies)
    # The report itself may be going to the standard output.
    print(f"Wrote {path}", file=sys.stderr if is_stream(path) else sys.stdout)


def _over_saved(path: str, flagged: Mapping[str, Any], table: OpenedData) -> dict[str, Any]:
    """The settings of a file, under those of the flags. A flag for one column leaves the file's others."""
    columns = table.source.columns
    try:
        saved = changed_request(Request(), settings_file.load(Path(path).expanduser(), columns), columns)
    except SettingError as error:
        raise SettingError(Message(f"Nothing was loaded from {path}: ", text_of(error))) from error
    changes = dict(flagged)
    for name, value in flagged.items():
        if name in BY_COLUMN and isinstance(value, dict) and ... not in value:
            changes[name] = saved.settings.with_columns(name, value)
    if "where" in flagged:
        changes["where"] = {**(saved.settings.where or {}), **flagged["where"]}
    if "where_not" in flagged:
        changes["where_not"] = [*(saved.settings.where_not or ()), *flagged["where_not"]]
    request = changed_request(saved, changes, columns)
    return {name: request.value_of(name) for name in KEYWORDS}


def _opened(given: Mapping[str, Any]) -> tuple[Launch, OpenedData]:
    keywords = flags.keywords_given(given)
    # A bad value is refused before a large file is read.
    with_values(Request(), keywords)
    reading = {name: given[name] for name in READER_OPTIONS if name in given}
    origin = Origin() if given["file"] is None else Origin.of(given["file"])
    table = origin.open(reading)
    for guess in table.guesses:
        if guess.is_warning:
            _say("warning", guess.text)
    keywords = flags.with_cell_values(keywords, table.frame) | filter_given(given, table.source)
    if given["settings"] is not None:
        keywords = _over_saved(given["settings"], keywords, table)
    return Launch(origin, reading, EXPLORER_DEFAULTS.applied_to(keywords)), table


def _run(given: Mapping[str, Any]) -> None:
    if given["report"] is not None:
        check_destination(given["report"], REPORT, given["file"])
        _write_report(given["report"], *_opened(given))
        return
    _check_serving(given["port"])
    launch, table = _opened(given)
    request = changed_request(Request(), launch.keywords, table.source.columns)
    # A scanned file may be huge, so only the names are checked before the page shows its progress.
    if table.source.in_memory:
        OpenTable(table.frame).check_fit(request)
    del table

    from phik_widgets.app.server import serve

    serve(launch, given["port"], open_browser=not given["no_browser"])


def main(arguments: Sequence[str] | None = None) -> int:
    _allow_any_letter()
    try:
        _run(vars(parser().parse_args(flags.shielded(sys.argv[1:] if arguments is None else arguments))))
    except (DataError, SettingError) as error:
        _say("phik-widgets", text_of(error), remedies_of(error))
        return 1
    except OSError as error:
        print(f"phik-widgets: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
