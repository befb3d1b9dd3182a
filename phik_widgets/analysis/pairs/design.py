"""What `subject`, `time` and `survey_weights` make of a table's pairs. Each coding is studied once."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.frames import no_rows
from phik_widgets.data.memory.parallel import spread
from phik_widgets.data.source import ColumnValues, DesignFacts, PairCounts, Source, Ties, joint_size
from phik_widgets.data.survey import under_survey_weights
from phik_widgets.diagnostic import Keyword, Message, Remedy, with_remedies
from phik_widgets.errors import DataError, counted, quoted
from phik_widgets.limits import MAX_DESIGN_CODES
from phik_widgets.links import Links
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, keep_going
from phik_widgets.stats.design import Dependence, PairDesign

#: The lengths of a series' spells are about exponential, and such weights have a design effect of 2.
_UNEVENNESS_OF_SPELLS = 0.5
#: A design that costs less of the rows than this leaves the automatic bins as they were.
_NOTICEABLY_FEWER = 0.9


class DesignKey(NamedTuple):
    """All that the settings say about what a row is."""

    weights: Hashable | None = None
    survey_weights: Hashable | None = None
    ties: Ties = Ties()

    @property
    def is_design(self) -> bool:
        """Frequency weights alone leave the rows independent."""
        return self.survey_weights is not None or self.ties != Ties()

    @classmethod
    def of(cls, settings: Settings) -> DesignKey:
        def values(column: Hashable | None) -> ColumnValues | None:
            return None if column is None else ColumnValues(column, settings.of_column(column).missing_values)

        return cls(
            settings.weights, settings.survey_weights, Ties(values(settings.subject), values(settings.time))
        )


class _Study:
    """What is known of one coding. It holds no coding, so that it goes when its own does."""

    def __init__(self, links: Links) -> None:
        self.links = links
        self._sides: dict[tuple[bytes, int | None], Dependence] = {}

    def side(self, kept: Bools, group: int | None = None) -> Dependence:
        if (key := (kept.tobytes(), group)) not in self._sides:
            own = slice(None) if group is None else slice(group * len(kept), (group + 1) * len(kept))
            self._sides[key] = Dependence(self.links if group is None else self.links.of_codes(own), kept)
        return self._sides[key]


class Design:
    """`study` and `count_rows` may scan the table. The rest only look things up, from any thread."""

    def __init__(self, table: Source, key: DesignKey) -> None:
        self._key, self._lock = key, threading.RLock()
        #: What the analysis counts, and the same rows without their survey weights.
        self.source = self.unweighted = table if key.weights is None else table.weighted(key.weights)
        if key.survey_weights is not None:
            self.source, self.unweighted = under_survey_weights(table, key.survey_weights)
        self.is_weighted = key.survey_weights is not None
        self._studies: WeakKeyDictionary[Coding, _Study] = WeakKeyDictionary()
        self._in_groups: tuple[Coding, WeakKeyDictionary[Coding, _Study]] | None = None
        self._rows: WeakKeyDictionary[Coding, WeakKeyDictionary[Coding, PairCounts]] = WeakKeyDictionary()
        self._effects: WeakKeyDictionary[Dependence, WeakKeyDictionary[Dependence, tuple[float, ...]]]
        self._effects = WeakKeyDictionary()
        self._unevenness = 0.0 if key.ties.time is None else _UNEVENNESS_OF_SPELLS
        if key.ties.time is not None and not table.in_memory:
            advice = (
                " needs the rows in memory, and this table is lazy. Load it first: .collect() in Polars, "
                ".df() in DuckDB, .toPandas() in Spark, .compute() in Dask, pandas.read_parquet for a file."
            )
            raise DataError(Message(Keyword("time"), advice))
        for name, tie in key.ties._asdict().items():
            for profile in self.source.profiles([] if tie is None else [tie.column]):
                if not profile.n_rows:
                    raise no_rows()
                if profile.unsupported:
                    raise DataError(
                        Message(Keyword(name), f" names {quoted(tie.column)}, but {profile.unsupported}.")
                    )
        self.facts = (
            DesignFacts() if key.ties == Ties() else self.source.links([], key.ties, keep_going).facts
        )
        self._require_several_values()

    def _require_several_values(self) -> None:
        subject, time = self._key.ties
        for name, tie in (("subject", subject), ("time", time)):
            n_values = tie and (self.facts.n_subjects if name == "subject" else self.facts.n_times)
            if tie is not None and n_values in (0, 1):
                cause = f" names {quoted(tie.column)}, which has {counted(n_values or 0, 'value')}. "
                advice = "Choose a column that tells the rows apart"
                other = (
                    (", or for one subject's series give only ", Keyword("time")) if tie is subject else ()
                )
                error = DataError(Message(Keyword(name), cause, advice, *other, "."))
                raise with_remedies(error, Remedy(f"Name no {name}", {name: None}))

    def _known(self, within: Coding | None) -> WeakKeyDictionary[Coding, _Study]:
        if within is None:
            return self._studies
        if self._in_groups is None or self._in_groups[0] is not within:
            self._in_groups = within, WeakKeyDictionary()
        return self._in_groups[1]

    def study(self, codings: Iterable[Coding], checkpoint: Checkpoint, within: Coding | None = None) -> None:
        """One scan for all of these that are new."""
        with self._lock:
            known = self._known(within)
            if not (new := [coding for coding in dict.fromkeys(codings) if coding not in known]):
                return
            widest = max(new, key=lambda coding: coding.size)
            if joint_size(widest, within) > MAX_DESIGN_CODES:
                cause = f"{quoted(widest.column)} has too many levels to allow for the design. Lower "
                raise DataError(Message(cause, Keyword("max_categories"), ", or leave the column out."))
            facts, found = self.source.links(new, self._key.ties, checkpoint, within)
            if within is None and (products := found[0].subjects) is not None:
                n_subjects = facts.n_subjects + facts.without_subject
                self._unevenness = 1 - found[0].weights.sum() ** 2 / (n_subjects * products.sum())
            for coding, links in zip(new, found, strict=True):
                known[coding] = _Study(links if self._key.weights is None else links.as_repeats())

    def links(self, coding: Coding) -> Links:
        return self._studies[coding].links

    def side(
        self, coding: Coding, kept: Bools, within: Coding | None = None, group: int | None = None
    ) -> Dependence:
        """Of a studied coding. With `within`, in the `group` of that code, or else pooled over the groups."""
        return self._known(within)[coding].side(kept, group)

    def sides(
        self, codings: Sequence[Coding], kept: Sequence[Bools], checkpoint: Checkpoint
    ) -> list[Dependence]:
        """Studies those that are new."""
        self.study(codings, checkpoint)
        work = (
            max((series.steps.shape[0] for series in self.links(codings[0]).series), default=0)
            * codings[0].size
        )
        return list(spread(lambda each: self.side(*each), zip(codings, kept, strict=True), work))

    def pair(self, sides: Iterable[Dependence], total: float) -> PairDesign:
        x, y = sides
        return PairDesign(x, y, total, self._unevenness)

    def worth(self, codings: Sequence[Bins]) -> list[int]:
        """How many independent rows each column's finite values are worth, against a column like itself."""
        kept = [np.arange(bins.size) != bins.missing_code for bins in codings]
        found = []
        for bins, side in zip(codings, self.sides(codings, kept, keep_going), strict=True):
            n_rows = int(self.links(bins).rows[bins.bin_codes].sum())
            effective = side.total / self.pair((side, side), side.total).mean_effect()
            found.append(int(effective) if effective < _NOTICEABLY_FEWER * n_rows else n_rows)
        return found

    def known_effects(self, x: Dependence, y: Dependence) -> tuple[float, ...] | None:
        return self._effects[x].get(y) if x in self._effects else None

    def effects(self, x: Dependence, y: Dependence, table: Floats) -> tuple[float, ...]:
        """Of the pair's own table, by code."""
        found = self.pair((x, y), table.sum()).of_table(table)
        with self._lock:
            self._effects.setdefault(x, WeakKeyDictionary())[y] = found
        return found

    def count_rows(self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint) -> None:
        """Counts these pairs again without the survey weights."""
        if new := [(x, y) for x, y in pairs if self.rows_of(x, y) is None]:
            for position, counts in self.unweighted.count_pairs(new, checkpoint):
                x, y = new[position]
                with self._lock:
                    self._rows.setdefault(x, WeakKeyDictionary())[y] = counts

    def rows_of(self, x: Coding, y: Coding) -> PairCounts | None:
        return self._rows[x].get(y) if x in self._rows else None

    def n_rows(self, x: Coding, y: Coding, kept: tuple[Bools, Bools]) -> float:
        """That two codings share. If both lose rows and they were not counted, as chance would have it."""
        if (counts := self.rows_of(x, y)) is not None:
            down, across = np.divmod(counts.cells, y.size)
            return float(counts.counts[kept[0][down] & kept[1][across]].sum())
        of_x, of_y = self.links(x).rows, self.links(y).rows
        return float(of_x @ kept[0]) * (1.0 if x is y else float(of_y @ kept[1] / of_y.sum()))
