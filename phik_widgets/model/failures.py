"""Calling other people's code so that one failure does not keep the news from the rest."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_log = logging.getLogger("phik_widgets")
_here = threading.local()


@contextmanager
def failures_deferred(*, raise_first: bool) -> Iterator[None]:
    """Keep the failures of `guarded` calls until the block ends. Those that are not raised are logged."""
    outer = getattr(_here, "failures", None)
    failures: list[BaseException] = []
    _here.failures = failures
    try:
        yield
        if raise_first and failures:
            raise failures.pop(0)
    finally:
        _here.failures = outer
        for failure in failures:
            _log.error("An observer of a PhikModel failed.", exc_info=failure)


def guarded(call: Callable[..., object], *arguments: Any) -> None:
    try:
        call(*arguments)
    except BaseException as failure:  # SystemExit too, which would otherwise end the worker
        if getattr(_here, "failures", None) is None:
            raise
        _here.failures.append(failure)
