"""What the report says about a pair, a target or the groups. All text is plain; the templates escape it."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phik_widgets.analysis.pairs.statistics import MATCHED_PHI, Measure, PairStatistics
from phik_widgets.analysis.questions.answers import Comparison, TargetEntry
from phik_widgets.analysis.questions.findings import Finding
from phik_widgets.analysis.questions.sentences import Side
from phik_widgets.analysis.session.report_snapshot import ReportSnapshot
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Levels
from phik_widgets.diagnostic import Diagnostic, Keyword, Message, Spelling
from phik_widgets.display.story import direction_text
from phik_widgets.display.text import (
    measure_texts,
    phik_text,
    shortened_apart,
    width_in_ems,
    z_text,
)
from phik_widgets.errors import display_name, pair_name
from phik_widgets.stats.false_discovery import CHANCE_Q

_BY_CHANCE = "Among so many pairs, this one could be chance."
_LONGEST_NAME_IN_EMS = 20.0

Pair = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class Entry:
    """A line of figures under a name, with what they mean in words."""

    name: str = ""
    #: The measure in use, and the figures that stand beside it.
    figure: str = ""
    beside: str = ""
    #: The length of its bar, from 0 to 1, and its interval.
    strength: float | None = None
    interval: tuple[float, float] | None = None
    sentence: str = ""
    warnings: tuple[str, ...] = ()
    #: The id of its figure in the detail, if it has one.
    anchor: str = ""
    is_faint: bool = False
    direction: str = ""
    #: For a small chart under the sentence.
    sides: Sequence[Side] = ()


class Abbreviator:
    """Shortens the table's long names and levels wherever they occur, as survey questions need."""

    def __init__(self, results: Results) -> None:
        names = list(map(display_name, results.plan.profiles))
        names += [label for c in results.plan.codings if isinstance(c, Levels) for label in c.labels]
        long = sorted({name for name in names if width_in_ems(name) > _LONGEST_NAME_IN_EMS})
        self._short = dict(zip(long, shortened_apart(long, [_LONGEST_NAME_IN_EMS] * len(long)), strict=True))
        self._mention = re.compile("|".join(map(re.escape, sorted(long, key=len, reverse=True))) or "(?!)")

    def __call__(self, text: str, spelling: Spelling = str) -> str:
        """A keyword stays whole, since it has to work as written."""
        return "".join(
            spelling(part)
            if isinstance(part, Keyword)
            else self._mention.sub(lambda at: self._short[at[0]], part)
            for part in Message(text).parts
        )


def reason(doubt: Diagnostic) -> str:
    """Without the explanation that is the same for every pair, which the report gives once."""
    return doubt.text.partition(". ")[0] + "." if doubt.kind == "disagree" else doubt.text


def _measured(name: str, measure: Measure, statistics: PairStatistics) -> Entry:
    first, second = (f"{each.name} {each.whole}" for each in measure_texts(statistics, measure))
    entry, matched = Entry(name, first, f"{second} · Z {z_text(statistics.z)}"), statistics.matched
    value, low, high, phik = np.nan_to_num(
        [matched.value, matched.low, matched.high, statistics.phik]
    ).tolist()
    return (
        replace(entry, strength=value, interval=(low, high))
        if measure.has_interval
        else replace(entry, strength=phik)
    )


def _warnings(
    snapshot: ReportSnapshot, pair: Pair, q: float, doubts: Sequence[Diagnostic]
) -> tuple[str, ...]:
    """A relation that the groups explain must not be forwarded without that."""
    of_groups = (
        c.headline for c in snapshot.comparisons if set(c.pair) == set(pair) and set(c.kinds) - {"differ"}
    )
    return (*([_BY_CHANCE] if q > CHANCE_Q else []), *of_groups, *map(reason, doubts))


def pair_entry(snapshot: ReportSnapshot, found: Finding) -> Entry:
    return replace(
        _measured(pair_name(found.pair), snapshot.results.measure, found.statistics),
        sentence=found.sentence or "The table is too large to lay out.",
        direction=direction_text(found.direction),
        warnings=_warnings(snapshot, found.pair, found.q, found.doubts),
    )


def target_entry(snapshot: ReportSnapshot, ranked: TargetEntry) -> Entry:
    pair, q = (ranked.column, snapshot.results.target), ranked.q if ranked.significant else 0.0
    leak = [f"Possible leak: {ranked.leak}"] if ranked.leak else []
    return replace(
        _measured(display_name(ranked.column), MATCHED_PHI, ranked.statistics),
        sentence=ranked.sentence,
        direction=direction_text(ranked.direction),
        warnings=(*leak, *_warnings(snapshot, pair, q, ranked.doubts)),
        is_faint=not (ranked.significant or ranked.leak),
    )


def _group_tests(compared: Comparison) -> str:
    tests = {"within": compared.z_within, "for differing": compared.z_differs}
    return " · ".join(f"Z {z_text(z)} {what}" for what, z in tests.items() if not np.isnan(z))


def group_entry(compared: Comparison) -> Entry:
    figure = f"matched φ {phik_text(compared.overall)} overall, {phik_text(compared.within)} within groups"
    return Entry(pair_name(compared.pair), figure, _group_tests(compared), sentence=compared.sentence)
