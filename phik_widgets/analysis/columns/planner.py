"""Decides what each column is under the settings: binned, categorical or set aside."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from phik_widgets.analysis.columns import unusable
from phik_widgets.analysis.columns.cutting import Cut, cuts
from phik_widgets.analysis.columns.facts import ColumnFacts, values_of
from phik_widgets.analysis.columns.level_order import arranged
from phik_widgets.analysis.columns.samples import ValueSamples
from phik_widgets.analysis.columns.text_offers import Offer, text_offers
from phik_widgets.analysis.settings.checks import require_columns
from phik_widgets.analysis.settings.declarations import ColumnSettings, Settings
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.frames import no_rows
from phik_widgets.data.source import ColumnValues, Extremes, LevelCounts, Profile, Source
from phik_widgets.diagnostic import Keyword, Message, Remedy, with_remedies
from phik_widgets.errors import DataError, SettingError, quoted
from phik_widgets.limits import MAX_COLUMNS, MAX_LEVELS
from phik_widgets.variables import described

_MOST_REASONS = 5


@dataclass(frozen=True)
class Plan:
    """The chosen columns in the table's order, and what becomes of each."""

    profiles: dict[Hashable, Profile]
    codings: list[Coding]
    set_aside: dict[Hashable, str]
    #: For the columns of text that would say more if they were converted.
    offers: dict[Hashable, Offer] = field(default_factory=dict)

    @property
    def n_rows(self) -> int:
        return next(iter(self.profiles.values())).n_rows

    @property
    def tick_boxes(self) -> list[Hashable]:
        return [column for column, why in self.set_aside.items() if why == unusable.TICK_BOX]


class _BinsKey(NamedTuple):
    values: ColumnValues
    cut: Cut


class _LevelsKey(NamedTuple):
    values: ColumnValues
    n_kept: int
    level_order: tuple[Hashable, ...]


def _too_few_columns(plan: Plan, settings: Settings) -> Exception:
    others = {column: why for column, why in plan.set_aside.items() if why != unusable.TICK_BOX}
    reasons = [f" {quoted(column)} is set aside: {why}." for column, why in others.items()][:_MOST_REASONS]
    if plan.tick_boxes:
        reasons.append(f" {unusable.about_tick_boxes(plan.tick_boxes)}")
    advice, remedies = "Add or choose more columns.", []
    if len(plan.codings) + len(plan.tick_boxes) >= 2:
        advice, remedy = unusable.count_blanks(plan.tick_boxes, settings)
        remedies.append(remedy)
    for column, offer in plan.offers.items():
        advice = Message(advice, f" {quoted(column)} ", offer.text)
        remedies += offer.remedies
    if settings.columns is not None:
        remedies.append(Remedy("Use all columns", {"columns": None}))
    cause = f"φK needs at least two usable columns, and the table has {len(plan.codings)}.{''.join(reasons)} "
    return with_remedies(DataError(Message(cause, advice)), *remedies)


