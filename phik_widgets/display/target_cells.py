"""The target in the cells of two other columns: its rate, and that over what the columns predict."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.questions.combinations import two_texts
from phik_widgets.analysis.questions.interactions import TargetCells
from phik_widgets.analysis.questions.level_rates import value_texts
from phik_widgets.display import text
from phik_widgets.display.grid_picture import grid_picture
from phik_widgets.display.grids import Z_SATURATION, Grid, Shading
from phik_widgets.display.palette import Theme
from phik_widgets.display.picking import Axes
from phik_widgets.display.picture import Picture, Tooltip
from phik_widgets.display.tables import rows_from_top
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

#: A cell with fewer rows keeps its number and gets no colour, or chance would draw the eye.
_FEWEST_COLOURED = 10
_RATIO_FORMATS = (lambda ratio: f"×{ratio:.{2 if ratio < 9.995 else 0}f}", lambda ratio: f"{ratio:.1f}")


class ShownCells(NamedTuple):
    cells: TargetCells
    threshold: float

    @property
    def order(self) -> Ints:
        return rows_from_top(self.cells.x.coding, self.cells.x.codes)

    def axes(self) -> Axes:
        x, y = self.cells.x, self.cells.y
        return Axes([*map(x.label, self.order)], [*map(y.label, range(len(y.codes)))])

    def verdict(self) -> str:
        cells, z = self.cells, text.z_text(self.cells.z, self.threshold)
        if math.isnan(cells.z):
            return "These columns overlap too much, or have too few rows, to test an interaction."
        if cells.z < self.threshold:
            return f"No interaction is clear (Z {z}): the gaps from what the columns predict could be chance."
        return f"Interaction, Z {z}. {cells.sentence(cells.most_surprising)}"

    def _tooltip(self, place: int, column: int) -> Tooltip:
        cells, cell = self.cells, (int(self.order[place]), column)
        named = zip(map(display_name, cells.pair), cells.labels(cell), strict=True)
        title, lines = "\n".join(map(" = ".join, named)), [("rows", f"{cells.n_rows[cell]:,}")]
        if not cells.n_rows[cell]:
            return Tooltip(title, lines)
        texts = two_texts(cells.quantity, cells.rate[cell].item(), cells.predicted[cell].item())
        lines += zip((cells.quantity.name, "predicted separately"), texts, strict=True)
        if cells.quantity.kind != "median":
            lines.append(
                (
                    "actual / expected",
                    f"{cells.actual[cell]:,.0f} / {text.expected_text(cells.expected[cell])}",
                )
            )
        return Tooltip(title, [*lines, ("Z", text.z_text(cells.cell_z[cell]))])

    def _grid(
        self, values: Floats, formats: tuple[text.Format, ...], shading: Shading, shades: Floats
    ) -> Grid:
        axes, outliers = self.axes(), np.abs(self.cells.cell_z[self.order]) >= self.threshold
        x, y = map(display_name, self.cells.pair)
        muted = ~outliers if shading.ramp == "diverging" else np.zeros_like(outliers)
        shown = values[self.order], formats, shading, shades[self.order], muted, self.threshold, self._tooltip
        name = f"{x} × {y}: {shading.quantity}"
        return Grid(name, axes.rows, axes.columns, *shown, outliers=outliers, row_title=x, column_title=y)

    def _formats(self) -> tuple[text.Format, ...]:
        if self.cells.quantity.kind == "share":
            return text.SHARE_FORMATS
        quantity, rates = self.cells.quantity, self.cells.rate[self.cells.n_rows > 0].tolist()
        written = dict(zip(rates, value_texts(quantity, rates), strict=True))
        is_long = quantity.scale.kind == "number" and np.median(np.abs(rates)) >= 1000
        return (lambda rate: written.get(rate, "0"), *[text.abbreviated] * int(is_long))

    def rate_picture(self, width: float, height: float, theme: Theme) -> Picture:
        cells, formats = self.cells, self._formats()
        is_coloured = cells.n_rows >= min(_FEWEST_COLOURED, np.median(cells.n_rows))
        shades = np.where(is_coloured, cells.rate, np.nan)
        low, high = np.nanmin(shades) if cells.quantity.kind == "median" else 0, np.nanmax(shades)
        shading = Shading(cells.quantity.name, "sequential", low, high if high > low else low + 1, formats[0])
        return grid_picture(self._grid(cells.rate, formats, shading, shades), width, height, theme)

    def interaction_picture(self, width: float, height: float, theme: Theme) -> Picture:
        """The cells against what is predicted, coloured by Z.

        A median may be negative or a date, so it stands as itself and not as a ratio.
        """
        cells, shades = self.cells, np.where(self.cells.n_rows > 0, self.cells.cell_z, np.nan)
        values, formats, name = cells.rate, self._formats(), cells.quantity.name
        if cells.quantity.kind != "median":
            values = cells.actual / np.where(cells.expected > 0, cells.expected, np.nan)
            formats, name = _RATIO_FORMATS, "actual ÷ expected"
        limit = text.round_up(max(Z_SATURATION, float(np.nanquantile(np.abs(shades), 0.9))))
        shading = Shading(f"{name}, by Z", "diverging", -limit, limit, ends=(": lower", ": higher"))
        return grid_picture(self._grid(values, formats, shading, shades), width, height, theme)
