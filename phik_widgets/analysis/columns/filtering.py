"""Filters made from what is on screen: bins, levels and cells, and ticked levels."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.settings.row_filter import RowFilter, as_condition, choices_in
from phik_widgets.data.coding import Bins, Coding, Levels
from phik_widgets.data.memory.pandas_table import PandasTable
from phik_widgets.data.memory.subset import meeting
from phik_widgets.data.missing import places_of
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.subset import Span

#: Bins or levels that a row has all of, such as the two of a cell.
Codes = Sequence[tuple[Coding, int]]
ENDLESS = Span(-math.inf, math.inf, True, True)


def interval_of(span: Span, scale: Scale) -> pd.Interval[Any]:
    """A span as an interval. Times are on the column's own clock, unless it shows one of them twice."""
    closed: Any = ("neither", "right", "left", "both")[2 * span.has_low + span.has_high]
    if scale.kind == "number":
        return pd.Interval(span.low, span.high, closed)
    kind = pd.Timestamp if scale.kind == "datetime" else pd.Timedelta
    endless = {-math.inf: kind.min, math.inf: kind.max}
    ends: list[Any] = [endless.get(place) or scale.to_edge(place) for place in span[:2]]
    if scale.zone is None:
        return pd.Interval(ends[0], ends[1], closed)
    local = [end.tz_localize(None) for end in ends]
    if local[0] <= local[1] and Span.of(interval := pd.Interval(local[0], local[1], closed), scale) == span:
        return interval
    left, right = (pd.Timestamp(end.asm8, tz="UTC") for end in ends)
    return pd.Interval(left, right, closed)


def _span_of(bins: Bins, code: int) -> Span:
    edges: list[Number] = [-math.inf, *bins.edges, math.inf]
    span = Span(edges[code], edges[code + 1], code <= bins.underflow_code + 1, code != bins.underflow_code)
    if bins.scale.float_type is np.float64:
        return span
    # A filter rounds its ends and a bin does not, so the value that an edge rounds to may lie on either side.
    low, high = span._replace(has_low=True, has_high=True).floats(bins.scale.float_type)
    return span._replace(has_low=span.holds(low), has_high=span.holds(high))


def _shortened(span: Span, bins: Bins, code: int) -> Span:
    """A bin's span with ends of fewer digits that keep the very same rows, so that its chip is legible."""
    low, high = [None, *bins.exact_cuts, None][code : code + 2]
    if low is not None and low.place != span.low:
        span = span._replace(low=low.place, has_low=low.starts_upper)
    if high is not None and high.place != span.high:
        span = span._replace(high=high.place, has_high=not high.starts_upper)
    return span


