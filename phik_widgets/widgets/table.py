"""The open pair: its pickers, its numbers and its contingency table."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets as t

from phik_widgets.analysis.notes import counted
from phik_widgets.analysis.results import Results
from phik_widgets.display import text
from phik_widgets.display.grids import TABLE_MODES, table_grid
from phik_widgets.model.state import State
from phik_widgets.widgets.boxes import box, caption, show, styled, tabs
from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.grid_view import GridView


def _figures(results: Results) -> str:
    row, column = (results.columns.index(name) for name in results.pair)
    table, details = results.contingency, results.cross_checks
    z = results.significance.to_numpy()[row, column] if table is None else table.significance.z
    main = {
        "φK": text.phik_text(results.phik.to_numpy()[row, column]),
        "Z": text.z_text(z),
        "n": text.fixed(results.shared_rows[row, column], 0),
    }
    others = {
        "Cramér’s φ": table.cramers_phi if table else math.nan,
        "Pearson": details.pearson if details else math.nan,
        "Spearman": details.spearman if details else math.nan,
    }
    spans = [f'<span class="phik-main">{name} <b>{value}</b></span>' for name, value in main.items()]
    spans += [
        f"<span>{name} <b>{value:z.2f}</b></span>" for name, value in others.items() if not math.isnan(value)
    ]
    return " ".join(spans)


class ContingencyTable(GridView):
    """The open pair of a model or a frame, cell by cell. A click on a cell selects its records."""

    mode = t.Enum(TABLE_MODES, "z", help='What the cells show: "z", "observed" or "expected".')
    _file_stem = "contingency"

    def __init__(self, data: Any, *, mode: str = "z", **settings: Any) -> None:
        self.mode = mode
        super().__init__(data, **settings)
        self._columns: list[Hashable] = []
        self._painted: tuple[object, ...] = ()
        self._pickers = [
            w.Dropdown(tooltip=f"The column that runs {way} the table") for way in ("down", "across")
        ]
        for side, picker in enumerate(self._pickers):
            self._on_input(picker, partial(self._choose, side))
        modes = tabs(
            {
                "Z": ("z", "The significance of each cell's excess or deficit"),
                "Observed": ("observed", "The records in each cell"),
                "Expected": ("expected", "The records that independent columns would put in each cell"),
            }
        )
        t.link((self, "mode"), (modes, "value"))
        self.observe(self._redraw, "mode")
        self._figures = styled(w.HTML(), "phik-figures")
        self._nothing, self._selection = styled(caption(), "phik-empty"), styled(caption(), "phik-selection")
        self._footer.children = [self._selection, *self._footer.children]
        pickers = box([self._pickers[0], w.HTML("×"), self._pickers[1]], "phik-pickers")
        header = box([pickers, modes], "phik-header")
        self._start([header, self._figures, self._plot.widget, self._nothing, self._footer], "phik-table")

    def _choose(self, side: int, position: int | None) -> None:
        pair = self.model.pair
        if pair is None or position is None:
            return
        chosen, other = self._columns[position], pair[1 - side]
        if chosen == other:
            other = pair[side]
        self._try(pair=(other, chosen) if side else (chosen, other))

    def _pick(self, row: int, column: int) -> None:
        if self._drawn is not None and (table := self._drawn.table) is not None:
            levels = table.row_labels[row], table.column_labels[column]
            self._try(selected_cell=None if levels == self.model.selected_cell else levels)

    def _follow(self, state: State) -> None:
        if (results := state.results) is None:
            return
        if results is not self._drawn and results.columns != self._columns:
            self._columns = results.columns
            for picker in self._pickers:
                picker.options = [(name, position) for position, name in enumerate(results.names)]
        # While a new pair is worked on, a picker stays on the user's choice.
        if not (state.stale and state.busy) or results is not self._drawn:
            for picker, column in zip(self._pickers, results.pair, strict=True):
                held(picker)
                picker.value = self._columns.index(column)
        held(self._figures)
        self._figures.value = _figures(results)
        wanted = (results.table, results.settings.z_threshold, state.selection.levels)
        if self._drawn is None or wanted != self._painted:
            self._painted = wanted
            self._draw_table(results, state.selection.levels)

    def _draw_table(self, results: Results, levels: tuple[str, str] | None) -> None:
        table = results.table
        has_cells = table is not None and table.observed.size > 0
        for part in (self._plot.widget, self._footer):
            show(part, has_cells)
        show(self._nothing, not has_cells)
        if table is None or not has_cells:
            too_large = "This table has too many cells to draw. Lower max_categories."
            self._nothing.value = too_large if table is None else "These two columns have no shared rows."
            return
        grid, selected = table_grid(table, self.mode, results.settings.z_threshold), None
        if levels is not None and levels[0] in grid.rows and levels[1] in grid.columns:
            selected = grid.rows.index(levels[0]), grid.columns.index(levels[1])
            self._selection.value = f"{counted(int(table.observed[selected]), 'record')} selected"
        show(self._selection, selected is not None)
        # The height ignores the table's shape, so that nothing below moves while its bins change.
        self._draw_grid(
            grid, 10 * round(max(380, min(0.68 * self._plot.available_width(), 480)) / 10), selected
        )
