"""Telling each observer of a model the changes in order, whichever threads make them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any

from traitlets import Bunch, EventHandler

from phik_widgets.model.failures import guarded
from phik_widgets.model.live import HasLiveAnalysis, live_of
from phik_widgets.model.state import State
from phik_widgets.model.traits import Output


class OrderedObserver:
    """Stands in for a handler, and brings it from the value it last heard to the one the model has now.

    A thread that finds the handler still busy with the same trait does not wait, since the handler may
    be waiting for that thread. It leaves the news to the call under way, which looks again when it ends.
    So the handler may miss a value that did not last, but always ends on the model's.
    """

    def __init__(
        self, handler: Callable[[Bunch], object], traits: Mapping[str, Output[Any]], state: State
    ) -> None:
        self._handler, self._traits = handler, traits
        self._heard = {name: trait.read(state) for name, trait in traits.items()}
        self._under_way: set[str] = set()
        self._lock = threading.Lock()

    # By these, `unobserve` finds the stand-in from the handler.
    def __eq__(self, other: object) -> bool:
        return bool(self._handler == (other._handler if isinstance(other, OrderedObserver) else other))

    def __hash__(self) -> int:
        return hash(self._handler)

    def __call__(self, change: Bunch) -> None:
        handler = self._handler
        if isinstance(handler, EventHandler) and handler.name is not None:
            handler = getattr(change.owner, handler.name)  # a subclass's method under @observe
        if change.type != "change" or change.name not in self._traits:
            guarded(handler, change)
            return
        with self._lock:
            if change.name in self._under_way:
                return
            self._under_way.add(change.name)
        while (news := self._next_change(change.owner, change.name)) is not None:
            guarded(handler, news)

    def _next_change(self, owner: HasLiveAnalysis, name: str) -> Bunch | None:
        trait = self._traits[name]
        with self._lock:
            old, new = self._heard[name], trait.read(live_of(owner).state)
            if not trait.differs(old, new):
                self._under_way.remove(name)
                return None
            self._heard[name] = new
        try:
            return trait.change(owner, old, new)
        except BaseException:  # fetching the selected records can fail
            with self._lock:
                self._under_way.remove(name)
            raise
