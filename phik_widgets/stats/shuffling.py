"""Random tables with every margin fixed, for any number of variables and of records."""

from __future__ import annotations

import numpy as np

from phik_widgets.stats.checks import Ints

#: SciPy's Patefield sampler first tabulates ln n! up to the number of records.
_PATEFIELD_RECORDS = 1_000_000
#: NumPy's hypergeometric sampler refuses larger urns.
_LARGEST_URN = 10**9 - 1


def _hypergeometric(marked: Ints, taken: Ints, urn: Ints, rng: np.random.Generator) -> Ints:
    small = urn <= _LARGEST_URN
    exact = rng.hypergeometric(marked * small, (urn - marked) * small, taken * small)
    if small.all():
        return exact
    # In so large an urn a binomial of the same mean and variance serves, once both shares are under half.
    few_marked, few_taken = np.minimum(marked, urn - marked), np.minimum(taken, urn - taken)
    p, q = few_marked / np.maximum(urn, 1), few_taken / np.maximum(urn, 1)
    mean = few_taken * p
    trials = np.minimum(np.ceil(mean / np.maximum(p + q - p * q, 1e-300)), np.minimum(few_marked, few_taken))
    count = rng.binomial(trials.astype(np.int64), mean / np.maximum(trials, 1))
    count = np.where(few_marked == marked, count, few_taken - count)
    return np.where(small, exact, np.where(few_taken == taken, count, marked - count))


def _take(cells: Ints, taken: Ints, rng: np.random.Generator) -> Ints:
    """How many of the records taken come from each cell. The last axis, a power of 2, is halved in turn."""
    lead, taken = cells.shape[:-1], taken[..., None]
    while (parts := taken.shape[-1]) < cells.shape[-1]:
        halves = cells.reshape(*lead, parts, 2, -1).sum(axis=-1)
        first = _hypergeometric(halves[..., 0], taken, halves.sum(axis=-1), rng)
        taken = np.stack([first, taken - first], axis=-1).reshape(*lead, -1)
    return taken


def _padded(counts: Ints) -> Ints:
    size = counts.shape[-1]
    return np.pad(counts, [(0, 0)] * (counts.ndim - 1) + [(0, (1 << (size - 1).bit_length()) - size)])


def _crossed(tables: Ints, margin: Ints, rng: np.random.Generator) -> Ints:
    """Shuffle one more variable against the cells of each flat table, halving its levels in turn."""
    blocks, totals = _padded(tables)[:, None], _padded(margin)
    while (parts := blocks.shape[1]) < len(totals):
        in_first_half = totals.reshape(parts, 2, -1)[:, 0].sum(axis=-1)
        first = _take(blocks, np.broadcast_to(in_first_half, blocks.shape[:2]), rng)
        blocks = np.stack([first, blocks - first], axis=2).reshape(len(tables), 2 * parts, -1)
    return blocks[:, : len(margin), : tables.shape[1]].reshape(len(tables), -1)


def shuffled_tables(margins: list[Ints], size: int, rng: np.random.Generator) -> Ints:
    """One flat table in each row, with the first variable's axis last."""
    if margins[0].sum() <= _PATEFIELD_RECORDS:
        from scipy.stats import random_table  # slow to import, and few tables need it

        drawn = random_table.rvs(margins[1], margins[0], size=size, method="patefield", random_state=rng)
        tables, further = np.asarray(drawn, dtype=np.int64).reshape(size, -1), margins[2:]
    else:
        tables, further = np.tile(margins[0], (size, 1)), margins[1:]
    for margin in further:
        tables = _crossed(tables, margin, rng)
    return tables
