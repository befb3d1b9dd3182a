"""The stages of one recomputation, and when each is shown."""

from __future__ import annotations

import time
from collections.abc import Callable

from phik_widgets.analysis import results as snapshots
from phik_widgets.analysis.evaluation import Analysis, Evaluation
from phik_widgets.analysis.results import Request, Results

#: Significance that takes less than this is shown together with φK, which saves a repaint.
_PATIENCE = 0.08
_PROGRESS_INTERVAL = 0.15
_FILL_INTERVAL = 1.0
#: The pause before the last stage. It leaves the processor to the repaint, and lets a drag skip that stage.
_BREATHER = 0.12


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
        self._unfinished: tuple[Results, Evaluation] | None = None
        self._show_at = 0.0

    def _progress(self, activity: str) -> Callable[[float], None]:
        def advance(share: float) -> None:
            if time.monotonic() - self._reported > _PROGRESS_INTERVAL:
                self._report(activity, share)
                self._reported = time.monotonic()

        return advance

    def _checkpoint(self) -> None:
        self._check()
        if self._unfinished is not None and time.monotonic() > self._show_at:
            self._publish(snapshots.with_significance(*self._unfinished))
            self._show_at = time.monotonic() + _FILL_INTERVAL

    def run(self, analysis: Analysis, request: Request) -> None:
        evaluation = Evaluation(
            analysis, request.settings, None, self._checkpoint, self._progress("Counting")
        )
        results = snapshots.first_results(evaluation, request)
        if not results.tested:
            self._unfinished, self._show_at = (results, evaluation), time.monotonic() + _PATIENCE
            evaluation.test(progress=self._progress("Testing significance"))
            self._unfinished = None
            results = snapshots.with_significance(results, evaluation)
        self._publish(results)
        self._rest(_BREATHER)
        self._check()
        self._progress("Finishing")(1.0)
        self._publish(
            snapshots.with_findings(snapshots.with_details(results, evaluation, request), evaluation)
        )
