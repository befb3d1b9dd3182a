"""The permutation test's p-value for two-way tables, by enumerating tables one cell at a time.

With both margins fixed, each cell is hypergeometric given the cells before it, and G is the sum of the
G's of the 2×2 tables that those cells complete. So a partial table that has reached the observed G is
in the tail, whatever follows. A small table is enumerated in full. In a larger one the partial tables
are thinned at random and the survivors reweighted, with a preference for those near the tail. That
keeps the relative error small at p-values that plain simulation would never reach.

Many tests advance a cell at a time together. Each has its own random stream, so its result does not
depend on the others.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from phik_widgets.stats.checks import Checkpoint, Floats, Ints
from phik_widgets.stats.runs import positions_in_runs, starts_of

#: The partial tables that are carried from one cell to the next, and the extensions tried for a cell.
_SURVIVORS, _EXTENSIONS = 128, 2048
#: Counts whose own G lies this far past the observed one add under a thousandth to p.
_G_MARGIN = 14.0
_LOOKUP_SIZE = 1 << 15
_TESTS_AT_ONCE = 256


class TailWanted(NamedTuple):
    """P(G ≥ g) among tables with these two margins. Thinning favours partial tables by exp(tilt G)."""

    margins: list[Ints]
    g: float
    tilt: float
    rng: np.random.Generator


def _computed_logs(counts: Ints) -> NDArray[np.complex128]:
    return np.asarray(xlogy(counts, counts) + 1j * gammaln(counts + 1), np.complex128)


@cache
def _lookup() -> NDArray[np.complex128]:
    return _computed_logs(np.arange(_LOOKUP_SIZE))


def _summed_logs(first: Ints, *others: Ints, n: int) -> tuple[Floats, Floats]:
    """Σ x ln x and Σ ln x! over the arguments. As the parts of a complex number they take one lookup."""
    logs: Callable[[Ints], NDArray[np.complex128]] = _lookup().take if n < _LOOKUP_SIZE else _computed_logs
    total = logs(first)
    for counts in others:
        total += logs(counts)
    return total.real, total.imag


class _Partials(NamedTuple):
    """The partial tables, test after test, with what is left to place in their columns, row and block."""

    test: Ints
    weight: Floats
    g: Floats
    columns_left: Ints
    row_left: Ints
    rest: Ints


class _Extensions(NamedTuple):
    """The counts that the next cell can take in each partial table, test after test."""

    sizes: Ints
    parent: Ints
    placed: Ints
    weight: Floats
    g: Floats


def _extensions(
    partials: _Partials, column: Ints, tests: Sequence[TailWanted], g: Floats, n: int
) -> _Extensions:
    row, rest, largest_g = partials.row_left, partials.rest, g[partials.test] + _G_MARGIN
    share = column / np.maximum(rest, 1)
    expected = row * share
    reach = np.sqrt(largest_g * (expected - expected * share)) + (largest_g / 6 + 1)
    outside_row, outside_column = rest - row, rest - column
    low = np.maximum(np.maximum(row - outside_column, 0), (expected - reach).astype(np.int64))
    high = np.minimum(np.minimum(row, column), (expected + reach).astype(np.int64))
    parents = np.bincount(partials.test, minlength=len(tests))
    starts, most = starts_of(parents), _EXTENSIONS // np.maximum(parents, 1)
    widest, stride = np.zeros_like(parents), np.ones_like(low)
    widest[parents > 0] = np.maximum.reduceat(high - low, starts[parents > 0]) + 1
    for test in np.flatnonzero(widest > most).tolist():
        # A wide distribution is smooth, so evenly spaced counts from a random start stand for all.
        own = slice(starts[test], starts[test] + parents[test])
        stride[own] = (high[own] - low[own]) // most[test] + 1
        low[own] += (stride[own] * tests[test].rng.random(parents[test])).astype(np.int64)

    widths = np.minimum(widest, most)
    lengths = np.repeat(parents, widths)
    parent = positions_in_runs(np.repeat(starts, widths), lengths)
    count = np.repeat(positions_in_runs(np.zeros_like(widths), widths), lengths)
    count = count * stride.take(parent) + low.take(parent)
    possible = np.flatnonzero(count <= high.take(parent))
    sizes = np.diff(np.searchsorted(possible, np.cumsum(widths * parents)), prepend=0)
    parent, count = parent.take(possible), count.take(possible)

    def cells(placed: Ints, in_row: Ints, in_column: Ints, outside: Ints) -> tuple[Floats, Floats]:
        return _summed_logs(placed, in_row - placed, in_column - placed, outside + placed, n=n)

    corner = outside_row - column
    xlogx, log_rarity = cells(count, row.take(parent), column.take(parent), corner.take(parent))
    _, at_likeliest = cells(np.clip(expected.astype(np.int64), low, high), row, column, corner)
    chance = np.exp(at_likeliest.take(parent) - log_rarity)
    chance *= (partials.weight / np.bincount(parent, chance, len(row))).take(parent)
    margins = _summed_logs(row, outside_row, column, outside_column, n=n)[0] - _summed_logs(rest, n=n)[0]
    return _Extensions(
        sizes, parent, count, chance, 2 * (xlogx - margins.take(parent)) + partials.g.take(parent)
    )


def _survivors(extensions: _Extensions, candidates: Ints, tests: Sequence[TailWanted]) -> tuple[Ints, Floats]:
    """A systematic sample of each test's candidates in order of G, and the weights that keep it unbiased."""
    sizes = np.diff(np.searchsorted(candidates, np.cumsum(extensions.sizes)), prepend=0)
    tests, sizes = [test for test, size in zip(tests, sizes.tolist(), strict=True) if size], sizes[sizes > 0]
    starts, is_crowded, g = starts_of(sizes), sizes > _SURVIVORS, extensions.g.take(candidates)
    offsets, tilts = np.full(len(tests), 0.5), np.zeros(len(tests))
    for index in np.flatnonzero(is_crowded).tolist():
        offsets[index], tilts[index] = tests[index].rng.random(), tests[index].tilt
    # Complex numbers sort by their real part first. Unlike a sort for each test, this frees the GIL.
    keys = np.arange(len(tests)).repeat(sizes) + 1j * (g * is_crowded.repeat(sizes))
    candidates = candidates.take(keys.argsort(kind="stable"))
    g, weight = extensions.g.take(candidates), extensions.weight.take(candidates)
    priority = weight * np.exp(tilts.repeat(sizes) * (g - g[starts + sizes - 1].repeat(sizes)))
    # A few likely tables can hold nearly all the priority. They take one place each and free the rest.
    bar = np.add.reduceat(priority, starts) / _SURVIVORS
    for _ in range(2):
        bar = np.add.reduceat(np.minimum(priority, bar.repeat(sizes)), starts) / _SURVIVORS
    bars = np.where(is_crowded, bar, 0).repeat(sizes)
    kept = np.divide(priority, bars, out=np.ones_like(bars), where=priority < bars)
    running = kept.cumsum()
    passed = (running + (offsets - (running - kept)[starts]).repeat(sizes)).astype(np.int64)
    is_chosen = np.diff(passed, prepend=0) > 0
    is_chosen[starts] = passed[starts] > 0
    chosen = np.flatnonzero(is_chosen)
    return candidates.take(chosen), weight.take(chosen) / kept.take(chosen)


