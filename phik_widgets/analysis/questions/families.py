"""Families: the columns that move together, by average linkage on matched φ."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.diagnostics.doubts import run_beside
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.settings.declarations import ROBUST, Settings
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats, Ints

FAMILY_THRESHOLD = 0.6
#: A pair with fewer rows has a strength, but not one to go by.
_FEWEST_ROWS = 10
#: No family depends on these settings.
_WITHOUT_BEARING = ("bins", "quantile", "measure", "noise_c", "noise_correction", "z_threshold")


@dataclass(frozen=True, eq=False)
class Family:
    #: The most central column comes first, and names the family.
    columns: tuple[Hashable, ...]
    #: The least and the greatest strength among them.
    span: tuple[float, float]

    @property
    def name(self) -> str:
        return f"{display_name(self.columns[0])} +{len(self.columns) - 1}"


@dataclass(frozen=True, eq=False)
class Families:
    #: Those of two columns or more, the largest first.
    found: tuple[Family, ...]
    #: Every usable column, with each family's side by side.
    order: tuple[Hashable, ...]

    @cached_property
    def of(self) -> dict[Hashable, Family]:
        return {column: family for family in self.found for column in family.columns}

    def head(self, column: Hashable) -> Hashable:
        return self.of[column].columns[0] if column in self.of else column

    def first_of_each(self, columns: Iterable[Hashable]) -> dict[Hashable, Hashable]:
        """For each of these columns that comes after another of its family, the first such one."""
        first: dict[Hashable, Hashable] = {}
        found = {column: first.setdefault(self.head(column), column) for column in columns}
        return {column: earlier for column, earlier in found.items() if earlier != column}


def fewest_rows(plan: Plan) -> int:
    """The fewest rows that a pair needs. A pair with fewer is a handful, unless the whole table is."""
    return min(_FEWEST_ROWS, plan.n_rows)


def clustered(strength: Floats, threshold: float = FAMILY_THRESHOLD) -> tuple[Ints, Ints]:
    """Positions that put related columns side by side, and a number for each column's cluster."""
    from scipy.cluster.hierarchy import fcluster, leaves_list, linkage  # here, since it is slow to import

    tree = linkage(1 - np.nan_to_num(strength[np.triu_indices(len(strength), 1)]), "average")
    return leaves_list(tree).astype(np.int64), fcluster(tree, 1 - threshold, "distance").astype(np.int64)


def find_families(run: SettingsRun, threshold: float = FAMILY_THRESHOLD) -> Families:
    """The families by matched φ. A pair that could be unrelated, or has a handful of rows, counts as 0."""
    matched = run.matched()
    strength = np.where((matched.low > 0) & (run.summary.n_rows >= fewest_rows(run.plan)), matched.value, 0)
    return families_in(run.square(strength, 1.0), list(run.position), threshold)


def families_in(
    strength: Floats, columns: Sequence[Hashable], threshold: float = FAMILY_THRESHOLD
) -> Families:
    """The clusters in a matrix of strengths from 0 to 1."""
    if len(columns) < 2:
        return Families((), tuple(columns))
    order, numbers = clustered(strength, threshold)
    found = []
    for number in np.flatnonzero(np.bincount(numbers) > 1).tolist():
        members = np.flatnonzero(numbers == number)
        within = strength[np.ix_(members, members)]
        central_first = members[np.argsort(-within.sum(axis=1).round(9), kind="stable")].tolist()
        pairs = within[np.triu_indices(len(members), 1)]
        found.append(
            Family(tuple(columns[i] for i in central_first), (float(pairs.min()), float(pairs.max())))
        )
    found.sort(key=lambda family: (-len(family.columns), -family.span[1]))
    return Families(tuple(found), tuple(columns[position] for position in order.tolist()))


def _key(settings: Settings) -> Hashable:
    return "families", repr(
        {name: value for name, value in vars(settings).items() if name not in _WITHOUT_BEARING}
    )


def known_families(run: SettingsRun) -> Families | None:
    return run.caches.open_pairs.get(_key(run.settings))


def shown_families(run: SettingsRun) -> Families:
    """The families under automatic bins, so that they stay as they are while the bins are tuned."""
    is_automatic = run.whole_matrix and run.settings.bins == ROBUST["bins"]
    families = find_families(run if is_automatic else run_beside(run, ROBUST))
    run.caches.open_pairs.put(_key(run.settings), families)
    return families
