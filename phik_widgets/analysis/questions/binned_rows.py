"""The rows, with each interval column replaced by the labels of its bins."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress
from typing import Any, cast

import numpy as np

from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.pairs.tables import Pair
from phik_widgets.analysis.questions.cross_terms import fitted_to
from phik_widgets.analysis.settings.declarations import Drops, Settings
from phik_widgets.data.bin_labels import PrintedCut
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.labels import edge_texts
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import BinnedColumn, Source
from phik_widgets.data.value_sample import ROWS_PER_MOVED_ROW, as_stored
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.errors import DataError, counted, quoted
from phik_widgets.stats.checks import Ints, keep_going


def _column(coding: Coding, fitted: Coding, totals: Ints, drops: Drops, *, is_new: bool) -> BinnedColumn:
    """A column's categories.

    Every bin is a category, even an empty one. For new rows, so is all that another batch might need.
    """
    is_category = np.full(coding.size, is_new) | (totals > 0)
    is_category[coding.missing_code] &= not drops.missing
    if isinstance(coding, Bins):
        is_category[coding.bin_codes] = True
        is_category[coding.underflow_code] &= coding.edges[0] > -math.inf
        is_category[coding.overflow_code] &= coding.edges[-1] < math.inf
    else:
        is_category[: coding.other_code], is_category[coding.other_code] = True, coding.merged > 0
    categories = tuple(compress(coding.labels, is_category))
    return BinnedColumn(fitted, categories, np.where(is_category, is_category.cumsum() - 1, -1))


def _left_out(coding: Coding, totals: Ints, drops: Drops) -> Iterator[str]:
    """The warnings on values that no bin or level has."""
    name = quoted(coding.column)
    if isinstance(coding, Levels):
        if totals[coding.other_code] and not coding.merged:
            rows = counted(int(totals[coding.other_code]), "row")
            yield f"{name} has {rows} with a level that the data lacks. They are now missing."
        return
    for code, is_dropped, endless in (
        (coding.underflow_code, drops.underflow, "-inf"),
        (coding.overflow_code, drops.overflow, "inf"),
    ):
        if totals[code] and is_dropped:
            yield (
                f"{name} has {counted(int(totals[code]), 'row')} beyond its edges, kept as the category "
                f'"{coding.labels[code]}". An outer edge of {endless} would take such rows into a bin.'
            )


def _last_below(cut: PrintedCut, scale: Scale) -> Number:
    """The greatest place that lies below a printed cut."""
    place = as_stored(scale, cut.place)
    if not cut.starts_upper:
        return place
    is_whole = isinstance(place, int) and (scale.step or scale.kind != "number")
    return place - 1 if is_whole else math.nextafter(place, -math.inf)


def _cut_at_labels(bins: Bins, fitted: Bins) -> Bins:
    """The bins of the new rows, cut also at the ends of their labels."""
    cuts = [PrintedCut("", bins.edges[0], True), *chain.from_iterable(bins.ranges)]
    return replace(
        fitted, edges=tuple(sorted({-math.inf, *bins.edges, *(_last_below(c, fitted.scale) for c in cuts)}))
    )


def _outside_labels(bins: Bins, finer: Bins, totals: Ints) -> Iterator[str]:
    """Warn of new rows that their bin's label excludes.

    Labels are true of the data, but new rows may fall between two, as 10.2 does beside "11–40".
    """
    strays: Counter[str] = Counter()
    for place, n_rows in zip(finer.edges[1:], totals[finer.bin_codes].tolist(), strict=True):
        if n_rows and bins.underflow_code < (code := bins.code_of(place)) < bins.overflow_code:
            low, high = (_last_below(cut, finer.scale) for cut in bins.ranges[code - 1])
            strays[bins.labels[code]] += 0 if low < place <= high else n_rows
    # As on screen, rounding may move a few among many all-distinct values.
    if strays.total() > (
        0 if bins.scale.step or bins.named_values else 2 * totals.sum() // ROWS_PER_MOVED_ROW
    ):
        [(label, _)], (least, most) = strays.most_common(1), edge_texts(bins.scale, [finer.low, finer.high])
        yield (
            f"{quoted(bins.column)} runs from {least} to {most} here, with {counted(strays.total(), 'row')} "
            f'outside the label of their bin, such as "{label}". Labels describe the values of the data, '
            "and new rows are binned by the exact edges."
        )


def binned_rows(
    plan: Plan, rows: Source, settings: Settings, *, is_new: bool
) -> tuple[Any, list[Diagnostic]]:
    """The rows with their bins and their levels' hand-set order, and the warnings.

    `is_new` says that they are not the rows of the plan. Those often lack a column, such as the target.
    """
    changed = [c for c in plan.codings if isinstance(c, Bins) or settings.value_for("level_order", c.column)]
    columns = [coding for coding in changed if coding.column in rows.columns]
    if changed and not columns:
        raise DataError(f"apply_to has none of the interval columns, such as {quoted(changed[0].column)}.")
    texts = [
        (c.column, f"{quoted(c.column)} is not a column of apply_to.") for c in changed if c not in columns
    ]
    texts += [
        (column, f"{quoted(column)} is left as it is: {why}.")
        for column, why in plan.set_aside.items()
        if plan.profiles[column].scale
    ]
    fitted = fitted_to(rows, columns)
    finer = {b: _cut_at_labels(b, cast(Bins, fitted[b])) for b in columns if is_new and isinstance(b, Bins)}
    wanted = [*fitted.values(), *finer.values()]
    totals = {
        wanted[place]: Pair(wanted[place], wanted[place], counts).totals(wanted[place])
        for place, counts in rows.count_pairs([(each, each) for each in wanted], keep_going)
    }
    features = []
    for coding, own in fitted.items():
        drops = settings.drops_of(coding.column)
        features.append(_column(coding, own, totals[own], drops, is_new=is_new))
        texts += [(coding.column, text) for text in _left_out(coding, totals[own], drops)]
    for bins, own in finer.items():
        texts += [(bins.column, text) for text in _outside_labels(bins, own, totals[own])]
    return rows.features(features), [Diagnostic("binned_rows", (column,), text) for column, text in texts]
