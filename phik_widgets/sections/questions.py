"""The one list of questions, and the stages by which the live job and the report answer them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session import stages
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.stages import Stage
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import Request
from phik_widgets.sections.adjusted import ADJUSTED, EXPOSURE, RATES
from phik_widgets.sections.blanks import BLANKS
from phik_widgets.sections.duplicates import DUPLICATES
from phik_widgets.sections.groups import GROUPS
from phik_widgets.sections.interactions import INTERACTIONS, TARGET_CELLS
from phik_widgets.sections.question import Question, Timing
from phik_widgets.sections.section import Section
from phik_widgets.sections.segments import SEGMENTS
from phik_widgets.sections.story import STORY
from phik_widgets.sections.target import TARGET

#: In the order in which Findings and the report show them.
QUESTIONS: Sequence[Question[Any]] = (
    TARGET,
    EXPOSURE,
    RATES,
    TARGET_CELLS,
    ADJUSTED,
    GROUPS,
    SEGMENTS,
    INTERACTIONS,
    STORY,
    DUPLICATES,
    BLANKS,
)


def _answering(timing: Timing) -> list[Stage]:
    return [question.answered for question in QUESTIONS if question.timing is timing]


#: A screen shows the results after each of the first two lists, and after each stage of the last.
EARLY_STAGES = (*_answering(Timing.FIRST), *stages.OF_MATRIX, *_answering(Timing.WITH_MATRIX))
LATE_STAGES = (*stages.AFTER_REPAINT, *_answering(Timing.SOON), stages.with_remedy_tried)
SLOW_STAGES = _answering(Timing.LAST)


def first_results(run: SettingsRun, request: Request, viewing: Viewing) -> Results:
    """φK and the open pair, with the earlier answers that still hold."""
    results = stages.first_results(run, request, viewing)
    for question in QUESTIONS:
        results = question.recalled(results, run)
    return results


def complete_results(run: SettingsRun, request: Request, viewing: Viewing) -> Results:
    results = first_results(run, request, viewing)
    for stage in (*EARLY_STAGES, *LATE_STAGES, *SLOW_STAGES):
        results = stage(results, run)
    return results


def sections_of(results: Results) -> list[Section]:
    return [section for question in QUESTIONS for section in question.sections_in(results)]
