"""Counting the pairs of a stream. Its codes are kept, so that a column's new bins read only that column."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from phik_widgets.data.cancelling import cancellable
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
#: Codes that will not be kept are counted and dropped in runs of at most about this many rows or bytes.
_PASSING_ROWS, _PASSING_BYTES = 1 << 21, 64 * 2**20

Scan = Callable[[list[Hashable], Callable[[MemorySource], Any], Sequence[Coding]], Generator[Any, None, None]]


class _Coded(NamedTuple):
    """The codes of a run of rows, all in the order of one scan."""

    codes: dict[Coding, Codes]
    weights: Weights
    #: Of each binned column's values in their order, and of where they are missing.
    checksums: dict[Hashable, tuple[int, int]]


def _extended(checksum: tuple[int, int], line: Line) -> tuple[int, int]:
    """Extend the kept codes. The result does not depend on where the batches are cut."""
    values, present = checksum
    return zlib.crc32(np.ascontiguousarray(line.stored).data, values), zlib.crc32(line.finite().data, present)


def _runs(scan: Scan, codings: Sequence[Coding], most_rows: int | None) -> Generator[_Coded, None, None]:
    """One scan. Without `most_rows` it gives a single run, which has checksums."""
    checksums = {each.column: (0, 0) for each in codings if isinstance(each, Bins) and most_rows is None}
    summed = list(checksums)
    waiting: list[_Coded] = []

    def code(rows: MemorySource) -> tuple[_Coded, list[Line]]:
        codes = {coding: rows.coded(coding) for coding in codings}
        return _Coded(codes, rows.weights, {}), [rows.line(column) for column in summed]

    def joined() -> _Coded:
        """The batches' codes in one piece.

        Empties the batches as it goes, so that the codes are not held twice.
        """
        codes = {coding: np.concatenate([each.codes.pop(coding) for each in waiting]) for coding in codings}
        weights = [each.weights for each in waiting if each.weights is not None]
        waiting.clear()
        return _Coded(codes, np.concatenate(weights) if weights else None, checksums)

    with closing(scan([coding.column for coding in codings], code, codings)) as batches:
        for batch, lines in batches:
            for column, line in zip(summed, lines, strict=True):
                checksums[column] = _extended(checksums[column], line)
            waiting.append(batch)
            if most_rows and sum(len(each.codes[codings[0]]) for each in waiting) >= most_rows:
                yield joined()
    if waiting:
        yield joined()


class StreamCounter:
    def __init__(self, weighted: bool) -> None:
        self._weight_bytes = np.dtype(np.float64).itemsize if weighted else 0
        self._kept = _Coded({}, None, {})
        #: A join or an aggregation may give its rows in another order each time.
        self._order_holds = True

    def _width(self, codings: Iterable[Coding]) -> int:
        return sum(np.min_scalar_type(coding.size).itemsize for coding in codings) + self._weight_bytes

    def _renew(self, scan: Scan, codings: Sequence[Coding], n_rows: int) -> None:
        """Reads only the columns whose bins have changed, if it can, and otherwise all.

        Codes from two scans belong together only if those columns gave the very same values in the very same
        order both times, which the checksums show.
        """
        codes, weights, checksums = self._kept
        fresh = [coding for coding in codings if coding not in codes]
        renewed = {coding.column for coding in fresh}
        codes = {c: kept for c, kept in codes.items() if c in codings or c.column not in renewed}
        fits = n_rows * self._width([*codes, *fresh]) <= KEPT_BYTES
        if fits and self._order_holds and all(isinstance(c, Bins) and c.column in checksums for c in fresh):
            for read in _runs(scan, fresh, None):
                if read.checksums.items() <= checksums.items():
                    self._kept = _Coded(codes | read.codes, weights, checksums)
                    return
            self._order_holds = False
        self._kept, codes = _Coded({}, None, {}), {}
        self._kept = next(_runs(scan, codings, None), self._kept)

    def count(
        self,
        scan: Scan,
        n_rows: int | None,
        pairs: Sequence[tuple[Coding, Coding]],
        checkpoint: Checkpoint,
        within: Coding | None,
    ) -> Iterator[CountBlock]:
        codings = codings_of(pairs, within)

        def blocks(run: _Coded) -> Iterator[CountBlock]:
            for block in count_within(pairs, within, {c: run.codes[c] for c in codings}, run.weights):
                checkpoint()
                yield block

        def are_kept() -> bool:
            return self._kept.codes.keys() >= set(codings)

        with cancellable(checkpoint):
            # A lone pair is a side calculation, such as a histogram, which must not displace the kept codes.
            if n_rows and len(pairs) > 1 and n_rows * self._width(codings) <= KEPT_BYTES and not are_kept():
                self._renew(scan, codings, n_rows)
            if are_kept():
                return blocks(self._kept)
            firsts, cells = merging.first_cells(pairs, within), merging.NO_CELLS
            with closing(
                _runs(scan, codings, min(_PASSING_ROWS, _PASSING_BYTES // self._width(codings)))
            ) as runs:
                for run in runs:
                    cells = merging.merge_cells([cells, merging.cells_of(blocks(run), firsts)])
        return merging.blocks_of(cells, firsts)
