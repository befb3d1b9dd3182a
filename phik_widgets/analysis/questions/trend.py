"""What another column does along an interval column, finely and in any bins.

One fine table is counted when the pair opens. Every set of bins is then read from it, so a drag counts
nothing more. A fine bin that an edge splits is shared out in proportion; it holds about 1% of the rows.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.recounting import counted_pairs, design_effects, fine_edges, recut
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis, kept_codes
from phik_widgets.analysis.questions.exposure import EventTable, event_tables
from phik_widgets.analysis.questions.histogram import histogram
from phik_widgets.analysis.questions.sentences import featured_level
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.edges import supported_bin_count
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Number, Scale
from phik_widgets.stats.checks import Bools, Floats, Ints
from phik_widgets.stats.cuts import excess_g, is_clear

_FINE_BINS, _MOST_LEVELS, _MOST_LINES = 100, 1_000, 3
#: The fine view has at most this many points, each of at least so many rows, and so many of a drawn level.
_MOST_POINTS, _ROWS_PER_POINT, _CASES_PER_POINT, _FEWEST_POINTS = 40, 40, 8, 4
#: A median that takes fewer values than this hides what the shares show.
_FEWEST_MEDIANS = 4


class Line(NamedTuple):
    """The share of some of the other column's levels or, without `levels`, its median."""

    name: str
    levels: Bools | None = None


def _last_values(scale: Scale, edges: Sequence[Number]) -> Floats:
    """The greatest value that each edge leaves below it. The first edge leaves its own value above."""
    places = np.array([scale.just_below(edges[0]), *edges[1:]], np.float64)
    if not scale.step:
        return places
    steps = places / scale.step
    return np.asarray(np.concatenate([np.ceil(steps[:1]), np.floor(steps[1:])]) * scale.step)


def _equally_full(sizes: Floats, count: int) -> Ints:
    """Where each of at most `count` runs of about equal total starts."""
    middles = (sizes.cumsum() - sizes / 2) / sizes.sum()
    return np.unique(np.floor(middles * count), return_index=True)[1]


def _middle_places(counts: Floats, share: float | Floats = 0.5) -> Ints:
    """Where the running total of each row reaches this share of the row."""
    running = counts.cumsum(axis=-1)
    return np.asarray((running >= share * running[..., -1:]).argmax(axis=-1))


def _contrasts(counts: Floats, sizes: Floats) -> Floats:
    """For each column of `counts`, χ² of its share of `sizes` against one share in every row."""
    share = counts.sum(axis=0) / sizes.sum()
    deviations = ((counts - np.outer(sizes, share)) ** 2 / sizes[:, None]).sum(axis=0)
    return np.asarray(deviations / np.maximum(share * (1 - share), 1e-12))


