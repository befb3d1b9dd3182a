"""The `Source` for a pandas frame. It never writes to the frame."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.memory import summaries
from phik_widgets.data.memory.codes import Codes, bin_codes, level_codes
from phik_widgets.data.memory.counting import Weights
from phik_widgets.data.memory.extremes import extremes_of
from phik_widgets.data.memory.groups import count_within
from phik_widgets.data.memory.parallel import spread
from phik_widgets.data.memory.values import Factors, Line, factors_of, line_of_dtype, line_of_objects
from phik_widgets.data.scale import Number
from phik_widgets.data.source import (
    NESTED,
    NO_MISSING_VALUES,
    CellFeature,
    Checkpoint,
    CountBlock,
    Extremes,
    LevelCounts,
    MissingValues,
    ProductSums,
    Profile,
    Source,
    check_weights,
)


def _stable_names(names: pd.Index[Any]) -> pd.Index[Any]:
    """NaN equals no other NaN, so a name that holds one has to be the same object every time."""
    levels = (names.get_level_values(level) for level in range(names.nlevels))
    return (
        pd.Index(list(names), dtype=object, tupleize_cols=False)
        if any(level.hasnans for level in levels)
        else names
    )


class PandasSource(Source):
    in_memory = True

    def __init__(self, frame: pd.DataFrame, weights: Weights = None) -> None:
        self.columns = _stable_names(frame.columns)
        self._frame = frame.copy(deep=False)
        # Taken once and by position: looking a column up is slow, and not safe across threads.
        self._series: dict[Hashable, pd.Series[Any]] = dict(
            zip(self.columns, (series for _, series in self._frame.items()), strict=True)
        )
        saved_index = frame.attrs.get("saved_index")
        self.saved_index = (
            saved_index if isinstance(saved_index, str) and saved_index in self._series else None
        )
        self._weights = weights
        self._n_rows = len(frame) if weights is None else int(weights.sum())
        self._factors: dict[Hashable, Factors] = {}
        self._object_lines: dict[Hashable, Line | None] = {}
        self._codes: dict[Hashable, tuple[Coding, Codes]] = {}

    def weighted(self, weights: Hashable) -> PandasSource:
        line = None if self._profile(weights).scale is None else self._line(weights)
        values = np.zeros(0) if line is None else line.stored.astype(np.float64) + line.offset
        check_weights(
            weights,
            numeric=line is not None and line.scale.kind == "number",
            missing=line is not None and not line.finite().all(),
            negative=bool((values < 0).any()),
            fractional=bool((values != np.floor(values)).any()),
            total=float(values[values > 0].sum()),
        )
        present = values > 0
        return PandasSource(self._frame if present.all() else self._frame.loc[present], values[present])

    def _factors_of(self, column: Hashable) -> Factors:
        if column not in self._factors:
            self._factors[column] = factors_of(self._series[column])
        return self._factors[column]

    def _line_if_any(self, column: Hashable) -> Line | None:
        series = self._series[column]
        line = line_of_dtype(series)
        if line is not None or series.dtype.kind == "b":
            return line
        if column not in self._object_lines:
            self._object_lines[column] = line_of_objects(self._factors_of(column))
        return self._object_lines[column]

    def _line(self, column: Hashable, missing: tuple[Hashable, ...] = ()) -> Line:
        line = self._line_if_any(column)
        assert line is not None, "only a column with a scale is binned"
        return line.without(missing)

    def _profile(self, column: Hashable, missing: tuple[Hashable, ...] = ()) -> Profile:
        dtype = self._series[column].dtype
        if dtype.kind == "c":
            return Profile(column, self._n_rows, unsupported="its values are complex numbers")
        if isinstance(dtype, pd.CategoricalDtype):
            return Profile(column, self._n_rows)
        try:
            line = self._line_if_any(column)
        except (TypeError, NotImplementedError):
            return Profile(column, self._n_rows, unsupported=NESTED)
        if line is None:
            return Profile(column, self._n_rows)
        return summaries.profile_line(column, line.without(missing), self._n_rows, self._weights)

    def profiles(
        self, columns: Sequence[Hashable], missing: MissingValues = NO_MISSING_VALUES
    ) -> list[Profile]:
        def of(column: Hashable) -> Profile:
            values = missing.get(column, ())
            return replace(self._profile(column, values), missing_values=values)

        return list(spread(of, columns, len(self._frame)))

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        def of(profile: Profile) -> Extremes:
            if profile.low is None:
                return Extremes([], [])
            return extremes_of(self._line(profile.column, profile.missing_values), count, self._weights)

        return list(spread(of, profiles, len(self._frame)))

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        factors = (self._factors_of(column).without(missing.get(column, ())) for column in columns)
        return [summaries.count_levels(each, limit, self._weights) for each in factors]

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        def of(column: Hashable) -> tuple[Hashable, list[Number]]:
            line = self._line(column, missing.get(column, ()))
            return column, summaries.quantiles_of(line, shares[column], self._weights)

        return dict(spread(of, shares, len(self._frame)))

    def _coded(self, coding: Coding) -> Codes:
        kept = self._codes.get(coding.column)
        if kept is not None and kept[0] is coding:
            return kept[1]
        if isinstance(coding, Bins):
            return bin_codes(self._line(coding.column, coding.missing_values), coding)
        return level_codes(self._factors_of(coding.column).without(coding.missing_values), coding)

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        codings = list(dict.fromkeys(coding for pair in pairs for coding in pair))
        if not codings:
            return
        if within is not None and within not in codings:
            codings.append(within)
        codes: dict[Coding, Codes] = {}
        for coding, coded in zip(codings, spread(self._coded, codings, len(self._frame)), strict=True):
            codes[coding] = coded
            # One set of codes is kept for each column. A lone pair is a side calculation, such as a
            # histogram, and must not displace the codes that the whole matrix uses.
            if len(pairs) > 1 or coding.column not in self._codes:
                self._codes[coding.column] = coding, coded
            checkpoint()
        for block in count_within(pairs, within, codes, self._weights):
            yield block
            checkpoint()

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        return summaries.sum_products(
            self._line(x.column, x.missing_values), self._line(y.column, y.missing_values), self._weights
        )

    def _matching(self, codes: Sequence[tuple[Coding, int]]) -> NDArray[np.intp]:
        matching = np.full(len(self._frame), bool(codes))
        for coding, code in codes:
            matching &= self._coded(coding) == code
        return np.flatnonzero(matching)

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> pd.DataFrame:
        return self._frame.take(self._matching(codes))

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        return self._frame.take(self._matching(codes)[:limit])

    def features(self, wanted: Sequence[CellFeature]) -> pd.DataFrame:
        extended = self._frame.copy(deep=False)
        for name, x, y, values in wanted:
            extended[name] = values[self._coded(x), self._coded(y)]
        return extended
