"""A pair's table as a grid, in each of its modes."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.tables import has_order
from phik_widgets.analysis.questions.sentences import cell_sentence
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.display import text
from phik_widgets.display.grids import Z_SATURATION, Grid, Margin, Shading
from phik_widgets.display.picture import Tooltip
from phik_widgets.errors import counted, display_name
from phik_widgets.stats.checks import Floats, Ints

TABLE_MODES = ("z", "observed", "row_percent", "column_percent", "independent", "expected")
PAPERS_ESTIMATE = "paper’s estimate from the other cells"
_IF_UNRELATED = "expected if unrelated"
_COUNT_MODES = ("observed", "independent", "expected")


def rows_from_top(down: Coding, codes: Ints) -> Ints:
    """The positions in `codes` as they stand on screen.

    An ordered column always has its highest on top, so that a positive relation rises to the right.
    Missing and merged values have no place in the order, and stay last.
    """
    positions = np.arange(len(codes))
    if not has_order(down):
        return positions
    placed = codes < (down.missing_code if isinstance(down, Bins) else down.other_code)
    return np.concatenate([positions[placed][::-1], positions[~placed]])


def shares(counts: Floats, axis: int | None = None) -> NDArray[np.float64]:
    """Counts as shares. NaN where there is nothing to share."""
    totals = counts.sum(axis=axis, keepdims=True)
    return np.asarray(counts / np.where(totals > 0, totals, np.nan), dtype=np.float64)


def _cell_title(table: CellTable, row_label: str, column_label: str) -> str:
    return f"{display_name(table.x.column)} = {row_label}\n{display_name(table.y.column)} = {column_label}"


def _cell_tooltip(
    table: CellTable, outcome: Hashable | None, order: Ints, place: int, column: int
) -> Tooltip:
    row, cells, observed = int(order[place]), table.outliers, table.observed
    seen, in_row, in_column = observed[row, column], observed[row].sum(), observed[:, column].sum()
    title = _cell_title(table, table.row_labels[row], table.column_labels[column])
    if not (in_row and in_column):
        return Tooltip(title, [("observed", "0")])
    weighted = ", weighted" if table.is_weighted else ""
    estimate, error = cells.expected[row, column], cells.expected_error[row, column]
    lines = [
        (
            "observed",
            f"{seen:,.1f} weighted, from {counted(int(table.rows[row, column]), 'row')}"
            if table.is_weighted
            else text.fixed(seen, 0),
        ),
        (_IF_UNRELATED, text.expected_text(table.independent[row, column])),
        ("share of the row", f"{text.fine_share_text(seen / in_row)} of {in_row:,.0f}{weighted}"),
        ("share of the column", f"{text.fine_share_text(seen / in_column)} of {in_column:,.0f}{weighted}"),
        (PAPERS_ESTIMATE, f"{estimate:,.2f} ± {error:,.2f}" if estimate >= 0 else "no other rows"),
        ("Z, against that estimate", text.fixed(cells.z[row, column], 3)),
    ]
    return Tooltip(title, lines, cell_sentence(table, row, column, outcome))


def tooltip_at_codes(table: CellTable, x_code: int, y_code: int) -> Tooltip:
    """The tooltip of a cell, which the table may lack because one of its bins is empty."""
    rows, columns = np.flatnonzero(table.row_codes == x_code), np.flatnonzero(table.column_codes == y_code)
    if len(rows) and len(columns):
        return _cell_tooltip(table, None, rows, 0, int(columns[0]))
    return Tooltip(_cell_title(table, table.x.labels[x_code], table.y.labels[y_code]), [("observed", "0")])


def _values(table: CellTable, mode: str) -> tuple[Floats, tuple[text.Format, ...]]:
    match mode:
        case "z":
            return table.outliers.z, text.Z_FORMATS
        case "observed":
            return table.observed, text.COUNT_FORMATS
        case "independent":
            return table.independent, text.EXPECTED_FORMATS
        case "expected":
            return table.outliers.expected, text.EXPECTED_FORMATS
    return shares(table.observed, 1 if mode == "row_percent" else 0), text.SHARE_FORMATS


def _shading(mode: str, shades: Sequence[Floats], of_groups: bool, is_weighted: bool) -> Shading:
    sizes = np.abs(np.concatenate([each[~np.isnan(each)] for each in shades]))
    sizes = sizes if sizes.size else np.zeros(1)
    if mode == "z":
        # In a strong dependence nearly every cell is past 5, and a fixed scale would show no shape.
        limit = text.round_up(max(Z_SATURATION, float(np.quantile(sizes, 0.9))))
        return Shading.of_z(limit)._replace(ends=(": fewer", ": more than by chance"))
    if mode in _COUNT_MODES and not of_groups:
        observed = "weighted count" if is_weighted else "rows"
        quantity = {"observed": observed, "independent": _IF_UNRELATED, "expected": PAPERS_ESTIMATE}[mode]
        return Shading(quantity, "sequential", 0, text.round_up(max(1.0, sizes.max())))
    quantity = {
        "observed": "share of the group",
        "independent": f"{_IF_UNRELATED}, as a share of the group",
        "expected": f"{PAPERS_ESTIMATE}, of the group",
        "row_percent": "share of the row",
        "column_percent": "share of the column",
    }[mode]
    return Shading(quantity, "sequential", 0, text.round_up(sizes.max() or 1), text.share_text)


def _totals(observed: Floats, mode: str, is_weighted: bool) -> tuple[Margin | None, Margin | None]:
    """The margins of a table.

    Beside shares stand the rows that they are shares of, and the same shares of the whole table.
    """
    if mode == "expected":
        return None, None  # The paper's estimates do not add up to the totals.

    def margin(sums: Floats, as_shares: bool) -> Margin:
        if as_shares:
            return Margin("all", shares(sums), text.SHARE_FORMATS)
        return Margin("weight" if is_weighted else "total", sums, text.COUNT_FORMATS)

    return margin(observed.sum(1), mode == "column_percent"), margin(observed.sum(0), mode == "row_percent")


def table_grids(
    tables: Sequence[CellTable], mode: str, threshold: float, outcome: Hashable | None = None
) -> list[Grid]:
    """Grids of tables that share their rows, columns and colour scale.

    Tooltips speak of the outcome's shares.
    """
    first, of_groups = tables[0], len(tables) > 1
    order = rows_from_top(first.x, first.row_codes)
    labels, x, y = first.row_labels, display_name(first.x.column), display_name(first.y.column)
    formats = _values(first, mode)[1]
    values = shades = [_values(table, mode)[0][order] for table in tables]
    if of_groups and mode in _COUNT_MODES:
        # Coloured by count, a small group would be blank beside a large one.
        shades = [each / max(1, table.observed.sum()) for each, table in zip(values, tables, strict=True)]
        if mode == "observed":
            values = [np.where(each > 0, each, np.nan) for each in values]
            shades = [np.where(each > 0, each, np.nan) for each in shades]
    shading = _shading(mode, shades, of_groups, first.is_weighted)
    grids = []
    for table, shown, shaded in zip(tables, values, shades, strict=True):
        outliers = np.abs(table.outliers.z[order]) >= threshold
        row_totals, column_totals = _totals(table.observed[order], mode, table.is_weighted)
        grids.append(
            Grid(
                name=f"{x} × {y}: {shading.quantity}",
                rows=[labels[row] for row in order],
                columns=first.column_labels,
                values=shown,
                formats=formats,
                shading=shading,
                shades=shaded,
                muted=~outliers if mode == "z" else np.zeros_like(outliers),
                threshold=threshold,
                describe=partial(_cell_tooltip, table, outcome, order),
                outliers=outliers,
                row_title=x,
                column_title=y,
                row_totals=row_totals,
                column_totals=column_totals,
                total=float(table.observed.sum()),
            )
        )
    return grids


def table_grid(table: CellTable, mode: str, threshold: float, outcome: Hashable | None = None) -> Grid:
    return table_grids([table], mode, threshold, outcome)[0]
