"""Shares in words: an outcome where a condition holds, against the rest."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.columns.cutting import has_a_bin_for_each_value
from phik_widgets.analysis.pairs.contingency import CellTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.tables import Axis, has_order
from phik_widgets.analysis.questions.answers import Outcome
from phik_widgets.data.coding import Bins, Levels
from phik_widgets.errors import display_name
from phik_widgets.stats.checks import Floats

#: What people are born with is the condition in a sentence, and hardly ever the outcome.
_GIVEN = re.compile(r"(^|[\W_])(sex|gender|race|ethnicity|age)($|[\W_])", re.IGNORECASE)
_RESULT = re.compile(r"outcome|target|response|result", re.IGNORECASE)
_YES = {"1", "true", "yes", "y"}
#: The levels of one column that are tried, fullest first.
_MOST_LEVELS = 30
#: How much less one bin from the middle of a scale says, and the share of the rows that makes a full side.
_MIDDLE_BIN, _GOOD_PART = 0.6, 0.05
#: A level of a target shows a relation poorly if it has less than this part of the Z of the best level.
_POOR_SHOWING = 1 / 3
_TINY = 1e-300
#: What is left of sums of weights that cancel.
_ROUNDING = 1e-6


def percent(share: float, decimals: int = 0) -> str:
    """A share in percent.

    It has decimals where rounding would make a few look like none, or most like all.
    """
    share = round(share, 12)
    while decimals < 6 and 0 < share < 1 and round(100 * share, decimals) in (0, 100):
        decimals += 1
    return f"{100 * share:.{decimals if 0 < share < 1 else 0}f}%"


def percents_apart(share: float, other: float) -> tuple[str, str]:
    """Both shares, with a decimal if they lie close together."""
    decimals = 1 if abs(share - other) < 0.03 else 0
    return percent(share, decimals), percent(other, decimals)


def outcome_is_second(
    columns: tuple[Hashable, Hashable], shape: Sequence[int], outcome: Hashable | None
) -> bool:
    """Whose shares to speak of: the outcome's if the pair has it, else those of the fewer levels."""
    if outcome is not None and outcome in columns:
        return bool(outcome == columns[1])
    names = [*map(display_name, columns)]
    first, second = (bool(_RESULT.fullmatch(name)) - bool(_GIVEN.search(name)) for name in names)
    return second > first if first != second else shape[1] <= shape[0]


def outcome_is_across(table: CellTable, outcome: Hashable | None) -> bool:
    return outcome_is_second((table.x.column, table.y.column), table.observed.shape, outcome)


class Side(NamedTuple):
    """One of the two numbers that a sentence sets against each other. `length` suits a bar, from 0 to 1."""

    label: str
    length: float
    text: str


class Sentence(str):
    """Words, with the two sides that they compare, from which a report draws its small charts."""

    sides: tuple[Side, ...] = ()

    @classmethod
    def comparing(
        cls, words: str, condition: str, rest: str, lengths: Sequence[float], texts: Sequence[str]
    ) -> Sentence:
        sentence = cls(words)
        other = "the rest" if rest.endswith("the rest") else rest
        sentence.sides = tuple(map(Side, (condition, other), lengths, texts))
        return sentence


def _share_sentence(condition: str, outcome: str, counts: Sequence[float], rest: str, weighted: bool) -> str:
    """A share against that of the rest, in words.

    `counts` are the rows with the outcome and all the rows, where the condition holds and where not.
    """
    hits, size, other_hits, other_size = counts
    shares = hits / max(size, _ROUNDING), other_hits / max(other_size, _ROUNDING)
    share, other = texts = percents_apart(*shares)
    basis = "(weighted)" if weighted else f"of rows ({hits:,.0f} of {size:,.0f})"
    here = f"Where {condition}, {outcome} in {share} {basis}"
    if other_size < _ROUNDING:
        return f"{here}."
    return Sentence.comparing(f"{here}, against {other} {rest}.", condition, rest, shares, texts)


