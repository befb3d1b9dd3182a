"""Ranks of English words that form a scale. Every level must belong to the same one."""

from __future__ import annotations

import re
from collections.abc import Sequence

_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"


def _abbreviated(names: str, shortest: int) -> str:
    """Each name as a pattern that its abbreviations match too."""
    return ", ".join("|".join(name[:end] for end in range(shortest, len(name) + 1)) for name in names.split())


def _scale(steps: str) -> list[re.Pattern[str]]:
    """A scale from patterns in rising order, parted by commas."""
    return [re.compile(step.strip()) for step in steps.split(",")]


_MONTH_SCALE = _scale(_abbreviated(_MONTHS, 3))
_MONTH_AND_YEAR = re.compile(r"(?P<month>[a-z]+) ?(?P<year>\d{4})")
_POINT = re.compile(r"\(?(?P<first>\d|10)(?:[ :=)]\D+)?|\D+[ (](?P<last>\d|10)\)?")
_CALENDAR = [_MONTH_SCALE, _scale(_abbreviated(_DAYS, 2).replace("|wed|", "|weds?|"))]
_SIZE = """xxxs|3xs, xxs|2xs, tiny|micro|xs|(x|extra|very) ?small, s|sm|small,
    m|med|medium|(mid|medium) ?sized?,
    l|lg|large|big, xl|(x|extra|very) ?large, xxl|2xl|xx ?large|huge, xxxl|3xl|xxx ?large, xxxxl|4xl, 5xl"""
_HEIGHT = """none|no|zero, lowest|extremely low, very low, low(er)?|lo,
    (medium|mid|moderately|fairly) low|low(er)? (mid|middle|medium),
    med|medium|mid|middle|moderate|average|normal|intermediate|neither .*,
    (medium|mid|moderately|fairly) high|upper (mid|middle), high(er)?|hi|upper, very high,
    highest|extremely high|extreme|critical"""
_SEVERITY = "none|no|absent, minimal, slight|mild, moderate, moderately severe, severe, very severe, extreme"
_FREQUENCY = """never|not at all|none of the time, (almost|nearly) never|hardly ever|very (rarely|seldom),
    rarely|infrequently|not (very )?often|a little of the time, seldom, once in a while|occasionally,
    sometimes|some of the time, (about )?half (of )?the time, (fairly|quite) often|regularly, often,
    frequently, very (often|frequently), usually|mostly|most of (the )?time, (almost|nearly) always,
    always|all (of )?the time|constantly"""
_AMOUNT = """none|(none|not) at all|nothing, very little|not (very )?much|to a very small extent,
    (a )?little( bit)?|a bit|slightly|to a (small|little) extent, some|somewhat|to some extent,
    moderately|a (moderate|fair) amount|to a moderate extent, quite( a (bit|lot))?|much,
    a lot|very( much)?|to a (great|large) extent, a great deal|extremely|to a very (great|large) extent,
    completely"""
_QUALITY = """terrible|awful|extremely (poor|bad), very (poor|bad)|(far|well) below average,
    poor|bad|unsatisfactory|unacceptable, (somewhat |slightly )?below average|needs improvement, (only )?fair,
    average|medium|typical|ok(ay)?|neutral|acceptable|adequate|satisfactory|neither .*,
    (somewhat |slightly )?above average, (fairly|quite) good, good, very good|(far|well) above average,
    great, excellent|extremely good,
    outstanding|exceptional"""
_CHANGE = """much (worse|less|lower), worse|less|lower, (somewhat|slightly|a little) (worse|less|lower),
    (about )?(the )?same|no change|unchanged, (somewhat|slightly|a little) (better|more|higher),
    better|more|higher, much (better|more|higher)"""
_CERTAINTY = """definitely (not|no|won't|will not|would not), probably (not|no|won't|will not|would not),
    maybe|possibly|might or might not, probably( yes| will| would)?, definitely( yes| will| would)?"""
_GRADES = [*map(_scale, (_SIZE, _HEIGHT, _SEVERITY, _FREQUENCY, _AMOUNT, _QUALITY, _CHANGE, _CERTAINTY))]
#: Two levels are as often two kinds as two grades, such as S and M for single and married.
_FEWEST_GRADES = 3

_DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "fortnight": 14, "month": 30, "quarter": 91, "year": 365}
_EVERY = {f"{unit}ly": unit for unit in _DAYS_IN} | {"daily": "day", "annually": "year", "everyday": "day"}
_TIMES = {"once": 1, "twice": 2, "once or twice": 1.5, "a couple of": 2, "a few": 3, "few": 3, "several": 3.5}
_TIMES |= {"multiple": 3.5, "many": 5, "every": 1, "each": 1, "every other": 0.5, "every few": 1 / 3}
_TIMES |= {"three": 3, "four": 4, "five": 5, "six": 6, "one": 1, "two": 2}
_HEDGES = {"less than": 0.6, "less often than": 0.6, "almost": 0.8, "nearly": 0.8, "more than": 1.4}
_COUNT = r"(?:[1-9]\d*|two|three|four|five|six)"
_RATE = re.compile(
    rf"(?:(?P<hedge>{'|'.join(_HEDGES)}|about|at least) )?"
    rf"(?P<times>{'|'.join(_TIMES)}|\d+)(?: (?:to |or )?{_COUNT}| or more|\+)?(?: (?:times?|days?))?"
    rf"(?:(?<=every)|(?<=each)|(?<=other)|(?<=few)| (?:a|an|per|each|every))"
    rf"(?: (?P<periods>{_COUNT})(?: (?:to |or )?{_COUNT})?)? (?P<unit>{'|'.join(_DAYS_IN)})s?"
    r"(?: or (?:more|less|almost .*)(?: often)?)?"
)

#: How far each adverb takes an opinion from the middle. The bare opinion has 4.
_FORCE = {
    **dict.fromkeys(("slightly", "a little", "a bit", "mildly"), 1),
    **dict.fromkeys(("somewhat", "partly", "partially", "tend to", "rather"), 2),
    **dict.fromkeys(("fairly", "moderately", "pretty"), 2.5),
    **dict.fromkeys(("mostly", "quite"), 3),
    "": 4,
    **dict.fromkeys(("very", "very much", "highly", "strongly", "a lot", "a great deal"), 5),
    **dict.fromkeys(("extremely", "very strongly", "completely", "totally", "definitely", "entirely"), 6),
    **dict.fromkeys(("not very", "not too", "not so", "not really"), -2),
    "not": -4,
    "not at all": -6,
}
_ADVERB = "|".join(sorted(filter(None, _FORCE), key=len, reverse=True))
_OPINION = re.compile(rf"(?:(?P<before>{_ADVERB}) )?(?P<word>[a-z]+)(?: (?P<after>{_ADVERB}|at all))?")
_MIDDLE = re.compile(r"neutral( .*)?|undecided|indifferent|uncertain|neither( .*)?|\w+ nor \w+")
_OPPOSITES = {"oppose": "support favor favour", "difficult": "easy", "hard": "easy", "negative": "positive"}
_OPPOSITES |= {"bad": "good", "poor": "good", "false": "true", "sad": "happy", "weak": "strong"}
_NEGATING = ("dis", "un", "in", "im", "ir")


def _listed_ranks(texts: Sequence[str], scales: Sequence[Sequence[re.Pattern[str]]]) -> list[float] | None:
    for scale in scales:
        ranks: list[float] = []
        for text in texts:
            rank = next((rank for rank, step in enumerate(scale) if step.fullmatch(text)), None)
            if rank is None:
                break
            ranks.append(rank)
        else:
            return ranks
    return None


def _times_a_day(text: str) -> float | None:
    if text in ("never", "rarely", "less often"):
        return 0 if text == "never" else 1e-6
    if found := _RATE.fullmatch(
        re.sub(r"\w+", lambda w: f"every {_EVERY[w[0]]}" if w[0] in _EVERY else w[0], text)
    ):
        times = _TIMES.get(found["times"]) or int(found["times"])
        periods = _TIMES.get(found["periods"]) or int(found["periods"] or 1)
        return times * _HEDGES.get(found["hedge"], 1) / (periods * _DAYS_IN[found["unit"]])
    return None


