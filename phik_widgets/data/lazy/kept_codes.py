"""Counting the pairs of a stream. Its codes are kept, so that a column's new bins read only that column."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.lazy import merging
from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.groups import count_within
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.values import Line
from phik_widgets.data.source import Checkpoint, CountBlock, codings_of

#: The most that is kept of a frame: as values if those fit, and otherwise as codes.
KEPT_BYTES = 512 * 2**20
#: Codes that will not be kept are counted and dropped whenever there are this many rows or bytes of them.
_PASSING_ROWS, _PASSING_BYTES = 1 << 21, 64 * 2**20


class _Batch(NamedTuple):
    codes: dict[Coding, Codes]
    weights: Weights
    lines: dict[Hashable, Line]


class _Checksum(NamedTuple):
    """Of a column's values in their order, however they were cut into batches."""

    values: int = 0
    missing: int = 0

    def after(self, line: Line) -> _Checksum:
        missing = np.zeros(len(line.stored), bool) if line.missing is None else line.missing
        stored: Any = np.ascontiguousarray(line.stored)
        return _Checksum(
            zlib.crc32(stored, self.values),
            self.missing if line.is_float else zlib.crc32(missing.data, self.missing),
        )


@dataclass
class _Coded:
    """The codes of a run of rows, all in the order of one scan."""

    codes: dict[Coding, Codes]
    weights: Weights
    checksums: dict[Hashable, _Checksum]

    @property
    def n_bytes(self) -> int:
        return _n_bytes(self.codes.values(), self.weights)


Scan = Callable[
    [Iterable[Hashable], Callable[[MemorySource], _Batch], Sequence[Coding]],
    AbstractContextManager[Iterator[_Batch]],
]


def _n_bytes(codes: Iterable[NDArray[Any]], weights: Weights) -> int:
    return sum(each.nbytes for each in codes) + (0 if weights is None else weights.nbytes)


def _joined(batches: list[_Batch], codings: Sequence[Coding], checksums: dict[Hashable, _Checksum]) -> _Coded:
    """Empties the batches as it goes, so that the codes are not held twice."""
    codes = {coding: np.concatenate([batch.codes.pop(coding) for batch in batches]) for coding in codings}
    weights = [batch.weights for batch in batches if batch.weights is not None]
    batches.clear()
    return _Coded(codes, np.concatenate(weights) if weights else None, checksums)


def _read(
    scan: Scan, codings: Sequence[Coding], checkpoint: Checkpoint, overflow: Callable[[_Coded], None] | None
) -> _Coded | None:
    """All the codes, with checksums; or, given `overflow`, none, because they went to it run by run."""
    summed = [] if overflow else list({each.column: None for each in codings if isinstance(each, Bins)})

    def code(rows: MemorySource) -> _Batch:
        codes = {coding: rows.coded(coding) for coding in codings}
        return _Batch(codes, rows.weights, {column: rows.line(column) for column in summed})

    checksums = dict.fromkeys(summed, _Checksum())
    waiting: list[_Batch] = []
    size = n_rows = 0
    with scan([coding.column for coding in codings], code, codings) as batches:
        for batch in batches:
            checkpoint()
            checksums = {column: checksums[column].after(batch.lines.pop(column)) for column in summed}
            waiting.append(batch)
            size += _n_bytes(batch.codes.values(), batch.weights)
            n_rows += len(batch.codes[codings[0]])
            if overflow and (size > _PASSING_BYTES or n_rows >= _PASSING_ROWS):
                overflow(_joined(waiting, codings, {}))
                size = n_rows = 0
    if overflow and waiting:
        overflow(_joined(waiting, codings, {}))
    return _joined(waiting, codings, checksums) if waiting else None


class StreamCounter:
    def __init__(self, weighted: bool) -> None:
        self._weight_bytes = np.dtype(np.float64).itemsize if weighted else 0
        self._kept: _Coded | None = None
        #: A join or an aggregation may give its rows in another order each time.
        self._order_holds = True

    def _from_kept(self, scan: Scan, codings: Sequence[Coding], checkpoint: Checkpoint) -> _Coded | None:
        """The kept codes, and new ones for the columns whose bins have changed.

        Codes from two scans belong together only if those columns gave the very same values in the very same
        order both times, which the checksums show.
        """
        kept = self._kept
        if kept is None:
            return None
        fresh = [coding for coding in codings if coding not in kept.codes]
        if not fresh:
            return kept
        if not self._order_holds or not all(
            isinstance(c, Bins) and c.column in kept.checksums for c in fresh
        ):
            return None
        read = _read(scan, fresh, checkpoint, None)
        if read is None or not read.checksums.items() <= kept.checksums.items():
            self._order_holds = False
            return None
        renewed = {coding.column for coding in fresh}
        still = {c: codes for c, codes in kept.codes.items() if c in codings or c.column not in renewed}
        return _Coded(still | read.codes, kept.weights, kept.checksums)

    def count(
        self,
        scan: Scan,
        n_rows: int | None,
        pairs: Sequence[tuple[Coding, Coding]],
        checkpoint: Checkpoint,
        within: Coding | None,
    ) -> Iterator[CountBlock]:
        if not len(pairs):
            return
        codings = codings_of(pairs, within)
        firsts, cells = merging.first_cells(pairs, within), merging.NO_CELLS

        def blocks(coded: _Coded) -> Iterator[CountBlock]:
            codes = {coding: coded.codes[coding] for coding in codings}
            for block in count_within(pairs, within, codes, coded.weights):
                checkpoint()
                yield block

        def add(run: _Coded) -> None:
            nonlocal cells
            cells = merging.merge_cells([cells, merging.cells_of(blocks(run), firsts)])

        width = sum(np.min_scalar_type(coding.size).itemsize for coding in codings) + self._weight_bytes
        fits = n_rows is not None and n_rows * width <= KEPT_BYTES
        # A lone pair is a side calculation, such as a histogram, and must not displace the matrix's codes.
        keeps = fits and (len(pairs) > 1 or self._kept is None)
        coded = self._from_kept(scan, codings, checkpoint) if keeps or self._has(codings) else None
        if coded is None:
            if keeps:
                self._kept = None
            coded = _read(scan, codings, checkpoint, None if keeps else add)
        if coded is None:
            yield from merging.blocks_of(cells, firsts)
            return
        if keeps:
            self._kept = coded if coded.n_bytes <= KEPT_BYTES else None
        yield from blocks(coded)

    def _has(self, codings: Sequence[Coding]) -> bool:
        return self._kept is not None and self._kept.codes.keys() >= set(codings)
