"""Read a column of labels, and point out labels that look like one another."""

from __future__ import annotations

import unicodedata
from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from .cells import ColumnCells, as_text
from .guesses import GuessLog, shown

_TRUTH = {"true": True, "false": False, "wahr": True, "falsch": False, "vrai": True, "faux": False}
_MOST_LABELS_COMPARED = 1000
_INVISIBLE = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\xad\u200b\u2060")


def read_booleans(cells: ColumnCells) -> pd.Series[Any] | None:
    if not all(str(value).lower() in _TRUTH for value in cells.values):
        return None
    return cells.spread(pd.Series([_TRUTH[value.lower()] for value in cells.values]))


def read_labels(cells: ColumnCells) -> pd.Series[Any]:
    texts = [value if isinstance(value, str) else as_text(value) for value in cells.values]
    return cells.spread(pd.Series(texts, dtype=None if texts else "float64"))


def with_twins_merged(cells: ColumnCells, log: GuessLog) -> ColumnCells:
    """Make one label of those that no eye can tell apart, such as one with a no-break space."""
    plain = {
        value: seen
        for value in cells.values
        if isinstance(value, str) and not value.isascii() and (seen := value.translate(_INVISIBLE)) != value
    }
    if not plain:
        return cells
    spellings = Counter(plain.get(value, value) for value in set(cells.values))
    merged = {value: seen for value, seen in plain.items() if spellings[seen] > 1}
    if merged:
        log.note_column(cells.name, "labels that differ only in a no-break or invisible space were merged.")
    return replace(cells, values=[merged.get(value, value) for value in cells.values])


def note_near_duplicates(cells: ColumnCells, log: GuessLog) -> None:
    """Note the labels that nearly repeat each other.

    They are not merged, because case can carry meaning: "Aa" and "aa" are different genotypes.
    """
    if len(cells.values) > _MOST_LABELS_COMPARED:
        return
    first_spelling: dict[str, str] = {}
    for at, value in enumerate(cells.values):
        label = as_text(value)
        folded = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if first_spelling.setdefault(folded, label) != label:
            remark = (
                f"{cells.example(at)} and {shown(first_spelling[folded])} differ only in case, "
                "spacing, width or a final point, and stay separate values. "
                "Correct the file if they are the same."
            )
            log.note_column(cells.name, remark, risky=len(folded) > 2)
            return
