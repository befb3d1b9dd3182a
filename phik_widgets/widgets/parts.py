"""Small pieces that several views are built from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import ipywidgets as w

from phik_widgets.display.text import escaped
from phik_widgets.widgets.stage import held


def styled(widget: Any, *classes: str) -> Any:
    for name in classes:
        widget.add_class(name)
    return widget


def set_class(widget: Any, name: str, present: bool) -> None:
    (widget.add_class if present else widget.remove_class)(name)


def box(children: Iterable[Any], *classes: str) -> Any:
    return styled(w.Box(list(children)), *classes)


def show(widget: Any, visible: bool) -> None:
    if (display := None if visible else "none") != widget.layout.display:
        held(widget.layout)
        widget.layout.display = display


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


def close_parts(widget: Any) -> None:
    """Close all that this widget refers to, such as children, marks, scales, layouts and styles."""
    for part in _widgets_in([getattr(widget, key) for key in widget.keys]):
        if part.comm is not None:
            close_parts(part)
            part.close()
