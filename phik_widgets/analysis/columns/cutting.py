"""The bins of interval columns, under each column's own settings."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal, NamedTuple, cast

import pandas as pd

from phik_widgets.analysis.columns.facts import ColumnFacts, extent, n_finite, values_of
from phik_widgets.analysis.settings.declarations import ColumnSettings
from phik_widgets.data.coding import Bins
from phik_widgets.data.edges import (
    LARGEST_HALVED,
    MOST_AUTO_BINS,
    auto_edges,
    auto_parts,
    edges_between,
    quantile_edges,
    quantile_shares,
    supported_bin_count,
    uniform_edges,
)
from phik_widgets.data.scale import Edge, Number, Scale
from phik_widgets.data.source import Extremes, Profile
from phik_widgets.data.value_sample import ValueSample
from phik_widgets.errors import SettingError, quoted

#: Values that repeat less than this are a small sample of a measurement, not the points of a scale.
_RECORDS_PER_VALUE = 2
#: Wild values hold at most this share of the records, and lie this many times the others' range beyond them.
_WILD_SHARE, _WILD_DISTANCE = 0.005, 10


def has_a_bin_for_each_value(bins: Bins) -> bool:
    if bins.values:
        return len({max(bins.code_of(value), 1) for value in bins.values}) == len(bins.values)
    step = bins.scale.step
    if not step:
        return False
    # How many of the column's possible values lie at or below each edge.
    reached = [(min(max(edge, bins.low - step), bins.high) - bins.low) // step + 1 for edge in bins.edges[1:]]
    return all(later - earlier <= 1 for earlier, later in pairwise([0, *reached]))


class Cut(NamedTuple):
    """All that distinguishes one `Bins` of a column from another."""

    scale: Scale
    edges: tuple[Number, ...]
    values: tuple[Number, ...] = ()
    origin: Literal["count", "auto", "given"] = "count"

    def bins(self, profile: Profile, fetch_sample: Callable[[], ValueSample]) -> Bins:
        _, low, high = extent(profile)
        fields = profile.column, self.scale, self.edges, low, high, profile.missing_values
        return Bins(*fields, self.values, self.origin, fetch_sample, profile.n_infinite > 0)


def _are_midnights(scale: Scale, places: Sequence[Number]) -> bool:
    moments = (cast(pd.Timestamp, scale.to_edge(place)).tz_localize(None) for place in places)
    return all(moment == moment.normalize() for moment in moments)


def _scales(facts: ColumnFacts, profiles: Sequence[Profile]) -> dict[Hashable, Scale]:
    """The scale of each column.

    Dates in a zone have no fixed step, since days differ in length. They are labelled as periods.
    """
    scales, maybe_days = {}, []
    for profile in profiles:
        scale, low, high = extent(profile)
        scales[profile.column] = scale
        if scale.zone is not None and _are_midnights(scale, [low, high]):
            maybe_days.append(profile)
    for column, found in facts.extremes(maybe_days).items():
        if _are_midnights(scales[column], [value for value, _ in found.lowest + found.highest]):
            scales[column] = replace(scales[column], period="D")
    return scales


def _few_values(profile: Profile, extremes: Extremes) -> tuple[Number, ...]:
    records = n_finite(profile)
    most = max(supported_bin_count(records), min(MOST_AUTO_BINS, records // _RECORDS_PER_VALUE))
    return tuple(value for value, _ in extremes.lowest) if len(extremes.lowest) <= most else ()


def _n_wild(outside_in: Sequence[tuple[Number, int]]) -> int:
    """How many of a column's few values, counted from one end, are both rare and far from all the others."""
    places, counts = [Fraction(value) for value, _ in outside_in], [count for _, count in outside_in]
    allowed = _WILD_SHARE * sum(counts)
    # Wild values at the far end must not stretch the range.
    last = max(index for index in range(len(counts)) if sum(counts[index:]) > allowed)
    return max(
        (
            n
            for n in range(1, last)
            if sum(counts[:n]) <= allowed
            and abs(places[n - 1] - places[n]) > _WILD_DISTANCE * abs(places[n] - places[last])
        ),
        default=0,
    )


def _value_edges(scale: Scale, extremes: Extremes) -> tuple[Number, ...]:
    """A bin for each value, but wild ones join their neighbour: alone they would carry a dependence."""
    low, *inner, high = edges_between(scale, [value for value, _ in extremes.lowest])
    return low, *inner[_n_wild(extremes.lowest) : len(inner) - _n_wild(extremes.highest)], high


def _given_edges(profile: Profile, scale: Scale, given: Sequence[Edge]) -> tuple[Number, ...]:
    try:
        edges = tuple(scale.to_number(edge) for edge in given)
        if any(left >= right for left, right in pairwise(edges)):
            raise ValueError("two edges fall on the same moment in the column's time zone")
    except ValueError as error:
        raise SettingError(
            f"bins does not fit {quoted(profile.column)}: {error}. "
            "Give each column its own edges, as bins={column: edges}."
        ) from error
    return edges


def _equal_width_edges(profile: Profile, count: int) -> tuple[Number, ...]:
    scale, low, high = extent(profile)
    # Bins narrower than the step hold one value or none, so leaving out the empty ones changes no number.
    if (
        scale.step
        and high - low < count * scale.step
        and max(-low, high) < LARGEST_HALVED * scale.step
        and not profile.n_infinite
    ):
        return edges_between(scale, range(int(low), int(high) + 1, scale.step))
    return uniform_edges(scale, low, high, count)


def _shares(own: ColumnSettings, auto_count: int) -> tuple[Fraction, ...]:
    if own.binning == "auto":
        return quantile_shares(auto_parts(auto_count))
    return quantile_shares(own.binning) if own.quantile and isinstance(own.binning, int) else ()


def cuts(
    facts: ColumnFacts,
    profiles: Sequence[Profile],
    settings: Mapping[Hashable, ColumnSettings],
    effective_rows: Mapping[Hashable, int],
) -> dict[Hashable, Cut]:
    """How each of these columns is cut. The source is asked each kind of question once, for them all.

    `effective_rows` has those of the columns that count as fewer rows than they have.
    """
    counts = {p.column: supported_bin_count(effective_rows.get(p.column, n_finite(p))) for p in profiles}
    scales = _scales(facts, profiles)
    wanted = {values_of(p): _shares(settings[p.column], counts[p.column]) for p in profiles}
    marks = facts.quantiles({values: shares for values, shares in wanted.items() if shares})
    maybe_few = [
        profile
        for profile in profiles
        if settings[profile.column].binning == "auto" and len(set(marks[profile.column])) <= MOST_AUTO_BINS
    ]
    extremes = facts.extremes(maybe_few)
    few = {profile.column: _few_values(profile, extremes[profile.column]) for profile in maybe_few}

    def cut(profile: Profile) -> Cut:
        column, span = profile.column, extent(profile)
        scale, binning = scales[column], settings[column].binning
        if isinstance(binning, tuple):
            return Cut(scale, _given_edges(profile, scale, binning), origin="given")
        if values := few.get(column):
            return Cut(scale, _value_edges(scale, extremes[column]), values, "auto")
        if binning == "auto":
            n = n_finite(profile)
            return Cut(scale, auto_edges(*span, n, counts[column], marks[column]), origin="auto")
        if column in marks:
            return Cut(scale, quantile_edges(*span, marks[column]))
        return Cut(scale, _equal_width_edges(profile, binning))

    return {profile.column: cut(profile) for profile in profiles}
