"""One request for quantiles that serves the histogram, the ranks, the curve and the bin editor."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import NamedTuple, cast

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.data.edges import quantile_shares
from phik_widgets.data.scale import Number
from phik_widgets.data.source import Profile

#: Counts of bins that divide this are exact, and so are all up to `_MOST_EXACT`.
QUANTILE_PARTS = 600
_MOST_EXACT = 20


@cache
def _shares() -> list[Fraction]:
    counts = (QUANTILE_PARTS, *range(2, _MOST_EXACT + 1))
    return sorted({share for count in counts for share in quantile_shares(count)})


@cache
def _position_of_share() -> dict[Fraction, int]:
    return {share: position for position, share in enumerate(_shares())}


@cache
def _positions(count: int) -> list[int]:
    def nearest(share: Fraction) -> Fraction:
        return Fraction(min(max(round(share * QUANTILE_PARTS), 1), QUANTILE_PARTS - 1), QUANTILE_PARTS)

    position = _position_of_share()
    return [position.get(share, position[nearest(share)]) for share in quantile_shares(count)]


@dataclass(frozen=True, eq=False)
class FineQuantiles:
    values: list[Number]

    def inner(self, count: int) -> list[Number]:
        """The quantiles between `count` bins of equal population, or the nearest that are known."""
        return [self.values[position] for position in _positions(count)]


class _QuantilesKey(NamedTuple):
    profile: Profile
    parts: int = QUANTILE_PARTS


def fine_quantiles_of(run: SettingsRun, columns: Iterable[Hashable]) -> dict[Hashable, FineQuantiles]:
    cache, profiles = run.caches.open_pairs, run.plan.profiles
    known = {column: cache.get(_QuantilesKey(profiles[column])) for column in columns}
    if new := [column for column, found in known.items() if found is None]:
        missing = {column: profiles[column].missing_values for column in new}
        for column, values in run.caches.source.quantiles(dict.fromkeys(new, _shares()), missing).items():
            known[column] = cache.put(_QuantilesKey(profiles[column]), FineQuantiles(values))
    return cast(dict[Hashable, FineQuantiles], known)


def fine_quantiles(run: SettingsRun, column: Hashable) -> FineQuantiles:
    return fine_quantiles_of(run, [column])[column]
