"""A statistic of each table without its few most unusual records, to see how much rests on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from phik_widgets.analysis.pairs.statistics import Statistic
from phik_widgets.stats.batch import TableBatch, sum_by
from phik_widgets.stats.checks import Checkpoint, Floats
from phik_widgets.stats.runs import starts_of

#: "A few" is one record in 200, but at least `HANDFUL` and at most `MOST_FEW`, and never over a tenth.
HANDFUL, MOST_FEW = 3, 50
_FEW_SHARE, _LARGEST_SHARE = 1 / 200, 1 / 10


def without_few(batch: TableBatch, most: int) -> TableBatch:
    """Each record adds O / E of its cell to χ², so the small cells where that is highest are emptied."""
    allowed = np.minimum(np.clip(batch.n * _FEW_SHARE, HANDFUL, most), batch.n * _LARGEST_SHARE)
    surprise = batch.observed / batch.expected
    small = np.flatnonzero((batch.observed <= allowed[batch.cell_table]) & (surprise > 1))
    small = small[np.lexsort((batch.observed[small], -surprise[small], batch.cell_table[small]))]
    table, count = batch.cell_table[small], batch.observed[small]
    removed_so_far = np.cumsum(count) - starts_of(sum_by(table, count, len(batch.n)).astype(np.int64))[table]
    kept = np.ones(len(batch.observed), bool)
    kept[small[removed_so_far <= allowed[table]]] = False
    cells = batch.cell_row[kept], batch.cell_column[kept], batch.observed[kept]
    return TableBatch(*cells, batch.rows.table, batch.columns.table, len(batch.n))


@dataclass(frozen=True)
class Trimmed:
    statistic: Statistic
    most: int

    @property
    def n_fields(self) -> int:
        return self.statistic.n_fields

    @property
    def cells_at_once(self) -> int:
        return self.statistic.cells_at_once

    def of(self, batch: TableBatch, checkpoint: Checkpoint) -> Floats:
        return self.statistic.of(without_few(batch, self.most), checkpoint)
