"""The matrix of strengths and the matrix of significances."""

from __future__ import annotations

from functools import partial
from typing import Any, Unpack

from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.display.grid_picture import matrix_height
from phik_widgets.display.grids import matrix_grid
from phik_widgets.errors import display_name
from phik_widgets.model.model import ModelKeywords
from phik_widgets.sharing.slide import Heading
from phik_widgets.widgets.bar import Button, Text
from phik_widgets.widgets.grid_view import GridView

_LOWEST_MATRIX = 300


class _Matrix(GridView):
    _shows_notes = True
    _shows_z: bool
    _file_stem: str

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        self._start([self._plot.widget, self._footer], "phik-matrix", f"phik-{self._file_stem}")

    def _draw(self, results: Results) -> None:
        # The later stages of the work leave the matrices as they are.
        if (drawn := self._drawn) is not None and all(
            getattr(drawn, name) is getattr(results, name) for name in ("significance", "matched", "doubts")
        ):
            return
        grid, columns = matrix_grid(results, self._shows_z), results.columns
        row, column = (results.order.index(columns.index(name)) for name in results.pair)
        height = self._plot.fitted(matrix_height(len(columns)), _LOWEST_MATRIX)
        self._plot.show(self._grid_picture(grid, height, (row, column)))
        if results.whole_matrix:
            self._show_footer()
        else:
            only = Text(f"Only the pairs with {display_name(results.target)}.", style="phik-caption")
            self._show_footer(only, Button("Compute all pairs", partial(self._try, whole_matrix=True)))

    def _heading(self) -> Heading:
        assert self._drawn is not None
        quantity, n_rows = (
            "Significance" if self._shows_z else self._drawn.measure.title,
            self._drawn.plan.n_rows,
        )
        return Heading(
            f"{quantity} of each pair of columns", [self._file_stem], small_print=f"{n_rows:,} rows."
        )

    def _pick(self, row: int, column: int) -> None:
        if (results := self._drawn) is not None and row != column:
            self._try(pair=tuple(results.columns[results.order[index]] for index in (row, column)))


@takes_settings
class CorrelationHeatmap(_Matrix):
    """The strength of every pair of columns, by φK or by matched φ as `measure` says.

    Pairs under the Z threshold fade, and a doubtful one has an amber corner. A click, or Enter on a cell
    reached by the arrow keys, opens that pair in the model.

    Parameters
    ----------
    data : PhikModel, frame or path
        A model to share with other widgets, or a table for which the widget makes its own.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.
    figure : bqplot.Figure
        What `save_png` and `save_svg` download.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> heatmap = pw.CorrelationHeatmap(pw.datasets.car_insurance(), measure="matched_phi")
    >>> heatmap.model.wait().pair
    ('mileage', 'car_size')
    >>> heatmap.close()
    """

    _shows_z = False
    _file_stem = "correlation"

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)


@takes_settings
class SignificanceHeatmap(_Matrix):
    """How sure each pair's relation is, as Z on a scale that saturates at ±5.

    A click, or Enter on a cell reached by the arrow keys, opens that pair in the model.

    Parameters
    ----------
    data : PhikModel, frame or path
        A model to share with other widgets, or a table for which the widget makes its own.

    Attributes
    ----------
    model : PhikModel
        The settings and the results.
    figure : bqplot.Figure
        What `save_png` and `save_svg` download.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> heatmap = pw.SignificanceHeatmap(pw.datasets.car_insurance(), z_threshold=5)
    >>> heatmap.model.wait().significance.shape
    (5, 5)
    >>> heatmap.close()
    """

    _shows_z = True
    _file_stem = "significance"

    def __init__(self, data: Any, **settings: Unpack[ModelKeywords]) -> None:
        super().__init__(data, **settings)
