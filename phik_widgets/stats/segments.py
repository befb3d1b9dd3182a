"""The search for short rules that pick out rows where a target is unusually high or low.

A rule is one condition, or two on different columns. Rules are ranked by G: twice the log-likelihood that
is gained by giving their rows a mean of their own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, kl_div, ndtr

from phik_widgets.stats.checks import Bools, Checkpoint, Floats, Ints
from phik_widgets.stats.glm import Codes, Link, Response

#: A larger part of the table is the usual one, and it is the rest that stands out.
_FEWEST_RECORDS, _SMALLEST_SHARE, _LARGEST_SHARE = 30, 0.01, 0.6
#: A rule that holds this share of a better one is only a looser form of it.
_SWALLOWED = 0.9
#: What each condition must add to a rule's G, and what the rule must have outside better ones.
_LEAST_GAIN = 9.0
#: Bonferroni's bound on the chance that an unrelated target gets any rule, high or low.
_FALSE_ALARMS = 0.1
#: Only so many columns are paired: those with the best single conditions.
_MOST_PAIRED_COLUMNS = 40
_TINY = 1e-12


class Column(NamedTuple):
    codes: Codes
    #: A row for each condition, which says of each code whether it meets it.
    conditions: Bools
    #: How many times overdispersion and the design inflate this column's G.
    inflation: float


class Rule(NamedTuple):
    #: Each condition, as the position of its column and its own place among that column's.
    conditions: list[tuple[int, int]]
    rows: Bools


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The rules on one or two columns that pass every test that does not depend on other rules."""

    columns: tuple[int, ...]
    inflation: float
    #: Their places in the flattened array that has an axis of conditions for each column.
    places: Ints
    #: Negative where the target is low.
    g: Floats
    records: Floats


def _deviance(link: Link, total: Floats, size: Floats, mean: float) -> Floats:
    if link == "identity":
        return np.asarray((total - mean * size) ** 2 / np.maximum(size, _TINY))
    sides = [(total, mean), (size - total, 1 - mean)] if link == "logit" else [(total, mean)]
    return np.asarray(2 * sum(kl_div(own.clip(0), np.maximum(rate * size, _TINY)) for own, rate in sides))


def _signed_g(link: Link, inside: Floats, whole: Floats) -> Floats:
    """Return G of some rows against the rest, with the sign of their difference. Both start total, size."""
    (total, size), mean = inside[:2], whole[0] / max(whole[1], _TINY)
    g = _deviance(link, total, size, mean) + _deviance(link, whole[0] - total, whole[1] - size, mean)
    return np.asarray(np.sign(total - mean * size) * g)


