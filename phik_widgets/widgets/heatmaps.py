"""The matrix of strengths and the matrix of significances."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, Unpack

from phik_widgets.analysis.questions.families import Family
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.display.grid_picture import height_naming_every_row, matrix_height
from phik_widgets.display.grids import matrix_grid
from phik_widgets.display.story import family_summary
from phik_widgets.errors import display_name
from phik_widgets.model.model import ModelKeywords
from phik_widgets.sharing.slide import Heading
from phik_widgets.widgets.bar import Button, Group, Option, Picker, Text
from phik_widgets.widgets.grid_view import GridView

_LOWEST_MATRIX, _LEEWAY, _FOOTER = 300, 40, 24


class _Matrix(GridView):
    _shows_notes = True
    _shows_z: bool
    _file_stem: str

    def __init__(self, data: Any, **settings: Any) -> None:
        super().__init__(data, **settings)
        #: The central column of the family that is shown alone.
        self._family: Hashable | None = None
        self._order: list[int] = []
        self._start([self._plot.widget, self._footer], "phik-matrix", f"phik-{self._file_stem}")
        self._live.look(wants_story=True)

    def _draw(self, results: Results) -> None:
        # The later stages of the work leave the matrices as they are.
        if (drawn := self._drawn) is not None and all(
            getattr(drawn, name) is getattr(results, name)
            for name in ("significance", "matched", "doubts", "signs", "families", "clear")
        ):
            return
        columns, family = results.columns, results.families.of.get(self._family) if results.families else None
        self._order = order = [p for p in results.order if family is None or columns[p] in family.columns]
        families = self._families(results, family)
        pair = [columns.index(name) for name in results.pair]
        selected = (order.index(pair[0]), order.index(pair[1])) if set(pair) <= set(order) else None
        height = self._plot.fitted(matrix_height(len(order)), _LOWEST_MATRIX, _FOOTER if families else 0)
        # A little more height than the window has is better than rows without a name.
        if (naming := height_naming_every_row(len(order))) <= height + _LEEWAY or family is not None:
            height = max(height, naming)
        self._plot.show(self._grid_picture(matrix_grid(results, self._shows_z, order), height, selected))
        if results.whole_matrix:
            self._show_footer(families)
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

    def _families(self, results: Results, shown: Family | None) -> Group | None:
        """One line that says what the outlines are, or the way back from one family."""
        found = results.clear_families if results.is_clustered else ()
        if shown is not None:
            words = Text(
                f"Family of {display_name(shown.columns[0])}: {family_summary(shown)}", style="phik-caption"
            )
            return Group(
                [Button("← All columns", partial(self._show_family, None)), words], style="phik-families"
            )
        if not found:
            return None
        lead = f"{len(found):,} {'family' if len(found) == 1 else 'families'} of columns that move together"
        options = [Option("Show one…", None), *(Option(each.name, each.columns[0]) for each in found)]
        return Group([Picker(lead, None, self._show_family, options, key="family")], style="phik-families")

    def _show_family(self, central: Hashable | None) -> None:
        self._family = central
        self._redraw()

    def _pick(self, row: int, column: int) -> None:
        if (results := self._drawn) is None:
            return
        x, y = (results.columns[self._order[index]] for index in (row, column))
        outlined = results.clear_families if results.is_clustered else ()
        family = next((each for each in outlined if x in each.columns), None)
        if family is not None and y in family.columns and (row == column or self._is_crowded):
            self._show_family(family.columns[0])
        if row != column:
            self._try(pair=(x, y))


@takes_settings
class CorrelationHeatmap(_Matrix):
    """The strength of every pair of columns, by φK or by matched φ as `measure` says.

    Pairs under the Z threshold fade, and one with a warning has an amber corner. A click, or Enter on a cell
    reached by the arrow keys, opens that pair in the model. With ``order="cluster"`` the families are
    outlined, and a click on one shows it alone.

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
