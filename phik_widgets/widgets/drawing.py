"""Draws all the views of a model together, and sends their changes to the browser in one burst.

Sent one by one as they are worked out, the changes make the browser paint several half-finished frames.
Even sent back to back they do, so where the browser can unpack it, a burst is a single message.

A host may drop what the kernel sends between requests, as Colab is reported to. So a view's sender
numbers the bursts and says whether more will follow, and a page that waits asks (`js/src/bursts.js`).
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol
from weakref import WeakSet, WeakValueDictionary

from phik_widgets.model.live import LiveAnalysis

_here = threading.local()


class BurstSender(Protocol):
    comm: Any
    delivers: bool
    #: What was last reported to the page, or None if it waits for an answer.
    reported_busy: bool | None
    resend: Callable[[bool], None]

    def post(self, busy: bool, updates: Sequence[Any] = (), buffers: Sequence[Any] = ()) -> None: ...


class _Burst:
    def __init__(self, senders: Sequence[BurstSender]) -> None:
        self._senders = senders
        self._sender = next((each for each in senders if each.delivers), None)
        if self._sender is None:
            # A burst of many messages is numbered at both ends, so that the loss of either half shows.
            for each in senders:
                each.post(busy=True)
        self._holds = ExitStack()
        self._held: set[int] = set()
        self._updates: list[dict[str, Any]] = []
        self._buffers: list[Any] = []
        self.last: list[Callable[[], None]] = []

    def hold(self, widget: Any) -> None:
        if id(widget) not in self._held:
            self._held.add(id(widget))
            if self._sender is not None:
                self._holds.enter_context(self._collecting(widget))
            self._holds.enter_context(widget.hold_sync())

    @contextmanager
    def _collecting(self, widget: Any) -> Iterator[None]:
        """Collect a widget's messages.

        ipywidgets has no public way to take a message in place of sending it.
        """
        send = widget._send

        def collect(message: dict[str, Any], buffers: Any = None) -> None:
            if message["method"] != "update" or getattr(_here, "burst", None) is not self:
                send(message, buffers)
            elif widget.comm is not None:
                self._updates.append({"id": widget.model_id, "data": message})
                self._buffers += buffers or ()

        widget._send = collect
        try:
            yield
        finally:
            del widget._send

    def _release(self) -> None:
        self._holds.close()
        self._held.clear()

    def finish(self, busy: bool) -> None:
        self._release()
        for action in self.last:
            action()
        self._release()
        for each in self._senders:
            if each is self._sender and self._updates:
                each.post(busy, self._updates, self._buffers)
            elif self._sender is None or each.reported_busy != busy:
                each.post(busy)


def held(widget: Any) -> None:
    """Keep this widget's changes back until the burst that this thread is in, if any, ends."""
    if (burst := getattr(_here, "burst", None)) is not None:
        burst.hold(widget)


def afterwards(action: Callable[[], None]) -> None:
    """Run the action when the other changes of this thread's burst are on their way."""
    _here.burst.last.append(action)


class ViewGroup:
    """The views of one model. It listens to the model only while it has any."""

    def __init__(self, live: LiveAnalysis) -> None:
        self.lock = threading.RLock()
        self.senders: WeakSet[BurstSender] = WeakSet()
        #: The views of the open pair, whose tab a click on a finding may choose.
        self.tables: WeakSet[Any] = WeakSet()
        self._live = live
        self._refreshers: list[Callable[[], None]] = []
        #: Whether the model had more to come when all the views were last drawn.
        self._busy = True

    @staticmethod
    def of(live: LiveAnalysis) -> ViewGroup:
        return _groups.setdefault(id(live), ViewGroup(live))

    @staticmethod
    def is_drawing() -> bool:
        """Whether this thread is setting widgets from a model, as opposed to hearing from the user."""
        return getattr(_here, "burst", None) is not None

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

    def _open_senders(self) -> list[BurstSender]:
        return [each for each in self.senders if each.comm is not None]

    def answer(self, asker: BurstSender) -> None:
        """Draw the newest state inside the page's request, and number that burst even if it is empty."""
        with self.lock:
            asker.reported_busy = None
            self.refresh()

    def resend(self) -> None:
        """One sender's lost message may have held the changes of every view."""
        with self.lock:
            for each in self._open_senders():
                each.resend(False)

    @contextmanager
    def burst(self) -> Iterator[None]:
        with self.lock:
            if self.is_drawing():
                yield
                return
            burst = _here.burst = _Burst(self._open_senders())
            try:
                yield
            finally:
                try:
                    burst.finish(self._busy)
                finally:
                    _here.burst = None

    def refresh(self) -> None:
        with self.burst():
            self._busy = self._live.state.busy
            # A whole view joins after its parts, and goes first so that it can hide one before that draws.
            for refresh in self._refreshers[::-1]:
                refresh()


#: By the id of the analysis, since a key that led back to its group would keep both for ever.
_groups: WeakValueDictionary[int, ViewGroup] = WeakValueDictionary()