class ColumnPlanner:
    """Hands out the same coding for the same bins or levels, so that only changed pairs are recounted."""

    def __init__(
        self, source: Source, effective_rows: Callable[[Sequence[Bins]], dict[Hashable, int]]
    ) -> None:
        """`effective_rows` is the design's: how many independent rows stand behind some bins."""
        self.source, self._effective_rows = source, effective_rows
        self._own_names = {column: column for column in source.columns}
        self._lock = threading.Lock()
        budget = 256 + 4 * len(source.columns)
        self._facts = ColumnFacts(source, budget)
        self._samples = ValueSamples(source)
        self._codings: Cache[_BinsKey | _LevelsKey, Coding] = Cache(budget)
        self._latest_profiles: dict[Hashable, Profile] = {}

    def known_profiles(self) -> dict[Hashable, Profile]:
        with self._lock:
            return dict(self._latest_profiles)

    def plan(self, settings: Settings, *, for_pairs: bool = True) -> Plan:
        wanted = set(self.source.columns if settings.columns is None else settings.columns)
        if settings.replaced and settings.columns is not None:
            wanted.update(filter(settings.includes, self.source.columns))
        wanted -= settings.withheld.keys()
        columns = [column for column in self.source.columns if column in wanted]
        if len(columns) > MAX_COLUMNS:
            cause = f"The table has {len(columns):,} columns, and the limit is {MAX_COLUMNS:,}."
            raise DataError(Message(cause, " Choose some with ", Keyword("columns"), "."))
        with self._lock:
            plan = self._plan(columns, settings)
        if for_pairs and len(plan.codings) < 2:
            raise _too_few_columns(plan, settings)
        return plan

    def coding_of(self, column: Hashable, settings: Settings) -> Coding:
        """One column's coding, even if `columns` leaves it out."""
        require_columns("column", [column], self._own_names)
        with self._lock:
            plan = self._plan([self._own_names.get(column, column)], settings)
        if not plan.codings:
            advice, remedies = "Choose another column.", []
            if plan.tick_boxes:
                advice, remedy = unusable.count_blanks(plan.tick_boxes, settings)
                remedies.append(remedy)
            cause = f"{quoted(column)} is set aside: {plan.set_aside[column]}. "
            raise with_remedies(DataError(Message(cause, advice)), *remedies)
        return plan.codings[0]

    def extremes(self, profiles: Sequence[Profile]) -> dict[Hashable, Extremes]:
        with self._lock:
            return self._facts.extremes(profiles)

    def n_distinct(self, profile: Profile) -> int:
        with self._lock:
            return self._facts.levels([profile], 1)[profile.column].n_distinct

    def holds_any(self, wanted: Sequence[ColumnValues]) -> bool:
        with self._lock:
            return self._facts.holds_any(wanted)

    def _plan(self, columns: list[Hashable], settings: Settings) -> Plan:
        own = {column: settings.of_column(column) for column in columns}
        profiles = self._facts.profiles(
            [ColumnValues(c, described(c).with_synonyms(own[c].missing_values)) for c in columns]
        )
        self._latest_profiles.update(profiles)
        if any(profile.n_rows == 0 for profile in profiles.values()):
            raise no_rows()

        reasons = {column: profile.unsupported for column, profile in profiles.items()}
        index = self.source.saved_index
        if index is not None and index in reasons and index not in (settings.interval_cols or ()):
            reasons[index] = unusable.SAVED_INDEX
        supported = [profile for profile in profiles.values() if reasons[profile.column] is None]
        binned = {profile.column: profile for profile in supported if _is_binned(profile, settings)}
        reasons |= {c: unusable.why_not_bins(profile, own[c].drops) for c, profile in binned.items()}
        to_count = [
            profile
            for profile in supported
            if profile.column not in binned
            or (
                settings.interval_cols is None
                and not reasons[profile.column]
                and unusable.may_be_identifier(profile)
            )
        ]
        levels = self._facts.levels(to_count, settings.max_categories or MAX_LEVELS)
        reasons |= {c: unusable.why_not_levels(profiles[c], levels[c], own[c].drops) for c in levels}

        usable = [profile for profile in supported if not reasons[profile.column]]
        cut_of = self._cuts([profile for profile in usable if profile.column in binned], own)
        codings = [
            self._bins(profile, cut_of[profile.column])
            if profile.column in binned
            else self._categories(profile, levels[profile.column], own[profile.column])
            for profile in usable
        ]
        set_aside = {column: why for column, why in reasons.items() if why}
        return Plan(profiles, codings, set_aside, text_offers(levels, set_aside, settings))

    def _cuts(self, profiles: list[Profile], own: dict[Hashable, ColumnSettings]) -> dict[Hashable, Cut]:
        """Each column's cut. Automatic bins are as many as the rows support, which a design can lower."""
        cut_of = cuts(self._facts, profiles, own, {})
        auto = [p for p in profiles if own[p.column].binning == "auto" and not cut_of[p.column].values]
        if not auto:
            return cut_of
        effective = self._effective_rows([self._bins(profile, cut_of[profile.column]) for profile in auto])
        return cut_of | cuts(self._facts, [p for p in auto if p.column in effective], own, effective)

    def _bins(self, profile: Profile, cut: Cut) -> Bins:
        key = _BinsKey(values_of(profile), cut)
        return cast(
            Bins, self._codings.obtain(key, lambda: cut.bins(profile, self._samples.fetcher(profile)))
        )

    def _categories(self, profile: Profile, levels: LevelCounts, own: ColumnSettings) -> Coding:
        if own.max_categories is None and levels.n_distinct > MAX_LEVELS:
            cause = (
                f"{quoted(profile.column)} has {levels.n_distinct:,} levels, and the limit is {MAX_LEVELS:,}."
            )
            raise DataError(Message(cause, " Set ", Keyword("max_categories"), ", or leave the column out."))
        limit = own.max_categories or MAX_LEVELS
        n_kept = levels.n_distinct if levels.n_distinct <= limit else limit - 1

        def build() -> Levels:
            values, ordered = arranged(
                levels.values[:n_kept], levels.order, own.level_order, described(profile.column).codes
            )
            return Levels(profile.column, values, levels.n_distinct - n_kept, ordered, profile.missing_values)

        return self._codings.obtain(_LevelsKey(values_of(profile), n_kept, own.level_order), build)


def _is_binned(profile: Profile, settings: Settings) -> bool:
    if settings.interval_cols is None:
        is_nominal = described(profile.column).is_nominal and profile.column not in settings.columns_named_in(
            "bins"
        )
        return profile.scale is not None and not (
            is_nominal or settings.value_for("level_order", profile.column)
        )
    if profile.column in settings.interval_cols and profile.scale is None:
        cause = f" names {quoted(profile.column)}, whose values are not numbers, dates or durations."
        raise SettingError(
            Message(Keyword("interval_cols"), cause, " Convert the column, or do not name it.")
        )
    return profile.column in settings.interval_cols
