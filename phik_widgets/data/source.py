"""What the analysis asks of a table, whichever engine holds it. Summaries, counts and codes come back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phik_widgets.data.coded_rows import CodedRows
from phik_widgets.data.coding import Coding
from phik_widgets.data.memory.values import Table
from phik_widgets.data.scale import Number, Scale
from phik_widgets.data.subset import Subset
from phik_widgets.diagnostic import Keyword, Message, Remedy, with_remedies
from phik_widgets.errors import DataError, quoted
from phik_widgets.limits import MAX_RECORDS
from phik_widgets.links import Links

NESTED = "its values are lists or other nested data; flatten it first"

#: For each column that has any, the values that count as missing. data/missing.py says what they match.
MissingValues = Mapping[Hashable, tuple[Hashable, ...]]
NO_MISSING_VALUES: MissingValues = MappingProxyType({})
#: Called between pieces of work, on the caller's thread. It may raise to cancel.
Checkpoint = Callable[[], None]


class ColumnValues(NamedTuple):
    """A column, and the values that count as missing in it."""

    column: Hashable
    missing_values: tuple[Hashable, ...]


def column_values_of(columns: Iterable[Hashable], missing: MissingValues) -> list[ColumnValues]:
    return [ColumnValues(column, missing.get(column, ())) for column in columns]


@dataclass(frozen=True)
class Profile:
    """One column at a glance. Counts are weighted, and null and NaN are both missing."""

    column: Hashable
    n_rows: int
    #: None for a column that cannot be binned: text, booleans, categoricals.
    scale: Scale | None = None
    #: The least and greatest finite values: Python ints for integers, dates and durations.
    low: Number | None = None
    high: Number | None = None
    #: These two are filled in only where there is a scale.
    n_missing: int = 0
    n_infinite: int = 0
    #: Why the column's type cannot be analysed at all.
    unsupported: str | None = None
    #: The values that were counted as missing, as the user gave them.
    missing_values: tuple[Hashable, ...] = ()


class Extremes(NamedTuple):
    """A column's outermost distinct finite values, each with its weighted count, from the outside in."""

    lowest: list[tuple[Number, int]]
    highest: list[tuple[Number, int]]


class LevelCounts(NamedTuple):
    """A column's most frequent values: by falling count, and among equal counts by rising value."""

    values: Sequence[Hashable]
    n_distinct: int
    #: The weighted count of rows that are not missing.
    n_present: int
    #: Every level in its declared order, for an ordered categorical.
    order: Sequence[Hashable] | None = None


class PairCounts(NamedTuple):
    """The occupied cells of a pair (x, y). A cell's number is x's code times `y.size` plus y's code."""

    cells: NDArray[np.int64]
    #: Whole numbers, or floats under survey weights.
    counts: NDArray[Any]


class CountBlock(NamedTuple):
    """The `PairCounts` of several pairs laid end to end, in any integer types. Each pair's cells rise."""

    #: Where each pair stands in the list that was asked for, and how many occupied cells it has.
    positions: NDArray[np.integer[Any]]
    lengths: NDArray[np.integer[Any]]
    cells: NDArray[np.integer[Any]]
    counts: NDArray[Any]

    @classmethod
    def of(cls, counted: Iterable[tuple[int, PairCounts]]) -> CountBlock:
        found, nothing = dict(counted), np.zeros(0, np.int64)
        return cls(
            np.array(list(found), np.int64),
            np.array([len(pair.cells) for pair in found.values()], np.int64),
            np.concatenate([nothing, *(pair.cells for pair in found.values())]),
            np.concatenate([nothing, *(pair.counts for pair in found.values())]),
        )

    def pairs(self) -> Iterator[tuple[int, PairCounts]]:
        """Each pair's counts, as copies, so that one pair in a cache does not keep its whole block alive."""
        ends, wide = np.cumsum(self.lengths).tolist(), np.promote_types(self.counts.dtype, np.int64)
        for position, length, end in zip(self.positions.tolist(), self.lengths.tolist(), ends, strict=True):
            own = slice(end - length, end)
            yield position, PairCounts(self.cells[own].astype(np.int64), self.counts[own].astype(wide))


@dataclass(frozen=True)
class FixedPoint:
    """Weights made whole: a column times `factor`, rounded, and at least 1 where it is positive."""

    column: Hashable
    factor: float


def column_of(weights: Hashable) -> Hashable:
    return weights.column if isinstance(weights, FixedPoint) else weights


class Ties(NamedTuple):
    """The columns that tie rows to each other."""

    #: The rows of one subject agree in all of these. A row that lacks one is a subject to itself.
    subject: tuple[ColumnValues, ...] = ()
    time: ColumnValues | None = None


