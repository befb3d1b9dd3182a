"""Whether threads can be used. None starts in Pyodide, or in a process that is at its limit."""

from __future__ import annotations

import threading


def try_start(thread: threading.Thread) -> bool:
    """Start the thread, and return whether the system allowed it."""
    try:
        thread.start()
    except RuntimeError:
        return False
    return True


def threads_can_start() -> bool:
    return try_start(threading.Thread(daemon=True))
