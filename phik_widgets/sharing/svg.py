"""The outlines of a `Picture` as SVG path data. The template `figure.html` does the rest."""

from __future__ import annotations

import numpy as np

from phik_widgets.display.palette import Theme, colour_table
from phik_widgets.display.picture import CellFills, Shapes


def shapes_path(shapes: Shapes) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shape) for shape in shapes.points.tolist())


def cell_paths(cells: CellFills, theme: Theme) -> list[tuple[str, str]]:
    """Each fill with the path of its cells, in units of one cell."""
    fills = colour_table(theme, cells.ramp).fills

    def squares(colour: int) -> str:
        return "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(cells.colours == colour).tolist())

    return [(fills[colour], squares(colour)) for colour in np.unique(cells.colours).tolist()]