class RowQuery(NamedTuple):
    """What is wanted of each row."""

    codings: Sequence[Coding]
    #: Columns of numbers or durations whose own values are wanted.
    amounts: Sequence[ColumnValues] = ()
    subject: ColumnValues | None = None
    seed: int = 0

    @property
    def columns(self) -> list[Hashable]:
        wanted = [*self.codings, *self.amounts, *([] if self.subject is None else [self.subject])]
        return [each.column for each in wanted]


class DesignFacts(NamedTuple):
    """The distinct values of each of the `Ties`, and the rows that lack one."""

    n_subjects: int = 0
    without_subject: int = 0
    n_times: int = 0
    without_time: int = 0
    #: The sums over the subjects of their weight, its square and its cube, in any unit of weight.
    total: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0

    @property
    def n_units(self) -> int:
        """The subjects, with one for each row that has none."""
        return self.n_subjects + self.without_subject

    @property
    def effective_subjects(self) -> float:
        """The number of subjects of equal size that would be as much left to chance (Kish)."""
        return self.total**2 / self.squares

    @property
    def dominance(self) -> float:
        """The dominance of large subjects: 1 if all are equal, and more where a few are far larger."""
        return self.cubes * self.total / self.squares**2


class Linked(NamedTuple):
    facts: DesignFacts
    links: list[Links]


def joint_size(coding: Coding, within: Coding | None) -> int:
    return coding.size * (1 if within is None else within.size)


class ProductSums(NamedTuple):
    """Weighted sums over the rows where both values are finite, after any linear rescaling of each."""

    n: float
    x: float
    y: float
    xx: float
    yy: float
    xy: float


class CellFeature(NamedTuple):
    """A number for each row, looked up in `values` by the row's codes in x and y."""

    name: str
    x: Coding
    y: Coding
    values: NDArray[np.float64]

    @property
    def codings(self) -> tuple[Coding, ...]:
        return self.x, self.y


class BinnedColumn(NamedTuple):
    """An ordered categorical that is looked up by a column's codes. Spark has only text."""

    bins: Coding
    categories: tuple[str, ...]
    #: For each code, its place among the categories, or −1 for a null.
    places: NDArray[np.int64]
    #: Without a name of its own, it takes that column's place.
    own_name: str | None = None

    @property
    def name(self) -> Hashable:
        return self.bins.column if self.own_name is None else self.own_name

    @property
    def codings(self) -> tuple[Coding, ...]:
        return (self.bins,)


class DateFeature(NamedTuple):
    """A time that is looked up by a column's codes, and takes that column's place."""

    coding: Coding
    #: For each code, in microseconds and without a zone.
    times: NDArray[np.datetime64]

    @property
    def name(self) -> Hashable:
        return self.coding.column

    @property
    def codings(self) -> tuple[Coding, ...]:
        return (self.coding,)


Feature = CellFeature | BinnedColumn | DateFeature


