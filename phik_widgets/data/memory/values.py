"""Any pandas column as plain NumPy arrays: places on a number line, or codes of distinct values."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.missing import as_floats, as_ticks, is_among, places_of
from phik_widgets.data.scale import NANOSECONDS, Number, Scale


@dataclass(frozen=True, eq=False)
class Line:
    """A value's place is `offset + tick × stored`. Floats mark a missing value with NaN."""

    stored: NDArray[Any]
    scale: Scale
    missing: NDArray[np.bool_] | None = None
    tick: int = 1
    offset: int = 0

    @property
    def is_float(self) -> bool:
        return self.stored.dtype.kind == "f"

    def place(self, stored: Any) -> Number:
        return float(stored) if self.is_float else self.offset + self.tick * int(stored)

    def finite(self) -> NDArray[np.bool_]:
        if self.is_float:
            return np.asarray(np.isfinite(self.stored))
        return np.ones(len(self.stored), bool) if self.missing is None else ~self.missing

    def without(self, missing_values: Sequence[Hashable]) -> Line:
        """The line on which these values are missing too."""
        places = places_of(missing_values, self.scale)
        if not places:
            return self
        if self.is_float:
            # Rounded as the column's own values were, so that −999.9 is found among 32-bit floats.
            unwanted = as_floats(places, self.stored.dtype)
        else:
            limits = np.iinfo(self.stored.dtype)
            ticks = as_ticks(places, self.tick, self.offset)
            unwanted = [tick for tick in ticks if limits.min <= tick <= limits.max]
        found = np.isin(self.stored, np.array(unwanted, self.stored.dtype))
        if not found.any():
            return self
        if self.is_float:
            return replace(self, stored=np.where(found, np.nan, self.stored))
        return replace(self, missing=found if self.missing is None else found | self.missing)


@dataclass(frozen=True, eq=False)
class Factors:
    """`codes` index `values`; the code `len(values)` is missing."""

    codes: NDArray[Any]
    values: list[Hashable]
    ordered: bool = False

    def without(self, missing_values: Sequence[Hashable]) -> Factors:
        """The factors in which these values are missing too."""
        if not missing_values:
            return self
        is_missing = is_among(missing_values)
        return self.keeping([index for index, value in enumerate(self.values) if not is_missing(value)])

    def keeping(self, indices: Sequence[int]) -> Factors:
        """The factors in which all other values are missing. A code of −1 is missing as well."""
        renumbered = np.full(len(self.values) + 1, len(indices), np.min_scalar_type(len(indices)))
        renumbered[indices] = np.arange(len(indices))
        return Factors(renumbered[self.codes], [self.values[index] for index in indices], self.ordered)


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


def line_of_dtype(series: pd.Series[Any]) -> Line | None:
    """The column on a line if its dtype says how, without a copy where pandas allows."""
    dtype: Any = series.dtype
    if isinstance(dtype, pd.SparseDtype):
        return line_of_dtype(pd.Series(np.asarray(series)))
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
        return Line(series.to_numpy(dtype=np.float64, na_value=np.nan), Scale("number"))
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


def line_of_objects(factors: Factors) -> Line | None:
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
