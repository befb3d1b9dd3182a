"""The order of a column's levels: as the user gives it, as its type declares it, or as its words imply."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from phik_widgets.analysis.columns.ranges import range_ranks
from phik_widgets.analysis.columns.word_scales import point_ranks, without_remark, word_ranks
from phik_widgets.data.labels import level_text, natural_key

#: Answers that stand outside any scale. They come last, and leave the column without ranks.
_NON_ANSWER = re.compile(
    r"|[-?.]|-99+|n/?a( .*)?|dk|others?(,? please .*)?|unknown|missing|refused"
    r"|declined?.*|no (answer|opinion|response|data)|unsure"
    r"|(i )?(don'?t|do not|can'?t|cannot) (know|say|choose).*|(i'?d )?(prefer|(would )?rather) not.*"
    r"|not (applicable|sure|stated|answered|available|specified|reported)|does not apply|did not \w+"
)
#: Longer lists and longer labels are no scale, and it would take long to tell so.
_MOST_RANKED, _LONGEST_LABEL = 200, 100


class Arrangement(NamedTuple):
    values: tuple[Hashable, ...]
    #: Whether a level's place is its rank.
    ordinal: bool


def listed_levels(values: Sequence[Hashable], level_order: Sequence[Hashable]) -> list[Hashable]:
    """The levels that `level_order` names, by value or by their text, in its order."""
    by_value = {value: value for value in values}
    by_text = {level_text(value): value for value in values}
    named = (by_value.get(item, by_text.get(level_text(item))) for item in level_order)
    return [value for value in dict.fromkeys(named) if value is not None]


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).replace("_", " ")
    return " ".join(spaced.replace("’", "'").casefold().split())


def _is_answer(text: str) -> bool:
    return not _NON_ANSWER.fullmatch(without_remark(text))


def _implied(values: Sequence[Hashable]) -> Arrangement | None:
    are_labels = all(isinstance(value, str) and len(value) <= _LONGEST_LABEL for value in values)
    if len(values) > _MOST_RANKED or not are_labels:
        return None
    texts = {value: _plain(str(value)) for value in values}
    answers = [value for value in values if _is_answer(texts[value])]
    if len(answers) < 2:
        return None
    for ranks_of in (word_ranks, range_ranks, point_ranks):
        if ranks := ranks_of([texts[value] for value in answers]):
            rank = dict(zip(answers, ranks, strict=True))
            rest = [value for value in values if value not in rank]
            return Arrangement((*sorted(answers, key=rank.__getitem__), *rest), not rest)
    return None


def arranged(
    values: Sequence[Hashable],
    declared: Sequence[Hashable] | None,
    level_order: Sequence[Hashable],
    by_code: Iterable[Hashable] = (),
) -> Arrangement:
    """The levels in their order.

    `by_code` lists the labels of a nominal variable, which are shown in that order but not ranked.
    """
    if declared is None:
        natural = tuple(sorted(values, key=lambda value: (natural_key(value), repr(value))))
        places = {label: place for place, label in enumerate(by_code)}
        own = _implied(natural) or Arrangement(
            tuple(sorted(natural, key=lambda value: places.get(value, len(places)))), False
        )
    else:
        kept = set(values)
        own = Arrangement(tuple(value for value in declared if value in kept), True)
    if listed := listed_levels(values, level_order):
        return Arrangement(tuple(dict.fromkeys([*listed, *own.values])), True)
    return own
