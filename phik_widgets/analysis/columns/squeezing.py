"""Equal-width bins that a few extreme values have stretched until one or two hold nearly all the rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Number
from phik_widgets.stats.checks import Ints

#: The fewest bins that a column must have, and the share of its rows that so many neighbours must hold.
#: At ten bins, a normal or an exponential column of a million rows stays below each.
_LIMITS = ((3, 0.95, 1), (8, 0.8, 1), (8, 0.97, 2))


class Squeeze(NamedTuple):
    first_bin: int
    n_bins: int
    records: int
    share: float


def _fullest(bins: Bins, totals: Ints) -> Squeeze | None:
    in_bins = totals[bins.bin_codes]
    for fewest_bins, least_share, n_bins in _LIMITS:
        if len(in_bins) < fewest_bins or not in_bins.any():
            continue
        together = np.convolve(in_bins, np.ones(n_bins, np.int64), "valid")
        first = int(together.argmax())
        share = float(together[first] / in_bins.sum())
        # A rare flag or a short scale is lopsided by nature: its fullest bin holds a single value.
        width = bins.edges[first + 1] - bins.edges[first]
        is_one_value = bins.scale.step and width <= bins.scale.step and bins.edges[first] != bins.low
        if share >= least_share and not is_one_value:
            return Squeeze(first, n_bins, int(together[first]), share)
    return None


def may_be_squeezed(bins: Bins, totals: Ints) -> bool:
    return _fullest(bins, totals) is not None


def squeeze(bins: Bins, totals: Ints, counts: Mapping[Number, int]) -> Squeeze | None:
    """`counts` are the records of the outermost values. Rows that share one value are not squeezed."""
    if (found := _fullest(bins, totals)) is None:
        return None
    left, right = bins.edges[found.first_bin], bins.edges[found.first_bin + found.n_bins]
    inside = [n for value, n in counts.items() if value <= right and (value > left or not found.first_bin)]
    hidden = found.records - sum(sorted(inside)[-found.n_bins :])
    spread_out = int(totals[bins.bin_codes].sum()) - found.records
    return found if hidden > spread_out / 2 else None
