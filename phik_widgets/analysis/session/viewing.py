"""What the views on a model ask for. No number depends on it, and it is never saved."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

FIRST_LISTED = 10


@dataclass(frozen=True)
class Viewing:
    #: Columns whose histogram is wanted besides those of the pair.
    watched: tuple[Hashable, ...] = ()
    #: Set once a view shows the families or the findings. A model on its own is spared that work.
    wants_story: bool = False
    #: The same for the slow questions that only Findings tells, and for the target in the open pair's cells.
    wants_findings: bool = False
    wants_cells: bool = False
    #: Whether a pair that is picked should make a good first look, as the explorer's does.
    picks_first_look: bool = False
    #: Words that the column names of each finding must contain.
    search: str = ""
    #: Whether the findings are listed pair by pair, not as a story, and how many are.
    every_pair: bool = False
    n_listed: int = FIRST_LISTED

    @property
    def lists_pairs(self) -> bool:
        return self.every_pair or bool(self.search.strip())
