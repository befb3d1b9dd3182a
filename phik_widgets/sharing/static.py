"""Grids as plain HTML tables. Styles are inline, which is all that an untrusted notebook keeps."""

from __future__ import annotations

import numpy as np

from phik_widgets.analysis.results import Results
from phik_widgets.display.grids import Grid, matrix_grid
from phik_widgets.display.palette import LIGHT, colour_table
from phik_widgets.display.text import escaped

_MOST_COLUMNS_IN_NOTEBOOK = 20


def strongest_columns(results: Results, most: int) -> list[int]:
    """The positions, in the order on screen, of the columns that have the strongest pairs."""
    phik = np.nan_to_num(results.phik.to_numpy()) - np.eye(len(results.order))
    chosen = set(np.argsort(-phik.max(axis=1), kind="stable")[:most].tolist())
    return [position for position in results.order if position in chosen]


def grid_table(grid: Grid) -> str:
    fills, inks = colour_table(LIGHT, grid.ramp)
    lines = [
        "<table><thead><tr><th></th>",
        *(f"<th>{escaped(label)}</th>" for label in grid.columns),
        "</tr></thead><tbody>",
    ]
    for label, values, colours in zip(grid.rows, grid.values.tolist(), grid.colours().tolist(), strict=True):
        lines.append(f"<tr><th>{escaped(label)}</th>")
        lines.extend(
            f'<td style="background-color:{fills[colour]};color:{inks[colour]};text-align:center">'
            f"{grid.formats[0](value)}</td>"
            for value, colour in zip(values, colours, strict=True)
        )
        lines.append("</tr>")
    return "".join([*lines, "</tbody></table>"])


def static_matrix(results: Results | None) -> str:
    if results is None:
        return '<div class="phik-stand-in"><p>The φK explorer has no results yet. Run the cell.</p></div>'
    positions = strongest_columns(results, _MOST_COLUMNS_IN_NOTEBOOK)
    grid = matrix_grid(results, show_z=False, positions=positions)
    subject = f"{results.plan.n_rows:,} rows"
    if len(positions) < len(results.order):
        subject += f", for the {len(positions)} most related of {len(results.order)} columns"
    heading = (
        f"<p><b>φK</b> of {subject} ({escaped(grid.key_with())}). Run the cell for the live explorer.</p>"
    )
    notes = "".join(f"<li>{escaped(note.text)}</li>" for note in results.notes)
    return f'<div class="phik-stand-in">{heading}{grid_table(grid)}{notes and f"<ul>{notes}</ul>"}</div>'
