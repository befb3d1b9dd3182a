"""Numbers as text, and the room that text takes."""

from __future__ import annotations

import html
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, PHIK, Measure, PairStatistics
from phik_widgets.analysis.questions.sentences import percent
from phik_widgets.errors import counted

Format = Callable[[float], str]

_DATE_RANGE = re.compile(r"(\d{4}-\d\d-\d\d[\d :.]*) to \d")
_OUTER_WORDS = re.compile(r"(.+?)[ _].*….*[ _](.+)")

#: Generous widths in ems, for Arial and the fonts that stand in for it.
_EMS = {
    **dict.fromkeys("ijl'|", 0.24),
    **dict.fromkeys(" ftI.,:;!/\\[]", 0.29),
    **dict.fromkeys("r()-", 0.35),
    **dict.fromkeys("mwMW%", 0.92),
    **dict.fromkeys("@…—∞↗↘", 1.02),
}


def _ems(character: str) -> float:
    if character in _EMS:
        return _EMS[character]
    if unicodedata.east_asian_width(character) in "WF":
        return 1.3 if ord(character) > 0xFFFF else 1.0
    return 0.76 if character.isupper() else 0.57 if character.isascii() else 0.64


@lru_cache(maxsize=4096)
def width_in_ems(text: str) -> float:
    return sum(map(_ems, text))


