"""Dask frames. Each partition is summarised where it lies, and the summaries meet in a tree.

A partition is taken as it is, whatever types the frame declares.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from dask.callbacks import Callback
from dask.dataframe.utils import make_meta  # type: ignore[attr-defined]
from dask.delayed import delayed

from phik_widgets.data.cancelling import between_batches, interrupted_by
from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy import merging
from phik_widgets.data.lazy.folding import (
    FoldedSource,
    Merge,
    Summarise,
    Summary,
    merged,
    selected,
    summary_of,
)
from phik_widgets.data.memory.pandas_table import PandasTable
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.subset import rows_in
from phik_widgets.data.memory.values import NewColumn
from phik_widgets.data.source import BinnedColumn, Checkpoint, CountBlock, DateFeature, Feature, codings_of
from phik_widgets.data.subset import Subset

_MERGED_AT_ONCE = 8


def _select_from(
    weights: Hashable | None,
    codes: Sequence[tuple[Coding, int]],
    features: Sequence[Feature],
    partition: pd.DataFrame,
) -> Any:
    table = PandasTable(partition)
    if codes or weights is not None:
        table = table.filter(selected(table, weights, codes))
    return MemorySource(table).features(features)


def _no_values(feature: Feature) -> NewColumn:
    if isinstance(feature, BinnedColumn):
        return pd.Categorical.from_codes([], pd.Index(feature.categories), ordered=True)
    return np.zeros(0, "M8[us]" if isinstance(feature, DateFeature) else float)


def _is_in(subset: Subset, partition: pd.DataFrame) -> pd.Series[bool]:
    return pd.Series(rows_in(PandasTable(partition), subset), partition.index)


def _computed(task: Any) -> Any:
    """Compute it, in a way that can be cancelled.

    A local scheduler does the work in `persist`, and calls back. A cluster gives futures to cancel.
    """

    def cancel() -> None:
        if distributed := sys.modules.get("distributed"):
            for future in distributed.futures_of(started):
                future.cancel()

    # Unless it is given callbacks, a local scheduler takes the process's own away until it has finished.
    before_each_task = (None, None, lambda *_: between_batches(), None, None)
    started = task.persist(callbacks=[*Callback.active, before_each_task])
    try:
        with interrupted_by(cancel):
            return started.compute(callbacks=[])
    except BaseException:
        # The traceback holds the future, for which the cluster would repeat this failure to the next try.
        cancel()
        raise


class DaskSource(FoldedSource):
    def __init__(self, frame: Any) -> None:
        super().__init__(list(frame.columns))
        self._frame = frame.copy()

    def _narrow_to(self, subset: Subset) -> None:
        # As a mask, so that Dask still reads only the columns that a scan asks for.
        deciding = self._frame[subset.columns]
        self._frame = self._frame[deciding.map_partitions(partial(_is_in, subset), meta=(None, bool))]

    def _fold(
        self,
        columns: Iterable[Hashable],
        summarise: Summarise[Summary],
        merge: Merge[Summary],
        finish: Callable[[Summary], Any] = lambda whole: whole,
    ) -> Any:
        between_batches()
        weights = self.weights
        # The work goes in inside functions, or Dask would search it for tasks once for every partition.
        of_partition = delayed(lambda partition: summary_of(summarise, weights, PandasTable(partition)))
        of_parts = delayed(lambda *parts: merged(merge, *parts))
        parts = [of_partition(each) for each in self._frame[self._with_weights(columns)].to_delayed()]
        while len(parts) > 1:
            parts = [
                of_parts(*parts[at : at + _MERGED_AT_ONCE]) for at in range(0, len(parts), _MERGED_AT_ONCE)
            ]
        return _computed(delayed(lambda whole: None if whole is None else finish(whole))(parts[0]))

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        if not len(pairs):
            return
        checkpoint()
        firsts = merging.first_cells(pairs, within)
        cells = self._fold(
            [coding.column for coding in codings_of(pairs, within)],
            lambda rows: merging.cells_of(rows.count_blocks(pairs, lambda: None, within), firsts),
            merging.merge_cells,
        )
        yield from merging.blocks_of(cells or merging.NO_CELLS, firsts)
        checkpoint()

    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        empty = make_meta(self._frame)  # type: ignore[no-untyped-call]
        meta = PandasTable(empty).native({each.name: _no_values(each) for each in features})
        return self._frame.map_partitions(partial(_select_from, self.weights, codes, features), meta=meta)

    def _no_rows(self) -> Any:
        return self._frame.head(0, compute=False)

    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame:
        """Fetch rows from ever more partitions at a time, until there are enough rows."""
        found: list[pd.DataFrame] = []
        heads = [partition.head(limit) for partition in frame.to_delayed()]
        while len(found) < len(heads) and (not found or sum(map(len, found)) < limit):
            found += _computed(delayed(list)(heads[len(found) : 4 * len(found) + 1]))
        return pd.concat([each for each in found if len(each)] or found[:1]).head(limit)
