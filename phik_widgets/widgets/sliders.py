"""Moving stock sliders from the kernel without the browser's answer counting as the user's."""

from __future__ import annotations

from collections import deque
from typing import Any

_MOST_AWAITED = 50


def slide_to(slider: Any, value: float) -> None:
    """Move a slider, and widen its range if need be.

    A value set from code may lie beyond the slider's usual range.
    """
    # In two messages. Given both at once, the browser may cut the value to the old range and send that back.
    slider.max = max(slider.max, value)
    if round(slider.value, 1) != value:
        slider.value = value


class Tenths:
    """A slider in steps of 0.1.

    The browser answers 6.6 with 6.600000000000001. That echo waits while a cell runs, so it can arrive
    after code has set another value.
    """

    def __init__(self, slider: Any) -> None:
        self._slider = slider
        self._awaited: deque[float] = deque(maxlen=_MOST_AWAITED)

    def show(self, exact: float) -> None:
        # The browser would move a value between two steps to the nearer, and send that back as a change.
        step, before = round(exact, 1), round(self._slider.value, 1)
        if step > self._slider.max:
            # A new range makes it work out the old value again.
            self._awaited.append(before)
        if step != before:
            self._awaited.append(step)
        slide_to(self._slider, step)

    def users_move(self, reported: float, exact: float) -> float | None:
        """The step to which the user moved the slider from `exact`, or None for an echo."""
        step = round(reported, 1)
        if step != reported and step in self._awaited:
            while self._awaited.popleft() != step:
                pass
            self.show(exact)
            return None
        self._awaited.clear()
        return None if step == round(exact, 1) else step
