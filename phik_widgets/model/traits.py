"""Traits that are views of the model's state, so that no thread can see half of a change."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, TypeVar

from traitlets import TraitError, TraitType

from phik_widgets.analysis.settings import explanation
from phik_widgets.errors import SettingError

Value = TypeVar("Value")


class InvalidSetting(SettingError, TraitError):
    """A `SettingError` that code written for traitlets catches too."""


class Output(TraitType[Value, Value]):
    """A read-only trait. `read` takes it from the model's state."""

    def __init__(self, read: Callable[[Any], Value], help: str) -> None:
        super().__init__(read_only=True, allow_none=True, help=help)
        self.read = read

    def get(self, obj: Any, cls: Any = None) -> Value:
        return self.read(obj._state)

    def set(self, obj: Any, value: Value) -> None:
        """traitlets assigns every changed trait again at the end of `hold_trait_notifications`."""

    def differs(self, old: Value, new: Value) -> bool:
        return old != new if isinstance(new, bool | str | float | tuple) else old is not new


class Input(Output[Value]):
    """A trait whose assignment goes through the model's `update`."""

    def __init__(self, read: Callable[[Any], Value], help: str) -> None:
        super().__init__(read, help)
        self.read_only = False

    def set(self, obj: Any, value: Value) -> None:
        obj.update(**{str(self.name): value})

    def differs(self, old: Value, new: Value) -> bool:
        return bool(old != new)


def _unshared(value: Any) -> Any:
    if isinstance(value, dict):
        return {column: copy.copy(binning) for column, binning in value.items()}
    return list(value) if isinstance(value, list) else value


def setting(name: str) -> Input[Any]:
    """Reading gives a copy, so a list that is changed in place takes effect only when assigned back."""
    return Input(lambda state: _unshared(getattr(state.request.settings, name)), explanation(name))


def result(name: str, help: str) -> Output[Any]:
    return Output(lambda state: None if state.results is None else getattr(state.results, name), help)
