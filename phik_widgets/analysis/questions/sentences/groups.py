"""What the groups do to a pair, in words."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np

from phik_widgets.analysis.pairs.tables import Axis
from phik_widgets.analysis.questions.answers import Comparison, GroupKind
from phik_widgets.analysis.questions.evidence import HINT, Evidence
from phik_widgets.analysis.questions.grouping import Grouping
from phik_widgets.analysis.questions.sentences.shares import (
    Contrasts,
    Part,
    Shares,
    outcome_is_first,
    target_level,
)
from phik_widgets.errors import counted, display_name, pair_name
from phik_widgets.stats.checks import Floats

#: A change in matched φ that is worth a word.
_NOTICEABLE = 0.1
_NEARLY_ALL = 0.9
_MAY_DIFFER = " It may differ between the groups, but that could be chance."


def _hinted(evidence: Evidence, threshold: float) -> tuple[GroupKind, ...]:
    """The change that a pair without a clear one suggests, if any."""
    if evidence.z_reverses >= HINT:
        return ("reverse",)
    return ("differ",) if HINT <= evidence.z_differs < threshold and not evidence.slight else ()


def _unremarkable(evidence: Evidence, by: str, threshold: float) -> str:
    if math.isnan(evidence.z_within):
        return (
            f"No group of {by} has two values of both columns, so the relation cannot be told apart from it."
        )
    if evidence.z_reverses >= HINT:
        return f"The relation may reverse once {by} is held fixed, but that could be chance."
    may_differ = _MAY_DIFFER if _hinted(evidence, threshold) else ""
    if evidence.z_holds < threshold:
        if not evidence.z_overall >= threshold:
            return f"No relation is clear, overall or with {by} held fixed.{may_differ}"
        return f"There are too few rows to tell whether the relation holds with {by} held fixed.{may_differ}"
    change = evidence.within - evidence.overall
    if not evidence.z_overall >= threshold and change > 0:
        holds = f"The relation shows only with {by} held fixed"
    elif (
        abs(change) >= _NOTICEABLE
        and evidence.z_within >= threshold
        and (change > 0 or evidence.within_high < evidence.overall)
    ):
        holds = (
            f"The relation is {'stronger' if change > 0 else 'weaker, but still there,'} with {by} held fixed"
        )
    else:
        holds = f"The relation holds with {by} held fixed"
    if math.isnan(evidence.z_differs):
        return f"{holds}. Too many cells are empty to test whether it differs between the groups."
    if evidence.z_differs >= threshold:
        return f"{holds}, and differs only slightly between the groups."
    return (
        f"{holds}.{may_differ}"
        if may_differ
        else f"{holds}, and is not clearly different from group to group."
    )


def _headline(
    evidence: Evidence, kinds: tuple[GroupKind, ...], x: Axis, y: Axis, by: str, threshold: float
) -> str:
    if not kinds:
        return _unremarkable(evidence, by, threshold)
    if "reverse" in kinds:
        text = f"The relation reverses once {by} is held fixed."
        if evidence.ordered and min(len(x.codes), len(y.codes)) > 2:
            overall, within = ("rises", "falls") if evidence.trend > 0 else ("falls", "rises")
            down, across = (display_name(axis.coding.column) for axis in (x, y))
            text = f"Overall {across} {overall} as {down} rises, but with {by} held fixed it {within}."
        return f"{text} It also differs between the groups." if "differ" in kinds else text
    verb = (
        "mostly vanishes" if evidence.z_holds >= HINT or evidence.due_to_groups < _NEARLY_ALL else "vanishes"
    )
    if "vanish" not in kinds:
        return f"The relation differs between the groups of {by}."
    if "differ" in kinds:
        return (
            f"The overall relation {verb} once {by} is held fixed. What is left differs between the groups."
        )
    if evidence.z_reverses >= HINT:
        return f"The relation vanishes once {by} is held fixed, and may even reverse."
    return f"The relation {verb} once {by} is held fixed."


def _departures(shares: Shares) -> Floats:
    """How far each group's gap lies from the common one, in standard errors.

    It must show both in the shares, which the reader sees, and in the odds ratio, which the test is about.
    """
    hits, other_hits = shares.hits + 0.5, shares.other_hits + 0.5
    misses, other_misses = shares.size + 1 - hits, shares.other_size + 1 - other_hits
    size, other_size = hits + misses, other_hits + other_misses

    def standardised(gap: Floats, variance: Floats) -> Floats:
        weight = (shares.weight > 0) / variance
        common = (weight * gap).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
        return np.asarray((gap - common) * np.sqrt(weight))

    in_shares = standardised(
        hits / size - other_hits / other_size,
        hits * misses / size**3 + other_hits * other_misses / other_size**3,
    )
    in_odds = standardised(
        np.log(hits * other_misses / (misses * other_hits)),
        1 / hits + 1 / misses + 1 / other_hits + 1 / other_misses,
    )
    return np.asarray(
        np.where(in_shares * in_odds > 0, np.sign(in_odds) * np.minimum(abs(in_shares), abs(in_odds)), 0)
    )


def _where(by: Axis, group: int) -> str:
    return f"{display_name(by.coding.column)} is {Part(group, group + 1).text(by)}"


def _two_groups(contrasts: Contrasts, by: Axis, already_given: int | None) -> tuple[int, str]:
    """The contrast that differs most, in the group that departs most and the one that goes the other way."""
    shares = contrasts.shares
    departures = _departures(shares)
    # Preference counts twice: a middle bin's share flips between groups that merely lie either side of it.
    contrast = int((np.linalg.norm(departures, axis=0) * contrasts.preference**2).argmax())
    comparable = np.flatnonzero(shares.weight[:, contrast] > 0)
    if len(comparable) < 2:
        return contrast, ""
    in_order = comparable[np.argsort(departures[comparable, contrast], kind="stable")].tolist()
    first, second = sorted((in_order[0], in_order[-1]), key=lambda group: -abs(departures[group, contrast]))
    share, other = shares.percents(first, contrast)
    elsewhere = f"Where {_where(by, second)}, it is {' against '.join(shares.percents(second, contrast))}."
    if contrast == already_given:
        return contrast, f"Where {_where(by, first)}, it is {share} against {other}. {elsewhere}"
    return contrast, f"{contrasts.sentence(contrast, first, _where(by, first))} {elsewhere}"


def _reversal(contrasts: Contrasts, by: Axis) -> tuple[int, list[str]]:
    """The contrast that is clearest both overall and, the other way round, in one group."""
    shares = contrasts.shares
    overall = shares.merged().z()
    clarity = np.minimum(abs(overall), -np.sign(overall) * shares.z_by_group()) * contrasts.preference
    group, contrast = divmod(int(clarity.argmax()), clarity.shape[1])
    within = f"But where {_where(by, group)}, it is {' against '.join(shares.percents(group, contrast))}."
    return contrast, [contrasts.sentence(contrast), within if clarity.max() > 0 else ""]


def _gap_left(shares: Shares, contrast: int, by: Axis, design_effect: float) -> str:
    if not shares.weight[:, contrast].any():
        return ""
    gap, overall = shares.gap()[contrast], shares.merged().gap()[contrast]
    points = round(100 * abs(gap))
    size = counted(points, "point") if points else "under 1 point"
    way = " the other way" if points and gap * overall < 0 else ""
    chance = (
        ", which could be chance" if points and shares.z()[contrast] ** 2 < HINT**2 * design_effect else ""
    )
    return f"Among rows of the same {display_name(by.coding.column)}, the gap is {size}{way}{chance}."


def _in_shares(
    contrasts: Contrasts, kinds: tuple[GroupKind, ...], by: Axis, design_effect: float
) -> tuple[int, list[str]]:
    """The contrast that comes first, and the sentences."""
    if "reverse" in kinds:
        return _reversal(contrasts, by)
    if kinds == ("differ",):
        contrast, difference = _two_groups(contrasts, by, None)
        return contrast, [difference]
    contrast = contrasts.clearest()
    sentences = [contrasts.sentence(contrast), _gap_left(contrasts.shares, contrast, by, design_effect)]
    if "differ" in kinds:
        sentences.append(_two_groups(contrasts, by, contrast)[1])
    return contrast, sentences


def groups_summary(kinds: Sequence[tuple[GroupKind, ...]], by: str, near_miss: Comparison | None) -> str:
    """One sentence that counts the pairs of each kind, and if there are none, one for what came closest."""
    if not kinds:
        return f"There is no pair without {by} to compare."
    verbs: dict[GroupKind, str] = {"reverse": "reverses", "vanish": "vanishes", "differ": "differs"}
    parts = [
        f"{count:,} {verb if count == 1 else kind}{' between the groups' if kind == 'differ' else ''}"
        for kind, verb in verbs.items()
        if (count := sum(kind in own for own in kinds))
    ]
    start = f"Of {counted(len(kinds), 'pair')} split by {by}"
    if not parts:
        closest = f" But {pair_name(near_miss.pair)} comes close." if near_miss else ""
        return f"{start}, none clearly reverses, vanishes or differs between the groups.{closest}"
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
    both = sum(len(own) > 1 for own in kinds)
    overlap = f" ({counted(both, 'pair')} counted twice)" if both else ""
    return f"{start}, {listed}{overlap}."


def comparison(
    grouping: Grouping,
    pair: tuple[Axis, Axis],
    counts: Floats,
    evidence: Evidence,
    kinds: tuple[GroupKind, ...],
    target: Hashable | None,
) -> Comparison:
    x, y = pair
    threshold = grouping.run.settings.z_threshold
    condition, outcome = (y, x) if outcome_is_first(x, y, target) else (x, y)
    headline = _headline(evidence, kinds, condition, outcome, display_name(grouping.name), threshold)
    sentences: list[str] = []
    outcome_given = None
    # A hint gets its shares too, so that the reader can judge it.
    shown = kinds or _hinted(evidence, threshold)
    if shown or evidence.z_overall >= threshold:
        run = grouping.run
        contrasts = Contrasts(x, y, counts, target, run.design.is_weighted, target_level(run, target))
        contrast, sentences = _in_shares(contrasts, shown, grouping.axis, evidence.trend_effect)
        outcome_given = contrasts.outcome(contrast)
    return Comparison(
        pair=(x.coding.column, y.coding.column),
        overall=evidence.overall,
        within=evidence.within,
        z_within=evidence.z_within,
        z_differs=evidence.z_differs,
        kinds=kinds,
        headline=headline,
        sentence=" ".join(filter(None, [headline, *sentences])),
        outcome=outcome_given,
    )