def _is_merged(axis: Axis, place: int) -> bool:
    """The rare levels that share "(other)" have nothing else in common, so no sentence rests on them."""
    return isinstance(axis.coding, Levels) and axis.codes[place] == axis.coding.other_code


def featured_level(axis: Axis, totals: Floats) -> int:
    """The place of the level to ask about: of two the yes or the rarer, of more the top or the fullest."""
    if isinstance(axis.coding, Levels):
        totals = np.where(axis.codes == axis.coding.other_code, 0, totals)
    present = np.flatnonzero((axis.codes != axis.coding.missing_code) & (totals > 0))
    if len(present) != 2:
        return int(present[-1]) if len(present) and has_order(axis.coding) else int(totals.argmax())
    first, second = present.tolist()
    for place in (first, second):
        if axis.label(place).casefold() in _YES:
            return int(place)
    return int(first if totals[first] < totals[second] and not isinstance(axis.coding, Bins) else second)


class Part(NamedTuple):
    """The levels of an axis from `start` up to, but without, `stop`."""

    start: int
    stop: int

    def text(self, axis: Axis) -> str:
        coding, label = axis.coding, axis.label(self.start)
        first, last = axis.codes[[self.start, self.stop - 1]].tolist()
        if first == coding.missing_code:
            return "missing"
        if not isinstance(coding, Bins) or first in (coding.underflow_code, coding.overflow_code):
            return label if first == last else f"{label} to {axis.label(self.stop - 1)}"
        # Rows beyond the last edge may be left out, and then "above" would claim them too.
        is_top = not any(last < code < coding.missing_code for code in axis.codes.tolist())
        has_beyond = coding.high > coding.edges[-1] or (coding.has_infinite and coding.edges[-1] < np.inf)
        is_open = last == coding.overflow_code or (is_top and not has_beyond)
        text = coding.range_text(first, last)
        return coding.onward_text(first) if is_open and (first < last or text.startswith(">")) else text


def _parts(axis: Axis, totals: Floats) -> list[Part]:
    """Single levels, and for an ordered column everything from some level up."""
    occupied = np.flatnonzero(totals)
    if len(occupied) <= 2:
        return [Part(place := featured_level(axis, totals), place + 1)]
    occupied = np.array([place for place in occupied.tolist() if not _is_merged(axis, place)])
    fullest = np.sort(occupied[np.argsort(-totals[occupied], kind="stable")[:_MOST_LEVELS]]).tolist()
    parts = [Part(place, place + 1) for place in fullest]
    if has_order(axis.coding):
        end = int(np.count_nonzero(axis.codes != axis.coding.missing_code))
        parts = [Part(place, end) for place in fullest[1:] if place < end - 1] + parts
    return parts


class Cuts:
    """The ways to split one column's rows in two. Each has a number."""

    def __init__(self, axis: Axis, totals: Floats, parts: Sequence[Part] = ()) -> None:
        self.axis, self.name = axis, display_name(axis.coding.column)
        self._totals, self._parts = totals, parts or _parts(axis, totals)

    def __len__(self) -> int:
        return len(self._parts)

    def sums(self, counts: Floats, axis: int) -> Floats:
        """The counts inside each part, in place of the levels along this axis."""
        running = np.insert(counts.cumsum(axis=axis), 0, 0, axis=axis)
        starts, stops = np.array(self._parts).T
        return np.asarray(running.take(stops, axis) - running.take(starts, axis))

    @property
    def preference(self) -> Floats:
        """A factor that favours a cut across a scale over one middle bin, and many rows over a few."""
        share = self.sums(self._totals, 0) / max(self._totals.sum(), 1)
        starts, stops = np.array(self._parts).T
        in_middle = self.axis.ordered & (starts > 0) & (stops < len(self._totals))
        size = np.minimum(np.minimum(share, 1 - share) / _GOOD_PART, 1)
        return np.asarray(np.where(in_middle, _MIDDLE_BIN, 1) * size)

    def clause(self, cut: int) -> str:
        return f"{self.name} is {self._parts[cut].text(self.axis)}"

    def outcome(self, cut: int) -> Outcome:
        return Outcome(tuple(self.axis.codes[slice(*self._parts[cut])].tolist()), self.clause(cut))

    def rest(self, cut: int, otherwise: str, name: str = "it") -> str:
        """Words for the other side: its own label, if that is one level."""
        part, occupied = self._parts[cut], np.flatnonzero(self._totals).tolist()
        others = [place for place in occupied if not part.start <= place < part.stop]
        if len(others) != 1 or _is_merged(self.axis, others[0]):
            return otherwise
        return f"where {name} is {Part(others[0], others[0] + 1).text(self.axis)}"


