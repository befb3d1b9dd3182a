"""The groups that a column makes, and a pair's counts laid out in them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from phik_widgets.analysis.columns.cutting import ValueBins
from phik_widgets.analysis.columns.notes import Note
from phik_widgets.analysis.columns.planner import ColumnPlanner
from phik_widgets.analysis.columns.remedies import Remedy
from phik_widgets.analysis.pairs.recounting import counted_pairs, counts_of
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import kept_codes
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.errors import SettingError, counted, quoted
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats.checks import Floats, Ints

#: More cannot be shown side by side, and leave each group too few records to compare.
MAX_GROUPS = 30


class TooManyGroupsError(SettingError):
    def __init__(self, message: str, remedies: tuple[Remedy, ...] = ()) -> None:
        super().__init__(message)
        self.remedies = remedies


@dataclass(frozen=True, eq=False)
class Axis:
    """The codes of a column that hold records and that the settings keep."""

    coding: Coding
    codes: Ints

    @classmethod
    def of(cls, coding: Coding, totals: Ints, settings: Settings) -> Axis:
        return cls(
            coding, np.flatnonzero(kept_codes(coding, settings.drops_of(coding.column)) & (totals > 0))
        )

    @cached_property
    def places(self) -> Ints:
        """For every code, its place on this axis, or −1."""
        places = np.full(self.coding.size, -1)
        places[self.codes] = np.arange(len(self.codes))
        return places

    @cached_property
    def ordered(self) -> bool:
        return has_order(self.coding) and self.coding.missing_code not in self.codes

    def label(self, place: int) -> str:
        return self.coding.labels[int(self.codes[place])]


def has_order(coding: Coding) -> bool:
    return isinstance(coding, Bins) or (coding.ordered and not coding.merged)


def has_a_bin_for_each_value(bins: Bins) -> bool:
    if isinstance(bins, ValueBins):
        return len({max(bisect_left(bins.edges, value), 1) for value in bins.values}) == len(bins.values)
    step = bins.scale.step
    if not step:
        return False
    # How many of the column's possible values lie at or below each edge.
    reached = [(min(max(edge, bins.low - step), bins.high) - bins.low) // step + 1 for edge in bins.edges[1:]]
    return all(later - earlier <= 1 for earlier, later in pairwise([0, *reached]))


def axis_of(run: SettingsRun, column: Hashable) -> Axis:
    return Axis.of(run.coding_of(column), run.totals[run.position_of(column)], run.settings)


def group_coding(planner: ColumnPlanner, by: Hashable, settings: Settings) -> Coding:
    """The coding of `by`, or an error that says why it cannot make groups. This counts no pairs."""
    if settings.weights is not None and by == settings.weights:
        raise SettingError(
            f"{quoted(by)} holds the weights, so it cannot make groups. Choose another column."
        )
    coding = planner.coding_of(by, settings)
    if isinstance(coding, Bins):
        size, advice = len(coding.edges) - 1, f"Give it fewer bins, as bins={{{by!r}: 5}}"
        remedy = Remedy(f"Cut {quoted(by)} into 5 bins", {"bins": settings.with_column("bins", by, 5)})
    else:
        size = len(coding.values) + (coding.merged if len(coding.values) >= MAX_GROUPS else 0)
        advice = f"Merge its rarest levels with max_categories={MAX_GROUPS}"
        remedy = Remedy(f"Keep at most {MAX_GROUPS} levels", {"max_categories": MAX_GROUPS})
    if size > MAX_GROUPS:
        raise TooManyGroupsError(
            f"{quoted(by)} would make {size:,} groups, and the limit is {MAX_GROUPS}. "
            f"{advice}, or choose another column.",
            (remedy, Remedy("Do not split", {"by": None})),
        )
    return coding


class Grouping:
    def __init__(self, run: SettingsRun, by: Hashable) -> None:
        self.run, self.name = run, by
        coding = group_coding(run.caches.planner, by, run.settings)
        if by in run.position:
            self._totals = run.totals[run.position[by]]
        else:
            self._totals = counted_pairs(run, "groups", [(coding, coding)])[0].totals(coding)
        self.axis = Axis.of(coding, self._totals, run.settings)

    def notes(self) -> list[Note]:
        coding, name, found = self.axis.coding, quoted(self.name), []
        if isinstance(coding, Bins) and not has_a_bin_for_each_value(coding):
            text = (
                f"{name} is cut into {counted(len(self.axis.codes), 'bin')}, so it is held fixed only "
                "roughly. Part of a relation that it causes can remain within the bins."
            )
            n_values = int(coding.high - coding.low) + 1 if coding.scale.step == 1 else math.inf
            if n_values <= MAX_GROUPS and not self.run.settings.quantile:
                text += f" With {n_values} bins for {name}, each value is a group."
            found.append(Note(text, caution=False))
        if left_out := int(self._totals.sum() - self._totals[self.axis.codes].sum()):
            missing = self._totals[coding.missing_code] and self.axis.places[coding.missing_code] < 0
            remedy = " dropna=False makes the missing ones a group." if missing else ""
            found.append(Note(f"{name} puts {counted(left_out, 'row')} in no group.{remedy}", caution=False))
        if not isinstance(coding, Bins) and coding.merged and self.name not in self.run.position:
            found.append(Note(f"The {coding.merged:,} rarest levels of {name} make one group."))
        return found

    def too_large(self, x: Axis, y: Axis) -> bool:
        return len(self.axis.codes) * len(x.codes) * len(y.codes) > MAX_TABLE_CELLS

    def fits(self, x: Axis, y: Axis) -> bool:
        return all(len(axis.codes) for axis in (self.axis, x, y)) and not self.too_large(x, y)

    def tables(self, pairs: Sequence[tuple[Axis, Axis]]) -> Iterator[tuple[int, Floats]]:
        """Each pair's position and its counts by group, row and column, in any order."""
        by = self.axis
        for position, counts in counts_of(
            self.run, "groups", [(x.coding, y.coding) for x, y in pairs], by.coding
        ):
            axes = (by, *pairs[position])
            codes = np.unravel_index(counts.cells, [axis.coding.size for axis in axes])
            # Codes that are not kept have the place −1, which is a spare level that is then cut off.
            table = np.zeros([len(axis.codes) + 1 for axis in axes])
            table[tuple(axis.places[code] for axis, code in zip(axes, codes, strict=True))] = counts.counts
            yield position, table[:-1, :-1, :-1]