@dataclass(frozen=True, eq=False)
class Trend:
    fine: Bins
    other: Axis
    #: A row for each fine bin, and a column for each of the other's codes.
    counts: Floats
    design_effect: float = 1.0
    #: Under exposure, what the counts are: the other's levels then stand for no event and an event.
    events: EventTable | None = None

    @cached_property
    def _ends(self) -> Floats:
        return _last_values(self.fine.scale, self.fine.edges)

    @cached_property
    def _below(self) -> Floats:
        return np.concatenate([np.zeros_like(self.counts[:1]), self.counts.cumsum(axis=0)])

    def table(self, edges: Sequence[Number]) -> Floats:
        """The counts in these bins."""
        ends = np.clip(_last_values(self.fine.scale, edges), self._ends[0], self._ends[-1])
        split = np.minimum(self._ends.searchsorted(ends, "right"), len(self.counts)) - 1
        start, stop = self._ends[split], self._ends[split + 1]
        with np.errstate(all="ignore"):
            part = np.nan_to_num((ends - start) / (stop - start), nan=1.0)
        return np.asarray(np.diff(self._below[split] + part[:, None] * self.counts[split], axis=0))

    def _runs(self, count: float) -> tuple[Ints, Floats]:
        """The first fine bin and the counts of each of about so many equally full runs, none empty."""
        occupied = np.flatnonzero(self.counts.any(axis=1))
        most = int(np.clip(count, _FEWEST_POINTS, _MOST_POINTS))
        starts = occupied[_equally_full(self.counts[occupied].sum(axis=1), most)]
        return starts, np.add.reduceat(self.counts, starts)

    @cached_property
    def _values(self) -> Floats:
        """For another interval column, the greatest value in each of its fine bins."""
        bins = self.other.coding
        assert isinstance(bins, Bins)
        return _last_values(bins.scale, bins.edges)[self.other.codes]

    def value_texts(self, values: Sequence[float]) -> list[str]:
        """Rising values of another interval column, in its own units."""
        bins = self.other.coding
        assert isinstance(bins, Bins)
        return edge_texts(
            bins.scale, [int(v) if bins.scale.step or bins.scale.kind != "number" else v for v in values]
        )

    @cached_property
    def lines(self) -> list[Line]:
        other = self.other
        if self.events is not None:
            return [Line("", np.array([False, True]))]
        _, table = self._runs(self.counts.sum() / _ROWS_PER_POINT)
        sizes, places = table.sum(axis=1), np.arange(len(other.codes))
        if isinstance(other.coding, Bins):
            if len(set(_middle_places(table).tolist())) >= _FEWEST_MEDIANS:
                return [Line("")]
            cut = int(_contrasts(table.cumsum(axis=1)[:, :-1], sizes).argmax())
            below, above = self.value_texts(self._values[cut : cut + 2].tolist())
            return [Line(above if len(places) == 2 else f"> {below}", places > cut)]
        if other.ordered and len(places) > _MOST_LINES:
            cut = int(_contrasts(table.cumsum(axis=1)[:, :-1], sizes).argmax())
            return [Line(f"≥ {other.label(cut + 1)}", places > cut)]
        shown = sorted(np.argsort(-_contrasts(table, sizes), kind="stable")[:_MOST_LINES].tolist())
        if len(places) == 2:
            shown = [featured_level(other, table.sum(axis=0))]
        return [Line(other.label(place), places == place) for place in shown]

    def medians(self, table: Floats) -> Floats:
        """The median of another interval column in each row of the table, to within a fine bin."""
        return self._values[_middle_places(table)]

    def median_ranges(self, table: Floats) -> tuple[Floats, Floats]:
        """The ends of a 95% interval for each of the `medians`, from the order statistics."""
        reach = np.minimum(np.sqrt(self.design_effect / table.sum(axis=1, keepdims=True)), 0.49)
        low, high = (self._values[_middle_places(table, 0.5 + side * reach)] for side in (-1, 1))
        return low, high

    @property
    def medians_by_level(self) -> Floats:
        """This column's own median at each of the other's codes, to within a fine bin."""
        return self._ends[1 + _middle_places(self.counts.T)]

    def heights(self, table: Floats) -> Floats:
        """A row for each of the `lines`, with its share or median in each row of the table."""
        sizes = np.maximum(table.sum(axis=1), 1e-12)
        return np.array(
            [
                self.medians(table) if levels is None else table[:, levels].sum(axis=1) / sizes
                for _, levels in self.lines
            ]
        )

    @cached_property
    def points(self) -> tuple[list[Number], Floats]:
        """The fine view: the middle value and the counts of each equally full run of rows."""
        totals = self.counts.sum(axis=0)
        cases = [totals[side].sum() for _, own in self.lines if own is not None for side in (own, ~own)]
        return self.points_of(min([totals.sum() / _ROWS_PER_POINT, *np.divide(cases, _CASES_PER_POINT)]))

    def points_of(self, count: float) -> tuple[list[Number], Floats]:
        """The middle value and the counts of each of about so many equally full runs of rows."""
        starts, table = self._runs(count)
        runs = np.split(self.counts.sum(axis=1), starts[1:])
        offsets = [0, *starts[1:].tolist()]
        return [
            self._ends[1 + at + _middle_places(run)].item() for at, run in zip(offsets, runs, strict=True)
        ], table

    @cached_property
    def _level_starts(self) -> Ints:
        """Where the other column's levels start.

        Another interval column is compared in as many equally full bins as the rows support.
        """
        totals = self.counts.sum(axis=0)
        if isinstance(self.other.coding, Bins) and len(totals) > (
            count := supported_bin_count(int(totals.sum()))
        ):
            starts = _equally_full(totals, count)
            return starts if len(starts) > 1 else np.arange(len(totals))
        return np.arange(len(totals))

    @cached_property
    def _fine_excess(self) -> float | None:
        table = np.add.reduceat(self.points[1], self._level_starts, axis=1)
        excess = excess_g(table, self.design_effect)
        return excess if is_clear(excess, table.shape) else None

    def share_kept(self, table: Floats) -> float | None:
        """The share that these bins keep of the information in the fine view.

        None where that does not stand out of its noise.
        """
        if self._fine_excess is None:
            return None
        excess = excess_g(np.add.reduceat(table, self._level_starts, axis=1), self.design_effect)
        return min(max(excess / self._fine_excess, 0.0), 1.0)


