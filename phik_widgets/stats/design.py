"""Design effects: what survey weights, repeated subjects and time do to the χ² of a pair of columns.

For unrelated columns, χ² is about Σ λ χ²₁ (Rao and Scott). The pairs of rows fall into classes: a row with
itself, two rows of one subject, two that share only a wider unit, two so many steps apart. Each class adds
to λ its number of pairs a row, times the correlation of one column across such pairs, times that of the
other (Bartlett). So each column is studied once, and a pair needs nothing but its table. docs/method.md has
the formulas.
"""

from __future__ import annotations

import copy
import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from phik_widgets.links import Links
from phik_widgets.stats.batch import DesignEffects
from phik_widgets.stats.checks import Bools, Floats
from phik_widgets.stats.groups import independent_tables
from phik_widgets.stats.lags import lagged_products, memory_of, neighbours
from phik_widgets.stats.matched_curve import mean_log

#: Comparisons within subjects can be sharper than independent rows, but a λ near 0 is mostly noise.
#: These are the least shares of the λ that the weights alone give: for a whole table, and for one number.
_LEAST_OF_TABLE, _LEAST_OF_CELL = 0.25, 0.5
#: Taken in full, the factor for sparse cells overshoots. This share of it was set on real panels.
_SPARSE_POWER = 2 / 3
#: Up to this `spread`, which cell or axis has which λ plays no part.
_ALL_ALIKE = 1.001
_NEGLIGIBLE = 1e-9
#: Up to this much more lost to centring, subjects count as equal in size.
_NEARLY_EQUAL = 0.05
#: With fewer other rows than this in its subject, on average, a row is partly taken to stand alone.
_NEARLY_ALONE = 0.2


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(top / np.where(bottom > _NEGLIGIBLE, bottom, np.inf))


def _lost_to_centring(concentration: float, dominance: float) -> float:
    """The share of the variance between subjects that taking off a column's mean hides.

    With the subjects' shares p of the rows, it is 2 Σp³ / Σp² − Σp²: 1 / K for K equal ones, and far more
    where one subject sets the mean. `concentration` is Σp², and `dominance` is Σp³ / (Σp²)².
    """
    # The bound is for a part of the table, which has its own concentration and the whole's dominance.
    lost = 2 * min(concentration * dominance, math.sqrt(concentration)) - concentration
    return min(lost, 0.99) if lost > concentration + _NEARLY_EQUAL else min(concentration, 0.5)


