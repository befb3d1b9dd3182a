"""Still pictures for a notebook. Styles are inline, which is all that an untrusted notebook keeps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.request import Request
from phik_widgets.display.correlogram import correlogram_picture
from phik_widgets.display.grids import Grid, matrix_grid
from phik_widgets.display.palette import LIGHT, colour_table
from phik_widgets.display.text import escaped, measure_texts, z_text
from phik_widgets.errors import display_name
from phik_widgets.sections.target import TARGET
from phik_widgets.sharing.svg import IN_ANY_THEME, as_svg

_MOST_COLUMNS_IN_NOTEBOOK = 20
_LONGEST_SETTING = 300
_MARK = "*"
_ARROWS = {0: "", 1: "\u00a0↗", -1: "\u00a0↘"}
_NO_KERNEL = "This is a still picture. Run the cell for the live explorer."
_NO_WIDGETS = "This is a still picture: the explorer runs only in JupyterLab and other Jupyter hosts."


def strongest_columns(results: Results, most: int) -> list[int]:
    """The positions, in the order on screen, of the columns that have the strongest pairs."""
    phik = np.nan_to_num(results.shown_strength) - np.eye(len(results.order))
    chosen = set(np.argsort(-phik.max(axis=1), kind="stable")[:most].tolist())
    return [position for position in results.order if position in chosen]


def _cell(tag: str, text: str, style: str = "") -> str:
    return f'<{tag} style="padding:2px 8px;{style}">{escaped(text)}</{tag}>'


def _table(headings: Iterable[str], rows: Iterable[tuple[str, Iterable[str]]]) -> str:
    """An HTML table. Each row is its label and its cells."""
    head = "".join(_cell("th", heading) for heading in ("", *headings))
    body = "".join(f"<tr>{_cell('th', label)}{''.join(cells)}</tr>" for label, cells in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _grid_table(grid: Grid) -> str:
    (fills, inks, _), colours = colour_table(LIGHT, grid.ramp), grid.colours()

    def cell(row: int, column: int) -> str:
        mark = _MARK if grid.doubtful is not None and grid.doubtful[row, column] else ""
        mark = ("" if grid.signs is None else _ARROWS[grid.signs[row, column]]) + mark
        colour = colours[row, column]
        style = f"background-color:{fills[colour]};color:{inks[colour]};text-align:center"
        return _cell("td", grid.formats[0](grid.values[row, column]) + mark, style)

    across = range(len(grid.columns))
    labels = (name + _MARK * (name in grid.doubtful_names) for name in grid.rows)
    return _table(grid.columns, ((label, [cell(i, j) for j in across]) for i, label in enumerate(labels)))


def _ranking_row(entry: Finding) -> tuple[str, list[str]]:
    warnings = " ".join(filter(None, [entry.leak, *(doubt.text for doubt in entry.doubts)]))
    measures = (each.whole for each in measure_texts(entry.statistics, MATCHED_PHI))
    texts = [*measures, z_text(entry.statistics.z), warnings]
    return display_name(entry.column), [_cell("td", text) for text in texts]


def _keywords(values: Mapping[str, Any]) -> str:
    texts = (f"{name}={value!r}".replace("Ellipsis: ", "...: ") for name, value in values.items())
    return ", ".join(
        f"<code>{escaped(shorten(text, _LONGEST_SETTING, placeholder=' …'))}</code>" for text in texts
    )


def _settings_line(results: Results, first: Request) -> str:
    """The numbers follow the screen, so they may not be those that the code beside them gives."""
    now = {**vars(results.settings), "target": results.target, "by": results.by}
    changed = {name: value for name, value in now.items() if value != first.value_of(name)}
    given = {name: value for name, value in results.settings.non_default().items() if name not in changed}
    sentences = [f"Settings: {_keywords(given)}."] if given else []
    if changed:
        sentences.append(f"<b>Changed since the explorer was made:</b> {_keywords(changed)}.")
    return f"<p>{' '.join(sentences)}</p>" if sentences else ""


def _matrix(results: Results) -> str:
    positions = strongest_columns(results, _MOST_COLUMNS_IN_NOTEBOOK)
    grid = matrix_grid(results, show_z=False, positions=positions)
    subject = results.rows_text
    if len(positions) < len(results.order):
        subject += f", for the {len(positions)} most related of {len(results.order)} columns"
    key = grid.key_with() + (f"; {_MARK} may mislead" if grid.has_doubts else "")
    return f"<p><b>{results.measure.title}</b> of {subject} ({escaped(key)}).</p>{_grid_table(grid)}"


def static_matrix(results: Results | None, first: Request, failure: str, *, is_final: bool) -> str:
    """What stands in for an explorer that started from `first`. With `is_final`, no live one can follow."""
    advice = _NO_WIDGETS if is_final else _NO_KERNEL
    if failure:
        advice += f" The last work stopped: {escaped(failure)}"
    if results is None:
        return f'<div class="phik-stand-in"><p>The φK explorer has no results. {advice}</p></div>'
    parts = [f"<p>{advice}</p>", _settings_line(results, first)]
    ranking = TARGET.answer_in(results)
    if ranking is not None:
        heading = f"<p>The columns that go most with <b>{escaped(display_name(results.target))}</b>:</p>"
        rows = map(_ranking_row, ranking[:_MOST_COLUMNS_IN_NOTEBOOK])
        parts += [heading, _table(["matched φ (95% interval)", "φK", "Z", ""], rows)]
    if results.whole_matrix:
        parts.append(_matrix(results))
    if notes := "".join(f"<li>{escaped(note.text)}</li>" for note in results.notes):
        parts.append(f"<ul>{notes}</ul>")
    return f'<div class="phik-stand-in">{"".join(parts)}</div>'


def correlogram_html(lags: pd.DataFrame, numbers: str) -> str:
    """A correlogram as HTML, in the notebook's own ink, whichever its theme."""
    title = lags.attrs["title"]
    figure = as_svg(correlogram_picture(lags, title, lags.attrs["z_threshold"], IN_ANY_THEME))
    notes = "".join(f"<div>{escaped(note)}</div>" for note in lags.attrs["notes"])
    # The class names keep MathJax away from users' column names.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:640px"><b>{escaped(title)}</b>{figure}'
        f'<div style="font-size:12px">{notes}</div>'
        f"<details><summary>The numbers</summary>{numbers}</details></div>"
    )
