"""One self-contained HTML page of a whole analysis."""

from __future__ import annotations

import html
import os
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

from phik_widgets.analysis.pairs.opened import OpenTable, split_keywords
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session.requests import (
    REQUEST_KEYWORDS,
    changed_request,
    check_fit,
    with_robust_start,
)
from phik_widgets.analysis.session.results import Request, start_run
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.errors import SettingError
from phik_widgets.files import write_atomically
from phik_widgets.sharing.page import Reading, render
from phik_widgets.stats.checks import whole_number

DEFAULT_TABLES = 50


class Report(str):
    """The page's HTML. A notebook displays it in a frame."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file, as UTF-8."""
        write_atomically(path, self)

    def _repr_html_(self) -> str:
        # A frame's links are relative to the notebook's address, unless it is given its own.
        page = html.escape(self.replace("<head>", '<head><base href="about:srcdoc">', 1))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<φK report of {len(self):,} characters>")


class Subject(NamedTuple):
    """What a report or a CSV file is made from."""

    run: SettingsRun
    request: Request
    reader_options: Mapping[str, Any]


def _opened(data: Any, keywords: Mapping[str, Any]) -> tuple[OpenTable, Request]:
    reader_options, changes = split_keywords(keywords)
    # If the model's module was never imported, `data` is no model, and traitlets need not be loaded.
    models = sys.modules.get("phik_widgets.model.model")
    if models is not None and isinstance(data, models.PhikModel):
        if reader_options:
            raise SettingError(
                f"{next(iter(reader_options))} says how to read a file, and the model has its table already. "
                "Leave it out, or pass the file's path."
            )
        live = sys.modules["phik_widgets.model.live"].live_of(data)
        opened, request = live.opened, live.state.request
    else:
        changes = with_robust_start(changes)
        # A bad value is refused before a large file is read.
        Settings().updated({name: value for name, value in changes.items() if name not in REQUEST_KEYWORDS})
        opened, request = OpenTable(data, reader_options), Request(Settings())
    return opened, replace(changed_request(request, changes, opened.source.columns), pair=None, watched=())


@contextmanager
def subject_of(data: Any, keywords: Mapping[str, Any]) -> Iterator[Subject]:
    """For a model this draws on its caches, and leaves its settings as they are."""
    opened, request = _opened(data, keywords)
    with opened.in_use:
        check_fit(opened, request)
        yield Subject(start_run(opened, request), request, opened.reader_options)


@takes_settings
def report(
    data: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "φK report",
    max_tables: int = DEFAULT_TABLES,
    target: Hashable | None = None,
    by: Hashable | None = None,
    whole_matrix: bool = False,
    **settings: Unpack[SettingKeywords],
) -> Report:
    """A printable HTML report that needs no kernel, script or network.

    Its first page says what the table is, the main findings, the duplicates and the doubts. The matrices,
    the pairs and their tables, the notes and the settings follow. It holds counts, and no individual records.

    With `target` or `by`, a frame or a file is analysed with ``bins="auto"`` and
    ``measure="matched_phi"``, unless these are given.

    Parameters
    ----------
    data : frame, path or PhikModel
        A model brings its settings, target and groups. Keywords override those for this report alone.
    path : str or path, optional
        Where to write the report.
    title : str, default "φK report"
        The report's heading.
    max_tables : int, default 50
        How many of the strongest significant pairs get their table.
    target : column name, optional
        The column to explain. Every other column is ranked against it.
    by : column name, optional
        The column that splits the records into groups. The report names the pairs that differ between
        them, and those that vanish or reverse once the group is held fixed.
    whole_matrix : bool, default False
        Include every pair even with a target among more than 60 columns, where only its own are needed.

    Returns
    -------
    str
        The HTML. It also has ``save(path)``, and displays itself in a notebook.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> page = pw.report(pw.datasets.car_insurance(), target="car_size", title="Cars")
    >>> "What goes with car_size" in page
    True
    """
    max_tables = whole_number("max_tables", max_tables, 0)
    asked = {name: column for name, column in (("target", target), ("by", by)) if column is not None}
    if whole_matrix is not False:
        asked["whole_matrix"] = whole_matrix
    with subject_of(data, {**given(**settings), **asked}) as subject:
        reading = Reading(subject.reader_options)
        made = Report(render(subject.run, subject.request, str(title), max_tables, reading))
    if path is not None:
        made.save(path)
    return made
