"""Parquet that stays on disk, with the types that it would have if it were loaded.

Parquet has no durations or periods, and no names of time zones. Arrow saves those beside the data, where
DuckDB does not look.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from phik_widgets.data.coding import Coding
from phik_widgets.data.column_types import Column
from phik_widgets.data.lazy.duckdb import DuckDBSource
from phik_widgets.data.lazy.parquet import ScannedParquet
from phik_widgets.data.scale import DAY, NANOSECONDS, nanoseconds
from phik_widgets.data.source import Feature

_DAYS_IN_MONTH = 30.4


def _as_saved(column: Column, dtype: Any) -> Column:
    if isinstance(dtype, pd.DatetimeTZDtype):
        return replace(column, zone=dtype.tz)
    if not isinstance(dtype, pd.PeriodDtype):
        return Column(column.position, "duration", NANOSECONDS[pd.array([], dtype).unit])
    period = pd.PeriodIndex([], dtype=dtype).freqstr
    if period.startswith("B"):
        return Column(
            column.position, "other", unsupported="business days are not scanned; save them as dates"
        )
    return Column(column.position, "datetime", NANOSECONDS["ns" if "ns" in period else "us"], period=period)


def _start_of_period(column: Column) -> str:
    """SQL for the first moment of a period, which is stored as its distance from the one that holds 1970."""
    first, second = map(nanoseconds, pd.PeriodIndex.from_ordinals([0, 1], freq=str(column.period)).start_time)
    ordinal, months = f"#{column.position + 1}", round((second - first) / DAY / _DAYS_IN_MONTH)
    if months:
        return (
            f"epoch_us(make_timestamp({first // column.tick}) + to_months(CAST({ordinal} * {months} AS INT)))"
        )
    return f"({first // column.tick} + {ordinal} * {(second - first) // column.tick})"


def _restored(values: pd.Series[Any], dtype: Any) -> Any:
    if isinstance(dtype, pd.DatetimeTZDtype):
        return values.dt.tz_convert(dtype.tz)
    ticks = values.to_numpy("int64", na_value=pd.NaT.value)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(ticks, freq=dtype.freq)
    return ticks.view(dtype)


class ScannedSource(DuckDBSource):
    """Its rows come back in pandas, as those of any other file do."""

    def __init__(self, scanned: ScannedParquet) -> None:
        super().__init__(scanned.relation)
        self._dtypes = scanned.dtypes

    @cached_property
    def _schema(self) -> Mapping[Hashable, Column]:
        plain = super()._schema
        return {**plain, **{name: _as_saved(plain[name], dtype) for name, dtype in self._dtypes.items()}}

    def _stored(self, column: Column) -> str:
        if column.period:
            return _start_of_period(column)
        is_count_of_ticks = column.kind == "duration" and self.columns[column.position] in self._dtypes
        return f"#{column.position + 1}" if is_count_of_ticks else super()._stored(column)

    def _loaded(self, relation: Any, replaced: Sequence[Hashable] = ()) -> pd.DataFrame:
        frame: pd.DataFrame = self._call(relation.df)
        for name in self._dtypes.keys() - set(replaced):
            frame[name] = _restored(frame[name], self._dtypes[name])
        return frame

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> pd.DataFrame:
        return self._loaded(super().rows(codes))

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        relation = super().rows(codes)
        return self._loaded(self._call(lambda: relation.limit(limit)))

    def extended(self, wanted: Sequence[Feature]) -> ScannedParquet:
        return ScannedParquet(super().features(wanted), self._dtypes)

    def features(self, wanted: Sequence[Feature]) -> pd.DataFrame:
        return self._loaded(super().features(wanted), [feature.name for feature in wanted])
