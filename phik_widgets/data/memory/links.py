"""From the codes of a column to its `Links`: how its rows are tied by their weights, subjects and times."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from phik_widgets.data.memory.codes import Codes
from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.parallel import row_chunks
from phik_widgets.data.memory.timeline import Resolution, resolutions
from phik_widgets.data.source import DesignFacts
from phik_widgets.links import Floats, Ints, Links, Series

#: A table of subjects by codes is laid out in pieces of this many cells, which stay in the processor's cache.
_CELLS_AT_ONCE = 1 << 17
#: It stays sparse past this many cells a row.
_MOST_CELLS_A_ROW = 8
_MOST_PAIRS_A_ROW = 1.5


def _sums(codes: NDArray[np.int32], values: NDArray[Any], size: int) -> NDArray[Any]:
    """A sparse row adds up its repeated entries faster than `bincount`, and without the GIL."""
    ends = np.array([0, len(codes)], np.int32)
    return np.asarray(csr_array((values, codes, ends), (1, size)).toarray()[0])


class _Subjects:
    """The rows in the order of their subjects, which are numbered from 0."""

    def __init__(self, subjects: Ints, weights: Weights) -> None:
        sizes = np.bincount(subjects)
        self._starts = np.append(0, sizes.cumsum())
        self._order: Ints | None = None
        if (subjects[1:] < subjects[:-1]).any():
            # Compressing a sparse matrix is a counting sort.
            places = subjects.astype(np.int32), np.arange(len(subjects), dtype=np.int32)
            self._order = coo_array((np.ones(len(subjects), bool), places)).tocsr().indices.astype(np.int64)
        self._weights: NDArray[Any]
        if weights is not None:
            self._weights = weights if self._order is None else weights.take(self._order)
        else:
            # Short floats are twice as quick, and exact while the products of one piece stay below 2²⁴.
            is_short = _CELLS_AT_ONCE // 4 * sizes.max(initial=0) ** 2 <= 2**24
            self._weights = np.ones(len(subjects), np.float32 if is_short else np.float64)

    def products(self, codes: Codes, squares: Floats) -> Floats:
        size = len(squares)
        ordered = codes if self._order is None else codes.take(self._order)
        n_subjects, products = len(self._starts) - 1, np.zeros((size, size))
        is_sparse = n_subjects * size > _MOST_CELLS_A_ROW * len(codes)
        for some in row_chunks(n_subjects, _CELLS_AT_ONCE // (4 if is_sparse else min(max(size, 4), 64))):
            ends = self._starts[some.start : some.stop + 1]
            rows = slice(ends[0], ends[-1])
            entries = self._weights[rows], ordered[rows].astype(np.int32), (ends - ends[0]).astype(np.int32)
            table = csr_array(entries, (len(ends) - 1, size), copy=is_sparse)
            if is_sparse:
                table.sum_duplicates()
                products += (table.T @ table).toarray()
            else:
                dense = table.toarray()
                products += dense.T @ dense
        return products


class _SmallSubjects:
    """Where subjects have up to about four rows, listing their pairs is quicker than a table of subjects."""

    def __init__(self, subjects: Ints, weights: Weights) -> None:
        order = np.argsort(subjects, kind="stable")
        ordered, starts, pairs = subjects[order], np.arange(len(order)), [np.zeros((2, 0), np.int64)]
        while len(starts := starts[starts + len(pairs) < len(order)]):
            starts = starts[ordered[starts] == ordered[starts + len(pairs)]]
            pairs.append(order[np.array([starts, starts + len(pairs)])])
        self._pairs = np.concatenate(pairs, axis=1)
        self._weights = (
            np.ones(self._pairs.shape[1]) if weights is None else weights[self._pairs].prod(axis=0)
        )

    def products(self, codes: Codes, squares: Floats) -> Floats:
        down, across = codes.take(self._pairs).astype(np.int32)
        one_way = _sums(down * len(squares) + across, self._weights, len(squares) ** 2).reshape(
            len(squares), -1
        )
        return np.asarray(one_way + one_way.T + np.diag(squares))


class RowLayout:
    """The rows of a table by subject and by time, each numbered from 0, with −1 where it is missing."""

    def __init__(self, n_rows: int, weights: Weights, subjects: Ints | None, times: Ints | None) -> None:
        self._ones = np.ones(n_rows, np.int32)
        # As one complex number, a weight and its square are added up in one pass.
        self._powers = None if weights is None else weights + 1j * weights**2
        self._weights = self._ones if weights is None else weights
        self._subjects: _Subjects | _SmallSubjects | None = None
        self.facts = DesignFacts()
        if subjects is not None:
            n_subjects, alone = int(subjects.max(initial=-1)) + 1, np.flatnonzero(subjects < 0)
            subjects = subjects.copy()
            subjects[alone] = n_subjects + np.arange(len(alone))
            totals = np.bincount(subjects, weights).astype(np.float64)
            total, squares, cubes = (float(np.sum(totals**power)) for power in (1, 2, 3))
            self.facts = DesignFacts(n_subjects, len(alone), total=total, squares=squares, cubes=cubes)
            n_pairs = ((sizes := np.bincount(subjects)) @ (sizes - 1)) // 2
            self._subjects = (_SmallSubjects if n_pairs <= _MOST_PAIRS_A_ROW * n_rows else _Subjects)(
                subjects, weights
            )
        self._resolutions: list[Resolution] = []
        if times is not None:
            self.facts = self.facts._replace(
                n_times=int(times.max(initial=-1)) + 1, without_time=int((times < 0).sum())
            )
            self._resolutions = resolutions(times, subjects) if self.facts.n_times else []

    def _series(self, codes: Codes, size: int, resolution: Resolution) -> Series:
        rows, shape = resolution.rows, (resolution.n_steps, size)
        own = codes[rows].astype(np.int32)
        steps = coo_array((self._weights[rows], (resolution.steps, own)), shape)
        is_crowded = resolution.n_steps * size < len(own)
        table = (csr_array(steps.toarray()) if is_crowded else steps.tocsr()).astype(np.float64)
        squares = table.sum(axis=0) if self._powers is None else _sums(own, self._powers[rows], size).imag
        return Series(table, np.asarray(squares), resolution.multiples)

    def links(self, codes: Codes, size: int) -> Links:
        rows, powers = np.zeros(size, np.int64), np.zeros(size, complex)
        for some in row_chunks(len(codes)):
            wide = codes[some].astype(np.int32)
            rows += _sums(wide, self._ones[: len(wide)], size)
            if self._powers is not None:
                powers += _sums(wide, self._powers[some], size)
        weights, squares = (
            [rows.astype(np.float64)] * 2 if self._powers is None else (powers.real, powers.imag)
        )
        return Links(
            rows,
            weights,
            squares,
            self._subjects.products(codes, squares) if self._subjects else None,
            tuple(self._series(codes, size, resolution) for resolution in self._resolutions),
        )
