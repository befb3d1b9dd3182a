"""Brings a page up to date that has missed some of the kernel's messages."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from phik_widgets.widgets.drawing import ViewGroup

#: A module's source never changes, and is long.
_CONSTANT = {"_esm", "_css"}


class Resender:
    """A host that loses messages does so after every change, so only the first time is everything sent."""

    def __init__(self) -> None:
        self._drawn_since: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()

    def resend(self, widgets: Iterable[Any], *, everything: bool) -> None:
        for widget in widgets:
            drawn = self._drawn_since.get(widget)
            if drawn is None:
                widget.observe(self._note, widget.keys)
            self._drawn_since[widget] = set()
            if keys := set(widget.keys) - _CONSTANT if everything or drawn is None else drawn:
                widget.send_state(keys)

    def _note(self, change: Any) -> None:
        # Sending the user's own changes back would tug at a slider that they still hold.
        if ViewGroup.is_drawing():
            self._drawn_since[change.owner].add(change.name)
