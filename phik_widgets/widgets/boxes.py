"""Boxes and style classes, and closing all the widgets inside a box."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import ipywidgets as w

from phik_widgets.display.text import escaped
from phik_widgets.widgets.drawing import held


def styled(widget: Any, *classes: str) -> Any:
    for name in classes:
        widget.add_class(name)
    return widget


def set_class(widget: Any, name: str, present: bool) -> None:
    held(widget)
    (widget.add_class if present else widget.remove_class)(name)


class _Box(w.Box):  # type: ignore[misc]
    #: The stylesheet lays it out, which spares the kernel and the browser a Layout widget for each box.
    layout = None


def box(children: Iterable[Any], *classes: str) -> Any:
    return _Box(list(children), _dom_classes=classes)


def show(widget: Any, visible: bool) -> None:
    set_class(widget, "phik-hidden", not visible)


def button(label: str, tooltip: str, action: Callable[[], None]) -> Any:
    made = styled(w.Button(description=label, tooltip=tooltip), "phik-button")
    made.on_click(lambda _: action())
    return made


def toggle(label: str, tooltip: str) -> Any:
    return styled(w.ToggleButton(description=label, tooltip=tooltip), "phik-button")


def tabs(options: dict[str, tuple[Any, str]]) -> Any:
    """A row of tabs from each one's label, value and tooltip."""
    values, tooltips = zip(*options.values(), strict=True)
    return styled(
        w.ToggleButtons(options=list(zip(options, values, strict=True)), tooltips=tooltips), "phik-tabs"
    )


def caption(text: str = "") -> Any:
    return styled(w.HTML(escaped(text)), "phik-caption")


def _widgets_in(value: object) -> Iterator[Any]:
    if isinstance(value, w.Widget):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _widgets_in(item)


def widgets_under(widget: Any) -> list[Any]:
    """All that this widget refers to, such as children, marks, scales and layouts, each before its users."""
    found: dict[int, Any] = {}

    def visit(user: Any) -> None:
        for part in _widgets_in([getattr(user, key) for key in (*user.keys, *getattr(user, "unsynced", ()))]):
            if id(part) not in found:
                visit(part)
                found[id(part)] = part

    visit(widget)
    return list(found.values())


def close_parts(widget: Any) -> None:
    # Users first, so that the browser never holds a figure whose scales are gone.
    for part in reversed(widgets_under(widget)):
        part.close()
