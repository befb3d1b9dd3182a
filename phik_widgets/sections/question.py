"""A question: when it is wanted, how it is computed, and how its answer reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import KEYWORDS, Request
from phik_widgets.diagnostic import Diagnostic
from phik_widgets.sections.section import Section

Answer = TypeVar("Answer")
#: No answer depends on these. The run says whether it has the whole matrix.
_NO_BEARING = ("pair", "order", "whole_matrix")
#: These bear only on a pair's strength, which many answers do not use.
OF_STRENGTH = ("measure", "noise_c", "noise_correction")


class Timing(Enum):
    #: Before the matrix is filled in, so it has to be quick.
    FIRST = "first"
    #: After the matrix: in its repaint if it is quick, so that it can follow a drag.
    WITH_MATRIX = "with matrix"
    #: After the repaint. These answers arrive together.
    SOON = "soon"
    #: After all else, one at a time, for work that may take seconds. It should call `run.progress`.
    LAST = "last"


class Call(NamedTuple):
    """The line of the copied script that gives the same answer."""

    variable: str
    function: str
    #: The keywords of the request that it passes, where they are set.
    keywords: tuple[str, ...] = ()
    #: The settings that the screen holds fixed for this answer, whatever the user chose.
    fixed: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Question(Generic[Answer]):
    name: str
    is_wanted: Callable[[Request, Viewing], bool]
    #: It has the run, and the results so far with their request.
    compute: Callable[[SettingsRun, Results], Answer]
    #: Called on every repaint, so it only puts the answer into words.
    sections: Callable[[Answer, Results], Iterable[Section]] = lambda *_: ()
    timing: Timing = Timing.SOON
    #: The questions whose answers `compute` reads.
    needs: tuple[Question[Any], ...] = ()
    #: What the answer adds to the notes of the results.
    notes: Callable[[Answer], Iterable[Diagnostic]] = lambda _: ()
    call: Call | None = None
    #: An answer is kept until a keyword changes, other than these, or until this value does.
    unaffected_by: tuple[str, ...] = ()
    also_depends_on: Callable[[Results], object] = lambda _: None

    def answer_in(self, results: Results) -> Answer | None:
        """The answer, or None if it is not wanted or still to come."""
        answer: Answer | None = results.answers.get(self.name)
        return answer

    def sections_in(self, results: Results) -> list[Section]:
        answer = self.answer_in(results)
        return [] if answer is None else list(self.sections(answer, results))

    def _is_due(self, results: Results) -> bool:
        return self.name not in results.answers and self.is_wanted(results.request, results.viewing)

    def _key(self, results: Results) -> Any:
        ignored = (*_NO_BEARING, *self.unaffected_by)
        values = [results.request.value_of(name) for name in KEYWORDS if name not in ignored]
        return values, results.whole_matrix, self.also_depends_on(results)

    def _added_to(self, results: Results, answer: Answer) -> Results:
        notes = sorted([*results.notes, *self.notes(answer)], key=lambda note: -note.severity)
        return replace(results, answers={**results.answers, self.name: answer}, notes=tuple(notes))

    def recalled(self, results: Results, run: SettingsRun) -> Results:
        """The results with this answer, if it is wanted and an earlier one still holds."""
        if not self._is_due(results):
            return results
        answer = run.caches.answers.get(self.name, self._key(results))
        return results if answer is None else self._added_to(results, answer)

    def answered(self, results: Results, run: SettingsRun) -> Results:
        """The results with this answer, if it is wanted."""
        results = self.recalled(results, run)
        if not self._is_due(results):
            return results
        for needed in self.needs:
            results = needed.answered(results, run)
        answer = run.caches.answers.put(self.name, self._key(results), self.compute(run, results))
        return self._added_to(results, answer)
