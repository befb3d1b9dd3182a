"""Decides what each column is under the settings: binned, categorical or set aside."""

from __future__ import annotations

import re
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from phik_widgets.analysis.settings import Binning, Settings
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.edges import quantile_edges, quantile_shares, uniform_edges
from phik_widgets.data.labels import natural_key
from phik_widgets.data.opening import no_rows
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import LevelCounts, Profile, Source
from phik_widgets.errors import DataError, SettingError, display_name, quoted
from phik_widgets.limits import MAX_COLUMNS, MAX_LEVELS

_IDENTIFIER_SHARE = 0.95
_FEWEST_ROWS_OF_IDENTIFIER = 10
#: Distinct whole numbers may well be a measurement, so they are an identifier only under such a name.
_IDENTIFIER_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key)$|^id[\W_]|^(index|row_?(id|names?|number)|unnamed: 0)$)|[a-z](Id|ID)$"
)
_EMPTY, _CONSTANT = "it has no values", "every value is the same"


@dataclass(frozen=True)
class Plan:
    """The chosen columns in the table's order, and what becomes of each."""

    profiles: dict[Hashable, Profile]
    codings: list[Coding]
    set_aside: dict[Hashable, str]

    @property
    def n_rows(self) -> int:
        return next(iter(self.profiles.values())).n_rows


def extent(profile: Profile) -> tuple[Scale, Number, Number]:
    assert profile.scale is not None and profile.low is not None and profile.high is not None
    return profile.scale, profile.low, profile.high


def _why_not_bins(profile: Profile, settings: Settings) -> str | None:
    if profile.low is None:
        return "it has no finite values" if profile.n_infinite else _EMPTY
    keeps_missing = profile.n_missing and not settings.drops_of(profile.column).missing
    keeps_infinite = profile.n_infinite and not (settings.drop_underflow and settings.drop_overflow)
    if profile.low != profile.high or keeps_missing or keeps_infinite:
        return None
    return (
        "every finite value is the same (drop_overflow=False keeps inf)" if profile.n_infinite else _CONSTANT
    )


def _why_not_levels(profile: Profile, levels: LevelCounts, settings: Settings) -> str | None:
    if levels.n_distinct == 0:
        return _EMPTY
    if levels.n_distinct == 1 and (
        settings.drops_of(profile.column).missing or levels.n_present == profile.n_rows
    ):
        return _CONSTANT
    if (
        levels.n_present < _FEWEST_ROWS_OF_IDENTIFIER
        or levels.n_distinct < _IDENTIFIER_SHARE * levels.n_present
    ):
        return None
    return f"{'every' if levels.n_distinct == levels.n_present else 'nearly every'} value is different"


def has_identifier_name(column: Hashable) -> bool:
    return _IDENTIFIER_NAME.search(display_name(column)) is not None


def _may_be_identifier(profile: Profile) -> bool:
    if profile.scale != Scale("number", step=1) or not has_identifier_name(profile.column):
        return False
    _, low, high = extent(profile)
    return high - low + 1 >= profile.n_rows - profile.n_missing


