"""The remedies and edits that can be taken back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from phik_widgets.analysis.settings.request import KEYWORDS, Request

MOST_STEPS = 100
#: All but what only says where the user is looking.
UNDOABLE = tuple(name for name in KEYWORDS if name not in ("pair", "whole_matrix"))


@dataclass(frozen=True)
class Step:
    label: str
    #: What the step changed, with the values from before it.
    earlier: Mapping[str, Any]
    #: Whether it took or dismissed the offer of earlier settings, which undoing it brings back.
    answers_offer: bool = False
    #: What else it had to change, in a sentence.
    note: str = ""


def replaced_values(before: Request, after: Request) -> dict[str, Any]:
    values = {name: before.value_of(name) for name in UNDOABLE}
    return {name: value for name, value in values.items() if value != after.value_of(name)}


def with_step(
    steps: tuple[Step, ...], label: str, before: Request, after: Request, *, continues: bool
) -> tuple[Step, ...]:
    """The steps with this change last. One that `continues` a step of the same label joins it."""
    earlier = replaced_values(before, after)
    if not earlier:
        return steps
    if continues and steps and steps[-1].label == label:
        return (*steps[:-1], Step(label, {**earlier, **steps[-1].earlier}))
    return (*steps, Step(label, earlier))[-MOST_STEPS:]


def still_undoable(steps: tuple[Step, ...], before: Request, after: Request) -> tuple[Step, ...]:
    """The steps left after a change from code. Undoing one that set the same thing would wipe it out."""
    replaced = replaced_values(before, after).keys()
    return tuple(step for step in steps if replaced.isdisjoint(step.earlier))


def after_control(steps: tuple[Step, ...], before: Request, after: Request) -> tuple[Step, ...]:
    """The steps after a control has moved.

    If it set what a step did, as Bins does after an edit of edges, it becomes a step too. Undo then takes
    back the control first, and still reaches the earlier work.
    """
    if still_undoable(steps, before, after) == steps:
        return steps
    names = " and ".join(replaced_values(before, after)).replace("_", " ")
    return with_step(steps, f"Change {names}", before, after, continues=True)
