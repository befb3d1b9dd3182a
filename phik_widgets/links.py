"""What data/ tells stats/ of one column when rows are tied by weights, subjects or time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Series(NamedTuple):
    """A column along time, at one resolution. Empty steps part one subject, or stretch, from the next."""

    #: The weight that each code has in each step.
    steps: csr_array[np.float64]
    #: For each code, the sum of squared weights of the rows in these steps.
    squares: Floats
    #: How often the products at lag 0, 1, ... count. The series of one column together count each pair once.
    multiples: Floats

    def of_codes(self, codes: slice) -> Series:
        return Series(self.steps[:, codes], self.squares[codes], self.multiples)


class Links(NamedTuple):
    """What a source tells of one column under a design. Each array is by code."""

    rows: Ints
    #: The sums of the weights, which have a mean of 1, and of their squares.
    weights: Floats
    squares: Floats
    #: Σ over subjects of the outer product of the subject's weights by code.
    subjects: Floats | None = None
    #: Finest first.
    series: tuple[Series, ...] = ()
    #: As `subjects`, for each unit that is nested in the one before. The series lie within the last.
    finer: tuple[Floats, ...] = ()
    #: `DesignFacts.dominance` of the subjects.
    dominance: float = 1.0

    def of_codes(self, codes: slice) -> Links:
        """The links of these codes, as if the rows with other codes were not there."""
        return Links(
            self.rows[codes],
            self.weights[codes],
            self.squares[codes],
            None if self.subjects is None else self.subjects[codes, codes],
            tuple(series.of_codes(codes) for series in self.series),
            tuple(products[codes, codes] for products in self.finer),
            self.dominance,
        )

    def as_repeats(self) -> Links:
        """Where a weight is a frequency: so many rows, of one subject and one time."""
        series = tuple(each._replace(squares=np.asarray(each.steps.sum(axis=0))) for each in self.series)
        return self._replace(rows=self.weights.astype(np.int64), squares=self.weights, series=series)

    def in_units_of(self, unit: float) -> Links:
        return self._replace(
            weights=self.weights / unit,
            squares=self.squares / unit**2,
            subjects=None if self.subjects is None else self.subjects / unit**2,
            series=tuple(
                Series(each.steps * (1 / unit), each.squares / unit**2, each.multiples)
                for each in self.series
            ),
            finer=tuple(products / unit**2 for products in self.finer),
        )
