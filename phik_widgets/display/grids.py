"""Results as coloured grids: what each cell shows, apart from where it is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.analysis.questions.families import Family, fewest_rows
from phik_widgets.analysis.session.results import Results
from phik_widgets.display import text
from phik_widgets.display.legend import ColourScale
from phik_widgets.display.palette import Ramp, colour_indices
from phik_widgets.display.picture import Tooltip
from phik_widgets.display.story import DIRECTION_TIPS

Z_SATURATION = 5.0
_PALEST_OUTLIER = 0.15
_SIGN_SENTENCES = {1: f"Rises: {DIRECTION_TIPS['rises']}.", -1: f"Falls: {DIRECTION_TIPS['falls']}."}


class Shading(NamedTuple):
    """What the colours stand for."""

    quantity: str
    ramp: Ramp
    low: float
    high: float
    write: text.Format = text.abbreviated
    #: What the two ends of a diverging scale mean.
    ends: tuple[str, str] = ("", "")

    @staticmethod
    def of_z(limit: float) -> Shading:
        return Shading("Z", "diverging", -limit, limit)

    @property
    def scale(self) -> ColourScale:
        low, high = self.write(self.low), self.write(self.high)
        if self.ramp == "diverging":
            low, high = f"≤ {low}{self.ends[0]}", f"≥ {high}{self.ends[1]}"
        return ColourScale(self.quantity, low, high, self.ramp)


class Margin(NamedTuple):
    """A number for each row or each column, beside the cells."""

    name: str
    values: NDArray[np.float64]
    formats: tuple[text.Format, ...]


class FamilyBlock(NamedTuple):
    family: Family
    rows: range
    central_row: int


@dataclass(frozen=True, eq=False)
class Grid:
    """A table of values, ready to draw. Rows run from the top, as on screen."""

    name: str
    rows: list[str]
    columns: list[str]
    #: NaN leaves a cell blank.
    values: NDArray[np.float64]
    formats: tuple[text.Format, ...]
    shading: Shading
    #: What is coloured, on the scale of `shading`.
    shades: NDArray[np.float64]
    muted: NDArray[np.bool_]
    threshold: float
    describe: Callable[[int, int], Tooltip]
    #: A matrix has doubtful cells, and a table has outliers, titles and totals.
    doubtful: NDArray[np.bool_] | None = None
    #: The reason for the mark on each of these names.
    doubtful_names: Mapping[str, str] = field(default_factory=dict)
    #: 1 in a cell whose pair rises, and −1 in one whose pair falls.
    signs: NDArray[np.float64] | None = None
    #: Those whose columns stand side by side.
    families: tuple[FamilyBlock, ...] = ()
    outliers: NDArray[np.bool_] | None = None
    row_title: str = ""
    column_title: str = ""
    row_totals: Margin | None = None
    column_totals: Margin | None = None
    total: float = math.nan

    @property
    def is_matrix(self) -> bool:
        return self.outliers is None

    @property
    def has_doubts(self) -> bool:
        return bool(np.any(self.doubtful)) or any(name in self.doubtful_names for name in self.rows)

    @property
    def ramp(self) -> Ramp:
        return self.shading.ramp

    def colours(self) -> NDArray[np.uint8]:
        shades, shading = self.shades, self.shading
        if shading.ramp == "diverging" and self.outliers is not None:
            # Beside a Z of 200, one of 4 would be as pale as a cell that is no outlier at all.
            palest = np.where(self.outliers, _PALEST_OUTLIER * shading.high, 0)
            shades = np.sign(shades) * np.maximum(np.abs(shades), palest)
        return colour_indices(shades, shading.low, shading.high, self.muted)

    def key_with(self, mark: str | None = None) -> str:
        """What the threshold does to the picture, given how outliers are marked in it, if they are."""
        if self.is_matrix:
            return f"faded: Z < {self.threshold:g}"
        if mark is not None:
            return f"{mark} outlier: |Z| ≥ {self.threshold:g}"
        return f"faded: |Z| < {self.threshold:g}" if self.ramp == "diverging" else ""

    def part(self, rows: range, columns: range) -> Grid:
        """These rows and columns alone. Totals and tooltips still speak of the whole."""
        down, across = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        changes: dict[str, Any] = {
            name: cells[down, across]
            for name in ("values", "shades", "muted", "doubtful", "signs", "outliers")
            if (cells := getattr(self, name)) is not None
        }
        for name, window in (("row_totals", down), ("column_totals", across)):
            if (margin := getattr(self, name)) is not None:
                changes[name] = margin._replace(values=margin.values[window])
        return replace(
            self,
            families=(),
            rows=self.rows[down],
            columns=self.columns[across],
            describe=lambda row, column: self.describe(rows[row], columns[column]),
            **changes,
        )


def name_tooltip(name: str, doubt: str | None) -> Tooltip:
    return Tooltip(name, doubts=[doubt] if doubt else [])


def _pair_tooltip(results: Results, names: list[str], i: int, j: int) -> Tooltip:
    if i == j:
        return name_tooltip(names[i], results.doubts.of_names.get(i))
    phik, z, matched, low, high = (
        float(frame.to_numpy()[i, j]) for frame in (results.phik, results.significance, *results.matched)
    )
    untested = math.isnan(z) and not results.significance_complete
    unmatched = math.isnan(matched) and not results.matched_complete
    lines = [
        ("φK", text.fixed(phik, 4)),
        ("matched φ", "not worked out yet" if unmatched else text.interval_text(matched, low, high)),
        ("Z", "not tested yet" if untested else text.fixed(z, 3)),
        ("n", text.fixed(results.shared_rows[i, j], 0)),
    ]
    sentence = "" if results.signs is None else _SIGN_SENTENCES.get(results.signs[i, j], "")
    if results.shared_rows[i, j] < fewest_rows(results.plan):
        sentence = "Too few rows to go by."
    return Tooltip(
        f"{names[i]} × {names[j]}", lines, sentence, [doubt.text for doubt in results.doubts.of(i, j)]
    )


def _family_blocks(results: Results, order: list[int]) -> Iterator[FamilyBlock]:
    columns = results.columns
    row_of = {columns[position]: row for row, position in enumerate(order)}
    for family in results.clear_families if results.is_clustered else ():
        rows = [row_of[column] for column in family.columns if column in row_of]
        if len(order) > len(rows) == len(family.columns) == max(rows, default=0) - min(rows, default=0) + 1:
            yield FamilyBlock(family, range(min(rows), max(rows) + 1), rows[0])


def matrix_grid(results: Results, show_z: bool, positions: list[int] | None = None) -> Grid:
    """The measure in use, or Z, of the columns at these positions; by default all, in the order on screen."""
    order = results.order if positions is None else positions
    every_name = results.names
    names, block = [every_name[position] for position in order], np.ix_(order, order)
    z, threshold = results.significance.to_numpy()[block], results.settings.z_threshold
    values = z.copy() if show_z else results.shown_strength[block]
    # A column matches itself whatever the data, and a dark diagonal would draw the eye from the findings.
    np.fill_diagonal(values, np.nan)
    shading = Shading.of_z(Z_SATURATION) if show_z else Shading(results.measure.name, "sequential", 0, 1)
    # Z has a sign of its own, which means something else.
    signs = (
        None if show_z or results.signs is None else np.nan_to_num(results.signs[block]) * ~np.isnan(values)
    )
    return Grid(
        name=f"{shading.quantity} of each pair of columns",
        rows=names,
        columns=names,
        values=values,
        formats=text.Z_FORMATS if show_z else text.PHIK_FORMATS,
        shading=shading,
        shades=values,
        muted=z < threshold,
        threshold=threshold,
        describe=lambda row, column: _pair_tooltip(results, every_name, order[row], order[column]),
        doubtful=results.doubts.of_cells[block] & ~np.isnan(values),
        doubtful_names={every_name[column]: reason for column, reason in results.doubts.of_names.items()},
        signs=signs,
        families=tuple(_family_blocks(results, order)),
    )
