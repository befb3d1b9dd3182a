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


def _sums(codes: NDArray[np.int32], values: Floats, size: int) -> Floats:
    """A sparse row adds up its repeated entries faster than `bincount`, and without the GIL."""
    ends = np.array([0, len(codes)], np.int32)
    return np.asarray(csr_array((values, codes, ends), (1, size)).toarray()[0])


class RowLayout:
    """The rows of a table by subject and by time, each numbered from 0, with −1 where it is missing."""

    def __init__(self, n_rows: int, weights: Weights, subjects: Ints | None, times: Ints | None) -> None:
        self._is_weighted = weights is not None
        self._weights = np.ones(n_rows) if weights is None else weights
        self._squares = self._weights if weights is None else weights**2
        self._starts: NDArray[Any] | None = None
        self.facts = DesignFacts()
        if subjects is not None:
            n_subjects, alone = int(subjects.max(initial=-1)) + 1, np.flatnonzero(subjects < 0)
            self.facts = DesignFacts(n_subjects, len(alone))
            subjects = subjects.copy()
            subjects[alone] = n_subjects + np.arange(len(alone))
            self._sort_by(subjects, n_subjects + len(alone))
        self._resolutions: list[Resolution] = []
        if times is not None:
            self.facts = self.facts._replace(
                n_times=int(times.max(initial=-1)) + 1, without_time=int((times < 0).sum())
            )
            self._resolutions = resolutions(times, subjects) if self.facts.n_times else []

    def _sort_by(self, subjects: Ints, n_subjects: int) -> None:
        self._starts = np.append(0, np.bincount(subjects, minlength=n_subjects).cumsum())
        self._order: NDArray[Any] | slice = slice(None)
        if (subjects[1:] < subjects[:-1]).any():
            # Compressing a sparse matrix is a counting sort.
            places = subjects, np.arange(len(subjects))
            self._order = coo_array((np.ones(len(subjects), bool), places)).tocsr().indices
        self._sorted_weights = self._weights[self._order]

    def _subject_products(self, codes: Codes, size: int, starts: NDArray[Any]) -> Floats:
        ordered = codes if isinstance(self._order, slice) else codes.take(self._order)
        n_subjects, products = len(starts) - 1, np.zeros((size, size))
        is_sparse = n_subjects * size > _MOST_CELLS_A_ROW * len(codes)
        for some in row_chunks(n_subjects, _CELLS_AT_ONCE // (1 if is_sparse else min(size, 64))):
            ends = starts[some.start : some.stop + 1]
            rows = slice(ends[0], ends[-1])
            entries = (
                self._sorted_weights[rows],
                ordered[rows].astype(np.int32),
                (ends - ends[0]).astype(np.int32),
            )
            table = csr_array(entries, (len(ends) - 1, size), copy=is_sparse)
            if is_sparse:
                table.sum_duplicates()
                products += (table.T @ table).toarray()
            else:
                dense = table.toarray()
                products += dense.T @ dense
        return products

    def _series(self, codes: NDArray[np.int32], size: int, resolution: Resolution) -> Series:
        rows, shape = resolution.rows, (resolution.n_steps, size)
        own = codes[rows]
        steps = coo_array((self._weights[rows], (resolution.steps, own)), shape)
        is_crowded = resolution.n_steps * size < len(own)
        table = csr_array(steps.toarray()) if is_crowded else steps.tocsr()
        squares = _sums(own, self._squares[rows], size) if self._is_weighted else table.sum(axis=0)
        return Series(table, np.asarray(squares), resolution.multiples)

    def links(self, codes: Codes, size: int) -> Links:
        wide = codes.astype(np.int32)
        weights = _sums(wide, self._weights, size)
        return Links(
            np.bincount(wide, minlength=size) if self._is_weighted else weights.astype(np.int64),
            weights,
            _sums(wide, self._squares, size) if self._is_weighted else weights,
            None if self._starts is None else self._subject_products(codes, size, self._starts),
            tuple(self._series(wide, size, resolution) for resolution in self._resolutions),
        )