class Dependence:
    """How one column's values go together across each class of pairs of rows.

    Only the `kept` codes count. If that has a row for each of several groups, the column is taken less its
    mean in each group.
    """

    def __init__(self, links: Links, kept: Bools) -> None:
        self.links, self._kept = links, kept.ravel()
        weights = (links.weights * self._kept).reshape(-1, kept.shape[-1])
        self.drops_rows = bool(links.rows[~self._kept].any())
        self._weights, self.total = weights.ravel(), float(weights.sum())
        shares = _ratio(weights, weights.sum(axis=1, keepdims=True))
        #: The indicator of each level less its share, as a score for each code.
        self._centred = np.concatenate([np.eye(len(own)) - own for own in shares]) * self._kept[:, None]
        #: Scores with unit variance, uncorrelated with each other and, as far as can be, across rows.
        self.contrasts = self._contrasts()
        self._measure()

    def _contrasts(self) -> Floats:
        links, centred = self.links, self._centred
        variances, axes = np.linalg.eigh(_ratio(centred.T * self._weights, np.array(self.total)) @ centred)
        real = variances > 1e-13
        scores = centred @ (axes[:, real] / np.sqrt(variances[real]))
        together = np.diag(links.squares) if links.subjects is None else links.subjects
        for products in links.finer:
            # A class adds to λ in proportion to its sums over the root of its number of pairs.
            together = together + products * math.sqrt(together.sum() / max(products.sum(), _NEGLIGIBLE))
        if links.series:
            together = together + neighbours(links.series[0])
        return np.asarray(scores @ np.linalg.eigh(scores.T @ together @ scores)[1])

    def _standardised(self, scores: Floats) -> Floats:
        centred = self._centred @ scores
        return _ratio(centred, np.sqrt(_ratio(self._weights @ centred**2, np.array(self.total))))

    def _sums(self, scores: Floats, products: list[Floats]) -> Floats:
        """The sums Σ w w′ s s′ over each class of ordered pairs of rows, with a row for each score."""
        links = self.links
        own = links.squares @ scores**2
        classes = [own]
        if links.subjects is not None:
            levels = [((each @ scores) * scores).sum(axis=0) for each in (links.subjects, *links.finer)]
            # Within the finest unit, the class that makes up for centring, and then each wider unit's own.
            classes += [levels[-1] - own, levels[0], *(wide - fine for wide, fine in pairwise(levels))]
        for series, lagged in zip(links.series, products, strict=True):
            sampled = series.squares @ scores**2
            both_ways = np.column_stack([lagged[:, 0] - sampled, 2 * lagged[:, 1:]])
            classes.append(both_ways * series.multiples * _ratio(own, sampled)[:, None])
        if len(links.series) > 1:
            # The short lags come from a sample, but the blocks know their sum over all the rows.
            fine, spread = classes[-2], links.series[0].multiples[1:]
            lacking = both_ways[:, series.multiples == 0].sum(axis=1) - fine.sum(axis=1)
            fine[:, 1:] += np.outer(lacking, spread / spread.sum())
        return np.column_stack(classes)

    def _measure(self) -> None:
        links, n_contrasts = self.links, self.contrasts.shape[1]
        rank = self._standardised(np.arange(self._centred.shape[1], dtype=np.float64)[:, None])
        scores = np.column_stack([self.contrasts, rank, self._kept, np.ones(len(rank))])
        products = [lagged_products(series, scores) for series in links.series]
        sums = self._sums(scores, products)
        self._pairs_kept, pairs = np.where(sums[-2:] > 1e-7 * sums[-2:, :1], sums[-2:], 0)
        everything = max(links.weights.sum(), _NEGLIGIBLE)
        #: For each class, its pairs a row; and how much of that is left among the kept rows.
        self.density: Floats = pairs / everything
        self.company = _ratio(self._pairs_kept / max(self.total, _NEGLIGIBLE), self.density)
        #: The classes, from the first, beyond which the column's correlation is 0.
        self.reach = len(pairs)
        #: 1 / (K − 1) for K equal subjects, and each contrast's factor in the part of λ between subjects.
        self.scarcity, self.between = 0.0, np.zeros(n_contrasts)
        if links.subjects is not None:
            # Centring uses up one subject. This class gives it back, as K / (K − 1) does for K equal ones.
            used_up = _lost_to_centring(self.density[2] / everything, links.dominance)
            # Of rows that stand alone it takes no more than it does without subjects.
            used_up *= float(np.clip((_ratio(self.density[2], self.density[0]) - 1) / _NEARLY_ALONE, 0, 1))
            self.scarcity = used_up / (1 - used_up)
            self.between = sums[:n_contrasts, 2] / np.sqrt(max(self._pairs_kept[2] * self.total, _NEGLIGIBLE))
            self.density[2] *= self.scarcity
        elif links.series:
            self.reach = start = 1
            for series, lagged in zip(links.series, products, strict=True):
                memory = memory_of(series, lagged[:n_contrasts], lagged[n_contrasts])
                if series.multiples[:memory].any():
                    self.reach = start + memory
                elif memory > 1:
                    self.reach = start
                start += len(series.multiples)
        self.correlations, self.of_rank = np.split(self._per_pair(sums[:-2])[:, : self.reach], [n_contrasts])

    def _per_pair(self, sums: Floats) -> Floats:
        found = _ratio(sums, self._pairs_kept)
        if self.links.subjects is not None:
            # Every pair of one subject is in its class already, so a lag adds only how it differs.
            found[:, 3 + len(self.links.finer) :] -= found[:, 1:2]
        return found

    def _sums_of(self, scores: Floats) -> Floats:
        return self._sums(scores, [lagged_products(series, scores) for series in self.links.series])

    def of_scores(self, scores: Floats) -> Floats:
        """The correlations of any scores of the levels, one in each column of `scores`."""
        return self._per_pair(self._sums_of(self._standardised(scores)))[:, : self.reach]

    @cached_property
    def of_levels(self) -> Floats:
        """The correlations of each level's indicator."""
        return self.of_scores(np.eye(self._centred.shape[1]))

    @cached_property
    def inside_levels(self) -> Floats:
        """The pairs of rows that both have a level, over what independent rows of it would have."""
        shares = _ratio(self._weights, np.array(self.total))
        return self._per_pair(self._sums_of(np.diag(_ratio(self._kept.astype(np.float64), np.sqrt(shares)))))


