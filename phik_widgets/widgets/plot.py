"""A bqplot figure that is drawn on in pixels.

bqplot waits 300 ms before it applies new margins, which would leave labels clipped after every change of
bins. So the figure has no margins and no axes, its scales are fixed, and labels are marks like any other.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
from numpy.typing import ArrayLike, NDArray

from phik_widgets.display.palette import DARK, LIGHT, Theme
from phik_widgets.widgets.boxes import box, button, styled
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.surface import Surface


def _same(old: Any, new: Any) -> bool:
    return np.array_equal(old, new) if isinstance(new, np.ndarray) else bool(old == new)


def assign(mark: Any, **traits: Any) -> None:
    """Set the traits in one message, so that the browser never draws a mix of old and new."""
    # traitlets would notice too, but only after validating, which is slow for a list of colours.
    changed = {name: value for name, value in traits.items() if not _same(getattr(mark, name), value)}
    if changed:
        held(mark)
    with mark.hold_sync():
        for name, value in changed.items():
            setattr(mark, name, value)


class Plot:
    def __init__(
        self, redraw: Callable[[object], None], handle: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        self.x, self.y = (bq.LinearScale(min=0, max=1, allow_padding=False) for _ in "xy")
        self.figure = bq.Figure(
            fig_margin={"top": 0, "bottom": 0, "left": 0, "right": 0},
            padding_y=0,
            display_toolbar=False,
            background_style={"fill": "none"},
            layout=w.Layout(width="100%", height="40px"),
        )
        self.surface = styled(Surface(handle), "phik-surface")
        self.surface.observe(redraw, ["width", "dark"])
        self.widget = box([self.figure, self.surface], "phik-plot")
        self.width, self.height = 1.0, 1.0

    @property
    def theme(self) -> Theme:
        return DARK if self.surface.dark else LIGHT

    def available_width(self) -> float:
        return float(max(self.surface.width, 220))

    def resize(self, height: float) -> None:
        self.width, self.height = self.available_width(), height
        self.figure.layout.height = f"{height:.0f}px"

    def across(self, pixels: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(pixels, dtype=np.float64) / self.width

    def down(self, pixels: ArrayLike) -> NDArray[np.float64]:
        return 1 - np.asarray(pixels, dtype=np.float64) / self.height

    def label(self, align: str, weight: str = "normal") -> Any:
        return bq.Label(scales={"x": self.x, "y": self.y}, align=align, font_weight=weight, apply_clip=False)

    def lines(self, **style: Any) -> Any:
        return bq.Lines(scales={"x": self.x, "y": self.y}, apply_clip=False, **style)

    def write(
        self,
        label: Any,
        texts: Sequence[str],
        x: ArrayLike,
        y: ArrayLike,
        font: float,
        inks: Sequence[str],
        **more: Any,
    ) -> None:
        """Put the texts at these pixels. One position or ink may stand for all."""
        across, down = (np.broadcast_to(place, len(texts)) for place in (self.across(x), self.down(y)))
        colors = list(inks) or [self.theme.ink]
        assign(
            label, x=across, y=down, text=np.array(texts, dtype=str), default_size=font, colors=colors, **more
        )

    def trace(self, lines: Any, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        assign(lines, x=self.across(x), y=self.down(y), colors=[colour])


class Saveable:
    """Saving for a view with a figure. The browser draws the image, and offers it as a download."""

    _plot: Plot
    _file_stem: str

    @property
    def figure(self) -> Any:
        """The bqplot figure."""
        return self._plot.figure

    def save_png(self, filename: str | os.PathLike[str] | None = None, scale: float = 2.0) -> None:
        """Download the figure as it is displayed, at `scale` times the size."""
        self.figure.save_png(os.fspath(filename or f"{self._file_stem}.png"), scale)

    def save_svg(self, filename: str | os.PathLike[str] | None = None) -> None:
        """Download the figure as it is displayed."""
        self.figure.save_svg(os.fspath(filename or f"{self._file_stem}.svg"))

    def _save_buttons(self) -> Any:
        png = button("PNG", "Save this figure as a PNG image", self.save_png)
        return box([png, button("SVG", "Save this figure as an SVG drawing", self.save_svg)], "phik-save")
