"""One pair's table, with labels."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phik_widgets import stats
from phik_widgets.analysis.pairs.design import Design
from phik_widgets.analysis.pairs.statistics import PairStatistics
from phik_widgets.analysis.pairs.tables import Axis, Pair, side_of
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Coding
from phik_widgets.diagnostic import Diagnostic, Keyword, Message
from phik_widgets.errors import DataError, quoted
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats.cells import cell_outliers
from phik_widgets.stats.checks import Floats, Ints
from phik_widgets.stats.design import PairDesign

_UNKNOWN = stats.MatchedPhi(math.nan, math.nan, math.nan)


def _independent(observed: Floats) -> Floats:
    counts: Floats = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / max(observed.sum(), 1)
    return counts


@dataclass(frozen=True, eq=False)
class Contingency:
    """A pair of columns, cell by cell, as `contingency` and `PhikModel.contingency` give it.

    The frames have x down and y across, with text labels and without empty levels.

    Attributes
    ----------
    x, y : column names
    observed : pandas.DataFrame
        The rows in each cell. Under `survey_weights`, the sum of their weights, scaled to a mean of 1.
    independent : pandas.DataFrame
        The rows that each cell would hold if the columns were unrelated: row total × column total / n.
    expected, expected_error : pandas.DataFrame
        The paper's estimate of each cell from the other cells (ABCD), and its error. It serves the
        cell's Z, and can exceed the total of the cell's own row.
    z : pandas.DataFrame
        The significance of each cell: positive for an excess, negative for a deficit.
    n : int
        The rows in the table.
    phik, cramers_phi : float
        The strength of the relation, from 0 to 1.
    matched_phi : stats.MatchedPhi
        The strength on a scale that does not depend on the table's shape, with its 95% interval.
    significance : stats.Significance
        The test of the pair as a whole.
    doubts : tuple of str
        Why its strength may mislead: the reasons for its mark in the explorer. Empty for most pairs.
    effective_n : float
        How many independent rows the table is worth: `n`, or fewer under a design such as `subject`.

    Examples
    --------
    >>> import phik_widgets as pw
    >>> table = pw.contingency(pw.datasets.car_insurance(), "area", "car_color")
    >>> table.n, round(table.independent.to_numpy().sum())
    (2000, 2000)
    """

    x: Hashable
    y: Hashable
    observed: pd.DataFrame = field(repr=False)
    expected: pd.DataFrame = field(repr=False)
    expected_error: pd.DataFrame = field(repr=False)
    z: pd.DataFrame = field(repr=False)
    n: int
    phik: float
    cramers_phi: float
    significance: stats.Significance
    matched_phi: stats.MatchedPhi = _UNKNOWN
    doubts: tuple[str, ...] = ()
    effective_n: float = math.nan

    @property
    def independent(self) -> pd.DataFrame:
        counts = _independent(self.observed.to_numpy(np.float64))
        return pd.DataFrame(counts, self.observed.index, self.observed.columns)


@dataclass(frozen=True, eq=False)
class CellTable:
    """The occupied levels of a pair as arrays, with the code behind each row and column."""

    x: Coding
    y: Coding
    row_codes: Ints
    column_codes: Ints
    observed: Floats
    outliers: stats.Outliers
    design: PairDesign
    #: Under survey weights, the rows behind the weighted counts.
    unweighted: Floats | None = None

    @classmethod
    def of(
        cls,
        axes: tuple[Axis, Axis],
        observed: Floats,
        ci_method: str,
        design: PairDesign,
        unweighted: Floats | None,
    ) -> CellTable:
        """Lay out a pair's counts.

        The cells of a level without rows have NaN for their estimate and their Z.
        """
        x, y = axes
        fields = {name: np.full_like(observed, np.nan) for name in ("expected", "expected_error", "p", "z")}
        if observed.any():
            occupied = np.ix_(observed.any(axis=1), observed.any(axis=0))
            effects = design.of_cells()[np.ix_(x.codes, y.codes)][occupied]
            for name, values in vars(cell_outliers(observed[occupied], ci_method, effects)).items():
                fields[name][occupied] = values
        return cls(
            x.coding, y.coding, x.codes, y.codes, observed, stats.Outliers(**fields), design, unweighted
        )

    @property
    def is_weighted(self) -> bool:
        return self.unweighted is not None

    @property
    def rows(self) -> Floats:
        return self.observed if self.unweighted is None else self.unweighted

    @property
    def row_labels(self) -> list[str]:
        return [self.x.labels[code] for code in self.row_codes.tolist()]

    @property
    def column_labels(self) -> list[str]:
        return [self.y.labels[code] for code in self.column_codes.tolist()]

    @property
    def independent(self) -> Floats:
        return _independent(self.observed)

    def outlier_cells(self, threshold: float) -> tuple[Ints, Ints]:
        """The row and the column of each cell past the threshold, most significant first."""
        strength = np.abs(self.outliers.z)
        rows, columns = np.nonzero(strength >= threshold)
        order = np.argsort(-strength[rows, columns], kind="stable")
        return rows[order], columns[order]

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return Axis(self.x, self.row_codes), Axis(self.y, self.column_codes)

    @property
    def transposed(self) -> CellTable:
        outliers = stats.Outliers(**{name: cells.T for name, cells in vars(self.outliers).items()})
        return CellTable(
            self.y,
            self.x,
            self.column_codes,
            self.row_codes,
            self.observed.T,
            outliers,
            self.design.transposed(),
            None if self.unweighted is None else self.unweighted.T,
        )

    def labelled(self, statistics: PairStatistics, doubts: Iterable[Diagnostic]) -> Contingency:
        index, columns = pd.Index(self.row_labels), pd.Index(self.column_labels)
        index.names, columns.names = [self.x.column], [self.y.column]
        cells = self.outliers
        observed, expected, error, z = (
            pd.DataFrame(values, index, columns, copy=True)
            for values in (
                self.observed.astype(float if self.is_weighted else np.int64),
                cells.expected,
                cells.expected_error,
                cells.z,
            )
        )
        return Contingency(
            self.x.column,
            self.y.column,
            observed,
            expected,
            error,
            z,
            statistics.n_rows,
            statistics.phik,
            stats.cramers_phi(self.observed) if statistics.n_rows else np.nan,
            statistics.significance,
            statistics.matched,
            tuple(str(doubt.text) for doubt in doubts),
            statistics.effective_rows,
        )


def cell_table(pair: Pair, down: Coding, settings: Settings, design: Design) -> CellTable:
    """Lay a pair out. The design must have studied its codings and counted its rows."""
    row, column, count = pair.cells()
    x, y = pair.x, pair.y
    if down is not x:
        x, y, row, column = y, x, column, row
    side_x, side_y = side_of(x, settings), side_of(y, settings)
    used = side_x.kept[row] & side_y.kept[column]
    row_codes, row = np.unique(row[used], return_inverse=True)
    column_codes, column = np.unique(column[used], return_inverse=True)
    if len(row_codes) * len(column_codes) > MAX_TABLE_CELLS:
        shape = f"{len(row_codes):,} × {len(column_codes):,}"
        cause = f"The table of {quoted(x.column)} × {quoted(y.column)} has {shape} cells, and the limit for "
        limit = f"laying one out is {MAX_TABLE_CELLS:,}. Lower "
        raise DataError(Message(cause, limit, Keyword("max_categories"), "."))
    observed = np.zeros((len(row_codes), len(column_codes)))
    observed[row, column] = count[used]
    of_pair = design.pair(side_x, side_y, observed.sum())
    rows, unweighted = design.rows_of(pair.x, pair.y), None
    if rows is not None:
        # Every row has a weight, so the same cells are occupied.
        unweighted = np.zeros_like(observed)
        unweighted[row, column] = rows.counts[used]
    axes = Axis(x, row_codes), Axis(y, column_codes)
    return CellTable.of(axes, observed, settings.CI_method, of_pair, unweighted)
