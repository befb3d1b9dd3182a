"""The answers in a select-many column, each of whose cells lists those that were ticked."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

#: In the order in which they are tried, since answers may themselves hold the later ones.
_SEPARATORS = (";", "|", "\n", ",", "+", "/", " ")
_FEWEST_ANSWERS = 3


class Answer(NamedTuple):
    #: The part of a cell by which it is found.
    part: str
    n_rows: int


def answers_in(cell: str, separator: str) -> list[str]:
    """The parts of a cell. A separator between brackets belongs to its answer."""
    written_list = re.fullmatch(r"\[(.*)\]", cell, re.DOTALL)
    parts = re.split(rf"{re.escape(separator)}(?![^(]*\))", written_list[1] if written_list else cell)
    stripped = (part.strip().strip("'\"") if written_list else part.strip() for part in parts)
    return [part for part in stripped if part]


def _are_choices(cells: Sequence[str], separator: str) -> bool:
    """Whether a few answers recur in many combinations, and in any place, unlike the words of a label."""
    lists = [answers for cell in cells if (answers := answers_in(cell, separator))]
    uses = Counter(answer for answers in lists for answer in answers)
    common = {answer for answer, count in uses.items() if count > 1}
    places = Counter(answer for _, answer in {each for answers in lists for each in enumerate(answers)})
    # Words recur in ordinary labels too, such as "Strongly agree", so spaces need more evidence.
    combinations_each, share_anywhere = (1.7, 0.6) if separator == " " else (1.3, 0.3)
    return (
        len(common) >= _FEWEST_ANSWERS
        and sum(uses[answer] for answer in common) >= 0.85 * uses.total()
        and len({frozenset(answers) for answers in lists}) >= combinations_each * len(common)
        and all(len(set(answers)) == len(answers) for answers in lists)
        and sum(places[answer] > 1 for answer in common) >= share_anywhere * len(common)
    )


def evident_separator(cells: Sequence[str]) -> str | None:
    """The separator under which these distinct cells look like a select-many column's, if there is one."""
    return next((separator for separator in separators_in(cells) if _are_choices(cells, separator)), None)


def separators_in(cells: Sequence[str]) -> list[str]:
    """The usual separators that occur in these cells, the likeliest first."""
    text = "".join(cells)
    return [separator for separator in _SEPARATORS if separator in text]


def ticked_answers(rows_by_cell: Mapping[str, int], separator: str) -> dict[str, Answer]:
    """The answers by their text, commonest first.

    Parts that never come apart are one answer with the separator in it, such as "Bus, tram or metro".
    """
    cells_with = defaultdict(list)
    for cell in rows_by_cell:
        for part in dict.fromkeys(answers_in(cell, separator)):
            cells_with[part].append(cell)
    inseparable = defaultdict(list)
    for part, cells in cells_with.items():
        inseparable[tuple(cells)].append(part)
    found: dict[str, Answer] = {}
    for shared, parts in inseparable.items():
        whole = re.search(rf"\s*{re.escape(separator)}\s*".join(map(re.escape, parts)), shared[0])
        n_rows = sum(rows_by_cell[cell] for cell in shared)
        found |= (
            {whole[0]: Answer(parts[0], n_rows)} if whole else {part: Answer(part, n_rows) for part in parts}
        )
    return dict(sorted(found.items(), key=lambda each: (-each[1].n_rows, each[0])))
