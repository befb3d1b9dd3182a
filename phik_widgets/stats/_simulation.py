"""Draws of G from independent tables that have given margins, fixed or on average."""

from __future__ import annotations

import math
import zlib

import numpy as np
from scipy.special import xlogy
from scipy.stats import random_table

from phik_widgets.stats._checks import Checkpoint, Floats, Ints
from phik_widgets.stats._correlation import independent_table

#: The array elements in one batch, which bounds both memory and the wait between checkpoints.
_BATCH_ELEMENTS = 200_000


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
        by_record = self._n < self._cells
        batch = max(1, _BATCH_ELEMENTS // min(self._n, self._cells))
        draws = []
        for done in range(0, count, batch):
            self._checkpoint()
            size = min(batch, count - done)
            draws.append(self._from_records(size) if by_record else self._from_tables(size))
        constant = (len(self._margins) - 1) * self._n * math.log(self._n)
        constant -= sum(_sum_xlogx(margin[None]).item() for margin in self._margins[: self._n_fixed])
        return np.maximum(2 * (np.concatenate(draws) + constant), 0)

    def tolerance(self) -> float:
        """How far rounding can move a draw from an equal observed G."""
        return 1e-9 + 1e-14 * self._n * math.log(self._n)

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
            return _sum_xlogx(self._patefield(size))
        free = self._margins[self._n_fixed :]
        shares = independent_table([margin / self._n for margin in free]).ravel()
        totals = self._margins[0] if self._n_fixed else np.array([self._n])
        tables = self._rng.multinomial(totals, shares / shares.sum(), size=(size, len(totals)))
        joint = tables.sum(axis=1).reshape(size, *(len(margin) for margin in free))
        axes = range(1, joint.ndim)
        margins = (joint.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes)
        return _sum_xlogx(tables) - sum(_sum_xlogx(margin) for margin in margins)

    def _patefield(self, size: int) -> Ints:
        def crossed(rows: Ints, columns: Ints, count: int) -> Ints:
            tables = random_table.rvs(rows, columns, size=count, method="patefield", random_state=self._rng)
            return np.asarray(tables, dtype=np.int64).reshape(count, -1)

        tables = crossed(self._margins[0], self._margins[1], size)
        # Each further variable is shuffled against the cells of those before it.
        for margin in self._margins[2:]:
            wider = np.zeros((size, tables.shape[1] * len(margin)), np.int64)
            for target, table in zip(wider, tables, strict=True):
                cells = crossed(table[table > 0], margin, 1)[0]
                target[: len(cells)] = cells
            tables = wider
        return tables
