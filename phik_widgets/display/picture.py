"""A finished figure as plain data, in pixels from its top left corner. The screen and the report draw it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phik_widgets.display.palette import Ramp, Theme

Align = Literal["start", "middle", "end"]
#: The width of every line that is not filled.
STROKE = 1.5
_CIRCLE = np.exp(np.linspace(0, 2j * np.pi, 17))


class Area(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Text(NamedTuple):
    """A text at a place.

    `y` is the middle of the letters. `angle` turns the text about that place, in degrees clockwise.
    """

    content: str
    x: float
    y: float
    font: float
    ink: str
    align: Align = "middle"
    angle: int = 0


class Shapes(NamedTuple):
    """Polygons of one colour, or open lines unless `filled`."""

    #: The axes are the shape, its corner, and x then y.
    points: NDArray[np.float64]
    colour: str
    filled: bool = True


class CellFills(NamedTuple):
    """Equal cells that fill an area. Each colour is an index into the ramp's `colour_table`."""

    area: Area
    colours: NDArray[np.uint8]
    ramp: Ramp


class Tooltip(NamedTuple):
    title: str
    #: Names with their values.
    lines: Sequence[tuple[str, str]] = ()
    sentence: str = ""
    doubts: Sequence[str] = ()


class Panel(NamedTuple):
    """An area whose parts can be pointed at, or reached by keyboard."""

    area: Area
    rows: int
    columns: int
    describe: Callable[[int, int], Tooltip]
    #: The row and column of the underlying grid that a click on a part picks, with None for all of them.
    cell_of: Callable[[int, int], tuple[Any, ...]] | None = None
    selected: tuple[int, int] | None = None
    #: The label of the group whose rows it shows, unless it shows them all.
    group: str | None = None
    #: The edges of its rows from the top and of its columns, as shares of the area. They can be dragged.
    #: Where there are none, the parts are equal.
    edges: tuple[Sequence[float], Sequence[float]] = ((), ())


@dataclass
class Picture:
    """A figure as plain shapes and texts.

    Cells lie lowest, then the shapes in their order, then the texts.
    """

    #: What a screen reader calls the figure.
    name: str
    theme: Theme
    width: float
    height: float = 0.0
    cells: CellFills | None = None
    shapes: list[Shapes] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)

    def write(self, content: str, x: float, y: float, font: float, align: Align, faint: bool = False) -> None:
        if content:
            ink = self.theme.faint_ink if faint else self.theme.ink
            self.texts.append(Text(content, float(x), float(y), font, ink, align))

    def polygons(self, x: ArrayLike, y: ArrayLike, colour: str, filled: bool = True) -> None:
        """Add polygons.

        `x` and `y` have a row for each shape. Shapes that have a NaN among their corners are left out.
        """
        points = np.stack(np.broadcast_arrays(np.atleast_2d(x), np.atleast_2d(y)), axis=-1).astype(np.float64)
        points = points[np.isfinite(points).all(axis=(1, 2))]
        if points.size:
            self.shapes.append(Shapes(points, colour, filled))

    def boxes(
        self, left: ArrayLike, top: ArrayLike, right: ArrayLike, bottom: ArrayLike, colour: str
    ) -> None:
        left, top, right, bottom = np.broadcast_arrays(*map(np.atleast_1d, (left, top, right, bottom)))
        self.polygons(
            np.column_stack([left, right, right, left]), np.column_stack([top, top, bottom, bottom]), colour
        )

    def circles(
        self, x: ArrayLike, y: ArrayLike, radius: ArrayLike, colour: str, filled: bool = True
    ) -> None:
        across, down, reach = (np.reshape(each, (-1, 1)) for each in (x, y, radius))
        self.polygons(across + reach * _CIRCLE.real, down + reach * _CIRCLE.imag, colour, filled)

    def intervals(self, low: ArrayLike, high: ArrayLike, y: ArrayLike, reach: float) -> None:
        """Add level lines from `low` to `high`, with end caps that reach this far up and down."""
        low, high, y = np.broadcast_arrays(low, high, y)
        ink, ends, both = self.theme.ink, np.concatenate([low, high]), np.concatenate([y, y])
        self.boxes(low, y - 0.5, high, y + 0.5, ink)
        self.boxes(ends - 0.5, both - reach, ends + 0.5, both + reach, ink)

    def slopes(self, x: ArrayLike, y: ArrayLike, signs: ArrayLike, reach: float, colour: str) -> None:
        """Add strokes through these places, which rise to the right for a sign of 1 and fall for −1."""
        across, down, sign = (np.reshape(each, (-1, 1)) for each in (x, y, signs))
        ends = np.array([-reach, reach])
        self.polygons(across + ends, down - sign * ends, colour, filled=False)

    def doubt_marks(self, left: ArrayLike, top: ArrayLike, size: float) -> None:
        """Add triangles with their right angle at these places."""
        x, y = (np.reshape(place, (-1, 1)) for place in (left, top))
        self.polygons(x + np.array([0, size, 0]), y + np.array([0, 0, size]), self.theme.doubt)
