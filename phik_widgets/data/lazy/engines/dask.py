"""Dask frames. Each partition is summarised where it lies, as Arrow, and the summaries meet in a tree."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.base import compute
from dask.delayed import delayed

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.engines.arrow import describe_arrow, feature_values, matching, term_batches
from phik_widgets.data.lazy.engines.batches import finish, summarise_batches
from phik_widgets.data.lazy.query import Checkpoint, Feature, Query, Result
from phik_widgets.data.lazy.terms import Condition

_MERGED_AT_ONCE = 8
_NO_ARROW_TYPE = (pa.ArrowException, OverflowError)


class _Contents(NamedTuple):
    """What a partition shows of a column that its dtype does not."""

    arrow_type: Any
    order: list[Hashable]


def _plain(series: pd.Series[Any]) -> pd.Series[Any]:
    if isinstance(series.dtype, pd.SparseDtype):
        return pd.Series(np.asarray(series))
    return series.dt.to_timestamp() if isinstance(series.dtype, pd.PeriodDtype) else series


def _is_open(dtype: Any) -> bool:
    """True where only the partitions can say what the column holds, or in what order."""
    is_dictionary = isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype)
    return is_dictionary or isinstance(dtype, pd.CategoricalDtype) or pd.api.types.is_object_dtype(dtype)


def _contents(series: pd.Series[Any]) -> _Contents:
    """Values for which Arrow has no plain type, such as intervals or a mixture, are read as text."""
    order: list[Hashable] = []
    if isinstance(series.dtype, pd.ArrowDtype) and _is_open(series.dtype):
        series = pa.array(series).to_pandas()
    if isinstance(series.dtype, pd.CategoricalDtype):
        order = series.cat.categories.tolist() if series.cat.ordered else []
        series = series.cat.categories.to_series()
    if series.dtype.kind == "O" and series.empty:
        return _Contents(pa.null(), order)
    try:
        found = pa.array(series, from_pandas=True).type
    except _NO_ARROW_TYPE:
        found = pa.large_string()
    return _Contents(pa.large_string() if isinstance(found, pa.ExtensionType) else found, order)


def _survey(partition: pd.DataFrame) -> list[_Contents]:
    return [_contents(series) for _, series in partition.items()]


def _common_type(found: Sequence[_Contents]) -> Any:
    schemas = [pa.schema({"column": contents.arrow_type}) for contents in found]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return pa.large_string()


def _as_arrow(series: pd.Series[Any], arrow_type: Any) -> Any:
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        return _as_arrow(series.cat.categories.to_series(), arrow_type).take(pa.array(codes, mask=codes < 0))
    if arrow_type in (pa.string(), pa.large_string(), pa.null()):
        return pa.array(series.astype("string[pyarrow]"))
    return pa.array(_plain(series), from_pandas=True).cast(arrow_type)


def _summarise(query: Query, arrow_types: dict[int, Any], partition: pd.DataFrame) -> Any:
    arrays = {
        position: _as_arrow(partition.iloc[:, index], arrow_type)
        for index, (position, arrow_type) in enumerate(arrow_types.items())
    }
    return summarise_batches(query, term_batches(query, arrays, len(partition))).to_native()


def _merge(query: Query, *parts: Any) -> Any:
    return query.merge([nw.from_native(part) for part in parts]).to_native()


def _finish(query: Query, groups: Any) -> Any:
    return finish(query, nw.from_native(groups)).to_native()


def _rows(
    conditions: Sequence[Condition],
    features: Sequence[Feature],
    arrow_types: dict[int, Any],
    partition: pd.DataFrame,
) -> pd.DataFrame:
    def read(column: Column) -> Any:
        return _as_arrow(partition.iloc[:, column.position], arrow_types[column.position])

    if conditions:
        partition = partition.loc[matching(read, conditions)]
    return partition.assign(**{feature.name: feature_values(read, feature) for feature in features})


class DaskEngine:
    def __init__(self, frame: Any) -> None:
        self._frame = frame.copy()
        self.names = list(frame.columns)
        self._arrow_types: dict[int, Any] = {}

    def _partitions(self, positions: Sequence[int]) -> list[Any]:
        return list(self._frame[[self.names[position] for position in positions]].to_delayed())

    def columns(self) -> list[Column]:
        """Takes one scan if there are object or categorical columns."""
        dtypes = list(self._frame.dtypes)
        surveyed: dict[int, Sequence[_Contents]] = {}
        if unknown := [position for position, dtype in enumerate(dtypes) if _is_open(dtype)]:
            surveys = compute(*map(delayed(_survey), self._partitions(unknown)))  # type: ignore[no-untyped-call]
            surveyed = dict(zip(unknown, zip(*surveys, strict=True), strict=True))

        def column(position: int, dtype: Any) -> Column:
            if dtype.kind == "c":
                return Column(position, "other", unsupported="its values are complex numbers")
            empty = _plain(pd.Series([], dtype=dtype))
            found = surveyed.get(position) or [_contents(empty)]
            arrow_type = self._arrow_types[position] = _common_type(found)
            described = describe_arrow(position, arrow_type)
            if position not in surveyed or pd.api.types.is_object_dtype(dtype):
                return described
            declared = (level for contents in found for level in contents.order)
            order = tuple(dict.fromkeys(map(str, declared) if described.kind == "text" else declared))
            return replace(described, categorical=True, order=order or None)

        return [column(*typed) for typed in enumerate(dtypes)]

    def run(self, query: Query, checkpoint: Checkpoint) -> Result:
        arrow_types = {t.column.position: self._arrow_types[t.column.position] for t in query.terms.values()}
        # The query goes in by `partial`, or Dask would search it for tasks once for every partition.
        summarise, merge = delayed(partial(_summarise, query, arrow_types)), delayed(partial(_merge, query))
        parts = [summarise(partition) for partition in self._partitions(list(arrow_types) or [0])]
        while len(parts) > 1:
            parts = [merge(*parts[at : at + _MERGED_AT_ONCE]) for at in range(0, len(parts), _MERGED_AT_ONCE)]
        groups: Result = nw.from_native(delayed(partial(_finish, query))(parts[0]).compute())
        return groups

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        meta = self._frame.assign(**{feature.name: 0.0 for feature in features})
        return self._frame.map_partitions(partial(_rows, conditions, features, self._arrow_types), meta=meta)

    def no_rows(self) -> Any:
        return self._frame.head(0, compute=False)
