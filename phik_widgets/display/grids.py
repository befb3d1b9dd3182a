"""Results as coloured grids: what each cell shows, apart from how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.contingency import CellTable
from phik_widgets.analysis.results import Results
from phik_widgets.display import text
from phik_widgets.display.palette import Ramp, colour_indices
from phik_widgets.errors import display_name

Z_SATURATION = 5.0
_PALEST_OUTLIER = 0.15
TABLE_MODES = ("z", "observed", "expected")
#: A heading, then names with their values.
Tooltip = tuple[str, list[tuple[str, str]]]


@dataclass(frozen=True, eq=False)
class Grid:
    rows: list[str]
    columns: list[str]
    #: NaN leaves a cell blank.
    values: NDArray[np.float64]
    formats: tuple[text.Format, ...]
    ramp: Ramp
    low: float
    high: float
    muted: NDArray[np.bool_]
    #: What the colours stand for.
    quantity: str
    threshold: float
    describe: Callable[[int, int], Tooltip]
    marked: NDArray[np.bool_] | None = None
    row_title: str = ""
    column_title: str = ""

    def colours(self) -> NDArray[np.uint8]:
        values = self.values
        if self.ramp == "diverging" and self.marked is not None:
            # Beside a Z of 200, one of 4 would be as pale as a cell that is no outlier at all.
            values = np.sign(values) * np.maximum(np.abs(values), _PALEST_OUTLIER * self.high * self.marked)
        return colour_indices(values, self.low, self.high, self.muted)

    def key_with(self, mark: str | None = None) -> str:
        """What the threshold does to the picture, given how outliers are marked in it, if they are."""
        if self.marked is None:
            return f"faded: Z < {self.threshold:g}"
        if mark is not None:
            return f"{mark} outlier: |Z| ≥ {self.threshold:g}"
        return f"faded: |Z| < {self.threshold:g}" if self.ramp == "diverging" else ""

    def legend_ends(self) -> tuple[str, str]:
        low, high = (text.abbreviated(end) for end in (self.low, self.high))
        return (f"≤ {low}", f"≥ {high}") if self.ramp == "diverging" else (low, high)


def matrix_grid(results: Results, show_z: bool, positions: list[int] | None = None) -> Grid:
    """φK or Z of the columns at these positions, which default to all in the order on screen."""
    order = results.order if positions is None else positions
    every_name = results.names
    names, block = [every_name[position] for position in order], np.ix_(order, order)
    phik, z, n = (
        results.phik.to_numpy()[block],
        results.significance.to_numpy()[block],
        results.shared_rows[block],
    )
    threshold = results.settings.z_threshold

    def describe(row: int, column: int) -> Tooltip:
        if row == column:
            return names[row], []
        untested = math.isnan(z[row, column]) and not results.significance_complete
        return f"{names[row]} × {names[column]}", [
            ("φK", text.fixed(phik[row, column], 4)),
            ("Z", "not tested yet" if untested else text.fixed(z[row, column], 3)),
            ("n", text.fixed(n[row, column], 0)),
        ]

    values = (z if show_z else phik).copy()
    # A column matches itself whatever the data, and a dark diagonal would draw the eye from the findings.
    np.fill_diagonal(values, np.nan)
    common: dict[str, Any] = {
        "muted": z < threshold,
        "threshold": threshold,
        "describe": describe,
    }
    if show_z:
        limit = Z_SATURATION
        return Grid(names, names, values, text.Z_FORMATS, "diverging", -limit, limit, quantity="Z", **common)
    return Grid(names, names, values, text.PHIK_FORMATS, "sequential", 0, 1, quantity="φK", **common)


def _round_up(value: float) -> float:
    power = 10 ** math.floor(math.log10(value))
    return float(next(step * power for step in (1, 2, 3, 4, 5, 6, 8, 10) if step * power >= value))


def table_grid(table: CellTable, mode: str, threshold: float) -> Grid:
    rows, columns, cells = table.row_labels, table.column_labels, table.outliers
    x, y = display_name(table.x.column), display_name(table.y.column)
    outlier = np.abs(cells.z) >= threshold

    def describe(row: int, column: int) -> Tooltip:
        expected, error = (
            text.fixed(array[row, column], 2) for array in (cells.expected, cells.expected_error)
        )
        return f"{x} = {rows[row]}\n{y} = {columns[column]}", [
            ("observed", text.fixed(table.observed[row, column], 0)),
            ("expected", f"{expected} ± {error}" if cells.expected[row, column] >= 0 else "no other records"),
            ("Z", text.fixed(cells.z[row, column], 3)),
        ]

    common: dict[str, Any] = {"describe": describe, "marked": outlier, "row_title": x, "column_title": y}
    common["threshold"] = threshold
    if mode == "z":
        # In a strong dependence nearly every cell is past 5, and a fixed scale would show no shape.
        typical = np.quantile(np.nan_to_num(np.abs(cells.z)), 0.9)
        limit = _round_up(max(Z_SATURATION, float(typical)))
        return Grid(
            rows, columns, cells.z, text.Z_FORMATS, "diverging", -limit, limit, ~outlier, "Z", **common
        )
    values, formats = (
        (table.observed, text.COUNT_FORMATS)
        if mode == "observed"
        else (cells.expected, text.EXPECTED_FORMATS)
    )
    high = _round_up(max(1.0, float(np.nan_to_num(values).max())))
    return Grid(rows, columns, values, formats, "sequential", 0, high, np.zeros_like(outlier), mode, **common)
