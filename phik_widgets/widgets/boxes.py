"""Boxes and style classes, and closing all the widgets inside a box."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import ipywidgets as w
from ipywidgets.widgets import widget as widget_module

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


def _widgets_in(value: object) -> Iterator[Any]:
    if isinstance(value, w.Widget):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _widgets_in(item)


def _parts_of(widget: Any) -> Iterator[Any]:
    return _widgets_in([getattr(widget, key) for key in (*widget.keys, *getattr(widget, "unsynced", ()))])


def widgets_under(widget: Any) -> list[Any]:
    """All that this widget refers to, such as children, marks, scales and layouts, each before its users."""
    found: dict[int, Any] = {}

    def visit(user: Any) -> None:
        for part in _parts_of(user):
            if id(part) not in found:
                visit(part)
                found[id(part)] = part

    visit(widget)
    return list(found.values())


def open_widgets() -> list[Any]:
    # The public name of this registry is deprecated, and has no successor.
    return list(widget_module._instances.values())


def is_used_outside(widgets: Iterable[Any]) -> bool:
    """Whether any other open widget refers to one of these."""
    inside = set(map(id, widgets))
    others = [widget for widget in open_widgets() if id(widget) not in inside]
    return any(id(part) in inside for other in others for part in _parts_of(other))


def close_parts(widget: Any) -> None:
    # Users first, so that the browser never holds a figure whose scales are gone.
    for part in reversed(widgets_under(widget)):
        part.close()


def suspend(widget: Any) -> None:
    """Take the widget from the browser and the registry. It keeps its state, for `resume`."""
    w.Widget.close(widget)
    # Closing blanks this method for the instance.
    del widget._repr_mimebundle_


def resume(widget: Any) -> None:
    # Under a new id, since the browser may still be closing the old one.
    widget._model_id = None
    widget.open()
