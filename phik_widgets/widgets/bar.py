"""Any number of texts, buttons, tabs and pickers in one widget, so that a change of all is one message."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from phik_widgets.widgets.drawing import held
from phik_widgets.widgets.frontend import Module, browser_source


class Download(NamedTuple):
    """A file that an action returns. The one browser view in which the user clicked saves it."""

    name: str
    content: bytes


class Page(NamedTuple):
    """Markup that an action returns, to be shown in a dialog. It must hold no text of the user's."""

    html: str


class Option(NamedTuple):
    label: str
    value: Any
    tip: str = ""


@dataclass(frozen=True)
class Item:
    """One part of a `Bar`. All text is shown as text. `style` holds CSS classes, and `tip` shows on hover.

    The browser keeps an element for as long as its kind and `key` stay.
    """

    _: KW_ONLY
    key: str = ""
    tip: str = ""
    style: str = ""

    def state(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "action" and value != ""}
        if "items" in state:
            state["items"] = [item.state() for item in state["items"] if item]
        return {"kind": type(self).__name__, **state}


@dataclass(frozen=True)
class Text(Item):
    """A text. `strong` follows the text in bold, as the number follows its name. `role` is an ARIA role."""

    text: str
    strong: str = ""
    role: str = ""


@dataclass(frozen=True)
class Image(Item):
    """A still figure. `svg` is markup, so it must come from `as_svg`, whose template escapes all text."""

    svg: str


@dataclass(frozen=True)
class Progress(Item):
    share: float


@dataclass(frozen=True)
class Group(Item):
    items: Sequence[Item | None]


@dataclass(frozen=True)
class Range(Item):
    """A bar with a whisker, on a scale from 0 to 1."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, *places: float) -> Range:
        """A bar at these places. NaN has no place, nor can JSON carry it."""
        return cls(*(0.0 if math.isnan(place) else round(place, 3) for place in places))


@dataclass(frozen=True)
class Jump(Item):
    """A button that scrolls to the part of the same outermost widget that the CSS selector finds."""

    label: str
    selector: str


@dataclass(frozen=True)
class Control(Item):
    """An item that acts.

    A click may arrive after the bar has changed, so it finds its control by `key`, or else by label.
    """

    label: str
    _: KW_ONLY
    disabled: bool = False

    def state(self) -> dict[str, Any]:
        return {**super().state(), "key": self.key or self.label}

    def act(self, value: Any) -> object:
        raise NotImplementedError


@dataclass(frozen=True)
class Button(Control):
    """A button. With `pressed` True or False it looks like a switch."""

    action: Callable[[], object]
    pressed: bool | None = None

    def act(self, value: Any) -> object:
        return self.action()


@dataclass(frozen=True)
class Link(Control):
    """A button made of other items."""

    action: Callable[[], object]
    items: Sequence[Item | None]

    def act(self, value: Any) -> object:
        return self.action()


@dataclass(frozen=True)
class Input(Control):
    """A control with a value. Without `shows_label`, only screen readers get the label."""

    value: Any
    action: Callable[[Any], object]
    shows_label: bool = field(default=True, kw_only=True)

    def act(self, value: Any) -> object:
        return self.action(value)


class Checkbox(Input):
    pass


class Number(Input):
    """A box for a number. An empty box is None."""


class TextBox(Input):
    """Acts on Enter, or when the focus leaves."""


class Search(Input):
    """Acts while the user types. The label is its placeholder."""


@dataclass(frozen=True)
class Picker(Input):
    options: Sequence[Option]

    def state(self) -> dict[str, Any]:
        chosen = next((index for index, option in enumerate(self.options) if option.value == self.value), -1)
        options = [[option.label, option.tip] if option.tip else [option.label] for option in self.options]
        return {**super().state(), "value": chosen, "options": options}

    def act(self, value: Any) -> object:
        """The browser sends the option's label too, since the options may have changed meanwhile."""
        index, label = value if isinstance(value, list) else (value, self.options[value].label)
        likeliest_first = (*self.options[index : index + 1], *self.options)
        chosen = next((option for option in likeliest_first if option.label == label), None)
        return None if chosen is None else self.action(chosen.value)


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
            elif isinstance(outcome, Page):
                self.send({"view": message["view"], "page": outcome.html})
            if "value" in message:
                # The browser keeps showing what the user chose until it hears this.
                self.send({"view": message["view"]})
