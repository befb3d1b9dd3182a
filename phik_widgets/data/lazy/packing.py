"""How Spark counts any number of pairs in one scan.

Every cell of every table gets its own number, so a single grouping counts them all. Columns with few codes
are first packed together: one table of two couples holds four pairs, for a quarter of the engine's work.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Coding
from phik_widgets.data.source import CountBlock, PairCounts, codings_of

Pairs = Sequence[tuple[Coding, Coding]]
Pack = tuple[Coding, ...]
#: For each table of two packs, the positions of the pairs that it holds.
Tables = dict[tuple[Pack, Pack], list[int]]

#: Packing stops paying once the engine's hash table outgrows the processor's cache.
_MOST_PACKED_CELLS = 400_000
_PACK_SIZES = (256, 128, 64, 32)


def _size(pack: Pack) -> int:
    return math.prod(coding.size for coding in pack)


def _tables(pairs: Pairs, codings: Sequence[Coding], pack_size: int) -> Tables:
    packs: list[Pack] = []
    for coding in sorted(codings, key=lambda coding: coding.size):
        if packs and _size(packs[-1]) * coding.size <= pack_size:
            packs[-1] = (*packs[-1], coding)
        else:
            packs.append((coding,))
    number = {coding: index for index, pack in enumerate(packs) for coding in pack}
    numbered = [sorted((number[x], number[y])) for x, y in pairs]
    # A pair within one pack can be read from any table that has the pack.
    host = {index: (left, right) for left, right in numbered if left != right for index in (left, right)}
    tables = defaultdict(list)
    for position, (left, right) in enumerate(numbered):
        if left == right:
            left, right = host.get(left, (left, left))
        tables[packs[left], packs[right]].append(position)
    return tables


def _best_tables(pairs: Pairs, n_groups: int) -> Tables:
    codings, most = codings_of(pairs, None), _MOST_PACKED_CELLS // n_groups
    if sum(x.size * y.size for x, y in pairs) < most:
        for pack_size in _PACK_SIZES:
            tables = _tables(pairs, codings, pack_size)
            if sum(_size(left + right) for left, right in tables) <= most:
                return tables
    return _tables(pairs, codings, 1)


class Packing:
    """In table t, a row is in the cell `first[t] + (group × left's size + left) × right's size + right`."""

    def __init__(self, pairs: Pairs, n_groups: int) -> None:
        self._pairs, self._n_groups = pairs, n_groups
        self._tables = _best_tables(pairs, n_groups)
        self.packs = list(dict.fromkeys(pack for both in self._tables for pack in both))
        index = {pack: index for index, pack in enumerate(self.packs)}
        #: For each table: its two packs, the size of the second, and the number of cells in one group.
        self.left, self.right = np.array([(index[a], index[b]) for a, b in self._tables], np.int64).T
        sizes = np.array([_size(pack) for pack in self.packs], np.int64)
        self.width, self.area = sizes[self.right], sizes[self.left] * sizes[self.right]
        self.first = np.append(0, np.cumsum(self.area * n_groups))

    def blocks(self, cells: NDArray[np.int64], records: NDArray[np.int64]) -> Iterator[CountBlock]:
        """The counts of the pairs, from those of the cells in rising order."""
        ends = np.searchsorted(cells, self.first)
        for table, ((left, right), positions) in enumerate(self._tables.items()):
            axes, own = left + right, slice(ends[table], ends[table + 1])
            shape = [self._n_groups, *(coding.size for coding in axes)]
            group, *along = np.unravel_index(cells[own] - self.first[table], shape)
            codes, counted = dict(zip(axes, along, strict=True)), []
            for position in positions:
                x, y = self._pairs[position]
                occupied, cell_of = np.unique(
                    (group * x.size + codes[x]) * y.size + codes[y], return_inverse=True
                )
                counted.append(
                    (position, PairCounts(occupied, np.bincount(cell_of, records[own]).astype(np.int64)))
                )
            yield CountBlock.of(counted)
