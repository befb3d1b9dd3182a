"""Do the relations change with the groups?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.questions.answers import Comparison, GroupFindings
from phik_widgets.analysis.questions.comparison import group_findings, pair_by_group
from phik_widgets.analysis.questions.findings import strongest_pair
from phik_widgets.analysis.questions.target import target_in_groups
from phik_widgets.analysis.session.results import Results
from phik_widgets.display.text import phik_text, z_text
from phik_widgets.errors import display_name, pair_name
from phik_widgets.sections.question import Call, Question
from phik_widgets.sections.section import Entry, Section

_GUIDE = (
    "“Z within” tests for a relation among rows of the same group, and “Z for differing” whether it differs "
    "between the groups. In the figures, a number without % is a count."
)


class GroupsAnswer(NamedTuple):
    found: GroupFindings
    #: The pairs on which the groups have a bearing. Where there is none, the strongest shows the groups.
    comparisons: list[Comparison]
    #: The target in each group, in words, and whether it clearly varies between them.
    of_target: str
    target_varies: bool


def _compute(run: SettingsRun, results: Results) -> GroupsAnswer:
    by, target = results.by, results.target
    run.progress("Comparing the groups", 0.0)
    found = group_findings(run, by, target)
    # The kinds take turns, so that each is seen early.
    taking_turns = chain.from_iterable(zip_longest(found.reverse, found.vanish, found.differ))
    comparisons = list(filter(None, [*taking_turns, found.near_miss]))
    if not comparisons:
        strongest = pair_by_group(run, *strongest_pair(run, target, by), by, target).comparison
        comparisons = [] if strongest is None else [strongest]
    if target is None:
        return GroupsAnswer(found, comparisons, "", False)
    varies = by in run.position and run.is_significant(np.array([run.index_of(by, target)])).item()
    return GroupsAnswer(found, comparisons, target_in_groups(run, target, by), varies)


def _entry(compared: Comparison, results: Results) -> Entry:
    figures = [f"matched φ {phik_text(compared.overall)} overall, {phik_text(compared.within)} within groups"]
    for what, z in (("within", compared.z_within), ("for differing", compared.z_differs)):
        if not math.isnan(z):
            figures.append(f"Z {z_text(z)} {what}")
    x, y = compared.pair
    pair = (y, x) if x == results.target else (x, y)
    return Entry(pair_name(compared.pair), compared.sentence, beside=" · ".join(figures), pair=pair)


def _sections(answer: GroupsAnswer, results: Results) -> Iterator[Section]:
    by, lead = display_name(results.by), answer.found.summary
    # "No pair differs between the genders" is easily read as "no pay gap".
    if answer.target_varies:
        itself = f"{display_name(results.target)} itself does vary with {by}."
        lead = f"{itself} This part is about its relations with other columns. {lead}"
    entries = [_entry(compared, results) for compared in answer.comparisons]
    section = Section(
        "groups",
        f"Do the relations change with {by}?",
        lead,
        entries,
        in_sight=4,
        remarks=[note.text for note in answer.found.notes],
        guide=_GUIDE,
        all_entries=entries,
        draws_pairs="in groups",
    )
    if answer.of_target:
        section = replace(section, entries=[Entry(sentence=answer.of_target, is_chart=True), *entries])
    yield section


GROUPS = Question(
    "groups",
    is_wanted=lambda request, _: request.by is not None,
    compute=_compute,
    sections=_sections,
    call=Call("comparison", "compare", ("by", "target")),
)