def _choice_of_bin(bins: Bins, code: int) -> Any:
    """A bin as a filter's choice. Like its label, it has one value if it can, and whole ends if those fit."""
    span, scale = _span_of(bins, code), bins.scale
    held = [value for value in bins.named_values if bins.code_of(value) == code]
    if len(held) == 1:
        return scale.to_edge(held[0])
    if scale.step and math.isfinite(span.low) and math.isfinite(span.high):
        first, last = span.ticks(
            scale.step, 0, range(int(bins.low) // scale.step, int(bins.high) // scale.step + 1)
        )
        if first <= last:
            span = Span(first * scale.step, last * scale.step, True, True)
    just_below = math.nextafter(span.high, -math.inf) if scale.kind == "number" else span.high - 1
    is_least = span.has_high and span.high == bins.low
    if is_least or span.low == span.high or (not span.has_low and span.low == just_below):
        return scale.to_edge(span.high)
    return interval_of(span if scale.step or scale.period else _shortened(span, bins, code), scale)


def _within(choices: Sequence[Any], interval: pd.Interval[Any], scale: Scale) -> list[Any]:
    """What is left of the choices inside the interval."""
    span, left = Span.of(interval, scale), []
    for choice in choices:
        if isinstance(choice, pd.Interval):
            other = Span.of(choice, scale)
            low, lacks_low = max((each.low, not each.has_low) for each in (span, other))
            high, has_high = min((each.high, each.has_high) for each in (span, other))
            if low < high or (low == high and has_high and not lacks_low):
                left.append(interval_of(Span(low, high, not lacks_low, has_high), scale))
        elif any(map(span.holds, places_of([choice], scale))):
            left.append(choice)
    return left


def _is_other(coding: Coding, code: int) -> bool:
    return isinstance(coding, Levels) and code == coding.other_code


def choice_of(coding: Coding, code: int) -> Any:
    """Return what `where` takes to keep the rows of one code."""
    if code == coding.missing_code:
        return None
    return _choice_of_bin(coding, code) if isinstance(coding, Bins) else coding.values[code]


def side_of_cut(bins: Bins, cut: Number, *, above: bool) -> Any:
    """The choice for all the values on one side of a cut. It is endless, unless there is only one."""
    halves, code = replace(bins, edges=(bins.edges[0], cut, bins.edges[-1])), 2 if above else 1
    if holds_one_value(halves, code):
        return choice_of(halves, code)
    span = _span_of(halves, code)
    if not (bins.scale.step or bins.scale.period):
        span = _shortened(span, halves, code)
    return interval_of(span._replace(high=math.inf) if above else span._replace(low=-math.inf), bins.scale)


def holds_one_value(coding: Coding, code: int) -> bool:
    if isinstance(coding, Levels):
        return code != coding.other_code
    return not isinstance(choice_of(coding, code), pd.Interval)


def _leaving_out(rows: RowFilter, column: Hashable, choices: Sequence[Any]) -> RowFilter:
    """What one column leaves out stays one condition."""
    kept, left_out = _kept_and_left_out(rows, column)
    return replaced(rows, column, kept, [*left_out, *choices])


def only(rows: RowFilter, codes: Codes) -> RowFilter:
    """The filter that keeps, of the rows that `rows` keeps, those with all these codes."""
    for coding, code in codes:
        if isinstance(coding, Levels) and _is_other(coding, code):
            rows = _leaving_out(rows, coding.column, [*coding.values, None])
        else:
            rows = narrowed(rows, coding, [choice_of(coding, code)])
    return rows


def narrowed(rows: RowFilter, coding: Coding, choices: Sequence[Any]) -> RowFilter:
    """Narrow a filter to the rows that have one of these values, or lie in this one range."""
    column = coding.column
    if isinstance(coding, Bins) and isinstance(choices[0], pd.Interval) and column in rows.where:
        choices = _within(choices_in(rows.where[column]), choices[0], coding.scale) or choices
    return rows._replace(where={**rows.where, column: as_condition(choices)})


def without(rows: RowFilter, codes: Codes, merged_levels: Callable[[Levels], list[Hashable]]) -> RowFilter:
    """The filter that keeps all the others. `merged_levels` names the levels that make up "(other)"."""
    [(coding, code), *others] = codes
    if not others and isinstance(coding, Levels) and _is_other(coding, code):
        # The levels that have a name are few and known, and the merged ones may be millions.
        keeps_missing = None in choices_in(rows.where.get(coding.column))
        return rows._replace(where={**rows.where, coding.column: [*coding.values, *[None] * keeps_missing]})
    conditions = {
        coding.column: merged_levels(coding)
        if isinstance(coding, Levels) and _is_other(coding, code)
        else [choice_of(coding, code)]
        for coding, code in codes
    }
    if len(conditions) == 1:
        return _leaving_out(rows, *conditions.popitem())
    together = {column: as_condition(choices) for column, choices in conditions.items()}
    return rows._replace(where_not=[*rows.where_not, together])


def passes(rows: RowFilter, column: Hashable, levels: Sequence[Hashable]) -> list[bool]:
    """Whether the conditions on this column alone let each of these levels through. None is missing."""
    if not (own := rows.on(column)):
        return [True] * len(levels)
    table = PandasTable(pd.DataFrame({"level": pd.Series(list(levels), dtype=object)}))
    passing = own.subset(lambda _: ()).test(lambda each: meeting(table, replace(each, column="level")))
    return [*map(bool, passing)]


def replaced(
    rows: RowFilter, column: Hashable, kept: Sequence[Any] = (), left_out: Sequence[Any] = ()
) -> RowFilter:
    """The filter with these choices in place of all that the filter says about this column alone."""
    rest = rows.less(rows.on(column))
    where = {**rows.where, column: as_condition(kept)} if kept else rest.where
    return RowFilter(where, [*rest.where_not, *([{column: as_condition(left_out)}] if left_out else [])])


def _kept_and_left_out(rows: RowFilter, column: Hashable) -> tuple[list[Any], list[Any]]:
    left_out = [choice for together in rows.on(column).where_not for choice in choices_in(together[column])]
    return choices_in(rows.where.get(column, [])), left_out


def ticked(
    rows: RowFilter, column: Hashable, levels: Sequence[Hashable], level: Hashable, is_ticked: bool
) -> RowFilter:
    """The filter with one of the column's levels let through or not, and the others as they were."""
    kept, left_out = _kept_and_left_out(rows, column)
    if not is_ticked and level in kept and len(kept) > 1:
        return replaced(rows, column, [each for each in kept if each != level], left_out)
    if not is_ticked:
        return replaced(rows, column, kept, [*left_out, level])
    left_out = [each for each in left_out if each != level]
    for choices in (kept, kept and [*kept, level]):
        if passes(new := replaced(rows, column, choices, left_out), column, [level])[0]:
            return new
    # It lies in a range that is left out, so the levels have to be named one by one.
    return replaced(rows, column, [*compress(levels, passes(rows, column, levels)), level])


def span_in(rows: RowFilter, column: Hashable, scale: Scale) -> Span:
    """The least range that holds all that `where` keeps of the column."""
    kept = _kept_and_left_out(rows, column)[0]
    with suppress(ValueError):
        spans = [Span.of(each, scale) for each in kept if isinstance(each, pd.Interval)]
        spans += [Span(place, place, True, True) for place in places_of(kept, scale)]
        low, lacks_low = min((each.low, not each.has_low) for each in spans)
        high, has_high = max((each.high, each.has_high) for each in spans)
        return Span(low, high, not lacks_low, has_high)
    return ENDLESS


def with_range(rows: RowFilter, column: Hashable, span: Span, scale: Scale) -> RowFilter:
    kept, left_out = _kept_and_left_out(rows, column)
    if span == ENDLESS:
        return replaced(rows, column, (), left_out)
    return replaced(rows, column, [interval_of(span, scale), *[None] * (None in kept)], left_out)
