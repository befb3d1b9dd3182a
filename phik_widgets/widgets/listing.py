"""The pieces of the lists: of findings, of the target's ranking and of duplicates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, PHIK, Measure, PairStatistics
from phik_widgets.display.story import DIRECTION_TIPS, direction_text
from phik_widgets.display.text import measure_texts
from phik_widgets.errors import searched_text
from phik_widgets.model.state import State
from phik_widgets.widgets.bar import Group, Item, Text

DOUBT_MARK = "◤"
_MEASURE_TIPS = {
    PHIK.name: "The paper's strength, from 0 to 1. It depends on the table's shape.",
    MATCHED_PHI.name: "Strength from 0 to 1 that means the same on every table shape, with its 95% interval",
}


def doubt_mark(reasons: Sequence[str]) -> Text | None:
    return Text(DOUBT_MARK, tip="\n".join(reasons), style="phik-doubt") if reasons else None


def measures(statistics: PairStatistics, first: Measure, style: str = "") -> list[Item]:
    return [
        Group(
            [Text(each.name, each.value, style=style), Text(f"({each.interval})") if each.interval else None],
            tip=_MEASURE_TIPS[each.name],
        )
        for each in measure_texts(statistics, first)
    ]


def direction(which: str, in_brief: bool = False) -> Text | None:
    if not which:
        return None
    text = direction_text(which)
    return Text(
        text[0] if in_brief else text,
        tip=f"{which.capitalize()}: {DIRECTION_TIPS[which]}",
        style="phik-direction",
    )


def name_matches(search: str, *columns: Hashable) -> bool:
    names = " ".join(map(searched_text, columns))
    return all(word in names for word in search.casefold().split())


def entry(items: Sequence[Item | None], *, is_open: bool) -> Group:
    return Group(items, style="phik-entry phik-open" if is_open else "phik-entry")


def awaited(state: State, activity: str) -> str:
    """What stands in place of a list that has not arrived."""
    return activity if state.error is None else "Not worked out: see the message above."


def remark(text: str) -> Text:
    return Text(text, style="phik-caption phik-list-remark")
