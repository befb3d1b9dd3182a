"""The one shape of query that every engine runs: read terms, derive, spread into more rows, aggregate."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from phik_widgets.data.lazy.columns import Column
from phik_widgets.data.lazy.terms import Code, Condition, Term

#: Queries make up all their names, so a user's column name never reaches Narwhals.
WEIGHT, RECORDS, ITEM, CELL = "weight", "records", "item", "cell"
N_DISTINCT, N_PRESENT = "n_distinct", "n_present"

Frame = nw.LazyFrame[Any]
Result = nw.DataFrame[Any]
Checkpoint = Callable[[], None]
Total = Literal["sum", "min", "max"]


@dataclass(frozen=True)
class Stack:
    """Each row becomes one for each item, numbered by `ITEM`.

    An item maps output columns to input columns, and is null in the outputs that it leaves out.
    """

    items: Sequence[Mapping[str, str]]

    @property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.items for name in item))

    def __len__(self) -> int:
        return len(self.items)


@dataclass(frozen=True)
class Cross:
    """Each row becomes one for each i, in `CELL` start[i] + codes[left[i]] × width[i] + codes[right[i]]."""

    codes: Sequence[str]
    left: NDArray[np.int64]
    right: NDArray[np.int64]
    width: NDArray[np.int64]
    start: NDArray[np.int64]
    n_cells: int

    def __len__(self) -> int:
        return len(self.left)


@dataclass(frozen=True)
class Query:
    """One scan. Its result has the keys, the totals and the weighted count `RECORDS` of each group."""

    terms: Mapping[str, Term]
    derived: Mapping[str, nw.Expr] = field(default_factory=dict)
    spread: Stack | Cross | None = None
    where: nw.Expr | None = None
    keys: Sequence[str] = ()
    totals: Mapping[str, Total] = field(default_factory=dict)
    #: Keeps this many groups of each item, by falling count and then rising keys, and adds the item's
    #: `N_DISTINCT` and `N_PRESENT`.
    most_frequent: int | None = None

    @property
    def weighted(self) -> bool:
        return WEIGHT in self.terms

    def summarise(self, terms: Frame, spread: Callable[[Frame, Stack | Cross, list[str]], Frame]) -> Frame:
        """The groups of a frame of the terms.

        `spread` carries the listed columns along. It may give equal rows as one, with their `WEIGHT`.
        """
        frame = terms
        if self.weighted:
            frame = frame.filter(nw.col(WEIGHT) > 0).with_columns(nw.col(WEIGHT).cast(nw.Int64))
        if self.derived:
            frame = frame.with_columns(**self.derived)
        if self.spread is not None:
            frame = spread(frame, self.spread, [WEIGHT] * self.weighted)
        if self.where is not None:
            frame = frame.filter(self.where)
        return self._grouped(frame, nw.col(WEIGHT).sum() if WEIGHT in frame.collect_schema() else nw.len())

    def merge(self, parts: Sequence[Result]) -> Result:
        """The groups of a table, from the groups of its parts."""
        if len(parts) == 1:
            return parts[0]
        return self._grouped(nw.concat(parts).lazy(), nw.col(RECORDS).sum()).collect()

    def _grouped(self, frame: Frame, records: nw.Expr) -> Frame:
        totals = [
            records.alias(RECORDS),
            *(getattr(nw.col(name), how)() for name, how in self.totals.items()),
        ]
        grouped = frame.group_by(*self.keys).agg(*totals) if self.keys else frame.select(*totals)
        return grouped.with_columns(nw.col(RECORDS).cast(nw.Int64))


class Feature(NamedTuple):
    name: str
    x: Code
    y: Code
    values: NDArray[np.float64]


class Engine(Protocol):
    """A user's frame, and the few things that have to be said in its engine's own words."""

    @property
    def names(self) -> Sequence[Hashable]: ...

    def columns(self) -> list[Column]: ...

    def run(self, query: Query, checkpoint: Checkpoint) -> Result: ...

    def rows(self, conditions: Sequence[Condition], features: Sequence[Feature]) -> Any:
        """The rows that meet every condition, with the features added, as the user's kind of frame."""

    def no_rows(self) -> Any: ...


#: Runs a query under the source's weights.
Scan = Callable[[Query], Result]
