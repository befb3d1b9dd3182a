"""The words of a story, for Findings and the report alike."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from phik_widgets.analysis.questions.families import Family
from phik_widgets.display.text import phik_text
from phik_widgets.errors import display_name, some_of

_ARROWS = {"rises": "↗", "falls": "↘", "bends": "↷", "no trend": "→"}
DIRECTION_TIPS = {
    "rises": "the higher one column, the higher the other",
    "falls": "the higher one column, the lower the other",
    "bends": "it rises over part of the range and falls over another",
    "no trend": "related, but neither column is higher where the other is",
}


def direction_text(direction: str) -> str:
    return f"{_ARROWS[direction]} {direction}" if direction else ""


def column_list(columns: Sequence[Hashable], most: int) -> str:
    return some_of(len(columns), lambda index: display_name(columns[index]), most)


def strength_span(family: Family) -> str:
    return "–".join(dict.fromkeys(map(phik_text, family.span)))


def family_summary(family: Family) -> str:
    return f"{len(family.columns):,} columns, matched φ {strength_span(family)}"