def target_level(run: SettingsRun, target: Hashable | None) -> Outcome | None:
    """What every sentence about this target gives the share of. None for a number of many values.

    It is the featured level of all the rows. Where the top of a scale is rare, it is the upper half.
    """
    if target is None or target not in run.position:
        return None
    axis = run.axis_of(target)
    totals = run.totals[run.position[target]][axis.codes].astype(np.float64)
    if not len(totals) or (
        isinstance(axis.coding, Bins) and len(totals) > 2 and not has_a_bin_for_each_value(axis.coding)
    ):
        return None
    place = featured_level(axis, totals)
    start = place
    if has_order(axis.coding) and place > 1 and totals[place] < _GOOD_PART * totals.sum():
        start = 1 + int(np.abs(totals[:place].cumsum() - totals.sum() / 2).argmin())
    return Cuts(axis, totals, [Part(start, place + 1)]).outcome(0)


class Shares(NamedTuple):
    """By group and contrast: the rows with the outcome and all rows, with the condition and without."""

    hits: Floats
    size: Floats
    other_hits: Floats
    other_size: Floats

    def merged(self) -> Shares:
        return Shares(*(counts.sum(axis=0, keepdims=True) for counts in self))

    @property
    def weight(self) -> Floats:
        """Mantel and Haenszel's weight: how much each group has to say about the gap."""
        return np.asarray(self.size * self.other_size / np.maximum(self.size + self.other_size, 1))

    def both(self) -> tuple[Floats, Floats]:
        return self.hits / np.maximum(self.size, _ROUNDING), self.other_hits / np.maximum(
            self.other_size, _ROUNDING
        )

    def gap(self) -> Floats:
        """The gap between the two shares, among rows of the same group."""
        share, other = self.both()
        return np.asarray((self.weight * (share - other)).sum(axis=0) / (self.weight.sum(axis=0) + _TINY))

    def z_by_group(self) -> Floats:
        share, other = self.both()
        return np.asarray(self.weight * (share - other) / np.sqrt(self._variance() + _TINY))

    def z(self) -> Floats:
        """That gap in standard errors."""
        return np.asarray(
            self.gap() * self.weight.sum(axis=0) / np.sqrt(self._variance().sum(axis=0) + _TINY)
        )

    def _variance(self) -> Floats:
        pooled = (self.hits + self.other_hits) / np.maximum(self.size + self.other_size, 1)
        return np.asarray(self.weight * pooled * (1 - pooled))

    def percents(self, group: int, contrast: int) -> tuple[str, str]:
        return percents_apart(*(shares[group, contrast] for shares in self.both()))


def outcome_is_first(x: Axis, y: Axis, outcome: Hashable | None) -> bool:
    return not outcome_is_second((x.coding.column, y.coding.column), (len(x.codes), len(y.codes)), outcome)


