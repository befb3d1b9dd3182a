"""Values that look like codes for "missing": -999 among temperatures, 99 after a 1–5 scale, "Not asked"."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise, product
from statistics import median
from typing import cast

import numpy as np
import pandas as pd

from phik_widgets.data.coding import Bins
from phik_widgets.data.scale import Number, Scale
from phik_widgets.limits import MAX_COLUMNS
from phik_widgets.stats.checks import Ints

_MOST_CODES = 9
#: The digits of 99, 9998, 999.9, 99900 and 7777, and of the limits of integer types.
_CODE_DIGITS = re.compile(
    r"9+[5-9]|(9{2,})[0-4]|66|77|88|(\d)\2{2,}|255|3276[78]|65535|214748364[78]|4294967295"
)
_WHOLE_NUMBER = re.compile(r"-?[1-9][0-9]{0,9}(\.0+)?")
_NOT_ASKED = r"inap(plicable)?|not (applicable|asked|in universe)|niu|does not apply|(legitimate|valid) skip"
#: A label may come after its code, as in "-9. Refused", and before a reason.
_NO_ANSWER = re.compile(
    rf"[-\d\W]*(?:(?P<not_asked>{_NOT_ASKED})|iap|nap|n/a|dk|missing|refus(ed|al)|skipped"
    r"|no (answer|response|data)|not (answered|ascertained|available|stated|reported)|(do not|don.?t) know"
    r"|can.?t choose|prefer not to \w+|keine angabe|wei(ß|ss) nicht|trifft nicht zu|verweigert|ne sait pas"
    r"|sans objet|no sabe|no contesta|weet niet)(?:\s*[-,;:/(.].*)?",
    re.IGNORECASE,
)
#: Real answers that often get a code such as 97.
_REAL_ANSWER = re.compile(
    r"[-\d\W]*(others?\b|none\b|never\b)|.*\b(or|and) (more|over|older|above)", re.IGNORECASE
)
_SINGLE_DIGIT_CODES = {7, 8, 9}
_SCALE_POINTS = set(range(12))
#: With this many records on its last point, a scale does not go on by chance after a gap.
_CROWDED_END = 15
#: Nobody types a longer code, though a program may write its largest float.
_MOST_DIGITS, _HUGE = 6, 1e18
#: The values next to a suspect, whose spacing says how far a tail may stray by itself.
_NEIGHBOURS = 10


@lru_cache(4 * MAX_COLUMNS, typed=True)
def _digits(value: Number) -> str:
    """The significant digits, as they were written before any rounding to a 32-bit float."""
    is_single = isinstance(value, float) and abs(value) < _HUGE and float(np.float32(value)) == value
    written = str(np.float32(value)) if is_single and not float(value).is_integer() else repr(value)
    return "".join(map(str, Decimal(written).as_tuple().digits)).rstrip("0")


def _is_customary(scale: Scale, value: Number) -> bool:
    """Whether people and programs are known to write this value for "missing"."""
    if scale.kind == "datetime":
        day = cast(pd.Timestamp, scale.to_edge(value))
        odd_year = day.year <= 1904 or day.year >= 2099 or value == 0
        return odd_year and (day.month, day.day) in ((1, 1), (12, 30), (12, 31))
    return abs(value) >= _HUGE or (abs(value) > 9 and _CODE_DIGITS.fullmatch(_digits(value)) is not None)


def _could_be_code(scale: Scale, value: Number) -> bool:
    if scale.kind != "number":
        return scale.kind == "datetime" and _is_customary(scale, value)
    return value != 0 and (len(_digits(value)) <= _MOST_DIGITS or _is_customary(scale, value))


def may_hold_sentinels(bins: Bins, totals: Ints) -> bool:
    """Whether a column may hold codes for "missing", as far as its range and its bins' counts can say."""
    low, high = bins.low, bins.high
    if not (_could_be_code(bins.scale, low) or _could_be_code(bins.scale, high)):
        return False
    if bins.scale.step and high - low < (3 if low < 0 else 5) * bins.scale.step:
        return False
    if low < 0 and _could_be_code(bins.scale, low) and (-3 * low < high or high in _SCALE_POINTS):
        return True
    bounds = [low, *(min(max(edge, low), high) for edge in bins.edges), high]
    occupied = np.flatnonzero(totals[: bins.missing_code]).tolist()
    spans = pairwise([occupied[0], *occupied])
    return any(bounds[last + 1] / 2 - bounds[first] / 2 >= high / 8 - low / 8 for first, last in spans)


def _ends_short_scale(
    scale: Scale, codes: Sequence[Number], rest: Sequence[Number], counts: Mapping[Number, int]
) -> bool:
    """Such as 9 after 1 to 5. Counts of things begin at 0 or fade out, and may skip a number by chance."""
    # Nobody may have chosen one of the points.
    n_unused = rest[-1] - min(rest[0], 1) + 1 - len(rest)
    if not set(rest) <= _SCALE_POINTS or n_unused > (len(rest) > 3):
        return False
    if all(code in (97, 98, 99) for code in codes):
        return True
    n_answers, n_top = sum(counts[value] for value in rest), counts[rest[-1]]
    n_coded = sum(counts[code] for code in codes)
    if not all(code in _SINGLE_DIGIT_CODES or _is_customary(scale, code) for code in codes):
        return False
    # The fewer signs of a code, the more abruptly the scale must end.
    is_plain = 9 in codes and n_coded > 1 and min(codes) - rest[-1] >= 3 and (rest[0] > 0 or len(rest) == 2)
    if is_plain:
        return n_top >= n_answers / 20 or min(n_top, n_coded) >= _CROWDED_END
    ends_abruptly = n_top >= max(_CROWDED_END, n_answers / len(rest) / 4)
    is_far = min(codes) - rest[-1] >= (2 if 9 in codes else 3) and max(codes) >= 8
    return ends_abruptly and is_far and n_coded < n_answers / len(rest)


