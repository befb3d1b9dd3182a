"""What `subject`, `time` and `survey_weights` make of a table's pairs. Each coding is studied once.

Every run has a `Design`. That of independent rows does nothing and costs nothing, so callers need not ask.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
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
from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints, keep_going
from phik_widgets.stats.design import Dependence, DependentPair, PairDesign, effects_of

#: The lengths of a series' spells are about exponential, and such weights have a design effect of 2.
_UNEVENNESS_OF_SPELLS = 0.5
#: A design that costs less of the rows than this leaves the automatic bins as they were.
_NOTICEABLY_FEWER = 0.9


class DesignKey(NamedTuple):
    """All that the settings say about what a row is."""

    weights: Hashable | None = None
    survey_weights: Hashable | None = None
    ties: Ties = Ties()

    @classmethod
    def of(cls, settings: Settings) -> DesignKey:
        def values(column: Hashable) -> ColumnValues:
            return ColumnValues(column, settings.of_column(column).missing_values)

        units = tuple(map(values, settings.columns_named_in("subject")))
        time = None if settings.time is None else values(settings.time)
        return cls(settings.weights, settings.survey_weights, Ties(units, time))


class Unit(NamedTuple):
    """One level of `subject`: its column after those that it is nested in, and what the rows show of it."""

    columns: tuple[ColumnValues, ...]
    facts: DesignFacts


class Side(NamedTuple):
    """A coding, and which of its codes count. Pooled over groups, `kept` has a row for each group."""

    coding: Coding
    kept: Bools


class CountedSides(NamedTuple):
    x: Side
    y: Side
    counts: PairCounts


class Design:
    """Independent rows, which may have frequency weights. Every design effect is 1.

    `study`, `study_sides`, `effective_rows` and `count_rows` may scan the table. The rest only look things
    up, from any thread.
    """

    #: For wording, and for sparing work whose only use is to find a design effect.
    is_independent = True
    #: Whether there are survey weights.
    is_weighted = False
    #: Of the finest unit, and of time.
    facts = DesignFacts()
    #: Every level of `subject`, the widest first, also those that tie no rows.
    units: Sequence[Unit] = ()
    #: The widest unit that ties rows. Rows that differ in it are independent.
    subject: ColumnValues | None = None
    #: The most codes that a column may have, in all groups together.
    max_codes: float = math.inf

    def __init__(self, table: Source, weights: Hashable | None = None) -> None:
        #: What the analysis counts, and the same rows without their survey weights.
        self.source = self.unweighted = table if weights is None else table.weighted(weights)

    def study(self, codings: Iterable[Coding], checkpoint: Checkpoint, within: Coding | None = None) -> None:
        """Find how the rows of these codings go together, in one scan for all that are new."""

    def study_sides(self, sides: Sequence[Side], checkpoint: Checkpoint) -> None:
        """Study these sides' codings, and work out ahead, on all cores, what their pairs will need."""

    def totals(self, coding: Coding, checkpoint: Checkpoint, count: Callable[[], Ints]) -> Ints:
        """The rows that have each code, whatever their survey weights. `count` adds them up from a table."""
        return count()

    def pair(
        self,
        x: Side,
        y: Side,
        total: float | None = None,
        within: Coding | None = None,
        group: int | None = None,
    ) -> PairDesign:
        """The design effects of two studied sides, whose shared rows weigh `total`: by default, all.

        With `within`, they are those in the `group` of that code, or else pooled over the groups.
        """
        return PairDesign(x.coding.size, y.coding.size)

    def effects(self, tables: Iterable[CountedSides]) -> DesignEffects | None:
        """The `effects` of a `TableBatch` of these tables. None lets stats/ take the counts as they are."""
        return None

    def effect_along_axis(self, table: CountedSides) -> float:
        """The design effect along the main pattern of a table."""
        return 1.0

    def effective_rows(self, codings: Sequence[Bins]) -> dict[Hashable, int]:
        """How many independent rows each column's finite values equal, against a column like itself.

        A column that is left out has as many as it has rows.
        """
        return {}

    def count_rows(self, pairs: Iterable[tuple[Coding, Coding]], checkpoint: Checkpoint) -> None:
        """Count these pairs again without the survey weights, if there are any."""

    def rows_of(self, x: Coding, y: Coding) -> PairCounts | None:
        """What `count_rows` has found of a pair."""
        return None

    def n_rows(self, tables: Iterable[CountedSides]) -> Floats | None:
        """The `n_rows` of a `TableBatch` of these tables. None where that is the sum of their cells."""
        return None

    def drops_rows(self, side: Side) -> bool:
        """Whether a side leaves out rows, so that its pairs' weighted counts do not tell their rows."""
        return False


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


