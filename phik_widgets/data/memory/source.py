"""The `Source` for rows in memory: a pandas, Polars or Arrow frame, or one batch of a lazy one."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.cache import Cache
from phik_widgets.data.coded_rows import CodedRows, drawn, sampled_share
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.memory import summaries
from phik_widgets.data.memory.codes import Codes, bin_codes, level_codes
from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.extremes import extremes_of
from phik_widgets.data.memory.groups import count_within
from phik_widgets.data.memory.links import RowLayout
from phik_widgets.data.memory.parallel import spread
from phik_widgets.data.memory.products import RawSums, raw_sums
from phik_widgets.data.memory.profiles import merge_profiles
from phik_widgets.data.memory.quantiles import quantiles_of
from phik_widgets.data.memory.subset import SomeRows, rows_in
from phik_widgets.data.memory.timeline import ranks_among, ranks_of_levels
from phik_widgets.data.memory.values import Factors, Line, NewColumn, Table, UnsupportedColumn
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    BinnedColumn,
    Checkpoint,
    ColumnValues,
    CountBlock,
    DateFeature,
    Extremes,
    Feature,
    FixedPoint,
    LevelCounts,
    Linked,
    MissingValues,
    ProductSums,
    Profile,
    RowQuery,
    Source,
    Ties,
    WeightFacts,
    check_weights,
    codings_of,
    column_of,
    joint_size,
)
from phik_widgets.data.subset import Subset
from phik_widgets.errors import DataError, quoted

#: Floats hold every integer below this exactly.
_EXACT_INTEGER = 2.0**53
#: Nested units have a layout for each level.
_LAYOUTS_KEPT = 4


def _numbered(values: NDArray[Any], present: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Number the values as they first appear, with −1 where there is none."""
    if present.all():
        is_sorted = (values[1:] >= values[:-1]).all()
        return ranks_among(values, present) if is_sorted else np.asarray(pd.factorize(values)[0])
    numbers = np.full(len(values), -1)
    numbers[present] = pd.factorize(values[present])[0]
    return numbers


