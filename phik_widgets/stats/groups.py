"""A pair with a third variable held fixed. Tables have the axes (pair, group, row, column)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.stats.batch import DesignEffects, TableBatch, sum_by
from phik_widgets.stats.checks import Bools, Floats
from phik_widgets.stats.moments import conditional_moments
from phik_widgets.stats.null_models import moments_under_design, scaled_chi2_tails
from phik_widgets.stats.tails import z_from_log_tails

_SCORE_ROUNDS = 12
_TINY = 1e-300


class GroupTest(NamedTuple):
    """One entry for each pair."""

    #: One-sided, and NaN where there is nothing to test.
    z: Floats
    #: G less its mean under the null hypothesis.
    excess: Floats


class Trends(NamedTuple):
    """Signed scores for the direction in which each pair's columns go together."""

    z_overall: Floats
    #: Mantel's test, pooled over the groups.
    z_within: Floats
    #: A column for each group; 0 where a variable takes one value.
    z_by_group: Floats


def batch_of_tables(
    tables: Floats, effects: DesignEffects | None = None, n_rows: Floats | None = None
) -> TableBatch:
    """The two-way tables on the last two axes, in the order of the others."""
    stack = tables.reshape(-1, *tables.shape[-2:])
    count, height, width = stack.shape
    table, row, column = np.nonzero(stack)
    row_table, column_table = np.repeat(np.arange(count), height), np.repeat(np.arange(count), width)
    return TableBatch(
        table * height + row,
        table * width + column,
        stack[table, row, column],
        row_table,
        column_table,
        count,
        None if effects is None else DesignEffects(*(field.ravel() for field in effects)),
        n_rows,
    )


def conditional_test(tables: Floats, effects: DesignEffects | None = None) -> GroupTest:
    """Test that each pair is independent in every group. G, its mean and its variance add over the groups.

    The `effects` have the axes (pair, group).
    """
    batch = batch_of_tables(tables, effects)
    divisor, batch = batch.divisor(), batch.effective()
    testable = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
    if not len(testable):
        return GroupTest(np.full(len(tables), np.nan), np.zeros(len(tables)))
    rows, columns = batch.whole_margins(testable)
    mean, variance = conditional_moments(rows, columns)
    pair, scale = testable // tables.shape[1], np.ones(len(tables))
    if batch.effects is not None:
        own, n_dof = batch.effects.select(testable), (rows.sizes - 1.0) * (columns.sizes - 1.0)
        mean, variance = moments_under_design(mean, variance, n_dof, own, divisor[testable])
        top, bottom = (sum_by(pair, part, len(tables)) for part in (variance * own.mean * own.skew, variance))
        np.divide(top, bottom, out=scale, where=bottom > 0)
    g, mean, variance, log_probability = (
        sum_by(pair, values, len(tables))
        for values in (batch.g()[testable], mean, variance, batch.log_probability()[testable])
    )
    z = z_from_log_tails(*scaled_chi2_tails(g, mean, variance, log_probability, scale))
    return GroupTest(np.where(np.isin(np.arange(len(tables)), pair), z, np.nan), g - mean)


def independent_tables(tables: Floats) -> Floats:
    rows, columns = tables.sum(axis=-1, keepdims=True), tables.sum(axis=-2, keepdims=True)
    return np.asarray(rows * columns / np.maximum(rows.sum(axis=-2, keepdims=True), _TINY))


def share_due_to_groups(tables: Floats, design_effect: Floats | float = 1.0) -> Floats:
    """How much of each pair's overall pattern would appear even if it were independent in every group.

    It is about 1 where the groups' margins produce it all, and about 0 where they play no part.
    """
    overall = tables.sum(axis=1)
    independent = independent_tables(overall)
    pattern = (overall - independent) / (independent + _TINY)
    produced = (pattern * (independent_tables(tables).sum(axis=1) - independent)).sum(axis=(1, 2))
    height, width = (np.count_nonzero(overall.sum(axis=axis), axis=1) for axis in (2, 1))
    beyond_noise = (pattern * overall).sum(axis=(1, 2)) - design_effect * (height - 1) * (width - 1)
    return np.asarray(np.divide(produced, beyond_noise, out=np.zeros_like(produced), where=beyond_noise > 0))


def midranks(totals: Floats) -> Floats:
    """The rank of the middle record of each level along the last axis, less that of the middle of all."""
    return np.asarray(totals.cumsum(axis=-1) - (totals + totals.sum(axis=-1, keepdims=True)) / 2)


def _scores(overall: Floats, rows_ordered: Bools, columns_ordered: Bools) -> tuple[Floats, Floats]:
    """Ranks for an ordered variable. For another, the scores that bring out the overall relation best."""
    rows, columns = overall.sum(axis=2), overall.sum(axis=1)
    independent = independent_tables(overall)
    excess = overall - independent
    most_unusual = (excess**2 / (independent + _TINY)).sum(axis=2).argmax(axis=1)
    row_ranks, column_ranks = midranks(rows), midranks(columns)
    down = np.where(rows_ordered[:, None], row_ranks, np.eye(rows.shape[1])[most_unusual])

    def averaged(sums: Floats, totals: Floats) -> Floats:
        means = sums / np.maximum(totals, 1)
        return np.asarray(means / (np.abs(means).max(axis=1, keepdims=True) + _TINY))

    for _ in range(_SCORE_ROUNDS):
        across = averaged(np.einsum("pij,pi->pj", excess, down), columns)
        across = np.where(columns_ordered[:, None], column_ranks, across)
        down = averaged(np.einsum("pij,pj->pi", excess, across), rows)
        down = np.where(rows_ordered[:, None], row_ranks, down)
    return down, across


def _covariation(tables: Floats, down: Floats, across: Floats) -> tuple[Floats, Floats]:
    """In each group, the sum of products of the centred scores, and its variance under shuffling."""
    rows, columns = tables.sum(axis=3), tables.sum(axis=2)
    n = np.maximum(rows.sum(axis=2), 2)

    def centred(scores: Floats, totals: Floats) -> Floats:
        varies = np.count_nonzero(totals, axis=2) > 1
        return np.asarray(
            (scores[:, None] - ((totals * scores[:, None]).sum(axis=2) / n)[..., None]) * varies[..., None]
        )

    down, across = centred(down, rows), centred(across, columns)
    products = (np.einsum("pgij,pgj->pgi", tables, across) * down).sum(axis=2)
    return products, (rows * down**2).sum(axis=2) * (columns * across**2).sum(axis=2) / (n - 1)


def trends(tables: Floats, rows_ordered: Bools, columns_ordered: Bools) -> Trends:
    """Each pair's direction, overall and in groups.

    Unless both variables are ordered, the overall direction is the positive one, and no test.
    """
    overall = tables.sum(axis=1, keepdims=True)
    scores = _scores(overall[:, 0], rows_ordered, columns_ordered)

    def z(products: Floats, variance: Floats) -> Floats:
        return np.asarray(products / np.sqrt(variance + _TINY))

    products, variance = _covariation(tables, *scores)
    return Trends(
        z_overall=z(*_covariation(overall, *scores))[:, 0],
        z_within=z(products.sum(axis=1), variance.sum(axis=1)),
        z_by_group=z(products, variance),
    )
