"""The answers, as the screen and the report receive them. All text is plain, and holds users' own words."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.statistics import PairStatistics
from phik_widgets.data.coding import Coding
from phik_widgets.data.source import PairCounts
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.stats.checks import Floats, Ints

GroupKind = Literal["reverse", "vanish", "differ"]


@dataclass(frozen=True, eq=False)
class Spread:
    """A numeric target's percentiles in each bin, on the number line of the target's `scale`."""

    p10: Floats
    p25: Floats
    median: Floats
    p75: Floats
    p90: Floats
    #: The 95% interval of each median.
    median_low: Floats
    median_high: Floats
    overall_median: float


@dataclass(frozen=True, eq=False)
class TargetView:
    """The target in each occupied bin or level of another column."""

    column: Coding
    target: Coding
    codes: Ints
    target_codes: Ints
    #: The rows in each bin.
    sizes: Ints
    #: A row for each bin and a column for each level of the target. Each row adds up to 1.
    shares: Floats
    #: Wilson's 95% interval of each share.
    low: Floats
    high: Floats
    #: Each level's share of all the rows.
    overall: Floats
    #: The position in `target_codes` of the level to show first, such as the "yes" of a yes/no target.
    outcome: int
    #: What to draw in place of the shares for a target of many numbers or dates; otherwise None.
    spread: Spread | None
    sentence: str
    #: Under survey weights a share is no ratio of rows.
    is_weighted: bool = False
    #: What sentences about the target give the share of: see `target_level`.
    level: Outcome | None = None

    @property
    def labels(self) -> list[str]:
        return [self.column.labels[code] for code in self.codes.tolist()]

    @property
    def target_labels(self) -> list[str]:
        return [self.target.labels[code] for code in self.target_codes.tolist()]


@dataclass(frozen=True, eq=False)
class Group:
    """A pair within one level of `by`."""

    label: str
    code: int
    #: It has the rows and columns of the whole pair's table, so some may be empty. Their cells have no Z.
    table: CellTable
    statistics: PairStatistics
    #: NaN unless both columns are ordered.
    spearman: float


@dataclass(frozen=True)
class Outcome:
    """Some codes of a column, and the clause that names them, such as "wage is above 10"."""

    codes: tuple[int, ...]
    clause: str


@dataclass(frozen=True)
class Comparison:
    """A pair over all the groups together, and with the group held fixed."""

    pair: tuple[Hashable, Hashable]
    #: Matched φ, ignoring the groups and within them.
    overall: float
    within: float
    #: The test that the columns are independent in every group.
    z_within: float
    #: The test that the relation is the same in every group. NaN where the tables are too sparse.
    z_differs: float
    #: Empty where the groups change nothing that the data can show.
    kinds: tuple[GroupKind, ...]
    #: The verdict in a line, and the same followed by the shares that show it.
    headline: str
    sentence: str
    #: What those are shares of. None where there are none to tell.
    outcome: Outcome | None


@dataclass(frozen=True, eq=False)
class GroupedPair:
    """The open pair in each group, with x down and y across."""

    by: Coding
    #: Empty when the pair cannot be split, as when `by` is one of its columns. `verdict` then says why.
    groups: tuple[Group, ...]
    comparison: Comparison | None
    verdict: str
    notes: tuple[Diagnostic, ...] = ()
    #: Every row, even those that the settings drop, by its codes in `by` and the pair in the table's order.
    counts: PairCounts | None = None


@dataclass(frozen=True)
class GroupFindings:
    """The pairs on which the groups have a bearing, clearest first. A pair is in one list only."""

    by: Hashable
    reverse: tuple[Comparison, ...]
    vanish: tuple[Comparison, ...]
    differ: tuple[Comparison, ...]
    #: One sentence that counts them, including any beyond the lists' length, or says that there are none.
    summary: str
    notes: tuple[Diagnostic, ...] = ()
    #: Where the lists are empty, the pair that comes closest to reversing, vanishing or differing.
    near_miss: Comparison | None = None


class Determination(NamedTuple):
    """One direction of a pair: `determined_by` removes `share` of the uncertainty about `column`."""

    column: Hashable
    determined_by: Hashable
    share: float
    #: The rows that have both.
    n: int


@dataclass(frozen=True)
class Redundancy:
    """Knowing `determined_by` removes `share` of the uncertainty about `column`, beyond what chance would."""

    column: Hashable
    determined_by: Hashable
    share: float
    #: Whether the reverse holds too. Such a pair is listed once, with the lesser of its shares.
    mutual: bool
    sentence: str