def _padded(margins: Sequence[Ints]) -> tuple[Ints, Ints]:
    lengths = np.array([len(margin) for margin in margins])
    padded = np.zeros((len(margins), lengths.max()), np.int64)
    padded[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(margins)
    return padded, lengths


def _tails(tests: Sequence[TailWanted], checkpoint: Checkpoint) -> Floats:
    by_length = [sorted(test.margins, key=len) for test in tests]
    (columns, width), (rows, height) = (_padded(side) for side in zip(*by_length, strict=True))
    g, every, n = np.array([test.g for test in tests]), np.arange(len(tests)), rows.sum(axis=1)
    last_step, unplaced = (height - 1) * (width - 1) - 1, n[:, None] - rows.cumsum(axis=1) + rows
    partials = _Partials(every, np.ones(len(tests)), np.zeros(len(tests)), columns, rows[:, 0], n)
    tails = np.zeros(len(tests))
    for step in range(last_step.max() + 1):
        checkpoint()
        row_index, level = np.divmod(step, width - 1)
        column = partials.columns_left[np.arange(len(partials.test)), level[partials.test]]
        extensions = _extensions(partials, column, tests, g, int(n.max()))
        reached, present = extensions.g >= np.repeat(g, extensions.sizes), extensions.sizes > 0
        tails[present] += np.add.reduceat(extensions.weight * reached, starts_of(extensions.sizes)[present])
        goes_on = (extensions.weight > 0) & ~reached & np.repeat(step < last_step, extensions.sizes)
        if not goes_on.any():
            break
        chosen, weight = _survivors(extensions, np.flatnonzero(goes_on), tests)
        parent, placed = extensions.parent.take(chosen), extensions.placed.take(chosen)
        test, columns_left = partials.test.take(parent), partials.columns_left.take(parent, axis=0)
        row_left, rest = partials.row_left.take(parent) - placed, (partials.rest - column).take(parent)
        columns_left[np.arange(len(test)), level.take(test)] -= placed
        # The last cell of a row takes what is left of it, and the next row begins.
        ended = np.flatnonzero((level == width - 2).take(test))
        next_row = test[ended], row_index[test[ended]] + 1
        columns_left[ended, width[test[ended]] - 1] -= row_left[ended]
        row_left[ended], rest[ended] = rows[next_row], unplaced[next_row]
        partials = _Partials(test, weight, extensions.g.take(chosen), columns_left, row_left, rest)
    return tails


def enumerated_tails(tests: Sequence[TailWanted], checkpoint: Checkpoint) -> Floats:
    steps = [(len(first) - 1) * (len(second) - 1) for first, second in (test.margins for test in tests)]
    order, tails = np.argsort(steps), np.empty(len(tests))
    for start in range(0, len(tests), _TESTS_AT_ONCE):
        alike = order[start : start + _TESTS_AT_ONCE]
        tails[alike] = _tails([tests[index] for index in alike], checkpoint)
    return tails
