"""From the codes of columns to the counts of pairs."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.parallel import CHUNK_ROWS, row_chunks, spread
from phik_widgets.data.memory.tiles import count_tiles, tiles_of
from phik_widgets.data.source import CountBlock, PairCounts, PairList

Weights = NDArray[np.float64] | None
#: Pairs by their position in the caller's list.
Pairs = Mapping[int, tuple[Coding, Coding]]

_MOST_DENSE_CELLS = 500_000
#: Below this many rows, NumPy's cost for a call rivals that of the counting.
_SHORT_TABLE = 30_000
#: Up to this many, a product of indicators beats passes over couples of columns.
_MOST_TILED_ROWS = 150_000
_BATCH_CELLS = 2**16 - 1
_TALLY_ROWS = 1 << 18


def _joined(columns: Sequence[Codes], sizes: Sequence[int], rows: slice) -> Codes:
    """One code for each combination of the columns' codes."""
    joined = columns[0][rows].astype(np.min_scalar_type(math.prod(sizes)))
    for codes, size in zip(columns[1:], sizes[1:], strict=True):
        joined *= joined.dtype.type(size)
        joined += codes[rows]
    return joined


@cache
def _ones() -> NDArray[np.int32]:
    return np.ones(_TALLY_ROWS, np.int32)


def _dense(columns: Sequence[Codes], sizes: Sequence[int], weights: Weights) -> NDArray[np.int64]:
    """A sparse matrix adds up its repeated entries twice as fast as `bincount`, and without the GIL."""
    shape = math.prod(sizes[:-1]), sizes[-1]
    table = np.zeros(shape, np.int64)
    for rows in row_chunks(len(columns[0]), _TALLY_ROWS):
        down = columns[0][rows] if len(columns) == 2 else _joined(columns[:-1], sizes[:-1], rows)
        places = down.astype(np.int32), columns[-1][rows].astype(np.int32)
        records = _ones()[: len(down)] if weights is None else weights[rows]
        table += coo_array((records, places), shape).toarray().astype(np.int64, copy=False)
    return table.ravel()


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


def _two_way_margins(table: NDArray[np.int64], wanted: Sequence[tuple[int, int]]) -> Iterator[PairCounts]:
    every_axis = list(range(table.ndim))
    without: dict[int, NDArray[np.int64]] = {}
    for axes in wanted:
        # Summing over an outer axis first is the fast direction, and two pairs can share the result.
        outer = next((axis for axis in every_axis if axis not in axes), None)
        if outer is not None and outer not in without:
            without[outer] = table.sum(axis=outer, keepdims=True)
        yield _occupied(np.einsum(table if outer is None else without[outer], every_axis, list(axes)).ravel())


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


def _by_couples(
    pairs: Pairs, codes: Mapping[Coding, Codes], weights: Weights, n_rows: int
) -> Iterator[CountBlock]:
    """Count pairs four at a time. One pass over two couples of columns counts their four pairs at once."""
    most_dense_cells = min(_MOST_DENSE_CELLS, 8 * n_rows)
    groups = _partners(codes, n_rows)
    passes: dict[frozenset[tuple[Coding, ...]], list[int]] = defaultdict(list)
    for index, (x, y) in pairs.items():
        passes[frozenset((groups[x], groups[y]))].append(index)
    # The two columns of a couple meet in every pass of that couple, so they need none of their own.
    for couples, indices in list(passes.items()):
        for couple in couples if len(couples) == 2 and len(indices) > 1 else ():
            indices += passes.pop(frozenset([couple]), ())

    @cache
    def joined(couple: tuple[Coding, ...]) -> Codes:
        return _joined([codes[coding] for coding in couple], [coding.size for coding in couple], slice(None))

    def count_alone(index: int) -> tuple[int, PairCounts]:
        x, y = pairs[index]
        columns, sizes = (codes[x], codes[y]), (x.size, y.size)
        if x.size * y.size > most_dense_cells:
            return index, _sparse(columns, sizes, weights)
        return index, _occupied(_dense(columns, sizes, weights))

    def count(indices: list[int]) -> CountBlock:
        if len(indices) == 1:
            return CountBlock.of([count_alone(indices[0])])
        axes = list(dict.fromkeys(coding for index in indices for coding in pairs[index]))
        sizes = [coding.size for coding in axes]
        if math.prod(sizes) > most_dense_cells or any(
            pairs[index][0] is pairs[index][1] for index in indices
        ):
            return CountBlock.of(map(count_alone, indices))
        couples = list(dict.fromkeys(groups[coding] for coding in axes))
        if len(axes) == 4:
            axes = [coding for couple in couples for coding in couple]
            table = _dense(
                [joined(couple) for couple in couples], [x.size * y.size for x, y in couples], weights
            )
        else:
            table = _dense([codes[coding] for coding in axes], sizes, weights)
        table = table.reshape([coding.size for coding in axes])
        wanted = [(axes.index(pairs[index][0]), axes.index(pairs[index][1])) for index in indices]
        return CountBlock.of(zip(indices, _two_way_margins(table, wanted), strict=True))

    return spread(count, passes.values(), n_rows)


