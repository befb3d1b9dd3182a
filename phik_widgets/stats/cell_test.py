"""What the cells of two columns add to a fitted model: one test of them all, and a Z for each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from phik_widgets.stats.checks import Floats
from phik_widgets.stats.glm import Codes, Dispersion, Fit
from phik_widgets.stats.score_test import NO_INFORMATION, score_test

#: Cells whose Z is within this share of the greatest mirror each other, as those of a 2 × 2 table do.
_ALIKE = 0.75


class CellTest:
    """The test of a pair's cells against a fit.

    Cells are numbered row by row. One more number holds the records that are in none. The rows' and columns'
    own effects are left out of the test. Otherwise a step that the model's spline smooths over would count as
    an interaction with every other column.
    """

    def __init__(self, fit: Fit, cells: Codes, shape: tuple[int, int], dispersion: Dispersion | None) -> None:
        size = shape[0] * shape[1] + 1
        margins = np.zeros((size, sum(shape) + 1))
        margins[:-1, :-1] = np.hstack(
            [np.eye(shape[0]).repeat(shape[1], 0), np.tile(np.eye(shape[1]), (shape[0], 1))]
        )
        margins[-1, -1] = 1
        self.whole = score_test(fit, cells, size, dispersion, margins)
        self._variance = np.maximum(np.bincount(cells, fit.working, size), 1e-12)
        #: How fast each cell's variance rises with its total.
        self._slope: Floats | float = float(fit.response.link == "log")
        if fit.response.link == "logit":
            self._slope = np.bincount(cells, fit.working * (1 - 2 * fit.mean), size) / self._variance
        self._scores = self.whole.actual - self.whole.expected
        self.z = self._z(self._scores, self.whole.information)
        self.most_surprising = self._choice(self._scores, self.z)

    def _z(self, scores: Floats, information: Floats) -> Floats:
        """Return standardised residuals. A variance a third of the way to the actual one allows for skew."""
        own, skew = information.diagonal(), np.maximum(1 + self._slope * scores / self._variance / 3, 2 / 3)
        deviation = np.sqrt(np.maximum(own, NO_INFORMATION) * skew * self.whole.design_effect)
        return np.where(own > NO_INFORMATION, scores / deviation, 0)

    def _choice(self, scores: Floats, z: Floats) -> int:
        """Return, of the most significant cells, the one that departs most for its size."""
        # An excess counts double, so that a doubled rate is not told as the deficit that mirrors it.
        departure = scores**2 / self._variance * np.where(scores > 0, 2, 1)
        return int(np.where(np.abs(z) >= _ALIKE * np.abs(z).max(), departure.round(6), -1).argmax())

    def needed_cells(self, threshold: float) -> Iterator[int]:
        """Yield the most surprising cell, and then each that is still surprising once those have a term."""
        scores, information, z = self._scores, self.whole.information, self.z
        while z.any() and np.abs(z).max() >= threshold:
            cell = self._choice(scores, z)
            yield cell
            share = information[cell] / information[cell, cell]
            scores, information = (
                scores - share * scores[cell],
                information - np.outer(share, information[cell]),
            )
            z = self._z(scores, information)
