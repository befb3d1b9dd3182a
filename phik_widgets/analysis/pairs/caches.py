"""What the questions remember about one table under one choice of weights.

Each slot holds only its latest result, so dragging an edge through many bins leaves nothing behind.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Generic, Literal, NamedTuple, Protocol, TypeVar

from phik_widgets.analysis.settings.declarations import Drops
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts, Profile

if TYPE_CHECKING:
    from phik_widgets.analysis.questions.evidence import Evidence

#: The same columns are counted in different bins for each of these.
Purpose = Literal["groups", "ranks", "duplicates", "distribution"]

_COUNTED_CELLS, _CELLS_FOR_BOOKKEEPING = 1_000_000, 50
_PAIRS, _COLUMNS = 10_000, 500


class Slot(NamedTuple):
    purpose: Purpose
    columns: tuple[Hashable, ...]


class CountsKey(NamedTuple):
    purpose: Purpose
    x: Coding
    y: Coding
    by: Coding | None

    @property
    def slot(self) -> Slot:
        return Slot(self.purpose, tuple(c.column for c in (self.x, self.y, self.by) if c is not None))


class EvidenceKey(NamedTuple):
    counts: CountsKey
    #: Of x, y and by.
    drops: tuple[Drops, ...]

    @property
    def slot(self) -> Slot:
        return self.counts.slot


class FineKey(NamedTuple):
    purpose: Purpose
    profile: Profile
    edges: tuple[Number, ...]


class _HasSlot(Protocol):
    @property
    def slot(self) -> Slot: ...


Key = TypeVar("Key", bound=_HasSlot)
Value = TypeVar("Value")


class Latest(Generic[Key, Value]):
    def __init__(self, budget: int, cost: Callable[[Value], int] = lambda _: 1) -> None:
        self._slots: Cache[Slot, tuple[Key, Value]] = Cache(budget, lambda held: cost(held[1]))

    def get(self, key: Key) -> Value | None:
        held_key, value = self._slots.get(key.slot) or (None, None)
        return value if held_key == key else None

    def put(self, key: Key, value: Value) -> Value:
        self._slots.put(key.slot, (key, value))
        return value


class QuestionCaches:
    def __init__(self) -> None:
        self.counts: Latest[CountsKey, PairCounts] = Latest(
            _COUNTED_CELLS, lambda counts: len(counts.cells) + _CELLS_FOR_BOOKKEEPING
        )
        self.evidence: Latest[EvidenceKey, Evidence] = Latest(_PAIRS)
        #: Codings compare by identity, so the same fine edges must give the same object.
        self.fine_bins: Cache[FineKey, Bins] = Cache(_COLUMNS)
