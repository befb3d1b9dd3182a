"""A pair with a third variable held fixed. Tables have the axes (pair, group, row, column)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phik_widgets.stats.batch import TableBatch, sum_by
from phik_widgets.stats.checks import Floats
from phik_widgets.stats.moments import conditional_moments
from phik_widgets.stats.null_models import shifted_chi2_tails
from phik_widgets.stats.tails import z_from_log_tails


def batch_of_tables(tables: Floats) -> TableBatch:
    """The two-way tables on the last two axes, in the order of the others."""
    stack = tables.reshape(-1, *tables.shape[-2:])
    count, height, width = stack.shape
    table, row, column = np.nonzero(stack)
    row_table, column_table = np.repeat(np.arange(count), height), np.repeat(np.arange(count), width)
    return TableBatch(
        table * height + row, table * width + column, stack[table, row, column], row_table, column_table, count
    )


def z_within(tables: Floats) -> Floats:
    """Test that each pair is independent in every group. G, its mean and its variance add over the groups."""
    batch = batch_of_tables(tables)
    testable = np.flatnonzero(np.minimum(batch.rows.sizes, batch.columns.sizes) > 1)
    if not len(testable):
        return np.full(len(tables), np.nan)
    mean, variance = conditional_moments(batch.rows.select(testable), batch.columns.select(testable))
    pair = testable // tables.shape[1]
    g, mean, variance, log_probability = (
        sum_by(pair, values, len(tables))
        for values in (batch.g()[testable], mean, variance, batch.log_probability()[testable])
    )
    z = z_from_log_tails(*shifted_chi2_tails(g, mean, variance, log_probability))
    return np.where(np.isin(np.arange(len(tables)), pair), z, np.nan)
