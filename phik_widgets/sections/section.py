"""An answer as plain data, which one widget and one template render. All text is plain, never markup."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from phik_widgets.diagnostic import Message, Remedy
from phik_widgets.display.palette import Theme
from phik_widgets.display.picture import Picture
from phik_widgets.display.text import MeasureText

#: Draws a small figure of this width. On screen one figure serves light and dark pages, so it should take
#: its colours from the theme's inks and accents, and use no ramp of cells.
Drawing = Callable[[float, Theme], Picture]


@dataclass(frozen=True)
class Entry:
    """One finding: a name with its figures, and what they mean in a sentence."""

    name: str = ""
    #: A `Sentence` brings the two sides that it compares, which the report's first page draws.
    sentence: str = ""
    #: Whether the sentence only introduces its sides, which must then be shown.
    is_chart: bool = False
    figure: MeasureText | None = None
    z: float | None = None
    #: More figures, for a tooltip and the report's detail.
    beside: str = ""
    #: The length of the report's bar, from 0 to 1, and its interval.
    strength: float | None = None
    interval: tuple[float, float] | None = None
    #: Such as "rises".
    direction: str = ""
    #: What could overturn the sentence. The first stands under it.
    caveats: tuple[str, ...] = ()
    #: Why the figure may mislead. On screen a mark stands for these.
    doubts: tuple[str, ...] = ()
    is_faint: bool = False
    drawing: Drawing | None = None
    #: What a click does: it opens this pair and selects this cell, or it makes this change, with Undo.
    pair: tuple[Hashable, Hashable] | None = None
    cell: tuple[str, str] | None = None
    change: Remedy | None = None
    #: The tab in which the pair opens, if it has to be a certain one.
    mode: str = ""
    #: What the entry unfolds to on screen.
    details: Sequence[Entry] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.caveats, *self.doubts)


@dataclass(frozen=True)
class Section:
    """A heading with its entries, best first. With no entry or figure, the screen shows just the lead."""

    #: Its id in the report.
    name: str
    heading: str
    #: The answer in a sentence or two.
    lead: str = ""
    entries: Sequence[Entry] = ()
    #: How many entries there are beyond these.
    n_unlisted: int = 0
    #: How many entries the screen shows at first. The report's first page shares out its room by this too.
    in_sight: int = 3
    drawing: Drawing | None = None
    #: Limits of the answer, for the screen and the report's detail.
    remarks: Sequence[str] = ()
    #: Buttons for the screen, and a sentence for the report that names the same in keywords.
    remedies: Sequence[Remedy] = ()
    advice: str = ""
    #: The label of a button, and the section that it shows in place of this one.
    other_side: tuple[str, Section] | None = None
    #: For the report's detail: how to read it, and its entries if they are not those above.
    guide: str = ""
    all_entries: Sequence[Entry] | None = None
    #: Whether the detail draws the pairs of the first few entries, as the explorer does when they are open.
    draws_pairs: Literal["", "whole", "in groups"] = ""
    #: The id of the report's table that has the detail, for a section that needs none of its own.
    detail_in: str = ""

    @property
    def whole_lead(self) -> str:
        """The lead with the advice, for a report."""
        return Message(self.lead, " ", self.advice) if self.advice else self.lead

    @property
    def detail(self) -> Sequence[Entry]:
        """The entries of the report's detail."""
        if self.detail_in:
            return ()
        return self.entries if self.all_entries is None else self.all_entries
