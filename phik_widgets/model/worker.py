"""One background thread that always works on the newest job and exists only while there is one."""

from __future__ import annotations

import threading
from collections.abc import Callable


class Superseded(BaseException):
    """Unwinds a job that is no longer wanted. Like KeyboardInterrupt, it passes `except Exception`."""


class Worker:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._next: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None
        self._waiting = 0

    def submit(self, job: Callable[[], None]) -> None:
        """Run the job after the present one, in place of any other that has not started."""
        with self._changed:
            self._next = job
            self._changed.notify_all()
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="phik-worker", daemon=True)
                self._thread.start()

    def _run(self) -> None:
        while True:
            with self._changed:
                job, self._next = self._next, None
                if job is None:
                    self._thread = None
                    self._changed.notify_all()
                    return
            job()

    @property
    def is_current_thread(self) -> bool:
        return self._thread is threading.current_thread()

    def rest(self, seconds: float) -> None:
        """Pause the running job, unless another is due or somebody is waiting for this one."""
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