class PairDesign:
    """The design effects of two columns with so many codes. These are of independent rows, so all are 1."""

    def __init__(self, height: int, width: int) -> None:
        self._height, self._width = height, width

    def transposed(self) -> PairDesign:
        return PairDesign(self._width, self._height)

    def of_table(self, table: Floats) -> tuple[float, ...]:
        """The fields of `DesignEffects`, for the pair's table by code, or its table in each group."""
        return (1.0,) * len(DesignEffects._fields)

    def mean_effect(self) -> float:
        return 1.0

    def of_ties(self) -> float:
        """The part of the mean effect that pairs of different rows add."""
        return 0.0

    def with_ties_scaled(self, share: float) -> PairDesign:
        """The design with only this share of what pairs of different rows add."""
        return self

    def of_ranks(self) -> float:
        """The effect for a trend along the order of the codes."""
        return 1.0

    def of_cells(self) -> Floats:
        """The effect for each cell's excess, by code."""
        return np.broadcast_to(1.0, (self._height, self._width))

    def of_shares(self, scores: Floats | None = None) -> Floats:
        """The effect in each level of x, for the share of each level of y or the mean of each score of y."""
        return np.broadcast_to(1.0, (self._height, self._width if scores is None else scores.shape[1]))


class DependentPair(PairDesign):
    """The design effects of two columns, of which rows weighing `total` have both.

    `unevenness` is 1 − 1 / Kish's design effect of the weights of whole subjects, or of spells in time.
    """

    def __init__(self, x: Dependence, y: Dependence, total: float, unevenness: float) -> None:
        self._x, self._y, self._unevenness, self._share = x, y, unevenness, 1.0
        everything = x.links.weights.sum()
        apart = x.total * y.total / max(everything**2, _NEGLIGIBLE)
        # 1 where the two lose their rows independently, and ½ where they lose the very same ones.
        overlap = math.log(total / everything) / math.log(apart) if total and 0 < apart < 1 - 1e-9 else 1
        self._density = x.density * (x.company * y.company) ** min(max(overlap, 0.5), 1)

    def transposed(self) -> PairDesign:
        other = copy.copy(self)
        other._x, other._y = self._y, self._x
        return other

    def _effects(self, of_x: Floats, of_y: Floats, least: float) -> Floats:
        reach = min(of_x.shape[1], of_y.shape[1])
        effects = np.maximum((of_x[:, :reach] * self._density[:reach]) @ of_y[:, :reach].T, 0)
        return np.asarray(np.maximum(effects, least * self._density[0] * np.outer(of_x[:, 0], of_y[:, 0])))

    def of_table(self, table: Floats) -> tuple[float, ...]:
        x, y = self._x, self._y
        if not (x.correlations[:, 0].any() and y.correlations[:, 0].any() and table.any()):
            return super().of_table(table)
        effects = self._effects(x.correlations, y.correlations, 0)
        of_weights = self._density[0] * x.correlations[:, 0].mean() * y.correlations[:, 0].mean()
        least = _LEAST_OF_TABLE * of_weights
        effects += max(least - effects.mean(), 0)
        squares = effects**2
        mean, second, third = effects.mean(), squares.mean(), (squares * effects).mean()
        skew, spread = third / (second * mean), (second - min(self._bounded(), second / 2)) / mean**2
        along_axis, sparse_factor = mean, 1.0
        if second > _ALL_ALIKE * mean**2:
            tables = table.reshape(-1, *table.shape[-2:])
            along_axis = max(self._along_axis(tables, effects), least)
            sparse_factor = self._sparse_factor(tables, effects)
        along_axis *= float(self._widening(along_axis, of_weights))
        # A cell's third cumulant lowers the mean of G. This is how far it does for gamma-distributed weights.
        uneven = max(1 - 1 / of_weights, self._unevenness * (1 - 1 / mean), 0)
        return mean, spread, skew, along_axis / mean, 1 - 2 * uneven, sparse_factor

    def _along_axis(self, tables: Floats, effects: Floats) -> float:
        excess = (tables - independent_tables(tables)) @ self._y.contrasts.reshape(*tables.shape[::2], -1)
        down, _, across = np.linalg.svd(self._x.contrasts.T @ np.concatenate(excess), full_matrices=False)
        return float(down[:, 0] ** 2 @ effects @ across[0] ** 2)

    def _widening(self, effect: Floats | float, of_weights: float) -> Floats:
        """The factor that widens an interval.

        An effect from few subjects or spells is itself uncertain. This is a little over t² / z² at 95%.
        """
        scarcity = self._x.scarcity or np.minimum(2 * effect / max(self._x.total, 1), 1)
        return np.asarray(1 + 5 * scarcity * (1 - np.minimum(of_weights / effect, 1)))

    def _sparse_factor(self, tables: Floats, effects: Floats) -> float:
        """The mean of G where each cell has its own effect, over that where all have the mean one."""
        if len(tables) > 1 or (mean := effects.mean()) <= 1:
            return 1.0
        [table], total = tables, tables.sum()
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        # A level's indicator is a sum of contrasts, whose squared coefficients add up to 1.
        down, across = (
            side.contrasts[totals > 0] ** 2 for side, totals in ((self._x, rows), (self._y, columns))
        )
        down, across = (_ratio(parts, parts.sum(axis=1, keepdims=True)) for parts in (down, across))
        rows, columns = rows[rows > 0], columns[columns > 0]
        expected, freedom = np.outer(rows, columns / total), np.outer(1 - rows / total, 1 - columns / total)

        def of_g(effect: Floats) -> float:
            units = expected / effect
            return float((freedom * expected * (mean_log(units) - np.log(units))).sum())

        of_cells = np.maximum(down @ effects @ across.T, _NEGLIGIBLE)
        if not freedom.any():
            return 1.0
        return float(
            (of_g(of_cells * mean / np.average(of_cells, weights=freedom)) / of_g(mean)) ** _SPARSE_POWER
        )

    def _bounded(self) -> float:
        """What the mean of λ² overstates, because few subjects cannot differ in many ways at once."""
        if not self._x.scarcity:
            return 0.0
        whole = left = 1.0
        for side in (self._x, self._y):
            squares = float(side.between @ side.between)
            whole *= squares / len(side.between)
            left *= max(1 - side.scarcity * side.between.sum() ** 2 / max(squares, _NEGLIGIBLE), 0)
        return whole * (1 - left) * self._share**2

    def mean_effect(self) -> float:
        effects = self._effects(self._x.correlations, self._y.correlations, _LEAST_OF_TABLE)
        return float(effects.mean()) if effects.size else 1.0

    def of_ties(self) -> float:
        of_x, of_y = self._x.correlations, self._y.correlations
        if not (len(of_x) and len(of_y)):
            return 0.0
        ties = slice(1, min(of_x.shape[1], of_y.shape[1]))
        return float((of_x.mean(axis=0)[ties] * of_y.mean(axis=0)[ties]) @ self._density[ties])

    def with_ties_scaled(self, share: float) -> PairDesign:
        other = copy.copy(self)
        other._density, other._share = np.append(self._density[0], share * self._density[1:]), share
        return other

    def of_ranks(self) -> float:
        return _known(self._effects(self._x.of_rank, self._y.of_rank, _LEAST_OF_CELL)).item()

    def of_cells(self) -> Floats:
        return _known(self._effects(self._x.of_levels, self._y.of_levels, _LEAST_OF_CELL))

    def of_shares(self, scores: Floats | None = None) -> Floats:
        of_y = self._y.of_levels if scores is None else self._y.of_scores(scores)
        effects = _known(self._effects(self._x.inside_levels, of_y, 1))
        return effects * self._widening(effects, self._density[0])


def _known(effects: Floats) -> Floats:
    """The effects that are known. A level without rows has no effect to speak of."""
    return np.where(effects > _NEGLIGIBLE, effects, 1.0)


def effects_of(described: list[tuple[float, ...]]) -> DesignEffects:
    return DesignEffects(*np.array(described, np.float64).reshape(-1, len(DesignEffects._fields)).T)
