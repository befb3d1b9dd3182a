"""A pair's design effect from its own totals by subject, which assumes nothing of the rows within one.

`design.py` takes a subject's rows as interchangeable, so that it needs no pass over the rows for a pair.
This is Rao and Scott's mean effect without that assumption.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from phik_widgets.stats.checks import Floats, Ints


class OwnEffect(NamedTuple):
    mean: float
    #: Its standard error, as a share of it.
    relative_error: float


def own_effect(subjects: Ints, x: Ints, y: Ints, weights: Floats, share: float = 1.0) -> OwnEffect:
    """The mean design effect that the subjects' own tables show. NaN if there is nothing to compare.

    Subjects are numbered from 0 without gaps. The rows may be a random `share` of all that there are.
    """
    sizes, total = np.bincount(subjects, weights), weights.sum()
    down, across = np.bincount(x, weights) / total, np.bincount(y, weights) / total
    n_dof = (np.count_nonzero(down) - 1) * (np.count_nonzero(across) - 1)
    if len(sizes) < 2 or not n_dof:
        return OwnEffect(math.nan, math.nan)
    cells, independent = x * len(across) + y, np.outer(down, across).ravel()

    def squares(codes: Ints, shares: Floats) -> Floats:
        table = csr_array((weights, (subjects, codes)), (len(sizes), len(shares)))
        return np.asarray(table.multiply(table) @ (1 / np.where(shares > 0, shares, np.inf)))

    # The squared length of each subject's table in the contrasts of x times those of y.
    lengths = squares(cells, independent) - squares(x, down) - squares(y, across) + sizes**2
    # The pair's own relation is taken off, or a real one would pass for variation.
    excess = np.bincount(cells, weights)[cells] / total / independent[cells] - 1
    along = np.bincount(subjects, weights * excess)
    lengths += sizes**2 * along.sum() / total - 2 * sizes * along
    # A sample keeps each row with its share, and each pair of rows with the square of that.
    alone = np.bincount(subjects, weights**2 * (1 / down[x] - 1) * (1 / across[y] - 1))
    parts = (alone + (lengths - alone) / share) / (1 - sizes / total)
    whole = max(float(parts.sum()), 1e-300)
    scatter = parts - whole * sizes**2 / (sizes @ sizes)
    return OwnEffect(whole / total / n_dof, float(np.linalg.norm(scatter)) / whole)
