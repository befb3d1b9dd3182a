"""The columns of a pandas frame as lines and factors."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.memory.values import Factors, Line, NewColumn, Table, UnsupportedColumn
from phik_widgets.data.scale import NANOSECONDS, Scale
from phik_widgets.data.source import NESTED
from phik_widgets.variables import variables_of


def _plain(value: Any) -> Hashable:
    plain: Hashable = (
        value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value
    )
    return plain


def factors_of(series: pd.Series[Any]) -> Factors:
    """Raises TypeError for values that cannot be compared, such as lists."""
    if isinstance(series.dtype, pd.ArrowDtype) and hasattr(series.dtype.pyarrow_dtype, "ordered"):
        import pyarrow

        series = pyarrow.array(series.array).to_pandas()
    ordered = False
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes, uniques, ordered = series.cat.codes.to_numpy(), series.cat.categories, bool(series.cat.ordered)
    else:
        codes, uniques = pd.factorize(series.astype("float32") if series.dtype == "float16" else series)
    listed = uniques.tolist()
    # Arrow columns keep NaN apart from null; here both are missing.
    known = [index for index, value in enumerate(listed) if not (isinstance(value, float) and value != value)]
    return Factors(codes, [_plain(value) for value in listed], ordered).keeping(known)


def _temporal(times: NDArray[Any], zone: str | dt.tzinfo | None = None) -> Line:
    missing = np.isnat(times)
    scale = Scale("datetime" if times.dtype.kind == "M" else "duration", zone=zone)
    tick = NANOSECONDS[np.datetime_data(times.dtype)[0]]
    return Line(times.view("i8"), scale, missing if missing.any() else None, tick)


def _line_of_dtype(series: pd.Series[Any]) -> Line | None:
    """The column on a line if its dtype says how, without a copy where pandas allows."""
    dtype: Any = series.dtype
    if isinstance(dtype, pd.SparseDtype):
        return _line_of_dtype(pd.Series(np.asarray(series)))
    if isinstance(dtype, pd.PeriodDtype):
        starts = _temporal(series.dt.to_timestamp().to_numpy())
        return replace(starts, scale=Scale("datetime", period=series.array.freqstr))
    if dtype.kind in "mM":
        arrow = getattr(dtype, "pyarrow_dtype", None)
        zone = getattr(dtype if arrow is None else arrow, "tz", None)
        if isinstance(dtype, np.dtype):
            return _temporal(series.to_numpy())
        unit = getattr(dtype if arrow is None else arrow, "unit", "s")
        if arrow is None:
            return _temporal(series.dt.tz_convert(None).to_numpy(), zone)
        import pyarrow

        return _temporal(np.asarray(pyarrow.array(series.array)).astype(f"{dtype.kind}8[{unit}]"), zone)
    if dtype.kind not in "iuf":
        return None
    if isinstance(dtype, np.dtype):
        return Line(series.to_numpy(), Scale("number"))
    if dtype.kind == "f":
        return Line(series.to_numpy(dtype=dtype.numpy_dtype, na_value=np.nan), Scale("number"))
    missing = series.isna().to_numpy()
    stored = series.to_numpy(dtype=dtype.numpy_dtype, na_value=0)
    return Line(stored, Scale("number"), missing if missing.any() else None)


def _line_of_numbers(values: Sequence[Any]) -> Line:
    if all(isinstance(value, int) for value in values) and max(values) - min(values) < 2**63:
        least = min(values)
        return Line(np.array([value - least for value in values], np.int64), Scale("number"), offset=least)
    return Line(np.array([float(Decimal(v) if isinstance(v, int) else v) for v in values]), Scale("number"))


def _line_of_dates(values: Sequence[Any]) -> Line | None:
    moments = [pd.Timestamp(value) for value in values]
    zones = {str(moment.tz): moment.tz for moment in moments}
    if len(zones) > 1 and "None" in zones:
        return None
    unit = "ns" if any(moment.nanosecond for moment in moments) else "us"
    times = np.array([moment.asm8.astype(f"M8[{unit}]") for moment in moments])
    return _temporal(times, moments[0].tz if len(zones) == 1 else "UTC")


def _line_of_objects(factors: Factors) -> Line | None:
    """The column on a line if its values are all numbers, all dates or all durations."""
    kinds = set(map(type, factors.values))

    def all_are(*wanted: type) -> bool:
        return bool(kinds) and all(issubclass(kind, wanted) and kind is not bool for kind in kinds)

    if all_are(dt.timedelta, np.timedelta64):
        distinct: Line | None = _temporal(pd.to_timedelta(pd.Series(factors.values)).to_numpy())
    elif all_are(numbers.Real, Decimal):
        distinct = _line_of_numbers(factors.values)
    else:
        distinct = _line_of_dates(factors.values) if all_are(dt.date, np.datetime64) else None
    if distinct is None:
        return None
    filler = np.array([np.nan if distinct.is_float else 0], distinct.stored.dtype)
    stored = np.concatenate([distinct.stored, filler])[factors.codes]
    missing = factors.codes == len(factors.values)
    return replace(
        distinct, stored=stored, missing=missing if missing.any() and not distinct.is_float else None
    )


def _stable_names(names: pd.Index[Any]) -> pd.Index[Any]:
    """The columns' names.

    NaN equals no other NaN, so a name that holds one has to be the same object every time.
    """
    levels = (names.get_level_values(level) for level in range(names.nlevels))
    return (
        pd.Index(list(names), dtype=object, tupleize_cols=False)
        if any(level.hasnans for level in levels)
        else names
    )


class PandasTable(Table):
    def __init__(self, frame: pd.DataFrame) -> None:
        self.names: Any = _stable_names(frame.columns)
        if variables := variables_of(frame):
            named = [variables.get(name, name) for name in self.names]
            self.names = pd.Index(named, dtype=object, name=frame.columns.name, tupleize_cols=False)
        self._frame = frame.copy(deep=False)
        # Taken once and by position: looking a column up is slow, and not safe across threads.
        self._series: dict[Hashable, pd.Series[Any]] = dict(
            zip(self.names, (series for _, series in self._frame.items()), strict=True)
        )
        self._factors: dict[Hashable, Factors] = {}
        self._object_lines: dict[Hashable, Line | None] = {}

    def __len__(self) -> int:
        return len(self._frame)

    def line(self, column: Hashable) -> Line | None:
        series = self._series[column]
        if series.dtype.kind == "c":
            raise UnsupportedColumn("its values are complex numbers")
        if isinstance(series.dtype, pd.CategoricalDtype):
            return None
        try:
            line = _line_of_dtype(series)
            if line is not None or series.dtype.kind == "b" or isinstance(series.dtype, pd.StringDtype):
                return line
            if column not in self._object_lines:
                self._object_lines[column] = _line_of_objects(self.factors(column))
        except (TypeError, NotImplementedError) as error:
            raise UnsupportedColumn(NESTED) from error
        return self._object_lines[column]

    def factors(self, column: Hashable, among: Sequence[Hashable] = ()) -> Factors:
        if column not in self._factors:
            self._factors[column] = factors_of(self._series[column])
        return self._factors[column]

    def has_values(self, column: Hashable) -> bool:
        return bool(self._series[column].notna().any())

    def has_one_type(self, column: Hashable) -> bool:
        if self._series[column].dtype != object:
            return True
        try:
            return set(map(type, self.factors(column).values)) == {str}
        except TypeError:
            return False

    def filter(self, mask: NDArray[np.bool_]) -> PandasTable:
        return PandasTable(self._frame.take(np.flatnonzero(mask)))

    def native(self, columns: Mapping[Hashable, NewColumn]) -> pd.DataFrame:
        extended, depth = self._frame.copy(deep=False), self._frame.columns.nlevels
        for name, values in columns.items():
            if name in self._series:
                extended.isetitem(list(self._series).index(name), values)
            else:
                extended[name if depth == 1 else (name, *[""] * (depth - 1))] = values
        return extended

    def to_pandas(self) -> pd.DataFrame:
        return self._frame
