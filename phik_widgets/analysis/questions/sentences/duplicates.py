"""That one column determines another, in words."""

from __future__ import annotations

from phik_widgets.analysis.questions.answers import Determination
from phik_widgets.analysis.questions.sentences.shares import percent
from phik_widgets.errors import display_name

#: Below this share of the rows, a sentence says how many it speaks of.
_NEARLY_ALL = 0.95


def determination_sentence(one: Determination, n_rows: int, mutual: bool = False) -> str:
    """Say that one column follows from the other, or if `mutual` both ways, in a table of so many rows."""
    column, other = display_name(one.column), display_name(one.determined_by)
    if mutual:
        text = f"{other} and {column} say {'the same' if one.share == 1 else 'nearly the same'} thing"
    else:
        text = f"{other} {'determines' if one.share == 1 else 'nearly determines'} {column}"
    if one.n < _NEARLY_ALL * n_rows:
        text += f" in the {one.n:,} rows that have both"
    if one.share < 1:
        text += f": knowing {other} removes {percent(one.share)} of the uncertainty about {column}"
    return f"{text}."
