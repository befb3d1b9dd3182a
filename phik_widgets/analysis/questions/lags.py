"""A column against earlier values of itself or another, lag by lag."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from phik_widgets.analysis.columns.misleading import misleading_columns
from phik_widgets.analysis.columns.notes import column_notes
from phik_widgets.analysis.columns.planner import Plan
from phik_widgets.analysis.pairs.design import Design
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.statistics import statistics_of_batch
from phik_widgets.analysis.pairs.tables import Pair, batch_of
from phik_widgets.analysis.settings.declarations import Settings
from phik_widgets.data.coding import Coding
from phik_widgets.data.source import CellFeature, PairCounts, Source
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Severity
from phik_widgets.errors import DataError, SettingError, counted, quoted
from phik_widgets.limits import MAX_TABLE_CELLS
from phik_widgets.stats.checks import Ints
from phik_widgets.stats.matched import matched_phi_of_batch

MAX_LAG = 1_000
#: A step in `order_by` this many times the usual one is a gap. Months of unequal length stay below it.
_GAP = 1.5
#: From this matched φ with its own last value, a column's rows are far from independent.
_PERSISTENT = 0.2


def _column(frame: Any, position: int) -> pd.Series[Any]:
    if isinstance(frame, pd.DataFrame):
        return frame.iloc[:, position].reset_index(drop=True)
    import narwhals  # here, so that pandas users do not wait for it

    column = narwhals.from_native(frame, eager_only=True)[:, position]
    if column.implementation.is_polars() and column.dtype.is_temporal():
        # Ticks sort alike, and Polars 1.0 crashes when it hands dates to a newer NumPy.
        column = column.cast(narwhals.Int64)
    return pd.Series(column.to_numpy())


def _with_codes(source: Source, codings: list[Coding]) -> Any:
    """The user's kind of frame, with each row's codes as its last columns."""
    unused = "_" * max(len(str(name)) for name in source.columns)
    return source.features(
        [
            CellFeature(f"{unused}{place}", c, c, np.broadcast_to(np.arange(float(c.size)), (c.size, c.size)))
            for place, c in enumerate(codings)
        ]
    )


def _note(text: str, severity: Severity = Severity.WARNING) -> Diagnostic:
    return Diagnostic("time_order", (), text, severity)


def _in_time_order(times: pd.Series[Any], name: str) -> tuple[Ints, list[Diagnostic]]:
    """The positions of the rows that have a time, earliest first, and what a reader should know of them."""
    try:
        ordered = times.dropna().sort_values(kind="stable")
    except TypeError as error:
        raise DataError(f"{name} cannot be sorted. Convert it to numbers or dates.") from error
    found = []
    if pd.api.types.infer_dtype(ordered) == "string":
        found.append(_note(f"{name} is text, sorted by its letters. Convert dates with pandas.to_datetime."))
    if left_out := len(times) - len(ordered):
        found.append(_note(f"Left out: {counted(left_out, 'row')} without a value of {name}."))
    if ties := int(ordered.duplicated().sum()):
        text = (
            f"{name} repeats an earlier value in {counted(ties, 'row')}, which keep the table's order. "
            "If the table holds several series, pass one at a time."
        )
        found.append(_note(text))
    elif ordered.dtype.kind in "iufmM" and len(ordered) > 1:
        steps = ordered.diff().iloc[1:]
        if gaps := int((steps > _GAP * steps.median()).sum()):
            found.append(
                _note(f"{name} has {counted(gaps, 'gap')}. A lag counts rows, not time.", Severity.NOTE)
            )
    return ordered.index.to_numpy(np.int64), found


class TimeSeries:
    """The codes of some columns in their order in time. A row of weight w is w steps in a row."""

    def __init__(
        self, opened: OpenTable, settings: Settings, columns: list[Hashable], order_by: Hashable | None
    ) -> None:
        if not opened.source.in_memory:
            raise DataError(
                "A correlogram needs the rows in memory, and this table is lazy. Select the columns that it "
                "needs and load them first: .collect() in Polars, .df() in DuckDB, .toPandas() in Spark, "
                ".compute() in Dask, pandas.read_parquet for a file."
            )
        for name in ("subject", "survey_weights"):
            if name in settings.design:
                advice = "Pass the rows of one series, without it."
                raise SettingError(
                    Message(
                        "A correlogram follows one series, so it cannot take ", Keyword(name), f". {advice}"
                    )
                )
        order_by = settings.time if order_by is None else order_by
        for column in columns:
            settings.require_not_withheld("the series", column)
        self.settings, caches = settings, opened.caches(settings)
        self._design, self._independent = caches.design, Design(caches.source)
        self.codings = [caches.planner.coding_of(column, settings) for column in columns]
        frame, names = _with_codes(caches.source, self.codings), list(opened.source.columns)
        codes = [_column(frame, place).to_numpy(np.int64) for place in range(-len(columns), 0)]
        weights = np.ones_like(codes[0])
        if settings.weights is not None:
            weights = _column(frame, names.index(settings.weights)).to_numpy(np.int64)

        profiles = caches.planner.known_profiles()
        totals = [
            np.bincount(own, weights, c.size).astype(np.int64)
            for own, c in zip(codes, self.codings, strict=True)
        ]
        plan = Plan({column: profiles[column] for column in columns}, self.codings, {})
        misleading = misleading_columns(caches.planner, plan, totals, settings).warnings
        self.notes = [*misleading, *column_notes(plan, totals, settings), *opened.reading_notes(settings)]
        if settings.weights is not None:
            self.notes.append(_note("A row of weight w counts as w steps in a row.", Severity.NOTE))

        order = np.arange(len(weights))
        if order_by is not None:
            order, more_notes = _in_time_order(_column(frame, names.index(order_by)), quoted(order_by))
            self.notes += more_notes
        self._codes = {coding: own[order] for coding, own in zip(self.codings, codes, strict=True)}
        self._starts: Ints = weights[order].cumsum() - weights[order]
        self.length = int(weights[order].sum())

    def pair(self, now: Coding, earlier: Coding, lag: int) -> Pair:
        steps: Ints | None = None
        if self.settings.weights is None:
            cells = self._codes[now][lag:] * earlier.size + self._codes[earlier][: self.length - lag]
        else:
            # Between two of these moments neither value changes.
            moments = np.union1d(self._starts, self._starts + lag)
            moments = moments[(moments >= lag) & (moments < self.length)]
            row_now, row_then = (
                np.searchsorted(self._starts, at, side="right") - 1 for at in (moments, moments - lag)
            )
            cells = self._codes[now][row_now] * earlier.size + self._codes[earlier][row_then]
            steps = np.diff(moments, append=self.length)
        if now.size * earlier.size > MAX_TABLE_CELLS:
            occupied, cells = np.unique(cells, return_inverse=True)
        else:
            occupied = np.arange(now.size * earlier.size)
        counts = np.bincount(cells, steps, len(occupied)).astype(np.int64)
        return Pair(now, earlier, PairCounts(occupied[counts > 0], counts[counts > 0]))

    def _persistence_notes(self) -> list[Diagnostic]:
        pairs = [self.pair(coding, coding, 1) for coding in self.codings]
        own = matched_phi_of_batch(batch_of(pairs, self.settings, self._independent))
        if not (own.low >= _PERSISTENT).all():
            return []
        x, y = (quoted(coding.column) for coding in self.codings)
        text = (
            f"{x} and {y} each depend on their own last value, so Z is too high and the intervals too "
            "narrow. A shared trend or season relates any two such columns: compare their changes (.diff())."
        )
        return [_note(Message(text, " ", Keyword("time"), " corrects Z and the intervals."))]

    def by_lag(self, max_lag: int) -> tuple[pd.DataFrame, list[Diagnostic]]:
        """The first column against earlier values of the last, and the notes."""
        now, earlier, found = self.codings[0], self.codings[-1], list(self.notes)
        last = min(max_lag, self.length - 2)
        if last < 1:
            raise DataError(f"A correlogram needs at least 3 rows in order, and has {self.length}.")
        if last < max_lag:
            found.append(
                _note(f"The lags stop at {last:,}, because there are {self.length:,} rows.", Severity.NOTE)
            )
        # Against its own past, the null hypothesis is a column without memory. Two columns keep theirs.
        design = self._independent if now is earlier else self._design
        if now is not earlier and design.is_independent:
            found += self._persistence_notes()
        lags = pd.RangeIndex(1 if now is earlier else 0, last + 1, name="lag")
        batch = batch_of([self.pair(now, earlier, lag) for lag in lags], self.settings, design)
        rows = [each.columns for each in statistics_of_batch(batch, self.settings)]
        return pd.DataFrame(rows, lags)[["phik", "matched_phi", "low", "high", "z", "n"]], found
