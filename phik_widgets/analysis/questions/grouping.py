"""The groups that a column makes, and a pair's counts laid out in them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from phik_widgets.analysis.columns.cutting import has_a_bin_for_each_value
from phik_widgets.analysis.columns.planner import ColumnPlanner
from phik_widgets.analysis.pairs.recounting import counted_pairs, counts_of, rows_in_groups
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.source import PairCounts
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Remedy, Severity, with_remedies
from phik_widgets.errors import SettingError, counted, quoted
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats.checks import Floats

#: More cannot be shown side by side, and leave each group too few rows to compare.
MAX_GROUPS = 30


def group_coding(planner: ColumnPlanner, by: Hashable, settings: Settings) -> Coding:
    """The coding of `by`, or an error that says why it cannot make groups. This counts no pairs."""
    coding = planner.coding_of(by, settings)
    if isinstance(coding, Bins):
        size, advice = len(coding.edges) - 1, Message("Give it fewer bins, as ", Keyword("bins", {by: 5}))
        remedy = Remedy(f"Cut {quoted(by)} into 5 bins", {"bins": settings.with_column("bins", by, 5)})
    else:
        size = len(coding.values) + (coding.merged if len(coding.values) >= MAX_GROUPS else 0)
        advice = Message("Merge its rarest levels with ", Keyword("max_categories", MAX_GROUPS))
        remedy = Remedy(f"Keep at most {MAX_GROUPS} levels", {"max_categories": MAX_GROUPS})
    if size > MAX_GROUPS:
        cause = f"{quoted(by)} would make {size:,} groups, and the limit is {MAX_GROUPS}. "
        error = SettingError(Message(cause, advice, ", or choose another column."))
        raise with_remedies(error, remedy, Remedy("Do not split", {"by": None}))
    return coding


class Grouping:
    def __init__(self, run: SettingsRun, by: Hashable) -> None:
        self.run, self.name = run, by
        coding = group_coding(run.caches.planner, by, run.settings)
        if by in run.position:
            self._totals = run.totals[run.position[by]]
        else:
            self._totals = run.design.totals(
                coding,
                run.checkpoint,
                lambda: counted_pairs(run, "groups", [(coding, coding)])[0].totals(coding),
            )
        self.axis = Axis.of(coding, self._totals, run.settings)

    def notes(self) -> list[Diagnostic]:
        coding, name, found = self.axis.coding, quoted(self.name), []
        if isinstance(coding, Bins) and not has_a_bin_for_each_value(coding):
            text = (
                f"{name} is cut into {counted(len(self.axis.codes), 'bin')}, so it is held fixed only "
                "roughly. Part of a relation that it causes can remain within the bins."
            )
            n_values = int(coding.high - coding.low) + 1 if coding.scale.step == 1 else math.inf
            if n_values <= MAX_GROUPS and not self.run.settings.quantile:
                text += f" With {n_values} bins for {name}, each value is a group."
            found.append(Diagnostic("rough_groups", (self.name,), text, Severity.NOTE))
        if left_out := int(self._totals.sum() - self._totals[self.axis.codes].sum()):
            missing = self._totals[coding.missing_code] and self.axis.places[coding.missing_code] < 0
            advice = (" ", Keyword("dropna", False), " makes the missing ones a group.") if missing else ()
            text = Message(f"{name} puts {counted(left_out, 'row')} in no group.", *advice)
            found.append(Diagnostic("left_out", (self.name,), text, Severity.NOTE))
        if not isinstance(coding, Bins) and coding.merged and self.name not in self.run.position:
            text = f"The {coding.merged:,} rarest levels of {name} make one group."
            found.append(Diagnostic("merged", (self.name,), text))
        return found

    def too_large(self, x: Axis, y: Axis) -> bool:
        if self.axis.coding.size * max(x.coding.size, y.coding.size) > self.run.design.max_codes:
            return True
        return len(self.axis.codes) * len(x.codes) * len(y.codes) > MAX_TABLE_CELLS

    def fits(self, x: Axis, y: Axis) -> bool:
        return all(len(axis.codes) for axis in (self.axis, x, y)) and not self.too_large(x, y)

    def tables(self, pairs: Sequence[tuple[Axis, Axis]]) -> Iterator[tuple[int, Floats]]:
        """Each pair's position and its counts by group, row and column, in any order."""
        run, by, codings = self.run, self.axis.coding, [(x.coding, y.coding) for x, y in pairs]
        run.design.study((coding for pair in codings for coding in pair), run.checkpoint, by)
        for position, counts in counts_of(run, "groups", codings, by):
            yield position, self._laid_out(counts, *pairs[position])

    def _laid_out(self, counts: PairCounts, x: Axis, y: Axis) -> Floats:
        axes = self.axis, x, y
        codes = np.unravel_index(counts.cells, [axis.coding.size for axis in axes])
        # Codes that are not kept have the place −1, which is a spare level that is then cut off.
        table = np.zeros([len(axis.codes) + 1 for axis in axes])
        table[tuple(axis.places[code] for axis, code in zip(axes, codes, strict=True))] = counts.counts
        return table[:-1, :-1, :-1]

    def unweighted(self, x: Axis, y: Axis) -> Floats | None:
        """Under survey weights, the rows behind the pair's `tables`."""
        if self.run.settings.survey_weights is None:
            return None
        return self._laid_out(rows_in_groups(self.run, x.coding, y.coding, self.axis.coding), x, y)
