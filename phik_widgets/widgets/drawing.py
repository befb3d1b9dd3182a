"""Draws all the views of a model together, and sends their changes to the browser in one burst.

Sent one by one as they are worked out, the changes make the browser paint several half-finished frames.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from phik_widgets.model.model import PhikModel

_here = threading.local()


def held(widget: Any) -> None:
    """Keep this widget's changes back until the burst that this thread is in, if any, ends."""
    if (stack := getattr(_here, "stack", None)) is not None:
        stack.enter_context(widget.hold_sync())


def afterwards(action: Callable[[], None]) -> None:
    """Run the action when this thread's burst has been sent."""
    _here.last.append(action)


class ViewGroup:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.views: list[Callable[[], None]] = []

    @staticmethod
    def of(model: PhikModel) -> ViewGroup:
        if model not in _groups:
            _groups[model] = ViewGroup()
            model._listeners.append(_groups[model].refresh)
        return _groups[model]

    @staticmethod
    def is_drawing() -> bool:
        """Whether this thread is setting widgets from a model, as opposed to hearing from the user."""
        return getattr(_here, "stack", None) is not None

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
                _here.stack = None

    def refresh(self) -> None:
        with self.burst():
            for refresh in list(self.views):
                refresh()


_groups: WeakKeyDictionary[PhikModel, ViewGroup] = WeakKeyDictionary()
