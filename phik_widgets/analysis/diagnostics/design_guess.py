"""Whether the rows of a table look like repeated subjects, a series or a survey. Only the user can know.

Any category looks a little like a subject, and a sorted sample like a series. So a guess needs both a
column that is named or laid out like one, and other columns that really do go together along it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.timeline import ranks_among, ranks_of_levels
from phik_widgets.data.memory.values import Table, UnsupportedColumn
from phik_widgets.data.source import ColumnValues
from phik_widgets.errors import name_in_words
from phik_widgets.stats.checks import Bools, Floats, Ints

_SUBJECT_WORDS = """id nr subject subj usubjid patient person participant respondent resp individual child
    student pupil user customer client member employee worker player household family hh firm company animal
    rat mouse pig chick cow fish bird tree plant plot judge rater device sensor machine store ticker"""
_SUBJECT = re.compile(
    rf"(.* )?({'|'.join(_SUBJECT_WORDS.split())}|pat|p|fam|sch|u|s) ?(id|nr|no|num|number|code|key|name)"
    rf"|{'|'.join(_SUBJECT_WORDS.split())}|id .*|.* id"
)
#: Units of a sample that hold others, the widest first. Any of them may be a plain category too, so their
#: names count only once the user has said that there are subjects.
_UNITS = [
    re.compile(rf"(.* )?({words}) ?(id|nr|no|num|number|code|key|name)?")
    for words in (
        r"\w*strat(um|a)?|sdmvstra",
        r"\w*psu|cluster|district|village|community|school|site|cent(er|re)|clinic|hospital",
        r"ssu|home|house|dwelling|class|classroom|ward|team|litter|cage",
    )
]
#: Names of sampling weights, and names that a body's or a specimen's weight may have too.
_SURVEY_WEIGHT = re.compile(
    r"(.* )?(sampling|survey|svy|design|expansion|per|hh|fnl|p|psp|an) ?(weights?|wg?h?t)"
    r"|wt(int|mec)\d ?yr|wtss(all)?"
)
_WEIGHT = re.compile(r"((sample|samp|final|person|household|pop|d) ?)?(weights?|wg?h?t)|pw")
_TIME = re.compile(
    r"(.* )?(date|datetime|timestamp|time|year|yr|quarter|qtr|month|week|day|hour|period|wave|visit|occasion"
    r"|session|step|cycle)s?( ?(num|no|nr|number|index|id|stamp))?|t|ds|dt|(date|time|year) .*"
)
_FEWEST_ROWS, _FEWEST_SUBJECTS, _FEWEST_STEPS = 30, 5, 20
#: Candidates of each kind, and columns that bear witness.
_MOST_CANDIDATES, _MOST_WITNESSES = 12, 24
#: A subject has this many rows on average, and the witnesses' correlation within it passes this.
_LEAST_REPEATS, _ALIKE = 1.3, 0.1
#: The correlation of neighbours that shows a series: along any clock, and along a sure one.
_FOLLOWS, _DRIFTS = 0.5, 0.3
_CLEAR_Z = 4.0
#: Among so few numeric columns, one that follows its past is enough.
_FEW_NUMBERS = 2
FEWEST_SURVEY_ROWS = 200
#: Weights that scale a sample up to a population reach this, and the largest is so many times the median.
_EXPANSION, _WEIGHT_RANGE = 500, 3


def is_named_like_a_subject(column: Hashable) -> bool:
    return bool(_SUBJECT.fullmatch(name_in_words(column)))


def _depth(column: Hashable) -> int:
    """How far down a sample's units a name suggests that its column stands."""
    words = name_in_words(column)
    return next((depth for depth, names in enumerate(_UNITS) if names.fullmatch(words)), len(_UNITS))


def is_named_like_a_weight(column: Hashable) -> bool:
    words = name_in_words(column)
    return bool(_SURVEY_WEIGHT.fullmatch(words) or _WEIGHT.fullmatch(words))