def _rate_ranks(texts: Sequence[str]) -> list[float] | None:
    rates = [rate for text in texts if (rate := _times_a_day(text)) is not None]
    return rates if len(rates) == len(texts) else None


def _month_and_year_ranks(texts: Sequence[str]) -> list[float] | None:
    found = [match for text in texts if (match := _MONTH_AND_YEAR.fullmatch(text))]
    months = _listed_ranks([match["month"] for match in found], [_MONTH_SCALE])
    if len(found) < len(texts) or not months:
        return None
    return [12 * int(match["year"]) + month for match, month in zip(found, months, strict=True)]


def point_ranks(texts: Sequence[str]) -> list[float] | None:
    """The ranks of points of which only some have words: "1 - very poor", "2", "3".

    Kinds with a code all have words.
    """
    found = [match for text in texts if (match := _POINT.fullmatch(text))]
    points = [float(match["first"] or match["last"]) for match in found]
    bare = [point for point, match in zip(points, found, strict=True) if match[0].isdecimal()]
    if len(set(points)) < len(texts) or len(bare) < 2 or {min(points), max(points)} <= set(bare):
        return None
    return points


def _is_opposite(word: str, positive: str) -> bool:
    return word in (prefix + positive for prefix in _NEGATING) or positive in _OPPOSITES.get(word, "").split()


def _opinion_ranks(texts: Sequence[str]) -> list[float] | None:
    """The ranks of one word and its opposite, graded by adverbs: from "very unlikely" to "very likely"."""
    opinions = {text: _OPINION.fullmatch(text) for text in texts if not _MIDDLE.fullmatch(text)}
    adverbs, words = {}, {}
    for text, found in opinions.items():
        if found is None:
            return None
        adverb = " ".join(filter(None, (found["before"], found["after"])))
        adverbs[text], words[text] = adverb, found["word"]
    stems = set(words.values())
    positive = [word for word in stems if all(other == word or _is_opposite(other, word) for other in stems)]
    # "Married" and "unmarried" are two kinds, not two ends of a scale.
    graded = len(opinions) < len(texts) or any(adverb not in ("", "not") for adverb in adverbs.values())
    if not positive or not (graded or positive == ["agree"]) or not set(adverbs.values()) <= _FORCE.keys():
        return None
    sign = {text: 1 if word in positive else -1 for text, word in words.items()}
    return [sign[text] * _FORCE[adverbs[text]] if text in opinions else 0 for text in texts]


def without_remark(text: str) -> str:
    """The text without the brackets or the pictures that follow its words: "small (1-49)" is "small"."""
    return re.sub(r"(?<=[a-z]) ?(\([^()]*\)|[\u2600-\u27bf\ufe0f\U0001f300-\U0001faff]+)$", "", text)


def _without_shared_words(texts: Sequence[str]) -> list[str]:
    """What differs between "low risk" and "high risk", or between "I agree" and "I disagree"."""
    rows = [text.split() for text in texts]
    for end in (0, -1):
        while all(len(row) > 1 and row[end] == rows[0][end] for row in rows):
            for row in rows:
                del row[end]
    return [" ".join(row) for row in rows]


def word_ranks(texts: Sequence[str]) -> list[float] | None:
    """A rank for each of these lower-case texts, or None if they form no known scale."""
    words = [" ".join(re.sub(r"[-–.,;/]", " ", without_remark(text)).split()) for text in texts]
    if len(set(words)) < len(set(texts)) and any(without_remark(text) != text for text in texts):
        return None
    if len(words) < _FEWEST_GRADES:
        scales, cores = _CALENDAR, words
    else:
        scales, cores = _CALENDAR + _GRADES, _without_shared_words(words)
    return (
        _listed_ranks(words, scales)
        or _month_and_year_ranks(words)
        or _rate_ranks(words)
        or _opinion_ranks(words)
        or _listed_ranks(cores, _GRADES if cores != words else ())
        or _opinion_ranks(cores)
    )
