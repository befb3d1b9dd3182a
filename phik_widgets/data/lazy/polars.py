"""Lazy Polars frames, through the streaming engine."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import pandas as pd
import polars as pl
from numpy.typing import NDArray
from packaging.version import Version

from phik_widgets.data.cancelling import inside_engine
from phik_widgets.data.coding import Coding, Levels
from phik_widgets.data.column_types import Column
from phik_widgets.data.lazy.folding import selected
from phik_widgets.data.lazy.streaming import Batches, StreamedSource, batch_rows
from phik_widgets.data.memory.polars_table import PolarsTable, as_series, describe_polars
from phik_widgets.data.memory.source import MemorySource
from phik_widgets.data.memory.subset import meeting
from phik_widgets.data.memory.values import NewColumn
from phik_widgets.data.source import BinnedColumn, ColumnValues, DateFeature, Feature, FixedPoint, LevelCounts
from phik_widgets.data.subset import Condition, Subset
from phik_widgets.errors import DataError

#: Before it, a scan that fails just stops yielding batches, which would pass for a shorter table.
_OLDEST_VERSION = Version("1.37.1")
_CROWDED = 10_000
_COMPARED_AS = {"text": pl.String, "integer": pl.Int64, "float": pl.Float64}


def _whole_weights(weights: Hashable, table: PolarsTable) -> NDArray[Any]:
    return MemorySource(table).as_weights(weights).astype("int64")


class PolarsSource(StreamedSource):
    def __init__(self, frame: pl.LazyFrame) -> None:
        if Version(pl.__version__) < _OLDEST_VERSION:
            raise DataError(
                f"Polars {pl.__version__} can hide a failed scan of a lazy frame, and the counts would be "
                "wrong. Pass frame.collect(), or upgrade with `pip install --upgrade polars`."
            )
        self._original = frame.clone()
        self._types = frame.collect_schema()
        super().__init__(self._types.names())
        # An expression would take a name such as "*" or "^a$" for a pattern.
        self._own_name: dict[Any, str] = {name: f"c{position}" for position, name in enumerate(self._types)}
        self._frame = frame.rename(self._own_name)
        #: Whether a column's first rows had many distinct values.
        self._is_crowded: dict[Hashable, bool] = {}

    @cached_property
    def _schema(self) -> Mapping[Hashable, Column]:
        return describe_polars(self._types)

    def _batches(self, columns: Sequence[Hashable], codings: Sequence[Coding] = ()) -> Batches:
        chosen = self._frame.select([self._own_name[name] for name in columns] or "c0")
        for batch in chosen.collect_batches(chunk_size=batch_rows(len(columns)), engine="streaming"):
            for name, series in zip(columns, batch, strict=False):
                if name not in self._is_crowded:
                    self._is_crowded[name] = series.head(2 * _CROWDED).n_unique() > _CROWDED
            yield batch, int(batch.estimated_size())

    def _table(self, columns: Sequence[Hashable], batches: Sequence[Any]) -> PolarsTable:
        return PolarsTable(pl.concat(batches), {name: self._schema[name] for name in columns})

    def _by_kernel(
        self,
        columns: Iterable[Hashable],
        compute: Callable[[PolarsTable], NDArray[Any] | NewColumn],
        dtype: pl.DataType | type[pl.DataType],
    ) -> pl.Expr:
        schema = {name: self._schema[name] for name in columns}
        return pl.struct(self._own_name[name] for name in schema).map_batches(
            lambda rows: as_series(compute(PolarsTable(rows.struct.unnest(), schema))),
            dtype,
            is_elementwise=True,
        )

    def _meets(self, condition: Condition) -> pl.Expr:
        """A condition as an expression.

        Text and plain numbers are compared by Polars, which can then skip files and row groups.
        """
        described, value = self._schema[condition.column], pl.col(self._own_name[condition.column])
        stored = described.choices(condition)
        dtype = _COMPARED_AS.get(described.kind)
        if dtype is None or condition.missing_values:
            return self._by_kernel([condition.column], lambda rows: meeting(rows, condition), pl.Boolean)
        value = value.cast(dtype)
        missing = value.is_null() | value.is_nan() if described.is_float else value.is_null()
        tests = [value.is_between(pl.lit(first, dtype), pl.lit(last, dtype)) for first, last in stored.ranges]
        tests += [value.is_in(stored.values)] if stored.values else []
        found = pl.any_horizontal(tests) if tests else pl.lit(False)
        return found | missing if condition.takes_missing else found & value.is_not_null()

    def _narrow_to(self, subset: Subset) -> None:
        self._frame = self._frame.filter(subset.test(self._meets))

    def _grouped_levels(self, reading: ColumnValues, limit: int) -> LevelCounts:
        name, described = self._own_name[reading.column], self._schema[reading.column]
        records = pl.len()
        if (weights := self.weights) is not None:
            of_row = self._by_kernel(self._with_weights([]), partial(_whole_weights, weights), pl.Int64)
            is_whole = not isinstance(weights, FixedPoint)
            records = (pl.col(self._own_name[weights]).cast(pl.Int64) if is_whole else of_row).sum()
        groups = self._frame.group_by(name).agg(records=records.cast(pl.Int64))
        is_present = pl.col(name).is_not_nan() if described.is_float else pl.col(name).is_not_null()
        groups = groups.filter(is_present, pl.col("records") > 0)
        if reading.missing_values:
            rest = Levels(reading.column, (), missing_values=reading.missing_values)
            present = [(rest, rest.other_code)]
            groups = groups.filter(
                self._by_kernel([rest.column], lambda rows: selected(rows, None, present), pl.Boolean)
            )
        value = pl.col(name).cast(pl.String) if described.kind == "text" else pl.col(name)
        groups = groups.with_columns(n_distinct=pl.len(), n_present=pl.sum("records"))
        with inside_engine():
            top = groups.top_k(limit, by=["records", value], reverse=[False, True]).collect(
                engine="streaming"
            )
        winners = MemorySource(self._table([reading.column], [top]), top["records"].to_numpy().astype(float))
        [found] = winners.level_counts([reading.column], limit)
        if top.is_empty():
            return found
        return found._replace(n_distinct=top["n_distinct"][0], n_present=top["n_present"][0])

    def _scanned_levels(self, readings: Sequence[ColumnValues], limit: int) -> list[LevelCounts]:
        """One scan serves the columns of few values. Polars groups each of the others far more compactly."""
        few = [reading for reading in readings if not self._is_crowded.get(reading.column)]
        found = dict(zip(few, super()._scanned_levels(few, limit), strict=True))
        return [found.get(reading) or self._grouped_levels(reading, limit) for reading in readings]

    def _select(self, codes: Sequence[tuple[Coding, int]], features: Sequence[Feature]) -> Any:
        weights, chosen = self.weights, self._frame
        if deciding := self._with_weights(coding.column for coding, _ in codes):
            chosen = chosen.filter(
                self._by_kernel(deciding, lambda t: selected(t, weights, codes), pl.Boolean)
            )

        def looked_up(feature: Feature) -> pl.Expr:
            columns = [coding.column for coding in feature.codings]
            plain = pl.Datetime("us") if isinstance(feature, DateFeature) else pl.Float64()
            dtype = pl.Enum(feature.categories) if isinstance(feature, BinnedColumn) else plain
            return self._by_kernel(columns, lambda table: MemorySource(table).feature(feature), dtype)

        own_name = {each.name: f"feature{index}" for index, each in enumerate(features)} | self._own_name
        extended = chosen.with_columns(**{own_name[each.name]: looked_up(each) for each in features})
        return extended.rename({own: str(name) for name, own in own_name.items()})

    def _no_rows(self) -> Any:
        return self._original.clear()

    def _fetch(self, frame: Any, limit: int) -> pd.DataFrame:
        with inside_engine():
            return PolarsTable(frame.head(limit).collect(engine="streaming")).to_pandas()
