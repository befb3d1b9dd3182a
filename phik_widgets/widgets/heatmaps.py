"""The φK matrix and the significance matrix."""

from __future__ import annotations

from typing import Any

from phik_widgets.analysis.results import Results
from phik_widgets.display.grids import matrix_grid
from phik_widgets.display.layout import matrix_height
from phik_widgets.widgets.grid_view import GridView


class _Matrix(GridView):
    _shows_notes = True
    _shows_z: bool

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._start([self._plot.widget, self._footer], "phik-matrix", f"phik-{self._file_stem}")

    def _draw(self, results: Results) -> None:
        if self._drawn is not None and self._drawn.significance is results.significance:
            return
        grid = matrix_grid(results, self._shows_z)
        columns = results.columns
        row, column = (results.order.index(columns.index(name)) for name in results.pair)
        self._draw_grid(grid, matrix_height(grid.rows, self._plot.available_width()), (row, column))

    def _pick(self, row: int, column: int) -> None:
        if (results := self._drawn) is not None and row != column:
            self._try(pair=tuple(results.columns[results.order[index]] for index in (row, column)))


class CorrelationHeatmap(_Matrix):
    """The φK matrix of a model or a frame. Pairs under the Z threshold fade; a click opens a pair."""

    _shows_z = False
    _file_stem = "correlation"


class SignificanceHeatmap(_Matrix):
    """The Z of each pair of a model or a frame, on a scale that saturates at ±5. A click opens a pair."""

    _shows_z = True
    _file_stem = "significance"
