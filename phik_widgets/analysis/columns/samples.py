"""Fetching the values that a column's cuts are printed by, only once a label is wanted."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Sequence

from phik_widgets.analysis.columns.facts import N_EXTREMES, extent, n_finite
from phik_widgets.cache import Cache
from phik_widgets.data.edges import quantile_shares
from phik_widgets.data.source import Profile, Source
from phik_widgets.data.value_sample import ROWS_PER_MOVED_ROW, ValueSample

#: Up to this many rows, all of a column's values are fetched. It goes by rows, so that all engines agree.
_MOST_ROWS_IN_FULL = 2**16
#: What a lazy engine hands over in one scan, and what is remembered.
_VALUES_AT_ONCE = 2**20


def _samples(source: Source, profiles: Sequence[Profile]) -> Iterator[tuple[Profile, ValueSample]]:
    long = [profile for profile in profiles if n_finite(profile) > _MOST_ROWS_IN_FULL]
    shares = {profile.column: quantile_shares(ROWS_PER_MOVED_ROW) for profile in long}
    quantiles = source.quantiles(shares, {p.column: p.missing_values for p in long}) if long else {}
    short = [profile for profile in profiles if profile.column not in quantiles]
    maybe_few = [profile for profile in long if len(set(quantiles[profile.column])) < N_EXTREMES]
    complete = set()
    for some, count in ((short, max(map(n_finite, short), default=0) // 2 + 1), (maybe_few, N_EXTREMES)):
        for profile, found in zip(some, source.extremes(some, count) if some else (), strict=True):
            counts = dict(found.lowest + found.highest)
            if profile in short or sum(counts.values()) == n_finite(profile):
                complete.add(profile)
                yield profile, ValueSample.of_counts(extent(profile)[0], counts)
    for profile in set(long) - complete:
        scale, low, high = extent(profile)
        yield (
            profile,
            ValueSample.of_quantiles(scale, [low, *quantiles[profile.column], high], n_finite(profile)),
        )


class ValueSamples:
    """The samples of one source's columns, for any thread. New edges for a column cost no scan."""

    def __init__(self, source: Source) -> None:
        self._source, self._lock = source, threading.Lock()
        self._known: Cache[Profile, ValueSample] = Cache(2 * _VALUES_AT_ONCE, lambda each: len(each.values))
        self._not_fetched: dict[Hashable, Profile] = {}

    def fetcher(self, profile: Profile) -> _Fetcher:
        self._not_fetched[profile.column] = profile
        return _Fetcher(self, profile)

    def of(self, profile: Profile) -> ValueSample:
        with self._lock:
            if (sample := self._known.get(profile)) is not None:
                return sample
            # On a lazy frame a question is a scan, so it serves the other binned columns too.
            waiting = () if self._source.in_memory else self._not_fetched.copy().values()
            others = [each for each in waiting if each.column != profile.column and not self._known.get(each)]
            rows = profile.n_rows if profile.n_rows <= _MOST_ROWS_IN_FULL else ROWS_PER_MOVED_ROW
            found = dict(_samples(self._source, [profile, *others][: _VALUES_AT_ONCE // rows]))
            for each, sample in found.items():
                self._known.put(each, sample)
                self._not_fetched.pop(each.column, None)
            return found[profile]


class _Fetcher:
    def __init__(self, samples: ValueSamples, profile: Profile) -> None:
        self._samples, self._profile = samples, profile

    def __call__(self) -> ValueSample:
        return self._samples.of(self._profile)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Fetcher) and other._profile == self._profile

    def __hash__(self) -> int:
        return hash(self._profile)

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """Pickle as None.

        Bins that travel to a cluster's workers are only counted by, so they leave the table behind.
        """
        return type(None), ()