def shortened(text: str, ems: float) -> str:
    """The text cut in the middle to fit, since names often differ only at one end."""
    text = " ".join(text.split())
    if width_in_ems(text) <= ems + 1e-6:
        return text
    keep = min(len(text) - 1, int(ems * 4))
    while keep > 1 and sum(map(_ems, text[: keep - keep // 2] + "…" + text[len(text) - keep // 2 :])) > ems:
        keep -= 1
    return text[: keep - keep // 2] + "…" + text[len(text) - keep // 2 :]


def _cut_at(text: str, end: int) -> str:
    return f"{text[:end]}…" if end < len(text) else text


def _from_difference(text: str, shared: int, ems: float) -> str:
    """The text from the word before the place where it departs from its look-alikes."""
    starts = [word.start() for word in re.finditer(r"[^\W_]+", text) if word.start() <= shared]
    for start in [*starts[-2:], shared]:
        part = f"…{text[start:]}" if start else text
        end = min(len(part), int(ems * 4) + 1)
        while end > 1 and sum(map(_ems, _cut_at(part, end))) > ems:
            end -= 1
        if end > shared - start + 2 or start == shared:
            break
    return _cut_at(part, end)


def _outer_words(cut: str) -> str:
    """The first and last word of a shortened text, if the cut left both whole."""
    return f"{parts[1]}…{parts[2]}" if (parts := _OUTER_WORDS.fullmatch(cut)) else cut


def _alike(texts: Sequence[str]) -> list[list[int]]:
    places = defaultdict(list)
    for index, text in enumerate(texts):
        places[text].append(index)
    return [group for group in places.values() if len(group) > 1]


def shortened_apart(labels: Sequence[str], ems: Sequence[float]) -> list[str]:
    """Each label cut to its room, and cut elsewhere if two would then read the same."""
    labels = [" ".join(label.split()) for label in labels]
    for index, (label, room) in enumerate(zip(labels, ems, strict=True)):
        if width_in_ems(label) > room + 1e-6 and (dates := _DATE_RANGE.match(label)):
            labels[index] = f"from {dates[1]}"
    texts = [shortened(label, room) for label, room in zip(labels, ems, strict=True)]
    least = min(ems, default=0)
    cuts = [shortened(label, least) for label in labels]
    is_whole = [text == label for text, label in zip(texts, labels, strict=True)]

    def set_apart(group: list[int]) -> list[str]:
        characters = zip(*(labels[index] for index in group), strict=False)
        shared = len(list(takewhile(lambda each: len(set(each)) == 1, characters)))
        apart = list(texts)
        for index in group:
            if not is_whole[index]:
                apart[index] = _from_difference(labels[index], shared, ems[index])
        return apart

    for group in _alike(cuts):
        texts = set_apart(group)
    # "How satis…d today?" and "How satis…id today?" differ, but not in a way that tells which is which.
    for group in _alike([*map(_outer_words, cuts)]):
        clearer = set_apart(group)
        if len(set(clearer)) >= len(set(texts)):
            texts = clearer
    return texts


def in_two_lines(label: str) -> tuple[str, str]:
    """A text broken at the space that makes the longer line shortest. A single word is the second line."""
    words = label.split()
    breaks = [(" ".join(words[:at]), " ".join(words[at:])) for at in range(max(1, len(words)))]
    return min(breaks, key=lambda lines: max(map(width_in_ems, lines)))


def escaped(text: object) -> str:
    """Text for a page. The delimiters of MathJax are set apart too, or a notebook would typeset "$x$"."""
    return html.escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def fixed(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:z,.{decimals}f}"


def phik_text(value: float) -> str:
    return fixed(value, 2)


def z_text(value: float, threshold: float = math.inf) -> str:
    """Z to one decimal, but never rounded up to a `threshold` that it falls short of."""
    if abs(value) < threshold <= round(abs(value), 1):
        value = math.trunc(10 * value) / 10
    return fixed(value, 1 if abs(value) < 99.95 else 0)


def expected_text(value: float) -> str:
    return fixed(value, 0 if value >= 99.95 else 1)


def abbreviated(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= 0.9995 * size:
            return fixed(value / size, 1 if abs(value) < 9.95 * size else 0) + suffix
    return fixed(value, 0)


def interval_text(value: float, low: float, high: float, write: Format = phik_text) -> str:
    return "–" if math.isnan(value) else f"{write(value)} ({write(low)}–{write(high)})"


class MeasureText(NamedTuple):
    name: str
    value: str
    interval: str = ""

    @property
    def whole(self) -> str:
        return f"{self.value} ({self.interval})" if self.interval else self.value


def measure_texts(statistics: PairStatistics, first: Measure) -> list[MeasureText]:
    """Both measures, with this one first."""
    matched = statistics.matched
    interval = "" if math.isnan(matched.value) else f"{phik_text(matched.low)}–{phik_text(matched.high)}"
    texts = (
        MeasureText(PHIK.name, phik_text(statistics.phik)),
        MeasureText(MATCHED_PHI.name, phik_text(matched.value), interval),
    )
    return sorted(texts, key=lambda each: each.name != first.name)


def share_text(share: float) -> str:
    return "–" if math.isnan(share) else percent(share)


def fine_share_text(share: float) -> str:
    return "–" if math.isnan(share) else percent(share, 1)


def _short_share(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def round_up(value: float) -> float:
    """The next round number, for the end of a scale."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 3, 4, 5, 6, 8, 10) if step * power >= value * (1 - 1e-9))


def p_text(value: float) -> str:
    return "–" if math.isnan(value) else "< 1e-300" if value < 1e-300 else f"{value:.2g}"


#: Ways to write a cell, from the fullest to the shortest.
PHIK_FORMATS: tuple[Format, ...] = (
    phik_text,
    lambda value: "1" if value >= 0.995 else phik_text(value).lstrip("0"),
)
Z_FORMATS: tuple[Format, ...] = (z_text, abbreviated)
COUNT_FORMATS: tuple[Format, ...] = (lambda value: fixed(value, 0), abbreviated)
EXPECTED_FORMATS: tuple[Format, ...] = (expected_text, abbreviated)
SHARE_FORMATS: tuple[Format, ...] = (share_text, _short_share, lambda share: _short_share(share).rstrip("%"))


def effective_rows_text(effective_rows: float) -> str:
    """A number of effective rows, to two figures, which is all that an estimate of it has."""
    return counted(round(float(f"{effective_rows:.2g}")), "independent row")
