"""Shows a `Picture` with stock bqplot marks.

bqplot waits 300 ms before it applies new margins, which would leave labels clipped after every change of
bins. So the figure has no margins and no axes, its scales are fixed, and labels are marks like any other.
Each changed mark costs a message, so there are few: the cells, all the shapes, and the texts by alignment.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any, get_args

import bqplot as bq
import ipywidgets as w
import numpy as np
from numpy.typing import ArrayLike, NDArray

from phik_widgets.display.palette import BLANK, DARK, LIGHT, Theme, colour_table
from phik_widgets.display.picture import STROKE, Align, CellFills, Picture, Shapes, Text
from phik_widgets.sharing.slide import Heading, slide_svg
from phik_widgets.widgets.bar import Button, Group
from phik_widgets.widgets.boxes import box
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.surface import Surface

#: bqplot repaints this many SVG cells in about 100 ms. More are drawn as one bitmap.
_MOST_SVG_CELLS = 700
#: bqplot maps rotations onto 0 to 180, and sizes onto 0 to the default size. This leaves both as they are.
_UNSCALED = 180
_NARROWEST = 220
_CLEAR = "transparent"


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return old is not None and np.array_equal(np.squeeze(old), np.squeeze(new), new.dtype.kind == "f")
    return bool(old == new)


def _assign(mark: Any, **traits: Any) -> None:
    """Set the traits in one message, so that the browser never draws a mix of old and new."""
    # traitlets would notice too, but only after validating, which is slow for a list of colours.
    changed = {name: value for name, value in traits.items() if not _same(getattr(mark, name), value)}
    if changed:
        held(mark)
    with mark.hold_sync():
        for name, value in changed.items():
            setattr(mark, name, value)


def _as_curves(layers: Sequence[Shapes]) -> tuple[NDArray[np.float64], list[Shapes]]:
    """Curves of equal length for bqplot, and each one's layer. A NaN lifts the pen between shapes."""
    total = sum(layer.points.size // 2 for layer in layers)
    # Long layers are cut up, or every short one would be padded to their length.
    longest, runs, owners = max(64, total // 64), [], []
    for layer in layers:
        count, corners, _ = layer.points.shape
        lifted = np.concatenate([np.full((count, 1, 2), np.nan), layer.points], axis=1)
        at_once = max(1, longest // (corners + 1))
        for start in range(0, count, at_once):
            runs.append(lifted[start : start + at_once].reshape(-1, 2))
            owners.append(layer)
    curves = np.full((max(2, len(runs)), max(map(len, runs), default=2), 2), np.nan)
    curves[:, -1] = 0  # bqplot complains of a curve that ends in NaN.
    for curve, run in zip(curves, runs, strict=False):
        curve[-len(run) :] = run
    return curves, owners


def _cell_marks(x: Any, y: Any) -> list[Any]:
    """One for few cells and one for many."""
    colour, blank = bq.ColorScale(min=0, max=BLANK, colors=["#fff", "#fff"]), np.zeros((2, 2), np.uint8)
    squares = {"column": x, "row": y, "color": colour}
    return [
        bq.GridHeatMap(color=blank, row=[0, 0, 0], column=[0, 0, 0], scales=squares),
        bq.HeatMap(color=blank, x=[0, 0.01], y=[0, 0.01], scales={"x": x, "y": y, "color": colour}),
    ]


class Plot:
    """A bqplot figure that shows a `Picture`.

    `redraw` is called when the page's size or theme changes. Only a plot that has `pick`, which is called
    with a cell that the user opens, can show cells. Every widget is made here and none while drawing, which
    happens on the worker's thread: a page that loads meanwhile would find the kernel's list of widgets
    changing under it.
    """

    def __init__(
        self, redraw: Callable[[object], None], pick: Callable[[int, int], None] | None = None
    ) -> None:
        x, y = (bq.LinearScale(min=0, max=1, allow_padding=False) for _ in "xy")
        self.figure = bq.Figure(
            scale_x=x,
            scale_y=y,
            fig_margin={"top": 0, "bottom": 0, "left": 0, "right": 0},
            padding_y=0,
            display_toolbar=False,
            background_style={"fill": "none"},
            layout=w.Layout(width="100%", height="40px"),
        )
        unscaled = bq.LinearScale(min=0, max=_UNSCALED, allow_padding=False)
        scales = {"x": x, "y": y, "size": unscaled, "rotation": unscaled}
        self._labels = {
            align: bq.Label(
                scales=scales, align=align, default_size=_UNSCALED, font_weight="normal", apply_clip=False
            )
            for align in get_args(Align)
        }
        self._shapes = bq.Lines(scales={"x": x, "y": y}, fill="inside", stroke_width=STROKE, apply_clip=False)
        self.surface = Surface(self.figure, pick)
        self.surface.observe(redraw, ["width", "room", "dark"])
        self.widget = box([self.figure, self.surface], "phik-plot")
        self._cell_marks = [] if pick is None else _cell_marks(x, y)
        # Marks are not always in the figure, and must be closed with it all the same.
        self.widget.marks = [*self._cell_marks, self._shapes, *self._labels.values()]
        self.widget.unsynced = ("marks",)
        self._size = 1.0, 1.0

    @property
    def theme(self) -> Theme:
        return DARK if self.surface.dark else LIGHT

    @property
    def width(self) -> float:
        return float(max(self.surface.width, _NARROWEST))

    def fitted(self, height: float, least: float, beneath: float = 0) -> float:
        """This height, or as much of it as the window has room for, with `beneath` left free."""
        return float(max(least, min(height, self.surface.room - beneath)))

    def show(self, picture: Picture, height: float = 0) -> None:
        """Show a picture. The figure is at least this tall, so that what lies below need not move."""
        self._size = picture.width, np.ceil(max(height, picture.height))
        _assign(self.figure.layout, height=f"{self._size[1]:.0f}px")
        cells = [] if picture.cells is None else [self._draw_cells(picture.cells, picture.theme)]
        self._draw_shapes(picture.shapes)
        for align, label in self._labels.items():
            self._draw_texts(label, [text for text in picture.texts if text.align == align])
        _assign(self.figure, marks=[*cells, self._shapes, *self._labels.values()])
        self.surface.show(picture)

    def _across(self, pixels: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(pixels, dtype=np.float64) / self._size[0]

    def _down(self, pixels: ArrayLike) -> NDArray[np.float64]:
        return 1 - np.asarray(pixels, dtype=np.float64) / self._size[1]

    def _draw_cells(self, cells: CellFills, theme: Theme) -> Any:
        squares, bitmap = self._cell_marks
        _assign(squares.scales["color"], colors=colour_table(theme, cells.ramp).fills)
        # bqplot flattens a grid of one row or column, so such a grid is drawn as two equal halves.
        colours = np.tile(cells.colours, [2 if size == 1 else 1 for size in cells.colours.shape])
        x = self._across(np.linspace(cells.area.left, cells.area.right, colours.shape[1] + 1))
        y = self._down(np.linspace(cells.area.top, cells.area.bottom, colours.shape[0] + 1))
        if colours.size <= _MOST_SVG_CELLS:
            _assign(squares, color=colours, row=y, column=x, stroke=theme.paper)
            return squares
        _assign(bitmap, color=colours[::-1], x=(x[1:] + x[:-1]) / 2, y=(y[1:] + y[:-1])[::-1] / 2)
        return bitmap

    def _draw_shapes(self, layers: Sequence[Shapes]) -> None:
        curves, owners = _as_curves(layers)
        _assign(
            self._shapes,
            x=self._across(curves[..., 0]).astype(np.float32),
            y=self._down(curves[..., 1]).astype(np.float32),
            colors=[_CLEAR if layer.filled else layer.colour for layer in owners] or [_CLEAR],
            fill_colors=[layer.colour if layer.filled else _CLEAR for layer in owners],
        )

    def _draw_texts(self, label: Any, texts: Sequence[Text]) -> None:
        _assign(
            label,
            x=self._across([text.x for text in texts]),
            y=self._down([text.y for text in texts]),
            text=np.array([text.content for text in texts], dtype=str),
            size=np.array([text.font for text in texts], dtype=np.float32),
            rotation=np.array([text.angle for text in texts], dtype=np.float32),
            colors=[text.ink for text in texts] or [_CLEAR],
        )


class Saveable:
    """Saving for a view with a figure. The browser offers the file as a download."""

    _plot: Plot

    def _heading(self) -> Heading:
        """What a saved copy of the present figure says above it."""
        raise NotImplementedError

    @property
    def figure(self) -> Any:
        """The bqplot figure."""
        return self._plot.figure

    def _save(self, filename: str | os.PathLike[str] | None, suffix: str, scale: float | None = None) -> None:
        if (picture := self._plot.surface.picture) is not None:
            heading = self._heading()
            name = os.fspath(filename or heading.file_name(suffix))
            self._plot.surface.send({"name": name, "svg": slide_svg(picture, heading), "scale": scale})

    def save_png(self, filename: str | os.PathLike[str] | None = None, scale: float = 2.0) -> None:
        """Download the figure as an image, under its title and its sentence. The widget must be on screen.

        Parameters
        ----------
        filename : str or path, optional
            The name that the browser offers. By default it is made from what the figure shows.
        scale : float, default 2.0
            Pixels in the image for each one on screen.
        """
        self._save(filename, "png", scale or 1)

    def save_svg(self, filename: str | os.PathLike[str] | None = None) -> None:
        """Download the figure as a drawing, under its title and its sentence. The widget must be on screen.

        Parameters
        ----------
        filename : str or path, optional
            The name that the browser offers. By default it is made from what the figure shows.
        """
        self._save(filename, "svg")

    def _save_buttons(self) -> Group:
        png = Button("PNG", self.save_png, tip="Save this figure as a PNG image", style="phik-quiet")
        svg = Button("SVG", self.save_svg, tip="Save this figure as an SVG drawing", style="phik-quiet")
        return Group([png, svg], style="phik-push phik-save")
