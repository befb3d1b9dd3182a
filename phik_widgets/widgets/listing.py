"""The pieces of the lists: of findings, of the target's ranking and of duplicates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from phik_widgets.analysis.diagnostics.doubts import Doubt
from phik_widgets.display.text import phik_text
from phik_widgets.errors import display_name
from phik_widgets.model.state import State
from phik_widgets.stats import MatchedPhi
from phik_widgets.widgets.bar import Group, Item, Text

DOUBT_MARK = "◤"


def pair_title(pair: tuple[Hashable, Hashable]) -> str:
    return " × ".join(map(display_name, pair))


def reasons(doubts: Sequence[Doubt]) -> str:
    return "\n".join(doubt.text for doubt in doubts)


def doubt_mark(doubts: Sequence[Doubt]) -> Text | None:
    return Text(DOUBT_MARK, tip=reasons(doubts), style="phik-doubt") if doubts else None


def interval_text(matched: MatchedPhi) -> str:
    return f"{phik_text(matched.low)}–{phik_text(matched.high)}"


def name_matches(search: str, *columns: Hashable) -> bool:
    names = " ".join(map(display_name, columns)).casefold()
    return all(word in names for word in search.casefold().split())


def entry(items: Sequence[Item | None], *, is_open: bool) -> Group:
    return Group(items, style="phik-entry phik-open" if is_open else "phik-entry")


def awaited(state: State, activity: str) -> str:
    """What stands in place of a list that has not arrived."""
    return activity if state.error is None else "Not worked out: see the message above."


def remark(text: str) -> Text:
    return Text(text, style="phik-caption phik-list-remark")