def _in_batches(
    pairs: Pairs, codes: Mapping[Coding, Codes], weights: Weights, n_rows: int
) -> Iterator[CountBlock]:
    """Count pairs in batches. One pass counts the small tables of many pairs, laid end to end."""
    place = {coding: row for row, coding in enumerate(codes)}
    stacked = np.array(list(codes.values()), np.uint16)
    described = np.array([(index, place[x], place[y], x.size, y.size) for index, (x, y) in pairs.items()])
    most_pairs = max(1, 3 * CHUNK_ROWS // n_rows)
    cuts, cells = [0], 0
    for position, size in enumerate((described[:, 3] * described[:, 4]).tolist()):
        if cells + size > _BATCH_CELLS or position - cuts[-1] == most_pairs:
            cuts.append(position)
            cells = 0
        cells += size

    def count(batch: NDArray[np.int64]) -> CountBlock:
        indices, x, y, heights, widths = batch.T
        starts = np.concatenate([[0], np.cumsum(heights * widths)])
        joined = stacked[x]
        joined *= widths.astype(np.uint16)[:, None]
        joined += stacked[y]
        joined += starts[:-1].astype(np.uint16)[:, None]
        repeated = None if weights is None else np.tile(weights, len(batch))
        cells, counts = _occupied(np.bincount(joined.ravel(), repeated).astype(np.int64, copy=False))
        bounds = np.searchsorted(cells, starts)
        cells -= np.repeat(starts[:-1], np.diff(bounds))
        return CountBlock(indices, np.diff(bounds), cells, counts)

    return spread(count, np.split(described, cuts[1:]), n_rows * len(pairs) // len(cuts))


def count_coded_pairs(
    pairs: Sequence[tuple[Coding, Coding]], codes: Mapping[Coding, Codes], weights: Weights
) -> Iterator[CountBlock]:
    n_rows = len(next(iter(codes.values())))
    is_left = np.ones(len(pairs), bool)
    if weights is None and 0 < n_rows <= _MOST_TILED_ROWS:
        listed = PairList.of(pairs)
        described = listed.first, listed.second, np.array([coding.size for coding in listed.codings])
        for block in count_tiles(tiles_of(*described), *described, [codes[c] for c in listed.codings]):
            is_left[block.positions] = False
            yield block
    most_batched_cells = _BATCH_CELLS // 4 if n_rows < _SHORT_TABLE else 0
    small: dict[int, tuple[Coding, Coding]] = {}
    others: dict[int, tuple[Coding, Coding]] = {}
    for index in np.flatnonzero(is_left).tolist():
        x, y = pairs[index]
        (small if x.size * y.size <= most_batched_cells else others)[index] = x, y
    if small:
        yield from _in_batches(small, codes, weights, n_rows)
    yield from _by_couples(others, codes, weights, n_rows)
