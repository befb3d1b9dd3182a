"""The design effects of a pair within the groups of a third column."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.design import Design, Side
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.design import PairDesign, effects_of


def _by_code(tables: Floats, x: Axis, y: Axis) -> Floats:
    full = np.zeros((len(tables), x.coding.size, y.coding.size))
    full[:, x.codes[:, None], y.codes] = tables
    return full


def designs_in_groups(design: Design, by: Axis, x: Axis, y: Axis, tables: Floats) -> list[PairDesign]:
    """The design of each group's table by itself. `tables` are laid out by group, row and column."""
    return [
        design.pair(x.side, y.side, table.sum(), by.coding, code)
        for code, table in zip(by.codes.tolist(), tables, strict=True)
    ]


class GroupEffects(NamedTuple):
    """The design effects of some pairs, with the axes (pair, group). None is for independent rows."""

    #: For a trend: overall, pooled over the groups, and then in each.
    of_trends: Floats
    #: The mean effect of each pair's overall table.
    mean: Floats
    #: Of each group's table by itself.
    own: DesignEffects | None = None
    #: For differences between the groups, in which the part that they share cancels.
    differing: DesignEffects | None = None
    #: For sums over the groups, which share subjects or lie next to each other in time.
    summed: DesignEffects | None = None
    overall: DesignEffects | None = None
    #: `summed`, with `overall` as a last group.
    both: DesignEffects | None = None


def _unshared(groups: Sequence[PairDesign], pooled: PairDesign, sizes: Floats) -> float:
    """The share of what tied rows add to the groups' effects that is left in their differences.

    A subject with rows in several groups moves their tables alike. The groups' effects add up to that of
    their sum, which is the pooled one, and those of their differences.
    """
    own = np.array([group.of_ties() for group in groups])
    if_apart = own.sum() - np.average(own, weights=sizes)
    return float(np.clip((own.sum() - pooled.of_ties()) / if_apart, 0, 1)) if if_apart > 0 else 1.0


def _of_pair(design: Design, by: Axis, x: Axis, y: Axis, tables: Floats) -> tuple[Floats, ...]:
    """The `of_trends` of one pair, and the fields of its `own`, `differing`, `summed` and `overall`."""
    tables = _by_code(tables, x, y)
    groups = designs_in_groups(design, by, x, y, tables)
    own = effects_of([pair.of_table(table) for pair, table in zip(groups, tables, strict=True)])

    total, in_every_code = tables.sum(), np.zeros((by.coding.size, *tables.shape[1:]))
    in_every_code[by.codes] = tables
    down, across = (Side(axis.coding, np.outer(by.side.kept, axis.side.kept)) for axis in (x, y))
    within, whole = design.pair(down, across, total, by.coding), design.pair(x.side, y.side, total)
    pooled = effects_of([within.of_table(in_every_code)])
    overall = effects_of([whole.of_table(tables.sum(axis=0))])

    # What the pooled effect has beyond the groups' own is their covariance. It bounds that of their Gs.
    sizes = tables.sum(axis=(1, 2)) + 1e-9
    typical = np.average(own.mean, weights=sizes)
    shared = max(pooled.mean.item() / typical, 1)
    along_axis = np.full_like(own.mean, (pooled.mean * pooled.along_axis).item() / typical)
    summed = own._replace(spread=own.spread * shared, skew=own.skew * shared, along_axis=along_axis)
    of_trends = np.array([pair.of_ranks() for pair in (whole, within, *groups)])
    if not all(axis.ordered or len(axis.codes) == 2 for axis in (x, y)):
        of_trends = np.concatenate([each.mean * each.along_axis for each in (overall, pooled, own)])
    share = _unshared(groups, within, sizes)
    differing = [
        pair.with_ties_scaled(share).of_table(table) for pair, table in zip(groups, tables, strict=True)
    ]
    return of_trends, *map(np.array, (own, effects_of(differing), summed, overall))


def group_effects(
    design: Design, by: Axis, pairs: Sequence[tuple[Axis, Axis]], tables: Iterable[Floats]
) -> GroupEffects:
    """The design effects of studied pairs, whose `tables` are laid out by group, row and column."""
    if design.is_independent:  # There may be thousands of pairs.
        return GroupEffects(np.ones((len(pairs), len(by.codes) + 2)), np.ones(len(pairs)))
    found = [_of_pair(design, by, *pair, table) for pair, table in zip(pairs, tables, strict=True)]
    of_trends, *fields = zip(*found, strict=True)
    own, differing, summed, overall = (DesignEffects(*np.stack(each, axis=1)) for each in fields)
    both = DesignEffects(*np.concatenate([summed, overall], axis=2))
    return GroupEffects(np.array(of_trends), overall.mean[:, 0], own, differing, summed, overall, both)