class MemorySource(Source):
    in_memory = True

    def __init__(self, table: Table, weights: Weights = None, saved_index: Hashable | None = None) -> None:
        self.table, self.weights, self.saved_index = table, weights, saved_index
        names = table.names
        self.columns = names if isinstance(names, pd.Index) else pd.Index(names, tupleize_cols=False)
        self.n_records = len(table) if weights is None else int(weights.sum())
        self._codes: dict[Hashable, tuple[Coding, Codes]] = {}
        self._layouts: Cache[Ties, RowLayout] = Cache(_LAYOUTS_KEPT)
        self._layouts_lock = threading.Lock()

    def line(self, column: Hashable, missing: Sequence[Hashable] = ()) -> Line:
        line = self.table.line(column)
        if line is None:  # a partition in which the column has no values, and so no type
            return Line(np.full(len(self.table), np.nan), Scale("number"))
        return line.without(missing)

    def factors(self, column: Hashable, missing: Sequence[Hashable] = ()) -> Factors:
        return self.table.factors(column).without(missing)

    def subset(self, subset: Subset) -> MemorySource:
        return MemorySource(SomeRows(self.table, rows_in(self.table, subset)), saved_index=self.saved_index)

    def as_weights(self, column: Hashable) -> NDArray[np.float64]:
        line = self.line(column_of(column))
        values = line.stored.astype(np.float64) + line.offset
        if isinstance(column, FixedPoint):
            return np.asarray(np.maximum(np.floor(values * column.factor + 0.5), values > 0))
        return values

    def weight_facts(self, column: Hashable) -> WeightFacts | None:
        scale = self.profile(column).scale
        if scale is None or scale.kind != "number":
            return None
        values = self.as_weights(column)
        return WeightFacts(
            n_missing=int((~self.line(column).finite()).sum()),
            n_negative=int((values < 0).sum()),
            n_fractional=int((values != np.floor(values)).sum()),
            total=float(values[values > 0].sum()),
        )

    def has_weight(self, column: Hashable) -> NDArray[np.bool_]:
        return self.as_weights(column) > 0

    def under_weights(self, column: Hashable | None) -> MemorySource:
        """The weighted source, as `weighted`, for weights that have been checked."""
        if column is None:
            return self
        values = self.as_weights(column)
        present = values > 0
        table = self.table if present.all() else self.table.filter(present)
        return MemorySource(table, values[present], self.saved_index)

    def weighted(self, weights: Hashable) -> MemorySource:
        if not isinstance(weights, FixedPoint):
            check_weights(weights, self.weight_facts(weights))
        return self.under_weights(weights)

    def profile(self, column: Hashable, missing: tuple[Hashable, ...] = ()) -> Profile:
        def of(rows: slice, line: Line) -> Profile:
            weights = None if self.weights is None else self.weights[rows]
            n_records = len(line.stored) if weights is None else int(weights.sum())
            return summaries.profile_line(column, line.without(missing), n_records, weights)

        plain = Profile(column, self.n_records, missing_values=missing)
        try:
            parts = [of(rows, line) for rows, line in self.table.pieces(column) if len(line.stored)]
        except UnsupportedColumn as refusal:
            return replace(plain, unsupported=str(refusal))
        return replace(merge_profiles(parts), missing_values=missing) if parts else plain

    def profiles(
        self, columns: Sequence[Hashable], missing: MissingValues = NO_MISSING_VALUES
    ) -> list[Profile]:
        return list(
            spread(lambda column: self.profile(column, missing.get(column, ())), columns, len(self.table))
        )

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        def of(profile: Profile) -> Extremes:
            if profile.low is None:
                return Extremes([], [])
            return extremes_of(self.line(profile.column, profile.missing_values), count, self.weights)

        return list(spread(of, profiles, len(self.table)))

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        def of(column: Hashable) -> LevelCounts:
            return summaries.count_levels(self.factors(column, missing.get(column, ())), limit, self.weights)

        return list(spread(of, columns, len(self.table)))

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        def of(column: Hashable) -> tuple[Hashable, list[Number]]:
            line = self.line(column, missing.get(column, ()))
            return column, quantiles_of(line, shares[column], self.weights)

        return dict(spread(of, shares, len(self.table)))

    def coded(self, coding: Coding) -> Codes:
        kept = self._codes.get(coding.column)
        if kept is not None and kept[0] is coding:
            return kept[1]
        if isinstance(coding, Bins):
            lines = (line.without(coding.missing_values) for _, line in self.table.pieces(coding.column))
            parts = [bin_codes(line, coding) for line in lines] or [
                bin_codes(self.line(coding.column), coding)
            ]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)
        factors = self.table.factors(coding.column, among=(*coding.values, *coding.missing_values))
        return level_codes(factors.without(coding.missing_values), coding)

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        if not len(pairs):
            return
        codings = codings_of(pairs, within)
        codes: dict[Coding, Codes] = {}
        for coding, coded in zip(codings, spread(self.coded, codings, len(self.table)), strict=True):
            codes[coding] = coded
            # One set of codes is kept for each column. A lone pair is a side calculation, such as a
            # histogram, and must not displace the codes that the whole matrix uses.
            if len(pairs) > 1 or coding.column not in self._codes:
                self._codes[coding.column] = coding, coded
            checkpoint()
        for block in count_within(pairs, within, codes, self.weights):
            yield block
            checkpoint()

    def coded_within(self, coding: Coding, within: Coding | None) -> Codes:
        if within is None:
            codes = self.coded(coding)
            self._codes.setdefault(coding.column, (coding, codes))
            return codes
        joint = self.coded(within).astype(np.min_scalar_type(joint_size(coding, within))) * coding.size
        return np.asarray(joint + self.coded(coding))

    def identifiers(self, reading: ColumnValues) -> Line | Factors:
        """A column in a form that tells all its values apart.

        A line spares a million numbers from becoming Python objects. But it holds a decimal as its nearest
        float, which long identifiers share.
        """
        if self.table.line(reading.column) is not None:
            line = self.line(*reading)
            if not line.is_float:
                return line
            values = self.line(reading.column).stored
            if not ((np.abs(values) >= np.float64(_EXACT_INTEGER)) | (values > np.floor(values))).any():
                return line
        return self.factors(*reading)

    def subjects(self, columns: Sequence[ColumnValues]) -> NDArray[np.int64]:
        """Number the combinations of these columns' values from 0. A row that lacks one gets −1."""
        found = self.identifiers(columns[-1])
        if isinstance(found, Line):
            subjects = _numbered(found.stored, found.finite())
        else:
            subjects = _numbered(found.codes, found.codes < len(found.values))
        if len(columns) == 1:
            return subjects
        wider = self.subjects(columns[:-1])
        return _numbered(wider * len(wider) + subjects, (wider >= 0) & (subjects >= 0))

    def times(self, time: ColumnValues) -> NDArray[np.int64]:
        """Each row's rank in time, or −1 where it has none."""
        if self.table.line(time.column) is not None:
            return ranks_among((line := self.line(*time)).stored, line.finite())
        if (ranks := ranks_of_levels(self.factors(*time))) is None:
            raise DataError(
                f"The values of {quoted(time.column)} have no order in time. Convert them to dates, numbers "
                "or an ordered categorical."
            )
        return ranks

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        def lay_out() -> RowLayout:
            subjects = self.subjects(ties.subject) if ties.subject else None
            times = None if ties.time is None else self.times(ties.time)
            return RowLayout(len(self.table), self.weights, subjects, times)

        with self._layouts_lock:
            layout = self._layouts.obtain(ties, lay_out)
        found = []
        for links in spread(
            lambda coding: layout.links(self.coded_within(coding, within), joint_size(coding, within)),
            codings,
            len(self.table),
        ):
            found.append(links)
            checkpoint()
        return Linked(layout.facts, found)

    def amounts(self, reading: ColumnValues) -> NDArray[np.float64]:
        line = self.line(*reading)
        values = line.stored.astype(np.float64) * line.tick + line.offset
        return values if line.missing is None else np.where(line.missing, np.nan, values)

    def some_coded_rows(
        self, query: RowQuery, rows: NDArray[np.int64] | slice, checkpoint: Checkpoint
    ) -> CodedRows:
        """Coded rows, as `coded_rows`, for the rows at these positions and without their subjects."""
        codes = []
        for coded in spread(lambda coding: self.coded(coding)[rows], query.codings, len(self.table)):
            codes.append(coded)
            checkpoint()
        amounts = [self.amounts(reading)[rows] for reading in query.amounts]
        return CodedRows(codes, amounts, None if self.weights is None else self.weights[rows], None)

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        share = sampled_share(len(self.table))
        rows = drawn(len(self.table), share, [query.seed])
        subjects = None if query.subject is None else self.subjects([query.subject])[rows]
        return self.some_coded_rows(query, rows, checkpoint)._replace(subjects=subjects, share=share)

    def raw_sums(self, x: Profile, y: Profile) -> RawSums:
        lines = self.line(x.column, x.missing_values), self.line(y.column, y.missing_values)
        return raw_sums(*lines, self.weights)

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        return self.raw_sums(x, y).standardised()

    def matching(self, codes: Sequence[tuple[Coding, int]]) -> NDArray[np.bool_]:
        matching = np.ones(len(self.table), bool)
        for coding, code in codes:
            matching &= self.coded(coding) == code
        return matching

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> Any:
        return self.table.filter(self.matching(codes) & bool(codes)).native({})

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        matching = self.matching(codes) & bool(codes)
        matching[np.flatnonzero(matching)[limit:]] = False
        return self.table.filter(matching).to_pandas()

    def head(self, limit: int) -> Table:
        if len(self.table) <= limit:
            return self.table
        is_first = np.zeros(len(self.table), bool)
        is_first[:limit] = True
        return self.table.filter(is_first)

    def feature(self, wanted: Feature) -> NewColumn:
        if isinstance(wanted, BinnedColumn):
            places = wanted.places[self.coded(wanted.bins)]
            return pd.Categorical.from_codes(places, pd.Index(wanted.categories), ordered=True)
        if isinstance(wanted, DateFeature):
            return wanted.times[self.coded(wanted.coding)]
        return wanted.values[self.coded(wanted.x), self.coded(wanted.y)]

    def features(self, wanted: Sequence[Feature]) -> Any:
        return self.table.native({feature.name: self.feature(feature) for feature in wanted})
