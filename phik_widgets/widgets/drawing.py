"""Draws all the views of a model together, and sends their changes to the browser in one burst.

Sent one by one as they are worked out, the changes make the browser paint several half-finished frames.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakValueDictionary

from phik_widgets.model.live import LiveAnalysis

_here = threading.local()


def held(widget: Any) -> None:
    """Keep this widget's changes back until the burst that this thread is in, if any, ends."""
    if (stack := getattr(_here, "stack", None)) is not None:
        stack.enter_context(widget.hold_sync())


def afterwards(action: Callable[[], None]) -> None:
    """Run the action when this thread's burst has been sent."""
    _here.last.append(action)


class ViewGroup:
    """The views of one model. It listens to the model only while it has any."""

    def __init__(self, live: LiveAnalysis) -> None:
        self.lock = threading.RLock()
        self._live = live
        self._refreshers: list[Callable[[], None]] = []

    @staticmethod
    def of(live: LiveAnalysis) -> ViewGroup:
        return _groups.setdefault(id(live), ViewGroup(live))

    @staticmethod
    def is_drawing() -> bool:
        """Whether this thread is setting widgets from a model, as opposed to hearing from the user."""
        return getattr(_here, "stack", None) is not None

    def add(self, refresh: Callable[[], None]) -> None:
        with self.lock:
            if not self._refreshers:
                self._live.add_listener(self.refresh)
            self._refreshers.append(refresh)

    def remove(self, refresh: Callable[[], None]) -> None:
        with self.lock:
            self._refreshers = [other for other in self._refreshers if other != refresh]
            if not self._refreshers:
                self._live.remove_listener(self.refresh)

    @contextmanager
    def burst(self) -> Iterator[None]:
        with self.lock:
            if self.is_drawing():
                yield
                return
            _here.last = []
            try:
                with ExitStack() as _here.stack:
                    yield
                for action in _here.last:
                    action()
            finally:
                _here.stack = _here.last = None

    def refresh(self) -> None:
        with self.burst():
            # A whole view joins after its parts, and goes first so that it can hide one before that draws.
            for refresh in self._refreshers[::-1]:
                refresh()


#: By the id of the analysis, since a key that led back to its group would keep both for ever.
_groups: WeakValueDictionary[int, ViewGroup] = WeakValueDictionary()
