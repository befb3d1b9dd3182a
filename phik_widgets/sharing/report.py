"""One self-contained HTML page of a whole analysis."""

from __future__ import annotations

import html
import os
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis import findings
from phik_widgets.analysis.notes import counted
from phik_widgets.analysis.results import Request, Results, first_results
from phik_widgets.analysis.run import OpenTable, SettingsRun
from phik_widgets.analysis.settings import SETTING_FIELDS, Settings, explanation
from phik_widgets.display.grids import matrix_grid
from phik_widgets.display.tables import table_grid
from phik_widgets.display.text import fixed, p_text, phik_text, z_text
from phik_widgets.errors import DataError, display_name
from phik_widgets.files import write_atomically
from phik_widgets.sharing.static import strongest_columns
from phik_widgets.sharing.svg import grid_figure
from phik_widgets.stats.checks import whole_number

DEFAULT_TABLES = 50
_MOST_COLUMNS, _MOST_LISTED_PAIRS, _MOST_CELL_SENTENCES = 200, 500, 6
_HALF_WIDTH, _FULL_WIDTH = 500, 1030
_CREDIT = "Made with phik-widgets. φK is by M. Baak, R. Koopman, H. Snoek and S. Klous (arXiv:1811.11440)."
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class Report(str):
    """The page's HTML. A notebook displays it in a frame."""

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self)

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox srcdoc="{html.escape(self)}" style="width:100%;height:720px;border:0"></iframe>'
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<φK report of {len(self):,} characters>")


def _tag(name: str, text: str, css_class: str = "") -> str:
    return f"<{name}{css_class and f' class={css_class}'}>{html.escape(text)}</{name}>"


def _section(heading: str, lead: str, body: str) -> str:
    return _tag("h2", heading) + _tag("p", lead, "faint") + body


def _list(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(_tag('li', text) for text in texts)}</ul>"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], css_class: str = "numbers") -> str:
    body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    head = "".join(_tag("th", name) for name in heads)
    return f"<table class={css_class}><thead><tr>{head}</tr></thead>{body}</table>"


def _pair_name(x: Hashable, y: Hashable) -> str:
    return f"{display_name(x)} × {display_name(y)}"


def _matrices(results: Results) -> str:
    positions = strongest_columns(results, _MOST_COLUMNS)
    count = len(positions)
    width = _HALF_WIDTH if count <= 10 else _FULL_WIDTH
    figures = [
        grid_figure(matrix_grid(results, show_z, positions), width, 130 + 30 * min(count, 24))
        for show_z in (False, True)
    ]
    text = "φK is the strength of a relation, from 0 to 1. Z is how sure it is, in standard deviations."
    if count < len(results.order):
        text += f" These are the {count} most related of {len(results.order):,} columns."
    return _section("Correlation and significance", text, f"<div class=side-by-side>{''.join(figures)}</div>")


def _global(results: Results) -> str:
    names, values = results.names, results.global_phik.to_numpy()
    rows = "".join(
        f"<tr>{_tag('td', names[index])}<td>{phik_text(values[index])}</td>"
        f'<td><span class=bar><i style="width:{np.nan_to_num(values[index]):.1%}"></i></span></td></tr>'
        for index in np.argsort(-values, kind="stable").tolist()
    )
    text = "How well all the other columns together account for each one."
    return _section("Global φK", text, f"<table class=numbers>{rows}</table>")


def _findings(significant: pd.DataFrame, threshold: float) -> str:
    if significant.empty:
        return _section("Findings", f"No pair reaches Z ≥ {threshold:g}.", "")
    found = f"{counted(len(significant), 'pair')} with Z ≥ {threshold:g}"
    text = f"{found}, strongest first. q is the false discovery rate."
    if len(significant) > _MOST_LISTED_PAIRS:
        text += f" The first {_MOST_LISTED_PAIRS} are listed."
    rows = (
        (_pair_name(x, y), phik_text(phik), z_text(z), p_text(q), fixed(n, 0))
        for x, y, phik, z, _, q, n in significant.head(_MOST_LISTED_PAIRS).itertuples(index=False)
    )
    return _section("Findings", text, _table(("pair", "φK", "Z", "q", "n"), rows))