def _fine(run: SettingsRun, coding: Coding) -> Coding:
    """A coding that is fine both by rank and by width, so that neither the bulk nor a tail is blurred."""
    if not isinstance(coding, Bins):
        return coding
    by_width = (edge for edge in histogram(run, coding).edges if coding.low < edge < coding.high)
    return recut(run, coding, [*fine_edges(run, [coding], _FINE_BINS)[coding], *by_width])


def _key(run: SettingsRun, column: Hashable, other: Hashable, request: Request) -> Hashable:
    """A trend's cache key. No trend depends on either column's edges."""
    coding, profiles = run.coding_of(other), run.plan.profiles
    if request.counts_events(other):
        exposure = run.settings.exposure
        read = run.settings.of_column(exposure).missing_values, run.settings.drops_of(other), request.level
        return "rate trend", profiles[column], coding, exposure, read
    levels = profiles[other] if isinstance(coding, Bins) else (coding, run.settings.drops_of(other))
    return "trend", profiles[column], levels


def cached_trend(run: SettingsRun, bins: Bins, other: Hashable, request: Request) -> Trend | None:
    found: tuple[Trend | None] = run.caches.open_pairs.get(_key(run, bins.column, other, request)) or (None,)
    return found[0]


def trend(run: SettingsRun, bins: Bins, other: Hashable, request: Request) -> Trend | None:
    """What another column does along this one.

    None where the other column has too many levels, or does not vary among the shared rows.
    """

    def build() -> tuple[Trend | None]:
        fine, levels = _fine(run, bins), _fine(run, run.coding_of(other))
        assert isinstance(fine, Bins)
        if request.counts_events(other):
            [events], axis = event_tables(run, request, [fine]), Axis(Levels(other, (0, 1)), np.arange(2))
            counts = events.counts[fine.bin_codes]
            return (Trend(fine, axis, counts, events.design_effect, events) if counts.any() else None,)
        if levels.size > _MOST_LEVELS:
            return (None,)
        # In the table's order, so that one count serves both columns of a pair.
        first, second = sorted((fine, levels), key=lambda coding: run.position[coding.column])
        [pair] = counted_pairs(run, "trend", [(first, second)])
        counts = (pair.dense() if first is fine else pair.dense().T)[fine.bin_codes]
        kept = kept_codes(levels, run.settings.drops_of(other))
        if isinstance(levels, Bins):
            kept[[levels.underflow_code, levels.overflow_code, levels.missing_code]] = False
        axis = Axis(levels, np.flatnonzero(kept & counts.any(axis=0)))
        effect, _ = design_effects(run, bins.column, other)
        return (Trend(fine, axis, counts[:, axis.codes], effect) if len(axis.codes) > 1 else None,)

    found: tuple[Trend | None] = run.caches.open_pairs.obtain(_key(run, bins.column, other, request), build)
    return found[0]