def is_named_like_a_design(column: Hashable) -> bool:
    return is_named_like_a_subject(column) or bool(_TIME.fullmatch(name_in_words(column)))


class Guess(NamedTuple):
    #: The units, the widest first.
    subject: tuple[Hashable, ...] = ()
    time: Hashable | None = None
    #: The columns that follow their own past.
    followers: tuple[Hashable, ...] = ()


def _subjects(table: Table, units: Sequence[Hashable]) -> Ints:
    return MemorySource(table).subjects([ColumnValues(unit, ()) for unit in units])


class _Column:
    def __init__(self, table: Table, name: Hashable) -> None:
        self._table, self.name, self.words, self.line = table, name, name_in_words(name), table.line(name)
        self.is_timely = bool(_TIME.fullmatch(self.words))
        # Text has an order in time only if it is written as a date.
        self.is_date = self.is_timely if self.line is None else self.line.scale.kind == "datetime"
        self.is_timely |= self.is_date

    @cached_property
    def times(self) -> Ints | None:
        if self.line is None:
            return ranks_of_levels(self._table.factors(self.name))
        return ranks_among(self.line.stored, self.line.finite())

    @cached_property
    def codes(self) -> Ints:
        """Each row's value as a number from 0, and −1 where missing."""
        return _subjects(self._table, [self.name])

    @property
    def can_name(self) -> bool:
        """Whether it could name subjects: text, or whole numbers that are more than a flag."""
        if self.line is None:
            return True
        first = self.line.stored[:200]
        if self.line.is_float and (first[np.isfinite(first)] % 1).any():
            return False
        return bool((self.line.stored > 1).any())

    def is_regular(self) -> bool:
        """Whether its values are mostly one step apart, and equally common."""
        assert self.line is not None
        values, sizes = np.unique(self.line.stored[self.line.finite()], return_counts=True)
        gaps = np.diff(values.astype(np.float64))
        return all(np.isclose(each, np.median(each), rtol=0.05).mean() >= 0.8 for each in (gaps, sizes))

    @cached_property
    def score(self) -> Floats:
        """A rank, or for text the indicator of its commonest level; standardised, and 0 where missing."""
        present = self.codes >= 0 if self.line is None else self.line.finite()
        score = np.zeros(len(present))
        if present.any():
            if self.line is None:
                values = (self.codes[present] == np.bincount(self.codes[present]).argmax()).astype(np.float64)
            else:
                values = self.line.stored[present].astype(np.float64)
                marks = np.unique(values[:: 1 + len(values) // 16])
                values = np.searchsorted(marks, values).astype(np.float64)
            score[present] = (values - values.mean()) / (values.std() or 1)
        return score


def _pairs_alike(codes: Ints) -> float:
    sizes = np.bincount(codes).astype(np.float64)
    return float(sizes @ (sizes - 1) / 2)


def _correlation_within(subjects: Ints, score: Floats) -> float:
    """The correlation of two rows of one subject; 0 unless it is clearly more than chance."""
    known = subjects >= 0
    sums, n = np.bincount(subjects[known], score[known]), np.bincount(subjects[known], score[known] != 0)
    pairs = max(float(n @ (n - 1)) / 2, 1)
    correlation = (sums @ sums - score[known] @ score[known]) / (2 * pairs)
    return float(correlation) if correlation * np.sqrt(pairs) >= _CLEAR_Z else 0.0


def _centred_within(subjects: Ints, score: Floats) -> Floats:
    """Take off each subject's mean. A missing score stays 0."""
    owners, present = subjects + 1, score != 0
    means = np.bincount(owners, score) / np.maximum(np.bincount(owners, present), 1)
    return np.asarray((score - means[owners] * present).round(9))


def _seen_once_each(subjects: Ints, times: Ints) -> bool:
    """Whether a subject hardly ever has one time twice, though by chance it often would."""
    known = (subjects >= 0) & (times >= 0)
    subjects, times = subjects[known], times[known]
    by_chance = _pairs_alike(subjects) * _pairs_alike(times) / max(len(times) * (len(times) - 1) / 2, 1)
    if by_chance < 8:
        return False
    cells = subjects * (times.max() + 1) + times
    return _pairs_alike(cells if cells.max() < len(cells) else pd.factorize(cells)[0]) <= 0.1 * by_chance


def _follow(scores: Sequence[Floats], neighbours: Bools | slice, least: float) -> Iterator[bool]:
    for score in scores:
        before, after = score[:-1][neighbours], score[1:][neighbours]
        correlation = float(before @ after) / max(math.sqrt((before @ before) * (after @ after)), 1e-9)
        yield correlation >= max(least, _CLEAR_Z / math.sqrt(np.count_nonzero(before * after) or 1))


class _Sample:
    def __init__(self, table: Table, columns: Sequence[Hashable]) -> None:
        self._table, self.columns, columns = table, [], [name for name in columns if name in table.names]
        named = [name for name in columns if is_named_like_a_design(name)][:_MOST_CANDIDATES]
        named += [name for name in columns if _depth(name) < len(_UNITS)][:_MOST_CANDIDATES]
        for name in dict.fromkeys([*named, *columns[: 2 * _MOST_WITNESSES]]):
            try:
                self.columns.append(_Column(table, name))
            except UnsupportedColumn:
                continue
        self.clocks = [column for column in self.columns if column.is_timely][:_MOST_CANDIDATES]

    def witnesses(self, *beside: Hashable) -> list[_Column]:
        return [c for c in self.columns if c.name not in beside and not c.is_timely][:_MOST_WITNESSES]

    def subject(self) -> tuple[Hashable, ...]:
        ranked = []
        for column in [c for c in self.columns if not c.is_timely and c.can_name][: 2 * _MOST_CANDIDATES]:
            is_named = bool(_SUBJECT.fullmatch(column.words))
            if not (is_named or self.clocks):
                continue
            codes = column.codes
            n_subjects, n_rows = codes.max() + 1, np.count_nonzero(codes >= 0)
            if n_subjects < _FEWEST_SUBJECTS or n_rows < max(_LEAST_REPEATS * n_subjects, len(codes) / 2):
                continue
            is_panel = any(_seen_once_each(codes, clock.codes) for clock in self.clocks)
            if is_named or is_panel:
                ranked.append(((is_panel, is_named, column.line is None, n_subjects), column))
        for (_, is_named, _, n_subjects), column in sorted(ranked, key=lambda each: each[0], reverse=True):
            comes_in_runs = np.count_nonzero(np.diff(column.codes)) < n_subjects
            witnesses = self.witnesses(column.name)
            are_alike = (_correlation_within(column.codes, c.score) >= _ALIKE for c in witnesses)
            if (is_named and comes_in_runs) or any(are_alike) or self.drift((column.name,)).followers:
                return (column.name,)
        return ()

    def with_another_unit(self, units: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
        """Add a column that divides the subjects into parts whose rows are alike, if there is one."""
        subjects = _subjects(self._table, units)
        n_subjects = subjects.max() + 1
        others = [c for c in self.columns if c.name not in units and not c.is_timely]
        named = [c for c in others if is_named_like_a_subject(c.name) or _depth(c.name) < len(_UNITS)]
        for column in dict.fromkeys([*named, *(c for c in others if c.can_name)]):
            parts = _subjects(self._table, [*units, column.name])
            n_parts, n_rows = parts.max() + 1, np.count_nonzero(parts >= 0)
            if n_parts < _LEAST_REPEATS * n_subjects or n_rows < max(
                _LEAST_REPEATS * n_parts, len(parts) / 2
            ):
                continue
            is_nested = n_parts == len(np.unique(column.codes[parts >= 0]))
            if not (column in named or (is_nested and n_subjects >= _FEWEST_SUBJECTS)):
                continue
            scores = (_centred_within(subjects, c.score) for c in self.witnesses(*units, column.name))
            if not is_nested:  # Numbers that restart mean nothing alone, unlike a category's levels.
                scores = (_centred_within(column.codes, score) for score in scores)
            if any(_correlation_within(parts, score) >= _ALIKE for score in scores):
                is_wider = not is_nested and _depth(column.name) < _depth(units[0])
                return (column.name, *units) if is_wider else (*units, column.name)
        return units

    def drift(self, units: tuple[Hashable, ...]) -> Guess:
        """The time along which the rows of a subject follow each other, if there is one."""
        subjects, witnesses = _subjects(self._table, units), self.witnesses(*units)
        for clock in self.clocks:
            if clock.times is None or not _seen_once_each(subjects, clock.times):
                continue
            order = np.lexsort((clock.times, subjects))
            owners = subjects[order] + 1
            sizes = np.maximum(np.bincount(owners), 1)
            scores = [(s := c.score[order]) - (np.bincount(owners, s) / sizes)[owners] for c in witnesses]
            follow = _follow([score.round(9) for score in scores], np.diff(owners) == 0, _DRIFTS)
            if followers := tuple(c.name for c, follows in zip(witnesses, follow, strict=True) if follows):
                return Guess(units, clock.name, followers)
        return Guess(units)

    def series(self) -> Guess:
        timed = [(clock, clock.times) for clock in self.clocks if clock.times is not None]
        for clock, times in sorted(timed, key=lambda each: -each[1].max()):
            known = times >= 0
            sizes = np.bincount(times[known])
            # The year in which a house was built is a fact about the house. A clock is regular, or sorted.
            is_sorted = max(np.mean(np.diff(times) >= 0), np.mean(np.diff(times) <= 0)) == 1
            if len(sizes) < _FEWEST_STEPS or not (is_sorted or clock.is_date or clock.is_regular()):
                continue
            witnesses, means = [], []
            for column in self.witnesses():
                mean = np.bincount(times[known], column.score[known]) / sizes
                if sizes @ mean**2 >= _ALIKE * np.count_nonzero(column.score):
                    witnesses.append(column.name)
                    means.append(mean)
            follow = _follow(means, slice(None), _DRIFTS if clock.is_date and sizes.max() == 1 else _FOLLOWS)
            followers = tuple(name for name, follows in zip(witnesses, follow, strict=True) if follows)
            n_numbers = sum(column.line is not None for column in self.witnesses())
            if len(followers) >= (1 if n_numbers <= _FEW_NUMBERS else 2):
                return Guess((), clock.name, followers)
        return Guess()


def guess_design(table: Table, columns: Sequence[Hashable], units: tuple[Hashable, ...] = ()) -> Guess:
    """Guess from some thousands of rows. Given the `units` of a subject, look for another, or for a time."""
    if len(table) < _FEWEST_ROWS:
        return Guess(units)
    sample = _Sample(table, columns)
    if units and (more := sample.with_another_unit(units)) != units:
        return Guess(more)
    units = units or sample.subject()
    return sample.drift(units) if units else sample.series()


def holds_survey_weights(table: Table, column: Hashable) -> bool:
    """Whether a column that is named like a weight cannot be that of a body or a thing."""
    try:
        line = table.line(column)
    except UnsupportedColumn:
        return False
    if line is None or line.scale.kind != "number" or len(table) < FEWEST_SURVEY_ROWS:
        return False
    weights = line.stored.astype(np.float64)
    if not line.finite().all() or weights.min() < 0 or len(np.unique(weights)) < 3:
        return False
    if _SURVEY_WEIGHT.fullmatch(name_in_words(column)):
        return True
    # No scale gives fractions of so large a number, and a survey gives many rows the same.
    expands = np.median(weights) >= _EXPANSION and (weights % 1 > 0).mean() > 0.5
    are_shared = len(np.unique(weights)) <= len(weights) / 5
    has_strata = any(_depth(name) == 0 for name in table.names)
    is_uneven = weights.max() >= _WEIGHT_RANGE * np.median(weights)
    is_normalised = abs(weights.mean() - 1) < 0.005
    return bool(is_normalised or (is_uneven and (has_strata or (expands and are_shared))))
