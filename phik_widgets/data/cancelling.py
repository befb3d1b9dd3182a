"""Stopping a scan between two batches: when its result is no longer wanted, and when Python exits."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from phik_widgets.data.source import Checkpoint

#: A query runs undisturbed for the first of these, since engines log a warning for each that is stopped.
_GRACE_SECONDS, _WATCH_SECONDS = 2.0, 0.2

_checkpoint: ContextVar[Checkpoint | None] = ContextVar("checkpoint", default=None)
_changed = threading.Condition()
_inside_engines: set[int] = set()
_exiting = threading.Event()


@contextmanager
def cancellable(checkpoint: Checkpoint) -> Iterator[None]:
    """Every scan that this thread makes meanwhile calls `checkpoint` between batches, which may raise."""
    token = _checkpoint.set(checkpoint)
    try:
        yield
    finally:
        _checkpoint.reset(token)


def _must_stop() -> bool:
    return _exiting.is_set() and threading.current_thread().daemon


def between_batches() -> None:
    if _must_stop():
        raise SystemExit
    if (checkpoint := _checkpoint.get()) is not None:
        checkpoint()


@contextmanager
def interrupted_by(interrupt: Callable[[], object]) -> Iterator[None]:
    """Have another thread call `interrupt` on a cluster's query, once that is no longer wanted."""
    between_batches()
    checkpoint, ended = _checkpoint.get(), threading.Event()

    def watch(check: Checkpoint) -> None:
        ended.wait(_GRACE_SECONDS)
        while not ended.wait(_WATCH_SECONDS):
            try:
                check()
            except BaseException:
                # Repeated, since one query is many jobs. One that cannot be stopped runs to its end.
                with suppress(Exception):
                    interrupt()

    if checkpoint is not None:
        threading.Thread(target=watch, args=(checkpoint,), name="phik-watch", daemon=True).start()
    try:
        yield
    except Exception:
        between_batches()
        raise
    finally:
        ended.set()


@contextmanager
def inside_engine() -> Iterator[None]:
    """Marks work in native code, which aborts the process if Python ends the thread in the middle of it.

    At exit Python waits for that work to stop, and a background thread then goes no further.
    """
    thread = threading.get_ident()
    with _changed:
        outermost = thread not in _inside_engines
        _changed.wait_for(lambda: not (outermost and _must_stop()))
        _inside_engines.add(thread)
    try:
        yield
    finally:
        if outermost:
            with _changed:
                _inside_engines.remove(thread)
                _changed.notify_all()
                _changed.wait_for(lambda: not _must_stop())


@atexit.register
def _stop_scans() -> None:
    with _changed:
        _exiting.set()
        _changed.wait_for(lambda: not _inside_engines)
