"""Matched φ: the ρ of the normal that, cut at a table's own margins, is expected to give the table's G."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from phik_widgets.errors import DataError
from phik_widgets.stats.batch import Margin, TableBatch, sum_by
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, as_table, keep_going
from phik_widgets.stats.matched_curve import NormalTables, stretches
from phik_widgets.stats.matched_order import ordered_margins
from phik_widgets.stats.moments import conditional_moments

#: The chance that each end of the interval leaves out.
_TAIL = 0.025
_MOST_SKEW = 6.0
#: Results are rounded, so that the order in which cells were added up leaves no trace.
_DECIMALS = 9


class MatchedPhi(NamedTuple):
    """Matched φ and its 95% interval, each from 0 to 1. All are NaN when a variable takes one value.

    Attributes
    ----------
    value : float
        The estimate.
    low, high : float
        The ends of the interval. Rank by `low`, which a few records cannot lift.

    Examples
    --------
    >>> value, low, high = matched_phi([[30, 10], [10, 30]])
    >>> low < value < high
    True
    """

    value: float
    low: float
    high: float


class MatchedBatch(NamedTuple):
    """The fields of `MatchedPhi` with an entry for each table, or for each set of tables."""

    value: Floats
    low: Floats
    high: Floats
    #: The interval cannot be trusted: the table is too sparse, or the value rests on an empty cell.
    unreliable: Bools


class _Evidence(NamedTuple):
    """What is known of G. Each field adds over independent tables."""

    #: G less its mean for independent variables, and its variance there.
    excess: Floats
    variance: Floats
    log_probability: Floats
    tables: Floats
    #: Tables in which one variable determines the other, and in which each does.
    determined: Floats
    one_to_one: Floats
    #: Tables with so few occupied cells that the margins fix the counts in them.
    rigid: Floats


@cache
def _quantile_table() -> tuple[Floats, Floats, Floats]:
    """Skewnesses, and the lower and upper quantile of the standardised gamma distribution of each."""
    skew = np.linspace(0, _MOST_SKEW, 241)
    shape = 4 / skew[1:] ** 2
    lower, upper = (
        np.append(ndtri(chance), (gammaincinv(shape, chance) - shape) / np.sqrt(shape))
        for chance in (_TAIL, 1 - _TAIL)
    )
    return skew, lower, upper


def _quantiles(mean: Floats, variance_gain: Floats, null_variance: Floats) -> tuple[Floats, Floats]:
    """The central range of G − μ, from three moments. The third is that of a noncentral χ²."""
    variance = np.maximum(null_variance + variance_gain, 1e-12)
    deviation = np.sqrt(variance)
    skew = (4 * variance + 2 * np.maximum(variance_gain, 0)) / (variance * deviation)
    skews, lower, upper = _quantile_table()
    return mean + deviation * np.interp(skew, skews, lower), mean + deviation * np.interp(skew, skews, upper)


def _distinct(rows: Margin, columns: Margin, tables: Ints) -> tuple[list[Floats], list[Floats], Ints]:
    """The different pairs of margins among these tables, and which of them each table has."""
    sides = [
        [margin.total[start : start + size] for start, size in bounds]
        for margin in (rows, columns)
        for bounds in [zip(margin.starts[tables].tolist(), margin.sizes[tables].tolist(), strict=True)]
    ]
    seen: dict[tuple[bytes, bytes], int] = {}
    which = np.array(
        [seen.setdefault((a.tobytes(), b.tobytes()), len(seen)) for a, b in zip(*sides, strict=True)]
    )
    first = np.unique(which, return_index=True)[1].tolist()
    return [sides[0][table] for table in first], [sides[1][table] for table in first], which


def _margin(totals: list[Floats]) -> Margin:
    table = np.repeat(np.arange(len(totals)), [len(total) for total in totals])
    return Margin(table, np.concatenate(totals), len(totals))


def _solve(
    normals: NormalTables, which: Ints, owner: Ints, evidence: _Evidence, checkpoint: Checkpoint
) -> Floats:
    """The least ρ at which the mean, the upper and the lower quantile of G reach the observed G."""
    excess = evidence.excess
    # A G below its null mean is no evidence for a ρ below 0, so the interval does not shrink further.
    goal = np.array([excess, excess, np.maximum(excess, 0)])
    zero = np.zeros_like(excess)
    lower, upper = _quantiles(zero, zero, evidence.variance)
    last, last_z = np.array([zero, upper, lower]), 0.0
    z = np.where(last >= goal, 0, np.inf)
    for stretch in stretches():
        open_ = np.isinf(z).any(axis=0) & (evidence.tables > 0)
        members = np.flatnonzero(open_[owner])
        if not len(members):
            break
        needed, place = np.unique(which[members], return_inverse=True)
        sets, starts = np.unique(owner[members], return_index=True)
        mean, variance = (gain[place] for gain in normals.advance(stretch, needed, checkpoint))
        if len(sets) < len(members):
            mean, variance = np.add.reduceat(mean, starts), np.add.reduceat(variance, starts)
        lower, upper = _quantiles(mean, variance, evidence.variance[sets, None])
        curves = np.concatenate([last[:, sets, None], [mean, upper, lower]], axis=2)
        grid = np.append(last_z, stretch.grid)
        reached = curves >= goal[:, sets, None]
        end, row = np.nonzero(reached.any(axis=2) & np.isinf(z[:, sets]))
        step = reached.argmax(axis=2)[end, row]
        before, after = curves[end, row, step - 1], curves[end, row, step]
        share = (goal[end, sets[row]] - before) / (after - before)
        z[end, sets[row]] = np.sqrt((1 - share) * grid[step - 1] ** 2 + share * grid[step] ** 2)
        last[:, sets], last_z = curves[..., -1], grid[-1]
    return np.tanh(z)


def matched_phi_within(
    batch: TableBatch, owner: Ints, n_sets: int, checkpoint: Checkpoint = keep_going
) -> MatchedBatch:
    """One matched φ for each set of tables, such as one pair's tables in the levels of a third column.

    `owner` gives each table's set, from 0 to `n_sets` − 1. Tables in which a variable takes one value
    add nothing, and a set of only such tables gives NaN.
    """
    tables = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
    if not len(tables):
        return MatchedBatch(*np.full((3, n_sets), np.nan), np.zeros(n_sets, bool))
    tables = tables[np.argsort(owner[tables], kind="stable")]
    owner = owner[tables]
    long, short = ordered_margins(batch, checkpoint)
    rows, columns, which = _distinct(long, short, tables)
    mean, variance = conditional_moments(_margin(rows), _margin(columns))
    occupied = np.bincount(batch.cell_table, minlength=len(batch.n))[tables]
    height, width = long.sizes[tables], short.sizes[tables]
    of_tables = _Evidence(
        excess=batch.g()[tables] - mean[which],
        variance=variance[which],
        log_probability=batch.log_probability()[tables],
        tables=np.ones(len(tables)),
        determined=1.0 * (occupied == height),
        one_to_one=1.0 * (occupied == width),
        rigid=1.0 * (occupied < height + width),
    )
    evidence = _Evidence(*(sum_by(owner, field, n_sets) for field in of_tables))
    value, low, high = _solve(NormalTables(rows, columns, variance), which, owner, evidence, checkpoint)

    # Where every table with these margins has the same G, as with an identifier, there is nothing to go on.
    blind = evidence.variance < 1e-9
    determined = evidence.determined == evidence.tables
    value[blind], high[blind] = 0, 1
    value[(evidence.one_to_one == evidence.tables) | (determined & (value > 0))] = 1
    # A smooth curve can understate the tail of a G that takes few values, but the table's own chance cannot.
    low[blind | (evidence.log_probability > np.log(_TAIL))] = 0
    low, high = np.minimum(low, value), np.maximum(high, value)
    unreliable = (evidence.rigid == evidence.tables) & ~determined & (value > 0) | blind
    ends = np.where(evidence.tables > 0, np.round([value, low, high], _DECIMALS), np.nan)
    return MatchedBatch(ends[0], ends[1], ends[2], unreliable & (evidence.tables > 0))


def matched_phi_of_batch(batch: TableBatch, checkpoint: Checkpoint = keep_going) -> MatchedBatch:
    """Matched φ of each table; NaN where a variable takes one value."""
    return matched_phi_within(batch, np.arange(len(batch.n)), len(batch.n), checkpoint)


def matched_phi(table: ArrayLike) -> MatchedPhi:
    """Matched φ of a two-way count table, with its 95% interval.

    It is the correlation ρ of the bivariate normal that, cut at the table's own margins, is expected to
    give the table's G. Unlike φK it means the same on every table shape. It is this package's extension
    of the idea of φK, and is not in the paper.

    Parameters
    ----------
    table : array_like
        Whole-number counts, with a row for each level of one variable and a column for each of the
        other. Empty levels, the order of levels and transposition play no part.

    Returns
    -------
    MatchedPhi
        `value`, from 0 for independence to 1 for a one-to-one table, and the interval's ends `low` and
        `high`. All are NaN when a variable takes only one value.

    Examples
    --------
    Survival by class on the Titanic:

    >>> [round(end, 2) for end in matched_phi([[123, 158, 528], [200, 119, 181]])]
    [0.44, 0.37, 0.51]
    """
    observed = as_table(table, whole=True)
    if observed.ndim != 2:
        raise DataError(
            f"Matched φ needs a two-way table; this one has shape {observed.shape}. Sum over the other axes."
        )
    found = matched_phi_of_batch(TableBatch.of(observed))
    return MatchedPhi(found.value.item(), found.low.item(), found.high.item())
