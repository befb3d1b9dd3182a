"""The templates, and what `figure.html` needs to draw a `Picture` as SVG."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
import numpy as np

from phik_widgets.diagnostic import spelt
from phik_widgets.display.palette import LIGHT, Theme, colour_table
from phik_widgets.display.picture import STROKE, CellFills, Picture, Shapes
from phik_widgets.display.story import direction_text
from phik_widgets.display.text import phik_text, z_text
from phik_widgets.errors import counted

#: For a figure that takes its ink from the page, whether that is light or dark.
IN_ANY_THEME = replace(LIGHT, ink="currentColor", faint_ink="#888", rule="#8884")


def shapes_path(shapes: Shapes) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shape) for shape in shapes.points.tolist())


def cell_paths(cells: CellFills, theme: Theme) -> list[tuple[str, str]]:
    """Each fill with the path of its cells, in units of one cell."""
    fills = colour_table(theme, cells.ramp).fills

    def squares(colour: int) -> str:
        return "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(cells.colours == colour).tolist())

    return [(fills[colour], squares(colour)) for colour in np.unique(cells.colours).tolist()]


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phik_widgets.sharing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=counted, spelt=spelt, phik_text=phik_text, shapes_path=shapes_path, cell_paths=cell_paths
    )
    environment.filters.update(direction_text=direction_text, z_text=z_text)
    environment.globals["STROKE"] = STROKE
    return environment


def as_svg(picture: Picture) -> str:
    """A `<figure>` that needs no stylesheet."""
    macros: Any = templates().get_template("figure.html").module
    return str(macros.drawn({"picture": picture, "hints": ()}))
