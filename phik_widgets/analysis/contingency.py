"""One pair's table, with labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phik_widgets import stats
from phik_widgets.analysis.pairs import Drops, Pair, kept_codes
from phik_widgets.data.coding import Coding
from phik_widgets.errors import DataError, quoted
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Contingency:
    """A pair of columns, cell by cell. The frames have x down and y across, without empty levels."""

    x: Hashable
    y: Hashable
    observed: pd.DataFrame = field(repr=False)
    #: The ABCD estimate, which leaves out the cell's own count.
    expected: pd.DataFrame = field(repr=False)
    expected_error: pd.DataFrame = field(repr=False)
    #: The significance of each cell: positive for an excess, negative for a deficit.
    z: pd.DataFrame = field(repr=False)
    n: int
    phik: float
    cramers_phi: float
    #: The test of the pair as a whole.
    significance: stats.Significance


@dataclass(frozen=True, eq=False)
class CellTable:
    """The occupied levels of a pair as arrays, with the code behind each row and column."""

    x: Coding
    y: Coding
    row_codes: Ints
    column_codes: Ints
    observed: Floats
    outliers: stats.Outliers

    @property
    def row_labels(self) -> list[str]:
        return [self.x.labels[code] for code in self.row_codes.tolist()]

    @property
    def column_labels(self) -> list[str]:
        return [self.y.labels[code] for code in self.column_codes.tolist()]

    def outlier_cells(self, threshold: float) -> list[tuple[str, str, int, float, float]]:
        """Both levels, observed, expected and Z of each cell past the threshold, most significant first."""
        strength = np.abs(self.outliers.z)
        down, across = np.nonzero(strength >= threshold)
        order = np.argsort(-strength[down, across], kind="stable")
        down, across = down[order], across[order]
        return list(
            zip(
                [self.x.labels[code] for code in self.row_codes[down].tolist()],
                [self.y.labels[code] for code in self.column_codes[across].tolist()],
                self.observed[down, across].astype(np.int64).tolist(),
                self.outliers.expected[down, across].tolist(),
                self.outliers.z[down, across].tolist(),
                strict=True,
            )
        )

    def labelled(self, phik: float, significance: stats.Significance) -> Contingency:
        index, columns = pd.Index(self.row_labels), pd.Index(self.column_labels)
        index.names, columns.names = [self.x.column], [self.y.column]
        cells = self.outliers
        observed, expected, error, z = (
            pd.DataFrame(values, index, columns, copy=True)
            for values in (self.observed.astype(np.int64), cells.expected, cells.expected_error, cells.z)
        )
        n = int(self.observed.sum())
        cramers_phi = stats.cramers_phi(self.observed) if n else np.nan
        return Contingency(
            self.x.column, self.y.column, observed, expected, error, z, n, phik, cramers_phi, significance
        )


def cell_table(pair: Pair, down: Coding, drops: Drops, ci_method: str) -> CellTable:
    row, column, count = pair.cells()
    x, y = pair.x, pair.y
    if down is not x:
        x, y, row, column = y, x, column, row
    used = kept_codes(x, drops)[row] & kept_codes(y, drops)[column]
    row_codes, row = np.unique(row[used], return_inverse=True)
    column_codes, column = np.unique(column[used], return_inverse=True)
    if len(row_codes) * len(column_codes) > MAX_TABLE_CELLS:
        shape = f"{len(row_codes):,} × {len(column_codes):,}"
        raise DataError(
            f"The table of {quoted(x.column)} × {quoted(y.column)} has {shape} cells, "
            f"and the limit for laying one out is {MAX_TABLE_CELLS:,}. Lower max_categories."
        )
    observed = np.zeros((len(row_codes), len(column_codes)))
    observed[row, column] = count[used]
    outliers = (
        stats.outliers(observed, CI_method=ci_method) if used.any() else stats.Outliers(*[observed] * 4)
    )
    return CellTable(x, y, row_codes, column_codes, observed, outliers)
