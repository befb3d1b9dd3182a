"""How Spark counts any number of pairs in one scan.

Every cell of every table gets its own number, so a single grouping counts them all. Columns with few codes
are first packed together: one table of two couples holds four pairs, for a quarter of the engine's work.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Coding
from phik_widgets.data.lazy.spark_sql import array, named, numbers
from phik_widgets.data.source import CountBlock, PairCounts, codings_of

Pairs = Sequence[tuple[Coding, Coding]]
Pack = tuple[Coding, ...]
#: For each table of two packs, the positions of the pairs that it holds.
Tables = dict[tuple[Pack, Pack], list[int]]

#: Packing stops paying once the engine's hash table outgrows the processor's cache.
_MOST_PACKED_CELLS = 400_000
_PACK_SIZES = (256, 128, 64, 32)
#: Up to here each table has its own expression, which is fastest. Beyond, one expression looks them up.
_MOST_SPELLED_TABLES = 64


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
    """How many tables share one numbering of cells.

    In table t, a row is in the cell `first[t] + (group × left's size + left) × right's size + right`.
    """

    def __init__(self, pairs: Pairs, within: Coding | None) -> None:
        self._pairs, self._within, self._n_groups = pairs, within, 1 if within is None else within.size
        self._tables = _best_tables(pairs, self._n_groups)
        self._first = np.cumsum([0, *(self._n_groups * _size(left + right) for left, right in self._tables)])

    def cells(self, rows: Any, codes: Mapping[Coding, str]) -> Any:
        """Each of Spark's rows once for each table, with its `cell`. `codes` names the columns of codes."""
        whole = "INT" if self._first[-1] < 2**31 else "BIGINT"
        index = {pack: at for at, pack in enumerate(dict.fromkeys(chain.from_iterable(self._tables)))}
        packs = {"part": "0" if self._within is None else f"CAST({codes[self._within]} AS {whole})"}
        for (first, *rest), at in index.items():
            packs[f"pack{at}"] = f"CAST({codes[first]} AS {whole})"
            for coding in rest:
                packs[f"pack{at}"] = f"({packs[f'pack{at}']} * {coding.size} + {codes[coding]})"
        rows = rows.selectExpr(*named(packs), "weight")
        layout = [
            {"first": first, "area": _size(a + b), "left": index[a], "width": _size(b), "right": index[b]}
            for first, (a, b) in zip(self._first.tolist(), self._tables, strict=False)
        ]
        if len(layout) <= _MOST_SPELLED_TABLES:
            cell = "{first} + part * {area} + pack{left} * {width} + pack{right}"
            return rows.selectExpr(f"explode({array(map(cell.format_map, layout))}) AS cell", "weight")
        rows = rows.selectExpr(f"{array(f'pack{at}' for at in index.values())} AS packs", "part", "weight")
        rows = rows.selectExpr(f"explode({numbers(range(len(layout)), 'INT')}) AS tabled", "*")
        looked_up = {
            name: f"get({numbers((each[name] for each in layout), sql_type)}, tabled)"
            for name, sql_type in (dict.fromkeys(layout[0], whole) | {"left": "INT", "right": "INT"}).items()
        }
        group = "0" if self._within is None else "part * {area}"
        cell = f"{{first}} + {group} + get(packs, {{left}}) * {{width}} + get(packs, {{right}}) AS cell"
        return rows.selectExpr(cell.format_map(looked_up), "weight")

    def blocks(self, cells: NDArray[np.int64], records: NDArray[np.int64]) -> Iterator[CountBlock]:
        """The counts of the pairs, from those of the cells in rising order."""
        ends = np.searchsorted(cells, self._first)
        for table, ((left, right), positions) in enumerate(self._tables.items()):
            axes, own = left + right, slice(ends[table], ends[table + 1])
            shape = [self._n_groups, *(coding.size for coding in axes)]
            group, *along = np.unravel_index(cells[own] - self._first[table], shape)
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