class Search:
    """Scores every rule once. `best` then chooses among them, in either direction.

    `records` says how much each row counts towards the least size of a rule.
    """

    def __init__(
        self, columns: Sequence[Column], response: Response, records: Floats, checkpoint: Checkpoint
    ) -> None:
        self._columns, self._link, self._checkpoint = columns, response.link, checkpoint
        self._values = [response.weights * response.y, response.weights * response.exposure]
        # The last of the values is always the records, which as a rule are the sizes.
        self._values += [] if np.array_equal(self._values[1], records) else [records]
        self._whole = np.array([values.sum() for values in self._values])
        #: How many rules were large enough to be scored.
        self.n_tried = 0
        alone = [(position,) for position in range(len(columns))]
        self._g_alone = [_signed_g(self._link, self._sums(own), self._whole) for own in alone]
        strongest = np.argsort([-np.abs(g).max(initial=0) for g in self._g_alone], kind="stable")
        pairs = combinations(sorted(strongest[:_MOST_PAIRED_COLUMNS].tolist()), 2)
        self._candidates = [*map(self._scored, [*alone, *pairs])]

    def _sums(self, columns: tuple[int, ...], rows: Ints | slice = slice(None)) -> Floats:
        """Return a row for each of the values, with its sum over these rows in each rule on these columns."""
        self._checkpoint()
        first, *others = (self._columns[position] for position in columns)
        cells, height, width = first.codes[rows].astype(np.intp), first.conditions.shape[1], 1
        for other in others:
            width = other.conditions.shape[1]
            cells = cells * width + other.codes[rows]
        tables = np.array([np.bincount(cells, values[rows], height * width) for values in self._values])
        sums = first.conditions @ tables.reshape(-1, height, width)
        for other in others:
            sums = sums @ other.conditions.T
        return np.asarray(sums.reshape(len(tables), -1))

    def _conditions(self, columns: tuple[int, ...], places: Ints) -> Iterator[tuple[int, Ints]]:
        shape = [len(self._columns[position].conditions) for position in columns]
        return zip(columns, np.unravel_index(places, shape), strict=True)

    def _scored(self, columns: tuple[int, ...]) -> _Candidates:
        sums, n_records = self._sums(columns), self._whole[-1]
        fewest = max(_FEWEST_RECORDS, _SMALLEST_SHARE * n_records)
        places = np.flatnonzero((sums[-1] >= fewest) & (sums[-1] <= _LARGEST_SHARE * n_records))
        self.n_tried += len(places)
        g = _signed_g(self._link, sums[:, places], self._whole)
        gain, inflation = np.abs(g), max(self._columns[position].inflation for position in columns)
        if len(columns) == 2:
            for position, own in self._conditions(columns, places):
                gain = np.minimum(gain, np.sign(g) * (g - self._g_alone[position][own]))
        kept = gain >= _LEAST_GAIN * inflation
        # Rounded, so that the first of two equal rules wins whatever the order of the rows.
        return _Candidates(columns, inflation, places[kept], g[kept].round(5), sums[-1, places[kept]])

    def _rule(self, columns: tuple[int, ...], place: Ints) -> Rule:
        conditions = [(position, int(own)) for position, own in self._conditions(columns, place)]
        meets = [self._columns[at].conditions[own][self._columns[at].codes] for at, own in conditions]
        return Rule(conditions, np.logical_and.reduce(meets))

    def _are_distinct(self, candidates: _Candidates, sign: int, better: list[Ints], uncovered: Ints) -> Bools:
        """Say which rules lie mostly outside the better ones, stand out there too, and swallow none."""
        own = self._sums(candidates.columns, uncovered)[:, candidates.places]
        whole = np.array([values[uncovered].sum() for values in self._values])
        stands_out = sign * _signed_g(self._link, own, whole) >= _LEAST_GAIN * candidates.inflation
        are_distinct = stands_out & (2 * own[-1] > candidates.records * (1 + 1e-9))
        for rows in better:
            shared = self._sums(candidates.columns, rows)[-1, candidates.places]
            are_distinct &= shared < _SWALLOWED * self._values[-1][rows].sum()
        return np.asarray(are_distinct)

    def best(self, sign: int, z_of: Callable[[Bools], float]) -> Iterator[Rule]:
        """Yield distinct rules by falling G, where the target is high for a `sign` of 1 and low for −1.

        A rule must also pass the bound by `z_of` its rows, which sees if it rests on a few heavy ones.
        """
        bound = _FALSE_ALARMS / max(self.n_tried, 1)
        least = float(chdtri(1, bound))
        scores = {c: np.where(sign * c.g >= least * c.inflation, sign * c.g, 0) for c in self._candidates}
        tops = {candidates: g.max() for candidates, g in scores.items() if g.any()}
        # Overlap takes a count, so it is looked up only for the columns whose turn it is.
        uncovered, checked = np.arange(len(self._values[0])), set(tops)
        better: list[Ints] = []
        while any(tops.values()):
            turn = max(tops, key=tops.__getitem__)
            if turn not in checked:
                scores[turn] *= self._are_distinct(turn, sign, better, uncovered)
                tops[turn] = scores[turn].max()
                checked.add(turn)
                continue
            rule = self._rule(turn.columns, turn.places[scores[turn].argmax()])
            if ndtr(-z_of(rule.rows)) <= bound:
                yield rule
                better.append(np.flatnonzero(rule.rows))
                uncovered, checked = uncovered[~rule.rows[uncovered]], set()
            else:
                del tops[turn]
