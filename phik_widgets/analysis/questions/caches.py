"""What the questions remember about one table under one choice of weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from phik_widgets.analysis.settings import Drops
from phik_widgets.cache import Cache
from phik_widgets.data.coding import Bins, Coding
from phik_widgets.data.scale import Number
from phik_widgets.data.source import PairCounts, Profile

if TYPE_CHECKING:
    from phik_widgets.analysis.questions.evidence import Evidence

_COUNTED_CELLS, _CELLS_FOR_BOOKKEEPING = 1_000_000, 50
_PAIRS, _COLUMNS = 10_000, 500


class CountsKey(NamedTuple):
    x: Coding
    y: Coding
    by: Coding | None = None


class EvidenceKey(NamedTuple):
    counts: CountsKey
    #: Of x, y and by.
    drops: tuple[Drops, ...]


class FineKey(NamedTuple):
    profile: Profile
    edges: tuple[Number, ...]


class QuestionCaches:
    def __init__(self) -> None:
        self.counts: Cache[CountsKey, PairCounts] = Cache(
            _COUNTED_CELLS, lambda counts: len(counts.cells) + _CELLS_FOR_BOOKKEEPING
        )
        self.evidence: Cache[EvidenceKey, Evidence] = Cache(_PAIRS)
        #: Codings compare by identity, so the same fine edges must give the same object.
        self.fine_bins: Cache[FineKey, Bins] = Cache(_COLUMNS)