class Source(Protocol):
    """A table that can be profiled and counted.

    Each method takes all the columns or pairs that are wanted, so that one scan can serve them.
    """

    columns: pd.Index[Any]
    #: Whether the user's frame holds its rows, in an order of their own, and is not a query.
    in_memory: bool
    #: The column that the reader took for a saved row index.
    saved_index: Hashable | None = None

    def subset(self, subset: Subset) -> Source:
        """A source as if the user had passed only these rows. Weights come afterwards. It runs no query."""

    def weighted(self, weights: Hashable) -> Source:
        """The same table with each row standing for as many records as this column says.

        A row of weight 0 is absent from everything. Bad weights are refused by `check_weights`.
        In place of a column it takes a `FixedPoint`, which is not checked.
        """

    def profiles(
        self, columns: Sequence[Hashable], missing: MissingValues = NO_MISSING_VALUES
    ) -> list[Profile]: ...

    def extremes(self, profiles: Sequence[Profile], count: int) -> list[Extremes]:
        """The `count` least and greatest values of each column. The two lists overlap if it has few."""

    def level_counts(
        self, columns: Sequence[Hashable], limit: int, missing: MissingValues = NO_MISSING_VALUES
    ) -> list[LevelCounts]:
        """Each column taken as categorical, with at most `limit` of its values as Python objects."""

    def quantiles(
        self, shares: Mapping[Hashable, Sequence[Fraction]], missing: MissingValues = NO_MISSING_VALUES
    ) -> dict[Hashable, list[Number]]:
        """Of a column's n finite records in rising order, those at the places floor(share × (n − 1))."""

    def count_blocks(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[CountBlock]:
        """The counts of all the pairs, each in one block, in any order.

        Both codings of a pair may be of one column. With `within`, a cell's number is
        `(code_in_within * x.size + code_x) * y.size + code_y`.
        """

    def count_pairs(
        self, pairs: Sequence[tuple[Coding, Coding]], checkpoint: Checkpoint, within: Coding | None = None
    ) -> Iterator[tuple[int, PairCounts]]:
        """The same counts pair by pair, each with its position in `pairs`."""
        for block in self.count_blocks(pairs, checkpoint, within):
            yield from block.pairs()

    def links(
        self, codings: Sequence[Coding], ties: Ties, checkpoint: Checkpoint, within: Coding | None = None
    ) -> Linked:
        """The links of each coding; with `within`, by `code_in_within * size + code`.

        A row without a subject is one to itself. Only a source in memory can follow time.
        """

    def coded_rows(self, query: RowQuery, checkpoint: Checkpoint) -> CodedRows:
        """Every row, or of a long table a seeded sample. The query has at least one coding.

        Only a source in memory gives the same rows in the same order to every query with that seed.
        """

    def product_sums(self, x: Profile, y: Profile) -> ProductSums: ...

    def rows(self, codes: Sequence[tuple[Coding, int]]) -> Any:
        """The rows that have all these codes, or none for an empty list, as a frame of the user's kind.

        It runs no query on a lazy frame, and may be called from any thread.
        """

    def first_rows(self, codes: Sequence[tuple[Coding, int]], limit: int) -> pd.DataFrame:
        """At most `limit` of those rows. A lazy frame fetches only these. Safe from any thread."""

    def head(self, limit: int) -> Table:
        """The first rows, or from a lazy frame any rows, to guess from."""

    def features(self, wanted: Sequence[Feature]) -> Any:
        """Every row with these features, as a frame of the user's kind, lazy if that is."""

    def extended(self, wanted: Sequence[Feature]) -> Any:
        """The table with `features`, to open as another source, so that a scanned file stays on disk."""
        return self.features(wanted)


@dataclass(frozen=True, eq=False)
class PairList(Sequence[tuple[Coding, Coding]]):
    """Pairs as positions among their codings, which spares a wide table half a million tuples."""

    codings: Sequence[Coding]
    first: NDArray[np.int64]
    second: NDArray[np.int64]

    @classmethod
    def of(cls, pairs: Sequence[tuple[Coding, Coding]]) -> PairList:
        if isinstance(pairs, PairList):
            return pairs
        codings = list(dict.fromkeys(chain.from_iterable(pairs)))
        position = {coding: index for index, coding in enumerate(codings)}
        first, second = np.array([(position[x], position[y]) for x, y in pairs], np.int64).reshape(-1, 2).T
        return cls(codings, first, second)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        return self.codings[self.first[index]], self.codings[self.second[index]]


def codings_of(pairs: Sequence[tuple[Coding, Coding]], within: Coding | None) -> list[Coding]:
    """Each coding that a count needs, once."""
    return list(dict.fromkeys(chain(PairList.of(pairs).codings, [] if within is None else [within])))


class WeightFacts(NamedTuple):
    """What a numeric column shows of its fitness to be weights: counts of bad values, and the sum."""

    n_missing: int
    n_negative: int
    n_fractional: int
    total: float


def check_weights(column: Hashable, facts: WeightFacts | None) -> None:
    """Refuse weights that are not frequencies, in the same words for every engine. None is not numeric."""
    name = f"The weights column {quoted(column)}"
    if facts is None:
        raise DataError(f"{name} is not numeric. Choose a column of whole-number frequencies.")
    if facts.n_missing:
        raise DataError(f"{name} has missing or infinite values. Fill them in, with 0 to leave a row out.")
    if facts.n_negative:
        raise DataError(f"{name} has negative values. A weight is how many records a row stands for.")
    if facts.n_fractional:
        cause = f"{name} has fractional values, so it does not count rows. For sampling weights, give "
        error = DataError(Message(cause, Keyword("survey_weights", column), " instead."))
        raise with_remedies(
            error, Remedy("Use as survey weights", {"weights": None, "survey_weights": column})
        )
    if not 0 < facts.total <= MAX_RECORDS:
        raise DataError(
            f"{name} adds up to {facts.total:,.0f}. It must add up to between 1 and {MAX_RECORDS:,}."
        )


def require_distinct(names: Iterable[Hashable]) -> None:
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        listed = ", ".join(quoted(name) for name in repeated[:5])
        raise DataError(
            f"Duplicate column names: {listed}. Rename the columns so that each name occurs once."
        )


def table_changed() -> DataError:
    return DataError("The table changed between two scans. Cache it or write it to a file, and open that.")
