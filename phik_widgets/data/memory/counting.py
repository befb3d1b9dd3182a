"""Values to codes, and codes to pair counts."""

from __future__ import annotations

import math
import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.memory.values import Factors, Line
from phik_widgets.data.source import PairCounts

Codes = NDArray[np.unsignedinteger[Any]]
Weights = NDArray[np.float64] | None
Item = TypeVar("Item")
Result = TypeVar("Result")

_CHUNK_ROWS = 1 << 17
_THREADS_FROM_ROWS = 100_000
_MOST_THREADS = 4
#: Comparing with every edge has no branches, and beats a binary search up to about this many.
_MOST_COMPARED_EDGES = 250
_MOST_DENSE_CELLS = 500_000


def row_chunks(n_rows: int, size: int = _CHUNK_ROWS) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, n_rows, size))


def spread(work: Callable[[Item], Result], items: Iterable[Item], n_rows: int) -> Iterator[Result]:
    """`map`, on several threads when each item is long enough to leave the GIL free most of the time."""
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    if n_rows < _THREADS_FROM_ROWS or threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads, "phik-count") as pool:
        # Few jobs are queued ahead, so that a caller who stops early does not wait for the rest.
        ahead: deque[Future[Result]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        for future in ahead:
            yield future.result()


def bin_codes(line: Line, bins: Bins) -> Codes:
    always = 0
    if line.is_float:
        thresholds = np.array([math.nextafter(bins.edges[0], -math.inf), *bins.edges[1:]], np.float64)
        if bins.edges[0] == -math.inf:
            always, thresholds = 1, thresholds[1:]
    else:
        exact = [threshold - line.offset for threshold in bins.integer_thresholds(line.tick)]
        storable = [threshold for threshold in exact if threshold >= np.iinfo(line.stored.dtype).min]
        always, thresholds = len(exact) - len(storable), np.array(storable, line.stored.dtype)
    codes = np.full(len(line.stored), always, np.min_scalar_type(bins.size))
    for rows in row_chunks(len(codes)):
        values, found = np.ascontiguousarray(line.stored[rows], thresholds.dtype), codes[rows]
        if len(thresholds) > _MOST_COMPARED_EDGES:
            found += np.searchsorted(thresholds, values).astype(codes.dtype)
        else:
            for threshold in thresholds:
                found += (values > threshold).view(np.uint8)
        if line.is_float:
            found[np.isnan(values)] = bins.size - 1
    if line.missing is not None:
        codes[line.missing] = bins.size - 1
    return codes


def level_codes(factors: Factors, levels: Levels) -> Codes:
    code_of = {value: code for code, value in enumerate(levels.values)}
    lookup = [*(code_of.get(value, levels.size - 2) for value in factors.values), levels.size - 1]
    codes: Codes = np.array(lookup, np.min_scalar_type(levels.size))[factors.codes]
    return codes


def _joined(columns: Sequence[Codes], sizes: Sequence[int], rows: slice) -> Codes:
    """One code for each combination of the columns' codes."""
    joined = columns[0][rows].astype(np.min_scalar_type(math.prod(sizes)))
    for codes, size in zip(columns[1:], sizes[1:], strict=True):
        joined *= joined.dtype.type(size)
        joined += codes[rows]
    return joined


def _dense(columns: Sequence[Codes], sizes: Sequence[int], weights: Weights) -> NDArray[np.int64]:
    cells = math.prod(sizes)
    parts = (
        np.bincount(_joined(columns, sizes, rows), None if weights is None else weights[rows], cells)
        for rows in row_chunks(len(columns[0]), max(2 * _CHUNK_ROWS, 4 * cells))
    )
    table = next(parts)
    for part in parts:
        table += part
    return table.astype(np.int64, copy=False)


def _sparse(columns: Sequence[Codes], sizes: Sequence[int], weights: Weights) -> PairCounts:
    joined = _joined(columns, sizes, slice(None))
    if weights is None:
        cells, counts = np.unique(joined, return_counts=True)
    else:
        cells, cell_of_row = np.unique(joined, return_inverse=True)
        counts = np.bincount(cell_of_row, weights)
    return PairCounts(cells.astype(np.int64), counts.astype(np.int64))


def _occupied(table: NDArray[np.int64]) -> PairCounts:
    cells = table.nonzero()[0]
    return PairCounts(cells, table[cells])


def _partners(codings: Iterable[Coding], n_rows: int) -> dict[Coding, tuple[Coding, ...]]:
    """Columns two by two, where the table of two such couples is still small beside the row count."""
    largest = math.sqrt(min(n_rows / 3, _MOST_DENSE_CELLS))
    waiting = deque(sorted(codings, key=lambda coding: coding.size))
    groups: dict[Coding, tuple[Coding, ...]] = {}
    while waiting:
        group: tuple[Coding, ...] = (waiting.pop(),)
        if waiting and group[0].size * waiting[0].size <= largest:
            group = (*group, waiting.popleft())
        groups.update(dict.fromkeys(group, group))
    return groups


def count_coded_pairs(
    pairs: Sequence[tuple[Coding, Coding]], codes: Mapping[Coding, Codes], weights: Weights
) -> Iterator[list[tuple[int, PairCounts]]]:
    """One pass over two couples of columns counts their four pairs at once."""
    n_rows = len(next(iter(codes.values())))
    most_dense_cells = min(_MOST_DENSE_CELLS, max(4096, 8 * n_rows))
    groups = _partners(codes, n_rows)
    passes: dict[frozenset[tuple[Coding, ...]], list[int]] = defaultdict(list)
    for index, (x, y) in enumerate(pairs):
        passes[frozenset((groups[x], groups[y]))].append(index)

    def count_alone(index: int) -> tuple[int, PairCounts]:
        x, y = pairs[index]
        columns, sizes = (codes[x], codes[y]), (x.size, y.size)
        if x.size * y.size > most_dense_cells:
            return index, _sparse(columns, sizes, weights)
        return index, _occupied(_dense(columns, sizes, weights))

    def count(indices: list[int]) -> list[tuple[int, PairCounts]]:
        if len(indices) == 1:
            return [count_alone(indices[0])]
        axes = list(dict.fromkeys(coding for index in indices for coding in pairs[index]))
        sizes = [coding.size for coding in axes]
        if math.prod(sizes) > most_dense_cells or any(
            pairs[index][0] is pairs[index][1] for index in indices
        ):
            return [count_alone(index) for index in indices]
        table = _dense([codes[coding] for coding in axes], sizes, weights).reshape(sizes)
        every_axis = list(range(len(axes)))
        return [
            (index, _occupied(np.einsum(table, every_axis, [axes.index(c) for c in pairs[index]]).ravel()))
            for index in indices
        ]

    return spread(count, passes.values(), n_rows)
