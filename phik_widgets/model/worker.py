"""One background thread that always works on the newest job and exists only while there is one."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable

from phik_widgets.threads import try_start

_log = logging.getLogger("phik_widgets")


class Superseded(BaseException):
    """Unwinds a job that is no longer wanted. Like KeyboardInterrupt, it passes `except Exception`."""


class Worker:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._next: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None
        self._waiting = 0
        self._is_callers_thread = False

    def submit(self, job: Callable[[], None]) -> None:
        """Run the job after the present one, in place of any other that has not started.

        Where no thread can start, the caller's thread does the work before this returns.
        """
        runs_here = False
        with self._changed:
            if self._thread is None:
                thread = threading.Thread(target=self._run, name="phik-worker", daemon=True)
                runs_here = self._is_callers_thread = not try_start(thread)
                self._thread = threading.current_thread() if runs_here else thread
            self._next = job
            self._changed.notify_all()
        if runs_here:
            self._run()

    def _take_job(self) -> Callable[[], None] | None:
        with self._changed:
            if not self.is_current_thread:  # Ctrl-C cut its start short
                return None
            job, self._next = self._next, None
            if job is None:
                self._thread = None
                self._changed.notify_all()
            return job

    def _run(self) -> None:
        while (job := self._take_job()) is not None:
            try:
                job()
            except BaseException:
                _log.exception("The background work of a PhikModel failed.")

    @property
    def is_current_thread(self) -> bool:
        return self._thread is threading.current_thread()

    def rest(self, seconds: float) -> None:
        """Pause the running job, unless another is due or somebody is waiting for this one."""
        if self._is_callers_thread:
            return
        with self._changed:
            self._changed.wait_for(lambda: self._next is not None or self._waiting > 0, seconds)

    def wait(self, timeout: float | None) -> bool:
        """Whether the thread ran out of jobs in time."""
        with self._changed:
            self._waiting += 1
            self._changed.notify_all()
            try:
                return self._changed.wait_for(lambda: self._thread is None, timeout)
            finally:
                self._waiting -= 1