def _check_ties(source: Source, ties: Ties) -> int:
    """Refuse columns that cannot tie rows. Returns the number of rows, or 0 if there are no ties."""
    roles = {unit.column: "subject" for unit in ties.subject}
    if ties.time is not None:
        roles[ties.time.column] = "time"
        if not source.in_memory:
            advice = (
                " needs the rows in memory, and this table is lazy. Load it first: .collect() in Polars, "
                ".df() in DuckDB, .toPandas() in Spark, .compute() in Dask, pandas.read_parquet for a file."
            )
            raise DataError(Message(Keyword("time"), advice))
    profiles = source.profiles(list(roles))
    for profile in profiles:
        if not profile.n_rows:
            raise no_rows()
        if profile.unsupported:
            cause = f" names {quoted(profile.column)}, but {profile.unsupported}."
            raise DataError(Message(Keyword(roles[profile.column]), cause))
    return profiles[0].n_rows if profiles else 0


def _require_several_values(ties: Ties, facts: DesignFacts) -> None:
    def refuse(name: str, column: Hashable, n_values: int, *other_way: str | Keyword) -> Exception:
        cause = f" names {quoted(column)}, which has {counted(n_values, 'value')}. "
        advice = "Choose a column that tells the rows apart"
        error = DataError(Message(Keyword(name), cause, advice, *other_way, "."))
        return with_remedies(error, Remedy(f"Name no {name}", {name: None}))

    if ties.subject and facts.n_subjects < 2:
        series = ", or for one subject's series give only ", Keyword("time")
        raise refuse("subject", ties.subject[-1].column, facts.n_subjects, *series)
    if ties.time is not None and facts.n_times < 2:
        raise refuse("time", ties.time.column, facts.n_times)


