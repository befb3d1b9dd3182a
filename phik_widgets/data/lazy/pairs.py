"""The counts of any number of pairs, in one scan.

Every cell of every table gets its own number, so a single grouping counts them all. Columns with few codes
are first packed together: one table of two couples holds four pairs, for a quarter of the engine's work.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.query import CELL, RECORDS, Checkpoint, Cross, Query, Scan
from phik_widgets.data.lazy.terms import Code
from phik_widgets.data.source import PairCounts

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


def _best_tables(pairs: Pairs, codings: Sequence[Coding]) -> Tables:
    if sum(x.size * y.size for x, y in pairs) < _MOST_PACKED_CELLS:
        for pack_size in _PACK_SIZES:
            tables = _tables(pairs, codings, pack_size)
            if sum(_size(left + right) for left, right in tables) <= _MOST_PACKED_CELLS:
                return tables
    return _tables(pairs, codings, 1)


def _query(tables: Tables, terms: dict[Coding, Code]) -> tuple[Query, NDArray[np.int64]]:
    """The query, and the bounds of each table's cell numbers."""
    names = {coding: f"code{index}" for index, coding in enumerate(terms)}
    packs = {
        pack: index for index, pack in enumerate(dict.fromkeys(pack for both in tables for pack in both))
    }
    derived = {}
    for (first, *rest), index in packs.items():
        packed = nw.col(names[first])
        for coding in rest:
            packed = packed * coding.size + nw.col(names[coding])
        derived[f"pack{index}"] = packed
    left, right = np.array([(packs[a], packs[b]) for a, b in tables], np.int64).T
    sizes = np.array([_size(pack) for pack in packs], np.int64)
    bounds = np.concatenate([[0], np.cumsum(sizes[left] * sizes[right])])
    cross = Cross(list(derived), left, right, sizes[right], bounds[:-1], int(bounds[-1]))
    return Query({names[coding]: term for coding, term in terms.items()}, derived, cross, keys=[CELL]), bounds


def count_pairs(
    scan: Scan, pairs: Pairs, term_of: Callable[[Coding], Code], checkpoint: Checkpoint
) -> Iterator[tuple[int, PairCounts]]:
    codings = list(dict.fromkeys(coding for pair in pairs for coding in pair))
    tables = _best_tables(pairs, codings)
    query, bounds = _query(tables, {coding: term_of(coding) for coding in codings})
    groups = scan(query).sort(CELL)
    cells, records = (groups[name].to_numpy().astype(np.int64, copy=False) for name in (CELL, RECORDS))
    ends = np.searchsorted(cells, bounds)
    for table, ((left, right), positions) in enumerate(tables.items()):
        checkpoint()
        axes, own = left + right, slice(ends[table], ends[table + 1])
        codes = dict(
            zip(axes, np.unravel_index(cells[own] - bounds[table], [c.size for c in axes]), strict=True)
        )
        for position in positions:
            x, y = pairs[position]
            occupied, cell_of = np.unique(codes[x] * y.size + codes[y], return_inverse=True)
            yield position, PairCounts(occupied, np.bincount(cell_of, records[own]).astype(np.int64))
