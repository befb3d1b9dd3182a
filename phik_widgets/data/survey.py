"""A table under survey weights. The engines count whole numbers, so the weights go in as fixed point."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, cast

from phik_widgets.data.coded_rows import CodedRows
from phik_widgets.data.coding import Coding
from phik_widgets.data.scale import Number
from phik_widgets.data.source import (
    NO_MISSING_VALUES,
    Checkpoint,
    CountBlock,
    FixedPoint,
    Linked,
    MissingValues,
    ProductSums,
    Profile,
    RowQuery,
    Source,
    Ties,
)
from phik_widgets.errors import DataError, counted, quoted

#: The sum of the weights stays exact as a float, and one weight fits well within that.
_BITS_OF_SUM, _BITS_OF_WEIGHT = 52, 32


def _check(profile: Profile) -> tuple[Number, Number]:
    name = f"The survey weights in {quoted(profile.column)}"
    if profile.scale is None or profile.scale.kind != "number":
        raise DataError(f"{name} are not numbers. Choose a column of sampling weights.")
    if profile.low is None or profile.high is None or profile.n_missing or profile.n_infinite:
        rows = counted(profile.n_missing + profile.n_infinite, "row")
        raise DataError(f"{name} are missing or infinite in {rows}. Fill them in, with 0 to leave a row out.")
    if profile.low < 0:
        raise DataError(f"{name} go down to {profile.low:g}. Correct the negative ones, or set them to 0.")
    if not profile.high > 1e-250:
        raise DataError(f"{name} are all 0. Choose another column.")
    return profile.low, profile.high


class _SurveySource:
    """A source under survey weights.

    Pairs, quantiles and correlations are weighted, to a mean of 1. All else is of the plain rows.
    """

    def __init__(self, rows: Source, weighted: Source, unit: float, n_rows: int) -> None:
        self._rows, self._weighted, self._unit, self._n_rows = rows, weighted, unit, n_rows

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rows, name)

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        # The middle of the row that equal weights would pick, so that nearly equal ones pick it too.
        n = self._n_rows
        middles = {
            column: [Fraction(2 * math.floor(share * (n - 1)) + 1, 2 * n) for share in own]
            for column, own in shares.items()
        }
        return self._weighted.quantiles(middles, missing)

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        for block in self._weighted.count_blocks(pairs, checkpoint, within):
            yield block._replace(counts=block.counts / self._unit)

    count_pairs = Source.count_pairs

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        rows = self._weighted.coded_rows(query, checkpoint)
        return rows if rows.weights is None else rows._replace(weights=rows.weights / self._unit)

    def product_sums(self, x: Profile, y: Profile) -> ProductSums:
        return self._weighted.product_sums(x, y)

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        facts, links = self._weighted.links(codings, ties, checkpoint, within)
        return Linked(facts, [each.in_units_of(self._unit) for each in links])


def under_survey_weights(source: Source, column: Hashable) -> tuple[Source, Source]:
    """The weighted table, and the same rows unweighted. A row of weight 0 is absent from both."""
    [profile] = source.profiles([column])
    least, most = _check(profile)
    rows = source if least > 0 else source.weighted(FixedPoint(column, 0.0))
    if least == most:
        return rows, rows
    bits = min(_BITS_OF_SUM - profile.n_rows.bit_length(), _BITS_OF_WEIGHT)
    weighted = source.weighted(FixedPoint(column, math.ldexp(1, bits) / most))
    total, n_rows = (each.profiles([column])[0].n_rows for each in (weighted, rows))
    return cast(Source, _SurveySource(rows, weighted, total / n_rows, n_rows)), rows
