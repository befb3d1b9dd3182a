"""A column's fine histogram, on an axis that keeps a long tail from crushing the bulk."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from phik_widgets.analysis.pairs.recounting import FineQuantiles, counted_pairs, fine_quantiles, recut
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import LARGEST_HALVED
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import Profile

_BARS = 100
#: A column has a long tail when its range is this many times that of its middle 80%.
_LONG_TAIL = 5
_FARTHEST = 1e308
_NARROWEST = 1e-9
#: Fewer distinct values than this may share a spacing by chance.
_FEWEST_ON_GRID = 8
#: Up to this many whole values, each has a bar wide enough to see, and edges fall between the bars.
_SHORT_SCALE = 30


def gap_at(edge: Number, is_first: bool) -> float:
    """The place between the whole values that an edge parts. Only the first edge has its own value above."""
    return math.ceil(edge) - 0.5 if is_first else math.floor(edge) + 0.5


@dataclass(frozen=True)
class Axis:
    """An axis that maps values onto 0 to 1: evenly or, if `compressed`, by asinh((value − centre) / unit)."""

    scale: Scale
    low: Number
    high: Number
    centre: Fraction
    unit: Fraction
    compressed: bool

    def _warped(self, value: Number) -> float:
        exact = (Fraction(value) - self.centre) / self.unit
        try:
            distance = float(exact)
        except OverflowError:
            distance = _FARTHEST if exact > 0 else -_FARTHEST
        return math.asinh(distance) if self.compressed else distance

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return self._warped(self.low), self._warped(self.high)

    @property
    def is_short_scale(self) -> bool:
        is_whole = self.scale.kind == "number" and bool(self.scale.step)
        return is_whole and self.high - self.low <= _SHORT_SCALE and abs(self.low) < LARGEST_HALVED

    def within(self, value: Number) -> Number:
        return max(self.low, min(value, self.high))

    def position(self, value: Number) -> float:
        start, end = self._ends
        return (self._warped(self.within(value)) - start) / (end - start)

    def as_drawn(self, edges: Sequence[Number]) -> tuple[Number, ...]:
        """Where edges are drawn: on a short scale between two bars, unless two would then coincide."""
        if not self.is_short_scale:
            return tuple(edges)
        gaps = tuple(gap_at(self.within(edge), index == 0) for index, edge in enumerate(edges))
        return gaps if len(set(gaps)) == len(gaps) else tuple(edges)

    def value(self, position: float) -> Number:
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        warped = self._ends[0] * (1 - position) + self._ends[1] * position
        exact = self.centre + self.unit * Fraction(math.sinh(warped) if self.compressed else warped)
        whole = self.scale.kind != "number" or (isinstance(self.low, int) and abs(exact) > LARGEST_HALVED)
        return self.within(round(exact) if whole else float(exact))

    def covering(self, edges: tuple[Number, ...]) -> Axis:
        """The axis widened to edges near the values. One far away stays at its end, like an infinite one."""
        reach = (Fraction(self.high) - Fraction(self.low)) / 2
        near = [edge for edge in edges if Fraction(self.low) - reach <= edge <= Fraction(self.high) + reach]
        return replace(self, low=min([self.low, *near]), high=max([self.high, *near]))


@dataclass(frozen=True)
class Histogram:
    axis: Axis
    edges: tuple[Number, ...]
    counts: tuple[int, ...]
    #: Rows for each length of the axis. Bars end between possible values, so their widths differ.
    heights: tuple[float, ...]
    quantiles: FineQuantiles

    @cached_property
    def positions(self) -> list[float]:
        """The places of the bars' edges along the axis."""
        return [self.axis.position(edge) for edge in self.edges]

    def quantiles_for(self, count: int) -> list[Number]:
        """The inner edges of `count` bins of equal population."""
        return self.quantiles.inner(count)


class _HistogramKey(NamedTuple):
    profile: Profile
    bars: int = _BARS


def _grid_step(bins: Bins, marks: Sequence[Number]) -> Fraction | None:
    """The spacing of the values, where they are whole, rounded to a decimal, or multiples of one number."""
    step = Fraction(bins.scale.step or 0)
    values = {bins.low, *marks, bins.high}
    if len(values) >= _FEWEST_ON_GRID:
        first, *others = (Fraction(repr(value)) for value in values)
        denominator = math.lcm(first.denominator, *(value.denominator for value in others))
        step = Fraction(math.gcd(*(int((value - first) * denominator) for value in others)), denominator)
    return step if step and max(-bins.low, bins.high) < LARGEST_HALVED * step else None


def _as_number(scale: Scale, exact: Fraction) -> Number:
    return float(exact) if scale.kind == "number" else round(exact)


def _axis(bins: Bins, deciles: list[Number], step: Fraction | None) -> Axis:
    low, high = bins.low if bins.low < bins.high else bins.scale.just_below(bins.high), bins.high
    if step:
        low = _as_number(bins.scale, Fraction(bins.low) - step / 2)
        high = _as_number(bins.scale, Fraction(bins.high) + step / 2)
    span = Fraction(high) - Fraction(low)
    bulk = Fraction(deciles[-1]) - Fraction(deciles[0])
    few_values = step is not None and span <= _BARS * step
    compressed = span > _LONG_TAIL * bulk and not few_values
    median = Fraction(deciles[len(deciles) // 2])
    narrower_side = min(median - Fraction(deciles[0]), Fraction(deciles[-1]) - median)
    # A smaller unit would stretch the middle so far that one peak showed as two.
    unit = (narrower_side or bulk / 4 or span / 1000) if compressed else span
    return Axis(bins.scale, low, high, median, max(unit, step or Fraction(0)), compressed)


def _bar_edges(axis: Axis, step: Fraction | None) -> list[Number]:
    """A bar that held sometimes one possible value and sometimes two would show spikes, or gaps."""
    if step is None:
        return sorted({axis.value(bar / _BARS) for bar in range(_BARS + 1)})
    low = Fraction(axis.low)
    n_values = round((Fraction(axis.high) - low) / step)
    if axis.compressed:
        cuts = {round((Fraction(axis.value(bar / _BARS)) - low) / step) for bar in range(_BARS)}
    else:
        cuts = set(range(0, n_values, math.ceil(n_values / _BARS)))
    return sorted({*(_as_number(axis.scale, low + cut * step) for cut in cuts if cut < n_values), axis.high})


def cached_histogram(run: SettingsRun, bins: Bins) -> Histogram | None:
    return run.caches.open_pairs.get(_HistogramKey(run.plan.profiles[bins.column]))


def histogram(run: SettingsRun, bins: Bins) -> Histogram:
    def build() -> Histogram:
        quantiles = fine_quantiles(run, [bins.column])[bins.column]
        step = _grid_step(bins, quantiles.inner(_BARS))
        axis = _axis(bins, quantiles.inner(10), step)
        fine = recut(run, bins, _bar_edges(axis, step))
        counts = tuple(
            counted_pairs(run, "histogram", [(fine, fine)])[0]
            .totals(fine)[fine.bin_codes]
            .round()
            .astype(int)
            .tolist()
        )
        widths = (right - left for left, right in pairwise(map(axis.position, fine.edges)))
        heights = tuple(count / max(width, _NARROWEST) for count, width in zip(counts, widths, strict=True))
        if step and not bins.scale.step:
            # Only whole values have edges halfway, for which the axis needs the room at its ends.
            axis = replace(axis, low=bins.low, high=bins.high)
        return Histogram(axis, fine.edges, counts, heights, quantiles)

    result: Histogram = run.caches.open_pairs.obtain(_HistogramKey(run.plan.profiles[bins.column]), build)
    return result
