"""Traits that are views of the model's state, so that no thread can see half of a change."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from traitlets import Bunch, TraitType

from phik_widgets.analysis.settings.request import KEYWORDS
from phik_widgets.model.live import live_of
from phik_widgets.model.state import State

Value = TypeVar("Value")


class Output(TraitType[Value, Value]):
    """A read-only trait. `read` takes it from the state, cheaply, and `present` makes the user's value."""

    def __init__(
        self, read: Callable[[State], Any], help: str, present: Callable[[Any], Any] = lambda held: held
    ) -> None:
        super().__init__(read_only=True, allow_none=True, help=help)
        self.read = read
        self._present: Callable[[Any], Value] = present

    def get(self, obj: Any, cls: Any = None) -> Value:
        return self._present(self.read(live_of(obj).state))

    def set(self, obj: Any, value: Value) -> None:
        """Ignore an assignment.

        traitlets assigns every changed trait again at the end of `hold_trait_notifications`.
        """

    def differs(self, old: object, new: object) -> bool:
        return old != new if isinstance(new, bool | str | float | tuple) else old is not new

    def change(self, owner: object, old: object, new: object) -> Bunch:
        return Bunch(
            name=self.name, old=self._present(old), new=self._present(new), owner=owner, type="change"
        )


class Input(Output[Value]):
    """A trait whose assignment goes through the model's `update`.

    Reading gives a copy, so a list that is changed in place takes effect only when assigned back.
    """

    def __init__(self, read: Callable[[State], Any], help: str) -> None:
        super().__init__(read, help, _unshared)
        self.read_only = False

    def set(self, obj: Any, value: Value) -> None:
        obj.update(**{str(self.name): value})

    def differs(self, old: object, new: object) -> bool:
        return bool(old != new)


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return {column: _unshared(own) for column, own in value.items()}
    return [*map(_unshared, value)] if isinstance(value, list) else value


def setting(name: str) -> Input[Any]:
    return Input(lambda state: state.request.value_of(name), KEYWORDS[name].summary)


def result(name: str, help: str) -> Output[Any]:
    return Output(lambda state: None if state.results is None else getattr(state.results, name), help)
