"""Cutting work into pieces that fit the processor's cache, and spreading them over its cores."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from phik_widgets.threads import threads_can_start

Item = TypeVar("Item")
Result = TypeVar("Result")

CHUNK_ROWS = 1 << 17
_THREADS_FROM_ELEMENTS = 100_000
_MOST_THREADS = 4
_THREAD_NAME = "phik-count"


def row_chunks(n_rows: int, size: int = CHUNK_ROWS) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, n_rows, size))


def spread(work: Callable[[Item], Result], items: Iterable[Item], elements_each: int) -> Iterator[Result]:
    """`map`, on several threads when each item is long enough to leave the GIL free most of the time."""
    threads = min(_MOST_THREADS, os.cpu_count() or 1)
    is_nested = threading.current_thread().name.startswith(_THREAD_NAME)
    if elements_each < _THREADS_FROM_ELEMENTS or threads == 1 or is_nested or not threads_can_start():
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads, _THREAD_NAME) as pool:
        # Few jobs are queued ahead, so that a caller who stops early does not wait for the rest.
        ahead: deque[Future[Result]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        for future in ahead:
            yield future.result()