class ColumnPlanner:
    """Remembers what the source has told it, and hands out the same coding for the same bins or levels."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._lock = threading.Lock()
        self._profiles: dict[Hashable, Profile] = {}
        self._levels: dict[Hashable, LevelCounts] = {}
        budget = 256 + 4 * len(source.columns)
        self._codings: Cache[Hashable, Coding] = Cache(budget)
        self._quantile_edges: Cache[tuple[Hashable, int], tuple[Number, ...]] = Cache(budget)

    def known_profiles(self) -> dict[Hashable, Profile]:
        with self._lock:
            return dict(self._profiles)

    def plan(self, settings: Settings) -> Plan:
        wanted = set(self.source.columns if settings.columns is None else settings.columns)
        if settings.weights is not None:
            wanted.discard(settings.weights)
        columns = [column for column in self.source.columns if column in wanted]
        if len(columns) > MAX_COLUMNS:
            raise DataError(
                f"The table has {len(columns):,} columns, and the limit is {MAX_COLUMNS:,}. "
                "Choose some with columns=[...]."
            )
        with self._lock:
            plan = self._plan(columns, settings)
        if len(plan.codings) < 2:
            reasons = [f" {quoted(column)} is set aside: {why}." for column, why in plan.set_aside.items()]
            raise DataError(
                f"φK needs at least two usable columns, and the table has {len(plan.codings)}."
                f"{''.join(reasons[:5])} Add or choose more columns."
            )
        return plan

    def coding_of(self, column: Hashable, settings: Settings) -> Coding:
        """One column's coding, even if `columns` leaves it out."""
        with self._lock:
            plan = self._plan([column], settings)
        if not plan.codings:
            raise DataError(
                f"{quoted(column)} is set aside: {plan.set_aside[column]}. Choose another column."
            )
        return plan.codings[0]

    def _plan(self, columns: list[Hashable], settings: Settings) -> Plan:
        if unseen := [column for column in columns if column not in self._profiles]:
            self._profiles.update(zip(unseen, self.source.profiles(unseen), strict=True))
        profiles = {column: self._profiles[column] for column in columns}
        if any(profile.n_rows == 0 for profile in profiles.values()):
            raise no_rows()

        reasons = {column: profile.unsupported for column, profile in profiles.items()}
        supported = [column for column in columns if reasons[column] is None]
        binned = self._interval_columns(supported, settings)
        reasons.update({column: _why_not_bins(profiles[column], settings) for column in binned})
        categorical = [column for column in supported if column not in binned]
        suspects = [
            column
            for column in binned
            if settings.interval_cols is None and not reasons[column] and _may_be_identifier(profiles[column])
        ]
        self._fetch_levels(categorical + suspects, settings.max_categories or MAX_LEVELS)
        for column in categorical + suspects:
            reasons[column] = _why_not_levels(profiles[column], self._levels[column], settings)

        self._fetch_quantiles([column for column in binned if not reasons[column]], settings)
        codings = [
            self._bins(profiles[column], settings) if column in binned else self._categories(column, settings)
            for column in columns
            if not reasons[column]
        ]
        return Plan(profiles, codings, {column: why for column, why in reasons.items() if why})

    def _interval_columns(self, columns: list[Hashable], settings: Settings) -> dict[Hashable, None]:
        if settings.interval_cols is None:
            return dict.fromkeys(column for column in columns if self._profiles[column].scale)
        named = set(settings.interval_cols)
        chosen = [column for column in columns if column in named]
        for column in chosen:
            if self._profiles[column].scale is None:
                raise SettingError(
                    f"interval_cols names {quoted(column)}, whose values are not numbers, dates or "
                    "durations. Convert the column, or leave it out of interval_cols."
                )
        return dict.fromkeys(chosen)

    def _fetch_levels(self, columns: list[Hashable], limit: int) -> None:
        def enough(levels: LevelCounts | None) -> bool:
            return levels is not None and len(levels.values) >= min(limit, levels.n_distinct)

        if wanted := [column for column in columns if not enough(self._levels.get(column))]:
            self._levels.update(zip(wanted, self.source.level_counts(wanted, limit), strict=True))

    def _fetch_quantiles(self, columns: Sequence[Hashable], settings: Settings) -> None:
        counts = {
            column: count
            for column in columns
            if (settings.quantile or settings.binning_of(column) == "auto")
            and isinstance(
                count := 10 if settings.binning_of(column) == "auto" else settings.binning_of(column), int
            )
            and self._quantile_edges.get((column, count)) is None
        }
        if counts:
            found = self.source.quantiles(
                {column: quantile_shares(count) for column, count in counts.items()}
            )
            for column, count in counts.items():
                edges = quantile_edges(*extent(self._profiles[column]), found[column])
                self._quantile_edges.put((column, count), edges)

    def _edges(self, profile: Profile, binning: Binning, quantile: bool) -> tuple[Number, ...]:
        scale, low, high = extent(profile)
        if binning == "auto":
            binning, quantile = 10, True
        if isinstance(binning, int):
            fetched = self._quantile_edges.get((profile.column, binning)) if quantile else None
            return fetched or uniform_edges(scale, low, high, binning)
        try:
            edges = tuple(scale.to_number(edge) for edge in binning)
            if any(left >= right for left, right in pairwise(edges)):
                raise ValueError("two edges fall on the same moment in the column's time zone")
        except ValueError as error:
            raise SettingError(
                f"bins does not fit {quoted(profile.column)}: {error}. "
                "Give each column its own edges, as bins={column: edges}."
            ) from error
        return edges

    def _bins(self, profile: Profile, settings: Settings) -> Coding:
        scale, low, high = extent(profile)
        edges = self._edges(profile, settings.binning_of(profile.column), settings.quantile)
        return self._codings.obtain(
            (profile.column, edges), lambda: Bins(profile.column, scale, edges, low, high)
        )

    def _categories(self, column: Hashable, settings: Settings) -> Coding:
        levels = self._levels[column]
        if settings.max_categories is None and levels.n_distinct > MAX_LEVELS:
            raise DataError(
                f"{quoted(column)} has {levels.n_distinct:,} levels, and the limit is {MAX_LEVELS:,}. "
                "Set max_categories, or leave the column out."
            )
        limit = settings.max_categories or MAX_LEVELS
        n_kept = levels.n_distinct if levels.n_distinct <= limit else limit - 1

        def build() -> Levels:
            kept = set(levels.values[:n_kept])
            if levels.order is None:
                values = sorted(kept, key=lambda value: (natural_key(value), repr(value)))
            else:
                values = [value for value in levels.order if value in kept]
            return Levels(column, tuple(values), levels.n_distinct - n_kept, levels.order is not None)

        return self._codings.obtain((column, n_kept), build)
