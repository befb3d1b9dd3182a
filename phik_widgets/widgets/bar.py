"""Any number of texts, buttons, tabs and pickers in one widget, so that a change of all is one message."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple

from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source


class Download(NamedTuple):
    """Returned by an action, it is saved by the one browser view in which the user clicked."""

    name: str
    content: bytes


class Option(NamedTuple):
    label: str
    value: Any
    tip: str = ""


@dataclass(frozen=True)
class Item:
    """All text is shown as text. `style` holds CSS classes, and `tip` shows on hover."""

    _: KW_ONLY
    tip: str = ""
    style: str = ""

    def state(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "action"}
        return {"kind": type(self).__name__, **{name: v for name, v in values.items() if v != ""}}


@dataclass(frozen=True)
class Text(Item):
    """`strong` follows the text in bold, as the number follows its name. `role` is an ARIA role."""

    text: str
    strong: str = ""
    role: str = ""


@dataclass(frozen=True)
class Progress(Item):
    share: float


@dataclass(frozen=True)
class Group(Item):
    items: Sequence[Item | None]

    def state(self) -> dict[str, Any]:
        return {**super().state(), "items": [item.state() for item in self.items if item]}


@dataclass(frozen=True)
class Control(Item):
    """A click may arrive after the bar has changed, so it finds its control by `key`, or else by label."""

    label: str
    _: KW_ONLY
    key: str = ""
    disabled: bool = False

    def state(self) -> dict[str, Any]:
        return {**super().state(), "key": self.key or self.label}

    def act(self, value: Any) -> object:
        raise NotImplementedError


@dataclass(frozen=True)
class Button(Control):
    """With `pressed` True or False it looks like a switch."""

    action: Callable[[], object]
    pressed: bool | None = None

    def act(self, value: Any) -> object:
        return self.action()


@dataclass(frozen=True)
class Input(Control):
    value: Any
    action: Callable[[Any], object]

    def act(self, value: Any) -> object:
        return self.action(value)


class Checkbox(Input):
    pass


class Number(Input):
    """An empty box is None."""


class Search(Input):
    """Acts while the user types. The label is its placeholder."""


@dataclass(frozen=True)
class Picker(Input):
    """Without `shows_label`, only screen readers get the label."""

    options: Sequence[Option]
    shows_label: bool = True

    def state(self) -> dict[str, Any]:
        chosen = next((index for index, option in enumerate(self.options) if option.value == self.value), -1)
        options = [[option.label, option.tip] if option.tip else [option.label] for option in self.options]
        return {**super().state(), "value": chosen, "options": options}

    def act(self, value: Any) -> object:
        return self.action(self.options[value].value) if value < len(self.options) else None


class Tabs(Picker):
    pass


def _controls(items: Iterable[Item | None]) -> Iterator[Control]:
    for item in items:
        if isinstance(item, Group):
            yield from _controls(item.items)
        elif isinstance(item, Control):
            yield item


class Bar(Module):
    """Call `show` with all the items on every draw. Nothing is sent unless they differ from the last."""

    _esm = browser_source("bar.js")

    def __init__(self, *classes: str) -> None:
        super().__init__(self._handle, _dom_classes=("phik-items", *classes), state={"items": []})
        self.controls: dict[str, Control] = {}

    def show(self, *items: Item | None) -> None:
        self.controls = {control.key or control.label: control for control in _controls(items)}
        held(self)
        self.state = {"items": [item.state() for item in items if item]}

    def _handle(self, message: dict[str, Any]) -> None:
        control, outcome = self.controls.get(message["key"]), None
        try:
            outcome = control.act(message.get("value")) if control else None
        finally:
            if isinstance(outcome, Download):
                self.send({"view": message["view"], "download": outcome.name}, [outcome.content])
            elif "value" in message:
                # The browser keeps showing what the user chose until it hears this.
                self.send({"view": message["view"]})
