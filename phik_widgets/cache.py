"""Least-recently-used caches with a budget."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Holds values until their total cost passes `budget`. The caller guards it against other threads."""

    def __init__(self, budget: int, cost: Callable[[Value], int] = lambda _: 1) -> None:
        self.budget = budget
        self.spent = 0
        self._cost = cost
        self._values: OrderedDict[Key, Value] = OrderedDict()

    def get(self, key: Key) -> Value | None:
        value = self._values.get(key)
        if value is not None:
            self._values.move_to_end(key)
        return value

    def pop(self, key: Key) -> Value | None:
        value = self._values.pop(key, None)
        if value is not None:
            self.spent -= self._cost(value)
        return value

    def put(self, key: Key, value: Value) -> Value:
        self.pop(key)
        self._values[key] = value
        self.spent += self._cost(value)
        while self.spent > self.budget and len(self._values) > 1:
            self.spent -= self._cost(self._values.popitem(last=False)[1])
        return value

    def obtain(self, key: Key, compute: Callable[[], Value]) -> Value:
        value = self.get(key)
        return self.put(key, compute()) if value is None else value


class Latest(Generic[Value]):
    """A cache with one value a slot.

    Each slot holds only its latest value, so dragging an edge through many bins leaves nothing behind.
    """

    def __init__(self, budget: int, cost: Callable[[Value], int] = lambda _: 1) -> None:
        self._slots: Cache[Hashable, tuple[object, Value]] = Cache(budget, lambda held: cost(held[1]))

    def get(self, slot: Hashable, key: object) -> Value | None:
        held_key, value = self._slots.get(slot) or (None, None)
        return value if held_key == key else None

    def put(self, slot: Hashable, key: object, value: Value) -> Value:
        self._slots.put(slot, (key, value))
        return value