def _pair(run: SettingsRun, x: Hashable, y: Hashable, figures: str) -> str:
    heading = _tag("h3", _pair_name(x, y)) + _tag("p", figures, "faint")
    try:
        table = run.cell_table(x, y)
    except DataError as too_large:
        return heading + _tag("p", str(too_large))
    cells, total = findings.cell_findings(run, x, y, _MOST_CELL_SENTENCES)
    sentences = [f"{cell.sentence} (Z {z_text(cell.z)})" for cell in cells]
    sentences += [f"and {counted(total - len(cells), 'more outlier cell')}"] * (total > len(cells))
    width = _HALF_WIDTH if len(table.column_codes) <= 12 else _FULL_WIDTH
    grids = (table_grid(table, mode, run.settings.z_threshold) for mode in ("z", "observed"))
    drawn = "".join(grid_figure(grid, width, 150 + 20 * min(len(table.row_codes), 40)) for grid in grids)
    return f"<section class=pair>{heading}{_list(sentences)}<div class=side-by-side>{drawn}</div></section>"


def _tables(run: SettingsRun, significant: pd.DataFrame, most: int) -> str:
    sections = [
        _pair(run, x, y, f"φK {phik_text(phik)}, Z {z_text(z)}, n {fixed(n, 0)}")
        for x, y, phik, z, _, _, n in significant.head(most).itertuples(index=False)
    ]
    text = "The Z of each cell's excess or deficit, and the records in it."
    if len(significant) > most:
        text += f" These are the {most} strongest of {len(significant):,} pairs."
    return _section("The significant pairs", text, "".join(sections)) if sections else ""


def _written(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{display_name(column)}: {_written(binning)}" for column, binning in value.items())
    return ", ".join(map(display_name, value)) if isinstance(value, list) else str(value)


def _settings(settings: Settings) -> str:
    rows = ((name, _written(getattr(settings, name)), explanation(name)) for name in SETTING_FIELDS)
    return f"<h2>Settings</h2>{_table(('setting', 'value', 'meaning'), rows, 'settings')}"


def page(
    run: SettingsRun, request: Request, title: str, max_tables: int, more_notes: Sequence[str] = ()
) -> Report:
    run.compute_significance()
    results = first_results(run, request)
    significant = findings.significant_pairs(run)
    size = f"{counted(results.plan.n_rows, 'row')}, {counted(len(results.order), 'column')}"
    notes = [*(note.text for note in results.notes), *more_notes]
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"{_tag('title', title)}<style>{style}</style></head><body>",
        _tag("h1", title) + _tag("p", size, "faint"),
        _matrices(results),
        f"<h2>Notes</h2>{_list(notes) if notes else _tag('p', 'Nothing was left out or merged.')}",
        _global(results),
        _findings(significant, run.settings.z_threshold),
        _tables(run, significant, max_tables),
        _settings(run.settings),
        f"{_tag('footer', _CREDIT, 'faint')}</body></html>",
    ]
    return Report("\n".join(parts))


@contextmanager
def evaluated(data: Any, settings: dict[str, Any]) -> Iterator[tuple[SettingsRun, Request]]:
    """For a model this draws on its caches, and leaves its settings as they are."""
    # If the model's module was never imported, `data` is no model, and traitlets need not be loaded.
    models = sys.modules.get("phik_widgets.model.model")
    if models is not None and isinstance(data, models.PhikModel):
        opened, request = data._still_open(), data._state.request
    else:
        opened, request = OpenTable(data), Request(Settings())
    request = replace(request, settings=request.settings.updated(settings), pair=None)
    with opened.in_use:
        yield SettingsRun(opened, request.settings), request


def report(
    data: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    title: str = "φK report",
    max_tables: int = DEFAULT_TABLES,
    **settings: Any,
) -> Report:
    """One printable HTML page that needs no kernel, script or network.

    It holds both matrices, global φK, the findings, the tables of the significant pairs, the notes and
    the settings, and no individual records.

    Args:
        data: A frame, the path of a file, or a `PhikModel`, whose settings are then used.
        path: Where to write the page, if anywhere.
        title: The page's heading.
        max_tables: How many of the strongest significant pairs get their table.

    Returns:
        The HTML, as a string that also has `save(path)` and displays itself in a notebook.
    """
    max_tables = whole_number("max_tables", max_tables, 0)
    with evaluated(data, settings) as (run, request):
        made = page(run, request, str(title), max_tables)
    if path is not None:
        made.save(path)
    return made
