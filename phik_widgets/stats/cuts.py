"""Where to cut an ordered variable so that few bins keep its relation with another.

A table here has a row for each fine bin, in rising order, and a column for each level of the other
variable. A cut at i falls between rows i − 1 and i.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri, xlogy

from phik_widgets.stats.checks import Floats
from phik_widgets.stats.groups import batch_of_tables
from phik_widgets.stats.moments import mean_g

SMALLEST_SHARE, FEWEST_ROWS = 0.02, 20
#: The most that the chance of a cut between unrelated variables may be.
_FALSE_ALARMS = 0.02
#: Cuts at neighbouring places are so alike that many count as about this many independent tries.
_DISTINCT_PLACES = 40
#: A cut may give up this much log-likelihood to be rounder, or this share of what all the cuts gain.
_ROUNDING_LOSS, _ROUNDING_SHARE = 2.0, 0.002
#: Under this many standard deviations, a fine table's G is too noisy to take a share of.
_CLEAR_EXCESS = 3.0


def _log_likelihoods(counts: Floats) -> Floats:
    """The log-likelihood of each row's counts, under that row's own shares."""
    sizes = counts.sum(axis=-1)
    return np.asarray(xlogy(counts, counts).sum(axis=-1) - xlogy(sizes, sizes))


def _bin_scores(table: Floats) -> Floats:
    """At [stop, start], the log-likelihood of those rows as one bin, or −∞ if they are too few."""
    below = np.concatenate([np.zeros((1, table.shape[1])), table.cumsum(axis=0)])
    sizes = below.sum(axis=1)
    stop, start = np.nonzero(sizes[:, None] - sizes >= max(FEWEST_ROWS, SMALLEST_SHARE * sizes[-1]))
    scores = np.full((len(below),) * 2, -np.inf)
    size = sizes[stop] - sizes[start]
    total = -size * np.log(size)
    for level in below.T:
        count = level[stop] - level[start]
        total += count * np.log(np.maximum(count, 1e-300))
    scores[stop, start] = total
    return scores


def _chance_gain(n_fine: int, n_levels: int) -> float:
    """What the best cut of unrelated variables seldom gains, by Bonferroni's bound."""
    return float(chdtri(n_levels - 1, _FALSE_ALARMS / min(n_fine - 1, _DISTINCT_PLACES))) / 2


def _best_bounds(scores: Floats) -> list[int]:
    """The ends of the bins whose scores have the greatest sum, by dynamic programming."""
    best, starts = np.zeros(len(scores)), [0]
    for stop in range(1, len(scores)):
        totals = best[:stop] + scores[stop, :stop]
        starts.append(int(totals.argmax()))
        best[stop] = totals[starts[-1]]
    bounds = [len(scores) - 1]
    while bounds[-1]:
        bounds.append(starts[bounds[-1]])
    return bounds[::-1]


def _rounded(losses: Floats, allowed: float, roundness: Sequence[float]) -> int:
    """The roundest place near the likelihood's peak or in its middle half, which moves less by chance."""
    mass = np.exp(-losses / allowed).cumsum()
    first, middle, last = mass.searchsorted(mass[-1] * np.array([0.25, 0.5, 0.75])).tolist()
    near = [cut for cut in range(first, last + 1) if losses[cut] <= allowed]
    return max(
        [*near, *np.flatnonzero(losses <= allowed / 4).tolist()],
        key=lambda cut: (roundness[cut - 1], -abs(cut - middle)),
    )


def best_cuts(table: Floats, roundness: Sequence[float], design_effect: float = 1.0) -> list[int]:
    """The cuts of greatest penalised likelihood, each then moved to the roundest place that changes little.

    No row of the table may be empty. `roundness[i - 1]` ranks the cut at i.
    """
    table = table[:, table.any(axis=0)]
    if min(table.shape) < 2 or table.sum() < 2 * FEWEST_ROWS:
        return []
    scores = _bin_scores(table) / design_effect
    # A bin pays for each of its free shares, and for the choice of its place.
    penalty = table.shape[1] - 1 + math.log(len(table))
    bounds = _best_bounds(scores - penalty)
    gain = scores[bounds[1:], bounds[:-1]].sum() - scores[-1, 0]
    # With few fine bins the penalty alone would cut noise 7% of the time.
    if gain - penalty * max(0, len(bounds) - 3) < _chance_gain(*table.shape):
        return []
    allowed = max(_ROUNDING_LOSS, _ROUNDING_SHARE * gain)
    for index in range(1, len(bounds) - 1):
        both_bins = scores[:, bounds[index - 1]] + scores[bounds[index + 1]]
        bounds[index] = _rounded(both_bins.max() - both_bins, allowed, roundness)
    return bounds[1:-1]


def excess_g(table: Floats, design_effect: float = 1.0) -> float:
    """G less what chance gives a table of this shape, which estimates 2n times the mutual information."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 0.0
    g = 2 * (_log_likelihoods(table).sum() - _log_likelihoods(table.sum(axis=0)))
    batch = batch_of_tables(np.rint(table))
    return float(g / design_effect - mean_g(batch.rows, batch.columns, "hypergeometric")[0])


def is_clear(excess: float, shape: tuple[int, ...]) -> bool:
    """Whether a table's `excess_g` stands well out of its own noise."""
    return excess > _CLEAR_EXCESS * math.sqrt(2 * max(1, (shape[0] - 1) * (shape[1] - 1)))
