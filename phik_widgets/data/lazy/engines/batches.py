"""Runs a query batch by batch, for Polars, PyArrow and Dask, where spread rows are held in memory."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import narwhals as nw
import numpy as np

from phik_widgets.data.lazy.query import (
    CELL,
    ITEM,
    N_DISTINCT,
    N_PRESENT,
    RECORDS,
    Checkpoint,
    Cross,
    Frame,
    Query,
    Result,
    Stack,
)

_VALUES_PER_BATCH = 1 << 22


def batch_rows(query: Query) -> int:
    spread = query.spread
    width = len(spread) * len(spread.outputs) if isinstance(spread, Stack) else len(spread or ())
    return max(1, _VALUES_PER_BATCH // max(width, len(query.terms), 4))


def _stacked(batch: Result, stack: Stack, carried: list[str]) -> Result:
    examples = {output: name for item in stack.items for output, name in item.items()}
    # Taken from a column of the right type, since Narwhals cannot name every type that an engine has.
    batch = batch.with_columns(
        **{output: nw.col(name).shift(len(batch)) for output, name in examples.items()}
    )
    parts = [
        batch.select(*(nw.col(item.get(output, output)).alias(output) for output in examples), *carried)
        for item in stack.items
    ]
    items = np.repeat(np.arange(len(stack), dtype=np.int32), len(batch))
    return nw.concat(parts).with_columns(nw.new_series(ITEM, items, backend=batch.implementation))


def _crossed(batch: Result, cross: Cross, carried: list[str]) -> Result:
    kind: type[np.signedinteger[Any]] = np.int32 if cross.n_cells < 2**31 else np.int64
    codes = np.array([batch[name].to_numpy() for name in cross.codes], kind)
    cells = codes[cross.left]
    cells *= cross.width.astype(kind)[:, None]
    cells += cross.start.astype(kind)[:, None]
    cells += codes[cross.right]
    repeated = {name: np.tile(batch[name].to_numpy(), len(cross)) for name in carried}
    return nw.from_dict({CELL: cells.ravel(), **repeated}, backend=batch.implementation)


def _spread(frame: Frame, spread: Stack | Cross, carried: list[str]) -> Frame:
    batch = frame.collect()
    return (
        _stacked(batch, spread, carried) if isinstance(spread, Stack) else _crossed(batch, spread, carried)
    ).lazy()


def summarise_batches(
    query: Query, batches: Iterable[Result], checkpoint: Checkpoint = lambda: None
) -> Result:
    """The groups over at least one batch of the query's terms."""
    parts: list[Result] = []
    waiting = 0
    for batch in batches:
        checkpoint()
        parts.append(query.summarise(batch.lazy(), _spread).collect())
        waiting += len(parts[-1])
        # Merging only once the new groups outnumber the old keeps the total work linear.
        if waiting > 4 * len(parts[0]):
            parts = [query.merge(parts)]
            waiting = 0
    return query.merge(parts)


def finish(query: Query, groups: Result) -> Result:
    if query.most_frequent is None or groups.is_empty():
        return groups
    order = [RECORDS, *query.keys]
    return nw.concat(
        found.sort(order, descending=[name == RECORDS for name in order])
        .head(query.most_frequent)
        .with_columns(
            nw.lit(len(found), nw.Int64).alias(N_DISTINCT),
            nw.lit(found[RECORDS].sum(), nw.Int64).alias(N_PRESENT),
        )
        for found in (groups.filter(nw.col(ITEM) == item) for item in groups[ITEM].unique().to_list())
    )
