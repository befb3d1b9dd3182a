"""Findings in words, a module for each topic. What every topic builds on is in `shares`, and named here."""

from phik_widgets.analysis.questions.sentences.shares import (
    Contrasts,
    Cuts,
    Part,
    Sentence,
    Side,
    cell_sentence,
    featured_level,
    outcome_is_across,
    percent,
    percents_apart,
    table_sentence,
    target_level,
)

__all__ = [
    "Contrasts",
    "Cuts",
    "Part",
    "Sentence",
    "Side",
    "cell_sentence",
    "featured_level",
    "outcome_is_across",
    "percent",
    "percents_apart",
    "table_sentence",
    "target_level",
]
