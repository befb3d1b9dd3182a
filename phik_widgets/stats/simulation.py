"""Draws of G from independent tables that have given margins, fixed or on average."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import xlogy

from phik_widgets.stats.checks import Checkpoint, Floats, Ints
from phik_widgets.stats.correlation import independent_table
from phik_widgets.stats.enumeration import TailWanted, enumerated_tails
from phik_widgets.stats.shuffling import shuffled_tables

#: The array elements in one batch, which bounds both memory and the wait between checkpoints.
_BATCH_ELEMENTS = 200_000
#: A call into NumPy for each draw costs about as much as this many elements.
_CALL_ELEMENTS = 400
#: Enumeration takes a step for each cell, and its error grows where the cells outnumber the records.
#: Up to the first size it is always used, up to the second it is quicker than simulation, and up to the
#: third it takes over when simulation finds too few hits.
_TINY_TABLE, _SMALL_TABLE, _LARGE_TABLE = 20, 500, 10_500
_DRAWS_BEFORE_ENUMERATION, _FEWEST_HITS = 8000, 50
#: A simulated tail stops at this many hits, which fix Z to about 0.05.
_ENOUGH_HITS = 200
_FIRST_DRAWS = 500
MOST_DRAWS = 32_000


def _sum_xlogx(counts: Ints) -> Floats:
    flat = counts.reshape(len(counts), -1)
    return np.asarray(xlogy(flat, flat).sum(axis=1), dtype=np.float64)


def _sum_xlogx_of_codes(codes: Ints) -> Floats:
    """Σ O ln O over the distinct codes in each row."""
    ordered = np.sort(codes, axis=1)
    starts = np.flatnonzero(np.diff(ordered, axis=1, prepend=-1))
    runs = np.diff(starts, append=ordered.size)
    return np.bincount(starts // codes.shape[1], runs * np.log(runs), len(codes)).astype(np.float64)


class NullSampler:
    """Its stream depends on the seed and the margins only: not on the order of the axes or the levels."""

    def __init__(self, margins: list[Floats], sampling: str, seed: int, checkpoint: Checkpoint) -> None:
        last = len(margins) - 1
        fixed = {"multinomial": [], "rows": [0], "columns": [last]}.get(sampling, list(range(last + 1)))
        axes = sorted(
            (axis not in fixed, sorted(margin.astype(np.int64).tolist()))
            for axis, margin in enumerate(margins)
        )
        self._margins = [np.array(totals, dtype=np.int64) for _, totals in axes]
        self._n_fixed = len(fixed)
        self._n = int(margins[0].sum())
        self._cells = math.prod(len(margin) for margin in margins)
        fingerprint = zlib.crc32(np.concatenate(self._margins).astype("<i8").tobytes())
        self._rng = np.random.default_rng([seed, fingerprint])
        self._checkpoint = checkpoint

    def draw(self, count: int) -> Floats:
        source, elements = self._cheapest_source()
        batch = max(1, _BATCH_ELEMENTS // elements)
        draws = []
        for done in range(0, count, batch):
            self._checkpoint()
            draws.append(source(min(batch, count - done)))
        constant = (len(self._margins) - 1) * self._n * math.log(self._n)
        constant -= sum(_sum_xlogx(margin[None]).item() for margin in self._margins[: self._n_fixed])
        return np.maximum(2 * (np.concatenate(draws) + constant), 0)

    def tolerance(self) -> float:
        """How far rounding can move a draw from an equal observed G."""
        return 1e-9 + 4e-15 * self._n * math.log(self._n)

    def permutation_tail(self, g: float, tilt: float, most_draws: int) -> float | TailWanted:
        """P(G ≥ g) with every margin fixed if it is simulated, and otherwise what to enumerate."""
        g -= self.tolerance()
        enumerable = len(self._margins) == 2 and self._cells <= min(max(self._n, _TINY_TABLE), _LARGE_TABLE)
        if not enumerable:
            return self._simulated_tail(g, most_draws)
        if self._cells > _SMALL_TABLE:
            p = self._simulated_tail(g, _DRAWS_BEFORE_ENUMERATION)
            if p * _DRAWS_BEFORE_ENUMERATION >= _FEWEST_HITS:
                return p
        return TailWanted(self._margins, g, tilt, self._rng)

    def _simulated_tail(self, g: float, most_draws: int) -> float:
        hits = drawn = 0
        while hits < _ENOUGH_HITS and drawn < most_draws:
            size = min(max(_FIRST_DRAWS, drawn // 2), most_draws - drawn)
            hits += int(np.count_nonzero(self.draw(size) >= g))
            drawn += size
        return hits / drawn

    def _cheapest_source(self) -> tuple[Callable[[int], Floats], int]:
        """A function that draws Σ O ln O, less that of the free margins, and its array elements a draw."""
        minor = self._n - max(int(margin[-1]) for margin in self._margins)
        if len(self._margins) == self._n_fixed == 2 and 4 * minor + _CALL_ELEMENTS < min(
            self._n, self._cells
        ):
            return self._from_minor_records, minor + max(map(len, self._margins))
        return (self._from_records, self._n) if self._n < self._cells else (self._from_tables, self._cells)

    def _from_minor_records(self, size: int) -> Floats:
        """Place only the records outside the fullest level, which then gets whatever is left."""
        columns, rows = sorted(self._margins, key=lambda margin: int(margin[-1]))
        row = np.repeat(np.arange(len(rows) - 1), rows[:-1])
        records = np.array([self._rng.choice(self._n, len(row), replace=False) for _ in range(size)])
        column = columns.cumsum().searchsorted(records, side="right")
        taken = np.bincount(
            (column + len(columns) * np.arange(size)[:, None]).ravel(), None, size * len(columns)
        )
        return _sum_xlogx_of_codes(row * len(columns) + column) + _sum_xlogx(
            columns - taken.reshape(size, -1)
        )

    def _from_records(self, size: int) -> Floats:
        cell, free_margins = np.zeros((size, self._n), np.int64), np.zeros(size)
        for axis, margin in enumerate(self._margins):
            labels = np.repeat(np.arange(len(margin)), margin)
            if axis >= self._n_fixed:
                labels = labels[self._rng.integers(self._n, size=cell.shape)]
                free_margins += _sum_xlogx_of_codes(labels)
            elif axis > 0:
                labels = self._rng.permuted(np.broadcast_to(labels, cell.shape), axis=1)
            cell = cell * len(margin) + labels
        return _sum_xlogx_of_codes(cell) - free_margins

    def _from_tables(self, size: int) -> Floats:
        if self._n_fixed == len(self._margins):
            return _sum_xlogx(shuffled_tables(self._margins, size, self._rng))
        free = self._margins[self._n_fixed :]
        shares = independent_table([margin / self._n for margin in free]).ravel()
        totals = self._margins[0] if self._n_fixed else np.array([self._n])
        tables = self._rng.multinomial(totals, shares / shares.sum(), size=(size, len(totals)))
        joint = tables.sum(axis=1).reshape(size, *(len(margin) for margin in free))
        axes = range(1, joint.ndim)
        margins = (joint.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes)
        return _sum_xlogx(tables) - sum(_sum_xlogx(margin) for margin in margins)


def permutation_ps(tails: Sequence[float | TailWanted], checkpoint: Checkpoint) -> Floats:
    """Finishes each `permutation_tail`. A p is 0 where simulation never gets that far."""
    enumerated = iter(enumerated_tails([tail for tail in tails if isinstance(tail, TailWanted)], checkpoint))
    return np.array(
        [next(enumerated) if isinstance(tail, TailWanted) else tail for tail in tails], np.float64
    )
