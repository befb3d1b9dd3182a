"""One self-contained HTML page of a whole analysis."""

from __future__ import annotations

import html
import os
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import EllipsisType
from typing import Any, Unpack

import pandas as pd

from phik_widgets.analysis.pairs.opened import OpenTable, open_request, split_keywords
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.statistics import MEASURES
from phik_widgets.analysis.questions.findings import all_outlier_cells, top_pairs
from phik_widgets.analysis.session.stages import start_run
from phik_widgets.analysis.settings.keywords import SettingKeywords, given, takes_settings
from phik_widgets.analysis.settings.request import EXPLORER_DEFAULTS, Request, changed_request
from phik_widgets.errors import SettingError
from phik_widgets.files import REPORT, check_destination, write_atomically
from phik_widgets.sections.report_snapshot import ReportSnapshot, report_snapshot
from phik_widgets.sharing.page import render
from phik_widgets.stats.checks import whole_number

DEFAULT_TABLES, DEFAULT_TITLE = 50, "φK report"


class Report(str):
    """The page's HTML. A notebook displays it in a frame."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file, as UTF-8. A file of another kind is never replaced."""
        write_atomically(path, self, REPORT)

    def _repr_html_(self) -> str:
        # A frame's links are relative to the notebook's address, unless it is given its own.
        page = html.escape(self.replace("<head>", '<head><base href="about:srcdoc">', 1))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:720px;border:0"></iframe>'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<φK report of {len(self):,} characters>")


def _opened(data: Any, keywords: Mapping[str, Any]) -> tuple[OpenTable, Request]:
    # If the model's module was never imported, `data` is no model, and traitlets need not be loaded.
    models = sys.modules.get("phik_widgets.model.model")
    if models is None or not isinstance(data, models.PhikModel):
        return open_request(data, keywords, EXPLORER_DEFAULTS)
    reader_options, changes = split_keywords(keywords)
    if reader_options:
        raise SettingError(
            f"{next(iter(reader_options))} says how to read a file, and the model has its table already. "
            "Leave it out, or pass the file's path."
        )
    live = sys.modules["phik_widgets.model.live"].live_of(data)
    return live.opened, changed_request(live.state.request, changes, live.opened.source.columns)


@contextmanager
def _run_of(data: Any, keywords: Mapping[str, Any]) -> Iterator[tuple[SettingsRun, Request]]:
    """Start the run of a report.

    For a model this draws on its caches, and leaves its settings as they are.
    """
    opened, asked = _opened(data, keywords)
    request = replace(asked, pair=None)
    with opened.in_use:
        opened.check_fit(request)
        yield start_run(opened, request), request


def snapshot_of(data: Any, keywords: Mapping[str, Any], max_tables: int = DEFAULT_TABLES) -> ReportSnapshot:
    with _run_of(data, keywords) as (run, request):
        return report_snapshot(run, request, max_tables)


def result_table(data: Any, kind: str) -> pd.DataFrame:
    """A table of results for a CSV file. `kind` is a measure, "significance", "pairs" or "cells"."""
    with _run_of(data, {"whole_matrix": True}) as (run, _):
        if kind in MEASURES:
            return run.strength_matrix(MEASURES[kind])
        if kind == "significance":
            run.compute_significance()
            return run.significance_matrix()[0]
        return top_pairs(run, with_matched=True) if kind == "pairs" else all_outlier_cells(run)


@takes_settings
def report(
    data: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = DEFAULT_TITLE,
    max_tables: int = DEFAULT_TABLES,
    target: Hashable | None = None,
    adjust_for: Iterable[Hashable] | EllipsisType | None = None,
    level: Hashable | None = None,
    by: Hashable | None = None,
    whole_matrix: bool = False,
    **settings: Unpack[SettingKeywords],
) -> Report:
    """A printable HTML report that needs no kernel, script or network.

    Its first page says what the table is, the findings, the duplicates and the warnings. The matrices,
    the pairs and their tables, the notes and the settings follow. It holds counts, and no individual rows.

    With `target` or `by`, a frame or a file is analysed with ``bins="auto"`` and
    ``measure="matched_phi"``, unless these are given.

    Parameters
    ----------
    data : frame, path or PhikModel
        A model brings its settings, target and groups. Keywords override those for this report alone.
    path : str or path, optional
        Where to write the report. An earlier page is replaced, and a file of any other kind is not.
    title : str, default "φK report"
        The report's heading. The default stands above a heading that is made from the question.
    max_tables : int, default 50
        How many of the strongest significant pairs get their table.
    target : column name, optional
        The column to explain. Every other column is ranked against it.
    adjust_for : list of column names or ..., optional
        The columns to allow for beside the target, or ``...`` for all the others.
    level : label or value, optional
        The level of the target whose share is given.
    by : column name, optional
        The column that splits the rows into groups. The report names the pairs that differ between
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
    if path is not None:
        check_destination(path, REPORT, data)
    question = {"target": target, "adjust_for": adjust_for, "level": level, "by": by}
    asked: dict[str, Any] = {name: value for name, value in question.items() if value is not None}
    if whole_matrix is not False:
        asked["whole_matrix"] = whole_matrix
    snapshot = snapshot_of(data, {**given(**settings), **asked}, max_tables)
    made = Report(render(snapshot, DEFAULT_TITLE, title=None if title == DEFAULT_TITLE else str(title)))
    if path is not None:
        made.save(path)
    return made
