"""The stages of one recomputation, and when each is shown."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from phik_widgets.analysis.pairs.opened import OpenTable
from phik_widgets.analysis.pairs.run import SettingsRun
from phik_widgets.analysis.pairs.store import Progress
from phik_widgets.analysis.session import results as snapshots
from phik_widgets.analysis.session.results import Request, Results
from phik_widgets.data.cancelling import cancellable

Stage = Callable[[Results, SettingsRun, Request], Results]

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
    """`check` raises once the job is superseded, and so do `publish` and `report`."""

    _run: SettingsRun
    _request: Request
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

    def _progress(self, activity: str) -> Progress:
        def advance(share: float) -> None:
            if time.monotonic() - self._reported > _PROGRESS_INTERVAL:
                self._report(activity, share)
                self._reported = time.monotonic()

        return advance

    def _show(self) -> None:
        if self._results is not self._published:
            self._published = self._results
            self._publish(self._results)

    def _add(self, stage: Stage) -> None:
        self._results = stage(self._results, self._run, self._request)

    def _checkpoint(self) -> None:
        self._check()
        if time.monotonic() < self._show_at or threading.current_thread() is not self._thread:
            return
        if self._is_head_start:
            raise _OutOfPatienceError
        # Showing may itself pass checkpoints.
        self._show_at = math.inf
        if self._is_filling_in:
            self._add(snapshots.with_matrices)
        self._show()
        if self._is_filling_in and self._results.cross_checks is None:
            self._rest(_PAUSE_FOR_REPAINT)
            self._add(snapshots.with_cross_checks)
            self._show()
        self._show_at = time.monotonic() + _FILL_INTERVAL

    def _head_start(self, until: float) -> None:
        """On a small matrix all the pairs together cost little more than the open pair alone."""
        self._is_head_start, self._show_at = True, until
        with suppress(_OutOfPatienceError):
            self._run.compute_significance()
            self._run.matched()
            self._run.doubts()
        self._is_head_start, self._show_at = False, math.inf

    def _fill_in_matrices(self) -> None:
        steps: list[tuple[str, Callable[[Progress], object]]] = [
            ("Testing significance", self._run.compute_significance),
            ("Working out matched φ", self._run.matched),
        ]
        self._is_filling_in = True
        for activity, compute in steps if self._request.settings.measure == "phik" else reversed(steps):
            compute(self._progress(activity))
        self._is_filling_in = False
        self._add(snapshots.with_matrices)

    def run(self, opened: OpenTable, request: Request) -> None:
        with cancellable(self._check):
            self._work_through(opened, request)

    def _work_through(self, opened: OpenTable, request: Request) -> None:
        started = time.monotonic()
        self._request = request
        self._run = snapshots.start_run(opened, request, self._checkpoint, self._progress("Counting"))
        show_at = min(time.monotonic() + _PATIENCE, started + _OVERDUE)
        if len(self._run.indices) <= _FEW_PAIRS:
            self._head_start(show_at)
        self._results = snapshots.first_results(self._run, request)
        self._show_at = show_at
        self._add(snapshots.with_target_ranking)
        if len(self._run.indices) > _MANY_PAIRS and not self._results.significance_complete:
            self._show()
        self._fill_in_matrices()
        self._add(snapshots.with_doubts)
        self._show()

        self._rest(_PAUSE_FOR_REPAINT)
        self._check()
        self._show_at = time.monotonic() + _OVERDUE
        if self._results.cross_checks is None:
            self._report("Looking closer at the pair", 0.0)
        self._add(snapshots.with_cross_checks)
        self._add(snapshots.with_findings)
        self._add(snapshots.with_redundancies)
        if request.by is not None:
            self._report("Comparing the groups", 0.0)
            self._add(snapshots.with_group_findings)
        self._show()
