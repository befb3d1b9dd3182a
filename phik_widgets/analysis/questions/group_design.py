"""The design effects of a pair within the groups of a third column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.design import Design
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Bools, Floats
from phik_widgets.stats.design import PairDesign, effects_of


def _is_on(axis: Axis) -> Bools:
    return axis.places >= 0


def _by_code(tables: Floats, x: Axis, y: Axis) -> Floats:
    full = np.zeros((len(tables), x.coding.size, y.coding.size))
    full[:, x.codes[:, None], y.codes] = tables
    return full


class GroupDesign(NamedTuple):
    #: Of each group's table by itself.
    groups: list[PairDesign]
    own: DesignEffects
    #: For sums over the groups, which share subjects or lie next to each other in time.
    summed: DesignEffects
    overall: DesignEffects
    #: For a trend: overall, pooled over the groups, and then in each.
    of_trends: Floats

    @classmethod
    def of(cls, design: Design, by: Axis, x: Axis, y: Axis, tables: Floats) -> GroupDesign:
        """Of studied codings, whose `tables` are laid out by group, row and column."""
        tables = _by_code(tables, x, y)
        groups = [
            design.pair((design.side(a.coding, _is_on(a), by.coding, code) for a in (x, y)), table.sum())
            for code, table in zip(by.codes.tolist(), tables, strict=True)
        ]
        own = effects_of([pair.of_table(table) for pair, table in zip(groups, tables, strict=True)])

        total, in_every_code = tables.sum(), np.zeros((by.coding.size, *tables.shape[1:]))
        in_every_code[by.codes] = tables
        sides = (design.side(a.coding, np.outer(_is_on(by), _is_on(a)), by.coding) for a in (x, y))
        within, whole = (
            design.pair(sides, total),
            design.pair((design.side(a.coding, _is_on(a)) for a in (x, y)), total),
        )
        pooled, overall = (
            effects_of([within.of_table(in_every_code)]),
            effects_of([whole.of_table(tables.sum(axis=0))]),
        )

        # What the pooled effect has beyond the groups' own is their covariance. It bounds that of their Gs.
        typical = np.average(own.mean, weights=tables.sum(axis=(1, 2)) + 1e-9)
        shared = max(pooled.mean.item() / typical, 1)
        along_axis = np.full_like(own.mean, (pooled.mean * pooled.along_axis).item() / typical)
        summed = own._replace(spread=own.spread * shared, skew=own.skew * shared, along_axis=along_axis)
        of_trends = np.array([pair.of_ranks() for pair in (whole, within, *groups)])
        if not all(axis.ordered or len(axis.codes) == 2 for axis in (x, y)):
            of_trends = np.concatenate([each.mean * each.along_axis for each in (overall, pooled, own)])
        return cls(groups, own, summed, overall, of_trends)
