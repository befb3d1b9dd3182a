"""The stages of one recomputation, and when each is shown."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from phik_widgets.analysis import results as snapshots
from phik_widgets.analysis.results import Request, Results
from phik_widgets.analysis.run import OpenTable, SettingsRun

#: φK waits this long for significance, to save a repaint, unless the job has taken `_OVERDUE` already.
_PATIENCE, _OVERDUE = 0.08, 0.25
_PROGRESS_INTERVAL = 0.15
_FILL_INTERVAL = 1.0
#: The pause before the last stage. It leaves the processor to the repaint, and lets a drag skip that stage.
_BREATHER = 0.2


class Job:
    """`check` raises once the job is superseded, and so do `publish` and `report`."""

    def __init__(
        self,
        check: Callable[[], None],
        publish: Callable[[Results], None],
        report: Callable[[str, float], None],
        rest: Callable[[float], None],
    ) -> None:
        self._check, self._publish, self._report, self._rest = check, publish, report, rest
        self._reported = time.monotonic()
        #: Shows the results so far, while significance is slow.
        self._meanwhile: Callable[[], None] | None = None
        self._show_at = 0.0

    def _progress(self, activity: str) -> Callable[[float], None]:
        def advance(share: float) -> None:
            if time.monotonic() - self._reported > _PROGRESS_INTERVAL:
                self._report(activity, share)
                self._reported = time.monotonic()

        return advance

    def _checkpoint(self) -> None:
        self._check()
        if self._meanwhile is not None and time.monotonic() > self._show_at:
            # Showing may itself pass checkpoints.
            self._show_at = math.inf
            self._meanwhile()
            self._show_at = time.monotonic() + _FILL_INTERVAL

    def run(self, opened: OpenTable, request: Request) -> None:
        started = time.monotonic()
        run = SettingsRun(opened, request.settings, None, self._checkpoint, self._progress("Counting"))
        results = snapshots.first_results(run, request)

        def show_so_far() -> None:
            nonlocal results
            results = snapshots.with_significance(results, run)
            self._publish(results)
            if results.cross_checks is None:
                self._rest(_BREATHER)
                results = snapshots.with_cross_checks(results, run, request)
                self._publish(results)

        if not results.significance_complete:
            self._meanwhile, self._show_at = (
                show_so_far,
                min(time.monotonic() + _PATIENCE, started + _OVERDUE),
            )
            run.compute_significance(progress=self._progress("Testing significance"))
            self._meanwhile = None
            results = snapshots.with_significance(results, run)
        self._publish(results)
        self._rest(_BREATHER)
        self._check()
        if results.cross_checks is None:
            self._report("Looking closer at the pair", 0.0)
        self._publish(snapshots.with_findings(snapshots.with_cross_checks(results, run, request), run))