def _precedes_short_scale(codes: Sequence[Number], rest: Sequence[Number]) -> bool:
    """Such as -1 before 1 to 5. A scale that truly runs below 0 has a 0, or as many points on both sides."""
    if codes[-1] >= 0 or len(rest) > 11 or list(rest) != list(range(1, len(rest) + 1)):
        return False
    is_other_half = (
        list(codes) == list(range(-len(codes), 0)) and len(rest) < 2 * len(codes) <= 2 * len(rest) + 2
    )
    return not is_other_half and all(code % 1 == 0 for code in codes)


def _is_price(codes: Sequence[Number], rest: Sequence[Number]) -> bool:
    """Such as 99.99 after 9.99 and 19.99, or among a few round amounts."""
    if min(codes) < 0 or len(rest) >= _NEIGHBOURS or max(codes) >= _HUGE:
        return False
    has_cents = any(code % 1 for code in codes) and max(codes) < 10 * max(rest)
    return has_cents or all(_digits(value).endswith("9") for value in rest if value)


def _stand_apart(
    scale: Scale, codes: Sequence[Number], rest: Sequence[Number], counts: Mapping[Number, int]
) -> bool:
    """Both lists run from the outside in. The more a value looks like a code, the nearer it may lie."""
    if not all(_could_be_code(scale, code) for code in codes):
        return False
    if codes[0] > rest[0] and _ends_short_scale(scale, codes, rest[::-1], counts):
        return True
    if all(counts[code] < 2 for code in codes) or (scale.kind == "number" and _is_price(codes, rest)):
        return False
    if _precedes_short_scale(codes, rest):
        return True
    places = [Fraction(value) for value in rest]
    gap, spread = abs(Fraction(codes[-1]) - places[0]), abs(places[-1] - places[0])
    steps = [abs(b - a) for a, b in pairwise(places[:_NEIGHBOURS])]
    if all(_is_customary(scale, code) for code in codes) and gap >= max(spread / 2, 3 * max(steps)):
        return True
    if scale.kind != "number" or not all(counts[code] >= 2 or _is_customary(scale, code) for code in codes):
        return False
    is_round = all(len(_digits(code)) == 1 or _is_customary(scale, code) for code in codes)
    is_negative_code = is_round and codes[-1] <= -1 and codes[0] < rest[0]
    if is_negative_code and gap >= 4 * median(steps) and (rest[0] >= 0 or gap >= spread):
        return True
    # Doses of 1, 10, 100 and 1,000 are far apart too, so an ordinary number needs a crowd to stand out from.
    crowd = len(codes) == 1 and len(rest) >= _NEIGHBOURS and gap >= 20 * max(steps)
    return crowd and gap >= (3 if is_round else 10) * spread


def _group_sizes(values: Sequence[Number]) -> list[int]:
    """How many values at this end could be codes: a group ends where the next step is shorter."""
    steps = [abs(b / 2 - a / 2) for a, b in pairwise(values[: _MOST_CODES + 2])]
    return [0, *(size for size, (gap, step) in enumerate(pairwise(steps), start=1) if gap > step)]


@lru_cache(MAX_COLUMNS)
def _sentinels(scale: Scale, outermost: tuple[tuple[Number, int], ...]) -> tuple[Number, ...]:
    """The likely codes, from a column's outermost distinct values and their records. Never 0, nor a cap.

    A cap has other values close beneath it.
    """
    counts = dict(outermost)
    values = sorted(counts)
    n_lows, n_highs = _group_sizes(values), _group_sizes(values[::-1])
    for n_low, n_high in sorted(product(n_lows, n_highs), key=sum, reverse=True):
        low, rest, high = values[:n_low], values[n_low : len(values) - n_high], values[len(values) - n_high :]
        if (
            len(values) - n_low - n_high >= 2
            and (not low or _stand_apart(scale, low, rest, counts))
            and (not high or _stand_apart(scale, high[::-1], rest[::-1], counts))
        ):
            return (*low, *high)
    return ()


def missing_codes(scale: Scale, counts: Mapping[Number, int], labels: Mapping[Hashable, str]) -> list[Number]:
    """The one rule for numbers: a code stands apart from the rest, or its label says that it is no answer."""
    apart = _sentinels(scale, tuple(counts.items())) if counts else ()
    return [
        code
        for code in sorted(counts)
        if _NO_ANSWER.fullmatch(label := labels.get(code, ""))
        or (code in apart and not _REAL_ANSWER.match(label))
    ]


def codes_among_words(counts: Mapping[Hashable, int]) -> list[Hashable]:
    """The words that stand for "missing".

    "Don't know" may be meant as a level, but "Not asked" is no answer.
    """
    said = (_NO_ANSWER.fullmatch(level) for level in counts if isinstance(level, str))
    not_asked = [match.string for match in said if match and match["not_asked"] and counts[match.string] > 1]
    return [*_numbers_among_words(counts), *(not_asked if len(counts) - len(not_asked) >= 2 else ())]


def _numbers_among_words(counts: Mapping[Hashable, int]) -> list[Hashable]:
    """Such as "-99" among "Yes" and "No". Beside another label with a digit, a number is just a label."""

    def is_code(text: str) -> bool:
        if not _WHOLE_NUMBER.fullmatch(text):
            return False
        return text.startswith("-") or _is_customary(Scale("number"), float(text))

    codes = []
    for level in counts:
        if any(map(str.isdigit, text := str(level))):
            if not is_code(text):
                return []
            codes.append(level)
    return codes if len(counts) - len(codes) >= 2 and any(counts[code] > 1 for code in codes) else []