class DependentRows(Design):
    """Rows with a subject, a time or survey weights."""

    is_independent = False
    max_codes = MAX_DESIGN_CODES

    def __init__(self, table: Source, key: DesignKey) -> None:
        super().__init__(table, key.weights)
        self._key, self._lock = key, threading.RLock()
        if key.survey_weights is not None:
            self.source, self.unweighted = under_survey_weights(table, key.survey_weights)
        self.is_weighted = key.survey_weights is not None
        self._studies: WeakKeyDictionary[Coding, _Study] = WeakKeyDictionary()
        self._in_groups: tuple[Coding, WeakKeyDictionary[Coding, _Study]] | None = None
        self._rows: WeakKeyDictionary[Coding, WeakKeyDictionary[Coding, PairCounts]] = WeakKeyDictionary()
        self._effects: WeakKeyDictionary[Dependence, WeakKeyDictionary[Dependence, tuple[float, ...]]]
        self._effects = WeakKeyDictionary()
        n_rows = _check_ties(self.source, key.ties)
        subject, time = key.ties
        levels = [Ties(subject[:depth]) for depth in range(1, len(subject))] + [key.ties]
        facts = [self._facts_of(ties) for ties in levels]
        _require_several_values(key.ties, facts[-1])
        self.facts = facts[-1]
        self.units = [Unit(ties.subject, own) for ties, own in zip(levels, facts, strict=True) if subject]
        # A unit that holds all the rows, as a filter may leave it, or a single row each, ties none.
        tying = [unit for unit in self.units if unit.facts.n_subjects > 1 and unit.facts.n_units < n_rows]
        #: What is asked of the source for each level. Time runs within the finest.
        self._levels = [Ties(unit.columns) for unit in tying] or [Ties()]
        self._levels[-1] = self._levels[-1]._replace(time=time)
        self._unevenness, self._dominance = 0.0 if time is None else _UNEVENNESS_OF_SPELLS, 1.0
        if tying:
            columns, widest = tying[0]
            self.subject, self._dominance = columns[-1], widest.dominance
            self._unevenness = 1 - widest.effective_subjects / widest.n_units

    def _facts_of(self, ties: Ties) -> DesignFacts:
        return DesignFacts() if ties == Ties() else self.source.links([], ties, keep_going).facts

    def _known(self, within: Coding | None) -> WeakKeyDictionary[Coding, _Study]:
        if within is None:
            return self._studies
        if self._in_groups is None or self._in_groups[0] is not within:
            self._in_groups = within, WeakKeyDictionary()
        return self._in_groups[1]

    def study(self, codings: Iterable[Coding], checkpoint: Checkpoint, within: Coding | None = None) -> None:
        with self._lock:
            known = self._known(within)
            if not (new := [coding for coding in dict.fromkeys(codings) if coding not in known]):
                return
            widest = max(new, key=lambda coding: coding.size)
            if joint_size(widest, within) > self.max_codes:
                cause = f"{quoted(widest.column)} has too many levels to allow for the design. Lower "
                raise DataError(Message(cause, Keyword("max_categories"), ", or leave the column out."))
            levels = [self.source.links(new, ties, checkpoint, within).links for ties in self._levels]
            for coding, *own in zip(new, *levels, strict=True):
                finer = tuple(each.subjects for each in own[1:])
                links = own[0]._replace(series=own[-1].series, finer=finer, dominance=self._dominance)
                known[coding] = _Study(links if self._key.weights is None else links.as_repeats())

    def study_sides(self, sides: Sequence[Side], checkpoint: Checkpoint) -> None:
        self.study((side.coding for side in sides), checkpoint)
        first = sides[0].coding
        steps = max((series.steps.shape[0] for series in self._links(first).series), default=0)
        list(spread(self._dependence, sides, steps * first.size))

    def _links(self, coding: Coding) -> Links:
        return self._studies[coding].links

    def _dependence(self, side: Side, within: Coding | None = None, group: int | None = None) -> Dependence:
        return self._known(within)[side.coding].side(side.kept, group)

    def totals(self, coding: Coding, checkpoint: Checkpoint, count: Callable[[], Ints]) -> Ints:
        self.study([coding], checkpoint)
        return self._links(coding).rows

    def pair(
        self,
        x: Side,
        y: Side,
        total: float | None = None,
        within: Coding | None = None,
        group: int | None = None,
    ) -> PairDesign:
        down, across = self._dependence(x, within, group), self._dependence(y, within, group)
        total = min(down.total, across.total) if total is None else total
        return DependentPair(down, across, total, self._unevenness)

    def _effects_of(self, table: CountedSides) -> tuple[float, ...]:
        x, y, counts = table
        down, across = self._dependence(x), self._dependence(y)
        if down not in self._effects or across not in self._effects[down]:
            cells = np.zeros((len(x.kept), len(y.kept)))
            cells.flat[counts.cells] = counts.counts
            cells *= np.outer(x.kept, y.kept)
            found = self.pair(x, y, cells.sum()).of_table(cells)
            with self._lock:
                self._effects.setdefault(down, WeakKeyDictionary())[across] = found
        return self._effects[down][across]

    def effects(self, tables: Iterable[CountedSides]) -> DesignEffects:
        return effects_of([self._effects_of(table) for table in tables])

    def effect_along_axis(self, table: CountedSides) -> float:
        effects = self.effects([table])
        return float((effects.mean * effects.along_axis).item())

    def effective_rows(self, codings: Sequence[Bins]) -> dict[Hashable, int]:
        sides = [Side(bins, np.arange(bins.size) != bins.missing_code) for bins in codings]
        self.study_sides(sides, keep_going)
        found = {}
        for bins, side in zip(codings, sides, strict=True):
            n_rows = int(self._links(bins).rows[bins.bin_codes].sum())
            effective = self._dependence(side).total / self.pair(side, side).mean_effect()
            found[bins.column] = int(effective) if effective < _NOTICEABLY_FEWER * n_rows else n_rows
        return found

    def count_rows(self, pairs: Iterable[tuple[Coding, Coding]], checkpoint: Checkpoint) -> None:
        new = [(x, y) for x, y in pairs if self.rows_of(x, y) is None] if self.is_weighted else []
        if new:
            for position, counts in self.unweighted.count_pairs(new, checkpoint):
                x, y = new[position]
                with self._lock:
                    self._rows.setdefault(x, WeakKeyDictionary())[y] = counts

    def rows_of(self, x: Coding, y: Coding) -> PairCounts | None:
        return self._rows[x].get(y) if x in self._rows else None

    def _shared_rows(self, x: Side, y: Side) -> float:
        """The rows that two sides share. If both lose rows and they were not counted, as by chance."""
        counts = self.rows_of(x.coding, y.coding)
        if counts is not None:
            down, across = np.divmod(counts.cells, y.coding.size)
            return float(counts.counts[x.kept[down] & y.kept[across]].sum())
        of_x, of_y = self._links(x.coding).rows, self._links(y.coding).rows
        return float(of_x @ x.kept) * (1.0 if x.coding is y.coding else float(of_y @ y.kept / of_y.sum()))

    def n_rows(self, tables: Iterable[CountedSides]) -> Floats | None:
        return np.round([self._shared_rows(x, y) for x, y, _ in tables]) if self.is_weighted else None

    def drops_rows(self, side: Side) -> bool:
        return self.is_weighted and self._dependence(side).drops_rows


def design_of(table: Source, key: DesignKey) -> Design:
    """The design that a key describes. Frequency weights, and subjects of one row each, tie no rows."""
    if key.survey_weights is None and key.ties == Ties():
        return Design(table, key.weights)
    design = DependentRows(table, key)
    if design.subject is not None or design.is_weighted or key.ties.time is not None:
        return design
    independent = Design(table, key.weights)
    independent.facts, independent.units = design.facts, design.units
    return independent