class Contrasts:
    """The ways to put a pair's counts, by group, row and column, as two shares. Each has a number."""

    def __init__(
        self,
        x: Axis,
        y: Axis,
        counts: Floats,
        outcome: Hashable | None,
        weighted: bool,
        level: Outcome | None = None,
    ) -> None:
        """With the `level` of an outcome that is in the pair, give only its shares."""
        self._weighted = weighted
        if outcome_is_first(x, y, outcome):
            x, y, counts = y, x, counts.swapaxes(1, 2)
        places = np.flatnonzero(np.isin(y.codes, level.codes if level and y.coding.column == outcome else ()))
        parts = [Part(int(places[0]), int(places[-1]) + 1)] if 0 < len(places) < len(y.codes) else []
        self._level = level if parts else None
        self._conditions = Cuts(x, counts.sum(axis=(0, 2)))
        self._outcomes = Cuts(y, counts.sum(axis=(0, 1)), parts)
        rows = self._conditions.sums(counts, 1)
        rest = counts.sum(axis=1, keepdims=True) - rows
        hits, other_hits = (self._outcomes.sums(part, 2).reshape(len(counts), -1) for part in (rows, rest))
        size, other_size = (part.sum(axis=2).repeat(len(self._outcomes), axis=1) for part in (rows, rest))
        self.shares = Shares(hits, size, other_hits, other_size)
        self.preference: Floats = np.outer(self._conditions.preference, self._outcomes.preference).ravel()

    def clearest(self) -> int:
        """The contrast that shows the overall relation best; among equals, one with an excess."""
        z = self.shares.merged().z() * self.preference
        return int((np.abs(z).round(6) + 1e-7 * (z > 0)).argmax())

    def outcome(self, contrast: int) -> Outcome:
        return self._level or self._outcomes.outcome(contrast % len(self._outcomes))

    def sentence(self, contrast: int, group: int | None = None, group_text: str = "") -> str:
        """A contrast in words: of all the rows, or of one group's."""
        row = contrast // len(self._outcomes)
        conditions, condition = self._conditions, self._conditions.clause(row)
        if group is None:
            shares, group, rest = self.shares.merged(), 0, conditions.rest(row, "of the rest")
        else:
            shares, condition = self.shares, f"{group_text} and {condition}"
            rest = conditions.rest(row, "of the rest of that group", conditions.name)
        counts = [each[group, contrast] for each in shares]
        return _share_sentence(condition, self.outcome(contrast).clause, counts, rest, self._weighted)


def relation_sentence(
    x: Axis, y: Axis, counts: Floats, outcome: Hashable | None, weighted: bool, level: Outcome | None
) -> str:
    """The relation as the two shares that show it best: of the outcome's `level`, if that is given."""
    free, fixed = (Contrasts(x, y, counts[None], outcome, weighted, each) for each in (None, level))
    sentence = fixed.sentence(fixed.clearest())
    best, shown = (abs(each.shares.merged().z()[each.clearest()]) for each in (free, fixed))
    if shown >= _POOR_SHOWING * best:
        return sentence
    longer = Sentence(f"{sentence} Other levels of {display_name(outcome)} differ more.")
    longer.sides = getattr(sentence, "sides", ())
    return longer


def table_sentence(table: CellTable, outcome: Hashable | None, level: Outcome | None = None) -> str:
    return relation_sentence(*table.axes, table.observed, outcome, table.is_weighted, level)


def cell_sentence(table: CellTable, row: int, column: int, outcome: Hashable | None = None) -> str:
    """One cell as a share of its row or column."""
    (x, y), counts = table.axes, table.observed
    if not outcome_is_across(table, outcome):
        x, y, counts, row, column = y, x, counts.T, column, row
    condition = Cuts(x, counts.sum(axis=1), [Part(row, row + 1)])
    result = Cuts(y, counts.sum(axis=0), [Part(column, column + 1)])
    hits, size = counts[row, column], counts[row].sum()
    shares = hits, size, counts[:, column].sum() - hits, counts.sum() - size
    return _share_sentence(
        condition.clause(0), result.clause(0), shares, condition.rest(0, "of the rest"), table.is_weighted
    )
