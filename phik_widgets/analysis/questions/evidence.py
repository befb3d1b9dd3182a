"""The figures of a pair with the group held fixed, and what they amount to."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.answers import GroupKind
from phik_widgets.analysis.questions.group_design import group_effects
from phik_widgets.analysis.questions.grouping import Grouping
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.groups import batch_of_tables, conditional_test, share_due_to_groups, trends
from phik_widgets.stats.interaction import no_interaction_test
from phik_widgets.stats.matched import matched_phi_within

_CELLS_AT_ONCE = 60_000
#: Tables whose sides lie in the same power of this are padded to one shape and worked on together.
_SIZE_STEP = 3.5
#: A relation vanishes only if the groups produce this share of it.
_MOSTLY = 0.75
#: Matched φ must then fall to this part of the overall one, and be this faint if it is more than chance.
_MOST_LEFT, _FAINT = 0.6, 0.25
#: A Z that suggests something without showing it.
HINT = 2.0
#: Below this part of a relation, a difference between groups can come from the bins alone.
_SLIGHT = 0.005


class Evidence(NamedTuple):
    n: float = 0.0
    overall: float = math.nan
    z_overall: float = math.nan
    within: float = math.nan
    within_high: float = math.nan
    z_within: float = math.nan
    z_differs: float = math.nan
    #: G beyond chance for the difference between the groups, and for the relation within them.
    difference: float = 0.0
    relation: float = 0.0
    due_to_groups: float = math.nan
    #: Signed Z of the direction overall. It is a test only if both columns are `ordered` or have two levels.
    trend: float = math.nan
    #: Z of that direction within the groups: pooled, and where it is greatest. Negative is the opposite way.
    trend_within: float = math.nan
    most_agreeing: float = math.nan
    #: The share of the rows that lie in groups which go the opposite way, of those that go any way.
    opposed: float = 0.0
    ordered: float = 0.0
    #: The design effect of a trend within the groups.
    trend_effect: float = 1.0

    @property
    def z_reverses(self) -> float:
        """The weaker of the two things to be shown: one direction overall, and the other within."""
        # Where one column follows from the other, groups can only pick out parts of the same rule.
        if self.most_agreeing >= HINT or self.opposed < _MOSTLY or self.overall == 1:
            return -math.inf
        return min(-self.trend_within, abs(self.trend), math.inf if self.ordered else self.z_overall)

    @property
    def z_holds(self) -> float:
        """The stronger of the tests within the groups. That of a trend needs fewer rows."""
        return max(self.z_within, abs(self.trend_within)) if self.ordered else self.z_within

    @property
    def z_vanishes(self) -> float:
        """Z of the overall relation, if the groups account for it. Small groups alone never do."""
        if self.z_reverses >= HINT and self.z_within < HINT:
            gone = True
        else:
            weaker = self.within_high < self.overall and self.within <= _MOST_LEFT * self.overall
            gone = weaker and (self.within <= _FAINT or self.z_holds < HINT)
        return self.z_overall if gone and self.due_to_groups >= _MOSTLY else -math.inf

    @property
    def slight(self) -> bool:
        return self.difference < _SLIGHT * self.relation

    def kinds(self, threshold: float) -> tuple[GroupKind, ...]:
        found: list[GroupKind] = []
        if self.z_reverses >= threshold:
            found.append("reverse")
        elif self.z_vanishes >= threshold:
            found.append("vanish")
        if self.z_differs >= threshold and not self.slight:
            found.append("differ")
        return tuple(found)


def _weigh(grouping: Grouping, tables: Sequence[Floats], axes: Sequence[tuple[Axis, Axis]]) -> list[Evidence]:
    checkpoint = grouping.run.checkpoint
    stack = np.zeros((len(tables), *np.max([table.shape for table in tables], axis=0)))
    for padded, table in zip(stack, tables, strict=True):
        padded[:, : table.shape[1], : table.shape[2]] = table
    n_pairs, n_groups = stack.shape[:2]
    merged = stack.sum(axis=1, keepdims=True)
    effects = group_effects(grouping.run.design, grouping.axis, axes, tables)
    # Each pair has two sets of tables: its groups, and their sum.
    sets = np.arange(n_pairs)[:, None] + n_pairs * (np.arange(n_groups + 1) == n_groups)
    both = batch_of_tables(np.concatenate([stack, merged], axis=1), effects.both)
    matched = matched_phi_within(both, sets.ravel(), 2 * n_pairs, checkpoint)
    within = conditional_test(stack, effects.summed)
    differs = no_interaction_test(stack, checkpoint, effects.differing)
    ordered = np.array([[axis.ordered or len(axis.codes) == 2 for axis in pair] for pair in axes])
    trend, errors = trends(stack, *ordered.T), np.sqrt(effects.of_trends)
    direction, sizes = np.sign(trend.z_overall), stack.sum(axis=(2, 3))
    agreeing = trend.z_by_group / errors[:, 2:] * direction[:, None]
    fields = {
        "n": sizes.sum(axis=1),
        "overall": matched.value[n_pairs:],
        "z_overall": conditional_test(merged, effects.overall).z,
        "within": matched.value[:n_pairs],
        "within_high": matched.high[:n_pairs],
        "z_within": within.z,
        "z_differs": differs.z,
        "difference": differs.excess,
        "relation": within.excess,
        "due_to_groups": share_due_to_groups(stack, effects.mean),
        "trend": trend.z_overall / errors[:, 0],
        "trend_within": trend.z_within / errors[:, 1] * direction,
        "most_agreeing": agreeing.max(axis=1),
        "opposed": (sizes * (agreeing < 0)).sum(axis=1)
        / np.maximum((sizes * (agreeing != 0)).sum(axis=1), 1),
        "ordered": ordered.all(axis=1),
        "trend_effect": effects.of_trends[:, 1],
    }
    return [Evidence(*row) for row in np.column_stack([fields[name] for name in Evidence._fields]).tolist()]


def _similar(tables: Iterator[tuple[int, Floats]]) -> Iterator[dict[int, Floats]]:
    """Portions of tables of about one shape. They are passed on as they fill, so that few are ever held."""
    waiting: dict[tuple[int, ...], dict[int, Floats]] = defaultdict(dict)
    for position, table in tables:
        kind = tuple(int(math.log(side, _SIZE_STEP)) for side in table.shape)
        waiting[kind][position] = table
        if len(waiting[kind]) * table.size >= _CELLS_AT_ONCE:
            yield waiting.pop(kind)
    yield from waiting.values()


def evidence_of(grouping: Grouping, pairs: Sequence[tuple[Axis, Axis]]) -> list[Evidence]:
    """A pair whose tables are too large to lay out has NaN throughout."""
    run, by = grouping.run, grouping.axis
    cache = run.caches.evidence
    drops = {
        axis: run.settings.drops_of(axis.coding.column) for axis in {by, *(a for pair in pairs for a in pair)}
    }
    slots = [(x.coding.column, y.coding.column, grouping.name) for x, y in pairs]
    keys = [tuple((axis.coding, drops[axis]) for axis in (*pair, by)) for pair in pairs]
    found = {place: known for place, known in enumerate(map(cache.get, slots, keys)) if known is not None}
    unknown = [
        position for position, pair in enumerate(pairs) if position not in found and grouping.fits(*pair)
    ]
    for portion in _similar(grouping.tables([pairs[position] for position in unknown])):
        run.checkpoint()
        positions = [unknown[place] for place in portion]
        weighed = _weigh(grouping, list(portion.values()), [pairs[position] for position in positions])
        for position, evidence in zip(positions, weighed, strict=True):
            found[position] = cache.put(slots[position], keys[position], evidence)
    return [found.get(position, Evidence()) for position in range(len(pairs))]
