"""Exact quantiles without a sort: count in coarse buckets, then look again inside those that hold one.

A scan serves every column and returns a bounded number of buckets. The engines' own quantiles are either
approximate or hold a whole column in memory, and none takes weights.
"""

from __future__ import annotations

import math
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import narwhals as nw
import numpy as np

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.query import ITEM, RECORDS, Query, Scan, Stack, Total
from phik_widgets.data.lazy.terms import Place, Search, Term, above_each
from phik_widgets.data.scale import Number
from phik_widgets.data.source import Profile

_BUCKETS_PER_COLUMN, _BUCKETS_PER_SCAN, _FEWEST_BUCKETS_PER_SHARE = 1 << 17, 1 << 20, 64
_FLOAT_BITS, _INTEGER_BITS = 52, 62
_LEAST_BITS_GAINED = 4


class _Bucket(NamedTuple):
    low: Number
    high: Number
    records: int


def _ordinal(stored: Number) -> int:
    """Neighbouring values, whether integers or floats, differ by one in this."""
    if isinstance(stored, int):
        return stored
    magnitude = int(np.float64(abs(stored)).view(np.int64))
    return -magnitude if stored < 0 else magnitude


class _Narrowing:
    """One column's wanted ranks, and the buckets that are known to hold them."""

    def __init__(self, column: Column, profile: Profile, shares: Sequence[Fraction]) -> None:
        assert profile.low is not None and profile.high is not None
        low, high = profile.low, profile.high
        if column.is_integer:
            low, high = ((int(end) - column.offset) // column.tick for end in (low, high))
        n = profile.n_rows - profile.n_missing - profile.n_infinite
        self.column = column
        self.ranks = [share.numerator * (n - 1) // share.denominator for share in shares]
        self.found: dict[int, Number] = {}
        #: Each bucket that is still to be split, after the number of records below it.
        self.open: list[tuple[int, _Bucket]] = []
        self._most_bits = _INTEGER_BITS if column.is_integer else _FLOAT_BITS
        self._settle([(0, [_Bucket(low, high, n)])])

    def search(self) -> Search:
        """Code 2i + 1 is inside the i-th open bucket, and even codes are outside them all."""
        thresholds: list[Number] = []
        for _, (low, high, _) in self.open:
            thresholds += [low - 1 if self.column.is_integer else math.nextafter(low, -math.inf), high]
        return above_each(self.column, thresholds, missing=0)

    def coarsened(self, place: nw.Expr, budget: int) -> nw.Expr:
        """The place with as few of its last bits dropped as will keep the buckets within the budget."""
        budget = max(budget, _FEWEST_BUCKETS_PER_SHARE * len(self.ranks))
        spans = [(_ordinal(high) - _ordinal(low), records) for _, (low, high, records) in self.open]
        bits = 0
        while bits < self._most_bits and sum(min((span >> bits) + 1, n) for span, n in spans) > budget:
            bits += 1
        self._most_bits = max(0, bits - _LEAST_BITS_GAINED)
        if bits == 0:
            return place
        if self.column.is_integer:
            return place - place % (1 << bits)
        if max(-self.open[0][1].low, self.open[-1][1].high) > sys.float_info.max / 2.0 ** (bits + 1):
            place = place * 2.0 ** -(bits + 1)
        # Veltkamp's splitting rounds a float to fewer bits with arithmetic alone.
        stretched = place * (2.0**bits + 1)
        return stretched - (stretched - place)

    def narrow(self, buckets: dict[int, list[_Bucket]]) -> None:
        parts = [(below, sorted(buckets[2 * index + 1])) for index, (below, _) in enumerate(self.open)]
        for (_, whole), (_, inside) in zip(self.open, parts, strict=True):
            if sum(bucket.records for bucket in inside) != whole.records:
                raise RuntimeError(
                    "The table changed between two scans. Cache it or write it to a file, and open that."
                )
        self._settle(parts)

    def _settle(self, parts: Iterable[tuple[int, list[_Bucket]]]) -> None:
        starts: list[int] = []
        buckets: list[_Bucket] = []
        for below, inside in parts:
            starts += accumulate((bucket.records for bucket in inside[:-1]), initial=below)
            buckets += inside
        still_open = {}
        for rank in set(self.ranks) - self.found.keys():
            index = bisect_right(starts, rank) - 1
            below, bucket = starts[index], buckets[index]
            if bucket.low == bucket.high or rank == below:
                self.found[rank] = bucket.low
            elif rank == below + bucket.records - 1:
                self.found[rank] = bucket.high
            else:
                still_open[below] = bucket
        self.open = sorted(still_open.items())


def _narrow(scan: Scan, columns: Sequence[_Narrowing]) -> None:
    budget = min(_BUCKETS_PER_COLUMN, _BUCKETS_PER_SCAN // len(columns))
    terms: dict[str, Term] = {}
    derived, items = {}, []
    totals: dict[str, Total] = {}
    for item, narrowing in enumerate(columns):
        place, span, key = f"place{item}", f"span{item}", f"key{item}"
        terms |= {place: Place(narrowing.column), span: narrowing.search()}
        derived[key] = narrowing.coarsened(nw.col(place), budget)
        storage = "integer" if narrowing.column.is_integer else "float"
        items.append({"span": span, f"key_{storage}": key, f"low_{storage}": place, f"high_{storage}": place})
        totals |= {f"low_{storage}": "min", f"high_{storage}": "max"}
    stack = Stack(items)
    keys = [ITEM, *(name for name in stack.outputs if name not in totals)]
    groups = scan(Query(terms, derived, stack, nw.col("span") % 2 == 1, keys, totals))
    for item, narrowing in enumerate(columns):
        storage = "integer" if narrowing.column.is_integer else "float"
        found = groups.filter(nw.col(ITEM) == item)
        fields = (found[name].to_list() for name in ("span", f"low_{storage}", f"high_{storage}", RECORDS))
        buckets = defaultdict(list)
        for code, low, high, records in zip(*fields, strict=True):
            buckets[code].append(_Bucket(low, high, records))
        narrowing.narrow(buckets)


def find_quantiles(
    scan: Scan, wanted: Sequence[tuple[Column, Profile, Sequence[Fraction]]]
) -> list[list[Number]]:
    columns = [_Narrowing(*request) for request in wanted]
    while unsettled := [narrowing for narrowing in columns if narrowing.open]:
        _narrow(scan, unsettled)
    return [[each.column.place(each.found[rank]) for rank in each.ranks] for each in columns]
