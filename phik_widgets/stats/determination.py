"""How far one variable determines another: Theil's U, less what chance would give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.stats.batch import Margin, TableBatch
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.moments import mean_g

#: Where chance alone would remove all but this much of the uncertainty, nothing can be learnt.
_LEAST_ROOM = 1e-6


class Determined(NamedTuple):
    """For each table, the share of the row variable that the columns determine, and the reverse."""

    rows: Floats
    columns: Floats


def _entropy(margin: Margin) -> Floats:
    """The entropy times 2 N, which is the G of a variable against itself."""
    return -2 * margin.sum(margin.total * np.log(margin.total / margin.records[margin.table]))


def _shares(batch: TableBatch, chance: Floats) -> Determined:
    def share(margin: Margin) -> Floats:
        entropy = _entropy(margin)
        room = entropy - chance
        found = np.divide(
            batch.g() - chance, room, out=np.zeros_like(room), where=room > _LEAST_ROOM * entropy
        )
        # Rounded, so that full determination is exactly 1.
        return np.asarray(np.clip(found, 0, 1).round(9))

    return Determined(share(batch.rows), share(batch.columns))


def shares_determined(batch: TableBatch, least: float = 0.0) -> Determined:
    """The share of each column that the other determines.

    (I − μ/2N) / (H − μ/2N), with μ the mean of G under independence. Shares below `least` may be 0.
    """
    batch = batch.effective()
    chance = np.zeros_like(batch.n)
    # Allowing for chance is the costly part, and only ever lowers a share.
    uncorrected = np.maximum(*_shares(batch, chance))
    wanted = (uncorrected >= least) & (np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
    if len(tables := np.flatnonzero(wanted)):
        chance[tables] = mean_g(*batch.whole_margins(tables), "hypergeometric")
    return Determined(*(np.where(wanted, share, 0) for share in _shares(batch, chance)))
