"""Matched φ: the ρ of the normal that, cut at a table's own margins, is expected to give the table's G."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phik_widgets.errors import DataError
from phik_widgets.limits import MAX_RECORDS
from phik_widgets.stats.batch import TableBatch
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, as_table, keep_going, margins_of
from phik_widgets.stats.matched_curve import NormalTables, stretches
from phik_widgets.stats.matched_evidence import TAIL, Evidence
from phik_widgets.stats.matched_order import ordered_margins, representatives

#: A table is too sparse when more than this share of its records are alone in their cells.
_MOST_LONE = 0.5
#: Empty cells can leave G as high as the margins allow, which only ρ = 1 is expected to give. The value stops
#: this far short of that G, where the last cell to empty is still occupied half of the time.
_EMPTY_CELL = 2 * np.log(2)
#: Empty cells are no reason for doubt when the whole interval is above this.
_SURELY_STRONG = 0.98
_NO_VARIANCE = 1e-9
#: Results are rounded, so that the order in which cells were added up leaves no trace.
_DECIMALS = 9


class MatchedPhi(NamedTuple):
    """Matched φ and its 95% interval, each from 0 to 1. All are NaN when a variable takes one value.

    Attributes
    ----------
    value : float
        The estimate.
    low, high : float
        The ends of the interval. Rank by `low`, which allows for how few records there are.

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


class _Curves(NamedTuple):
    """The mean and the central range of G's excess, with a row for each set and a column for each z."""

    z: Floats
    mean: Floats
    lower: Floats
    upper: Floats

    def first_rho(self, curve: Floats, goal: Floats) -> Floats:
        """The least ρ at which each row of one of the curves reaches its goal, or 1 if it never does."""
        reached = curve >= goal[:, None]
        step = reached.argmax(axis=1)
        rho = np.where(reached[:, 0], 0.0, 1.0)
        row, step = np.flatnonzero(step), step[step > 0]
        before, after = curve[row, step - 1], curve[row, step]
        share = (goal[row] - before) / (after - before)
        rho[row] = np.tanh(np.sqrt((1 - share) * self.z[step - 1] ** 2 + share * self.z[step] ** 2))
        return rho


def _curves(
    normals: NormalTables, which: Ints, owner: Ints, evidence: Evidence, checkpoint: Checkpoint
) -> _Curves:
    """Each set's curves, up to the stretch in which its interval ends and −∞ from there.

    `which` and `owner` give each table's normal and its set, with the sets in ascending order.
    """
    zero = np.zeros((len(evidence.n), 1))
    grids, parts = [np.zeros(1)], [np.array([zero, *evidence.central_range(np.zeros(1), zero, zero)])]
    members = np.arange(len(owner))
    for stretch in stretches():
        needed, place = np.unique(which[members], return_inverse=True)
        sets, starts = np.unique(owner[members], return_index=True)
        mean = normals.advance(stretch, needed, checkpoint)[place]
        linear = normals.linear_variance[which[members], None]
        if len(sets) < len(members):
            mean, linear = np.add.reduceat(mean, starts), np.add.reduceat(linear, starts)
        lower, upper = evidence.select(sets).central_range(stretch.grid, mean, linear)
        grids.append(stretch.grid)
        parts.append(np.full((3, len(zero), len(stretch.grid)), -np.inf))
        parts[-1][:, sets] = mean, lower, upper
        unfinished = lower.max(axis=1) < np.maximum(evidence.excess[sets], 0)
        members = members[np.repeat(unfinished, np.diff(starts, append=len(members)))]
        if not len(members):
            break
    return _Curves(np.concatenate(grids), *np.concatenate(parts, axis=2))


def _faded(evidence: Evidence) -> Floats:
    """The excess, shrunk where chance could give it.

    ρ rises as the root of the excess, so on a table of many cells a few records would move a value near 0
    a long way. Below about half the degrees of freedom, and three deviations, it rises in proportion.
    """
    limit = np.minimum(evidence.variance / 4, 3 * np.sqrt(evidence.variance))
    share: Floats = np.clip(evidence.excess / np.maximum(limit, _NO_VARIANCE), 0, 1)
    return share * evidence.excess


def matched_phi_within(
    batch: TableBatch, owner: Ints, n_sets: int, checkpoint: Checkpoint = keep_going
) -> MatchedBatch:
    """One matched φ for each set of tables, such as one pair's tables in the levels of a third column.

    `owner` gives each table's set, from 0 to `n_sets` − 1. Tables in which a variable takes one value
    add nothing, and a set of only such tables gives NaN.
    """
    tables = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
    if not len(tables):
        nothing = np.full((3, n_sets), np.nan)
        return MatchedBatch(nothing[0], nothing[1], nothing[2], np.zeros(n_sets, bool))
    divisor, batch = batch.divisor(), batch.effective()
    of_tables = Evidence.of(batch, tables, divisor)
    evidence = of_tables.select(tables).added(owner[tables], n_sets)
    tables = tables[np.argsort(owner[tables], kind="stable")]
    rows, columns = ordered_margins(batch, of_tables.excess, checkpoint)
    distinct, which = np.unique(representatives(rows, columns, tables), return_inverse=True)
    normals = NormalTables(rows.select(distinct), columns.select(distinct))
    curves = _curves(normals, which, owner[tables], evidence, checkpoint)
    value = curves.first_rho(curves.mean, np.minimum(_faded(evidence), curves.mean.max(axis=1) - _EMPTY_CELL))
    low = curves.first_rho(curves.upper, evidence.excess)
    # A G below its null mean is chance, and no reason for the interval to shrink towards nothing.
    high = curves.first_rho(curves.lower, np.maximum(evidence.excess, 0))

    # Where every table with these margins has the same G, as with an identifier, there is nothing to go on.
    blind = evidence.variance < _NO_VARIANCE
    value[blind], high[blind] = 0, 1
    # A smooth curve can understate the tail of a G that takes few values. The table's own chance cannot.
    low[blind | (evidence.log_probability > np.log(TAIL))] = 0
    perfect = (evidence.not_one_to_one == 0) | ((evidence.undetermined == 0) & (low > 0))
    value[perfect] = 1
    low, high = np.minimum(low, value), np.maximum(high, value)

    sparse = blind | (evidence.lone_records > _MOST_LONE * evidence.n)
    on_empty_cell = (evidence.with_cycle == 0) & ~perfect & (value > 0) & (low < _SURELY_STRONG)
    known = evidence.n > 0
    value, low, high = np.where(known, np.round([value, low, high], _DECIMALS), np.nan)
    return MatchedBatch(value, low, high, known & (sparse | on_empty_cell))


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
        Counts of records, with a row for each level of one variable and a column for each of the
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
    observed = as_table(table, whole=False)
    if observed.ndim != 2:
        raise DataError(
            f"Matched φ needs a two-way table; this one has shape {observed.shape}. Sum over the other axes."
        )
    if min(margin[margin > 0].min() for margin in margins_of(observed)) < 1:
        raise DataError("table has a level with less than one record. Pass counts of records, not shares.")
    if observed.sum() > MAX_RECORDS:
        raise DataError(
            f"table holds {observed.sum():.3g} records, and matched φ takes at most {MAX_RECORDS:.0e}. "
            "Divide the counts by a common factor."
        )
    found = matched_phi_of_batch(TableBatch.of(observed))
    return MatchedPhi(found.value.item(), found.low.item(), found.high.item())
