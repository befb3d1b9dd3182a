"""The open pair: its pickers, its numbers, its figure and the rows of a cell."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple, Unpack

import traitlets as t

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.settings.keywords import takes_settings
from phik_widgets.data.coding import Bins
from phik_widgets.diagnostic import spelt
from phik_widgets.display import pair as pictures
from phik_widgets.display.controls import as_control
from phik_widgets.display.layout import FONT
from phik_widgets.display.pair_views import INTERACTION, PAIR_VIEWS, TARGET_IN_CELLS
from phik_widgets.display.picking import Labels, make_selectable
from phik_widgets.display.picture import Picture
from phik_widgets.display.tables import table_grid
from phik_widgets.display.text import measure_texts, z_text
from phik_widgets.errors import display_name, pair_name
from phik_widgets.model.model import ModelKeywords
from phik_widgets.model.state import State
from phik_widgets.sharing.slide import Heading
from phik_widgets.widgets.bar import Bar, Group, Option, Picker, Tabs, Text
from phik_widgets.widgets.boxes import show
from phik_widgets.widgets.drawing import ViewGroup, held
from phik_widgets.widgets.edge_dragging import EdgeDragging
from phik_widgets.widgets.grid_view import GridView
from phik_widgets.widgets.pair_header import MODES, figures, mode_options
from phik_widgets.widgets.records import Records
from phik_widgets.widgets.selection import selection_line

_LOWEST_FIGURE, _TALLEST_FIGURE = 260, 700
#: What the shares under a figure of groups take from its room.
_CAPTION_HEIGHT = 20


class _Painted(NamedTuple):
    """All that the figure depends on, apart from the page."""

    table: object
    target_view: object
    groups: object
    #: What a `PairView` has to show, if one is open.
    content: object
    cross_checks: object
    threshold: float
    #: These two can change the sentence while the table stays the same.
    is_significant: bool
    doubts: object
    #: The target, and whether a model tells it.
    question: object
    selected: Labels | None


def _height_for(table: CellTable, width: float) -> float:
    """The figure's height.

    It ignores the number of bins, so that the editor below stays under the pointer.
    """
    for_levels = 0 if isinstance(table.x, Bins) else min(_TALLEST_FIGURE, 150 + 16 * len(table.row_codes))
    return 10 * round(max(380, min(0.68 * width, 480), for_levels) / 10)


@takes_settings
class ContingencyTable(GridView):
    """The open pair: both measures, and its table, its target or its groups.

    A click on a cell, a label or a group's name, or Enter on one reached by the arrow keys, selects its rows.
    The first of them appear under the table. They can be downloaded, kept alone or left out.

    Parameters
    ----------
    data : PhikModel, frame or path
        A model to share with other widgets, or a table for which the widget makes its own.
    mode : str, optional
        What the figure shows: "z", "observed", "row_percent", "column_percent", "independent" for the counts
        expected if unrelated, "expected" for the paper's estimate of a cell from the other cells, or "shape"
        for the rows under the bins. A pair that holds the target has "target" and, with `adjust_for`,
        `exposure` or `level`, "rates". It opens on those. A pair of two other columns has "target_cells" and
        "interaction". The groups of two ordered columns open on "observed", and all else on "z".

    Attributes
    ----------
    mode : str
        What the figure shows now. It can be assigned.
    model : PhikModel
        The settings and the results. Its `selected_rows` has the rows of the selected cell.
    figure : bqplot.Figure
        What `save_png` and `save_svg` download.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> cars = pw.datasets.car_insurance()
    >>> table = pw.ContingencyTable(cars, mode="row_percent", pair=("area", "car_color"))
    >>> table.model.wait().contingency.n
    2000
    >>> table.close()
    """

    mode = t.Enum(MODES, "z", help="What the figure shows.")

    def __init__(self, data: Any, *, mode: str | None = None, **settings: Unpack[ModelKeywords]) -> None:
        if mode is not None:
            self.mode = mode
        super().__init__(data, **settings)
        #: It lasts from pair to pair, until another target is chosen or it is first adjusted.
        self._chosen_mode = mode
        self._painted: _Painted | None = None
        self._caption = ""
        self._shows_all_measures = False
        self._plot.surface.on_drag = EdgeDragging(self._live).step
        #: The pair last chosen in the pickers, which keep showing it while it is worked on.
        self._picked: tuple[Hashable, Hashable] | None = None
        self._header, self._records = Bar("phik-pair-header"), Records(self._live, self._refresh)
        self._selected = Bar("phik-selected", "phik-reveals")
        self.observe(self._on_mode_assigned, "mode")
        self._group.tables.add(self)
        self._ask_for_cells()
        self._start(
            [self._header, self._plot.widget, self._selected, self._footer, self._records], "phik-table"
        )

    def _on_mode_assigned(self, change: Any) -> None:
        if not ViewGroup.is_drawing():
            self._choose_mode(change.new)

    def _choose_mode(self, mode: str) -> None:
        self._chosen_mode = mode
        self._ask_for_cells()
        self._redraw()

    def _ask_for_cells(self) -> None:
        """Have the target modelled in the open pair's cells, for as long as any view's tab needs that."""
        modes = {table._chosen_mode for table in self._group.tables}
        self._live.look(wants_cells=not modes.isdisjoint((TARGET_IN_CELLS.mode, INTERACTION.mode)))

    def _unfold_measures(self) -> None:
        self._shows_all_measures = not self._shows_all_measures
        self._refresh()

    def _mode_for(self, results: Results) -> str:
        """The mode that the user chose, if this pair has it, and otherwise the one that suits the pair."""
        chosen = self._chosen_mode
        offered = [option.value for option in mode_options(results, chosen)]
        return chosen if chosen and chosen in offered else pictures.default_mode(results)

    def _choose_column(self, side: int, chosen: Hashable) -> None:
        if (results := self._live.state.results) is None:
            return
        pair = self.model.pair or results.pair
        other = pair[side] if chosen == pair[1 - side] else pair[1 - side]
        self._picked = (other, chosen) if side else (chosen, other)
        self._try(pair=self._picked)

    def _pick(self, *levels: str | None) -> None:
        self._try(selected_cell=None if levels == self.model.selected_cell else levels)

    def _follow(self, state: State) -> None:
        if (results := state.results) is None:
            return
        checks = results.cross_checks if pictures.is_split(results) else None
        question = results.target, results.request.has_model
        threshold, levels = results.settings.z_threshold, state.selection.levels
        if self._painted is not None and self._painted.question != question:
            self._chosen_mode = None
        view = PAIR_VIEWS.get(self._mode_for(results))
        # Without content, the figure says whether any is still to come.
        content = view and (view.content(results) or state.busy)
        shown = results.table, results.target_view, results.groups, content, checks
        is_significant = results.statistics.z >= threshold
        wanted = _Painted(*shown, threshold, is_significant, results.pair_doubts, question, levels)
        is_waiting = state.stale and state.busy
        # A selection is let go as soon as another pair is asked for. Its outline can wait for that pair.
        if self._drawn is None or (wanted != self._painted and not is_waiting):
            self._painted = wanted
            self._draw_figure(results, levels, state.busy)
        is_picked = is_waiting and self._picked == state.request.pair
        self._draw_header(results, self._picked if self._picked and is_picked else results.pair)
        self._selected.show(*selection_line(self._live, state))
        self._records.show(state)

    def _heading(self) -> Heading:
        results = self._drawn
        assert results is not None
        names = [display_name(column) for column in results.pair]
        title, statistics = pair_name(results.pair), results.statistics
        if results.groups is not None:
            names += ["by", display_name(results.by)]
            title += f", by {names[-1]}"
        if kept := results.settings.row_filter:
            title += f" ({kept.text()})"
        words = [results.groups.verdict if results.groups else "", self._caption]
        numbers = [f"{each.name} {each.value}" for each in measure_texts(statistics, results.measure)]
        numbers += [f"Z {z_text(statistics.z)}", f"{statistics.n_rows:,.0f} rows."]
        warnings = [
            doubt.text for doubt in results.pair_doubts if doubt.is_warning and doubt.text not in words[1]
        ]
        return Heading(title, names, " ".join(words), " ".join([", ".join(numbers), *warnings]))

    def _draw_header(self, results: Results, pair: tuple[Hashable, Hashable]) -> None:
        options = [Option(name, column) for name, column in zip(results.names, results.columns, strict=True)]
        down, across = (
            Picker(label, pair[side], partial(self._choose_column, side), options, shows_label=False)
            for side, label in enumerate(("First column of the pair", "Second column of the pair"))
        )
        words = results.groups.verdict if results.groups else self._caption
        self._header.show(
            Group([down, Text("×"), across], style="phik-pickers"),
            figures(results, self._shows_all_measures, self._unfold_measures),
            Text(words, role="status", style="phik-verdict"),
            Tabs(
                "What the figure shows",
                self.mode,
                self._choose_mode,
                mode_options(results, self.mode),
                key="mode",
            ),
        )

    def _view_picture(self, results: Results, levels: Labels | None, height: float, is_busy: bool) -> Picture:
        """The figure of the open `PairView`, or a line that says why there is none. It sets the caption."""
        view, plot = PAIR_VIEWS[self.mode], self._plot
        content = view.content(results)
        if content is None or isinstance(content, str):
            self._caption = spelt(content, as_control) if content else ""
            picture = Picture(view.label, plot.theme, plot.width, height)
            words = "Working…" if is_busy and not content else "There is nothing to draw for this pair."
            picture.write(words, plot.width / 2, height / 2, FONT, "middle", faint=True)
            return picture
        picture = view.picture(content, plot.width, height, plot.theme)
        if view.sentence is not None:
            self._caption = view.sentence(content)
        if view.axes is not None:
            make_selectable(picture, view.axes(content), results.pair, levels)
        return picture

    def _table_picture(
        self, results: Results, table: CellTable, levels: Labels | None, height: float
    ) -> Picture:
        plot, axes = self._plot, pictures.axes_of(results, self.mode)
        picture = pictures.question_picture(results, self.mode, plot.width, height, plot.theme)
        if picture is None:
            grid = table_grid(table, self.mode, results.settings.z_threshold, results.target)
            picture = self._grid_picture(grid, height, axes.cell_of(levels))
        make_selectable(picture, axes, results.pair, levels)
        return picture

    def _draw_figure(self, results: Results, levels: Labels | None, is_busy: bool) -> None:
        table, plot = results.table, self._plot
        self.mode = self._mode_for(results)
        self._caption = pictures.caption_of(results, self.mode)
        has_cells = table is not None and table.observed.size > 0
        show(self._plot.widget, has_cells)
        if table is None or not has_cells:
            too_large = "This table has too many cells to draw. Lower max_categories."
            reason = too_large if table is None else "These two columns have no shared rows."
            self._footer.show(Text(reason, style="phik-empty"))
            return
        height = plot.fitted(
            _height_for(table, plot.width), _LOWEST_FIGURE, _CAPTION_HEIGHT if results.groups else 0
        )
        self._is_crowded = False
        if self.mode in PAIR_VIEWS:
            picture = self._view_picture(results, levels, height, is_busy)
        else:
            picture = self._table_picture(results, table, levels, height)
        # The bin editor below must stay put while the bins change, and a split's sentence by its figure.
        steady = height if isinstance(table.x, Bins) or isinstance(table.y, Bins) else 0
        plot.show(picture, 0 if results.groups else steady)
        held(self.layout)
        self.layout.padding = f"0 0 {max(0, steady - picture.height) if results.groups else 0:.0f}px"
        has_edges = any(any(panel.edges) for panel in picture.panels)
        hint = Text("Drag an edge to move it.", style="phik-caption") if has_edges else None
        self._show_footer(hint, caption=self._caption if results.groups else "")
