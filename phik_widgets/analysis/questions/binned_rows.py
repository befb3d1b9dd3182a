"""The rows, with each interval column replaced by the labels of its bins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.pairs.tables import Pair
from phik_widgets.analysis.questions.cross_terms import fitted_to
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.data.coding import Bins
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.source import BinnedColumn, Source
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, counted, quoted
from phik_widgets.stats.checks import Ints, keep_going


def _column(bins: Bins, fitted: Bins, totals: Ints, drops: Drops) -> BinnedColumn:
    """Every bin is a category, even an empty one, so that new rows get the same type."""
    is_category = totals > 0
    is_category[bins.bin_codes] = True
    is_category[bins.missing_code] &= not drops.missing
    categories = tuple(label for label, kept in zip(bins.labels, is_category, strict=True) if kept)
    return BinnedColumn(fitted, categories, np.where(is_category, is_category.cumsum() - 1, -1))


def _warnings(bins: Bins, fitted: Bins, totals: Ints, drops: Drops) -> Iterator[str]:
    name = quoted(bins.column)
    for code, is_dropped, endless in (
        (bins.underflow_code, drops.underflow, "-inf"),
        (bins.overflow_code, drops.overflow, "inf"),
    ):
        if totals[code] and is_dropped:
            yield (
                f"{name} has {counted(int(totals[code]), 'row')} beyond its edges, kept as the category "
                f'"{bins.labels[code]}". An outer edge of {endless} would take such rows into a bin.'
            )
    # A bin of whole numbers is named after the values that it held.
    if replace(bins, low=min(bins.low, fitted.low), high=max(bins.high, fitted.high)).labels != bins.labels:
        low, high = edge_texts(bins.scale, [fitted.low, fitted.high])
        yield f"{name} runs from {low} to {high} here, so an outer bin can hold more than its label says."


def binned_rows(plan: Plan, rows: Source, settings: Settings) -> tuple[Any, list[Diagnostic]]:
    """With the warnings. New rows often lack a column, such as the target."""
    binned = [coding for coding in plan.codings if isinstance(coding, Bins)]
    columns = [bins for bins in binned if bins.column in rows.columns]
    if binned and not columns:
        raise DataError(f"apply_to has none of the interval columns, such as {quoted(binned[0].column)}.")
    texts = [
        (bins.column, f"{quoted(bins.column)} is not a column of apply_to.")
        for bins in binned
        if bins not in columns
    ]
    texts += [
        (column, f"{quoted(column)} is left as it is: {why}.")
        for column, why in plan.set_aside.items()
        if plan.profiles[column].scale
    ]
    fitted = cast(dict[Bins, Bins], fitted_to(rows, columns))
    counts = dict(rows.count_pairs([(fitted[bins], fitted[bins]) for bins in columns], keep_going))
    features = []
    for position, bins in enumerate(columns):
        own, drops = fitted[bins], settings.drops_of(bins.column)
        totals = Pair(own, own, counts[position]).totals(own)
        features.append(_column(bins, own, totals, drops))
        texts += [(bins.column, text) for text in _warnings(bins, own, totals, drops)]
    return rows.features(features), [Diagnostic("binned_rows", (column,), text) for column, text in texts]
