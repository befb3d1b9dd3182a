"""What the report says about a pair, a target or the groups. All text is plain; the templates escape it."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from phik_widgets.analysis.diagnostics.doubts import Doubt
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions import findings
from phik_widgets.analysis.questions.answers import Comparison, TargetEntry
from phik_widgets.analysis.questions.grouping import has_order
from phik_widgets.analysis.session.results import Results
from phik_widgets.data.coding import Levels
from phik_widgets.display.pair import table_sentence
from phik_widgets.display.text import interval_text, phik_text, shortened_apart, width_in_ems, z_text
from phik_widgets.errors import DataError, display_name
from phik_widgets.stats import MatchedPhi

#: A pair with a higher false discovery rate is significant only as some always are among many.
CHANCE_Q = 0.05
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
    cautions: tuple[str, ...] = ()
    #: The id of its figure in the detail, if it has one.
    anchor: str = ""
    is_faint: bool = False


class Abbreviator:
    """Shortens the table's long names and levels wherever they occur, as survey questions need."""

    def __init__(self, results: Results) -> None:
        names = list(map(display_name, results.plan.profiles))
        names += [label for c in results.plan.codings if isinstance(c, Levels) for label in c.labels]
        long = sorted({name for name in names if width_in_ems(name) > _LONGEST_NAME_IN_EMS})
        self._short = dict(zip(long, shortened_apart(long, [_LONGEST_NAME_IN_EMS] * len(long)), strict=True))
        # A name in single quotes is part of a remedy, which has to work as written.
        longest_first = "|".join(map(re.escape, sorted(long, key=len, reverse=True)))
        self._mention = re.compile(f"(?<!')(?:{longest_first})") if long else None

    def __call__(self, text: str) -> str:
        return self._mention.sub(lambda found: self._short[found[0]], text) if self._mention else text


def pair_name(pair: Pair) -> str:
    return " × ".join(map(display_name, pair))


def reason(doubt: Doubt) -> str:
    """Without the explanation that is the same for every pair, which the report gives once."""
    return doubt.text.partition(". ")[0] + "." if doubt.kind == "disagree" else doubt.text


def _measured(name: str, measure: str, phik: float, matched: MatchedPhi, z: float) -> Entry:
    of_phik = f"φK {phik_text(phik)}"
    of_matched = f"matched φ {interval_text(matched.value, matched.low, matched.high)}"
    if measure == "phik":
        return Entry(name, of_phik, f"{of_matched} · Z {z_text(z)}", float(np.nan_to_num(phik)))
    value, low, high = np.nan_to_num([matched.value, matched.low, matched.high]).tolist()
    return Entry(name, of_matched, f"{of_phik} · Z {z_text(z)}", value, (low, high))


def _sentence(run: SettingsRun, finding: findings.Finding, target: Hashable | None) -> str:
    """About the clearest excess. One cell tells little of two scales, so those are cut in two."""
    try:
        table = run.cell_table(*finding.pair)
    except DataError as too_large:
        return str(too_large)
    if finding.cells and finding.cells[0].z > 0 and not (has_order(table.x) and has_order(table.y)):
        return finding.cells[0].sentence
    return table_sentence(table, target)


def comparisons(results: Results) -> list[Comparison]:
    """The pairs on which the groups have a bearing. The kinds take turns, so that each is seen early."""
    if (found := results.group_findings) is None:
        return []
    kinds = found.reverse, found.vanish, found.differ
    return [kind[place] for place in range(max(map(len, kinds))) for kind in kinds if place < len(kind)]


def _group_cautions(results: Results, pair: Pair) -> list[str]:
    """A relation that the groups explain must not be forwarded without that."""
    return [c.headline for c in comparisons(results) if set(c.pair) == set(pair) and c.kinds != ("differ",)]


def pair_entries(run: SettingsRun, results: Results, ranked: pd.DataFrame) -> dict[Pair, Entry]:
    """For these rows of `top_pairs`, in their order."""
    entries = {}
    for found in findings.describe(run, ranked, 1, results.target):
        cautions = [*_group_cautions(results, found.pair), *map(reason, found.doubts)]
        entries[found.pair] = replace(
            _measured(pair_name(found.pair), run.settings.measure, found.phik, found.matched, found.z),
            sentence=_sentence(run, found, results.target),
            cautions=(_BY_CHANCE, *cautions) if found.q > CHANCE_Q else tuple(cautions),
        )
    return entries


def _target_entry(results: Results, ranked: TargetEntry, q: float) -> Entry:
    cautions = [f"Possible leak: {ranked.leak}"] if ranked.leak else []
    if ranked.significant and q > CHANCE_Q:
        cautions.append(_BY_CHANCE)
    cautions += [*_group_cautions(results, (ranked.column, results.target)), *map(reason, ranked.doubts)]
    return replace(
        _measured(display_name(ranked.column), "matched_phi", ranked.phik, ranked.matched, ranked.z),
        sentence=ranked.sentence,
        cautions=tuple(cautions),
        is_faint=not (ranked.significant or ranked.leak),
    )


def target_entries(results: Results) -> dict[Hashable, Entry]:
    """By column, in the order of the ranking."""
    if not (ranking := results.target_ranking):
        return {}
    p = ndtr(-np.nan_to_num([ranked.z for ranked in ranking], nan=-np.inf))
    rates = np.atleast_1d(false_discovery_control(p)).tolist()
    return {r.column: _target_entry(results, r, q) for r, q in zip(ranking, rates, strict=True)}


def _group_tests(compared: Comparison) -> str:
    tests = {"within": compared.z_within, "for differing": compared.z_differs}
    return " · ".join(f"Z {z_text(z)} {what}" for what, z in tests.items() if not np.isnan(z))


def group_entries(results: Results) -> dict[Pair, Entry]:
    """Where no pair stands out, the strongest shows what the groups look like."""
    compared: Sequence[Comparison] = comparisons(results)
    if not compared and results.groups is not None and results.groups.comparison is not None:
        compared = [results.groups.comparison]
    return {
        one.pair: Entry(
            pair_name(one.pair),
            f"matched φ {phik_text(one.overall)} overall, {phik_text(one.within)} within groups",
            _group_tests(one),
            sentence=one.sentence,
        )
        for one in compared
    }
