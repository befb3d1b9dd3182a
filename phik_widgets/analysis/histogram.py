"""A column's fine histogram, on an axis that keeps a long tail from crushing the bulk."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from phik_widgets.analysis.cross_checks import QUANTILE_PARTS, count_aside, fine_quantiles, with_edges
from phik_widgets.analysis.run import SettingsRun
from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Number, Scale

_BARS = 100
#: A column has a long tail when its range is this many times that of its middle 80%.
_LONG_TAIL = 8
_FARTHEST = 1e308


@dataclass(frozen=True)
class Axis:
    """Maps values onto 0 to 1: evenly or, if `compressed`, by asinh((value − centre) / unit)."""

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

    def position(self, value: Number) -> float:
        start, end = self._ends
        return (self._warped(max(self.low, min(value, self.high))) - start) / (end - start)

    def value(self, position: float) -> Number:
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        warped = self._ends[0] * (1 - position) + self._ends[1] * position
        exact = self.centre + self.unit * Fraction(math.sinh(warped) if self.compressed else warped)
        whole = self.scale.kind != "number" or (isinstance(self.low, int) and abs(exact) > 2**45)
        return max(self.low, min(round(exact) if whole else float(exact), self.high))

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
    quantiles: tuple[Number, ...]

    def quantiles_for(self, count: int) -> list[Number]:
        """The inner edges of `count` bins of equal population, to the nearest stored quantile."""
        places = (round(index * QUANTILE_PARTS / count) for index in range(1, count))
        return [self.quantiles[min(max(place, 1), QUANTILE_PARTS - 1) - 1] for place in places]


def _axis(bins: Bins, deciles: list[Number]) -> Axis:
    low = bins.low if bins.low < bins.high else bins.scale.just_below(bins.high)
    span = Fraction(bins.high) - Fraction(low)
    bulk = Fraction(deciles[-1]) - Fraction(deciles[0])
    few_values = bins.scale.step is not None and span <= _BARS * bins.scale.step
    compressed = span > _LONG_TAIL * bulk and not few_values
    median = Fraction(deciles[len(deciles) // 2])
    narrower_side = min(median - Fraction(deciles[0]), Fraction(deciles[-1]) - median)
    unit = (narrower_side / 2 or bulk / 4 or span / 1000) if compressed else span
    return Axis(bins.scale, low, bins.high, median, max(unit, Fraction(bins.scale.step or 0)), compressed)


def cached_histogram(run: SettingsRun, bins: Bins) -> Histogram | None:
    return run.caches.open_pairs.get(("histogram", bins.column))


def histogram(run: SettingsRun, bins: Bins) -> Histogram:
    def build() -> Histogram:
        axis = _axis(bins, fine_quantiles(run, bins.column, 10))
        fine = with_edges(bins, sorted({axis.value(bar / _BARS) for bar in range(_BARS + 1)}))
        totals = count_aside(run, fine, fine).totals(fine)
        quantiles = fine_quantiles(run, bins.column, QUANTILE_PARTS)
        return Histogram(axis, fine.edges, tuple(totals[1:-2].tolist()), tuple(quantiles))

    result: Histogram = run.caches.open_pairs.obtain(("histogram", bins.column), build)
    return result
