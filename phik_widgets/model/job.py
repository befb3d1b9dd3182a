"""The stages of one recomputation, and when each is shown."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from phik_widgets.analysis.diagnostics.doubts import find_doubts
from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.session import stages
from phik_widgets.analysis.session.results import Results
from phik_widgets.analysis.session.stages import Stage
from phik_widgets.analysis.session.viewing import Viewing
from phik_widgets.analysis.settings.request import Request
from phik_widgets.data.cancelling import cancellable
from phik_widgets.diagnostic import Remedy
from phik_widgets.sections.questions import EARLY_STAGES, LATE_STAGES, SLOW_STAGES, first_results

#: φK waits this long for the other statistics, to save a repaint, unless the job has taken `_OVERDUE`.
_PATIENCE, _OVERDUE = 0.08, 0.25
#: Up to the first number of pairs the wait is nearly always worth it, and past the second never.
_FEW_PAIRS, _MANY_PAIRS = 200, 1_000
_PROGRESS_INTERVAL = 0.15
_FILL_INTERVAL = 1.0
#: The pause before the last stages. It leaves the processor to the repaint, and lets a drag skip them.
_PAUSE_FOR_REPAINT = 0.2


class _OutOfPatienceError(Exception):
    """Ends the head start."""


class Job:
    """One recomputation. `check` raises once the job is superseded, and so do `publish` and `report`."""

    _run: SettingsRun
    _results: Results

    def __init__(
        self,
        check: Callable[[], None],
        publish: Callable[[Results], None],
        report: Callable[[str, float], None],
        rest: Callable[[float], None],
    ) -> None:
        self._check, self._publish, self._report, self._rest = check, publish, report, rest
        self._reported = time.monotonic()
        self._thread = threading.current_thread()
        self._published: Results | None = None
        #: When to show the results so far, if the present stage is still under way.
        self._show_at = math.inf
        self._is_filling_in = False
        self._is_head_start = False

    def _progress(self, activity: str, share: float) -> None:
        """Work that starts on a step it cannot measure says so at once."""
        if share == 0 or time.monotonic() - self._reported > _PROGRESS_INTERVAL:
            self._report(activity, share)
            self._reported = time.monotonic()

    def _show(self) -> None:
        if self._results is not self._published:
            self._published = self._results
            self._publish(self._results)

    def _add(self, stage: Stage) -> None:
        self._results = stage(self._results, self._run)

    def _checkpoint(self) -> None:
        self._check()
        if time.monotonic() < self._show_at or threading.current_thread() is not self._thread:
            return
        if self._is_head_start:
            raise _OutOfPatienceError
        # Showing may itself pass checkpoints.
        self._show_at = math.inf
        if self._is_filling_in:
            self._add(stages.with_matrices_so_far)
        self._show()
        if self._is_filling_in and self._results.cross_checks is None:
            self._rest(_PAUSE_FOR_REPAINT)
            self._add(stages.with_cross_checks)
            self._show()
        self._show_at = time.monotonic() + _FILL_INTERVAL

    def _head_start(self, until: float) -> None:
        """Work out every pair's statistics first, if that is quick.

        On a small matrix all the pairs together cost little more than the open pair alone.
        """
        self._is_head_start, self._show_at = True, until
        with suppress(_OutOfPatienceError):
            self._run.compute_significance()
            self._run.matched()
            find_doubts(self._run)
        self._is_head_start, self._show_at = False, math.inf

    def run(self, opened: OpenTable, request: Request, viewing: Viewing) -> None:
        with cancellable(self._check):
            self._work_through(opened, request, viewing)

    def find_remedy(
        self, opened: OpenTable, request: Request, finder: Callable[[SettingsRun], Remedy]
    ) -> Remedy:
        with cancellable(self._check):
            return finder(stages.start_run(opened, request, self._check, self._progress))

    def _work_through(self, opened: OpenTable, request: Request, viewing: Viewing) -> None:
        started = time.monotonic()
        self._run = stages.start_run(opened, request, self._checkpoint, self._progress)
        show_at = min(time.monotonic() + _PATIENCE, started + _OVERDUE)
        if len(self._run.indices) <= _FEW_PAIRS:
            self._head_start(show_at)
        self._results = first_results(self._run, request, viewing)
        self._show_at = show_at
        for stage in EARLY_STAGES:
            self._is_filling_in = stage is stages.with_matrices
            if (
                self._is_filling_in
                and len(self._run.indices) > _MANY_PAIRS
                and not self._results.significance_complete
            ):
                self._show()
            self._add(stage)
        self._show()

        self._rest(_PAUSE_FOR_REPAINT)
        self._check()
        self._show_at = time.monotonic() + _OVERDUE
        for stage in LATE_STAGES:
            self._add(stage)
        self._show()
        for stage in SLOW_STAGES:
            self._add(stage)
            self._show()
