"""What the source has said about each column, so that nothing is asked twice."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from phik_widgets.cache import Cache
from phik_widgets.data.missing import is_among, places_of
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import ColumnValues, Extremes, LevelCounts, MissingValues, Profile, Source

#: Enough to tell a column of few values, and to see past a few codes for "missing" to the values themselves.
N_EXTREMES = 16
_LEVELS_SEEN = 100
Key = TypeVar("Key", bound=Hashable)
Fact = TypeVar("Fact")


class _QuantilesKey(NamedTuple):
    values: ColumnValues
    parts: int


def values_of(profile: Profile) -> ColumnValues:
    return ColumnValues(profile.column, profile.missing_values)


def extent(profile: Profile) -> tuple[Scale, Number, Number]:
    assert profile.scale is not None and profile.low is not None and profile.high is not None
    return profile.scale, profile.low, profile.high


def n_finite(profile: Profile) -> int:
    return profile.n_rows - profile.n_missing - profile.n_infinite


def _missing(wanted: Iterable[ColumnValues]) -> MissingValues:
    return {column: values for column, values in wanted if values}


def _recalled(
    cache: Cache[Key, Fact], keys: Sequence[Key], ask: Callable[[list[Key]], Iterable[Fact]]
) -> list[Fact]:
    """The facts for these keys, with one question for all that are new: on a lazy frame it is a scan."""
    known = {key: fact for key in keys if (fact := cache.get(key)) is not None}
    if new := [key for key in keys if key not in known]:
        known |= {key: cache.put(key, fact) for key, fact in zip(new, ask(new), strict=True)}
    return [known[key] for key in keys]


class ColumnFacts:
    """Each method gives its answers by column. The caller guards it against other threads."""

    def __init__(self, source: Source, budget: int) -> None:
        self._source = source
        self._profiles: Cache[ColumnValues, Profile] = Cache(budget)
        self._levels: Cache[ColumnValues, LevelCounts] = Cache(budget)
        self._extremes: Cache[ColumnValues, Extremes] = Cache(budget)
        self._quantiles: Cache[_QuantilesKey, list[Number]] = Cache(budget)

    def profiles(self, wanted: Sequence[ColumnValues]) -> dict[Hashable, Profile]:
        def ask(new: list[ColumnValues]) -> list[Profile]:
            return self._source.profiles([values.column for values in new], _missing(new))

        found = _recalled(self._profiles, wanted, ask)
        return {values.column: profile for values, profile in zip(wanted, found, strict=True)}

    def levels(self, profiles: Sequence[Profile], limit: int) -> dict[Hashable, LevelCounts]:
        def ask(new: list[ColumnValues]) -> list[LevelCounts]:
            return self._source.level_counts([values.column for values in new], limit, _missing(new))

        keys = [values_of(profile) for profile in profiles]
        for key in keys:
            known = self._levels.get(key)
            if known is not None and len(known.values) < min(limit, known.n_distinct):
                self._levels.pop(key)
        return dict(zip((key.column for key in keys), _recalled(self._levels, keys, ask), strict=True))

    def extremes(self, profiles: Sequence[Profile]) -> dict[Hashable, Extremes]:
        by_key = {values_of(profile): profile for profile in profiles}

        def ask(new: list[ColumnValues]) -> list[Extremes]:
            return self._source.extremes([by_key[key] for key in new], N_EXTREMES)

        found = _recalled(self._extremes, list(by_key), ask)
        return dict(zip((key.column for key in by_key), found, strict=True))

    def quantiles(self, wanted: Mapping[ColumnValues, Sequence[Fraction]]) -> dict[Hashable, list[Number]]:
        """The quantiles of these columns.

        The shares must be evenly spaced, since only their number is remembered.
        """

        def ask(new: list[_QuantilesKey]) -> list[list[Number]]:
            shares = {key.values.column: wanted[key.values] for key in new}
            found = self._source.quantiles(shares, _missing(key.values for key in new))
            return [found[column] for column in shares]

        keys = [_QuantilesKey(values, len(shares) + 1) for values, shares in wanted.items()]
        found = _recalled(self._quantiles, keys, ask)
        return dict(zip((values.column for values in wanted), found, strict=True))

    def holds_any(self, wanted: Sequence[ColumnValues]) -> bool:
        """Whether any column has one of its missing values. Most are at an end, which spares a scan."""
        whole = self.profiles([ColumnValues(each.column, ()) for each in wanted])
        numbers, texts = [], []
        for each in wanted:
            profile = whole[each.column]
            if profile.scale is None:
                texts.append(each)
            elif places := places_of(each.missing_values, profile.scale):
                if profile.low in places or profile.high in places:
                    return True
                numbers.append(each)
        levels = self.levels([whole[each.column] for each in texts], _LEVELS_SEEN)
        if any(any(map(is_among(each.missing_values), levels[each.column].values)) for each in texts):
            return True
        if any(
            profile.n_missing > whole[column].n_missing for column, profile in self.profiles(numbers).items()
        ):
            return True
        long = self.profiles([each for each in texts if levels[each.column].n_distinct > _LEVELS_SEEN])
        return any(
            left.n_present < levels[c].n_present for c, left in self.levels([*long.values()], 1).items()
        )
